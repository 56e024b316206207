"""The paper's chain survives what people do to flowgraphs, or says what is wrong."""

import time
from unittest import mock

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, channels, gr, tizx
from gnuradio import filter as filters
from gnuradio.tizx import phy
from gnuradio.tizx.phy.rails import map_bits
from support import (
    interval,
    margins,
    random_bytes,
    random_pattern,
    run_graph,
    tagged_frames,
    wait_for,
)

pytestmark = pytest.mark.timeout(120, method="thread")


class Loser(tizx.FrameBlock):
    """Loses the frames with these numbers."""

    def __init__(self, numbers):
        super().__init__("loser")
        self.numbers = numbers

    def take_frames(self, port, frames):
        kept = [f for f in frames if pmt.to_long(f.tags[tizx.tags.NUMBER]) not in self.numbers]
        super().take_frames(port, kept)

    def process(self, frames):
        return frames


def metered(source, *chain, m_rx=3):
    graph, meter = gr.top_block(), tizx.error_rate(m_rx)
    graph.connect(source, *chain, (meter, 1))
    graph.connect(source, (meter, 0))
    return graph, meter


def chain(*between, m_rx=3, frame_symbols=256, **adc):
    return [
        tizx.mapper(m_rx, frame_symbols=frame_symbols),
        tizx.qos_precoder(m_rx),
        *between,
        tizx.one_bit_adc(m_rx, **adc),
        tizx.hamming_detector(m_rx),
    ]


@pytest.mark.parametrize("on_the_air", [False, True])
@pytest.mark.parametrize("how", ["stop", "lock"])
def test_it_goes_on_after_a_restart(how, on_the_air):
    between = [tizx.zf_precoder([[2]]), tizx.mimo_channel([[2]], sigma=0)]
    stages = chain(*([tizx.burst_framer(), tizx.burst_sync()] if on_the_air else between), m_rx=2)
    source = analog.random_uniform_source_b(0, 256, 1)
    graph, meter = metered(source, tizx.shaper(2), *stages, tizx.unshaper(2), m_rx=2)
    graph.start()
    for _ in range(5):
        goal = meter.counts()["bits"] + 100_000
        wait_for(lambda goal=goal: meter.counts()["bits"] > goal)
        if how == "lock":
            graph.lock()
            graph.unlock()
        else:
            graph.stop()
            graph.wait()
            graph.start()
    graph.stop()
    graph.wait()
    assert meter.counts()["word_errors"] == 0 and not any(stage.error for stage in stages)


