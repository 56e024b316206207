"""What a monitor shows, before it is drawn."""

import math
from typing import Literal, NamedTuple

NOTHING = "\N{EN DASH}"
Mood = Literal["plain", "good", "bad"]


class Tile(NamedTuple):
    title: str
    text: str
    note: str = ""
    mood: Mood = "plain"
    level: float | None = None  # of a bar under it, from 0 to 1


def rate(value: float) -> str:
    """
    >>> rate(0.000395), rate(0.0996), rate(0)
    ('4.0e-4', '1.0e-1', '0')
    """
    mantissa, exponent = f"{value:.1e}".split("e")
    return f"{mantissa}e{int(exponent)}" if value else "0"


def decibels(power: float) -> float:
    return 10 * math.log10(max(power, 1e-30))


def offsets(status: dict[str, float]) -> list[Tile]:
    """What a receiver found of its latest burst."""
    if "carrier_offset" not in status:
        return [Tile("CFO", NOTHING)]
    clock = f"clock {round(status['clock_offset_ppm']):+d} ppm"
    return [Tile("CFO", f"{round(status['carrier_offset']):+,d} Hz", clock)]


def shortfall(status: dict[str, float]) -> list[str]:
    """The warning of a transmitter that cannot reach its target."""
    short = status.get("shortfall_db", 0)
    text = f"The target needs {short:.1f} dB more than the transmitter has: raise a radio's gain."
    return [text] if short else []
