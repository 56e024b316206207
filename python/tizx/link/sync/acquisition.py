"""Finding a burst in signs taken three times a symbol. Both kinds of receiver start here."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ... import _kernels
from ...phy import quantise
from ..format import layout

RATE = 3
# A clean burst scores about 0.7 and 0.9. Noise passes the first once in 300,000 samples, and
# then has a chance near 1e-9 of passing the second.
_TURN_THRESHOLD, _COHERENT_THRESHOLD = 0.45, 0.62

_WAVEFORM = layout.between(layout.ACQUISITION, RATE)[: RATE * (layout.TRAINING_START - 1) + 1]
_TEMPLATE = (_WAVEFORM.conj() / np.abs(_WAVEFORM).sum() / np.sqrt(2)).astype(np.complex64)
_EARLY, _LATE = 2, 4  # samples around the first detection at which the peak may lie
_CENTRE = len(_WAVEFORM) // 2
_FREQUENCIES = 2 * np.pi * np.linspace(-0.12, 0.12, 61)  # radians a symbol
_TONES = np.exp(-1j * np.outer(np.arange(len(_WAVEFORM)) - _CENTRE, _FREQUENCIES) / RATE)
_MATCHED = (_TEMPLATE[:, None] * _TONES).astype(np.complex64)


class Sighting(NamedTuple):
    """A first estimate of a burst's carrier and clock, in symbols of the receiver's clock."""

    start: float  # the time of position 0
    frequency: float  # radians a symbol
    phase: float  # at position CENTRE


CENTRE = _CENTRE / RATE


class Search:
    """A cheap detector that ignores the carrier, and then a correlation over frequencies."""

    def __init__(self, start: float = 0.0) -> None:
        """`start` is the time of the first sign."""
        self._detector = _kernels.PreambleSearch(layout.ACQUISITION_QUADRANTS, _TURN_THRESHOLD)
        self._start = start
        self._size = len(_WAVEFORM) + _EARLY + _LATE
        self._recent = np.zeros(self._size, np.complex64)
        self._count = 0
        self._suspects: list[int] = []

    def push(self, signs: np.ndarray) -> list[Sighting]:
        """Amplitudes may be given too, and are ignored."""
        self._suspects += self._detector.push(signs)
        self._count += len(signs)
        recent = np.concatenate([self._recent, signs])
        self._recent = recent[-self._size :]
        found = []
        while self._suspects and self._suspects[0] + _LATE < self._count:
            end = self._suspects.pop(0) + _LATE + 1
            window = recent[: len(recent) - (self._count - end)][-self._size :]
            if sighting := _examine(window, self._start + (end - self._size) / RATE):
                found.append(sighting)
        return found


def _examine(signs: np.ndarray, start: float) -> Sighting | None:
    scores = np.ascontiguousarray(sliding_window_view(quantise(signs), len(_WAVEFORM))) @ _MATCHED
    sizes = np.abs(scores)
    lag, tone = divmod(int(sizes.argmax()), sizes.shape[1])
    inside = 0 < lag < sizes.shape[0] - 1 and 0 < tone < sizes.shape[1] - 1
    if not inside or sizes[lag, tone] < _COHERENT_THRESHOLD:
        return None
    delay = (lag + _peak(*sizes[lag - 1 : lag + 2, tone])) / RATE
    step = _FREQUENCIES[1] - _FREQUENCIES[0]
    frequency = _FREQUENCIES[tone] + step * _peak(*sizes[lag, tone - 1 : tone + 2])
    phase = np.angle(scores[lag, tone]) + frequency * (delay - lag / RATE)
    return Sighting(start + delay, float(frequency), float(phase))


def _peak(before: float, top: float, after: float) -> float:
    """Where a parabola through three values peaks, relative to the middle one."""
    return float((after - before) / (2 * (2 * top - before - after) + 1e-12))
