"""When a transmitter sounds the channel, waits for CSI reports, and sends data.

SENDING -- a sounding is due --> AWAITING_REPORTS -- all have answered, or time is up --> SENDING
                                    |     ^
               the CSI is rough     v     |   another sounding
                                   REPEATING

It drives a `CsiTracker`: a `BaseStation` for packets, or a `FramePowerControl` for frames. The
caller hands reports to that, sends data while `poll` allows, and else asks for `next_sounding`.
"""

import math
from collections.abc import Callable
from enum import Enum

import numpy as np

from ..phy import checks
from .csi_tracker import MAX_INITIAL_SOUNDINGS, CsiTracker

State = Enum("State", "SENDING AWAITING_REPORTS REPEATING")

_RETRY_SECONDS = 0.5  # between soundings that nobody answers


class Controller:
    """It reads no clock: `now` is in seconds of whichever one the caller lives by.

    Args:
        interval: the most symbols of data between soundings.
        max_age: seconds for which CSI stays valid. It sounds again `max_age + patience` after the
            last sounding, however little was sent.
        patience: the timeout in seconds for reports. A `pipelined` tracker sends data meanwhile,
            unless its CSI is stale. Before one of its users would time out, it waits `max_age`,
            since on a busy computer the reports may only be late.
        air_time: gives the symbols sent so far, gaps included, through which the channel ages.
        planned: is called after each `replan`, with whether it had waited for a sounding.
    """

    def __init__(
        self,
        tracker: CsiTracker,
        *,
        interval: int,
        max_age: float,
        patience: float,
        air_time: Callable[[], float],
        planned: Callable[[bool], None],
    ) -> None:
        self._tracker, self.state = tracker, State.SENDING
        self.set_interval(interval)
        self._max_age = checks.positive("max_age", max_age)
        self._patience = checks.real("patience", patience, 0, 60)
        self._air_time, self._planned = air_time, planned
        self._sounded_at = self._updated_at = -math.inf
        self._symbols_at_sounding, self._repeated = 0, False
        self._deadline = -math.inf  # for the reports

    def set_interval(self, interval: int) -> None:
        self._interval = checks.integer("interval", interval, 1, 10**12)

    def poll(self, now: float) -> bool:
        """Advances the state machine, replans after new reports, and says whether to send data."""
        tracker = self._tracker
        if self.state is State.AWAITING_REPORTS:
            if tracker.reports_pending and now < self._deadline:
                return False
            if tracker.needs_another_sounding and (
                not self._repeated or tracker.soundings < MAX_INITIAL_SOUNDINGS
            ):
                self.state = State.REPEATING
            else:
                self.state = State.SENDING
                self._replan(now, sounded=True)
        if self.state is State.SENDING and tracker.needs_replan:
            self._replan(now, sounded=False)
        return self.state is State.SENDING and not self._sounding_due(now)

    def next_sounding(self, has_data: bool, now: float) -> np.ndarray | None:
        """A row for each antenna, if one is due. Ask when no data can be sent."""
        tracker, repeating = self._tracker, self.state is State.REPEATING
        wanted = self._sounding_due(now) or now - self._sounded_at > _RETRY_SECONDS
        if not (repeating or (self.state is State.SENDING and has_data and wanted)):
            return None
        pipelined = tracker.pipelined and now - self._updated_at < self._max_age and not repeating
        timing_out = pipelined and tracker.timed_out(after=1) != tracker.timed_out()
        if timing_out or not pipelined:
            self.state, self._repeated = State.AWAITING_REPORTS, repeating
            self._deadline = now + (self._max_age if timing_out else self._patience)
        self._sounded_at, self._symbols_at_sounding = now, tracker.data_symbols
        tracker.advance_to(self._air_time())
        return tracker.sound()

    def _sounding_due(self, now: float) -> bool:
        sent = self._tracker.data_symbols - self._symbols_at_sounding
        stale = now - self._sounded_at > self._max_age + self._patience
        return stale or sent >= min(self._interval, self._tracker.interval)

    def _replan(self, now: float, sounded: bool) -> None:
        if self._tracker.needs_replan:
            self._tracker.needs_replan, self._updated_at = False, now
        self._tracker.advance_to(self._air_time())
        self._tracker.replan(self._interval)
        self._planned(sounded)
