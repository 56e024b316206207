import zlib

import numpy as np
import pytest
from gnuradio.tizx import phy
from gnuradio.tizx.experiments.impairments import Impairments, noise_sigma
from gnuradio.tizx.experiments.packets import packet_errors
from gnuradio.tizx.link import Receiver, Transmitter
from gnuradio.tizx.link.format import layout, payload
from gnuradio.tizx.link.format.header import Header
from gnuradio.tizx.link.format.modes import CODED_MODES
from gnuradio.tizx.phy.precoding.spatial import white_noise
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import signal
from support import interval, random_bytes

RATES = [2.5, 3.0, 3.4, 3.6, 4.0, 4.5]


def heard(samples, sync="full"):
    silence = np.zeros(3600, np.complex64)
    return Receiver(sync=sync).feed(np.concatenate([silence, samples, silence]))


def test_the_header_as_specified():
    header = Header(3, 256, True, user=5, seed=0xABC, sequence=0x1234, coded=3.4)
    bits = "0010 001 000101 010 000011111111 101010111100 0001001000110100"
    assert header.pack()[:7] == int(bits.replace(" ", ""), 2).to_bytes(7, "big")
    assert Header.unpack(header.pack()) == header


@pytest.mark.parametrize("rate", RATES)
def test_a_long_packet_has_its_rate(rate):
    symbols = layout.body_of(Transmitter(coded=rate).burst(bytes(4096)).header).data_symbols
    assert 8 * (4096 + 4) / symbols == pytest.approx(rate, rel=1e-3)


@settings(deadline=None, max_examples=60)
@given(st.sampled_from(RATES), st.integers(1, 4096), st.binary(min_size=1, max_size=9))
@example(2.5, 1, b"\0")
@example(3.6, 1, b"\xff")
@example(4.5, 1, b"\0")
@example(3.6, 4096, b"\0")
def test_any_packet_arrives_without_noise_and_keeps_its_peaks_low(rate, size, motif):
    data = (motif * size)[:size]
    samples = Transmitter(coded=rate).burst(data, size).samples
    power = np.abs(samples) ** 2
    assert power.max() < min(1, 10**0.6 * power.mean())
    assert [r.data for r in heard(samples)] == [data]


@pytest.mark.parametrize("rate", RATES)
def test_bytes_that_undo_the_scrambler_arrive_too(rate):
    header = Transmitter(coded=rate).burst(bytes(600)).header
    ones = b"\xff" * 604
    data = payload.descrambled(header, phy.Shaper(header.m_rx).shape(ones) if rate < 4 else ones)
    data = data[:600]
    samples = Transmitter(coded=rate).burst(data).samples
    assert [r.data for r in heard(samples)] == [data]


@pytest.mark.parametrize("size", [1, 4096])
@pytest.mark.parametrize("rate", RATES)
def test_power_beyond_the_band(rate, size):
    samples = Transmitter(coded=rate).burst(random_bytes(size).tobytes()).samples
    cycles, power = signal.periodogram(samples, 6, detrend=False, return_onesided=False)
    assert power[np.abs(cycles) > 0.7].sum() < 1e-4 * power.sum()


@pytest.mark.parametrize("sync", ["full", "1bit"])
@pytest.mark.parametrize(("rate", "level"), [(2.5, 13.0), (3.0, 15.5), (3.4, 17.5), (4.5, 22.8)])
def test_nine_in_ten_short_packets_arrive(rate, level, sync):
    row = packet_errors(Transmitter(coded=rate), sync, level + (sync == "1bit"), 120)
    assert interval(row["packet_errors"], 120).high < 0.1


@pytest.mark.parametrize(("rate", "level"), [*zip(RATES, [11.6, 14.2, 16.5, 18.2, 19.8, 22.1])])
def test_long_packets_have_a_steep_threshold(rate, level):
    def lost(es_n0_db):
        row = packet_errors(Transmitter(coded=rate), "full", es_n0_db, 25, size=1500)
        return interval(row["packet_errors"], 25)

    assert lost(level).high < 0.3 and lost(level - 2.5).low > 0.5


