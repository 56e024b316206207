"""What `Radio` asks of a driver. uhd.py, soapy.py and iio.py answer with GNU Radio's blocks."""

from typing import Any

Ranges = list[tuple[float, float]]


class Driver:
    """Questions are about channel 0, and settings go to every channel."""

    block: Any
    #: The block moves samples in multiples of this many.
    chunk = 1
    #: The block's message port that tells of underflows, if it has one.
    underflow_port = ""

    def __init__(self, channels: int) -> None:
        self.channels = range(channels)
        self.notes: list[str] = []

    def conflict(self, other: "Driver") -> str | None:
        """Why the two cannot stream at once, and what to do instead."""
        return None

    def read_back(self) -> dict[str, Any]:
        """The `model`, `gain`, `antenna` and `bandwidth` that the device says it has."""
        raise NotImplementedError

    def rates(self) -> Ranges:
        """Empty if the only way to know is to try."""
        return []

    def set_rate(self, rate: float) -> float:
        """Gives the rate that the device really uses."""
        raise NotImplementedError

    def bandwidths(self) -> Ranges:
        """Of the analog filter. Empty if the device looks after that itself."""
        return []

    def set_bandwidth(self, hertz: float) -> None:
        raise NotImplementedError

    def frequencies(self) -> Ranges:
        raise NotImplementedError

    def can_offset(self, hertz: float) -> bool:
        """Whether a baseband tuner can make up for an LO that is this far off."""
        return False

    def tune(self, frequency: float, lo_offset: float) -> float:
        """Gives the frequency that the device is really at."""
        raise NotImplementedError

    def gains(self) -> tuple[float, float]:
        raise NotImplementedError

    def set_gain(self, gain: float) -> None:
        raise NotImplementedError

    def antennas(self) -> list[str]:
        raise NotImplementedError

    def set_antenna(self, name: str) -> None:
        raise NotImplementedError

    def clock_sources(self) -> list[str]:
        return []

    def set_clock_source(self, name: str) -> None:
        self.block.set_clock_source(name)

    def align_time(self, clock_source: str | None) -> None:
        """Gives the boards of one device the same time, once their clocks have locked."""

    def clock_locked(self) -> bool | None:
        """None if the device cannot tell."""
        return None
