import gc
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pdu, tizx
from gnuradio.tizx import phy
from gnuradio.tizx.phy.rails import map_bits
from support import interval, margins, random_bytes, run_graph, wait_for

pytestmark = pytest.mark.timeout(120, method="thread")


def chain(m_rx, frame_symbols, **precoder):
    return [
        tizx.mapper(m_rx, frame_symbols=frame_symbols),
        tizx.qos_precoder(m_rx, **precoder),
        tizx.one_bit_adc(m_rx),
        tizx.hamming_detector(m_rx),
    ]


def frames(stream, tags):
    starts = [tag.offset for tag in tags if str(tag.key) == "tizx_frame"]
    return np.split(stream, starts[1:])


@pytest.mark.parametrize(
    ("m_rx", "frame_symbols", "size"),
    [
        (1, 1, 9),
        (2, 2, 10),
        (3, 1, 33),
        (1, 7, 1),
        (2, 20, 1),
        (2, 20, 257),
        (3, 256, 1000),
        (3, 65536, 70000),
        (2, 65536, 24577),
        *((m_rx, 20, size) for m_rx in range(4, 9) for size in range(99, 104)),  # every padding
    ],
)
def test_every_byte_arrives_and_no_other(m_rx, frame_symbols, size):
    data = np.resize(np.random.default_rng(0).permutation(256).astype(np.uint8), size)
    assert np.array_equal(run_graph(data, *chain(m_rx, frame_symbols), dtype=np.uint8)[0], data)


def test_the_last_frame_is_short():
    data = random_bytes(11)
    sent = frames(*run_graph(data, tizx.mapper(3, frame_symbols=8)))
    assert [len(frame) for frame in sent] == [25, 25, 19]
    assert np.array_equal(sent[2], map_bits(phy.Codebook(3), np.unpackbits(data[8:])))


def test_an_empty_stream_gives_nothing():
    assert len(run_graph(random_bytes(0), *chain(3, 8), dtype=np.uint8)[0]) == 0


def test_a_whole_frame_arrives_while_the_source_idles():
    sink, graph = blocks.vector_sink_b(), gr.top_block()
    source = pdu.pdu_to_tagged_stream(gr.types.byte_t)
    graph.connect(source, *chain(3, 16), sink)
    graph.start()
    source.to_basic_block()._post(
        pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(8, range(8)))
    )
    wait_for(lambda: len(sink.data()) == 8)
    graph.stop()
    graph.wait()
    assert list(sink.data()) == list(range(8))


@pytest.mark.parametrize(
    ("setting", "margin"),
    [
        ({"target_ser": 1e-3}, 3.390),
        ({"target_ber": 5e-5}, 3.980),
        ({"gamma": 2, "sigma": 3, "gain": 4}, 1.5),
        ({"gamma": 1, "solver": "cvxpy"}, 1),
    ],
)
def test_the_margin_holds_across_frames(setting, margin):
    if "solver" in setting:
        pytest.importorskip("cvxpy")
    data = random_bytes(20)
    patterns = frames(*run_graph(data, tizx.mapper(3, frame_symbols=6)))
    stream, tags = run_graph(data, tizx.mapper(3, frame_symbols=6), tizx.qos_precoder(3, **setting))
    for pattern, start in zip(patterns, sorted({tag.offset for tag in tags}), strict=True):
        span = stream[start : start + 2 * len(pattern) + 191]
        assert margins(span, pattern, phy.Modulation().rx_taps, 2).min() == pytest.approx(
            margin, rel=1e-3
        )


