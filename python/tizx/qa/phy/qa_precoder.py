import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio.tizx import phy
from gnuradio.tizx.phy.precoding import qos as module
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz
from scipy.optimize import nnls
from support import margins, random_pattern, signs

# The least energy of one rail at gamma = 1, with ideal filters.
ENERGIES = [
    (3, [3, 1, 2, 0], 36.647),
    (3, [3, 1, 2, 0] * 5, 229.46),
    (3, [0] * 20, 21.187),
    (3, [1, 3] * 10, 582.69),
    (2, [0, 1, 2, 3, 4, 5, 6, 7, 0, 1], 95.467),
    (2, [1, 7] * 5, 409.64),
    (7, [7, 1, 2, 0], 189.11),
]
# The most out-of-band power that a hill-climbing search found.
LEAKY = [2, 3, 0, 3, 2, 3, 1, 0, 1, 1, 1, 2, 3, 3, 0, 2, 0, 1, 1, 1, 1, 3, 3, 3]


def energy(waveform):
    return np.sum(np.abs(waveform.astype(complex)) ** 2)


def optimum(precoder, pattern):
    """The least energy, by SciPy's active-set solver on the dual."""
    taps, n = precoder.rx_taps.astype(float), len(pattern)
    lags = np.correlate(taps, taps, "full")[len(taps) - 1 :: precoder.modulation.step]
    root = np.linalg.cholesky(toeplitz(np.append(lags, np.zeros(n))[:n]) + 1e-9 * np.eye(n))
    return sum(
        nnls(root.T * rail, np.linalg.solve(root, rail), maxiter=100 * n)[0].sum()
        for rail in (pattern.real, pattern.imag)
    )


def check(precoder, pattern, gamma=1.0):
    waveform = precoder.waveform(pattern, gamma)
    step = precoder.modulation.step
    assert margins(waveform, pattern, precoder.rx_taps, step).min() >= 0.999 * gamma
    assert -0.01 < 10 * np.log10(energy(waveform) / gamma**2 / optimum(precoder, pattern)) <= 0.1


@pytest.mark.parametrize(("m_rx", "words", "least"), ENERGIES)
def test_reference_energies(m_rx, words, least):
    waveform = phy.QosPrecoder(m_rx).waveform(phy.Codebook(m_rx).pattern(words) * (1 + 1j), 1)
    assert waveform.dtype == np.complex64
    assert 10 * np.log10(energy(waveform) / 2 / least) == pytest.approx(0.05, abs=0.07)


@pytest.mark.parametrize("m_rx", [1, 2, 3])
@pytest.mark.parametrize("repeats", [0, 1, 12])
def test_every_short_period(m_rx, repeats):
    book, precoder = phy.Codebook(m_rx), phy.QosPrecoder(m_rx)
    for period in itertools.product(range(len(book.words)), repeat=2):
        rail = book.pattern(period * repeats or period[:1])
        check(precoder, rail - 1j * rail)


@given(
    st.integers(1, 3),
    st.integers(0, 40),
    st.sampled_from([0.02, 0.22, 0.5, 1]),
    st.sampled_from([(6, 32), (12, 16), (6, 64)]),
    st.floats(1e-6, 1e6),
    st.integers(0),
)
def test_any_pattern(m_rx, words, rolloff, shape, gamma, seed):
    check(phy.QosPrecoder(m_rx, rolloff, *shape), random_pattern(m_rx, [words], seed), gamma)


@pytest.mark.parametrize("m_rx", range(4, 9))
@pytest.mark.parametrize(("words", "rolloff"), [(1, 0.22), (5, 0.05), (12, 1), (30, 0.22)])
def test_high_oversampling_factors(m_rx, words, rolloff):
    precoder, last = phy.QosPrecoder(m_rx, rolloff), len(phy.Codebook(m_rx).words) - 1
    check(precoder, random_pattern(m_rx, [words], m_rx))
    check(precoder, phy.Codebook(m_rx).pattern(np.resize([1, last], words)) * (1 - 1j))


@pytest.mark.parametrize(("m_rx", "least"), [(4, 60.25), (5, 94.63), (6, 137.75), (8, 248.47)])
def test_reference_energies_of_the_whole_alphabet(m_rx, least):
    crossings = np.zeros(4 * m_rx + 1)
    crossings[[1, 2 * m_rx, 3 * m_rx - 1]] = 1
    waveform = phy.QosPrecoder(m_rx).waveform((-1) ** crossings.cumsum() * (1 + 1j), 1)
    assert 10 * np.log10(energy(waveform) / 2 / least) == pytest.approx(0.05, abs=0.07)


def test_the_default_sps_fits_and_a_given_one_must():
    assert [phy.QosPrecoder(m).modulation.sps for m in range(1, 9)] == [6, 6, 6, 8, 10, 6, 7, 8]
    with pytest.raises(ValueError, match="multiple of m_rx = 4, not 6"):
        phy.QosPrecoder(4, sps=6)


def test_a_frame_of_several_blocks():
    check(phy.QosPrecoder(3), random_pattern(3, [340]))


@pytest.mark.parametrize("m_rx", [2, 3, 7])
def test_the_longest_frame(m_rx):
    precoder = phy.QosPrecoder(m_rx)
    words = 65536 // phy.Codebook(m_rx).symbols_per_word
    pattern = random_pattern(m_rx, [words])
    waveform = precoder.waveform(pattern, 1)
    assert margins(waveform, pattern, precoder.rx_taps, precoder.modulation.step).min() >= 0.999
    assert 10 * np.log10(energy(waveform) / 2 / 65536) == pytest.approx(
        {3: 13.3, 2: 6.7, 7: 24.5}[m_rx], abs=0.25
    )
    with pytest.raises(ValueError, match="65,536 symbols"):
        precoder.waveform(random_pattern(m_rx, [words + 1]), 1)


