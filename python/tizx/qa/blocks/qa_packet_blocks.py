import gc
import json
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pdu, tizx
from gnuradio.tizx.blocks.common.base import make_pdu, pdu_bytes
from gnuradio.tizx.link import Transmitter
from gnuradio.tizx.phy.workers import CORES
from support import random_bytes, run, run_graph, wait_for

pytestmark = pytest.mark.timeout(120, method="thread")
both = pytest.mark.parametrize("sync", ["full", "1bit"])


def post(block, message, port="in"):
    block.to_basic_block()._post(pmt.intern(port), message)


@pytest.mark.parametrize("size", [0, 1, 255, 256, 70_000])
def test_pdus_are_gnu_radios_own(size):
    data = np.random.default_rng(size).bytes(size)
    theirs = pmt.init_u8vector(size, list(data))
    assert pmt.equal(pmt.cdr(make_pdu(data)), theirs)
    assert pdu_bytes(pmt.cons(pmt.PMT_NIL, theirs)) == data


def link(*chain):
    graph, store = gr.top_block(), blocks.message_debug()
    graph.connect(*chain)
    graph.msg_connect(chain[-1], "out", store, "store")
    return graph, store


def stored(store):
    return [store.get_message(n) for n in range(store.num_messages())]


@both
def test_packets_arrive_in_order_through_live_changes(sync, capfd):
    sender = tizx.packet_tx()
    graph, store = link(sender, tizx.packet_rx(sync=sync))
    gc.collect()
    data = [bytes(range(256)), b"x"] + [random_bytes(n).tobytes() for n in (4096, 3, 4096, 700, 1)]
    for number, packet in enumerate(data):
        sender.set_m_rx(number % 3 + 1)
        sender.set_shaping(number > 3)
        assert sender.send(packet)
    sender.close()
    graph.run()
    assert [pdu_bytes(message) for message in stored(store)] == data
    metadata = [pmt.to_python(pmt.car(message)) for message in stored(store)]
    assert [(m["m_rx"], m["shaped"]) for m in metadata[2:6]] == [
        (3, False),
        (1, False),
        (2, True),
        (3, True),
    ]
    assert capfd.readouterr().out == ""


@both
@pytest.mark.parametrize("continuous", [False, True])
def test_one_packet_arrives_while_the_source_idles(sync, continuous):
    sender = tizx.packet_tx(continuous=continuous, gap=0)
    graph, store = link(sender, tizx.packet_rx(sync=sync))
    graph.start()
    post(sender, make_pdu(b"only"))
    wait_for(store.num_messages)
    graph.stop()
    graph.wait()
    assert [pdu_bytes(message) for message in stored(store)] == [b"only"]


def test_the_graph_ends_when_the_source_of_pdus_does():
    sender = tizx.packet_tx()
    graph, store = link(sender, tizx.packet_rx())
    cutter = pdu.tagged_stream_to_pdu(gr.types.byte_t, "len")
    graph.connect(
        blocks.vector_source_b([7] * 2000), blocks.stream_to_tagged_stream(1, 1, 100, "len"), cutter
    )
    graph.msg_connect(cutter, "pdus", sender, "in")
    graph.run()
    assert store.num_messages() == 20


@pytest.mark.parametrize("continuous", [False, True])
def test_a_stream_of_bytes_is_held_back_and_never_dropped(continuous):
    data = random_bytes(300 * 100 + 7)
    sender = tizx.packet_tx(byte_stream=True, packet_bytes=100, queue=1, continuous=continuous)
    got, marks = run_graph(data, sender, tizx.packet_rx(byte_stream=True), dtype=np.uint8)
    assert np.array_equal(got, data) and sender.counts()["dropped"] == 0
    assert [pmt.to_long(tag.value) for tag in marks] == [100] * 300 + [7]


@both
def test_it_hears_at_once_after_the_graph_is_unlocked(sync):
    sender, receiver = tizx.packet_tx(), tizx.packet_rx(sync=sync)
    graph, store = link(sender, receiver)
    graph.start()
    for count in 1, 2, 3:
        sender.send(b"one")
        wait_for(lambda count=count: store.num_messages() == count, 20)
        graph.lock()
        graph.unlock()
    graph.stop()
    graph.wait()


def test_tags_give_each_bursts_length():
    sender, sink, graph = tizx.packet_tx(), blocks.vector_sink_c(), gr.top_block()
    graph.connect(sender, sink)
    for size in 10, 4096, 1:
        sender.send(bytes(size))
    sender.close()
    graph.run()
    ends = [tag.offset + pmt.to_long(tag.value) for tag in sink.tags()]
    assert [tag.offset for tag in sink.tags()] + [len(sink.data())] == [0, *ends] and len(ends) == 3


