"""Looking for bursts away from where the receiver is tuned.

The search only works near its own frequency, and is too dear to run at every one. So each slice
of time gets a spectrum, and the search runs only where that has a plateau as wide as our signal.
"""

import numpy as np
from scipy import fft

from . import acquisition
from .acquisition import Search, Sighting, Tuning
from .filters import search_filter

SLICE = 128  # symbols; a preamble covers at least one slice whole
LOOK_BACK = SLICE + 16

_CELL = 0.2  # symbol rates between the frequencies that are tried
_GUARD = 4  # cells from the middle of a signal to where it has ended
_CONTRAST = 2.2  # of the plateau over the lower of its two sides
_MOST = 9  # frequencies in a slice, which bounds the time that a crowded band costs


class Scanner:
    """Covers `width` symbol rates on each side of `centre`, as far as the sample rate allows."""

    def __init__(self, sps: float, centre: float, width: float) -> None:
        self._sps = sps
        self._size = fft.next_fast_len(int(SLICE * sps * 0.94))
        self._window = np.hanning(self._size).astype(np.float32)
        count = int(min(width, sps / 2) / _CELL + 0.501)
        cells = centre + _CELL * np.arange(-count - _GUARD, count + _GUARD + 1)
        self._frequencies = cells[_GUARD:-_GUARD]
        bins = self._size / sps  # in a symbol rate
        self._bins = np.rint(
            cells[:, None] * bins + np.arange(int(_CELL * bins)) - _CELL * bins / 2
        )
        self._bins = self._bins.astype(int) % self._size

    def scan(self, samples: np.ndarray, first: int, slices: np.ndarray) -> list[Sighting]:
        """The bursts that begin in `slices`, or just before one. `samples` start at sample
        `first` of the stream, and reach LOOK_BACK symbols further back than the slices."""
        starts = (slices * SLICE * self._sps).astype(int) - first
        rows = np.lib.stride_tricks.sliding_window_view(samples, self._size)[starts] * self._window
        spectra = fft.fft(rows, overwrite_x=True)
        dc = spectra[:, 0] / self._window.sum()
        chosen, power = self._plateaus(spectra)
        found: list[tuple[Sighting, float]] = []
        for cell in np.flatnonzero(chosen.any(axis=0)):
            hits = np.flatnonzero(chosen[:, cell])
            for run in np.split(hits, np.flatnonzero(np.diff(slices[hits]) > 2) + 1):
                times = slices[run[0]] * SLICE - LOOK_BACK, (slices[run[-1]] + 1) * SLICE
                tuning = Tuning(float(self._frequencies[cell]), False, complex(dc[run].mean()))
                level = power[run, cell].max()
                found += [(seen, level) for seen in self._search(samples, first, *times, tuning)]
        return _best_first(found)

    def _plateaus(self, spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each slice, which frequencies are worth a search, and the power at each."""
        rails = spectra.take(self._bins, axis=1).view(np.float32)
        power = np.einsum("ijk,ijk->ij", rails, rails, dtype=float)

        def shifted(cells: int) -> np.ndarray:
            return power[:, _GUARD + cells : power.shape[1] - _GUARD + cells]

        # Minima, so that a tone can neither make a plateau nor hide one.
        plateau = np.minimum(np.minimum(shifted(-1), shifted(0)), shifted(1))
        contrast = plateau / (np.minimum(shifted(-_GUARD), shifted(_GUARD)) + 1e-300)
        # Without noise, any skirt stands far above the next. Then the strongest are the likeliest.
        rank = np.minimum(contrast, 10) + plateau / (plateau.max(axis=1, keepdims=True) + 1e-300)
        least = np.sort(rank, axis=1)[:, -min(_MOST, rank.shape[1]), None]
        return (contrast > _CONTRAST) & (rank >= least), plateau

    def _search(
        self, samples: np.ndarray, first: int, start: float, end: float, tuning: Tuning
    ) -> list[Sighting]:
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


def _best_first(found: list[tuple[Sighting, float]]) -> list[Sighting]:
    """A burst is seen from several frequencies, and perhaps in a radio's faint mirror image."""

    def merit(entry: tuple[Sighting, float]) -> tuple[bool, float]:
        sighting, level = entry
        rivals = (other for seen, other in found if abs(seen.start - sighting.start) < 2)
        return level > max(rivals) / 10, sighting.score

    return [sighting for sighting, _ in sorted(found, key=merit, reverse=True)]
