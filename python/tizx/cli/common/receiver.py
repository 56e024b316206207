"""Options that describe a real receiver."""

import argparse
from pathlib import Path

import numpy as np

from ...io.taps import read_taps
from ...phy.receive_filters import is_design

FILTER_HELP = (
    "the receive filter, in place of the matched one: butter:ORDER:CUTOFF in symbol rates, the "
    "same for bessel, cheby1, cheby2 or ellip, rc:CUTOFF, or a file of taps"
)
FAULTS = {
    "offset": "the comparator's threshold, in noise deviations",
    "hysteresis": "by how many noise deviations it moves away from the last sign",
    "jitter": "the RMS error of its clock, in symbols",
}


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rx-filter", metavar="FILTER", help=FILTER_HELP)
    for name, text in FAULTS.items():
        parser.add_argument(f"--{name}", type=float, default=0.0, metavar="X", help=text)


def chosen_filter(text: str | None) -> np.ndarray | str | None:
    """A design as it is, a file's taps, or None for the matched filter."""
    if text is None or text == "rrc":
        return None
    designed = is_design(text) or (":" in text[2:] and not Path(text).exists())
    return text if designed else read_taps(text)
