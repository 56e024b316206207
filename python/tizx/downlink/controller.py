"""When a base station sounds the channel, waits for reports, and sends data.

SENDING --- a sounding is due ---> LISTENING --- all have answered, or time is up ---> SENDING
                                    |     ^
             an estimate is rough   v     |   another sounding
                                   REPEATING
"""

import math
from collections.abc import Callable, Collection
from enum import Enum

import numpy as np

from ..link.format.report import Report
from ..phy import checks
from .base_station import BaseStation, Solved
from .csi_tracker import OPENING

State = Enum("State", "SENDING LISTENING REPEATING")

_QUIET_SYMBOLS, _SETTLING_SYMBOLS = 256, 6000  # before a sounding, for the DC block of a 1-bit user
_RETRY_SECONDS = 0.5  # between soundings that nobody answers


class Controller:
    """It reads no clock: `now` is in seconds of whichever one the caller lives by.

    Args:
        interval: the most symbols of data between soundings.
        max_age: seconds after which it sounds again, however little was sent.
        patience: seconds for which data waits for the reports on a sounding.
        air_time: gives the symbols sent so far, silence included, through which the channel ages.
        planned: is called after each new plan, with whether a sounding led to it.
    """

    def __init__(
        self,
        station: BaseStation,
        *,
        interval: int,
        max_age: float,
        patience: float,
        air_time: Callable[[], float],
        planned: Callable[[bool], None],
    ) -> None:
        self.station, self.state = station, State.SENDING
        self.set_interval(interval)
        self._max_age = checks.positive("max_age", max_age)
        self._patience = checks.real("patience", patience, 0, 60)
        self._air_time, self._planned = air_time, planned
        self._sounded_at, self._symbols_since = -math.inf, 0
        self._outdated = self._repeated = False

    def set_interval(self, interval: int) -> None:
        self._interval = checks.integer("interval", interval, 1, 10**12)

    def set_targets(self, targets: list[float]) -> None:
        self.station.set_targets(targets)
        self._outdated = True

    def take(self, report: Report) -> None:
        """Raises ValueError for one that is stale or does not fit."""
        self.station.take(report)
        self._outdated = True

    def next_users(self, waiting: Collection[int], now: float) -> list[int]:
        """Those of the `waiting` users who get a packet now. Call `prepare` with their packets."""
        station = self.station
        if self.state is State.LISTENING:
            if station.expecting and now - self._sounded_at < self._patience:
                return []
            if station.unsure and (not self._repeated or station.soundings < OPENING):
                self.state = State.REPEATING
            else:
                self.state = State.SENDING
                self._replan(sounded=True)
        if self.state is not State.SENDING:
            return []
        if self._outdated:
            self._replan(sounded=False)
        return [] if self._sounding_due(now) else station.next_users(waiting)

    def prepare(self, packets: dict[int, bytes]) -> Callable[[], Solved]:
        self._symbols_since += self.station.symbols_for(packets)
        return self.station.prepare(packets)

    def next_sounding(self, has_data: bool, now: float) -> np.ndarray | None:
        """A row for each antenna, if one is due. Ask when `next_users` has no more to send."""
        wanted = self._sounding_due(now) or now - self._sounded_at > _RETRY_SECONDS
        repeating = self.state is State.REPEATING
        if not (repeating or (self.state is State.SENDING and has_data and wanted)):
            return None
        self.state, self._repeated = State.LISTENING, repeating
        self._sounded_at, self._symbols_since = now, 0
        station = self.station
        station.advance_to(self._air_time())
        burst = station.sound()
        quiet = _SETTLING_SYMBOLS if station.settling else _QUIET_SYMBOLS
        station.delay(quiet)
        return np.pad(burst, ((0, 0), (station.sps * quiet, 0)))

    def _sounding_due(self, now: float) -> bool:
        stale = now - self._sounded_at > self._max_age + self._patience
        return stale or self._symbols_since >= min(self._interval, self.station.interval)

    def _replan(self, sounded: bool) -> None:
        self._outdated = False
        self.station.advance_to(self._air_time())
        self.station.replan(self._interval)
        self._planned(sounded)
