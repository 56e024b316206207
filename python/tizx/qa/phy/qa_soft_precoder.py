import cvxpy as cp
import numpy as np
import pytest
from gnuradio.tizx import phy
from gnuradio.tizx.phy.precoding.soft import LEAK
from scipy import linalg
from support import margins, random_pattern


def cost(precoder, waveform, pattern, penalty_weight):
    missed = 1 - margins(waveform, pattern, precoder.rx_taps, precoder.modulation.step)
    return np.sum(np.abs(waveform) ** 2) + penalty_weight * np.sum(missed.clip(0) ** 2)


def optimum(precoder, pattern, penalty_weight, leak=LEAK, cap=None):
    """CVXPY's waveform, which is made of receive pulses."""
    taps, size = precoder.rx_taps.astype(float), precoder.modulation.waveform_size(len(pattern))
    received = linalg.convolution_matrix(taps, size, "valid")[:: precoder.modulation.step]
    weights, s = cp.Variable((size, 2)), cp.Variable((size + len(taps) - 1, 2))
    sent = s[len(taps) // 2 :][:size]
    limits = [s == linalg.convolution_matrix(taps, size) @ weights] if leak else []
    limits += [cp.norm(s, axis=1) <= cap] if cap else []
    missed = cp.pos(1 - cp.multiply(np.c_[pattern.real, pattern.imag], received @ sent))
    total = (
        cp.sum_squares(s) + leak * cp.sum_squares(weights) + penalty_weight * cp.sum_squares(missed)
    )
    cp.Problem(cp.Minimize(total), limits).solve(solver="CLARABEL")
    return sent.value @ [1, 1j]


@pytest.mark.parametrize(("m_rx", "penalty_weight"), [(1, 4), (2, 16), (3, 12), (3, 100)])
def test_the_soft_margin_against_cvxpy(m_rx, penalty_weight):
    precoder, pattern = (
        phy.QosPrecoder(m_rx, soft_margin=penalty_weight),
        random_pattern(m_rx, (40,)),
    )
    ours, theirs = precoder.waveform(pattern, 1), optimum(precoder, pattern, penalty_weight)
    assert np.linalg.norm(ours - theirs) < 0.01 * np.linalg.norm(theirs)
    # The small penalty_weight on the weights costs next to nothing.
    least = cost(
        precoder, optimum(precoder, pattern, penalty_weight, leak=0), pattern, penalty_weight
    )
    assert least <= cost(precoder, ours, pattern, penalty_weight) < 1.003 * least


@pytest.mark.parametrize(("m_rx", "sps"), [(2, 4), (3, 3)])
def test_the_cap_against_cvxpy(m_rx, sps):
    pattern = random_pattern(m_rx, (48 // phy.Codebook(m_rx).symbols_per_word,))
    free = phy.QosPrecoder(m_rx, sps=sps, soft_margin=16).waveform(pattern, 1)
    cap = np.linalg.norm(free) / np.sqrt(48 * sps) * 10 ** (3 / 20)
    precoder = phy.QosPrecoder(m_rx, sps=sps, soft_margin=16, peak_db=3)
    ours, theirs = precoder.waveform(pattern, 1), optimum(precoder, pattern, 16, cap=cap)
    assert np.abs(ours).max() <= 1.0001 * cap < 0.9 * np.abs(free).max()
    assert cost(precoder, ours, pattern, 16) == pytest.approx(
        cost(precoder, theirs, pattern, 16), rel=0.005
    )
    assert np.linalg.norm(ours - theirs) < 0.03 * np.linalg.norm(theirs)


def test_a_frame_of_many_windows_is_nearly_optimal():
    """The optimum is a pulse for each sample's shortfall, times q. The problem is strongly
    convex, so the squared distance from those pulses bounds the excess cost."""
    precoder, pattern = phy.QosPrecoder(3, soft_margin=12), random_pattern(3, (3000,))
    waveform = precoder.waveform(pattern, 1)
    missed = (1 - margins(waveform, pattern, precoder.rx_taps, 2)).clip(0).reshape(2, -1)
    weights = 12 * (missed[0] * pattern.real + 1j * missed[1] * pattern.imag)
    pulses = precoder.modulation.transmit(weights.astype(np.complex64))
    excess = np.linalg.norm(pulses - waveform) ** 2
    assert excess < 0.01 * cost(precoder, waveform, pattern, 12)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (dict(peak_db=4), "needs a soft_margin"),
        (dict(soft_margin=0), "soft_margin"),
        (dict(soft_margin=16, sps=48), "sps"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(ValueError, match=cause):
        phy.QosPrecoder(3, **options)