@pytest.mark.parametrize("words", [[3], [1, 3], [1, 3] * 60, LEAKY, np.arange(500) ** 2 % 7 % 4])
def test_power_beyond_the_band(words):
    waveform = phy.QosPrecoder(3).waveform(phy.Codebook(3).pattern(words) * (1 + 1j), 1)
    power = np.abs(np.fft.fft(waveform, 1 << 14)) ** 2
    assert power[np.abs(np.fft.fftfreq(1 << 14, 1 / 6)) > 0.7].sum() < 1e-4 * power.sum()


def test_batches_and_threads_change_nothing():
    precoder, patterns = phy.QosPrecoder(3), random_pattern(3, [4, 3, 30])
    together = precoder.waveform(patterns, [1, 2, 4])
    with ThreadPoolExecutor(4) as pool:
        apart = list(pool.map(lambda p: precoder.waveform(p, 1), patterns.reshape(12, -1)))
    assert np.array_equal(together, np.reshape(apart, together.shape) * [[1], [2], [4]])
    assert precoder.waveform(patterns[:0], 1).shape == (0, *together.shape[1:])


@pytest.mark.parametrize("m_rx, words", [(1, 7), (2, 10), (3, 20), (3, 33)])
def test_a_short_frame_gets_the_same_waveform_in_any_company(m_rx, words):
    precoder, patterns = phy.QosPrecoder(m_rx), random_pattern(m_rx, [261, words])
    together = precoder.waveform(patterns, 1)
    assert np.array_equal(together, [precoder.waveform(p, 1) for p in patterns])
    assert np.array_equal(together[::-1], precoder.waveform(patterns[::-1], 1))


@pytest.mark.parametrize("words, in_lanes", [(20, True), (40, False)])
def test_short_frames_seldom_need_the_solver_of_long_ones(words, in_lanes):
    solver, patterns = module._solver(phy.Modulation(3)), random_pattern(3, [100, words])
    unpinned = np.zeros(patterns.shape[1], bool)  # any mask sends frames to that solver
    ours, long = (solver.solve(patterns, mask, False)[0] for mask in (None, unpinned))
    same = (ours == long).all(axis=1).mean()
    assert same < 0.1 if in_lanes else same == 1


def test_the_fallback_solver_and_the_certificate():
    precoder, pattern = phy.QosPrecoder(3), random_pattern(3, [60])
    solver, covariance = (
        module._solver(precoder.modulation),
        precoder.modulation.noise_covariance(181),
    )
    waveforms, stuck = solver.solve(pattern[None], None, True)
    assert not stuck
    assert 0 <= 10 * np.log10(energy(waveforms) / optimum(precoder, pattern)) < 0.1
    weights = np.zeros(181, complex)
    for unit, rail in (1, pattern.real), (1j, pattern.imag):  # the dual, as least squares
        root = np.linalg.cholesky(covariance + 1e-9 * np.eye(181)) * rail[:, None]
        weights += unit * rail * nnls(root.T, np.linalg.solve(root, np.ones(181)))[0]
    assert solver.certify(pattern, None, weights)[1]
    assert not solver.certify(pattern, None, weights + 0.1 * pattern)[1]  # wasteful
    assert not solver.certify(pattern, None, -weights)[1]  # wrong side


def test_a_pattern_that_stalls_admm_is_still_solved():
    precoder, pattern = phy.QosPrecoder(3), signs("+-+-+++-+-") * (1 + 1j)
    assert module._solver(precoder.modulation).solve(pattern[None], None, False)[1]
    check(precoder, pattern)


def test_an_impossible_stretch_in_the_longest_frame_is_named():
    pattern = random_pattern(3, [65_536])
    pattern[100_000:100_030] = (-1.0) ** np.arange(30) * (1 + 1j)
    with pytest.raises(phy.InfeasibleError, match=r"near sample 100,0[0-2]\d"):
        phy.QosPrecoder(3).waveform(pattern, 1)


def test_pilots_are_kept_and_free_samples_are_free():
    modulation = phy.Modulation(3)
    target = random_pattern(3, [60]).astype(np.complex64)
    exact = np.zeros(len(target), bool)
    target[88:114], exact[90:112:3] = 0, True
    target[exact] = 6 * 1j ** np.arange(8)
    received = modulation.receive(module.least_energy(modulation, target[None], exact)[0])
    assert np.abs(received - target)[exact].max() < 0.12
    assert (received.real * target.real)[~exact & (target != 0)].min() >= 0.999


@pytest.mark.parametrize(
    ("pattern", "gamma", "cause"),
    [
        ([1, -1, 1, 1], 1, "both rails"),
        ([1 + 1j, np.nan], 1, "both rails"),
        ([], 1, "last axis"),
        ([1 + 1j], 0, "gamma"),
        ([1 + 1j], np.inf, "gamma"),
        ((-1) ** np.arange(40) * (1 + 1j), 1, "crosses zero faster"),
    ],
)
def test_bad_input(pattern, gamma, cause):
    with pytest.raises(ValueError, match=cause):
        phy.QosPrecoder(3).waveform(pattern, gamma)
