"""The space-time precoder, against NumPy's convolution and CVXPY."""

import numpy as np
import pytest
from gnuradio.tizx import _kernels, phy
from gnuradio.tizx.phy.multipath import through
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import convolution_matrix
from scipy.special import j0
from support import margins, random_pattern


def user_margins(precoder, h, x, patterns):
    h = np.atleast_3d(np.asarray(h, complex))
    heard = [sum(np.convolve(a, taps, "valid") for a, taps in zip(x, row)) for row in h]
    step = precoder.modulation.step
    return np.array([margins(w, p, precoder.rx_taps, step) for w, p in zip(heard, patterns)])


def energy(x):
    return float(np.sum(np.abs(x.astype(complex)) ** 2))


def optimum(precoder, patterns, gammas, samples, penalty_weight=None):
    """The least cost, from the problem as stated, in the row space of its matrix."""
    cp = pytest.importorskip("cvxpy")
    step, taps = precoder.modulation.step, precoder.rx_taps.astype(float)
    matrix = np.block(
        [
            [convolution_matrix(np.convolve(taps, h), samples, "valid")[::step] for h in row]
            for row in precoder.h
        ]
    )
    left, values, _ = np.linalg.svd(matrix, full_matrices=False)
    x = cp.Variable(len(values), complex=True)
    y, wanted = (left * values) @ x, np.repeat(gammas, patterns.shape[1])
    short = [
        wanted - cp.multiply(part(patterns).ravel(), rail(y))
        for part, rail in ((np.real, cp.real), (np.imag, cp.imag))
    ]
    cost = cp.sum_squares(cp.real(x)) + cp.sum_squares(cp.imag(x))
    if penalty_weight:
        return cp.Problem(
            cp.Minimize(cost + penalty_weight * sum(cp.sum_squares(cp.pos(s)) for s in short))
        ).solve(cp.CLARABEL)
    return cp.Problem(cp.Minimize(cost), [s <= 0 for s in short]).solve(cp.CLARABEL)


@pytest.mark.parametrize(
    ("m_rx", "users", "antennas", "profile"),
    [
        (3, 2, 2, "flat"),
        (3, 2, 2, "room"),
        (2, 2, 4, "equal"),
        (1, 4, 4, "equal"),
        (3, 1, 1, "room"),
        (4, 2, 2, "room"),
        (7, 2, 3, "flat"),
    ],
)
def test_margin_and_energy_against_cvxpy(m_rx, users, antennas, profile):
    h = phy.rayleigh_taps(users, antennas, profile, 5)
    patterns, gammas = random_pattern(m_rx, (users, 12)), np.arange(users) + 2.0
    precoder = phy.SpaceTimePrecoder(m_rx, h)
    x = precoder.waveform(patterns, gammas)
    assert x.shape == (
        antennas,
        precoder.modulation.waveform_size(patterns.shape[1]) + h.shape[2] - 1,
    )
    assert (user_margins(precoder, h, x, patterns).min(axis=1) >= 0.999 * gammas).all()
    excess_db = 10 * np.log10(energy(x) / optimum(precoder, patterns, gammas, x.shape[1]))
    assert -0.01 < excess_db < 0.15


@pytest.mark.parametrize("m_rx", [5, 8])
def test_a_frame_of_several_blocks_at_a_high_oversampling_factor(m_rx):
    h, patterns = phy.rayleigh_taps(2, 3, "room", 1, sps=8), random_pattern(m_rx, (2, 500))
    precoder = phy.SpaceTimePrecoder(m_rx, h)
    assert user_margins(precoder, h, precoder.waveform(patterns, 1), patterns).min() >= 0.999


@pytest.mark.parametrize("penalty_weight", [4, 100])
def test_the_soft_margin_against_cvxpy(penalty_weight):
    h, patterns = phy.rayleigh_taps(2, 3, "room", 1), random_pattern(3, (2, 14))
    precoder = phy.SpaceTimePrecoder(3, h, soft_margin=penalty_weight)
    x = precoder.waveform(patterns, [1, 2])
    short = np.maximum([[1], [2]] - user_margins(precoder, h, x, patterns), 0)
    cost = energy(x) + penalty_weight * np.sum(short**2)
    assert 0.999 < cost / optimum(precoder, patterns, [1, 2], x.shape[1], penalty_weight) < 1.01


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    m_rx=st.integers(1, 3),
    users=st.integers(1, 4),
    spare=st.integers(0, 2),
    taps=st.sampled_from([1, 2, 16, 49]),
    words=st.sampled_from([1, 7, 100, 700]),
    method=st.sampled_from(["joint", "zf"]),
    loss=st.sampled_from([1e-6, 1, 1e3]),
    seed=st.integers(0, 999),
)
def test_every_sample_keeps_its_margin(m_rx, users, spare, taps, words, method, loss, seed):
    rng = np.random.default_rng(seed)
    h = rng.standard_normal((users, users + spare, taps, 2)) @ [1, 1j] * 0.8 ** np.arange(taps)
    h *= loss * 10 ** rng.uniform(-1, 0, (users, 1, 1))
    patterns = random_pattern(m_rx, (users, words), seed)
    precoder = phy.SpaceTimePrecoder(m_rx, h, method=method)
    assert user_margins(precoder, h, precoder.waveform(patterns, 3), patterns).min() >= 0.999 * 3


