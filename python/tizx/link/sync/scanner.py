"""Looking for bursts away from where the receiver is tuned.

The search only works near its own frequency, and is too dear to run at every one. But a burst
always begins after a silence. So each short slice of time gets a spectrum, and the search runs only
where a band as wide as our signal has just filled. A steady neighbour costs nothing.
"""

from functools import reduce

import numpy as np
from scipy import fft

from ... import _kernels
from . import acquisition
from .acquisition import PreambleDetection, Search, Tuning
from .filters import search_filter

SLICE = 32  # symbols; the usual gap between two bursts holds one whole
_AFTER = 4  # slices that show whether a band has filled
#: Symbols before and after a slice's start, in which a burst that it stands for may begin.
EARLIEST, LATEST = SLICE + 24, _AFTER * SLICE
#: Symbols after a slice's start that a scan reads.
LOOKAHEAD = LATEST + 80

_CELL = 0.2  # symbol rates between the frequencies that are tried
_SIDE = 2  # cells on each side of a signal's middle one
_RISE = 4  # in power
_MOST = 7  # frequencies in a slice; without noise, a burst's faintest skirts rise too


class Scanner:
    """Covers `width` symbol rates on each side of `centre`, as far as the sample rate allows."""

    def __init__(self, sps: float, centre: float, width: float) -> None:
        self._sps = sps
        self._size = fft.next_fast_len(int(SLICE * sps * 0.94))
        self._window = np.hanning(self._size).astype(np.float32)
        count = int(min(width, sps / 2) / _CELL + 0.501)
        cells = centre + _CELL * np.arange(-count - _SIDE, count + _SIDE + 1)
        self._frequencies = cells[_SIDE:-_SIDE]
        bins = self._size / sps  # in a symbol rate
        self._width = int(_CELL * bins)
        self._firsts = np.rint((cells - _CELL / 2) * bins).astype(int) % self._size

    def scan(self, samples: np.ndarray, first: int, slices: np.ndarray) -> list[PreambleDetection]:
        """The bursts that begin about `slices`. `samples` start at sample `first` of the stream."""
        needed = np.unique(slices[:, None] + np.arange(-1, _AFTER))
        starts = (needed * SLICE * self._sps).astype(int) - first
        spectra = fft.fft(_kernels.windowed_rows(samples, starts, self._window), overwrite_x=True)
        row_of = needed.searchsorted(slices)
        level = _risen(_kernels.cell_powers(spectra, self._firsts, self._width), row_of)
        if level is None:
            return []

        found: list[tuple[PreambleDetection, float]] = []
        for cell in np.flatnonzero(level.any(axis=0)):
            hits = np.flatnonzero(level[:, cell])
            for run in np.split(hits, np.flatnonzero(np.diff(slices[hits]) > _AFTER) + 1):
                times = slices[run[0]] * SLICE - EARLIEST, slices[run[-1]] * SLICE + LOOKAHEAD
                # The slice before the rise shows the DC best.
                dc = spectra[row_of[run[0]] - 1, 0] / self._window.sum()
                tuning = Tuning(float(self._frequencies[cell]), False, complex(dc))
                detections = self._search(samples, first, *times, tuning)
                found += [
                    (preamble_detection, level[run, cell].max())
                    for preamble_detection in detections
                ]
        return _best_first(found)

    def _search(
        self, samples: np.ndarray, first: int, start: float, end: float, tuning: Tuning
    ) -> list[PreambleDetection]:
        sps, rate = self._sps, acquisition.RATE
        low = max(int(start * sps) - first, 0)
        mixed = tuning.mixed(samples[low : int(end * sps) - first], sps)
        filtered = search_filter(sps).read(
            mixed, [0], sps / rate, [1], int(len(mixed) / sps * rate)
        )
        mirror = Tuning(-tuning.frequency, True, tuning.dc)
        origin = (first + low) / sps
        return Search(origin, tuning).push(filtered[0]) + Search(origin, mirror).push(
            filtered[0].conj()
        )


def _risen(power: np.ndarray, rows: np.ndarray) -> np.ndarray | None:
    """For each of `rows` and each frequency, the power to which the band has risen, or 0. None if
    it has nowhere."""
    count = power.shape[1] - 2 * _SIDE
    later = reduce(np.add, (power[rows + step] for step in range(_AFTER)))
    before = _RISE * _AFTER * power[rows - 1]
    # A minimum and a majority, so that a tone can neither make a rise nor hide one.
    level = reduce(np.minimum, (later[:, _SIDE + k :][:, :count] for k in (-1, 0, 1)))
    votes = np.zeros(level.shape, np.uint8)
    for k in range(2 * _SIDE + 1):
        own = later[:, k : k + count]  # on a neighbour's skirt that is far below the level
        votes += (before[:, k : k + count] < np.minimum(own, level)) & (own > level / 2)
    if votes.max() <= _SIDE:
        return None
    level[votes <= _SIDE] = 0
    if count > _MOST:
        level[level < np.partition(level, -_MOST, axis=1)[:, -_MOST, None]] = 0
    return level


def _best_first(found: list[tuple[PreambleDetection, float]]) -> list[PreambleDetection]:
    """A burst is seen from several frequencies, and perhaps in a radio's faint mirror image."""

    def merit(entry: tuple[PreambleDetection, float]) -> tuple[bool, float]:
        preamble_detection, level = entry
        rivals = (other for seen, other in found if abs(seen.start - preamble_detection.start) < 2)
        return level > max(rivals) / 10, preamble_detection.score

    return [preamble_detection for preamble_detection, _ in sorted(found, key=merit, reverse=True)]
