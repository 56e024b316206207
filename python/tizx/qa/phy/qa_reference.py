import numpy as np
import pytest
from gnuradio.tizx import phy
from gnuradio.tizx.phy.precoding.reference import CvxpyPrecoder
from support import margins, random_pattern, signs

cp = pytest.importorskip("cvxpy")


def test_the_matrices_fit_together():
    r = phy.ReferencePrecoder(3, 20, m_tx=1)
    assert r.G_tx.shape == r.G_rx.shape == (61, 183)
    assert r.U.shape == (61, 21) and r.W.shape == (183, 21)
    assert np.allclose(np.linalg.norm(r.G_tx, axis=1), 1, atol=1e-4)
    assert np.allclose(np.linalg.norm(r.G_rx, axis=1), 1, atol=1e-4)
    assert np.allclose(r.G_rx @ r.G_tx.T, r.V, atol=1e-3)


@pytest.mark.parametrize(
    ("m_rx", "words", "least"), [(3, [1, 3] * 10, 582.69), (2, [1, 7] * 5, 409.64)]
)
def test_reference_energies(m_rx, words, least):
    book = phy.Codebook(m_rx)
    r = phy.ReferencePrecoder(m_rx, len(words) * book.symbols_per_word)
    p = r.solve(book.pattern(words), 2.0, gain=4.0)
    assert (r.B(book.pattern(words), 4.0) @ p).max() <= -2 + 1e-6
    assert 10 * np.log10(4 * r.energy(p) / least) == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize("m_rx", [2, 3])
def test_the_fast_precoder_spends_the_papers_energy(m_rx):
    pattern = random_pattern(m_rx, [3, 20 // phy.Codebook(m_rx).symbols_per_word])
    r = phy.ReferencePrecoder(m_rx, 20)
    fast = np.sum(np.abs(phy.QosPrecoder(m_rx).waveform(pattern, 1)) ** 2, axis=1)
    assert np.abs(10 * np.log10(fast / r.energy(r.solve(pattern, 1)))).max() < 0.12


def test_a_lower_signalling_rate_costs_energy_or_is_infeasible():
    rail = phy.Codebook(3).pattern([1, 3] * 3)
    slow, fast = phy.ReferencePrecoder(3, 6, m_tx=1), phy.ReferencePrecoder(3, 6)
    assert slow.energy(slow.solve(rail, 1)) > fast.energy(fast.solve(rail, 1))
    with pytest.raises(phy.InfeasibleError, match="infeasible"):
        phy.ReferencePrecoder(3, 1, m_tx=1).solve(signs("+-+-"), 1)
    with pytest.raises(ValueError, match="divide"):
        phy.ReferencePrecoder(3, 4, m_tx=2)


def test_cvxpy_on_the_fir_agrees_with_the_fast_solver():
    pattern, slow = random_pattern(3, [24]), CvxpyPrecoder(3)
    waveform = slow.waveform(pattern, 2)
    assert margins(waveform, pattern, slow.rx_taps, 2).min() >= 0.999 * 2
    ratio = np.linalg.norm(phy.QosPrecoder(3).waveform(pattern, 2)) / np.linalg.norm(waveform)
    assert 0 <= 20 * np.log10(ratio) <= 0.1


def sibling_problem(m_rx):
    modulation, pattern = phy.Modulation(m_rx, span=8), random_pattern(m_rx, [6])
    receive = modulation.transmit(np.eye(len(pattern))).real.astype(float)
    return modulation, pattern, receive, np.array([pattern.real, pattern.imag])


@pytest.mark.parametrize("m_rx", [2, 3])
def test_mmddt_has_the_largest_margin_for_its_energy(m_rx):
    modulation, pattern, receive, rails = sibling_problem(m_rx)
    s, margin = cp.Variable((2, receive.shape[1])), cp.Variable()
    limits = [cp.multiply(rails, s @ receive.T) >= margin, cp.norm(s, "fro") <= 10]
    best = cp.Problem(cp.Maximize(margin), limits).solve("CLARABEL")
    waveform = phy.mmddt_waveform(modulation, pattern, 100)
    assert np.linalg.norm(waveform) == pytest.approx(10)
    ours = margins(waveform, pattern, modulation.rx_taps, modulation.step).min()
    assert -0.1 <= 20 * np.log10(ours / best) <= 1e-3


@pytest.mark.parametrize("m_rx", [2, 3])
def test_mmse_has_the_least_error_for_its_energy(m_rx):
    modulation, pattern, receive, rails = sibling_problem(m_rx)
    x, gain, sigma = cp.Variable((2, receive.shape[1])), cp.Variable(), 0.7  # x is gain * s
    error = cp.sum_squares(x @ receive.T - rails) + rails.size * cp.square(sigma * gain)
    cp.Problem(cp.Minimize(error), [cp.norm(x, "fro") <= 10 * gain]).solve("CLARABEL")
    waveform = phy.mmse_waveform(modulation, pattern, 100, sigma=sigma)
    assert np.allclose([waveform.real, waveform.imag], x.value / gain.value, atol=2e-3)
