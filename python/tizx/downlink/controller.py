"""When a transmitter sounds the channel, waits for CSI reports, and sends data.

SENDING --- a sounding is due ---> LISTENING --- all have answered, or time is up ---> SENDING
                                    |     ^
               the CSI is unsure    v     |   another sounding
                                   REPEATING

It drives a `CsiTracker`: a `BaseStation` for packets, or a `FramePowerControl` for frames. The
caller hands reports to that, sends data while `may_send`, and otherwise asks for `next_sounding`.
"""

import math
from collections.abc import Callable
from enum import Enum

import numpy as np

from ..phy import checks
from .csi_tracker import OPENING, CsiTracker

State = Enum("State", "SENDING LISTENING REPEATING")

_RETRY_SECONDS = 0.5  # between soundings that nobody answers


class Controller:
    """It reads no clock: `now` is in seconds of whichever one the caller lives by.

    Args:
        interval: the most symbols of data between soundings.
        max_age: seconds after which it sounds again, however little was sent.
        patience: seconds for which data waits for the reports on a sounding. For a `pipelined`
            tracker, data waits only if the CSI is older than `max_age`, or for up to `max_age`
            before a user is given up: on a busy computer its reports may only be late.
        air_time: gives the symbols sent so far, silence included, through which the channel ages.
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

    def may_send(self, now: float) -> bool:
        """Works new reports in, and says whether data may go out."""
        tracker = self._tracker
        if self.state is State.LISTENING:
            if tracker.expecting and now < self._deadline:
                return False
            if tracker.unsure and (not self._repeated or tracker.soundings < OPENING):
                self.state = State.REPEATING
            else:
                self.state = State.SENDING
                self._replan(now, sounded=True)
        if self.state is State.SENDING and tracker.outdated:
            self._replan(now, sounded=False)
        return self.state is State.SENDING and not self._sounding_due(now)

    def next_sounding(self, has_data: bool, now: float) -> np.ndarray | None:
        """A row for each antenna, if one is due. Ask when no data can be sent."""
        tracker, repeating = self._tracker, self.state is State.REPEATING
        wanted = self._sounding_due(now) or now - self._sounded_at > _RETRY_SECONDS
        if not (repeating or (self.state is State.SENDING and has_data and wanted)):
            return None
        flowing = tracker.pipelined and now - self._updated_at < self._max_age and not repeating
        last_call = flowing and tracker.silent(after=1) != tracker.silent()
        if last_call or not flowing:
            self.state, self._repeated = State.LISTENING, repeating
            self._deadline = now + (self._max_age if last_call else self._patience)
        self._sounded_at, self._symbols_at_sounding = now, tracker.data_symbols
        tracker.advance_to(self._air_time())
        return tracker.sound()

    def _sounding_due(self, now: float) -> bool:
        sent = self._tracker.data_symbols - self._symbols_at_sounding
        stale = now - self._sounded_at > self._max_age + self._patience
        return stale or sent >= min(self._interval, self._tracker.interval)

    def _replan(self, now: float, sounded: bool) -> None:
        if self._tracker.outdated:
            self._tracker.outdated, self._updated_at = False, now
        self._tracker.advance_to(self._air_time())
        self._tracker.replan(self._interval)
        self._planned(sounded)
