"""Monte Carlo runs and figures. Nothing here needs GNU Radio."""

from ..io.channel_file import read_channel
from .point import Point
from .results import read_csv
from .sweeps import sweep

__all__ = ["Point", "read_channel", "read_csv", "sweep"]
