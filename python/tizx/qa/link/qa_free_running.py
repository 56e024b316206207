"""The receiver for a free-running comparator, and the model of that hardware."""

import pickle

import numpy as np
import pytest
from gnuradio import blocks, gr, tizx
from gnuradio.tizx.link import ComparatorFrontEnd, ComparatorReceiver
from pin import baseband, pin
from support import interval, random_bytes

PACKETS = [random_bytes(256, seed).tobytes() for seed in range(40)]


def decoded(receiver, signs, piece=None):
    pieces = np.split(signs, range(piece, len(signs), piece)) if piece else [signs]
    receptions = [r for part in pieces for r in receiver.feed(part)] + receiver.flush()
    return [r for r in receptions if r.data]


@pytest.mark.parametrize(
    ("bandwidth", "frequency", "coded", "es_n0_db"),
    [(None, 5.3, 2.5, 14.5), (None, 5.3, 3.0, 17.5), (16, 11.3, 2.5, 16), (16, 11.3, 3.0, 19.5)],
)
def test_nine_packets_in_ten_arrive(bandwidth, frequency, coded, es_n0_db):
    signs = pin(baseband(PACKETS, coded), es_n0_db, 48, frequency, bandwidth).real
    got = [r.data for r in decoded(ComparatorReceiver(48), signs)]
    assert set(got) <= set(PACKETS) and interval(40 - len(got), 40, 0.9).high < 0.12


@pytest.mark.parametrize(
    ("sps", "frequency", "seen", "bandwidth", "comparators"),
    [
        (54, 5.1, 5.1, None, 1),
        (32.736, 24.552 + 1.5, -6.684, None, 1),  # aliased and inverted
        (72, 21.378, 21.378, 16, 1),
        (48, 48 - 12.7, -12.7, 16, 1),
        (144, 144 + 10.3, 10.3, None, 1),
        (24, -2.7, -2.7, None, 2),
    ],
)
def test_it_finds_the_if_and_the_filter(sps, frequency, seen, bandwidth, comparators):
    signal, receiver = (
        pin(baseband(PACKETS[:2]), 24, sps, frequency, bandwidth),
        ComparatorReceiver(sps),
    )
    got = decoded(receiver, signal.real if comparators == 1 else signal, 5003)
    assert [r.data for r in got] == PACKETS[:2]
    assert got[0].start == pytest.approx(300 + 16, abs=1)
    lock, inverted = receiver.lock, seen < 0 and comparators == 1
    assert lock.frequency == pytest.approx(-seen if inverted else seen, abs=0.005)
    assert (lock.inverted, lock.front_end) == (inverted, "wide" if bandwidth else "narrow")


@pytest.mark.parametrize(("bandwidth", "frequency"), [(None, 5.3), (4, 11.3)])
def test_a_strong_signal_through_an_imperfect_comparator(bandwidth, frequency):
    samples = baseband(PACKETS[:8])
    samples += 0.031 * np.random.default_rng(0).standard_normal(2 * len(samples)).view(complex)
    faults = dict(offset=0.05, hysteresis=0.05, rise_delay=0.04, clock_ppm=-50)
    signs = ComparatorFrontEnd(6, 48, frequency, bandwidth=bandwidth, **faults).signs(samples)
    got = decoded(ComparatorReceiver(48), signs)
    assert [r.data for r in got] == PACKETS[:8]
    assert np.mean([r.clock_offset_ppm for r in got]) == pytest.approx(-50, abs=15)


def test_it_passes_over_a_stronger_neighbour():
    ours = pin(baseband(PACKETS[:4], 2.5), 30, 72, 11.3, 16)
    neighbour = pin(np.zeros(len(ours) // 11, complex), 0, 72, 15.5, seed=1)[: len(ours)]
    signs = (ours + 1.05 * neighbour / neighbour.std()).real
    assert [r.data for r in decoded(ComparatorReceiver(72), signs)] == PACKETS[:4]


def test_it_follows_a_sender_to_another_if():
    parts = [
        pin(np.pad(baseband(PACKETS[n : n + 1]), (0, 30_000)), 22, 48, frequency, 16).real
        for n, frequency in enumerate([11.3, 12.9])
    ]
    receiver = pickle.loads(pickle.dumps(ComparatorReceiver(48)))
    assert [r.data for r in decoded(receiver, np.concatenate(parts), 20_000)] == PACKETS[:2]


def test_a_burst_at_the_very_end():
    signs = pin(baseband([b"x"]), 22).real[: -300 * 48]
    assert [r.data for r in decoded(ComparatorReceiver(48), signs)] == [b"x"]


def test_the_front_end_agrees_with_scipy_however_the_stream_is_cut():
    samples = baseband(PACKETS[:1])
    whole, front_end = (ComparatorFrontEnd(6, 48, 5.3, comparators=2) for _ in range(2))
    ours = whole.signs(samples).view("f4")
    burst = slice(2 * 48 * 330, 2 * 48 * 1300)
    assert np.mean(ours[burst] == np.sign(pin(samples, 99, ppm=0).view(float)[burst])) > 0.998
    cut = np.concatenate(list(map(front_end.signs, np.split(samples, [0, 1, 50, 2000, 2001]))))
    assert len(cut) * 2 == len(ours) and np.mean(cut.view("f4")[burst] == ours[burst]) > 0.9999


@pytest.mark.parametrize(
    ("faults", "duty", "lag"),
    [
        (dict(offset=0.5), 1 / 3, 0),
        (dict(hysteresis=0.5), 1 / 2, 1 / 12),
        (dict(rise_delay=0.1), 0.4, 0.05),
    ],
)
def test_its_faults_on_a_tone(faults, duty, lag):
    signs = ComparatorFrontEnd(6, 600, 1.003, **faults).signs(np.ones(2000))[60_000:]
    phases = 2 * np.pi * 1.003 / 600 * (60_000 + np.arange(len(signs)))
    assert np.mean(signs > 0) == pytest.approx(duty, abs=0.003)
    assert np.angle(signs @ np.exp(1j * phases)) / (2 * np.pi) == pytest.approx(lag, abs=0.003)


@pytest.mark.parametrize("comparators", [1, 2])
def test_the_blocks(comparators):
    got, graph = [], gr.top_block()
    source = blocks.vector_source_c(baseband(PACKETS[:3]).tolist())
    front_end = tizx.comparator(sign_rate=9e6, if_freq=8e6, comparators=comparators)
    receiver = tizx.comparator_rx(
        samp_rate=9e6, sps=54, comparators=comparators, observer=got.append
    )
    graph.connect(source, front_end, receiver)
    graph.run()
    assert [r.data for r in got] == PACKETS[:3] and receiver.counts()["packets"] == 3
    found = receiver.found()
    assert found["if_freq"] == pytest.approx(1e6 if comparators == 1 else -1e6, abs=500)
    assert found["inverted"] == (comparators == 1)
