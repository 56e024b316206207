"""The paper's chain over the air: burst_framer, burst_sync and sounder."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, gr, pdu, tizx
from gnuradio import filter as filters
from gnuradio.tizx import phy
from gnuradio.tizx.blocks.common.base import make_pdu, payload
from gnuradio.tizx.experiments.impairments import noise_sigma
from support import interval, random_bytes, run_graph, tagged_frames, wait_for

pytestmark = pytest.mark.timeout(120, method="thread")


def sender(m_rx=3, frame_symbols=256, **precoder):
    return [tizx.mapper(m_rx, frame_symbols=frame_symbols), tizx.qos_precoder(m_rx, **precoder)]


def receiver(m_rx=3):
    return [tizx.one_bit_adc(m_rx), tizx.hamming_detector(m_rx)]


def path(es_n0_db=45, seed=1, offset=0.004):
    """GNU Radio's own channel, with noise that gives a burst at the usual level this Es/N0."""
    noise = np.sqrt(2) * noise_sigma(es_n0_db)
    model = channels.channel_model(noise, offset, 1.00004, [0.8 + 0.6j, 0, 0.1j], seed)
    model.set_min_output_buffer(1 << 16)
    return model


@pytest.mark.parametrize(
    ("m_rx", "frame_symbols", "size"),
    [(1, 256, 3001), (2, 256, 3001), (3, 256, 5001), (3, 256, 1), (3, 1, 99), (2, 4096, 4000)]
    + [(4, 256, 3001), (5, 256, 3004), (6, 20, 104), (7, 99, 3001), (8, 256, 3001)],
)
def test_every_byte_arrives(m_rx, frame_symbols, size):
    data, sync = random_bytes(size), tizx.burst_sync()
    chain = [*sender(m_rx, frame_symbols), tizx.burst_framer(), path(), sync, *receiver(m_rx)]
    assert np.array_equal(run_graph(data, *chain, dtype=np.uint8)[0], data)
    assert sync.status()["lost_frames"] == sync.status()["bad_bursts"] == 0


@pytest.mark.parametrize(("up", "down"), [(1, 3), (128, 125), (7, 2)])
def test_a_radio_at_another_rate(up, down):
    data, resampler = random_bytes(2500), filters.rational_resampler_ccc(up, down)
    chain = [tizx.burst_framer(gap=200), resampler, tizx.burst_sync(sps=6 * up / down)]
    assert np.array_equal(run_graph(data, *sender(), *chain, *receiver(), dtype=np.uint8)[0], data)


@pytest.mark.parametrize(("sps", "scale"), [(6, 1e-6), (3, 1), (4, 5e4)])
def test_any_waveform_comes_back_in_its_own_units(sps, scale):
    modulation, rng = phy.Modulation(1, sps=sps), np.random.default_rng(0)
    sent = [
        scale * modulation.transmit((2 * rng.integers(0, 4, (size, 2)) - 3) @ [1, 1j])
        for size in (200, 200, 200, 17, 500)
    ]
    framer, sync, sink = (
        tizx.burst_framer(sps=sps),
        tizx.burst_sync(sps=sps),
        blocks.vector_sink_c(),
    )
    air, graph = blocks.vector_sink_c(), gr.top_block()
    graph.connect(tagged_frames(sent), framer, blocks.rotator_cc(0.02), sync, sink)
    graph.connect(framer, air)
    graph.run()
    marks = {str(tag.key): [] for tag in sink.tags()}
    for tag in sink.tags():
        marks[str(tag.key)].append(pmt.to_python(tag.value))
    assert marks["tizx_frame"] == list(map(len, sent)) and marks["tizx_number"] == [0, 1, 2, 3, 4]
    error = np.array(sink.data()) - np.concatenate(sent)
    assert np.sum(np.abs(error) ** 2) < 1e-4 * np.sum(np.abs(np.concatenate(sent)) ** 2)
    assert 0.2 < np.abs(air.data()).max() < 1


