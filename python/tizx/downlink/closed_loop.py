"""Power control for bursts of frames: when to sound, and how loudly to send.

The frames were made for some noise deviation. The loop scales each burst so that, at the user
that fares worst, that deviation is the receiver's real one.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..link.format import layout
from ..link.format.report import Report
from ..phy import Modulation
from .csi_tracker import Survey

# Extra power in dB by M_Rx, for synchronisation and for errors in the noise estimate. The bound
# is tight at M_Rx = 1, and has slack of its own above that.
ALLOWANCE_DB = {1: 0.55, 2: 0.3, 3: 0.1}

_RETRY_SECONDS = 0.5  # between soundings that nobody answers
_MAX_AGE = 2.0  # seconds after which data waits for a fresh estimate
_PATIENCE = 2.0  # and for how long it does


class ClosedLoop(Survey):
    """Sounds after every `interval` symbols of data. Times are in seconds of any one clock."""

    def __init__(self, users: int, antennas: int, sps: int, interval: int) -> None:
        super().__init__(users, antennas, sps, waits=False)
        #: Users x antennas, in each user's noise deviations. None until all have answered.
        self.h: np.ndarray | None = None
        self._interval, self._symbols = interval, 0
        self._sounded_at = -math.inf
        self._answered_at = np.full(self.users, -math.inf)
        self._asking_since: float | None = None

    def sounding_due(self, now: float, has_data: bool) -> bool:
        if not self._fresh(now) and now - self._sounded_at > _RETRY_SECONDS:
            return has_data or self.h is None
        return has_data and self._symbols >= self._interval

    def next_sounding(self, now: float) -> np.ndarray:
        self._sounded_at, self._symbols = now, 0
        if not self._fresh(now) and self._asking_since is None:
            self._asking_since = now
        return self.sound()

    def hear(self, report: Report, now: float) -> bool:
        """Takes a report, or raises ValueError. True if it renews `h`."""
        self.take(report)
        self._answered_at[report.user] = now
        if len(self._estimates) < self.users:
            return False
        if self.unsure and self.soundings == 1:  # it was too loud to show the noise
            self._sounded_at = -math.inf
            return False
        rows = [self._estimates[user].row for user in range(self.users)]
        self.h = np.array(rows) / layout.amplitude(self.sps)
        if self._fresh(now):
            self._asking_since = None
        return True

    def waiting(self, now: float) -> bool:
        """Whether data should wait for reports."""
        return self._asking_since is not None and now - self._asking_since < _PATIENCE

    def unheard(self) -> list[int]:
        """The users of whose channels nothing recent is known."""
        return sorted({*self.silent(), *(set(range(self.users)) - self._estimates.keys())})

    def gain(self, burst: np.ndarray, levels: Sequence[float]) -> float | None:
        """What to multiply `burst` by, a row for each antenna, so that each user gets its known
        symbols at one of `levels` or more. None if no user's channel is known."""
        self._symbols += burst.shape[1] // self.sps
        if self.h is None or len(self.unheard()) == self.users:
            return None
        # Whatever matrix the burst went through, its preamble shows the result.
        modulation = Modulation(1, layout.ROLLOFF, self.sps, layout.SPAN)
        opening = burst[:, : modulation.waveform_size(len(layout.ACQUISITION))]
        weights = modulation.receive(opening) @ layout.ACQUISITION.conj() / len(layout.ACQUISITION)
        return float(np.max(levels / np.maximum(np.abs(self.h @ weights), 1e-30)))

    def _fresh(self, now: float) -> bool:
        return self.h is not None and bool(now - self._answered_at.min() < _MAX_AGE)