def test_a_flood_is_dropped_and_counted():
    sender, graph = tizx.packet_tx(queue=8), gr.top_block()
    graph.connect(sender, blocks.throttle(8, 1e5), blocks.null_sink(8))
    graph.start()
    for bad in (
        make_pdu(b""),
        make_pdu(bytes(4097)),
        pmt.intern("text"),
        pmt.cons(pmt.PMT_NIL, pmt.make_f32vector(2, 0)),
    ):
        post(sender, bad)
    for _ in range(2000):
        post(sender, make_pdu(bytes(1000)))
    wait_for(lambda: sender.empty_p(pmt.intern("in")))
    graph.stop()
    graph.wait()
    counts = sender.counts()
    assert counts["refused"] == 4 and counts["dropped"] > 1000
    assert 2000 - counts["sent"] - counts["dropped"] <= 8 + 2 * CORES


def test_metadata_counts_and_display():
    good, other = (Transmitter(user=user).burst(b"a" * 50, 5).samples for user in (0, 1))
    bad = Transmitter().burst(b"b" * 50, 8).samples.copy()
    bad[6 * 400 : 6 * 410] = 0
    stream = np.concatenate([np.zeros(3000), good, other, bad])
    stream *= np.exp(2j * np.pi * 1500 / 1e6 * np.arange(len(stream)))
    tag = gr.tag_utils.python_to_tag(
        (1000, pmt.intern("rx_time"), pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(0.5)))
    )
    receiver = tizx.packet_rx(samp_rate=1e6, display=True)
    graph, store = link(blocks.vector_source_c(stream.tolist(), tags=[tag]), receiver)
    sinks = [blocks.vector_sink_c() for _ in range(3)]
    for port, sink in enumerate(sinks):
        graph.connect((receiver, port), sink)
    graph.run()

    (metadata,) = (pmt.to_python(pmt.car(message)) for message in stored(store))
    assert metadata["carrier_offset"] == pytest.approx(1500, abs=1)
    assert metadata["time"] == pytest.approx(7.5 + (2000 + 96) / 1e6, abs=1e-7)
    assert metadata["snr_db"] > 40
    assert {k: v for k, v in receiver.counts().items() if v} == {
        "packets": 1,
        "other_users": 1,
        "bad_crcs": 1,
        "missed": 2,
    }
    assert (
        np.array_equal(tizx.phy.quantise(sinks[0].data()), sinks[1].data())
        and len(sinks[1].tags()) == 3
    )


@both
def test_a_short_soak(sync):
    done = run(sys.executable, "-m", "gnuradio.tizx.bench.soak", "--packets", 1200, "--sync", sync)
    assert done.returncode == 0, done.stdout + done.stderr
    assert json.loads(done.stdout.splitlines()[-1])["losses_counted"] > 0


@both
def test_the_link_goes_on_after_the_graph_is_locked(sync):
    sender, receiver = tizx.packet_tx(), tizx.packet_rx(sync=sync)
    graph, store = link(sender, blocks.throttle(8, 2e6), receiver)
    graph.start()
    for number in range(60):
        sender.send(bytes([number]) * 500)
    wait_for(lambda: store.num_messages() > 5)
    graph.lock()
    graph.unlock()
    sender.close()
    graph.wait()
    # GNU Radio realigns its buffers on unlock, which may drop samples. Those losses are counted.
    counts = receiver.counts()
    assert sum(counts[name] for name in ("packets", "missed", "cut_off", "bad_crcs")) >= 60
    assert pdu_bytes(stored(store)[-1]) == bytes([59]) * 500
    with pytest.raises(ValueError, match="closed"):
        sender.send(b"late")


@both
def test_a_receiver_follows_the_coded_rate(sync):
    sender, rates = tizx.packet_tx(2, coded=3.6), [2.5, None, 3.0, 4.5, 3.6]
    graph, store = link(sender, tizx.packet_rx(sync=sync))
    for rate in rates:
        sender.set_coded(rate)
        assert sender.send(b"coded")
    sender.close()
    graph.run()
    metadata = [pmt.to_python(pmt.car(message)) for message in stored(store)]
    assert [(m["coded"] or None, m["m_rx"]) for m in metadata] == list(zip(rates, [2, 2, 3, 6, 3]))
