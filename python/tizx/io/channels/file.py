"""Channel matrices from files, as MATLAB, NumPy and spreadsheets write them."""

import io
import math
import warnings
import zipfile
from pathlib import Path

import numpy as np

from ...phy import checks
from ...phy.multipath import MAX_TAPS, matrix_or_taps
from ...phy.precoding.spatial import MAX_ANTENNAS
from ..matlab import numeric_part
from . import text

MAX_BYTES = 1 << 22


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
    with open(path, "rb") as file:
        data = file.read(MAX_BYTES + 1)
    try:
        if len(data) > MAX_BYTES:
            raise ValueError("a channel file holds at most 4 MB")
        if data.startswith(b"\x93NUMPY"):
            values = _from_npy(data)
        elif data.startswith(b"MATLAB") or (Path(path).suffix == ".mat" and b"\0" in data[:20]):
            values = _from_mat(data)
        elif data.startswith(b"PK"):
            values = _from_npz(data)
        else:
            values, doubts = text.parse(data)
            for doubt in doubts:
                warnings.warn(f"{path}: {doubt}", stacklevel=2)
        if values.ndim > 2 and not taps:
            raise ValueError(f"expected one matrix, not an array of shape {values.shape}")
        return matrix_or_taps(values)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _from_npy(data: bytes) -> np.ndarray:
    try:
        form, file = np.lib.format, io.BytesIO(data)
        old = form.read_magic(file) == (1, 0)
        shape, _, dtype = (form.read_array_header_1_0 if old else form.read_array_header_2_0)(file)
        if not dtype.hasobject and math.prod(shape) * dtype.itemsize > len(data):
            raise ValueError("it is cut off")  # NumPy would reserve the memory first
        values = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # a damaged header fails in many ways
        raise ValueError(f"not a readable numeric .npy file ({error})") from None
    if values.dtype.kind not in "iufc":
        raise ValueError(f"the array holds {values.dtype}, not numbers")
    return np.asarray(values)


def _from_npz(data: bytes) -> np.ndarray:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        arrays = [name for name in archive.namelist() if name.endswith(".npy")]
        names = [name for name in arrays if name in ("H.npy", "h.npy")] or arrays
        # Compressed data may be far larger than its file.
        member = archive.open(names[0]).read(MAX_BYTES) if len(names) == 1 else None
    except Exception as error:  # as above
        raise ValueError(f"not a readable .npz file or workbook ({error})") from None
    if not arrays:
        raise ValueError("this is a workbook or another zip archive: save H as CSV or .npy")
    if member is None:
        found = ", ".join(name[:-4] for name in names[:10])
        raise ValueError(f"expected one array, or one named H, but found {found}")
    return _from_npy(member)


def _from_mat(data: bytes) -> np.ndarray:
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise ValueError("MATLAB's v7.3 format is not supported: use save(..., '-v7')")
    try:
        file = numeric_part(data, 32 * MAX_BYTES)
        shapes = {
            name: shape
            for name, shape, kind in whosmat(file)
            if kind in ("double", "single") or "int" in kind
        }
        names = [name for name in shapes if name in ("H", "h")] or list(shapes)
        if len(names) == 1 and np.prod(shapes[names[0]], dtype=float) <= MAX_ANTENNAS**2 * (
            MAX_TAPS if len(shapes[names[0]]) == 3 else 1
        ):
            return np.asarray(loadmat(file, variable_names=names)[names[0]])
    except Exception as error:  # as above
        raise ValueError(f"not a readable .mat file ({error})") from None
    found = ", ".join(f"{name} {shapes[name]}" for name in names) or "none"
    raise ValueError(f"expected one matrix of up to 64 x 64, or one named H, but found {found}")
