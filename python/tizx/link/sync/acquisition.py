"""Finding a burst in signs taken three times a symbol. Both kinds of receiver start here.

The search itself is in burst_search.h.
"""

from typing import Any, NamedTuple

import numpy as np

from ... import _kernels
from ..format import layout

RATE = 3
#: How far from where it is tuned a receiver looks for the carrier, in symbol rates. At the
#: default symbol rate that is 55 ppm of 2.45 GHz, and the search reaches a little beyond.
CARRIER_RANGE = 0.8

_WAVEFORM = layout.between(layout.ACQUISITION, RATE)[: RATE * (layout.TRAINING_START - 1) + 1]
KNOWN = _kernels.Acquisition(layout.ACQUISITION_QUADRANTS, _WAVEFORM.tolist())


class Tuning(NamedTuple):
    """Where a signal lies in the samples."""

    frequency: float = 0.0  # in cycles per symbol, once the spectrum is the right way round
    inverted: bool = False  # the spectrum is mirrored, as when I and Q are swapped
    dc: complex = 0j  # of the samples as they come

    def mixed(self, samples: np.ndarray, sps: float, first: int = 0) -> np.ndarray:
        """`samples` with the signal at 0 Hz. `first` counts the samples before them."""
        step = 2 * np.pi * self.frequency / sps
        return _kernels.mix_down(samples, step * first, step, self.dc, self.inverted)


class PreambleDetection(NamedTuple):
    """A first estimate of a burst's clock and carrier."""

    start: float  # the time of position 0, in symbols of the receiver's clock
    tuning: Tuning
    score: float


class Search:
    """Takes filtered samples at `RATE`, from time `start` on, mixed as `tuning` says."""

    def __init__(self, start: float, tuning: Tuning) -> None:
        self._kernel: Any = _kernels.BurstSearch(KNOWN)
        self._start, self.tuning = start, tuning

    def push(self, filtered: np.ndarray) -> list[PreambleDetection]:
        tuning = self.tuning
        return [
            PreambleDetection(
                self._start + found.start,
                tuning._replace(frequency=tuning.frequency + found.frequency / (2 * np.pi)),
                found.score,
            )
            for found in self._kernel.push(filtered)
        ]
