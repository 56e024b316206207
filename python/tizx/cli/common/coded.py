"""The option --coded."""

import argparse
from typing import Any

from ...link.format.modes import CODED_MODES
from . import options

_HELP = "use the error-correcting code, at this many bits per symbol; that chooses M_Rx"


def add_option(parser: argparse.ArgumentParser, **settings: Any) -> None:
    usual: dict[str, Any] = dict(type=float, choices=tuple(CODED_MODES), help=_HELP)
    options.add(parser, "--coded", **{**usual, **settings})


def check(rate: float, m_rx: int, shaping: bool) -> None:
    """Refuses settings that a coded mode would overrule. An `m_rx` of 3 is everyone's default."""
    if m_rx not in (3, own := CODED_MODES[rate].m_rx):
        raise ValueError(f"--coded {rate} needs M_Rx = {own}: leave --m-rx out")
    if not shaping:
        raise ValueError("--coded always shapes: leave --no-shaping out")
