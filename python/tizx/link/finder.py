"""A receiver for a capture, in which the signal may lie anywhere."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..phy.workers import workers
from .receiver import FullReceiver, checked_sps, pieces
from .reception import Job, Reception
from .sync.acquisition import CARRIER_RANGE, Tuning
from .sync.scanner import Scanner
from .sync.sign_receiver import OneBitReceiver

_REPLAYED = 2000  # symbols, in which a 1-bit receiver's DC blocker settles before the first burst


class Found(NamedTuple):
    sps: float
    offset: float  # from the middle of the band, in cycles per sample
    inverted: bool


class Finder:
    """Tries each of `rates`, in samples per symbol, until a header passes. Then it stays there.

    It looks over the whole band, or else near `offset`, in cycles per sample. With `sync` "1bit",
    that is the part of someone who tunes the radio: the receiver itself still sees only signs.
    """

    def __init__(self, rates: Sequence[float], sync: str = "full", offset: float | None = None):
        where = {
            sps: (offset * sps, CARRIER_RANGE) if offset is not None else (0, math.inf)
            for sps in rates
        }
        self._trying = {sps: FullReceiver(checked_sps(sps), *where[sps]) for sps in rates}
        self._sync = sync
        self._chosen: FullReceiver | OneBitReceiver | None = None
        self._recent: deque[np.ndarray] = deque()
        self.found: Found | None = None

    def jobs(self, samples: np.ndarray) -> list[Job]:
        """As in `Receiver`."""
        return [job for piece in pieces(samples) for job in self._push(piece)]

    def unfinished(self) -> list[Reception]:
        return self._chosen.unfinished() if self._chosen else []

    def _push(self, samples: np.ndarray) -> list[Job]:
        if self._chosen:
            return self._chosen.push(samples)
        if self._sync == "1bit":
            while sum(map(len, list(self._recent)[1:])) > _REPLAYED * max(self._trying):
                self._recent.popleft()
            self._recent.append(samples)
        failures: list[Job] = []
        results = list(workers.map(lambda receiver: receiver.push(samples), self._trying.values()))
        for (sps, receiver), jobs in zip(self._trying.items(), results):
            if receiver.found:
                return self._settle(sps, receiver, receiver.found, jobs)
            failures += jobs
        return failures

    def _settle(
        self, sps: float, receiver: FullReceiver, tuning: Tuning, jobs: list[Job]
    ) -> list[Job]:
        centre = -tuning.frequency if tuning.inverted else tuning.frequency
        self.found = Found(sps, centre / sps, tuning.inverted)
        self._trying = {}
        if self._sync == "full":
            receiver.detector.scanner = Scanner(sps, centre, CARRIER_RANGE)  # a crystal's drift
            self._chosen = receiver
            return jobs
        self._chosen = OneBitReceiver(sps, tuning)
        return [job for piece in self._recent for job in self._chosen.push(piece)]
