"""Cuts bursts out of a stream, for synchronisation on full-resolution samples."""

from functools import partial

import numpy as np

from ..format import frame_burst, layout
from ..format.header import Header
from ..reception import Job, Reception
from . import acquisition, scanner
from .acquisition import Search, Sighting, Tuning
from .filters import search_filter
from .frame_sync import read_frames
from .full_sync import FullSync

_MARGIN = layout.SPAN // 2 + 4  # symbols that the filter and equaliser reach
_OVERLAP = layout.TRAINING_START + 16  # symbols that a search needs to sight a burst
_MEMORY = scanner.REACH + scanner.SLICE + scanner.EARLIEST + 2 * _MARGIN
_CLOSE_ENOUGH = 0.06  # symbol rates by which the search may be off a signal


class FullReceiver:
    """The search never pauses, so a burst that was cut off cannot hide the next one.

    It is tuned to the last burst. Time that no burst fills is also scanned for one elsewhere, up
    to `width` symbol rates from `centre`, and with the spectrum either way round.
    """

    def __init__(
        self, sps: float, centre: float = 0.0, width: float = acquisition.CARRIER_RANGE
    ) -> None:
        self._sps = sps
        self._search = Search(0, Tuning(centre))
        self._ticks = 0
        self._scanner, self._slices = scanner.Scanner(sps, centre, width), 0
        self._buffer = np.zeros(1 << 16, np.complex64)
        self._first = self._end = 0  # the samples of the stream that the buffer holds
        self._sighted: list[FullSync] = []
        self._recent: list[FullSync] = []  # sighted, and not yet behind the scanner
        self._open: FullSync | None = None  # has a header, and waits for its body
        self._wanted = self._search.tuning
        #: Where the latest burst with a good header was.
        self.found: Tuning | None = None

    def stay_near(self, centre: float) -> None:
        """From now on, scans only as far from `centre` as a crystal can drift."""
        self._scanner = scanner.Scanner(self._sps, centre, acquisition.CARRIER_RANGE)

    def push(self, samples: np.ndarray) -> list[Job]:
        """Returns a job for each burst that ended. Jobs may run on any thread."""
        self._append(samples)
        now = self._end / self._sps
        self._add(self._search_tuned(), now)
        self._add(self._scan(now), now)
        return self._due(now)

    def unfinished(self) -> list[Reception]:
        return [self._open.reception()] if self._open else []

    def _search_tuned(self) -> list[Sighting]:
        fir, step = search_filter(self._sps), self._sps / acquisition.RATE
        if self._wanted != self._search.tuning:
            # From far enough back that a burst which has just begun is not lost.
            self._ticks = max(self._ticks - _OVERLAP * acquisition.RATE, 0)
            self._search = Search(self._ticks / acquisition.RATE, self._wanted)
        count = int((self._end - fir.reach) / step) - self._ticks
        if count <= 0:
            return []
        first = max(int(self._ticks * step) - fir.reach, self._first)
        samples = self._buffer[first - self._first : self._end - self._first]
        if self._wanted != Tuning():
            samples = self._wanted.mixed(samples, self._sps, first)
        filtered = fir.read(samples, [self._ticks * step - first], step, [1], count)[0]
        self._ticks += count
        return self._search.push(filtered)

    def _scan(self, now: float) -> list[Sighting]:
        behind = self._slices * scanner.SLICE - scanner.EARLIEST
        self._recent = [burst for burst in self._recent if _end_of(burst) > behind]
        slices: np.ndarray = np.arange(self._slices, int((now - scanner.REACH) / scanner.SLICE))
        self._slices += len(slices)
        for burst in self._recent if len(slices) else ():
            if burst.header is not None or not burst.header_read:
                times = slices * scanner.SLICE
                slices = slices[
                    (times < burst.start - scanner.LATEST - 8) | (times > _end_of(burst))
                ]
        if not len(slices):
            return []
        return self._scanner.scan(self._buffer[: self._end - self._first], self._first, slices)

    def _add(self, sightings: list[Sighting], now: float) -> None:
        """Takes the bursts that are new, and reads every header that is in."""
        for sighting in sightings:
            if all(abs(sighting.start - burst.start) > 2 for burst in self._recent):
                self._recent.append(FullSync(sighting, self._sps))
                self._sighted.append(self._recent[-1])
        self._sighted.sort(key=lambda burst: burst.start)
        for burst in self._sighted:
            if not burst.header_read and (end := _header_end(burst)) <= now:
                burst.read_header(*self._cut(burst.start, end))

    def _due(self, now: float) -> list[Job]:
        """Takes headers and bodies in the order in which they end, however the stream was cut."""
        jobs: list[Job] = []
        while True:
            ready = self._sighted and self._sighted[0].header_read
            header_end = _header_end(self._sighted[0]) if ready else np.inf
            body_end = _end_of(self._open) if self._open else np.inf
            if not ready and body_end > now:
                return jobs
            if self._open and body_end <= min(header_end, now):
                self._open.take(*self._cut(self._open.start, body_end))
                packet = isinstance(self._open.header, Header)
                jobs.append(partial(FullSync.read_body if packet else read_frames, self._open))
                self._open = None
                continue
            burst = self._sighted.pop(0)
            if burst.header is not None:
                if self._open:  # it was cut off
                    jobs.append(self._open.reception)
                self._open = burst
                self._stay_on(burst.tuning)
            elif self._open is None:
                jobs.append(burst.reception)

    def _stay_on(self, tuning: Tuning) -> None:
        self.found = tuning
        near = abs(tuning.frequency - self._wanted.frequency) < _CLOSE_ENOUGH
        if not near or tuning.inverted != self._wanted.inverted:
            self._wanted = tuning

    def _cut(self, start: float, end: float) -> tuple[np.ndarray, float]:
        first = max(int((start - _MARGIN) * self._sps), self._first)
        samples = self._buffer[first - self._first : int(end * self._sps) - self._first]
        return samples, first / self._sps

    def _append(self, samples: np.ndarray) -> None:
        if self._end - self._first + len(samples) > len(self._buffer):
            bursts = [*self._sighted, *([self._open] if self._open else [])]
            oldest = min([self._end / self._sps, *(burst.start for burst in bursts)])
            first = max(int((oldest - _MEMORY) * self._sps), self._first)
            kept = self._buffer[first - self._first : self._end - self._first]
            if len(self._buffer) < 2 * (len(kept) + len(samples)):
                self._buffer = np.empty(3 * (len(kept) + len(samples)), np.complex64)
            self._buffer[: len(kept)], self._first = kept, first
        self._buffer[self._end - self._first :][: len(samples)] = samples
        self._end += len(samples)


def _header_end(burst: FullSync) -> float:
    return burst.start + layout.HEADER_END + _MARGIN


def _end_of(burst: FullSync) -> float:
    """A little before the burst's last sample, so that nothing has to follow it. What is left
    out is the faint end of the filter's tail."""
    header = burst.header
    if header is None:
        return burst.start + layout.BODY_START
    end = layout.body_of(header).end if isinstance(header, Header) else frame_burst.end(header)
    return float(burst.start + end + layout.SPAN // 2 - 4)
