"""Keeps the recent samples of a stream, and detects preambles in them."""

import numpy as np

from ...phy.pulses import PULSE
from ..format import layout
from . import acquisition, scanner
from .acquisition import PreambleDetection, Search, Tuning
from .filters import search_filter

#: Symbols around a burst that the matched filter and the equaliser read.
FILTER_TAIL = PULSE.span // 2 + 4

_OVERLAP = layout.TRAINING_START + 16  # symbols that a search needs to detect a preamble
_MEMORY = scanner.LOOKAHEAD + scanner.SLICE + scanner.EARLIEST + 2 * FILTER_TAIL
_CLOSE_ENOUGH = 0.06  # the CFO that the search bears, in symbol rates


class BurstDetector:
    """`search` looks at the frequency of the last burst. `scan` looks up to `width` symbol rates
    from `centre`, with the spectrum either way round. Times are in symbols."""

    def __init__(self, sps: float, centre: float, width: float) -> None:
        self._sps = sps
        self._search, self._searched = Search(0, Tuning(centre)), 0  # counts the search's samples
        self._wanted = self._search.tuning
        self.scanner, self._slices = scanner.Scanner(sps, centre, width), 0
        self._buffer = np.zeros(1 << 16, np.complex64)
        self._first = self._end = 0  # the samples of the stream that the buffer holds

    @property
    def now(self) -> float:
        return self._end / self._sps

    @property
    def scanned(self) -> float:
        """No later scan finds a burst that began before this."""
        return self._slices * scanner.SLICE - scanner.EARLIEST

    def append(self, samples: np.ndarray, needed_from: float) -> None:
        if self._end - self._first + len(samples) > len(self._buffer):
            first = max(int((needed_from - _MEMORY) * self._sps), self._first)
            kept = self._buffer[first - self._first : self._end - self._first]
            if len(self._buffer) < 2 * (len(kept) + len(samples)):
                self._buffer = np.empty(3 * (len(kept) + len(samples)), np.complex64)
            self._buffer[: len(kept)], self._first = kept, first
        self._buffer[self._end - self._first :][: len(samples)] = samples
        self._end += len(samples)

    def excerpt(self, start: float, end: float) -> tuple[np.ndarray, float]:
        """The samples of a burst, and the time of the first."""
        first = max(int((start - FILTER_TAIL) * self._sps), self._first)
        samples = self._buffer[first - self._first : int(end * self._sps) - self._first]
        return samples, first / self._sps

    def tune(self, tuning: Tuning) -> None:
        near = abs(tuning.frequency - self._wanted.frequency) < _CLOSE_ENOUGH
        if not near or tuning.inverted != self._wanted.inverted:
            self._wanted = tuning

    def search(self) -> list[PreambleDetection]:
        fir, step = search_filter(self._sps), self._sps / acquisition.RATE
        if self._wanted != self._search.tuning:
            # From far enough back that a burst which has just begun is not lost.
            self._searched = max(self._searched - _OVERLAP * acquisition.RATE, 0)
            self._search = Search(self._searched / acquisition.RATE, self._wanted)
        count = int((self._end - fir.half_length) / step) - self._searched
        if count <= 0:
            return []
        first = max(int(self._searched * step) - fir.half_length, self._first)
        samples = self._buffer[first - self._first : self._end - self._first]
        if self._wanted != Tuning():
            samples = self._wanted.mixed(samples, self._sps, first)
        filtered = fir.read(samples, [self._searched * step - first], step, [1], count)[0]
        self._searched += count
        return self._search.push(filtered)

    def scan(self, busy: list[tuple[float, float]]) -> list[PreambleDetection]:
        """Skips the times that known bursts fill, each from its start to its end."""
        due = int((self.now - scanner.LOOKAHEAD) / scanner.SLICE)
        slices: np.ndarray = np.arange(self._slices, due)
        self._slices += len(slices)
        for start, end in busy if len(slices) else ():
            times = slices * scanner.SLICE
            slices = slices[(times < start - scanner.LATEST - 8) | (times > end)]
        if not len(slices):
            return []
        return self.scanner.scan(self._buffer[: self._end - self._first], self._first, slices)
