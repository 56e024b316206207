"""Channel matrices, zero forcing, and the energy and SNR that follow from them."""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..pulses import PULSE

MAX_ANTENNAS = 64
_MAX_CONDITION = 1e5  # beyond this, float32 streams no longer keep the users apart


def zero_forcing(h: ArrayLike) -> tuple[np.ndarray, float | np.ndarray]:
    """(P_sp, c_zf) for a users x antennas channel `h`, or a stack of them.

        P_sp = c_zf H^H (H H^H)^-1,   c_zf = sqrt(N_u / trace((H H^H)^-1))

    >>> p_sp, c_zf = zero_forcing([[2, 0], [0, 2]])
    >>> c_zf
    2.0
    """
    h = channel_matrix(h)
    users, antennas = h.shape[-2:]
    if users > antennas:
        raise ValueError(
            f"zero forcing needs at least as many antennas as users, not {users} users "
            f"on {antennas} (H is users x antennas)"
        )
    values = np.linalg.svd(h, compute_uv=False)
    if (values[..., -1] * _MAX_CONDITION <= values[..., 0]).any():
        raise ValueError(
            "H is singular: one user's channel is zero, or (nearly) a combination of the others'"
        )
    c_zf = np.sqrt(users / np.sum(values**-2, axis=-1))
    return c_zf[..., None, None] * rzf_matrix(h), c_zf if c_zf.ndim else float(c_zf)


def rzf_matrix(h: np.ndarray, ridge: float | np.ndarray = 0.0) -> np.ndarray:
    """Regularised zero forcing, H^H (H H^H + ridge I)^-1, for a stack of users x antennas."""
    gram = h @ h.conj().swapaxes(-1, -2) + ridge * np.eye(h.shape[-2])
    return np.linalg.solve(gram, h).conj().swapaxes(-1, -2)


def channel_matrix(h: ArrayLike) -> np.ndarray:
    """`h` as a complex matrix, if it is finite and within the size limit. A vector is one user."""
    try:
        matrix = np.atleast_2d(np.asarray(h, complex))
    except (TypeError, ValueError):
        raise ValueError("H must be a matrix of numbers, with one row for each user") from None
    if not all(1 <= size <= MAX_ANTENNAS for size in matrix.shape[-2:]):
        raise ValueError(f"H must have 1 to {MAX_ANTENNAS} rows and columns, not {matrix.shape}")
    if not np.isfinite(matrix).all():
        raise ValueError("H holds NaN or infinity")
    if not (np.abs(matrix).max(initial=0) == 0 or 1e-15 < np.abs(matrix).max() < 1e15):
        raise ValueError(
            "H is too large or too small for float32: scale it to within 1e-15 to 1e15"
        )
    return matrix


def rayleigh(users: int, antennas: int, rng: int | np.random.Generator = 0) -> np.ndarray:
    """Flat fading: H, users x antennas, with i.i.d. CN(0, 1) entries. `rng` may be a seed."""
    shape = (
        checks.integer("users", users, 1, MAX_ANTENNAS),
        checks.integer("antennas", antennas, 1, MAX_ANTENNAS),
    )
    rng = rng if isinstance(rng, np.random.Generator) else np.random.default_rng(checks.seed(rng))
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def white_noise(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Complex64 Gaussian noise with variance 1 on each rail."""
    return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]


def transmit_energy(p_sp: ArrayLike, waveforms: ArrayLike) -> float | np.ndarray:
    """E_Tx = sum of |P_sp s|^2 over antennas and samples, for `p_sp` of shape (antennas, users)
    and `waveforms` s of shape (..., users, samples).
    """
    return np.sum(np.abs(np.asarray(p_sp) @ np.asarray(waveforms)) ** 2, axis=(-2, -1))


def required_snr(
    energy: float | np.ndarray,
    n_symbols: float,
    m_tx: int,
    *,
    rolloff: float = PULSE.rolloff,
    sigma: float = 1.0,
) -> float | np.ndarray:
    """SNR_Req = E_Tx / (N_q N_0 (1 + rolloff)), as a ratio, for one frame's `energy`.

    N_q is `m_tx * n_symbols + 1`, and N_0 is `sigma` squared.
    """
    return energy / ((m_tx * n_symbols + 1) * checks.positive("sigma", sigma) ** 2 * (1 + rolloff))
