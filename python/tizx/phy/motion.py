"""A channel that moves: each tap fades, and the antennas' oscillators drift apart."""

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .multipath import channel_taps, through
from .precoding.spatial import white_noise

MAX_RATE = 1e-3  # cycles per sample

_SCATTERERS = 16
_KNOT_CYCLES = 0.01  # between two exact values; the straight line between them is within -66 dB
_MAX_KNOT_SPACING = 4096


class Motion:
    """The taps `h` from time 0 on, which counts samples.

    Args:
        doppler: the largest Doppler shift, in cycles per sample. Each tap is then Clarke's sum of
            scatterers, which starts at `h` and keeps the mean power of its user and delay.
        drift: cycles per sample by which each antenna turns against the one before it.
    """

    def __init__(
        self,
        h: ArrayLike,
        doppler: float = 0.0,
        drift: float = 0.0,
        rng: int | np.random.Generator = 0,
    ) -> None:
        h, rng = channel_taps(h), np.random.default_rng(rng)
        self.taps = h.shape[2]
        doppler = checks.real("doppler", doppler, 0, MAX_RATE)
        drift = checks.real("drift", drift, -MAX_RATE, MAX_RATE)
        self._shape = h.shape
        self._paths = np.nonzero(np.broadcast_to(h.any(axis=1, keepdims=True), h.shape))
        count, start = _SCATTERERS if doppler else 1, h[self._paths]
        size = np.broadcast_to(np.sqrt(np.mean(np.abs(h) ** 2, axis=1, keepdims=True)), h.shape)
        drawn = white_noise((count, len(start)), rng) * size[self._paths] / np.sqrt(2 * count)
        self._amplitudes = drawn + (start - drawn.sum(axis=0)) / count
        angles = np.pi * (np.arange(count)[:, None] + rng.random(drawn.shape)) / count
        self._shifts = doppler * np.cos(angles) + drift * self._paths[1]
        fastest = max(np.abs(self._shifts).max(initial=0), _KNOT_CYCLES / _MAX_KNOT_SPACING)
        self._spacing = max(int(_KNOT_CYCLES / fastest), 1)

    def at(self, time: float) -> np.ndarray:
        """H, users x antennas x taps, `time` samples after the start."""
        h = np.zeros(self._shape, complex)
        h[self._paths] = (self._amplitudes * np.exp(2j * np.pi * self._shifts * time)).sum(axis=0)
        return h

    def through(self, x: np.ndarray, time: int) -> np.ndarray:
        """Users x (n - taps + 1), for antennas x n samples `x`: the sum of "valid" convolutions
        with the moving taps. The first result is at `time`.
        """
        memory, spacing = self._shape[2] - 1, self._spacing
        end, pieces = time + x.shape[1] - memory, []
        after = self.at(time - time % spacing)
        for knot in range(time - time % spacing, end, spacing):
            before, after = after, self.at(knot + spacing)
            times = np.arange(max(knot, time), min(knot + spacing, end))
            piece = x[:, times[0] - time : times[-1] - time + memory + 1]
            level, slope = np.split(through(np.concatenate([before, after - before]), piece), 2)
            pieces.append(level + slope * ((times - knot) / spacing).astype(np.float32))
        return np.concatenate(pieces, axis=1)
