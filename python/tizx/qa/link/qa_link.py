"""The error rates that the link must reach."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import analog, blocks, channels, gr
from gnuradio.tizx import phy
from gnuradio.tizx.experiments.impairments import Impairments, noise_sigma
from gnuradio.tizx.experiments.packets import packet_errors
from gnuradio.tizx.link import Receiver, Transmitter
from gnuradio.tizx.link.format import layout
from support import interval, random_bytes

# M_Rx, shaping, and the Es/N0 at which full synchronisation must deliver 90 %.
POINTS = [(3, False, 26), (2, False, 19.5), (3, True, 24.2), (2, True, 18.5)]
ALLOWANCE = {"full": 0, "1bit": 2}


def worst_case(sync):
    return Impairments(extreme=True, echo_db=-20 if sync == "full" else -np.inf)


@pytest.mark.parametrize("sync", ALLOWANCE)
@pytest.mark.parametrize(("m_rx", "shaping", "es_n0_db"), POINTS)
def test_nine_in_ten_arrive(m_rx, shaping, es_n0_db, sync):
    row = packet_errors(
        Transmitter(m_rx, shaping),
        sync,
        es_n0_db + ALLOWANCE[sync],
        400,
        impairments=worst_case(sync),
    )
    assert interval(row["packet_errors"], row["packets"]).high < 0.1


@pytest.mark.parametrize(
    ("sync", "more_db", "most"), [("full", 6, 0.005), ("1bit", 8, 0.01), ("1bit", 200, 0.01)]
)
@pytest.mark.parametrize(("m_rx", "shaping", "es_n0_db"), POINTS[:2])
def test_the_longest_packets_with_independent_offsets(m_rx, shaping, es_n0_db, sync, more_db, most):
    row = packet_errors(
        Transmitter(m_rx, shaping),
        sync,
        es_n0_db + more_db,
        25,
        size=4096,
        impairments=worst_case(sync),
    )
    # So few packets can only refute the rate; bench.error_floor shows it.
    assert interval(row["packet_errors"], row["packets"]).low < most


@pytest.mark.parametrize("m_rx", [2, 3])
def test_one_bit_loops_need_no_noise(m_rx):
    silent = replace(worst_case("1bit"), bits=None)
    row = packet_errors(Transmitter(m_rx, False), "1bit", 300, 800, impairments=silent)
    assert interval(row["packet_errors"], row["packets"]).high < 0.01


@pytest.mark.parametrize(("m_rx", "es_n0_db"), [(3, 24.8), (2, 18.6)])
def test_perfect_synchronisation_matches_the_reference_value(m_rx, es_n0_db):
    below, above = (
        packet_errors(Transmitter(m_rx, False), "perfect", es_n0_db + step, 900, size=262)
        for step in (-0.7, 0.7)
    )
    assert (
        interval(above["packet_errors"], 900).high < 0.1 < interval(below["packet_errors"], 900).low
    )


@pytest.mark.parametrize("sync", ALLOWANCE)
@pytest.mark.parametrize(("m_rx", "shaping", "es_n0_db"), POINTS[:2])
def test_through_gnu_radios_channel_model(m_rx, shaping, es_n0_db, sync):
    arrived, sent, rng = 0, 0, np.random.default_rng(m_rx)
    for case in range(8):
        data = [random_bytes(256, 40 * case + n).tobytes() for n in range(40)]
        bursts = [
            np.pad(Transmitter(m_rx, shaping).burst(d, n).samples, (1000, 200))
            for n, d in enumerate(data)
        ]
        taps = np.array([1, 0, 0, 0], complex)
        taps[rng.integers(1, 4)] = 0.1 * np.exp(2j * np.pi * case / 8) * (sync == "full")
        graph, sink, mixer = gr.top_block(), blocks.vector_sink_c(), blocks.multiply_cc()
        model = channels.channel_model(
            np.sqrt(2) * noise_sigma(es_n0_db + ALLOWANCE[sync]),
            (-1) ** case * 0.05 / 6,
            1 + (-1) ** (case // 2) * 50e-6,
            taps,
            case + 1,
        )
        steps = analog.noise_source_f(analog.GR_GAUSSIAN, np.radians(0.03) / np.sqrt(6), case + 1)
        graph.connect(steps, analog.frequency_modulator_fc(1), (mixer, 1))
        source = blocks.vector_source_c(np.concatenate([np.zeros(1000), *bursts]).tolist())
        graph.connect(source, mixer, model, blocks.add_const_cc(0.1j * layout.LEVEL), sink)
        graph.run()
        samples = np.round(np.array(sink.data()) * 2048) / 2048
        arrived += sum(r.data in data for r in Receiver(sync=sync).feed(samples))
        sent += len(data)
    assert interval(sent - arrived, sent).high < 0.1


@pytest.mark.parametrize("coded", [None, 3.0])
def test_samples_stay_in_single_precision(coded):
    """NumPy 2 promotes them at the touch of one of its own doubles."""
    burst = Transmitter(coded=coded).burst(bytes(range(200)))
    (reception,) = Receiver().feed(np.pad(burst.samples, 3000))
    filtered = phy.Modulation(3).receive(burst.samples)
    arrays = burst.samples, reception.waveform, reception.signs, filtered, phy.quantise(filtered)
    assert {array.dtype for array in arrays} == {np.dtype(np.complex64)}
