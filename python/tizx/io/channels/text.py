"""A matrix from text: a CSV file, or what MATLAB, Octave or NumPy print."""

import codecs
import csv
import re
from typing import NamedTuple

import numpy as np

from ...phy.precoding.spatial import MAX_ANTENNAS
from .notes import without_notes

_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
_COMMENT = re.compile(r"\s*(%|sep=|#(?!N/A|[A-Z/0]+[!?]))")  # but not a spreadsheet's #DIV/0!
_COMPLEX = re.compile(rf"[+-]?{_NUMBER}|(?:[+-]?{_NUMBER}[+-]|[+-])?(?:{_NUMBER})?j")
_PAIR = re.compile(rf"\(\s*([+-]?{_NUMBER})\s*,\s*([+-]?{_NUMBER})\s*\)", re.IGNORECASE)
_ASSIGNMENT = re.compile(r"\A\s*(?:>>>?.*\n\s*)?[A-Za-z_]\w{0,63} ?=")
_SCALE = re.compile(rf"\s*(?:({_NUMBER})\s*\*|Common factor ({_NUMBER}))\s*", re.IGNORECASE)
_COLUMNS = re.compile(r"\s*Columns? \d+( (through|and) \d+)?:?\s*")
_NOT_A_LABEL = re.compile(r"[+-]?(nan|inf|na\b|n/a|#|\.?\d|\(|$)", re.IGNORECASE)
_INDEX_NAMES = re.compile(r"|unnamed: 0|users?|ue|rx|rows?|index|idx|id|no\.?|n|k|#", re.IGNORECASE)
_PART_NAMES = re.compile(r"(^|[\W_])(im|imag|imaginary|phase|angle)($|[\W_\d])", re.IGNORECASE)
_MAX_LINES = 2000  # MATLAB prints a wide matrix in many blocks
_MAX_LINE = 1 << 14


class _Row(NamedTuple):
    line: int
    cells: list[str]


def parse(data: bytes) -> tuple[np.ndarray, list[str]]:
    """The matrix, and a remark for each thing that could have been meant otherwise."""
    lines = lines_of(data)
    if len(lines) > _MAX_LINES or any(len(line) > _MAX_LINE for line in lines.values()):
        raise ValueError(f"H has at most {MAX_ANTENNAS} rows and columns, and this text has more")
    doubts: list[str] = []
    lines, scale = _without_display(_without_brackets(without_notes(lines, doubts)))
    rows = _without_labels(_rows(lines), doubts)
    if len(rows) > MAX_ANTENNAS:
        raise ValueError(f"H has at most {MAX_ANTENNAS} rows, not {len(rows)}")
    values = [[_value(cell, row.line) for cell in row.cells] for row in rows]
    for row in rows:
        if len(row.cells) != len(values[0]):
            raise ValueError(
                f"line {row.line} has {len(row.cells)} values, and the first {len(values[0])}"
            )
    bracketed = (c for row in rows for c in row.cells if re.fullmatch(r"\([\d.,]+\)", c))
    if cell := next(bracketed, None):
        doubts.append(
            f"{cell} was read as positive; if it is a spreadsheet's negative, write a minus"
        )
    return scale * np.array(values), doubts


def lines_of(data: bytes) -> dict[int, str]:
    """Those that are neither empty nor comments, by their numbers."""
    text = _decoded(data).replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ")
    return {
        number: line
        for number, line in enumerate(text.rstrip("\x1a").splitlines(), 1)
        if line.strip(' \t,;"') and not _COMMENT.match(line)
    }


