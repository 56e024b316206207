"""One user's CSI, and an estimate of how fast it ages."""

from dataclasses import dataclass, replace

import numpy as np

from ..link.format.report import TAP_DELAYS, Report
from . import spectra

_RAMP_TOP = 1e5  # above this Es/N0, a sounding's quietest symbols no longer reach the noise
_MAX_AVERAGED = 8
_UNRELATED = 0.1  # of its power: a channel that has changed by more says nothing about speed


@dataclass(frozen=True)
class Estimate:
    """In the user's noise deviations, for a burst at full level. Times count symbols."""

    response: np.ndarray  # antennas x bins, as in `spectra`
    error: float  # the variance of each antenna's response
    sync: str
    averaged: int  # reports; 0 for one whose noise level is not to be trusted
    time: float = 0.0
    #: The variance that each antenna's response gains, over the square of the time. The first is
    #: the likeliest, and the second the most that the reports allow, or None after only one.
    ageing: float = 0.0
    most_ageing: float | None = None
    history: tuple["Estimate", ...] = ()  # the latest reports, each by itself
    change: float = 0.0  # since the report before, as a share of the power

    @classmethod
    def of(cls, report: Report, level: float, time: float = 0.0) -> "Estimate":
        """From a report on a sounding that was sent at this share of the full amplitude."""
        unit = level * np.sqrt(report.noise)
        in_range = np.sum(np.abs(report.row) ** 2) / report.noise / 2 < _RAMP_TOP
        taps = report.taps
        response = report.row[:, None] if taps is None else spectra.of_taps(taps, TAP_DELAYS)
        alone = cls(response / unit, report.error / unit**2, report.sync, int(in_range), time)
        return replace(alone, history=(alone,))

    @property
    def multipath(self) -> bool:
        return self.response.shape[1] > 1

    @property
    def row(self) -> np.ndarray:
        """The nearest flat channel."""
        response = spectra.aligned(self.response, self._strongest())[0]
        return np.asarray(spectra.in_band(response).mean(axis=1))

    @property
    def power(self) -> float:
        """From all antennas."""
        return float(spectra.power(self.response).sum())

    @property
    def rough(self) -> bool:
        """Whether a second sounding is worth its air time."""
        return self.averaged < (2 if self.sync == "1bit" else 1)

    def error_at(self, time: float) -> float:
        return self.error + self.ageing * (time - self.time) ** 2

    def updated(self, new: "Estimate") -> "Estimate":
        """Blends `new` in, by how much each is to be trusted now."""
        if new.sync != self.sync:
            return new
        new = self._with_ageing(new)
        if new.change > _UNRELATED or not new.averaged:
            return new
        theirs, ratio = spectra.aligned(new.response, self.response)
        ours = self.response if new.multipath else spectra.in_band(self.response).mean(1)[:, None]
        # What the old reports have missed adds up in step, hence twice the ageing.
        variance = self.error + 2 * new.ageing * (new.time - self.time) ** 2
        # The level is the noisiest part of a report, and ageing hardly changes it. So it comes
        # from all recent reports that agree, even across one that was spoilt.
        levels = [e.power for e in new.history if e.averaged and 0.64 < e.power / new.power < 1.56]
        moved = _difference(ours, theirs * ratio) > 4 * (variance + new.error)
        fresh = moved or not 0.8 < abs(ratio) < 1.25
        share = 1 if fresh else max(variance / (variance + new.error + 1e-300), 1 / len(levels))
        response = ours + (theirs * ratio - ours) * share
        response = response * np.sqrt(np.mean(levels) / spectra.power(response).sum())
        return replace(new, response=response, error=new.error * share, averaged=len(levels))

    def _with_ageing(self, new: "Estimate") -> "Estimate":
        """Compares `new` with each earlier report. The longer ago, the less their errors hide."""
        seen, kept = [], []
        for old in self.history:
            theirs, ratio = spectra.aligned(old.response, new.response)
            change, errors = _difference(new.response, theirs * ratio), old.error + new.error
            share = change * len(theirs) / new.power
            if share < _UNRELATED or old is self.history[-1]:
                wait = max(new.time - old.time, 1) ** 2
                seen.append((max(change, errors) / wait, max(change - errors, 0) / wait))
                kept.append(old)
        most, likeliest = min(seen)
        sudden = (change - 4 * errors) / wait  # it may only just have begun to move
        return replace(
            new,
            ageing=max(likeliest, sudden),
            most_ageing=max(most, sudden),
            history=(*kept[1 - _MAX_AVERAGED :], *new.history),
            change=share,
        )

    def _strongest(self) -> np.ndarray:
        """The direction of the antennas at the band's centre, as a flat response."""
        return self.response[:, [self.response.shape[1] // 2]]


def _difference(a: np.ndarray, b: np.ndarray) -> float:
    """For each antenna. A flat channel's common gain has been fitted, which takes one up."""
    flat = a.shape[1] == b.shape[1] == 1
    return float(spectra.power(a - b).sum() / max(len(a) - flat, 1))
