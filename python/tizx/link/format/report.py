"""What a user tells the base station about a sounding: a small JSON object."""

import base64
import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...phy import checks
from ...phy.precoding.spatial import MAX_ANTENNAS
from .header import MAX_USERS
from .tally import Entry

FORMAT_VERSION = 2  # version 1 lacks `taps` and `tally`
MAX_BYTES = 8192
#: Of a report's taps, in symbols. Beyond this many antennas it has none.
TAP_DELAYS, MAX_TAP_ANTENNAS = np.arange(-9, 10) / 2, 8


@dataclass(frozen=True)
class Report:
    """A user's row of H and its noise, in any one unit and with any common phase."""

    sounding: int  # the sequence number that it answers
    row: np.ndarray  # what a symbol from each antenna becomes, on the strongest path
    noise: float  # the variance of one rail
    error: float  # the variance of each antenna's response
    sync: str
    user: int = 0
    taps: np.ndarray | None = None  # antennas x TAP_DELAYS, if the channel has multipath
    tally: tuple[Entry, ...] = ()  # of its packets since the last report

    def pack(self) -> bytes:
        fields = {"version": FORMAT_VERSION, **vars(self), "row": _pairs(self.row, 7)}
        fields["taps"] = None if self.taps is None else [_pairs(row, 5) for row in self.taps]
        fields["tally"] = [[number, base64.b64encode(sums).decode()] for number, sums in self.tally]
        return json.dumps(fields, separators=(",", ":")).encode()

    @classmethod
    def unpack(cls, data: bytes) -> "Report":
        """Raises ValueError for anything but a valid report."""
        if len(data) > MAX_BYTES:
            raise ValueError(f"a report has at most {MAX_BYTES} bytes")
        try:
            fields = json.loads(data, parse_int=float)
        except (ValueError, RecursionError):
            raise ValueError("the report is not JSON") from None
        if not isinstance(fields, dict) or fields.get("version") not in (1, FORMAT_VERSION):
            raise ValueError(f"not a report of version 1 or {FORMAT_VERSION}")
        if fields.get("sync") not in ("full", "1bit"):
            raise ValueError("the report's sync must be 'full' or '1bit'")
        row, newer = _row(fields.get("row")), fields if fields["version"] > 1 else {}
        return cls(
            checks.integer("sounding", _number(fields.get("sounding")), 0, 2**16 - 1),
            row,
            checks.real("noise", _number(fields.get("noise")), 1e-60, 1e60),
            checks.real("error", _number(fields.get("error")), 0, 1e60),
            fields["sync"],
            checks.integer("user", _number(fields.get("user")), 0, MAX_USERS - 1),
            _taps(newer.get("taps"), len(row)),
            _tally(newer.get("tally", [])),
        )


def _pairs(values: np.ndarray, digits: int) -> list[list[float]]:
    return [[float(f"{part:.{digits}g}") for part in (x.real, x.imag)] for x in values]


def _taps(rows: Any, antennas: int) -> np.ndarray | None:
    if rows is None:
        return None
    if not (
        isinstance(rows, list)
        and len(rows) == antennas <= MAX_TAP_ANTENNAS
        and all(isinstance(row, list) and len(row) == len(TAP_DELAYS) for row in rows)
    ):
        raise ValueError(
            f"the report needs {len(TAP_DELAYS)} taps for each of up to {MAX_TAP_ANTENNAS} antennas"
        )
    return np.array([_row(row) for row in rows])


def _tally(entries: Any) -> tuple[Entry, ...]:
    try:
        return tuple(
            (
                checks.integer("", _number(number), 0, 2**16 - 1),
                base64.b64decode(sums, validate=True),
            )
            for number, sums in entries
        )
    except (ValueError, TypeError):
        raise ValueError("the report's tally must pair sequence numbers with base 64") from None


def _number(value: Any) -> float:
    return value if isinstance(value, float) else math.nan  # so no error quotes foreign text


def _row(pairs: Any) -> np.ndarray:
    if not (
        isinstance(pairs, list)
        and 1 <= len(pairs) <= MAX_ANTENNAS
        and all(isinstance(pair, list) and len(pair) == 2 for pair in pairs)
    ):
        raise ValueError(f"the report's row must be 1 to {MAX_ANTENNAS} pairs of numbers")
    return np.array(
        [complex(*(checks.real("row", _number(x), -1e30, 1e30) for x in pair)) for pair in pairs]
    )
