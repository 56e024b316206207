"""The transmitter's channel state information (CSI), from soundings and the users' reports."""

import math
from typing import NamedTuple

import numpy as np

from ..link.format import sounding
from ..link.format.header import MAX_USERS
from ..link.format.report import Report
from ..phy import checks
from ..phy.precoding.spatial import MAX_ANTENNAS
from . import spectra
from .estimate import Estimate

#: Soundings: those that a user may miss, and the most that go out in a row at the start.
STALE_AFTER, MAX_INITIAL_SOUNDINGS = 3, 7

_MAX_LAG = 16  # soundings, which covers the longest transmit queue at the default rate
# Es/N0 from one antenna at the weakest user. It puts the noise well inside the sounding's ramp.
_SOUNDING_SNR = 10**3.0
_BEAMS_TRIED = 24
_QUIETEST = 1e-5  # of full level; a channel without noise would lower the level for ever
# Symbols of silence before a sounding. A 1-bit user that missed a much stronger one needs the
# longer: that has leaked into its DC blocker, and would pass for noise.
_SILENCE, _LONG_SILENCE = 256, 6000


class _Sounding(NamedTuple):
    sequence: int
    level: float
    time: float


class CsiTracker:
    """Makes soundings at `sps` samples per symbol, and keeps an `Estimate` for each user.

    Attributes:
        pipelined: whether data goes on while the reports on a sounding are awaited.
        interval: the symbols of data after which the latest plan wants another sounding.
        needs_replan: whether a report or a target has come since that plan.
        clock: symbols of air time so far.
    """

    pipelined = False

    def __init__(self, users: int, antennas: int, sps: int) -> None:
        self.users = checks.integer("users", users, 1, MAX_USERS)
        self.antennas = checks.integer("antennas", antennas, 1, MAX_ANTENNAS)
        self.sps, self.soundings, self.data_symbols = sps, 0, 0
        self.interval, self.needs_replan, self.clock = math.inf, False, 0.0
        self._lag = 0  # soundings by which reports have come late, behind a radio's queue
        self._open: dict[int, _Sounding] = {}  # those that may still be answered
        self._sequence = -1
        self._estimates: dict[int, Estimate] = {}
        self._heard = [-1] * self.users  # the latest sounding that each user answered

    def replan(self, longest: float) -> None:
        """Works the reports so far into a plan for the next `longest` symbols, or fewer."""
        raise NotImplementedError

    def sound(self) -> np.ndarray:
        """The next sounding, a row for each antenna, no louder than the weakest user needs."""
        number, level = self.soundings, 1.0
        due = number - 1 - self._lag
        lost = [due - heard for heard in self._heard if heard < due]
        # Full level for a user that has just gone quiet, and now and then after that.
        if self._estimates and not any(missed % 4 == 1 for missed in lost):
            weakest = min(e.power for e in self._estimates.values()) / self.antennas / 2
            level = float(np.clip(np.sqrt(_SOUNDING_SNR / weakest), _QUIETEST, 1))
        louder = number > 0 and self._open[number - 1].level > 2 * level
        settling = louder and any(e.sync == "1bit" for e in self._estimates.values())
        silence = _LONG_SILENCE if settling else _SILENCE
        oldest = number - STALE_AFTER - _MAX_LAG
        self._open = {n: v for n, v in self._open.items() if n > oldest}
        self._sequence = self._next_sequence()
        burst = sounding.burst(self.antennas, self._sequence, self.sps)
        length = burst.shape[1] / self.sps
        # The estimate holds for the middle of the part at full level, about a third of the way in.
        self._open[number] = _Sounding(self._sequence, level, self.clock + length / 3 + silence)
        self.soundings += 1
        self.clock += length + silence
        return np.pad(np.float32(level) * burst, ((0, 0), (self.sps * silence, 0)))

    def advance_to(self, symbols: float) -> None:
        """Says how much air time has passed, gaps and silence included."""
        self.clock = max(self.clock, symbols)

    def _next_sequence(self) -> int:
        """The sequence number chooses the preamble's beam. Of the next few, this picks the one
        whose main path is strongest at the worst user with multipath."""

        def worst_main_path(sequence: int) -> float:
            heard = sounding.beam(self.antennas, sequence) @ np.array(responses)
            flat = np.ones((1, 1))
            paths = [spectra.aligned(one[None], flat)[1] for one in heard]
            return float((np.abs(paths) ** 2 * spectra.power(heard)).min())

        responses = [e.response for e in self._estimates.values() if e.multipath]
        numbers = [(self._sequence + 1 + n) % 2**16 for n in range(_BEAMS_TRIED)]
        return max(numbers, key=worst_main_path) if responses else numbers[0]

    def take(self, report: Report) -> None:
        """Raises ValueError for a report that is stale or does not fit, and changes nothing."""
        if report.user >= self.users or len(report.row) != self.antennas:
            raise ValueError(
                f"a report from user {report.user} on {len(report.row)} antennas does not fit"
            )
        number = next((n for n, s in self._open.items() if s.sequence == report.sounding), -1)
        if number <= self._heard[report.user]:
            raise ValueError(
                f"user {report.user}'s report on sounding {report.sounding} is stale: "
                "it came twice, or late from a slow computer"
            )
        # No receiver could have read the header below this range, or measure beyond it.
        snr = np.sum(np.abs(report.row) ** 2) / report.noise
        if not 1 <= snr <= 1e9:
            raise ValueError(f"user {report.user} reports an impossible SNR")
        new, old = Estimate.of(report, *self._open[number][1:]), self._estimates.get(report.user)
        if not 0.1 < new.power * self._open[number].level ** 2 / snr < 100:
            raise ValueError(f"user {report.user}'s taps and its row of H differ in power")
        self._estimates[report.user] = old.updated(new) if old else new
        self._heard[report.user], self.needs_replan = number, True
        lag = self.soundings - number - (not self.pipelined)
        self._lag = min(max(lag, self._lag - 1), _MAX_LAG)

    @property
    def reports_pending(self) -> bool:
        """Whether a user that has answered lately, or might at first, has yet to answer."""
        last = self.soundings - 1
        return any(
            heard < last and (last == 0 or self._acquiring or user in self._estimates)
            for user, heard in enumerate(self._heard)
        )

    @property
    def needs_another_sounding(self) -> bool:
        """Whether another sounding should follow at once."""
        if self._acquiring:
            known = self._estimates.values()
            return len(known) < self.users or any(estimate.rough for estimate in known)
        fresh = [
            e for user, e in self._estimates.items() if self._heard[user] == self.soundings - 1
        ]
        return any(estimate.rough for estimate in fresh)

    @property
    def _acquiring(self) -> bool:
        """Through unknown multipath, a user may miss several of the first soundings."""
        known = self._estimates.values()
        return self.soundings < MAX_INITIAL_SOUNDINGS and (
            not known or any(e.multipath for e in known)
        )

    def timed_out(self, after: int = 0) -> list[int]:
        """The users whose estimates are worthless, `after` more soundings without an answer."""
        oldest = self.soundings + after - STALE_AFTER - self._lag
        return [user for user, heard in enumerate(self._heard) if heard < oldest]