def _decoded(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data:
        raise ValueError("not a .npy, .mat or CSV file (or UTF-16 without a byte-order mark)")
    # Numbers are ASCII, so a legacy code page can only affect comments.
    return data.decode("utf-8-sig", errors="replace")


def _without_brackets(lines: dict[int, str]) -> dict[int, str]:
    """Turns NumPy's output, or a literal of NumPy's or MATLAB's, into a line for each row."""
    text = _ASSIGNMENT.sub("", "\n".join(lines.values()))
    match = re.fullmatch(
        r"\s*(?:[\w.]{0,20}(?:array|matrix|tensor)\()?\s*(\[.*\])[^\]]*", text, re.DOTALL
    )
    if not match:
        return lines
    body = match[1][1:-1].strip()
    if "..." in body and "[" in body:
        raise ValueError("NumPy has left entries out (...): use np.save")
    if "[" in body or ("j" in body and ";" not in body):
        # NumPy wraps long rows, and pads between the two parts of a number.
        rows = [" ".join(row.split()) for row in re.findall(r"\[([^\[\]]*)\]", body) or [body]]
        if re.match(r"\[\s*\[", body):
            raise ValueError("expected one matrix, not an array of more dimensions")
        rows = [re.sub(r"(?<=[\d.]) ([+-][\d.]+(?:e[+-]?\d+)?j)", r"\1", row) for row in rows]
    else:
        rows = re.split(r"[;\n]", re.sub(r"\.\.\.[^\n]*\n", " ", body))
    return {number: row for number, row in enumerate(rows, min(lines)) if row.strip()}


def _without_display(lines: dict[int, str]) -> tuple[dict[int, str], float]:
    """Undoes MATLAB's and Octave's: a name, a common factor, blocks of columns, and (re,im)."""
    blocks: list[dict[int, str]] = [{}]
    scale = 1.0
    for number, line in lines.items():
        if not blocks[0] and (match := _SCALE.fullmatch(line)):
            scale = float(match[1] or match[2])
        elif _COLUMNS.fullmatch(line):
            blocks += [{}] if blocks[-1] else []
        elif blocks[0] or not re.fullmatch(r"\s*(\w+\s*=|>>.*)\s*", line):
            pairs = not _PAIR.sub("", line).strip(" \t,;")
            blocks[-1][number] = _PAIR.sub(r"\1+\2j", line).replace("++", "+") if pairs else line
    if len({len(block) for block in blocks}) > 1:
        raise ValueError("the blocks of columns have different numbers of rows")
    joined = zip(*(block.values() for block in blocks))
    return dict(zip(blocks[0], map("  ".join, joined))), scale


def _rows(lines: dict[int, str]) -> list[_Row]:
    # A semicolon that only ends a line is MATLAB's end of a row. A title may hold any mark.
    numeric = [line for line in lines.values() if not re.search(r"[a-df-hk-z]{2}", line, re.I)]
    body = "\n".join(line.strip().rstrip(";") for line in numeric or list(lines.values())[-1:])
    unquoted = re.sub(r'"[^"]*"', "", body)
    delimiter = next((mark for mark in ";\t|," if mark in unquoted), " ")
    return [_Row(number, _cells(line, number, delimiter)) for number, line in lines.items()]


def _cells(line: str, number: int, delimiter: str) -> list[str]:
    line = (line.strip(" ") if delimiter == "\t" else line.strip()).rstrip().rstrip(";")
    if delimiter == " ":  # MATLAB displays 1 + 2i
        if re.search(r"\d\s+[+-][\d.]+[ij]\b", line):
            raise ValueError(f"line {number}: '1 +2i' is ambiguous: put commas between entries")
        line = re.sub(r"\s([+-])\s", r"\1", " ".join(line.split()))
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"line {number}: {error}") from None
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def _without_labels(rows: list[_Row], doubts: list[str]) -> list[_Row]:
    """Takes off titles, a header, and a column of names or numbers."""
    if not any(_is_number(cell) for row in rows for cell in row.cells):
        raise ValueError("the file holds no numbers")
    if all(row.cells[:1] == [""] for row in rows):  # the table starts in column B
        return _without_labels([_Row(row.line, row.cells[1:]) for row in rows], doubts)
    named, width, header = _is_label(rows[-1].cells[0]), len(rows[-1].cells), None
    while len(rows) > 1 and _is_heading(rows[0].cells, width):
        header, *rows = rows
    first, rest = rows[0].cells, [cell for row in rows[1:] for cell in row.cells[named:]]
    if header is None and rest and len(first) > 1 and _counts(first, (0,)):
        if all(map(_is_complex, rest)) or (named and len(first) < width):
            header, *rows = rows
        else:
            doubts.append(f"line {rows[0].line} was read as a user; if it is a header, remove it")

    column, rest = [row.cells[0] for row in rows], [c for row in rows for c in row.cells[1:]]
    index = bool(rest) and all(map(_is_label, column))
    if rest and _counts(column, (0, 1)):
        if header and len(header.cells) in (width, width - 1):
            index = len(header.cells) < width or bool(_INDEX_NAMES.fullmatch(header.cells[0]))
        index |= len(rows) > 1 and all(cell[:1] == "(" and _is_complex(cell) for cell in rest)
        if not index and len(rows) > 1:
            doubts.append(
                "the first column was read as an antenna; if it numbers the rows, remove it"
            )
    rows = [_Row(row.line, row.cells[index:]) for row in rows]
    if header and any(map(_PART_NAMES.search, header.cells[1:])):
        raise ValueError(f"line {header.line}: write each entry as one number, such as 1+2i")
    return rows


def _is_heading(cells: list[str], width: int) -> bool:
    """A row of numbers with one mistyped is no heading, and is refused later."""
    if (
        len(cells) == width
        and (cells[0] == "" or _is_label(cells[0]))
        and _counts(cells[1:], (0, 1))
    ):
        return cells[0] == "" or len(cells) > 2
    numbers = sum(map(_is_number, cells))
    if not numbers:
        return any(map(_is_label, cells))
    titled = _is_label(cells[0]) and not any(map(_is_complex, cells))  # such as "Run 3"
    return titled and (numbers < len(cells) / 2 or len(cells) != width)


def _counts(cells: list[str], starts: tuple[int, ...]) -> bool:
    return any(cells == [str(n) for n in range(start, start + len(cells))] for start in starts)


def _is_label(cell: str) -> bool:
    return not _is_number(cell) and not _NOT_A_LABEL.match(cell)


def _is_complex(cell: str) -> bool:
    return _is_number(cell) and _plain(cell).endswith("j")


def _is_number(cell: str) -> bool:
    return len(cell) <= 100 and bool(_COMPLEX.fullmatch(_plain(cell)))


def _plain(cell: str) -> str:
    """In Python's spelling. A comma that is no delimiter is a decimal comma."""
    text = re.sub(r"\s*([+-])\s*", r"\1", cell.strip("()").strip().lower())
    text = text.replace("+-", "-").replace("i", "j")
    return text if "." in text else text.replace(",", ".")


def _value(cell: str, line: int) -> complex:
    shown = cell[:40]
    if re.fullmatch(r"\(?[+-]?[1-9]\d{0,2},\d{3}\)?", cell):
        raise ValueError(f"line {line}: the comma in '{shown}' is ambiguous: use a decimal point")
    if not _is_number(cell):
        raise ValueError(
            f"line {line}: '{shown}' is not a number such as 1+2i; "
            "with a decimal comma, use semicolons between entries"
        )
    if re.match(r"[+-]?0\d", _plain(cell)):
        raise ValueError(f"line {line}: '{shown}' looks split at a decimal comma: use semicolons")
    return complex(_plain(cell))
