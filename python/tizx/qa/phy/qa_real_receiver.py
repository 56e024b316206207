"""Any receive filter, and a real comparator."""

import pickle

import numpy as np
import pytest
from gnuradio.tizx import phy
from gnuradio.tizx.phy.receive_filters import behind
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal
from scipy.linalg import toeplitz
from scipy.optimize import nnls
from support import interval, margins, random_pattern

BUTTERWORTH = signal.lfilter(*signal.butter(4, 0.6, fs=6), np.arange(200) == 0)


def energy_db(waveform):
    return 10 * np.log10(np.sum(np.abs(waveform) ** 2))


def band_limited_optimum_db(taps, pattern, edge):
    power = np.abs(np.fft.rfft(taps / np.linalg.norm(taps), 1 << 16)) ** 2
    lags = np.fft.irfft(power * (np.fft.rfftfreq(1 << 16, 1 / 6) <= edge))[: 2 * len(pattern) : 2]
    root = np.linalg.cholesky(toeplitz(lags) + 1e-8 * np.eye(len(lags)))
    duals = (
        nnls(root.T * rail, np.linalg.solve(root, rail), maxiter=10**5)[0]
        for rail in (pattern.real, pattern.imag)
    )
    return 10 * np.log10(sum(dual.sum() for dual in duals))


def test_a_precoder_that_knows_the_filter_keeps_its_margin_at_no_more_energy():
    pattern, precoder = random_pattern(3, [100]), phy.QosPrecoder(3, rx_taps=7 * BUTTERWORTH)
    waveform, unaware = precoder.waveform(pattern, 1), phy.QosPrecoder(3).waveform(pattern, 1)
    given = np.trim_zeros(precoder.rx_taps)
    assert given == pytest.approx(BUTTERWORTH[: len(given)] / np.linalg.norm(BUTTERWORTH), abs=1e-6)
    assert margins(waveform, pattern, precoder.rx_taps, 2).min() >= 0.999
    loose, tight = (band_limited_optimum_db(BUTTERWORTH, pattern, edge) for edge in (0.65, 0.61))
    assert loose < energy_db(waveform) < tight < energy_db(unaware)


