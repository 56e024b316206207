"""What researchers' own programs do to the blocks: fork, loop, nest, slide, and fail."""

import gc
import inspect
import math
import multiprocessing
import pickle
import sys
import weakref
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, tizx
from gnuradio.tizx import experiments, link, phy
from gnuradio.tizx.blocks.common.base import make_pdu
from gnuradio.tizx.blocks.common.log import notices
from support import QA, random_bytes, random_pattern, run, run_graph, wait_for

pytestmark = pytest.mark.timeout(300, method="thread")
DATA = random_bytes(960)


def chain():
    return [tizx.mapper(), tizx.qos_precoder(), tizx.one_bit_adc(), tizx.hamming_detector()]


class Hierarchy(gr.hier_block2):
    """It keeps no reference to its parts."""

    def __init__(self, *parts):
        super().__init__("mine", gr.io_signature(1, 1, 1), gr.io_signature(1, 1, 1))
        self.connect(self, *parts, self)


def crosses(_=None):
    burst = link.Transmitter().burst(b"x").samples
    delivered = run_graph(np.pad(burst, 999), tizx.packet_rx(byte_stream=True), dtype=np.uint8)[0]
    return (run_graph(DATA, *chain(), dtype=np.uint8)[0] == DATA).all() and bytes(delivered) == b"x"


def test_blocks_work_after_a_fork():
    assert crosses()
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(crosses, range(2)).get(120) == [True, True]


PATTERN, BURST = random_pattern(3, (2, 8)), link.Transmitter().burst(b"hello").samples
SIGNS = link.ComparatorFrontEnd().signs(np.pad(link.Transmitter(coded=3).burst(b"x").samples, 3000))
USES = {
    phy.Codebook: ((3,), lambda x: x.encode([1, 0, 0, 1])),
    phy.Comparator: ((0.1, 0.2), lambda x: x.decide(PATTERN)),
    phy.InfeasibleError: (("no",), str),
    phy.Modulation: ((2,), lambda x: x.rx_taps),
    phy.Motion: ((np.eye(2), 1e-4), lambda x: x.at(5000)),
    phy.QosPrecoder: ((3,), lambda x: x.waveform(PATTERN, 2)),
    phy.ReferencePrecoder: ((3, 8), lambda x: x.solve(PATTERN, 2).round(3)),
    phy.Shaper: ((3,), lambda x: x.shape(bytes(DATA))),
    phy.SpaceTimePrecoder: ((3, phy.rayleigh_taps(2, 2, "room")), lambda x: x.waveform(PATTERN, 2)),
    link.ComparatorFrontEnd: (
        (),
        lambda x: abs(np.fft.rfft(x.signs(np.ones(600))[-540:])).argmax(),
    ),
    link.ComparatorReceiver: ((54,), lambda x: x.feed(SIGNS)[0].data),
    link.Node: ((), lambda x: x.send(b"x") and x.next_frame(x.status(0)["frames_sent"]).data[:11]),
    link.Receiver: ((), lambda x: pickle.loads(pickle.dumps(x.feed(BURST)))[0].data),
    link.Reception: ((1.5,), lambda x: x.outcome),
    link.Transmitter: ((2,), lambda x: pickle.loads(pickle.dumps(x.burst(b"x"))).samples),
    experiments.Point: ((), repr),
    experiments.Scheme: ((experiments.Point(gamma=2),), lambda x: x.precode(PATTERN)),
}
LIBRARY = [getattr(part, name) for part in (phy, link, experiments) for name in part.__all__]


@pytest.mark.parametrize(
    "kind", [*filter(inspect.isclass, LIBRARY)], ids=lambda kind: kind.__name__
)
def test_a_library_class_pickles_after_use(kind):
    if kind is phy.ReferencePrecoder:
        pytest.importorskip("cvxpy")
    arguments, use = USES[kind]
    original = kind(gamma=2) if kind is experiments.Point else kind(*arguments)
    expected = use(original)
    assert np.array_equal(use(pickle.loads(pickle.dumps(original))), expected)


def test_nested_blocks_live_as_long_as_their_graph():
    graph, sink, parts = gr.top_block(), blocks.vector_sink_b(), chain()
    alive = weakref.WeakSet(parts)
    graph.connect(blocks.vector_source_b(DATA.tolist()), Hierarchy(Hierarchy(*parts)), sink)
    del parts
    gc.collect()
    graph.run()
    assert len(alive) == 4 and sink.data() == DATA.tolist()
    del graph
    gc.collect()
    assert not alive


def test_a_block_that_is_disconnected_or_never_used_is_freed():
    graph, source, sink = gr.top_block(), blocks.null_source(1), blocks.null_sink(8)
    alive = weakref.WeakSet([block := tizx.mapper(), tizx.qos_precoder()])
    graph.connect(source, block, sink)
    graph.disconnect(source, block)
    del block
    gc.collect()
    graph.disconnect(*alive, sink)
    gc.collect()
    assert not alive


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_loop_of_flowgraphs_does_not_gather_buffers():
    gc.disable()  # as in a long program, where the oldest objects are seldom looked at
    try:
        mapped = []
        for _ in range(60):
            run_graph(DATA[:96], Hierarchy(*chain()), dtype=np.uint8)
            mapped.append(Path("/proc/self/maps").read_text().count(" rw-s "))
    finally:
        gc.enable()
    assert max(mapped[30:]) <= max(mapped[:30])


