"""What a receiver makes of a burst."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .format import payload
from .format.frame_burst import Label
from .format.header import AnyHeader, FramesHeader, Header
from .format.report import Report

_NOTHING = np.zeros(0, np.complex64)


class Frames(NamedTuple):
    """Those frames of a burst that came through, in the units that they were sent in."""

    waveforms: np.ndarray  # a row each
    numbers: np.ndarray
    label: Label
    noise: float  # the deviation of one rail, after a unit-energy filter


@dataclass
class Reception:
    """One detected burst. Times are in symbols, and frequencies in symbol rates.

    Attributes:
        start: the time of its first symbol, from the start of the stream.
        header: of a packet or a sounding; None if that failed its CRC.
        data: the payload, only if its CRC passed.
        air: the channel bits as they were decided, in bytes; None if the burst was cut off.
        report: the CSI that a sounding gave.
        snr_db, carrier_offset, clock_offset_ppm: Es/N0, CFO and sample-clock offset.
    """

    start: float
    header: Header | None = None
    data: bytes | None = None
    air: bytes | None = None
    report: Report | None = None
    snr_db: float = 0.0
    carrier_offset: float = 0.0
    clock_offset_ppm: float = 0.0
    #: The chunks just ahead of the quantiser, which a 1-bit receiver never sees, and after it.
    waveform: np.ndarray = field(default_factory=_NOTHING.copy, repr=False)
    signs: np.ndarray = field(default_factory=_NOTHING.copy, repr=False)
    #: The 1-bit loops' distance from where they ended, for each symbol: degrees + j % of T.
    loops: np.ndarray = field(default_factory=_NOTHING.copy, repr=False)
    #: A burst of frames has these in place of `header` and `data`. If cut off, it has no frames.
    frames_header: FramesHeader | None = None
    frames: Frames | None = field(default=None, repr=False)

    @classmethod
    def of(cls, start: float, header: AnyHeader | None) -> "Reception":
        """A burst of which no more than the header is known."""
        if isinstance(header, FramesHeader):
            return cls(start, frames_header=header)
        return cls(start, header)

    def decide(self, signs: np.ndarray) -> None:
        """Fills in `air` and `data` from the payload's `signs`, for a synchroniser of your own."""
        assert self.header is not None
        self.signs, self.air = signs, payload.from_signs(self.header, signs)
        self.data = payload.from_channel_bits(self.header, self.air)

    @property
    def outcome(self) -> str:
        """The name of the count that this burst adds to."""
        if self.frames_header is not None:
            return "frame_bursts"
        if self.header is None:
            return "bad_headers"
        if self.report is not None:
            return "soundings"
        return "cut_off" if self.air is None else "bad_crcs" if self.data is None else "packets"


Job = Callable[[], Reception]  # the rest of a burst's decoding, for any thread