@pytest.mark.parametrize("fault", [dict(back_off_db=5), dict(pll_degrees=3)])
def test_a_poor_transmitter_ruins_only_uncoded_packets(fault):
    def lost(transmitter, level):
        row = packet_errors(transmitter, "full", level, 150, impairments=Impairments(**fault))
        return interval(row["packet_errors"], 150)

    assert lost(Transmitter(coded=3.0), 18).high < 0.06 < lost(Transmitter(), 32).low


@pytest.mark.parametrize("sync", ["full", "1bit"])
def test_a_header_whose_packet_never_comes_hides_nothing(sync):
    transmitter = Transmitter(coded=3.0)
    promise = transmitter.burst(bytes(4096)).samples[: 6 * 500]
    stream = np.concatenate([promise, np.zeros(6 * 600), transmitter.burst(b"next", 1).samples])
    samples = Impairments(echo_db=-np.inf).apply(stream / 2, 22, np.random.default_rng(1))
    assert [r.data for r in heard(samples, sync) if r.data] == [b"next"]


@pytest.mark.parametrize("sync", ["full", "1bit"])
def test_runs_arrive_at_60_db(sync):
    assert packet_errors(Transmitter(coded=4.5), sync, 60, 8, size=4096)["packet_errors"] == 0


@pytest.mark.parametrize(
    ("rate", "level", "step"),
    [(2.5, 10.6, 0), (3.0, 13.2, 0), (4.0, 18.2, 0), (2.5, 10.3, 1), (3.6, 16.6, 1)],
)
def test_turbo_equalisation_and_then_finer_signs_save_packets(rate, level, step):
    rng, sender, arrived = np.random.default_rng(0), Transmitter(coded=rate), []
    for _ in range(30):
        burst = sender.burst(rng.bytes(1500))
        body = burst.samples[6 * layout.BODY_START :] * (layout.LEVEL / sender.level)
        noisy = body + noise_sigma(level) * white_noise(body.shape, rng)
        fine = phy.quantise(phy.Modulation(6).receive(noisy))
        signs = fine[layout.body_of(burst.header).fine_samples]
        ways = [dict(iterate=False), {}, dict(fine=fine.copy)][step : step + 2]
        arrived.append([payload.decoded(burst.header, signs, **w)[0] == burst.air for w in ways])
    without, with_it = np.transpose(arrived)
    assert (without <= with_it).all() and np.sum(without < with_it) >= 3


@pytest.mark.parametrize(("rate", "crc"), [(4.0, 0x7768B072), (4.5, 0x858E0C7B)])
def test_runs_have_their_distribution_and_never_change(rate, crc):
    runs, data = CODED_MODES[rate].runs, random_bytes(40_000).tobytes()
    crossings = runs.crossings(data, 12 * runs.symbols(len(data)))
    lengths = np.bincount(np.diff(np.flatnonzero(crossings)), minlength=37)[1:]
    for count, frequency in zip(lengths, runs.frequencies, strict=True):
        low, high = interval(count, lengths.sum())
        assert low <= frequency / runs.frequencies.sum() < high
    header = Header(6, 300, True, coded=rate)
    signs = payload.to_signs(header, payload.to_channel_bits(header, bytes(300)))
    assert zlib.crc32((signs.view(np.float32) < 0).tobytes()) == crc


@given(st.binary(min_size=1, max_size=60), st.sampled_from([4.0, 4.5]))
def test_enough_runs_give_their_data_back(data, rate):
    runs = CODED_MODES[rate].runs
    assert runs.data(runs.crossings(data, 40 * (len(data) + 9)), len(data)) == data


@pytest.mark.parametrize("rate", [3.6, 4.5])
def test_random_signs_are_given_up(rate):
    header = Transmitter(coded=rate).burst(bytes(4096)).header
    rails = np.random.default_rng(0).choice([-1, 1], 2 * len(layout.body_of(header).chunk_samples))
    signs = rails.astype(np.float32).view(np.complex64)
    assert not payload.decoded(header, signs)[1]


@pytest.mark.parametrize("rate", [3.2, "3.0", True, float("nan")])
def test_other_rates_are_refused(rate):
    with pytest.raises(ValueError, match=r"coded must be one of 2\.5"):
        Transmitter(coded=rate)
