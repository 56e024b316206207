"""The multiuser packet transmitter: bursts for several users at once."""

import contextlib
import math
import threading
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..link.format import layout
from ..link.format.report import Report
from ..link.transmitter import Burst, Transmitter
from ..phy import InfeasibleError, checks
from ..phy.precoding.space_time import MAX_USERS as MAX_JOINT_USERS
from ..phy.rails import energy_of, peak
from . import power_control, prefilter
from .csi_tracker import CsiTracker
from .joint_burst import JointBursts, grid_for
from .outer_loop import FIRST_INTERVAL, OuterLoopPowerControl
from .power_control import Beam, Requirement

_PEAK_ATTEMPTS = 4
_SOUNDING_SYMBOLS, _LEAST_INTERVAL = 4400, 2000
# Beams are planned for the CSI's age at this fraction of the interval, where most errors fall.
_DESIGN_AGE = 0.75
_MAX_AGEING_LEAKAGE = 0.25  # at that age, relative to the user's noise
# Errors are put down to the channel, and kept from the outer loop, if H changed by more than the
# first of these or its power fell below the second. Both are relative to its earlier power.
_MAX_CSI_CHANGE, _FADE = 3e-3, 0.64

QueuedPacket = tuple[Transmitter, bytes, int]  # the last is the sequence number
Solved = tuple[np.ndarray, list[Burst]]


def formats_and_targets(
    users: int, m_rx: Any, shaping: bool, sps: int, coded: Any, target_ser: Any, target_per: Any
) -> tuple[list[Transmitter], list[float]]:
    """The arguments of `BaseStation`, from one value for all users or a list of each."""
    given = dict(m_rx=m_rx, coded=coded, target_ser=target_ser, target_per=target_per)
    each = list(zip(*(checks.for_each(name, value, users) for name, value in given.items())))
    formats = [Transmitter(m, shaping, sps, coded=rate or None) for m, rate, _, _ in each]
    return formats, [per if rate else ser for _, rate, ser, per in each]


