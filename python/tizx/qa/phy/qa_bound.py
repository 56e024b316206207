import numpy as np
import pytest
from gnuradio.tizx import phy
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm
from support import interval

# By orthant integration: the paper's gamma, the bound there, and the gamma that meets 10^-k.
TABLES = {
    3: [
        (1.75, 0.1037, 1.768),
        (2.65, 1.116e-2, 2.688),
        (3.35, 1.153e-3, 3.390),
        (3.90, 1.392e-4, 3.980),
        (4.45, 1.256e-5, 4.499),
        (4.80, 2.331e-6, 4.967),
    ],
    2: [
        (1.90, 0.1048, 1.921),
        (2.75, 1.152e-2, 2.797),
        (3.45, 1.104e-3, 3.477),
        (4.00, 1.256e-4, 4.054),
        (4.45, 1.709e-5, 4.564),
        (4.90, 1.911e-6, 5.026),
    ],
}


@pytest.mark.parametrize("m_rx", [2, 3])
def test_reference_values(m_rx):
    for k, (printed, bound, exact) in enumerate(TABLES[m_rx], 1):
        assert phy.ser_bound(m_rx, printed) == pytest.approx(bound, rel=0.01)
        assert phy.gamma_for_ser(m_rx, 10.0**-k) == pytest.approx(exact, abs=0.002)


def test_reference_values_at_an_oversampling_factor_of_7():
    assert phy.ser_bound(7, [2.729, 3.428, 4.016]) == pytest.approx([1e-2, 1e-3, 1e-4], rel=0.02)


@pytest.mark.parametrize("gamma", [0.5, 1, 3, 7.2])
def test_independent_noise_has_a_closed_form(gamma):
    flip = norm.sf(gamma)
    assert phy.ser_bound(1, gamma) == pytest.approx(2 * flip - flip**2, rel=1e-3, abs=0)


@pytest.mark.parametrize("m_rx", [2, 3])
def test_single_flips_rule_at_small_targets(m_rx):
    book = phy.Codebook(m_rx)
    words = book.pattern(np.arange(len(book.words))[:, None])
    harmful = [
        book.detect(word * (1 - 2 * np.eye(len(word))))[:, 0] != index
        for index, word in enumerate(words)
    ]
    expected = np.sum(harmful) / len(words) * norm.sf(7.2)
    # At roll-off 1 the noise is so little correlated that double flips vanish.
    assert phy.ser_bound(m_rx, 7.2, 1.0) == pytest.approx(expected, rel=0.01, abs=0)


@pytest.mark.parametrize(
    ("m_rx", "rolloff"), [(3, 0.22), (2, 0.22), (3, 0.05), (2, 1.0), (4, 0.22), (8, 0.22)]
)
def test_monte_carlo_at_the_largest_target(m_rx, rolloff):
    book, rng, trials = phy.Codebook(m_rx), np.random.default_rng(1), 1_000_000
    sent = rng.integers(0, len(book.words), (trials, 1))
    index = np.arange(book.samples_per_word + 1)
    covariance = phy.raised_cosine((index[:, None] - index) / m_rx, rolloff)
    noise = rng.multivariate_normal(0 * index, covariance, trials)
    received = phy.gamma_for_ser(m_rx, 0.3, rolloff) * book.pattern(sent) + noise
    low, high = interval(np.sum((book.detect(received) != sent) | (received[:, :1] < 0)), trials)
    assert low < 0.3 * 1.01 and high > 0.3 * 0.99


@given(st.integers(1, 4), st.floats(-12, -0.52))
def test_gamma_for_ser_is_the_inverse(m_rx, exponent):
    gamma = phy.gamma_for_ser(m_rx, 10**exponent)
    assert phy.ser_bound(m_rx, gamma) == pytest.approx(10**exponent, rel=2e-3, abs=0)


def test_ber_is_ser_over_the_bits_in_a_word():
    assert phy.ber_bound(3, 3.35) == pytest.approx(1.153e-3 / 2, rel=0.01)
    assert phy.gamma_for_ber(2, 1e-3 / 3) == pytest.approx(3.477, abs=0.002)


@pytest.mark.parametrize("ser", [0, -1, 0.9, np.nan, "1e-3"])
def test_bad_target(ser):
    with pytest.raises(ValueError, match="target SER"):
        phy.gamma_for_ser(3, ser)
