"""How both receivers cope with streams that are not what they should be."""

import numpy as np
import pytest
from gnuradio.tizx import _kernels
from gnuradio.tizx.experiments.impairments import Impairments, noise_sigma
from gnuradio.tizx.link import Receiver, Transmitter
from gnuradio.tizx.link.format import layout
from gnuradio.tizx.link.sync import sign_receiver
from gnuradio.tizx.link.sync.filters import matched_filter
from gnuradio.tizx.phy.precoding.spatial import white_noise
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import resample_poly
from support import random_bytes

both = pytest.mark.parametrize("sync", ["full", "1bit"])
DATA = bytes(range(256))
BURST = Transmitter().burst(DATA).samples
LONG = Transmitter(2).burst(random_bytes(4096).tobytes()).samples


def noise(count, es_n0_db=34, seed=0):
    return noise_sigma(es_n0_db) * white_noise((count,), np.random.default_rng(seed))


def packets(samples, sync, **options):
    return [r.data for r in Receiver(sync=sync, **options).feed(samples) if r.data]


@both
@settings(max_examples=25)
@given(st.integers(1, 3), st.booleans(), st.integers(1, 700), st.integers(0, 20))
def test_a_burst_needs_nothing_before_or_after_it(sync, m_rx, shaping, size, delay):
    data = random_bytes(size).tobytes()
    assert packets(np.pad(Transmitter(m_rx, shaping).burst(data).samples, (delay, 0)), sync) == [
        data
    ]


@both
def test_bursts_back_to_back_at_levels_60_db_apart(sync):
    levels = [1, 1e-3, 1, 3e-2, 1e-3]
    stream = np.concatenate([level * BURST for level in levels])
    assert packets(stream + 1e-3 * noise(len(stream)), sync) == [DATA] * 5


@both
def test_noise_alone_gives_nothing(sync):
    assert Receiver(sync=sync).feed(noise(3_000_000)) == []


TROUBLE = {
    "overflow": np.delete(LONG[:9000], np.s_[4000:4777]),
    "cut in the body": LONG[:6001],
    "cut in the header": LONG[:1300],
    "only an end": LONG[-5000:],
    "tone": 0.5 * np.exp(0.1j * np.arange(20_000)),
    "tone at DC": np.full(6000, 0.9),
    "glitch": np.array([1e6]),
    "zeros": np.zeros(20_000),
    "nan": np.full(500, np.nan),
    "nan in a burst": np.where(np.arange(9000) % 1500 == 1499, np.nan, LONG[:9000]),
    "infinite": np.tile([np.inf, 3e38, -1j * 3e38], 500),
}


@both
@pytest.mark.parametrize("trouble", TROUBLE)
def test_the_next_whole_packet_arrives(sync, trouble):
    # The 1-bit receiver's DC blocker takes a while to get over a shock.
    gap = np.zeros(6 * 400 if sync == "1bit" and trouble in ("tone at DC", "glitch") else 0)
    stream = np.concatenate([np.zeros(6000), TROUBLE[trouble], gap, BURST])
    assert packets(stream + noise(len(stream)), sync) == [DATA]


@both
@pytest.mark.parametrize("m_rx", [1, 2, 3])
def test_a_cut_burst_never_costs_the_next(sync, m_rx):
    rng = np.random.default_rng(m_rx)
    cut = Transmitter(m_rx).burst(random_bytes(1000).tobytes()).samples
    stream = np.concatenate(
        [part for n in rng.integers(300, 6000, 60) for part in (cut[:n], BURST)]
    )
    assert packets(Impairments(echo_db=-np.inf).apply(stream, 30, rng), sync) == [DATA] * 60


@pytest.mark.parametrize("offset", [-0.74, -0.45, -0.14, 0.2, 0.31, 0.6, 0.74])
@pytest.mark.parametrize(("sync", "lost"), [("full", 0), ("1bit", 2)])
def test_cheap_crystals(sync, lost, offset):
    """50 ppm of 2.45 GHz is 0.735 of the default symbol rate."""
    stream = np.concatenate([np.zeros(6000), *[np.pad(BURST, (0, 192))] * 12])
    stream = stream * np.exp(2j * np.pi * offset / 6 * np.arange(len(stream)))
    stream += 0.1 + noise(len(stream), 30)
    found = [r for r in Receiver(sync=sync).feed(stream) if r.data == DATA]
    assert len(found) >= 12 - lost and found[-1].carrier_offset == pytest.approx(offset, abs=1e-4)


@both
def test_it_follows_a_carrier_that_drifts(sync):
    offsets = np.arange(30) * 0.025
    stream = np.concatenate(
        [BURST * np.exp(2j * np.pi * f / 6 * np.arange(len(BURST))) for f in offsets]
    )
    assert packets(stream + noise(len(stream)), sync) == [DATA] * 30


