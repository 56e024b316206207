"""What a user tells the base station about a sounding: a small JSON object."""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...phy import checks
from ...phy.precoding.spatial import MAX_ANTENNAS
from .header import MAX_USERS

FORMAT_VERSION = 1
MAX_BYTES = 8192


@dataclass(frozen=True)
class Report:
    """A user's row of H and its noise, in any one unit and with any common phase."""

    sounding: int  # the sequence number that it answers
    row: np.ndarray  # what a symbol from each antenna becomes
    noise: float  # the variance of one rail
    error: float  # the variance of each entry of `row`
    sync: str
    user: int = 0

    def pack(self) -> bytes:
        row = [[float(f"{part:.7g}") for part in (x.real, x.imag)] for x in self.row]
        return json.dumps({"version": FORMAT_VERSION, **vars(self), "row": row}).encode()

    @classmethod
    def unpack(cls, data: bytes) -> "Report":
        """Raises ValueError for anything but a valid report."""
        if len(data) > MAX_BYTES:
            raise ValueError(f"a report has at most {MAX_BYTES} bytes")
        try:
            fields = json.loads(data, parse_int=float)
        except (ValueError, RecursionError):
            raise ValueError("the report is not JSON") from None
        if not isinstance(fields, dict) or fields.get("version") != FORMAT_VERSION:
            raise ValueError(f"not a report of version {FORMAT_VERSION}")
        if fields.get("sync") not in ("full", "1bit"):
            raise ValueError("the report's sync must be 'full' or '1bit'")
        return cls(
            checks.integer("sounding", _number(fields.get("sounding")), 0, 2**16 - 1),
            _row(fields.get("row")),
            checks.real("noise", _number(fields.get("noise")), 1e-60, 1e60),
            checks.real("error", _number(fields.get("error")), 0, 1e60),
            fields["sync"],
            checks.integer("user", _number(fields.get("user")), 0, MAX_USERS - 1),
        )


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
