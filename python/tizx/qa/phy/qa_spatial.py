import numpy as np
import pytest
from gnuradio.tizx import phy
from hypothesis import given
from hypothesis import strategies as st


@given(st.integers(1, 8), st.integers(0, 56), st.integers(0, 1000))
def test_zero_forcing_is_the_papers_formula(users, spare, seed):
    h = phy.rayleigh(users, users + spare, seed)
    p_sp, c_zf = phy.zero_forcing(h)
    gram = np.linalg.inv(h @ h.conj().T)
    assert c_zf == pytest.approx(np.sqrt(users / gram.trace().real))
    assert np.allclose(p_sp, c_zf * h.conj().T @ gram)
    assert np.allclose(h @ p_sp, c_zf * np.eye(users))


def test_energy_and_required_snr():
    p_sp, c_zf = phy.zero_forcing([[3, 4j]])
    assert c_zf == pytest.approx(5)
    assert phy.transmit_energy(p_sp, [[1, 2j, 2]]) == pytest.approx(9)
    assert phy.required_snr(122, 3, 3, sigma=2) == pytest.approx(122 / (10 * 4 * 1.22))


@pytest.mark.parametrize(
    ("h", "cause"),
    [
        ([[1, 2], [2, 4]], "singular"),
        ([[0, 0]], "singular"),
        ([[1], [2]], "as many antennas as users"),
        ([[1, np.nan]], "NaN"),
        ([[1, 2], [3]], "matrix of numbers"),
        (np.ones((1, 65)), "1 to 64"),
        ([], "1 to 64"),
    ],
)
def test_bad_channels(h, cause):
    with pytest.raises(ValueError, match=cause):
        phy.zero_forcing(h)
