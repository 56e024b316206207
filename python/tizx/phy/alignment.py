"""Whether received frames lie where their pattern says, and if not, how far off they are."""

from typing import NamedTuple

import numpy as np

from .modulation import Modulation

SAMPLES = 512  # of a pattern, which are enough for a verdict


class Misalignment(NamedTuple):
    """Both are None if the frames resemble their pattern at no delay."""

    delay: int | None  # in samples of the waveform
    degrees: float | None


class AlignmentCheck:
    """Compares signs with the pattern at every delay that the filter's length allows."""

    def __init__(self, modulation: Modulation) -> None:
        self._modulation = modulation
        self._half_length = len(modulation.rx_taps) - 1
        self._received: list[np.ndarray] = []  # delays x samples
        self._patterns: list[np.ndarray] = []  # candidates x samples

    def add(self, waveform: np.ndarray, patterns: np.ndarray) -> Misalignment | None:
        """Takes a frame, and a row for each pattern that it may start with, one for each user.
        Gives a verdict once it has seen enough, if something is wrong."""
        step, count = self._modulation.step, patterns.shape[1]
        size = self._modulation.waveform_size(count) + 2 * self._half_length
        padded = np.pad(
            waveform[:size], (self._half_length, max(size - self._half_length - len(waveform), 0))
        )
        filtered = self._modulation.filter(padded)
        self._received.append(
            filtered[np.arange(2 * self._half_length + 1)[:, None] + step * np.arange(count)]
        )
        self._patterns.append(patterns)
        if sum(part.shape[1] for part in self._patterns) < SAMPLES:
            return None
        received, candidates = np.hstack(self._received), np.hstack(self._patterns)
        self._received, self._patterns = [], []
        return self._verdict(received, candidates)

    def _verdict(self, received: np.ndarray, candidates: np.ndarray) -> Misalignment | None:
        matches = received @ candidates.conj().T
        user = np.abs(matches).max(axis=0).argmax()
        angles = np.angle(matches[:, user])
        as_it_is = _wrong(received[self._half_length], candidates).min()
        mended = _wrong(received * np.exp(-1j * angles)[:, None], candidates[user])
        best, signs = int(mended.argmin()), 2 * received.shape[1]
        # Noise changes a count by about its square root.
        if as_it_is - mended[best] > 5 * np.sqrt(as_it_is + mended[best]) and (
            mended[best] < 0.25 * signs
        ):
            return Misalignment(best - self._half_length, float(np.degrees(angles[best])))
        return Misalignment(None, None) if as_it_is > 0.35 * signs else None


def _wrong(received: np.ndarray, pattern: np.ndarray) -> np.ndarray:
    rails = (received.real * pattern.real <= 0), (received.imag * pattern.imag <= 0)
    return np.asarray(rails[0].sum(axis=-1) + rails[1].sum(axis=-1))
