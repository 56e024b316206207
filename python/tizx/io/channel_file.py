"""Channel matrices from files, as MATLAB, NumPy and spreadsheets write them."""

import codecs
import csv
import io
import re
from pathlib import Path

import numpy as np

from ..phy import checks
from ..phy.precoding.spatial import MAX_ANTENNAS, channel_matrix

MAX_BYTES = 1 << 22

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_COMMENT = re.compile(r"\s*(%|sep=|#(?!N/A|[A-Z/0]+[!?]))")  # but not a spreadsheet's #DIV/0!
_COMPLEX = re.compile(rf"[+-]?{_NUMBER}|(?:[+-]?{_NUMBER}[+-]|[+-])?(?:{_NUMBER})?j")


def chosen_channel(
    path: Path | None, users: int | None, antennas: int | None
) -> tuple[np.ndarray | None, int, int]:
    """(H or None, users, antennas) from the options, which must agree with each other."""
    if path is None:
        users = checks.integer("users", 1 if users is None else users, 1, MAX_ANTENNAS)
        return None, users, users if antennas is None else antennas
    h = read_channel(path)
    rows, columns = h.shape
    if users not in (None, rows) or antennas not in (None, columns):
        raise ValueError(
            f"{path} holds {rows} users (rows) by {columns} antennas (columns), "
            "which --users or --antennas contradicts"
        )
    return h, rows, columns


def read_channel(path: str | Path) -> np.ndarray:
    """H, users x antennas, from a .npy, MATLAB .mat or CSV file of up to 4 MB."""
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
            raise ValueError("this is a workbook or .npz archive: save H as CSV or .npy")
        else:
            values = _from_text(_decoded(data))
        if values.ndim > 2:
            raise ValueError(f"expected one matrix, not an array of shape {values.shape}")
        return channel_matrix(values)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _from_npy(data: bytes) -> np.ndarray:
    try:
        values = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # a damaged header fails in many ways
        raise ValueError(f"not a readable numeric .npy file ({error})") from None
    if values.dtype.kind not in "iufc":
        raise ValueError(f"the array holds {values.dtype}, not numbers")
    return np.asarray(values)


def _from_mat(data: bytes) -> np.ndarray:
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise ValueError("MATLAB's v7.3 format is not supported: use save(..., '-v7')")
    try:
        shapes = {
            name: shape
            for name, shape, kind in whosmat(io.BytesIO(data))
            if kind in ("double", "single") or "int" in kind
        }
        names = [name for name in shapes if name in ("H", "h")] or list(shapes)
        # Compressed data may be far larger than its file, so sizes are checked first.
        if len(names) == 1 and np.prod(shapes[names[0]], dtype=float) <= MAX_ANTENNAS**2:
            return np.asarray(loadmat(io.BytesIO(data), variable_names=names)[names[0]])
    except Exception as error:  # as above
        raise ValueError(f"not a readable .mat file ({error})") from None
    found = ", ".join(f"{name} {shapes[name]}" for name in names) or "none"
    raise ValueError(f"expected one matrix of up to 64 x 64, or one named H, but found {found}")


def _decoded(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data:
        raise ValueError("not a .npy, .mat or CSV file (or UTF-16 without a byte-order mark)")
    # Numbers are ASCII, so a legacy code page can only affect comments.
    return data.decode("utf-8-sig", errors="replace")


def _from_text(text: str) -> np.ndarray:
    text = text.replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")
    lines = {
        number: line
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip(' \t,;"') and not _COMMENT.match(line)
    }
    if not lines:
        raise ValueError("the file holds no numbers")
    if len(lines) > MAX_ANTENNAS:
        raise ValueError(f"H has at most {MAX_ANTENNAS} rows, not {len(lines)}")
    # A semicolon that only ends a line is MATLAB's end of a row.
    body = "\n".join(line.strip().rstrip(";") for line in lines.values())
    unquoted = re.sub(r'"[^"]*"', "", body)
    delimiter = next((mark for mark in ";\t|," if mark in unquoted), " ")
    rows = [_row(line, number, delimiter) for number, line in lines.items()]
    for number, row in zip(lines, rows):
        if len(row) != len(rows[0]):
            raise ValueError(f"line {number} has {len(row)} values, and the first {len(rows[0])}")
    return np.array(rows)


def _row(line: str, number: int, delimiter: str) -> list[complex]:
    line = line.strip().rstrip(";")
    if delimiter == " ":  # MATLAB displays 1 + 2i
        if re.search(r"\d\s+[+-][\d.]+[ij]\b", line):
            raise ValueError(f"line {number}: '1 +2i' is ambiguous: put commas between entries")
        line = re.sub(r"\s+([+-])\s+", r"\1", line)
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"line {number}: {error}") from None
    while cells and not cells[-1].strip():
        cells.pop()
    return [_value(cell, number) for cell in cells]


def _value(cell: str, line: int) -> complex:
    text = re.sub(r"\s*([+-])\s*", r"\1", cell.strip().strip("()").strip().lower())
    text = text.replace("+-", "-").replace("i", "j")
    shown = cell.strip()[:40]
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        raise ValueError(f"line {line}: the comma in '{shown}' is ambiguous: use a decimal point")
    if "." not in text:  # a comma that is no delimiter is a decimal comma
        text = text.replace(",", ".")
    if len(text) > 100 or not _COMPLEX.fullmatch(text):
        raise ValueError(
            f"line {line}: '{shown}' is not a number such as 1+2i; remove headers and labels, "
            "and use semicolons with a decimal comma"
        )
    if re.match(r"[+-]?0\d", text):
        raise ValueError(f"line {line}: '{shown}' looks split at a decimal comma: use semicolons")
    return complex(text)
