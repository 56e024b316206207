"""Cuts bursts out of a stream, for synchronisation on full-resolution samples."""

from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np

from ..format import frame_burst, layout
from ..format.header import Header
from ..reception import Reception
from . import acquisition
from .filters import search_filter
from .frame_sync import read_frames
from .full_sync import FullSync

Job = Callable[[], Reception]

_MARGIN = layout.SPAN // 2 + 4  # symbols that the filter and equaliser reach
_MEMORY = layout.TRAINING_START + 2 * _MARGIN


class FullReceiver:
    """The search never pauses, so a burst that was cut off cannot hide the next one."""

    def __init__(self, sps: float) -> None:
        self._sps = sps
        self._search = acquisition.Search()
        self._ticks = 0
        self._buffer = np.zeros(1 << 16, np.complex64)
        self._first = self._end = 0  # the samples of the stream that the buffer holds
        self._sighted: deque[FullSync] = deque()
        self._open: FullSync | None = None  # has a header, and waits for its body

    def push(self, samples: np.ndarray) -> list[Job]:
        """Returns a job for each burst that ended. Jobs may run on any thread."""
        self._append(samples)
        fir, step = search_filter(self._sps), self._sps / acquisition.RATE
        ticks = max(self._ticks, int((self._end - fir.reach) / step))
        times = np.arange(self._ticks, ticks, dtype=float) * step - self._first
        filtered = fir.at(self._buffer[: self._end - self._first], times)
        self._ticks = ticks
        self._sighted += [FullSync(sighting, self._sps) for sighting in self._search.push(filtered)]
        return self._due(self._end / self._sps)

    def unfinished(self) -> list[Reception]:
        return [self._open.reception()] if self._open else []

    def _due(self, now: float) -> list[Job]:
        """Reads headers and bodies in the order in which they end, however the stream was cut."""
        jobs: list[Job] = []
        while True:
            header_end = (
                self._sighted[0].start + layout.HEADER_END + _MARGIN if self._sighted else np.inf
            )
            body_end = _end_of(self._open) if self._open else np.inf
            if min(header_end, body_end) > now:
                return jobs
            if self._open and body_end <= header_end:
                self._open.take(*self._cut(self._open.start, body_end))
                packet = isinstance(self._open.header, Header)
                jobs.append(partial(FullSync.read_body if packet else read_frames, self._open))
                self._open = None
                continue
            burst = self._sighted.popleft()
            burst.take(*self._cut(burst.start, header_end))
            burst.read_header()
            if burst.header is not None:
                if self._open:  # it was cut off
                    jobs.append(self._open.reception)
                self._open = burst
            elif self._open is None:
                jobs.append(burst.reception)

    def _cut(self, start: float, end: float) -> tuple[np.ndarray, float]:
        first = max(int((start - _MARGIN) * self._sps), 0)
        return self._buffer[
            first - self._first : int(end * self._sps) - self._first
        ], first / self._sps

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


def _end_of(burst: FullSync) -> float:
    """A little before the burst's last sample, so that nothing has to follow it. What is left
    out is the faint end of the filter's tail."""
    header = burst.header
    assert header is not None
    end = layout.body_of(header).end if isinstance(header, Header) else frame_burst.end(header)
    return float(burst.start + end + layout.SPAN // 2 - 4)
