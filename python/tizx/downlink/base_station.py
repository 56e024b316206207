"""The multiuser transmitter: soundings, reports, and bursts for several users at once."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ..link.format import sounding
from ..link.format.header import MAX_USERS
from ..link.format.report import Report
from ..link.transmitter import Burst, Transmitter, peak
from ..phy import checks
from ..phy.precoding.spatial import MAX_ANTENNAS
from ..phy.workers import workers
from . import power_control
from .power_control import Beam, Demand, Estimate

STALE_AFTER = 3  # soundings
# Es/N0 from one antenna at the weakest user. It puts the noise well inside the sounding's ladder.
_SOUNDING_SNR = 10**3.0
_PEAK_ATTEMPTS = 4


class BaseStation:
    """`transmitters` and `targets` hold each user's format and target SER."""

    def __init__(
        self, antennas: int, transmitters: Sequence[Transmitter], targets: Sequence[float]
    ) -> None:
        self.antennas = checks.integer("antennas", antennas, 1, MAX_ANTENNAS)
        self.users = checks.integer("users", len(transmitters), 1, MAX_USERS)
        self._transmitters = [replace(t, user=user) for user, t in enumerate(transmitters)]
        self.set_targets(targets)
        self.soundings = 0
        self._levels: dict[int, float] = {}  # of the soundings that may still be answered
        self._estimates: dict[int, Estimate] = {}
        self._heard = [-1] * self.users  # the latest sounding that each user answered
        self._groups: list[dict[int, Beam]] = []
        self._turn = 0
        self._sequences = [0] * self.users

    def set_targets(self, targets: Sequence[float]) -> None:
        """Applies from the next `replan`."""
        self._targets = [checks.real("the target SER", ser, 1e-12, 0.3) for ser in targets]

    def sound(self) -> np.ndarray:
        """The next sounding, a row for each antenna, no louder than the weakest user needs."""
        number, level = self.soundings, 1.0
        lost = [number - 1 - heard for heard in self._heard if heard < number - 1]
        # Full level for a user that has just gone quiet, and now and then after that.
        if self._estimates and not any(missed % 4 == 1 for missed in lost):
            weakest = min(np.mean(np.abs(e.row) ** 2) / 2 for e in self._estimates.values())
            level = min(1.0, float(np.sqrt(_SOUNDING_SNR / weakest)))
        self._levels = {n: v for n, v in self._levels.items() if n > number - STALE_AFTER}
        self._levels[number] = level
        self.soundings += 1
        return np.float32(level) * sounding.burst(
            self.antennas, number % 2**16, self._transmitters[0].sps
        )

    def take(self, report: Report) -> None:
        """Raises ValueError for a report that is stale or does not fit, and changes nothing."""
        if report.user >= self.users or len(report.row) != self.antennas:
            raise ValueError(
                f"a report from user {report.user} on {len(report.row)} antennas does not fit"
            )
        number = next((n for n in self._levels if n % 2**16 == report.sounding), -1)
        if number <= self._heard[report.user]:
            raise ValueError(f"user {report.user}'s report on sounding {report.sounding} is stale")
        # No receiver could have read the header below this range, or measure beyond it.
        if not 1 <= np.sum(np.abs(report.row) ** 2) / report.noise <= 1e9:
            raise ValueError(f"user {report.user} reports an impossible SNR")
        new, old = Estimate.of(report, self._levels[number]), self._estimates.get(report.user)
        self._estimates[report.user] = old.updated(new) if old else new
        self._heard[report.user] = number

    @property
    def expecting(self) -> bool:
        """Whether a user that has answered lately, or might at first, has yet to answer."""
        last = self.soundings - 1
        return any(
            heard < last and (last == 0 or user in self._estimates)
            for user, heard in enumerate(self._heard)
        )

    @property
    def unsure(self) -> bool:
        """Whether the latest sounding left a user's estimate rough."""
        fresh = [
            e for user, e in self._estimates.items() if self._heard[user] == self.soundings - 1
        ]
        return any(estimate.rough for estimate in fresh)

    def replan(self) -> None:
        """Works the reports so far into new beams. A user that stays silent gets none."""
        for user, heard in enumerate(self._heard):
            if heard < self.soundings - STALE_AFTER:
                self._estimates.pop(user, None)
        self._groups = power_control.plan(
            {
                user: Demand(estimate, self._transmitters[user], self._targets[user])
                for user, estimate in self._estimates.items()
            }
        )

    def group_of(self, user: int) -> dict[int, Beam]:
        """The beams of the users that share this one's bursts; empty if it is not served."""
        return next((group for group in self._groups if user in group), {})

    def status(self, user: int) -> dict[str, float | bool | None]:
        beam = self.group_of(user).get(user)
        return {
            "served": beam is not None,
            "target_reachable": beam is not None and beam.shortfall_db == 0,
            "shortfall_db": beam.shortfall_db if beam else None,
            "tx_power_db": beam.power_db if beam else None,
            "gamma": beam.gamma if beam else None,
            "takes_turns": beam is not None and len(self._groups) > 1,
        }

    def next_users(self, waiting: Collection[int]) -> list[int]:
        """Those of the `waiting` users whose turn it is."""
        for _ in self._groups:
            self._turn = (self._turn + 1) % len(self._groups)
            if users := [user for user in self._groups[self._turn] if user in waiting]:
                return users
        return []

    def transmit(self, packets: dict[int, bytes]) -> tuple[np.ndarray, list[Burst]]:
        """One packet for each of `next_users`, at once: a row for each antenna, and the bursts."""
        weights = np.array([self.group_of(user)[user].weights for user in packets], np.complex64)
        for attempt in range(_PEAK_ATTEMPTS):

            def make(user: int, shift: int = attempt * 1024) -> Burst:
                # Seeds differ between users, so that equal payloads do not add up in phase.
                number = self._sequences[user]
                return self._transmitters[user].burst(
                    packets[user], number, seed=number + 61 * user + shift
                )

            bursts = list(workers.map(make, packets))
            streams = np.zeros((len(bursts), max(len(b.samples) for b in bursts)), np.complex64)
            for stream, burst in zip(streams, bursts):
                stream[: len(burst.samples)] = burst.samples
            samples = weights.T @ streams
            if (highest := peak(samples)) < 1:
                break
        else:  # the users' preambles add up in phase, which no seed changes
            samples *= 0.999 / highest
        for user in packets:
            self._sequences[user] += 1
        return samples, bursts
