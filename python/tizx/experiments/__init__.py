"""Monte Carlo runs and figures. Nothing here needs GNU Radio."""

from ..io.channels.file import read_channel
from ..io.taps import read_taps
from .results import read_csv
from .sweeps.grid import sweep
from .sweeps.point import Point
from .sweeps.rates import achievable_rate
from .sweeps.scheme import Scheme

__all__ = ["Point", "Scheme", "achievable_rate", "read_channel", "read_csv", "read_taps", "sweep"]