def test_a_long_frame_costs_what_its_pieces_do():
    precoder = phy.SpaceTimePrecoder(3, phy.rayleigh_taps(2, 2, "equal", 2))
    patterns = random_pattern(3, (2, 30_000))
    x = precoder.waveform(patterns, 1)
    assert user_margins(precoder, precoder.h, x, patterns).min() >= 0.999
    pieces = sum(energy(precoder.waveform(p, 1)) for p in np.split(patterns[:, 1:], 100, axis=1))
    assert abs(10 * np.log10(energy(x) / pieces)) < 0.15


def test_zero_forcing_without_multipath_is_the_papers_scheme():
    h, patterns = phy.rayleigh(2, 3, 4), random_pattern(3, (2, 50))
    p_sp, c_zf = phy.zero_forcing(h)
    paper = p_sp @ phy.QosPrecoder(3).waveform(patterns, 2 / c_zf)
    ours = phy.SpaceTimePrecoder(3, h, method="zf").waveform(patterns, 2)
    assert np.allclose(ours, paper, atol=1e-3 * np.abs(paper).max())


def test_both_methods_weigh_the_soft_margin_against_the_antennas_energy():
    patterns = random_pattern(3, (2, 100))
    joint, forced = (
        energy(
            phy.SpaceTimePrecoder(3, 3 * np.eye(2), method=method, soft_margin=20).waveform(
                patterns, 1
            )
        )
        for method in ("joint", "zf")
    )
    assert forced == pytest.approx(joint, rel=0.15)


def test_it_saves_energy_at_4_by_4_with_multipath():
    def saved_db(seed):
        h, patterns = phy.rayleigh_taps(4, 4, "equal", seed), random_pattern(3, (4, 200), seed)
        zf, joint = (
            phy.SpaceTimePrecoder(3, h, method=m).waveform(patterns, 1) for m in ("zf", "joint")
        )
        return 10 * np.log10(energy(zf) / energy(joint))

    assert np.median([saved_db(seed) for seed in range(21)]) > 4


def test_a_null_in_the_band_stops_zero_forcing_only():
    h, patterns = [[[1, 0, 0, 0, 0, 0, 1]]], random_pattern(3, (1, 100))
    precoder = phy.SpaceTimePrecoder(3, h)
    assert user_margins(precoder, h, precoder.waveform(patterns, 1), patterns).min() >= 0.999
    with pytest.raises(phy.InfeasibleError, match="null"):
        phy.SpaceTimePrecoder(3, h, method="zf").waveform(patterns, 1)


@pytest.mark.parametrize(
    ("h", "cause"),
    [
        ([[1, 2j], [1, 2j]], "users 0, 1 have the same row"),
        ([[1, 1], [1, 1.002]], "too near to singular"),
        ([[1], [2]], "as many antennas"),
        ([[1, 1], [0, 0]], "user 1 has a channel of zero"),
        (np.ones((2, 2, 129)), "128 taps"),
        (np.ones((2, 2, 2, 2)), "users x antennas"),
        ([[1, np.nan], [0, 1]], "NaN"),
        (np.eye(17), "users must be"),
        (np.eye(3), "3 rows"),
    ],
)
def test_a_hopeless_channel_is_refused(h, cause):
    with pytest.raises(ValueError, match=cause):
        phy.SpaceTimePrecoder(3, h).waveform(random_pattern(3, (2, 50)), 1)


@pytest.mark.parametrize("gamma", [0, np.nan, [1, 2, 3], "2"])
def test_a_bad_margin_is_refused(gamma):
    with pytest.raises(ValueError, match="gamma"):
        phy.SpaceTimePrecoder(3, np.eye(2)).waveform(random_pattern(3, (2, 5)), gamma)


@pytest.mark.parametrize("length", [5, 28, 29, 100])
def test_the_channels_filter_against_numpy(length):
    h = phy.rayleigh(6, 5).reshape(2, 3, 5)
    x = np.random.default_rng(0).standard_normal((3, length, 2)) @ [1, 1j]
    expected = [sum(np.convolve(a, taps, "valid") for a, taps in zip(x, row)) for row in h]
    assert np.allclose(through(h, x), expected, atol=1e-5)


def test_fading_has_clarkes_correlation():
    h = phy.rayleigh(64, 64)
    motion = phy.Motion(h, doppler=1e-4)
    assert np.allclose(motion.at(0)[..., 0], h)
    for time in 1000, 3827, 6000, 10**6:
        later = motion.at(time)[..., 0]
        # Each of 4,096 products has a deviation of about 1.
        assert abs(np.mean(later * h.conj()) - j0(2e-4 * np.pi * time)) < 4 / 64
        assert abs(np.mean(np.abs(later) ** 2) - 1) < 4 / 64


@pytest.mark.parametrize("size", [16, 48, 8192])
def test_a_filter_size_that_is_not_compiled_is_refused(size):
    with pytest.raises(ValueError, match="from 32 to 4,096"):
        _kernels.MatrixFilters(np.ones((2, size, 1, 1), complex), 1.0)