def test_what_it_publishes():
    sync, store, graph = tizx.burst_sync(samp_rate=1e6), blocks.message_debug(), gr.top_block()
    channel = channels.channel_model(np.sqrt(2) * 0.02, 0.003, 1.00003, noise_seed=3)
    source = blocks.vector_source_b(random_bytes(40_000).tolist())
    graph.connect(source, *sender(), tizx.burst_framer(gain=0.025), channel, sync)
    graph.connect(sync, blocks.null_sink(8))
    graph.msg_connect(sync, "status", store, "store")
    graph.run()
    found = [pmt.to_python(store.get_message(n)) for n in range(store.num_messages() - 1)]
    mean = {name: np.mean([status[name] for status in found]) for name in found[0]}
    assert mean["noise"] == pytest.approx(0.02 / 0.025, rel=0.04)
    assert mean["snr_db"] == pytest.approx(13.3 + 20 * np.log10(3.39 * 0.025 / 0.02), abs=0.4)
    assert mean["carrier_offset"] == pytest.approx(3000, abs=1)
    assert abs(mean["clock_offset_ppm"]) == pytest.approx(30, abs=1)
    assert sync.status()["frames"] == 313


def test_a_fixed_gain_holds_until_full_scale():
    for gain in 0.01, 1:
        framer = tizx.burst_framer(gain=gain)
        air = run_graph(random_bytes(1000), *sender(), framer)[0]
        assert np.abs(air).max() < 1
        status = framer.status()
        assert status["gain"] * 10 ** (status["shortfall_db"] / 20) == pytest.approx(gain)
        assert status["target_reachable"] == (gain < 1) == (not framer.warnings)


@pytest.mark.parametrize("continuous", [False, True])
def test_a_lone_frame_arrives_while_the_source_idles(continuous):
    source, sink = pdu.pdu_to_tagged_stream(gr.types.byte_t), blocks.vector_sink_b()
    graph, framer = gr.top_block(), tizx.burst_framer(continuous=continuous)
    graph.connect(source, *sender(3, 16), framer, tizx.burst_sync(), *receiver(), sink)
    graph.start()
    wait_for(lambda: not continuous or framer.nitems_written(0) > 10**5)
    source.to_basic_block()._post(pmt.intern("pdus"), make_pdu(bytes(range(8))))
    wait_for(lambda: list(sink.data()) == list(range(8)))
    graph.stop()
    graph.wait()


def test_a_continuous_stream_ends_with_its_input():
    data, framer = random_bytes(3000), tizx.burst_framer(continuous=True)
    chain = [*sender(), framer, tizx.burst_sync(), *receiver()]
    assert np.array_equal(run_graph(data, *chain, dtype=np.uint8)[0], data)


def test_frames_that_an_overflow_spoils_are_lost_and_counted():
    data = random_bytes(128 * 64)
    air = run_graph(data, *sender(), tizx.burst_framer())[0]
    air = np.delete(air, np.arange(50_000, 50_023))
    graph, sync, meter = gr.top_block(), tizx.burst_sync(), tizx.error_rate()
    graph.connect(blocks.vector_source_b(data.tolist()), (meter, 0))
    graph.connect(blocks.vector_source_c(air.tolist()), sync, *receiver(), (meter, 1))
    graph.run()
    counts = meter.counts()
    assert 0 < counts["lost_frames"] == sync.status()["lost_frames"] < 16
    assert (counts["word_errors"], counts["bits"]) == (0, 1024 * (64 - counts["lost_frames"]))


def closed_loop(m_rx, target, loss_db, size, wired=True, **precoder):
    graph, meter, framer = (
        gr.top_block(),
        tizx.error_rate(m_rx),
        tizx.burst_framer(closed_loop=True),
    )
    source, sync = blocks.vector_source_b(random_bytes(size).tolist()), tizx.burst_sync()
    graph.connect(source, *sender(m_rx, target_ser=target, **precoder), framer)
    graph.connect(framer, blocks.multiply_const_cc(10 ** (-loss_db / 20)), path(55), sync)
    graph.connect(sync, *receiver(m_rx), (meter, 1))
    graph.connect(source, (meter, 0))
    if wired:
        graph.msg_connect(sync, "report", framer, "report")
    graph.run()
    assert meter.counts()["bits"] == 8 * size
    return meter.counts(), framer


@pytest.mark.parametrize(("m_rx", "target"), [(1, 1e-2), (2, 3e-3), (3, 3e-3), (5, 1e-2)])
def test_the_closed_loop_meets_its_target_at_any_loss(m_rx, target):
    powers = []
    for loss in 5, 25:
        counts, framer = closed_loop(m_rx, target, loss, round(200 / target), sigma=0.01 * loss)
        low, high = interval(counts["word_errors"], counts["words"])
        assert 0.2 * target < low and high < target
        assert framer.status()["target_reachable"] and not framer.warnings
        powers.append(framer.status()["tx_power_db"])
    assert powers[1] - powers[0] == pytest.approx(20, abs=0.5)


