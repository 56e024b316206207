"""Channel matrices from files, as MATLAB, NumPy and spreadsheets write them."""

import warnings
from pathlib import Path

import numpy as np

from ...phy import checks
from ...phy.multipath import matrix_or_taps
from ...phy.precoding.spatial import MAX_ANTENNAS
from ..arrays import binary_array, read_small
from . import text


def chosen_channel(
    path: Path | None, users: int | None, antennas: int | None, *, taps: bool = False
) -> tuple[np.ndarray | None, int, int]:
    """(H or None, users, antennas) from the options, which must agree with each other."""
    if path is None:
        users = checks.integer("users", 1 if users is None else users, 1, MAX_ANTENNAS)
        return None, users, users if antennas is None else antennas
    h = read_channel(path, taps=taps)
    rows, columns = h.shape[:2]
    if users not in (None, rows) or antennas not in (None, columns):
        raise ValueError(
            f"{path} holds {rows} users (rows) by {columns} antennas (columns), "
            "which --users or --antennas contradicts"
        )
    return h, rows, columns


def read_channel(path: str | Path, *, taps: bool = False) -> np.ndarray:
    """H, users x antennas, from a .npy, .npz, MATLAB .mat, CSV or text file of up to 4 MB.

    With `taps`, an array may have a third axis, with a tap for each sample.
    Where text could be read in two ways, a warning names the other.
    """
    try:
        data = read_small(path)
        if (values := binary_array(data, Path(path).suffix, ("H", "h"))) is None:
            values, doubts = text.parse(data)
            for doubt in doubts:
                warnings.warn(f"{path}: {doubt}", stacklevel=2)
        if values.ndim > 2 and not taps:
            raise ValueError(f"expected one matrix, not an array of shape {values.shape}")
        return matrix_or_taps(values)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
