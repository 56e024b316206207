"""The Es/N0 at which coded packets meet an error rate, as scripts/fit_thresholds.py found."""

import json
from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import ndtri

from ..link.format.modes import CODED_MODES

# What synchronisation costs, and room for errors in the channel's estimate.
_ALLOWANCE_DB = {"perfect": 0.0, "full": 0.3, "1bit": 0.8}
_RUNS_DB = 0.3  # more at M_Rx = 6, where errors of timing and phase count for more
_LEAST_DB = 11  # below this a short packet is lost with its header


def needed_db(rate: float, size: int, target_per: float, sync: str) -> float:
    sizes, medians, deviations = _table()[rate].T
    median, deviation = (np.interp(np.log(size), np.log(sizes), y) for y in (medians, deviations))
    allowance = _ALLOWANCE_DB[sync] + _RUNS_DB * (sync != "perfect" and CODED_MODES[rate].m_rx > 3)
    return float(max(median - deviation * ndtri(target_per), _LEAST_DB) + allowance)


@cache
def _table() -> dict[float, np.ndarray]:
    rows = json.loads(Path(__file__).with_name("thresholds.json").read_text())
    return {float(rate): np.array(values) for rate, values in rows.items()}
