"""Multipath channels: users x antennas x taps, at the waveform's sample rate."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from . import checks
from .precoding.spatial import channel_matrix, rayleigh
from .pulses import PULSE

MAX_TAPS = 128

#: Each path's delay in symbols, and its mean power in dB.
PROFILES: dict[str, dict[float, float]] = {
    "flat": {0: 0},
    "short": {0: 0, 0.5: -10},
    "room": {0: 0, 1: -8, 3: -18},
    "equal": {0: 0, 5 / 6: 0, 10 / 6: 0, 15 / 6: 0},
}


def channel_taps(h: ArrayLike) -> np.ndarray:
    """`h` with three axes, if it is finite and within the size limits. A matrix has one tap."""
    try:
        values = np.asarray(h, complex)
    except (TypeError, ValueError):
        raise ValueError("H must be an array of numbers, with one row for each user") from None
    if values.ndim < 3:
        return channel_matrix(values)[..., None]
    if values.ndim > 3 or not 1 <= values.shape[2] <= MAX_TAPS:
        raise ValueError(
            f"H must be users x antennas, or that x 1 to {MAX_TAPS} taps, not {values.shape}"
        )
    if 0 in values.shape:
        raise ValueError(f"H is empty: its shape is {values.shape}")
    channel_matrix(np.abs(values).max(axis=2))
    return values


def matrix_or_taps(h: ArrayLike) -> np.ndarray:
    """Like `channel_taps`, but a matrix stays one."""
    taps = channel_taps(h)
    return taps if np.ndim(h) == 3 else taps[..., 0]


def rayleigh_taps(
    users: int,
    antennas: int,
    profile: str,
    rng: int | np.random.Generator = 0,
    sps: int = PULSE.sps,
) -> np.ndarray:
    """A multipath channel, users x antennas x taps, at `sps` samples per symbol.

    Each entry has independent Rayleigh paths, with a mean power of 1 in all. `profile` names their
    power delay profile: "flat", "short", "room" or "equal". `rng` may be a seed.

    >>> rayleigh_taps(2, 4, "room").shape
    (2, 4, 19)
    """
    paths = PROFILES[checked_profile(profile)]
    rng = rng if isinstance(rng, np.random.Generator) else np.random.default_rng(checks.seed(rng))
    total = sum(10 ** (db / 10) for db in paths.values())
    h = np.zeros((*rayleigh(users, antennas).shape, round(max(paths) * sps) + 1), complex)
    for delay, db in paths.items():
        h[..., round(delay * sps)] += rayleigh(users, antennas, rng) * np.sqrt(
            10 ** (db / 10) / total
        )
    return h


def checked_profile(name: str) -> str:
    if name not in PROFILES:
        raise ValueError(f"the delay profile must be one of {', '.join(PROFILES)}, not {name!r}")
    return name


def through(h: np.ndarray, x: np.ndarray) -> np.ndarray:
    """What each user gets of the antennas' rows `x`: the sum of `np.convolve(x, h, "valid")`."""
    return np.asarray(_kernels.MatrixFir(h).apply(x))


def response(h: np.ndarray, size: int, shift: float = 0) -> np.ndarray:
    """The matrix at each of the frequencies (k + `shift`) / `size`, on the first axis."""
    turned = h * np.exp(-2j * np.pi * shift / size * np.arange(h.shape[-1]))
    return by_frequency(np.fft.fft(turned, size))


def by_frequency(h: np.ndarray) -> np.ndarray:
    """Moves the last axis to the front. It copies, since the complex dot product of Debian 12's
    OpenBLAS reads beyond the end of a strided vector, and may crash."""
    return np.ascontiguousarray(np.moveaxis(h, -1, 0))