@pytest.mark.parametrize(("m_rx", "symbols", "bits"), [(3, 256, 1024), (2, 14, 42), (3, 1, 4)])
def test_lost_frames_are_counted_and_cost_nothing_else(m_rx, symbols, bits):
    lost = {0, 5, 6, 7, 20, 98}
    source = blocks.vector_source_b(random_bytes(bits * 100 // 8 - bits // 16).tolist())
    graph, meter = metered(source, *chain(Loser(lost), m_rx=m_rx, frame_symbols=symbols), m_rx=m_rx)
    graph.run()
    counts = meter.counts()
    assert counts["word_errors"] == 0 and counts["bits"] >= 93 * bits - 8 * 8
    assert counts["lost_frames"] == len(lost) - (bits < 8)  # half a byte at the end shows nothing


def test_a_long_outage_does_not_block_the_source():
    source = blocks.vector_source_b(random_bytes(128 * 2000).tolist())
    graph, meter = metered(source, tizx.mapper(), Loser(range(10, 1990)), tizx.hamming_detector())
    graph.run()
    assert meter.counts()["lost_frames"] == 1980 and meter.counts()["words"] == 20 * 512


def test_a_lost_frame_costs_the_unshaper_one_block():
    source = blocks.vector_source_b(random_bytes(1140 * 6 + 100).tolist())
    graph, meter = metered(source, tizx.shaper(), *chain(Loser({12})), tizx.unshaper())
    graph.run()
    counts = meter.counts()
    assert (counts["bits"], counts["bit_errors"], counts["lost_frames"]) == (8 * 5800, 0, 1)


def test_frames_from_before_a_restart_are_left_out():
    data = random_bytes(128 * 6)
    patterns = map_bits(phy.Codebook(3), np.unpackbits(data).reshape(6, -1))
    source = tagged_frames([*-patterns[:2].conj(), *patterns], [5000, 5001, *range(6)])
    graph, meter = gr.top_block(), tizx.error_rate()
    graph.connect(source, tizx.hamming_detector(), (meter, 1))
    graph.connect(blocks.vector_source_b(data.tolist(), True), blocks.throttle(1, 1e5), meter)
    graph.run()
    assert [meter.counts()[name] for name in ("bits", "bit_errors", "lost_frames")] == [6144, 0, 0]


def test_reset_by_message():
    graph, meter = gr.top_block(), tizx.error_rate()
    source, mask = blocks.vector_source_b([0], True), blocks.add_const_bb(1)
    strobe = blocks.message_strobe(pmt.PMT_T, 50)
    graph.connect(source, blocks.throttle(1, 1e6), mask, (meter, 1))
    graph.connect(source, (meter, 0))
    graph.msg_connect(strobe, "strobe", meter, "reset")
    graph.start()
    wait_for(lambda: meter.counts()["word_errors"])
    mask.set_k(0)
    wait_for(lambda: (counts := meter.counts())["words"] and not counts["word_errors"])
    graph.stop()
    graph.wait()


def two_users(channel, source):
    graph, zf, meters = gr.top_block(), tizx.zf_precoder(users=2, antennas=2), []
    graph.msg_connect(channel, "csi", zf, "h")
    for user in range(2):
        mapper, precoder, adc, detector = chain(frame_symbols=64)
        data, meter = source(user), tizx.error_rate()
        graph.connect(data, mapper, precoder, (zf, user), (channel, user), adc, detector)
        graph.connect(detector, (meter, 1))
        graph.connect(data, (meter, 0))
        graph.msg_connect(zf, "gain", precoder, "gain")
        meters.append(meter)
    return graph, meters, adc


def test_channel_and_precoder_change_on_the_same_frame():
    channel = tizx.mimo_channel(users=2, antennas=2, sigma=0)
    graph, meters, adc = two_users(channel, lambda u: analog.random_uniform_source_b(0, 256, u + 1))
    graph.start()
    for seed in range(1, 60):
        channel.set_h(phy.rayleigh(2, 2, seed))
        time.sleep(0.02 * (seed % 3))
    graph.stop()
    graph.wait()
    assert all(m.counts()["words"] > 5000 and not m.counts()["word_errors"] for m in meters)
    assert not adc.warnings


@pytest.mark.parametrize("frames", [3, 20])
def test_block_fading_keeps_the_target(frames):
    channel = tizx.mimo_channel(users=2, antennas=2, fading_frames=frames, seed=2)
    graph, meters, _ = two_users(
        channel, lambda user: blocks.vector_source_b(random_bytes(32 * 1500, user).tolist())
    )
    graph.run()
    for meter in meters:
        low, high = interval(meter.counts()["word_errors"], meter.counts()["words"])
        assert low > 0.2e-3 and high < 1e-3


def test_block_fading_is_rayleigh_and_changes_between_frames():
    channel, sink = tizx.mimo_channel(sigma=0, fading_frames=2), blocks.vector_sink_c()
    graph = gr.top_block()
    graph.connect(tagged_frames(np.ones((1000, 3))), channel, sink)
    graph.run()
    gains = np.reshape(sink.data(), (500, 6))
    assert (gains == gains[:, :1]).all() and len(set(gains[:, 0])) == 500
    low, high = interval(np.sum(np.abs(gains[:, 0]) ** 2 > 1), 500)
    assert low < np.exp(-1) < high


@pytest.mark.parametrize(
    ("adc", "words"),
    [
        (dict(m_rx=2), "m_rx is 2 in one_bit_adc, but the frames were made with m_rx = 3"),
        (dict(sps=12), "sps is 12 in one_bit_adc, but the frames were made with sps = 6"),
        (dict(rolloff=0.35), "rolloff is 0.35 in one_bit_adc, but the frames were made with rol"),
    ],
)
def test_a_setting_that_differs_is_named(adc, words, capfd):
    run_graph(random_bytes(300), tizx.mapper(), tizx.qos_precoder(), tizx.one_bit_adc(**adc))
    assert words in "".join(capfd.readouterr())


@pytest.mark.parametrize("block", [tizx.qos_precoder, tizx.hamming_detector])
def test_another_m_rx_than_the_mappers(block):
    last = block(2)
    dtype = np.uint8 if block is tizx.hamming_detector else np.complex64
    run_graph(random_bytes(300), tizx.mapper(3), last, dtype=dtype)
    assert "m_rx is 2" in str(last.error) and "m_rx = 3" in str(last.error)


DELAYS = {
    "Delay": (lambda: [blocks.delay(8, 7)], 7),
    "FIR": (lambda: [filters.fir_filter_ccf(1, filters.firdes.low_pass(1, 6, 1.5, 0.2))], 36),
    "Channel Model": (lambda: [channels.channel_model()], -3),
    "Delay and FIR": (lambda: [blocks.delay(8, 50_000), filters.fir_filter_ccf(1, [0, 1])], 50_001),
}


@pytest.mark.parametrize("name", DELAYS)
def test_a_known_delay(name):
    between, delay = DELAYS[name]
    data, stages = random_bytes(1000), chain(*between(), delay=delay)
    assert np.array_equal(run_graph(data, *stages, dtype=np.uint8)[0], data)
    assert not stages[-2].warnings


@pytest.mark.parametrize(
    ("between", "words"),
    [
        (DELAYS["Delay"][0], "no tizx_frame tag"),
        (DELAYS["FIR"][0], "delay=36"),
        (DELAYS["Channel Model"][0], "delay=-3"),
        (lambda: [blocks.multiply_const_cc(1j)], "is 0 samples late and turned by"),
        (lambda: [blocks.rotator_cc(0.05)], "do not resemble"),
        (lambda: [filters.rational_resampler_ccc(2, 1)], "no tizx_frame tag"),
        (lambda: [filters.rational_resampler_ccc(1, 2)], "cut short"),
        (lambda: [blocks.tag_gate(8)], "no tizx_frame tag"),
    ],
)
def test_a_block_that_disturbs_the_frames_is_noticed(between, words):
    stages = chain(*between())
    run_graph(random_bytes(5000), *stages, dtype=np.uint8)
    said = " ".join([*stages[-2].warnings, str(stages[-2].error)])
    assert words in said and "burst_framer" in said and "burst_sync" in said


@pytest.mark.parametrize(("m_rx", "symbols", "sigma"), [(3, 256, 6), (2, 2, 3), (1, 20, 4)])
def test_noise_alone_raises_no_alarm(m_rx, symbols, sigma):
    stages = chain(tizx.mimo_channel([[1]], sigma=sigma), m_rx=m_rx, frame_symbols=symbols)
    run_graph(random_bytes(2000), *stages, dtype=np.uint8)
    assert not stages[-2].warnings


@pytest.mark.parametrize(("m_rx", "symbols"), [(3, 1), (3, 2), (2, 2)])
def test_m_tx_gives_the_papers_solution(m_rx, symbols):
    pytest.importorskip("cvxpy")
    book, reference = phy.Codebook(m_rx), phy.ReferencePrecoder(m_rx, symbols, m_tx=1)
    words, feasible = symbols // book.symbols_per_word, 0
    for indices in np.ndindex(*[len(book.words)] * words):
        pattern = book.pattern(indices) * (1 + 1j)
        precoder, sink = tizx.qos_precoder(m_rx, gamma=1, m_tx=1), blocks.vector_sink_c()
        graph = gr.top_block()
        graph.connect(tagged_frames([pattern]), precoder, sink)
        graph.run()
        try:
            energy = reference.energy(reference.solve(pattern, 1))
        except phy.InfeasibleError:
            assert isinstance(precoder.error, phy.InfeasibleError) and "m_tx" in str(precoder.error)
            continue
        feasible += 1
        modulation = phy.Modulation(m_rx)
        assert margins(sink.data(), pattern, modulation.rx_taps, modulation.step).min() > 0.999
        # The paper cuts its pulses off after about N symbols, which matters at so small an N.
        assert np.sum(np.abs(sink.data()) ** 2) == pytest.approx(energy, rel=0.2 / symbols)
    assert feasible


def test_cvxpy_is_used_with_any_m_tx_and_agrees(monkeypatch):
    problem = pytest.importorskip("cvxpy").Problem
    monkeypatch.setattr(
        problem, "solve", mock.create_autospec(problem.solve, side_effect=problem.solve)
    )
    energies = []
    for solver in "fast", "cvxpy":
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        precoder = tizx.qos_precoder(3, gamma=1, m_tx=1, solver=solver)
        graph.connect(tagged_frames([random_pattern(3, (16,))]), precoder, sink)
        graph.run()
        assert problem.solve.call_count == 2 * (solver == "cvxpy")
        energies.append(np.sum(np.abs(sink.data()) ** 2))
    assert energies[1] == pytest.approx(energies[0], rel=1e-3) and energies[0] > 0


def test_m_tx_must_divide_m_rx():
    with pytest.raises(ValueError, match="m_tx must divide m_rx = 3"):
        tizx.qos_precoder(3, m_tx=2)