def downlink(h, data, most=10**7, sigma=1.0, given=True, **precoder):
    users, antennas = h.shape
    graph = gr.top_block()
    zf = tizx.zf_precoder(h if given else None, users=users, antennas=antennas)
    channel = tizx.mimo_channel(h, sigma=sigma, seed=5)
    if not given:
        graph.msg_connect(channel, "csi", zf, "h")
    for antenna in range(antennas):
        graph.connect((zf, antenna), (channel, antenna))
    meters, sinks = [], []
    for user in range(users):
        source = blocks.vector_source_b(np.roll(data, user).tolist())
        mapper, qos, adc, detector = chain(2, 50, **precoder)
        meters.append(tizx.error_rate(2))
        sinks.append(blocks.vector_sink_b())
        graph.connect(source, mapper, qos, (zf, user))
        graph.msg_connect(zf, "gain", qos, "gain")
        graph.connect((channel, user), adc, detector, sinks[-1])
        graph.connect(source, (meters[-1], 0))
        graph.connect(detector, (meters[-1], 1))
    del zf, channel, mapper, qos, adc, detector
    gc.collect()  # the graph is all that still uses them
    graph.run(most)
    return [meter.counts() for meter in meters], [list(sink.data()) for sink in sinks]


def test_users_meet_their_target():
    for count in downlink(phy.rayleigh(2, 2, 1), random_bytes(20000), target_ser=1e-2)[0]:
        low, high = interval(count["word_errors"], count["words"])
        assert low > 0.25e-2 and high < 1e-2


def test_h_by_message_on_64_antennas():
    data = random_bytes(300)
    _, received = downlink(phy.rayleigh(3, 64, 1), data, sigma=0, given=False)
    assert received == [np.roll(data, user).tolist() for user in range(3)]


def test_the_schedulers_cuts_change_nothing():
    results = [
        downlink(phy.rayleigh(2, 3, 1), random_bytes(200), most, target_ser=0.1)
        for most in (13, 500, 10**7)
    ]
    assert results[0][0][0]["word_errors"] > 0
    assert results[0] == results[1] == results[2]


def test_h_and_its_gain_change_between_frames():
    class Swapper(gr.sync_block):
        """Changes H in the middle of a frame."""

        def work(self, inputs, outputs):
            outputs[0][:] = inputs[0]
            if self.nitems_read(0) > 20000:
                zf.set_h([[5j]])
            return len(inputs[0])

    data, graph, sink = random_bytes(6400), gr.top_block(), blocks.vector_sink_c()
    zf, precoder = tizx.zf_precoder([[2]]), tizx.qos_precoder(3, gamma=1, gain=2)
    swapper = Swapper("swapper", [np.complex64], [np.complex64])
    graph.connect(
        blocks.vector_source_b(data.tolist()), tizx.mapper(3), precoder, swapper, zf, sink
    )
    graph.msg_connect(zf, "gain", precoder, "gain")
    graph.run(300)

    patterns, used = frames(*run_graph(data, tizx.mapper(3))), []
    for frame, pattern in zip(frames(np.array(sink.data()), sink.tags()), patterns, strict=True):
        least = {h: margins(h * frame, pattern, phy.Modulation().rx_taps, 2).min() for h in (2, 5j)}
        used += [h for h in least if abs(least[h] - 1) < 1e-3]
    assert len(used) == len(patterns)
    assert used == [2] * used.count(2) + [5j] * used.count(5j) and len(set(used)) == 2
    gains = [pmt.to_double(tag.value) for tag in sink.tags() if str(tag.key) == "tizx_gain"]
    assert (gains[0], gains[-1]) == pytest.approx((2, 5))


def test_channel_noise_and_fading():
    channel = tizx.mimo_channel(sigma=3, seed=4)
    noise = run_graph(np.ones(100_000, np.complex64), channel)[0] - phy.rayleigh(1, 1, 4)[0, 0]
    for rail in noise.real, noise.imag:
        assert np.mean(rail**2) == pytest.approx(9, rel=3.3 * np.sqrt(2 / len(rail)))


