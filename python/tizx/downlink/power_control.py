"""From what users report to what each antenna sends: zero forcing at the least power.

Rows of H are in units of each user's noise deviation, for a burst at full level. So a user
whose weights w give it the amplitude |row . w| has a margin of that times the burst's own.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..link.format import layout
from ..link.format.coding import MODES
from ..link.format.report import Report
from ..link.transmitter import Transmitter
from ..phy import gamma_for_ser
from .thresholds import needed_db

# The bound is loose by a factor that depends on M_Rx. Aimed at this share of the target, the
# SER lands near a third of it, with room on both sides for errors in the estimates.
_AIM = {1: 0.33, 2: 0.58, 3: 0.75}
# In dB for each unit of gamma squared, as measured: jitter counts for more as errors get rarer.
_SYNC_COST = {"full": 0.006, "1bit": 0.036}
_LADDER_TOP = 1e5  # above this Es/N0, a sounding's quietest symbols no longer reach the noise
_MAX_PENALTY = 10**1.5  # for sharing a burst; beyond this, users take turns
_MAX_AVERAGED = 8


@dataclass(frozen=True)
class Estimate:
    """What the base station believes of one user's channel."""

    row: np.ndarray
    error: float  # the variance of each entry
    sync: str
    averaged: int  # reports; 0 for one whose noise level is not to be trusted

    @classmethod
    def of(cls, report: Report, level: float) -> "Estimate":
        """From a report on a sounding that was sent at this share of the full amplitude."""
        unit = level * np.sqrt(report.noise)
        in_range = np.sum(np.abs(report.row) ** 2) / report.noise / 2 < _LADDER_TOP
        return cls(report.row / unit, report.error / unit**2, report.sync, int(in_range))

    @property
    def rough(self) -> bool:
        """Whether a second sounding is worth its air time."""
        return self.averaged < (2 if self.sync == "1bit" else 1)

    def updated(self, new: "Estimate") -> "Estimate":
        """Averages `new` in if it agrees within the errors. If not, the channel has moved."""
        ratio = np.vdot(new.row, self.row) / np.vdot(new.row, new.row)
        difference = np.mean(np.abs(self.row - ratio * new.row) ** 2)
        if (
            new.sync != self.sync
            or difference > 3 * (self.error + new.error)
            or not 0.87 < abs(ratio) < 1.15
        ):
            return new
        count = min(self.averaged + 1, _MAX_AVERAGED) if new.averaged else 1
        row = self.row + (new.row * ratio / abs(ratio) - self.row) / count
        return replace(new, row=row, error=new.error / count, averaged=count * new.averaged)


@dataclass(frozen=True)
class Beam:
    """How one user is served."""

    weights: np.ndarray  # for each antenna
    gamma: float  # the margin that it gets, in its noise deviations
    shortfall_db: float  # the power that full scale lacks for its target
    demand: "Demand"  # which may have a lower rate than was asked for

    @property
    def power_db(self) -> float:
        """Over all antennas, relative to one at full scale."""
        return float(20 * np.log10(layout.LEVEL * np.linalg.norm(self.weights)))


@dataclass(frozen=True)
class Demand:
    estimate: Estimate
    transmitter: Transmitter
    target: float  # the SER, or for a coded user the packet error rate
    size: int = 1500  # of its packets, which matters only to a code

    @property
    def margin(self) -> float:
        sender = self.transmitter
        return (
            MODES[sender.coded].margin
            if sender.coded
            else layout.MARGINS[sender.m_rx, sender.shaped]
        )

    @property
    def need(self) -> float:
        """The power of a known symbol over one rail's noise, synchronisation's cost included."""
        sender, sync = self.transmitter, self.estimate.sync
        if sender.coded:
            return 2 * 10 ** (needed_db(sender.coded, self.size, self.target, sync) / 10)
        gamma = gamma_for_ser(sender.m_rx, _AIM[sender.m_rx] * self.target, layout.ROLLOFF)
        return (gamma / self.margin) ** 2 * 10 ** (min(gamma, 5) ** 2 * _SYNC_COST[sync] / 10)

    def slower(self) -> "Demand | None":
        """The same at the next lower rate, if there is one."""
        sender = self.transmitter
        rates = [r for r in MODES if r < (sender.coded or 0) and sender.sps % MODES[r].m_rx == 0]
        return replace(self, transmitter=replace(sender, coded=max(rates))) if rates else None


def plan(demands: dict[int, Demand]) -> list[dict[int, Beam]]:
    """Groups of users that share a burst, each with its beam. The groups take turns.

    A coded user gets the highest rate, up to its own, that full scale allows.
    """
    while True:
        groups = _grouped(demands)
        short = (item for group in groups for item in group.items() if item[1].shortfall_db)
        slower = {user: lower for user, beam in short if (lower := beam.demand.slower())}
        if not slower:
            return groups
        demands = demands | slower


def _grouped(demands: dict[int, Demand]) -> list[dict[int, Beam]]:
    groups: list[dict[int, Beam]] = []
    for user, demand in sorted(demands.items()):
        for index, group in enumerate(groups):
            if beams := _beams({**{other: demands[other] for other in group}, user: demand}):
                groups[index] = beams
                break
        else:
            groups.append(_beams({user: demand}))
    return groups


def _beams(demands: dict[int, Demand]) -> dict[int, Beam]:
    """Empty if these users would cost each other too much. One alone never does."""
    members = list(demands.values())
    rows = np.array([member.estimate.row for member in members])
    gains = np.linalg.norm(rows, axis=1)
    directions = rows / gains[:, None]
    if len(rows) > rows.shape[1] or np.linalg.svd(directions, compute_uv=False)[-1] < 1e-3:
        return {}
    inverse = np.linalg.pinv(directions)
    penalties = np.sum(np.abs(inverse) ** 2, axis=0)
    unit_beams, costs = inverse / np.sqrt(penalties), penalties / gains**2

    needs = np.array([member.need for member in members])
    # Coded bursts have lower peaks, and so may be louder. Those of several users add up.
    levels = min(member.transmitter.level for member in members) / layout.LEVEL
    shares = np.abs(unit_beams) ** 2 / max(levels**2 / len(members), 1)
    errors = np.array([member.estimate.error for member in members])
    leakage = np.zeros(len(members))
    for _ in range(4):
        wanted = costs * needs * (1 + np.minimum(leakage, 1))
        powers = _within_full_scale(wanted, shares)
        # Half of the leaked power falls on a rail, and it turns the pilots by as much again.
        leakage = errors * (powers.sum() - powers)
    if penalties.max() > _MAX_PENALTY or leakage.max() > 1:
        return {}
    return {
        user: Beam(
            unit_beams[:, k] * np.sqrt(powers[k]),
            float(members[k].margin * np.sqrt(powers[k] / costs[k])),
            float(10 * np.log10(wanted[k] / powers[k])),
            members[k],
        )
        for k, user in enumerate(demands)
    }


def _within_full_scale(wanted: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Caps the hungriest users until no antenna is above full level. The others keep theirs."""
    low, high = 1 / len(wanted), float(wanted.max())  # at `low`, even their sum would fit
    if (shares @ wanted).max() <= 1:
        return wanted
    for _ in range(20):
        cap = np.sqrt(low * high)
        low, high = (cap, high) if (shares @ np.minimum(wanted, cap)).max() <= 1 else (low, cap)
    return np.minimum(wanted, low)
