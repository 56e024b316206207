"""A filter's taps from a file, as NumPy, MATLAB, GNU Radio and spreadsheets save them."""

import contextlib
import re
import warnings
from pathlib import Path

import numpy as np

from .arrays import binary_array, read_small
from .channels import text
from .channels.notes import without_notes

_RAW = {".f32": "<f4", ".rf32": "<f4", ".f64": "<f8"}
_NAMES = "taps", "rx_taps", "h", "b", "Num"
_IIR = "this is an IIR design: save its impulse response"
_DENOMINATOR = re.compile(r"restype,iir|\s*(a|den)\s*=\D*[\d.]+[\s,;]+[-\d]", re.IGNORECASE)
_MAX_LINES = 20_000
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_OPENING = re.compile(r"\A\{?[^\[({]*[\[({](?:\s*\[)?(?=\s*[-+.\d])")
_DISPLAY = re.compile(r"\s*(Columns? \d.*|[\d.e+-]+\s*\*|(//|>>).*)\s*")  # scale does not matter


def read_taps(path: str | Path) -> np.ndarray:
    """A vector of taps from a file of up to 4 MB: .npy, .npz, .mat, raw floats (.f32, .f64), or
    text. That may be a row, a column, a list in brackets, a table whose first column is the index
    or the time, or the CSV of GNU Radio's filter design tool."""
    try:
        data, suffix = read_small(path), Path(path).suffix.lower()
        if suffix in _RAW:
            if len(data) % np.dtype(_RAW[suffix]).itemsize:
                raise ValueError("it is cut off, or holds no raw floats")
            raw = np.frombuffer(data, _RAW[suffix])
            if not np.abs(raw).max(initial=0) < 1e9:
                raise ValueError("these are no plausible taps: NumPy's tofile writes .f64")
            return raw
        if (values := binary_array(data, suffix, _NAMES)) is not None:
            with contextlib.suppress(ValueError):  # there is no denominator
                poles = binary_array(data, suffix, ("a", "Den", "den"))
                if poles is not None and poles.size > 1 and not np.array_equal(poles, values):
                    values = None
            if values is None:
                raise ValueError(_IIR)
        return _vector(_from_text(data) if values is None else values)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _from_text(data: bytes) -> np.ndarray:
    if b"\0" in data and not data.startswith((b"\xff\xfe", b"\xfe\xff")):
        raise ValueError("it is neither text, .npy nor .mat: name raw floats .f32 or .f64")
    lines = {n: line for n, line in text.lines_of(data).items() if not _DISPLAY.fullmatch(line)}
    if len(lines) > _MAX_LINES:
        raise ValueError(f"it has over {_MAX_LINES:,} lines")
    if any(_DENOMINATOR.match(line) for line in lines.values()):
        raise ValueError(_IIR)
    if own := [n for n, line in lines.items() if re.match(r"taps,[^A-Za-z]", line)]:  # GNU Radio's
        return np.array([_number(cell, own[0]) for cell in lines[own[0]].split(",")[1:]])
    whole = re.sub(r"np\.float\d+\((.*?)\)", r"\1", "\n".join(lines.values()))
    whole = re.sub(r"\[\w*\](?=\s*=)", "", whole)  # the size of an array in C
    if (opening := _OPENING.match(whole)) and not re.search(r"^[-+.\d]", opening[0], re.MULTILINE):
        body = re.split(r"[\])}](?!,?\s*\[)", whole[opening.end() :])[0]
        if re.search(r"\.\.\.,? +[-\d]", body):
            raise ValueError("NumPy has left entries out (...): use np.save")
        return np.array([_number(c, 0) for c in re.split(r"(?:[\s,;\[\]]|\.\.\.)+", body) if c])
    return _table(without_notes(lines, []) if lines else {})


def _table(lines: dict[int, str]) -> np.ndarray:
    numeric = [line.strip() for line in lines.values() if not re.search("[a-df-z]", line, re.I)]
    # Commas are decimal if no number has a point, and each line has at most one between marks.
    cells = [cell for line in numeric for cell in re.split(r'[\s;|]+|","|^"|"$', line)]
    decimal = not any("." in cell or cell.count(",") > 1 or cell.endswith(",") for cell in cells)
    decimal = decimal and not _counts([cell.split(",")[0] for cell in cells if cell])
    marks = r'[\s;|"]+' if decimal else r'[\s;|",]+'
    rows = {
        n: [cell for cell in re.split(marks, line) if cell.strip(",")] for n, line in lines.items()
    }
    while rows and _is_heading(rows[first := next(iter(rows))]):
        del rows[first]
    if not rows:
        raise ValueError("the file holds no numbers")
    table = [[_number(cell, n) for cell in row] for n, row in rows.items() if row]
    if len(table[-1]) < len(table[0]) > 2:  # one row, wrapped
        return np.concatenate(table)
    if odd := [n for n, row in rows.items() if row and len(row) != len(table[0])]:
        raise ValueError(f"line {odd[0]} has another number of values than the first")
    return np.array(table)


def _is_heading(cells: list[str]) -> bool:
    words = [cell for cell in cells if re.match(r"(?!nan|inf)[^\W\d]", cell, re.IGNORECASE)]
    mistyped = len(cells) <= 3 and any(re.fullmatch(r"n/?a|-?\d*[.,]\d+", c, re.I) for c in cells)
    return not cells or (4 * len(words) >= len(cells) and not mistyped)


def _counts(cells: list[str]) -> bool:
    first = int(cells[0]) if cells and re.fullmatch(r"-?\d{1,6}", cells[0]) else 0
    return len(cells) > 2 and cells == [str(first + n) for n in range(len(cells))]


def _number(cell: str, line: int) -> float:
    if not _NUMBER.fullmatch(cell := re.sub(r"(?<=[\d.])[fF]$", "", cell.strip())):
        raise ValueError(f"{f'line {line}: ' * bool(line)}'{cell[:40]}' is not a real number")
    return float(cell.replace(",", "."))


def _vector(values: np.ndarray) -> np.ndarray:
    values = np.atleast_1d(np.squeeze(values))
    if values.ndim == 1:
        if len(values) > 3 and np.array_equal(values - values[0], np.arange(len(values))):
            raise ValueError("it holds only an index, and no taps")
        return values
    if values.ndim == 2 and 2 in values.shape and values.size > 4:
        pair = values.T if values.shape[1] == 2 else values
        for axis, taps in pair, pair[::-1]:
            steps = np.diff(axis.real)
            if steps.min() > 0 and steps.max() < 1.2 * steps.min():
                if not np.allclose(steps, 1):
                    note = "they count as one sample of the waveform apart, whatever that is"
                    warnings.warn(f"the taps' times step by {steps[0]:g}: {note}", stacklevel=3)
                return np.asarray(taps)
    raise ValueError(f"expected one row or column of taps, not a table of shape {values.shape}")