def test_a_target_beyond_full_scale_is_reported():
    _, framer = closed_loop(3, 1e-6, 40, 2048 * 3)
    # Es/N0 is 15 dB at the usual level, and the target needs 27 dB. Peaks leave about 3 dB more.
    assert not framer.status()["target_reachable"]
    assert framer.status()["shortfall_db"] == pytest.approx(9, abs=2)
    assert "more than full scale" in framer.warnings[0]


def test_without_reports_the_data_still_goes_out():
    counts, framer = closed_loop(3, 1e-3, 0, 3000, wired=False)
    assert counts["word_errors"] == 0 and "does not answer" in framer.warnings[0]


class Inverter(gr.basic_block):
    """Tells GNU Radio's own matrix block to invert the channel, at an arbitrary scale."""

    def __init__(self, matrix):
        super().__init__("inverter", [], [])
        self.matrix = matrix
        self.message_port_register_in(pmt.intern("h"))
        self.set_msg_handler(pmt.intern("h"), self.invert)

    def invert(self, message):
        self.matrix.set_A((7 * np.linalg.pinv(payload(message).reshape(2, 3))).tolist())


@pytest.mark.parametrize("matrix", ["zf_precoder", "someone else's"])
def test_two_users_in_closed_loop(matrix):
    graph, framer, sounder = gr.top_block(), tizx.burst_framer(users=2), tizx.sounder(2, 3)
    channel = tizx.mimo_channel(phy.rayleigh(2, 3, 4) * [[1], [0.2]], sigma=0)
    if matrix == "zf_precoder":
        beams = listener = tizx.zf_precoder(users=2, antennas=3)
    else:
        beams = blocks.multiply_matrix_cc(np.eye(3, 2).tolist(), gr.TPP_ALL_TO_ALL)
        listener = Inverter(beams)
    graph.msg_connect(sounder, "h", listener, "h")
    for antenna in range(3):
        graph.connect((beams, antenna), (sounder, antenna), (channel, antenna))
    formats, meters = [(3, 1e-2, 128), (2, 3e-3, 96)], []
    for user, (m_rx, target, frame_bytes) in enumerate(formats):
        source = blocks.vector_source_b(random_bytes(600 * frame_bytes, user).tolist())
        sync, meter = tizx.burst_sync(user=user), tizx.error_rate(m_rx)
        graph.connect(source, *sender(m_rx, target_ser=target), (framer, user), (beams, user))
        graph.connect((channel, user), path(55, user + 1, 0.005 - 0.009 * user), sync)
        graph.connect(sync, *receiver(m_rx), (meter, 1))
        graph.connect(source, (meter, 0))
        graph.msg_connect(sync, "report", sounder, "report")
        meters.append(meter)
    if matrix != "zf_precoder":  # it does not wait for H, so its first bursts are wrong
        graph.start()
        wait_for(lambda: min(meter.counts()["bits"] for meter in meters) > 100 * 1024)
        for meter in meters:
            meter.reset()
        graph.wait()
    else:
        graph.run()
        assert [meter.counts()["bits"] for meter in meters] == [600 * 1024, 600 * 768]
    for meter, (_, target, _) in zip(meters, formats):
        low, high = interval(meter.counts()["word_errors"], meter.counts()["words"])
        assert 0.2 * target < low and high < target


def test_a_graph_whose_users_never_answer_ends():
    graph, zf = gr.top_block(), tizx.zf_precoder(users=1, antennas=1, timeout=0.3)
    source = blocks.vector_source_b([1] * 1000)
    graph.connect(
        source, *sender(), tizx.burst_framer(), zf, tizx.sounder(1, 1), blocks.null_sink(8)
    )
    graph.run()
    assert "no H" in str(zf.error)


@pytest.mark.parametrize(
    ("chain", "cause"),
    [
        (lambda: sender(3, 4200), "at most 4,096 symbols"),
        (
            lambda: sender(sps=12),
            "sps is 6 in burst_framer, but the frames were made with sps = 12",
        ),
        (lambda: [*sender(), blocks.multiply_const_cc(np.nan)], "NaN"),
    ],
)
def test_frames_that_it_cannot_send(chain, cause):
    framer = tizx.burst_framer()
    assert len(run_graph(random_bytes(3000), *chain(), framer)[0]) == 0
    assert cause in str(framer.error)


def test_settings_cross_the_air():
    adc = tizx.one_bit_adc(2)
    run_graph(random_bytes(300), *sender(3), tizx.burst_framer(), tizx.burst_sync(), adc)
    assert "m_rx is 2 in one_bit_adc, but the frames were made with m_rx = 3" in str(adc.error)