def test_noise_does_not_move_the_oscillator():
    orders = []
    sign_receiver.OneBitReceiver(6, probe=lambda order, _: orders.append(order)).push(noise(10**6))
    assert len(orders) > 7000 and not any(order[4] for order in orders)


@both
def test_a_burst_that_the_end_cuts_off_is_reported(sync):
    receiver = Receiver(sync=sync)
    assert receiver.feed(LONG[:9000]) == []
    assert [r.outcome for r in receiver.unfinished()] == ["cut_off"]


@both
def test_where_the_stream_is_cut_changes_nothing(sync):
    rng = np.random.default_rng(1)
    stream = Impairments().apply(
        np.concatenate([BURST, LONG[:5000], np.zeros(3000), BURST] * 3), 21, rng
    )
    results = []
    for size in 97, 4096, len(stream):
        receiver = Receiver(sync=sync)
        found = [
            r
            for start in range(0, len(stream), size)
            for r in receiver.feed(stream[start : start + size])
        ]
        results.append([(r.outcome, r.air, round(r.start, 6)) for r in found])
    assert len(results[0]) == 9 and results[0] == results[1] == results[2]


@both
@pytest.mark.parametrize(("up", "down"), [(1, 3), (5, 12), (512, 375), (20, 1)])
def test_other_sample_rates(sync, up, down):
    samples = resample_poly(np.pad(BURST, 60), up, down, window=("kaiser", 8))
    assert packets(samples, sync, sps=6 * up / down) == [DATA]


@both
def test_what_it_measures(sync):
    stream = np.pad(LONG, (1234, 100))
    stream = stream * np.exp(2j * np.pi * 0.031 / 6 * np.arange(len(stream))) + noise(
        len(stream), 24
    )
    (reception,) = Receiver(sync=sync).feed(stream)
    assert reception.carrier_offset == pytest.approx(0.031, abs=1e-5)
    assert reception.start == pytest.approx(1234 / 6 + 16, abs=0.05)
    assert reception.clock_offset_ppm == pytest.approx(0, abs=3)
    assert reception.snr_db == pytest.approx(24, abs={"full": 0.4, "1bit": 3}[sync])


@pytest.mark.parametrize("offset", [0, 1e-4, 0.03])
def test_full_sync_corrects_both_front_ends(offset):
    burst = Transmitter(3, False).burst(DATA).samples
    sent = burst + 0.05j * burst.conj() + 0.1 * layout.LEVEL
    heard = sent * np.exp(2j * np.pi * offset / 6 * np.arange(len(sent)))
    heard = heard + 0.05 * heard.conj() - 0.1j * layout.LEVEL + noise(len(sent), 32)
    assert packets(heard, "full") == [DATA]


def test_recorded_signs_replay_without_a_front_end():
    """The boundary: the digital half is a function of the signs alone."""
    channel = Impairments(echo_db=-np.inf)
    stream = channel.apply(np.concatenate([BURST, LONG, BURST]), 30, np.random.default_rng(0))
    record = []
    live = [
        job().data
        for job in sign_receiver.OneBitReceiver(
            6, probe=lambda *crossing: record.append(crossing)
        ).push(stream)
    ]
    assert live[0] == live[2] == DATA and len(live[1]) == 4096

    digital, replayed = sign_receiver.SignReceiver(), []
    for order, signs in record:
        assert digital.loops.next_command() == order
        assert 0.999 / 3 <= order[1] <= 1.001
        bits = np.packbits(signs.view(np.float32) > 0)  # one bit for each rail is all that is kept
        rails = 2 * np.unpackbits(bits, count=2 * len(signs)).astype(np.float32) - 1
        digital.loops.answer(rails.view(np.complex64))
        replayed += [job().data for job in digital.attend()]
    assert replayed == live
    assert sum(len(signs) for _, signs in record) < 3 * len(stream) / 6


def test_the_front_end_refuses_what_hardware_could_not_do():
    device = _kernels.FrontEnd(matched_filter(6), 6)
    device.push(noise(6000))
    assert len(device.execute(0, 1, 100, 0, 0, False, False)) == 80
    for at, period, cause in (98, 1, "loop delay"), (99.05, 1, "twice"), (100, 0.15, "6 samples"):
        with pytest.raises(ValueError, match=cause):
            device.execute(at, period, 30, 0, 0, False, False)


def test_steering_changes_only_later_samples():
    results = []
    for phase in 0, np.pi:
        device = _kernels.FrontEnd(matched_filter(6), 6)
        device.push(noise(6000))
        orders = (0, 1, 100, 0, 0, True, False), (100, 1, 100, phase, 0, True, False)
        results.append(np.concatenate([device.execute(*order) for order in orders]))
    assert np.array_equal(results[0][:84], results[1][:84])
    assert np.array_equal(results[0][117:], -results[1][117:])
