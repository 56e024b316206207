"""From what users report to what each antenna sends: zero forcing at the least power.

Rows of H are in units of each user's noise deviation, for a burst at the power limit. So a user
whose weights w give it the amplitude |row . w| has a margin of that times the burst's own. With
multipath the same holds in each frequency bin. The power limit of an antenna is the mean power of
a single link's bursts, which lies below full scale by their PAPR.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ..link.format import layout
from ..link.format.modes import CODED_MODES, mode_of
from ..link.transmitter import Transmitter
from ..phy import gamma_for_ser
from ..phy.oversampling import TUNINGS
from . import prefilter, spectra
from .estimate import Estimate
from .thresholds import needed_db

_AIM = 0.33  # of the target SER, which leaves room on both sides for errors in the CSI
# In dB for each unit of gamma squared, as measured: jitter counts for more as errors get rarer.
_SYNC_COST = {"full": 0.006, "1bit": 0.036}
_ON_A_RAIL = 0.6  # of the interference: a half, and 0.1 for the pilots' phase error
_MAX_PENALTY = 10**1.5  # for sharing a burst; beyond this, users take turns


@dataclass(frozen=True)
class Beam:
    """How one user is served."""

    taps: np.ndarray  # an FIR for each antenna, with one tap if there is no multipath to cancel
    response: np.ndarray  # of `taps`, antennas x frequency bins
    csi_error_gain: float  # the leakage into its noise, for each unit of error in its estimate
    gamma: float  # the margin that it gets, in its noise deviations
    shortfall_db: float  # by which the power limit keeps it from its target
    demand: "Requirement"  # which may have a lower rate than was asked for

    @property
    def weights(self) -> np.ndarray:
        """For each antenna, at the centre of the band."""
        return self.response[:, self.response.shape[1] // 2]

    @property
    def power_db(self) -> float:
        """Over all antennas, relative to one at full scale."""
        return float(10 * np.log10(layout.LEVEL**2 * spectra.power(self.response).sum()))


@dataclass(frozen=True)
class Requirement:
    estimate: Estimate
    transmitter: Transmitter
    target: float  # the SER, or for a coded user the packet error rate
    size: int = 1500  # of its packets, which matters only to a code
    boost_db: float = 0.0  # that its errors have asked for
    alone: bool = False  # they have asked for bursts of its own
    time: float | None = None  # at which the estimate will be used

    @property
    def required_snr(self) -> float:
        """The power of a known symbol over one rail's noise, synchronisation's cost included."""
        sender, sync = self.transmitter, self.estimate.sync
        boost = 10 ** (self.boost_db / 10)
        if sender.coded:
            return 2 * boost * 10 ** (needed_db(sender.coded, self.size, self.target, sync) / 10)
        gamma = gamma_for_ser(sender.m_rx, _AIM / TUNINGS[sender.m_rx].ser_share * self.target)
        sync_cost = 10 ** (min(gamma, 5) ** 2 * _SYNC_COST[sync] / 10)
        return boost * (gamma / mode_of(sender).margin) ** 2 * sync_cost

    @property
    def error(self) -> float:
        return self.estimate.error_at(self.estimate.time if self.time is None else self.time)

    def slower(self) -> "Requirement | None":
        """The same at the next lower rate, if there is one."""
        sender = self.transmitter
        rates = [
            r
            for r in CODED_MODES
            if r < (sender.coded or 0) and sender.sps % CODED_MODES[r].m_rx == 0
        ]
        return replace(self, transmitter=replace(sender, coded=max(rates))) if rates else None


def plan(demands: dict[int, Requirement]) -> list[dict[int, Beam]]:
    """Groups of users that share a burst, each with its beam. The groups take turns.

    A coded user gets the highest rate, up to its own, that the power limit allows.
    """
    while True:
        groups = _grouped(demands)
        short = (item for group in groups for item in group.items() if item[1].shortfall_db)
        slower = {user: lower for user, beam in short if (lower := beam.demand.slower())}
        if not slower:
            return groups
        demands = demands | slower


def _grouped(demands: dict[int, Requirement]) -> list[dict[int, Beam]]:
    groups: list[dict[int, Beam]] = []
    for user, demand in sorted(demands.items()):
        for index, group in enumerate(groups):
            if beams := _beams({**{other: demands[other] for other in group}, user: demand}):
                groups[index] = beams
                break
        else:
            groups.append(_beams({user: demand}))
    return groups


def responses_of(members: Collection[Requirement]) -> np.ndarray:
    """Users x antennas x bins."""
    return np.array(np.broadcast_arrays(*(member.estimate.response for member in members)))


def _beams(demands: dict[int, Requirement]) -> dict[int, Beam]:
    """Zero-forcing beams and each user's power, under the antennas' power limit. Empty if these
    users cannot share a burst, which never happens to one alone."""
    members, shared = list(demands.values()), len(demands) > 1
    gains = np.array([member.estimate.power for member in members])
    rows = responses_of(members) / np.sqrt(gains)[:, None, None]
    if shared and (
        len(rows) > rows.shape[1]
        or np.median(np.linalg.svd(np.moveaxis(rows, -1, 0), compute_uv=False)[:, -1]) < 1e-3
        or any(member.alone for member in members)
    ):
        return {}
    taps = beams = prefilter.inverse(rows)
    if rows.shape[2] > 1:
        taps = prefilter.firs(beams, members[0].transmitter.sps)
        beams = prefilter.response(taps, members[0].transmitter.sps)
    zf_penalties = spectra.power(beams).sum(axis=1)
    costs = zf_penalties / gains
    # Users x beams: the interference for a unit of power that the inverse leaves, as at a null.
    missed = np.einsum("uaf,vaf->uvf", rows, beams) - np.eye(len(rows))[..., None]
    residuals = gains[:, None] * spectra.power(missed) / zf_penalties

    required_snrs = np.array([member.required_snr for member in members])
    # Coded bursts have lower peaks, and so may be louder. Those of several users add up, and a
    # filter makes them grow again.
    levels = min(member.transmitter.level for member in members) / layout.LEVEL
    headroom = max(levels**2 / len(members), 1) if rows.shape[2] == 1 else 1
    antenna_loads = (spectra.power(beams) / zf_penalties[:, None]).T / headroom
    errors = np.array([member.error for member in members])
    # An error in a flat channel's estimate does not distort the user's own signal.
    flat = np.array([not member.estimate.multipath for member in members])
    leakage = np.zeros(len(members))
    for _ in range(4):  # a fixed point: power raises the leakage, which raises the power needed
        wanted = costs * required_snrs * (1 + _ON_A_RAIL * np.minimum(leakage, 1))
        powers = _within_power_limit(wanted, antenna_loads)
        csi_error_gains = powers.sum() - flat * powers
        leakage = errors * csi_error_gains + residuals @ powers
    if shared and (zf_penalties.max() > _MAX_PENALTY or leakage.max() > 1):
        return {}
    scales = np.sqrt(powers / zf_penalties)
    return {
        user: Beam(
            taps[k] * scales[k],
            beams[k] * scales[k],
            float(csi_error_gains[k]),
            float(mode_of(members[k].transmitter).margin * np.sqrt(powers[k] / costs[k])),
            float(10 * np.log10(wanted[k] / powers[k])),
            members[k],
        )
        for k, user in enumerate(demands)
    }


def _within_power_limit(wanted: np.ndarray, antenna_loads: np.ndarray) -> np.ndarray:
    """Caps the largest powers until each antenna is within its limit. The others keep theirs."""
    low, high = 1 / len(wanted), float(wanted.max())  # at `low`, even their sum would fit
    if (antenna_loads @ wanted).max() <= 1:
        return wanted
    for _ in range(20):
        cap = np.sqrt(low * high)
        low, high = (
            (cap, high) if (antenna_loads @ np.minimum(wanted, cap)).max() <= 1 else (low, cap)
        )
    return np.minimum(wanted, low)
