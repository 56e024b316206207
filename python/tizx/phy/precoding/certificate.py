"""Whether a waveform for several users keeps its margins, and is near enough to the optimum.

By weak duality, any multipliers m of the right signs bound the least energy from below by
(m . target)^2 over the energy of their own waveform.
"""

import math
from typing import NamedTuple

import numpy as np

from ..rails import energy_of

#: The most by which a waveform's energy, or a soft margin's cost, may exceed the optimum.
MAX_GAP_DB, MAX_SOFT_GAP_DB = 0.145, 0.04

_PILOT_TOLERANCE = 0.03  # of the margin, plus half that of the pilot
_ROUNDING = 3e-7  # of a user's largest sample, by which float32 may blur its margin


class Problem(NamedTuple):
    targets: np.ndarray  # users x n, in units of each user's level; a sample of 0 is free
    levels: np.ndarray
    exact: np.ndarray | None  # where the targets are pilots
    prices: np.ndarray  # for each user if the margin is soft, and otherwise empty


class Verdict(NamedTuple):
    passed: bool
    margin: float = 1.0  # by which to divide the waveform
    stiffer: float = 1.0  # the factor on rho that would balance the shortfall against the gap


def judge(
    problem: Problem, x: np.ndarray, received: np.ndarray, multipliers: np.ndarray, dual: np.ndarray
) -> Verdict:
    """The users get `received` of `x`, and `dual` is the waveform of the `multipliers`."""
    targets, levels, exact, prices = problem
    y, goal, pulls = _rails(received) / levels[:, None], _rails(targets), _rails(multipliers)
    gain = float(((pulls * goal).sum(axis=1) * levels).sum())
    margins, cost, dual_cost = y * goal, energy_of(x), energy_of(dual)
    if len(prices):
        shortfalls = np.square(np.maximum(1 - margins, 0)).sum(axis=1)
        cost += float((prices * levels**2 * shortfalls).sum())
        dual_cost += float((np.square(pulls).sum(axis=1) / prices).sum())
    gap_db = 10 * math.log10(cost * dual_cost / gain**2) if min(cost, gain) > 0 else math.inf
    if len(prices):
        return Verdict(gap_db <= MAX_SOFT_GAP_DB)

    if exact is not None:
        pilots = np.repeat(exact, 2, axis=1)
        margins[pilots | (goal == 0)] = 1  # so a margin above 1 is the pilots' to keep
    margin = float((margins.min(axis=1) - _ROUNDING * np.abs(y).max(axis=1)).min())
    if not margin > 0:
        return Verdict(False, stiffer=2)
    short_db = -20 * math.log10(margin)
    passed = gap_db + short_db <= MAX_GAP_DB
    if passed and exact is not None:
        errors = np.abs(y[pilots] / margin - goal[pilots])
        if not (errors < _PILOT_TOLERANCE * (1 + np.abs(goal[pilots]) / 2)).all():
            return Verdict(False, stiffer=2)
    return Verdict(passed, margin, 2 if short_db > 8 * gap_db else 0.5 if short_db < gap_db else 1)


def _rails(samples: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(samples, np.complex64).view(np.float32)
