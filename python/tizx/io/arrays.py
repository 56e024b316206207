"""A small array of numbers from a file of NumPy's or MATLAB's."""

import io
import math
import zipfile
from pathlib import Path

import numpy as np

from ..phy.multipath import MAX_TAPS
from ..phy.precoding.spatial import MAX_ANTENNAS
from .matlab import numeric_part

MAX_BYTES = 1 << 22


def read_small(path: str | Path) -> bytes:
    with open(path, "rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError("such a file holds at most 4 MB")
    return data


def binary_array(data: bytes, suffix: str, wanted: tuple[str, ...]) -> np.ndarray | None:
    """The file's only array, or the one with a `wanted` name. None if it is no such file."""
    if data.startswith(b"\x93NUMPY"):
        return _from_npy(data)
    if data.startswith(b"MATLAB") or (suffix == ".mat" and b"\0" in data[:20]):
        return _from_mat(data, wanted)
    return _from_npz(data, wanted) if data.startswith(b"PK") else None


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


def _from_npz(data: bytes, wanted: tuple[str, ...]) -> np.ndarray:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        arrays = [name for name in archive.namelist() if name.endswith(".npy")]
        names = [name for name in arrays if name[:-4] in wanted] or arrays
        # Compressed data may be far larger than its file.
        member = archive.open(names[0]).read(MAX_BYTES) if len(names) == 1 else None
    except Exception as error:  # as above
        raise ValueError(f"not a readable .npz file or workbook ({error})") from None
    if not arrays:
        raise ValueError("this is a workbook or another zip archive: save it as CSV or .npy")
    if member is None:
        found = ", ".join(name[:-4] for name in names[:10])
        raise ValueError(f"expected one array, or one named {wanted[0]}, but found {found}")
    return _from_npy(member)


def _from_mat(data: bytes, wanted: tuple[str, ...]) -> np.ndarray:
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
        names = [name for name in shapes if name in wanted] or list(shapes)
        if len(names) == 1 and np.prod(shapes[names[0]], dtype=float) <= MAX_ANTENNAS**2 * (
            MAX_TAPS if len(shapes[names[0]]) == 3 else 1
        ):
            return np.asarray(loadmat(file, variable_names=names)[names[0]])
    except Exception as error:  # as above
        raise ValueError(f"not a readable .mat file ({error})") from None
    found = ", ".join(f"{name} {shapes[name]}" for name in names) or "none"
    raise ValueError(
        f"expected one matrix of up to 64 x 64, or one named {wanted[0]}, but found {found}"
    )
