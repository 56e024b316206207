import numpy as np
import pytest
from gnuradio import filter as gr_filter
from gnuradio.tizx import phy
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad


def from_spectrum(t, rolloff, power):
    def spectrum(f):
        return np.cos(np.pi / 2 * np.clip((f - 0.5) / rolloff + 0.5, 0, 1)) ** power

    edges = [0, (1 - rolloff) / 2, (1 + rolloff) / 2]
    return sum(
        2 * quad(spectrum, a, b, weight="cos", wvar=2 * np.pi * t)[0]
        for a, b in zip(edges, edges[1:])
    )


@given(st.floats(0.01, 1), st.floats(-8, 8))
def test_pulses_are_the_transforms_of_their_spectra(rolloff, anywhere):
    for t in anywhere, 0, 1 / (2 * rolloff), -1 / (4 * rolloff), 1 / (4 * rolloff) + 1e-12:
        assert phy.raised_cosine(t, rolloff) == pytest.approx(
            from_spectrum(t, rolloff, 2), abs=1e-7
        )
        assert phy.root_raised_cosine(t, rolloff) == pytest.approx(
            from_spectrum(t, rolloff, 1), abs=1e-7
        )


def test_the_receive_filter_is_gnu_radios_with_a_taper():
    taps = phy.Modulation().rx_taps
    stock = np.array(gr_filter.firdes.root_raised_cosine(1, 6, 1, 0.22, 193))
    assert taps @ taps == pytest.approx(1)
    assert np.abs(taps - stock / np.linalg.norm(stock)).max() < 1e-3


@given(st.integers(1, 3), st.integers(2, 4), st.integers(1, 90), st.sampled_from([4, 10, 32]))
def test_receive_and_transmit_are_convolutions(m_rx, step, n, span):
    modulation = phy.Modulation(m_rx, 0.3, step * m_rx, span)
    weights = np.random.default_rng(n).standard_normal((n, 2)) @ [1, 1j]
    impulses = np.zeros((n - 1) * step + 1, complex)
    impulses[::step] = weights
    waveform = np.convolve(impulses, modulation.rx_taps)
    assert np.allclose(modulation.transmit(weights), waveform, atol=1e-5)
    assert np.allclose(
        modulation.receive(waveform), modulation.noise_covariance(n) @ weights, atol=1e-5
    )


@pytest.mark.parametrize(
    "bad", [{"rolloff": 0}, {"rolloff": 1.1}, {"rolloff": np.nan}, {"sps": 4}, {"span": 7}]
)
def test_bad_parameters(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        phy.Modulation(3, **bad)
