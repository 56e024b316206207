"""The Es/N0 at which coded packets meet an error rate, as scripts/fit_thresholds.py found."""

import json
from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import ndtri

# What synchronisation costs, and room for errors in the channel's estimate.
_ALLOWANCE_DB = {"perfect": 0.0, "full": 0.3, "1bit": 0.8}
_LEAST_DB = 11  # below this a short packet is lost with its header


def needed_db(rate: float, size: int, target_per: float, sync: str) -> float:
    sizes, medians, deviations = _table()[rate].T
    median, deviation = (np.interp(np.log(size), np.log(sizes), y) for y in (medians, deviations))
    return float(max(median - deviation * ndtri(target_per), _LEAST_DB) + _ALLOWANCE_DB[sync])


@cache
def _table() -> dict[float, np.ndarray]:
    rows = json.loads(Path(__file__).with_name("thresholds.json").read_text())
    return {float(rate): np.array(values) for rate, values in rows.items()}
