"""Monte Carlo runs and figures. Nothing here needs GNU Radio."""

from ..io.channels.file import read_channel
from .results import read_csv
from .sweeps.grid import sweep
from .sweeps.point import Point

__all__ = ["Point", "read_channel", "read_csv", "sweep"]