def test_error_rate_counts_words_that_straddle_bytes():
    wrong = np.zeros(8 * 5000, np.uint8)
    wrong[[7, 8, 9, 39999]] = 1  # words 2, 2, 3 and the last, partial one
    graph, meter = gr.top_block(), tizx.error_rate(2, display=True, window=1000)
    ser, ber, messages = blocks.vector_sink_f(), blocks.vector_sink_f(), blocks.message_debug()
    graph.connect(blocks.vector_source_b([0] * 5000), (meter, 0), ser)
    graph.connect(blocks.vector_source_b(np.packbits(wrong).tolist()), (meter, 1), ber)
    graph.msg_connect(meter, "counts", messages, "store")
    graph.run(1)
    assert meter.counts() == {
        "words": 13334,
        "word_errors": 3,
        "bits": 40000,
        "bit_errors": 4,
        "ser": 3 / 13334,
        "ber": 1e-4,
        "lost_frames": 0,
    }
    assert (ser.data()[2], ber.data()[2], ser.data()[3000], ser.data()[-1]) == pytest.approx(
        (2 / 8, 3 / 24, 0, 1e-3)
    )
    assert pmt.to_python(messages.get_message(0))["word_errors"] == 2


def test_adc_display_outputs():
    graph, adc = gr.top_block(), tizx.one_bit_adc(3, display=True)
    sinks = [blocks.vector_sink_c() for _ in range(3)]
    graph.connect(blocks.vector_source_b([27] * 128), tizx.mapper(3), tizx.qos_precoder(3), adc)
    for port, sink in enumerate(sinks):
        graph.connect((adc, port), sink)
    graph.run()
    signs, waveform, held = (np.array(sink.data()) for sink in sinks)
    assert np.array_equal(phy.quantise(waveform[::2]), signs)
    assert np.array_equal(held[::2], signs)


def test_a_malformed_stream_ends_the_graph_with_its_cause():
    untagged = tizx.one_bit_adc(3)
    assert len(run_graph(np.ones(50000, np.complex64), untagged)[0]) == 0
    assert "no tizx_frame tag" in str(untagged.error)
    mismatched = tizx.one_bit_adc(3, sps=12)
    run_graph(random_bytes(9), tizx.mapper(3), tizx.qos_precoder(3), mismatched)
    assert "sps" in str(mismatched.error)


def test_a_bad_message_is_ignored():
    zf = tizx.zf_precoder([[2]])
    for bad in pmt.intern("text"), pmt.init_c32vector(1, [0]), pmt.init_c32vector(3, [1, 2, 3]):
        zf.to_basic_block()._post(pmt.intern("h"), bad)
    assert np.allclose(run_graph(np.full(10, 1j, np.complex64), zf)[0], 1j)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: tizx.mapper(2, frame_symbols=3), "even"),
        (lambda: tizx.mapper(3, frame_symbols=65537), "65,536"),
        (lambda: tizx.qos_precoder(3, gamma=1, target_ser=0.1), "only one"),
        (lambda: tizx.qos_precoder(3, solver="magic"), "solver"),
        (lambda: tizx.zf_precoder(users=3, antennas=2), "as many antennas"),
        (lambda: tizx.zf_precoder([[1, 1], [1, 1]]), "singular"),
        (lambda: tizx.mimo_channel([[1, 2]], users=2), "users x antennas"),
    ],
)
def test_bad_parameters(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_blocks_live_exactly_as_long_as_their_graph():
    graph, source, sink = gr.top_block(), blocks.vector_source_b([5] * 9), blocks.vector_sink_b()
    stages = chain(3, 8)
    graph.connect(source, *stages, sink)
    watched = weakref.ref(stages[1])
    del stages
    for _ in range(2):
        gc.collect()
        source.rewind()
        graph.run()
    assert list(sink.data()) == [5] * 18
    del graph
    gc.collect()
    assert watched() is None


def test_a_real_receive_filter_needs_a_precoder_that_knows_it():
    def signs(known):
        adc = tizx.one_bit_adc(rx_taps="butter:4:0.6")
        return run_graph(data, tizx.mapper(), tizx.qos_precoder(rx_taps=known), adc)[0].view("f4")

    data = random_bytes(6000)
    sent = run_graph(data, tizx.mapper())[0].view("f4")
    assert np.array_equal(signs(phy.analogue_taps("butter:4:0.6")), sent)
    assert 0.02 < np.mean(signs(None) != sent) < 0.06
    adc = tizx.one_bit_adc()
    run_graph(data, tizx.mapper(), tizx.qos_precoder(rx_taps="rc:1"), adc)
    assert "made for rx_taps" in str(adc.error)