@settings(max_examples=15)
@given(st.integers(1, 8), st.integers(1, 30), st.integers(0, 10**6))
def test_any_filter_and_pattern_keep_the_margin_and_the_band(m_rx, words, seed):
    sps = phy.Modulation(m_rx).sps
    taps = np.convolve([-1, *np.random.default_rng(seed).uniform(-0.1, 0.1, 7)], np.ones(sps // 2))
    precoder, pattern = phy.QosPrecoder(m_rx, rx_taps=taps), random_pattern(m_rx, [words], seed)
    waveform = pickle.loads(pickle.dumps(precoder)).waveform(pattern, 2)
    assert margins(waveform, pattern, precoder.rx_taps, sps // m_rx).min() >= 1.998
    power = np.abs(np.fft.fft(waveform, 1 << 13)) ** 2
    assert power[np.abs(np.fft.fftfreq(1 << 13, 1 / sps)) > 0.7].sum() < 1e-4 * power.sum()


@pytest.mark.parametrize("family", ["butter", "bessel", "cheby1", "ellip"])
def test_a_filters_taps_give_the_same_filter_again(family):
    for order in range(1, 9):
        first = behind(phy.Modulation(), f"{family}:{order}:0.6")
        assert behind(phy.Modulation(), first.taps).rx_taps == pytest.approx(first.rx_taps)


def test_the_matched_filters_own_taps_change_nothing():
    pattern, default = random_pattern(3, [100]), phy.QosPrecoder(3)
    same = phy.QosPrecoder(3, rx_taps=default.rx_taps)
    difference = energy_db(same.waveform(pattern, 1)) - energy_db(default.waveform(pattern, 1))
    assert abs(difference) < 0.1
    assert phy.ser_bound(3, 3, rx_taps=default.rx_taps) == pytest.approx(phy.ser_bound(3, 3), 0.005)


@pytest.mark.parametrize("taps", [BUTTERWORTH, [1.0], "rc:0.3"], ids=["butter", "none", "rc"])
def test_the_bound_has_the_filters_noise(taps):
    book, rng, trials = phy.Codebook(3), np.random.default_rng(1), 400_000
    gamma = phy.gamma_for_ser(3, 0.2, rx_taps=taps)
    taps = phy.analogue_taps(taps) if isinstance(taps, str) else taps / np.linalg.norm(taps)
    noise = signal.fftconvolve(rng.normal(size=8 * trials + 500), taps, "valid")[: 8 * trials : 2]
    sent = rng.integers(0, 4, (trials, 1))
    received = gamma * book.pattern(sent) + noise.reshape(trials, 4)
    low, high = interval(np.sum((book.detect(received) != sent) | (received[:, :1] < 0)), trials)
    assert low < 0.2 * 1.005 and high > 0.2 * 0.995


@pytest.mark.parametrize(
    ("design", "scipys"),
    [
        ("butter:4:0.6", signal.butter(4, 0.6, analog=True)),
        ("bessel:5:0.5", signal.bessel(5, 0.5, analog=True, norm="mag")),
        ("cheby1:3:0.6:1", signal.cheby1(3, 1, 0.6, analog=True)),
        ("cheby2:6:0.9", signal.cheby2(6, 40, 0.9, analog=True)),
        ("ellip:4:0.6", signal.ellip(4, 0.5, 40, 0.6, analog=True)),
        ("rc:0.5", ([0.5], [1, 0.5])),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_analogue_designs_have_their_response(design, scipys):
    band = np.linspace(0, 0.7)
    ours = signal.freqz(phy.analogue_taps(design, 24), worN=band, fs=24)[1]
    theirs = signal.freqs(*scipys, band)[1]
    assert np.abs(ours / ours[0]) == pytest.approx(np.abs(theirs / theirs[0]), abs=0.01)


@pytest.mark.parametrize(
    ("taps", "cause"),
    [
        ("butter:4:0.1", "too little of the signal's band"),
        ([1, -1], "too little of the signal's band"),
        ("butter:4", "order and its cut-off"),
        ("sinc:4:0.6", "families"),
        ("butter:40:0.6", "order"),
        ("butter:4:600e3", "in symbol rates"),
        ([], "passes nothing"),
        ([1, np.nan], "NaN"),
        ([1, 1j], "must be real"),
        (np.eye(3), "one row or column"),
        (np.ones(10**6), "64 symbols"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_filters(taps, cause):
    with pytest.raises(ValueError, match=cause):
        phy.QosPrecoder(3, rx_taps=taps)


@given(st.floats(-1, 1), st.floats(0, 1), st.integers(0))
def test_the_comparator_follows_its_equation(offset, hysteresis, seed):
    samples = np.random.default_rng(seed).normal(size=(3, 40, 2)).astype(np.float32)
    signs = phy.Comparator(offset, hysteresis).decide(samples.view(np.complex64)[..., 0])
    last = np.zeros((3, 2))
    for now, decided in zip(samples.swapaxes(0, 1), signs.T):
        last = np.where(now >= offset - hysteresis * last, 1, -1)
        assert np.array_equal(last @ [1, 1j], decided)


def test_jitter_turns_a_tone_by_a_gaussian_angle():
    modulation, count = phy.Modulation(3), 20_000
    tone = np.exp(2j * np.pi * 0.3 / 6 * np.arange(modulation.waveform_size(count)))
    turns = phy.Comparator(jitter=0.05).sample(modulation, tone) / modulation.receive(tone)
    assert np.abs(turns) == pytest.approx(1, abs=2e-3)
    errors = np.angle(turns) / (2 * np.pi * 0.3)
    assert abs(errors.mean()) < 4 * 0.05 / np.sqrt(count)
    assert errors.std() == pytest.approx(0.05, rel=4 / np.sqrt(2 * count))
