"""The multiuser packet transmitter: bursts for several users at once."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..link.format import layout
from ..link.transmitter import Burst, Transmitter, peak
from ..phy import checks
from . import power_control
from .power_control import Beam, Demand
from .survey import Survey

_PEAK_ATTEMPTS = 4


class BaseStation(Survey):
    """`transmitters` and `targets` hold each user's format and its target: the SER, or if it is
    coded the packet error rate."""

    def __init__(
        self, antennas: int, transmitters: Sequence[Transmitter], targets: Sequence[float]
    ) -> None:
        super().__init__(len(transmitters), antennas, transmitters[0].sps)
        self._transmitters = [replace(t, user=user) for user, t in enumerate(transmitters)]
        self.set_targets(targets)
        self._groups: list[dict[int, Beam]] = []
        self._turn = 0
        self._sequences = [0] * self.users
        self._sizes = [1500] * self.users  # of the latest packets

    def set_targets(self, targets: Sequence[float]) -> None:
        """Applies from the next `replan`."""
        self._targets = [
            checks.real("the target PER", target, 1e-4, 0.5)
            if sender.coded
            else checks.real("the target SER", target, 1e-12, 0.3)
            for sender, target in zip(self._transmitters, targets)
        ]

    def replan(self) -> None:
        """Works the reports so far into new beams. A user that stays silent gets none."""
        for user in self.silent():
            self._estimates.pop(user, None)
        self._groups = power_control.plan(
            {
                user: Demand(
                    estimate, self._transmitters[user], self._targets[user], self._sizes[user]
                )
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
            "coded": beam.demand.transmitter.coded if beam else None,
            "takes_turns": beam is not None and len(self._groups) > 1,
        }

    def next_users(self, waiting: Collection[int]) -> list[int]:
        """Those of the `waiting` users whose turn it is."""
        for _ in self._groups:
            self._turn = (self._turn + 1) % len(self._groups)
            if users := [user for user in self._groups[self._turn] if user in waiting]:
                return users
        return []

    def symbols_for(self, packets: dict[int, bytes]) -> int:
        """The air time of their burst."""
        senders = (self.group_of(user)[user].demand.transmitter for user in packets)
        return max(sender.symbols(len(data)) for sender, data in zip(senders, packets.values()))

    def transmit(self, packets: dict[int, bytes]) -> tuple[np.ndarray, list[Burst]]:
        """One packet for each of `next_users`, at once: a row for each antenna, and the bursts."""
        return self.prepare(packets)()

    def prepare(self, packets: dict[int, bytes]) -> Callable[[], tuple[np.ndarray, list[Burst]]]:
        """Like `transmit`, but leaves the solving to be run on any thread, with today's beams."""
        orders, weights = [], []
        for user, data in packets.items():
            beam = self.group_of(user)[user]
            sender, gain = beam.demand.transmitter, 1.0
            if sender.coded:  # a shorter code needs more
                ratio = replace(beam.demand, size=len(data)).need / beam.demand.need
                gain = math.sqrt(ratio) * layout.LEVEL / sender.level
            orders.append((sender, data, self._sequences[user]))
            weights.append(gain * beam.weights)
            self._sequences[user] += 1
            self._sizes[user] = len(data)
        return partial(_solved, orders, np.array(weights, np.complex64))


def _solved(
    orders: list[tuple[Transmitter, bytes, int]], weights: np.ndarray
) -> tuple[np.ndarray, list[Burst]]:
    for attempt in range(_PEAK_ATTEMPTS):
        # Seeds differ between users, so that equal payloads do not add up in phase.
        bursts = [
            sender.burst(data, number, seed=number + 61 * sender.user + 1024 * attempt)
            for sender, data, number in orders
        ]
        streams = np.zeros((len(bursts), max(len(b.samples) for b in bursts)), np.complex64)
        for stream, burst in zip(streams, bursts):
            stream[: len(burst.samples)] = burst.samples
        samples = weights.T @ streams
        if (highest := peak(samples)) < 1:
            return samples, bursts
    return samples * (0.999 / highest), bursts  # the preambles add up, which no seed changes