class BaseStation(CsiTracker):
    """`transmitters` and `targets` hold each user's format and its target: the SER, or if it is
    coded the packet error rate. With `joint`, the users of a burst share one solution of the
    space-time precoder where their formats allow that."""

    def __init__(
        self,
        antennas: int,
        transmitters: Sequence[Transmitter],
        targets: Sequence[float],
        *,
        joint: bool = False,
    ) -> None:
        super().__init__(len(transmitters), antennas, transmitters[0].sps)
        self._transmitters = [replace(t, user=user) for user, t in enumerate(transmitters)]
        self.set_targets(targets)
        self._groups: list[dict[int, Beam]] = []
        self._turn = 0
        self._sequences = [0] * self.users
        self._sizes = [1500] * self.users  # of the latest packets
        self._loops = [OuterLoopPowerControl() for _ in range(self.users)]
        self._faded_reports = [0] * self.users  # reports whose errors a fade explains
        self._joint = joint
        self._solvers: dict[tuple[int, ...], JointBursts | None] = {}
        self._lock = threading.Lock()
        #: What data has cost so far, and what it would have by zero forcing.
        self.energy = self.zf_energy = 0.0

    def set_targets(self, targets: Sequence[float]) -> None:
        """Applies from the next `replan`."""
        self._targets = [
            checks.real("the target PER", target, 1e-4, 0.5)
            if sender.coded
            else checks.real("the target SER", target, 1e-12, 0.3)
            for sender, target in zip(self._transmitters, targets)
        ]
        self.needs_replan = self.soundings > 0

    def replan(self, longest: float = 100_000) -> None:
        """A beam for each user that answers, and the `interval` that is cheapest."""
        for user in self.timed_out():
            self._estimates.pop(user, None)
        demands = {
            user: Requirement(
                estimate,
                self._transmitters[user],
                self._targets[user],
                self._sizes[user],
                self._loops[user].boost_db,
                self._loops[user].alone,
            )
            for user, estimate in self._estimates.items()
        }
        groups = power_control.plan(demands)
        served = [(self._loops[user], beam) for group in groups for user, beam in group.items()]
        waits = [
            min(_interval(beam), math.inf if beam.shortfall_db else loop.interval)
            for loop, beam in served
        ]
        self.interval = min(waits, default=math.inf)
        if any(estimate.ageing for estimate in self._estimates.values()):
            later = self.clock + _DESIGN_AGE * min(self.interval, longest)
            groups = power_control.plan({u: replace(d, time=later) for u, d in demands.items()})
        self._groups, self._solvers = groups, {}

    def take(self, report: Report) -> None:
        user, before = report.user, self._estimates.get(report.user)
        super().take(report)
        estimate, group, loop = self._estimates[user], self.group_of(user), self._loops[user]
        # The next report also tells of packets that went out before we knew of the fade.
        faded = before and estimate.power < _FADE * before.power
        self._faded_reports[user] = 2 if faded else max(self._faded_reports[user] - 1, 0)
        if (beam := group.get(user)) and not beam.shortfall_db:
            tally = (
                ()
                if self._faded_reports[user] or estimate.change >= _MAX_CSI_CHANGE
                else report.tally
            )
            with self._lock:
                loop.count(tally, beam.demand.target, beam.gamma, shared=len(group) > 1)

    def saved_db(self) -> float:
        """By how much `joint` has lowered the energy of all data so far."""
        return 10 * math.log10(self.zf_energy / self.energy) if self.energy else 0.0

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
            "echoes": beam is not None and beam.demand.estimate.multipath,
            "boost_db": self._loops[user].boost_db,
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

    def transmit(self, packets: dict[int, bytes]) -> Solved:
        """One packet for each of `next_users`, at once: a row for each antenna, and the bursts."""
        return self.prepare(packets)()

    def prepare(self, packets: dict[int, bytes]) -> Callable[[], Solved]:
        """Like `transmit`, but leaves the solving for the current beams to any thread."""
        symbols = self.symbols_for(packets)
        self.clock += symbols
        self.data_symbols += symbols
        queued, taps, beams = [], [], [self.group_of(user)[user] for user in packets]
        for (user, data), beam in zip(packets.items(), beams):
            sender, gain = beam.demand.transmitter, 1.0
            if sender.coded:  # a shorter code needs more
                ratio = replace(beam.demand, size=len(data)).required_snr / beam.demand.required_snr
                gain = math.sqrt(ratio) * layout.LEVEL / sender.level
            queued.append((sender, data, self._sequences[user]))
            taps.append(gain * beam.taps)
            self._sequences[user] += 1
            self._sizes[user] = len(data)
        joint = self._joint_solver(tuple(packets), beams) if self._joint else None
        return partial(self._solved, queued, np.array(taps, np.complex64), beams, joint)

    def _joint_solver(self, users: tuple[int, ...], beams: list[Beam]) -> JointBursts | None:
        if users not in self._solvers:
            demands = [beam.demand for beam in beams]
            rate = grid_for([demand.transmitter for demand in demands])
            try:
                responses = power_control.responses_of(demands)
                usable = (len(users) > 1 or responses.shape[2] > 1) and len(
                    users
                ) <= MAX_JOINT_USERS
                self._solvers[users] = (
                    JointBursts(responses, rate, self.sps) if rate and usable else None
                )
            except InfeasibleError:
                self._solvers[users] = None
        return self._solvers[users]

    def _solved(
        self,
        queued: list[QueuedPacket],
        taps: np.ndarray,
        beams: list[Beam],
        joint: JointBursts | None,
    ) -> Solved:
        samples, bursts = _zero_forced(queued, taps)
        energy = forced = energy_of(samples)
        gammas = np.array([beam.gamma for beam in beams])
        if joint and joint.suits(gammas):
            with contextlib.suppress(InfeasibleError):
                better = joint.waveform(bursts, gammas)
                if (less := energy_of(better)) < forced and peak(better) < 1:
                    samples, energy = better, less
        with self._lock:
            self.energy += energy
            self.zf_energy += forced
            for burst in bursts:
                self._loops[burst.header.user].note(burst)
        return samples, bursts


def _interval(beam: Beam) -> float:
    """The T that minimises growth T^2 + sounding / T: leakage from ageing, plus air time."""
    ageing = beam.demand.estimate.most_ageing
    if not beam.csi_error_gain or ageing == 0:
        return math.inf
    if ageing is None:
        return FIRST_INTERVAL
    growth = ageing * beam.csi_error_gain * _DESIGN_AGE**2
    cheapest = (_SOUNDING_SYMBOLS / 2 / growth) ** (1 / 3)
    return float(max(min(cheapest, math.sqrt(_MAX_AGEING_LEAKAGE / growth)), _LEAST_INTERVAL))


def _zero_forced(queued: list[QueuedPacket], taps: np.ndarray) -> Solved:
    for attempt in range(_PEAK_ATTEMPTS):
        # Seeds differ between users, so that equal payloads do not add up in phase.
        bursts = [
            sender.burst(data, number, seed=number + 61 * sender.user + 1024 * attempt)
            for sender, data, number in queued
        ]
        streams = np.zeros((len(bursts), max(len(b.samples) for b in bursts)), np.complex64)
        for stream, burst in zip(streams, bursts):
            stream[: len(burst.samples)] = burst.samples
        samples = prefilter.filtered(taps, streams)
        if (highest := peak(samples)) < 1:
            return samples, bursts
    return samples * (0.999 / highest), bursts  # the preambles add up, which no seed changes