WHOLE_NUMBERS = {
    "mapper": dict(m_rx=2, frame_symbols=64),
    "qos_precoder": dict(m_rx=2, sps=4, span=16, m_tx=2),
    "zf_precoder": dict(users=2, antennas=3),
    "space_time_precoder": dict(m_rx=2, users=2, antennas=3),
    "mimo_channel": dict(users=2, antennas=3, seed=4, fading_frames=2),
    "one_bit_adc": dict(m_rx=2, sps=4, span=16, delay=1),
    "hamming_detector": dict(m_rx=2),
    "soft_detector": dict(m_rx=2),
    "error_rate": dict(m_rx=2, window=1000),
    "burst_framer": dict(users=2, sps=4, interval=1000, gap=8),
    "burst_sync": dict(sps=4, user=1),
    "sounder": dict(users=2, antennas=3, sps=4),
    "shaper": dict(m_rx=2),
    "unshaper": dict(m_rx=2),
    "packet_tx": dict(m_rx=2, sps=4, user=1, gap=8, queue=4, packet_bytes=20),
    "packet_rx": dict(sps=4, user=1),
    "base_station": dict(users=2, antennas=3, m_rx=2, interval=1000, sps=4, gap=8),
}


@pytest.mark.parametrize("name", WHOLE_NUMBERS)
def test_whole_numbers_may_come_as_floats(name):
    exact, slid = (
        getattr(tizx, name)(**{key: value * one for key, value in WHOLE_NUMBERS[name].items()})
        for one in (1, 0.1 * 3 / 0.3)
    )
    for ports in "input_signature", "output_signature":
        assert getattr(slid, ports)().max_streams() == getattr(exact, ports)().max_streams()


@pytest.mark.parametrize("name", [name for name in tizx._MODULES if name.islower()])
def test_every_setter_is_guarded(name):
    kind = getattr(tizx, name)
    own = [m for m in dir(kind) if m.startswith("set_") and not hasattr(gr.basic_block, m)]
    assert [m for m in own if not hasattr(getattr(kind, m), "__wrapped__")] == []


def test_a_running_block_warns_and_keeps_the_last_good_value():
    graph, sender, store = gr.top_block(), tizx.packet_tx(), blocks.message_debug()
    graph.connect(sender, receiver := tizx.packet_rx())
    graph.msg_connect(receiver, "out", store, "store")
    with pytest.raises(ValueError, match="m_rx"):
        sender.set_m_rx(7)
    graph.start()
    sender.set_m_rx(2.0), sender.set_coded(0.0), sender.set_shaping(0.0)
    for bad in 2.5, 0.0, math.nan, "3", None:
        notices.clear()
        sender.set_m_rx(bad)
        assert "its m_rx stays as it was" in notices[-1].text
    sender.send(b"after")
    wait_for(store.num_messages)
    graph.stop()
    graph.wait()
    metadata = pmt.to_python(pmt.car(store.get_message(0)))
    assert (metadata["m_rx"], metadata["shaped"]) == (2, False)


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("name", ["packet_tx", "base_station"])
def test_a_pdus_metadata_becomes_tags_on_its_burst(name, continuous):
    graph, sink, receiver = gr.top_block(), blocks.vector_sink_c(), tizx.packet_rx()
    sender = getattr(tizx, name)(*(1, 1) * (name == "base_station"), continuous=continuous)
    graph.connect(sender, channel := tizx.mimo_channel([[1]], sigma=1e-3), receiver)
    graph.connect(sender, blocks.head(8, 10**8), sink)
    if name == "base_station":
        graph.msg_connect(receiver, "report", sender, "report")
    for number in range(3):
        metadata = {"tx_time": (5, 0.25 * number), "packet_len": 1} if number != 1 else {}
        sender.to_basic_block()._post(pmt.intern("in"), make_pdu(b"x", metadata))
    graph.start()
    wait_for(lambda: receiver.counts()["packets"] == 3)
    sender.close()
    graph.wait()
    times = {t.offset: pmt.to_python(t.value) for t in sink.tags() if str(t.key) == "tx_time"}
    lengths = {t.offset: pmt.to_long(t.value) for t in sink.tags() if str(t.key) == "packet_len"}
    assert list(times.values()) == [(5, 0), (5, 0.5)] and channel.error is None
    assert not lengths if continuous else all(lengths[offset] > 2000 for offset in times)


def test_a_fault_in_ones_own_block_shows_its_traceback_and_no_error_rate(tmp_path):
    (tmp_path / "mine.py").write_text(
        """
from gnuradio import blocks, gr, tizx
class Mine(tizx.FrameBlock):
    def process(self, frames):
        return {}["forgotten"]
graph, source, meter = gr.top_block(), blocks.vector_source_b([7] * 9600), tizx.error_rate()
graph.connect(source, tizx.mapper(), Mine("mine"), tizx.hamming_detector(), (meter, 1))
graph.connect(source, meter)
graph.run()
print(meter.counts()["ser"])
"""
    )
    done = run(sys.executable, "mine.py", cwd=tmp_path)
    assert 'mine.py", line 5, in process' in done.stderr and "KeyError" in done.stderr
    assert done.stdout.splitlines()[-1] == "nan"


def test_the_library_and_blocks_import_without_posix():
    done = run(sys.executable, QA / "without_posix.py")
    assert done.stdout == "imported\n", done.stderr
