"""Samples from a file or a stream, with what is known of them."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..samples import SampleFormat
from ..signs import AnyFormat, SignFormat
from .format_guess import FormatGuess

_SCALES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d{1,12})_(\d{1,12})_fc")
_NUMBER = r"(?<![a-z\d.])(\d{1,12}(?:\.\d{1,9})?)"
_RATE = re.compile(rf"{_NUMBER}[ _]?([km]?)sps|_(\d{{3,4}})(k)(?=\.c)")
_CENTRE = re.compile(rf"{_NUMBER}[ _]?([kmg]?)hz|{_NUMBER}(m)(?=_\d{{3,4}}k\.c)")


@dataclass(frozen=True)
class Capture:
    """A live source gives an empty block now and then, so that its reader can give up. Blocks are
    complex64, or float32 for the signs of one comparator."""

    kind: str
    blocks: Iterator[np.ndarray]
    format: AnyFormat | None = None
    sample_rate: float | None = None
    centre: float | None = None  # the frequency that the radio was tuned to at first
    symbol_rate: float | None = None
    counts: Callable[[], dict[str, int]] = dict  # a radio's overflows and underflows so far
    #: Each later frequency, after its first sample. It may grow as the blocks are read.
    retunings: Sequence[tuple[int, float]] = ()
    guess: FormatGuess | None = None
    #: The logic analyser's channels that are read. They may be chosen as the blocks are.
    channels: Sequence[str] | None = None
    keep_channels: Callable[[], None] = lambda: None  # ends that choice

    @classmethod
    def of_bytes(
        cls, kind: str, data: Iterable[bytes], form: AnyFormat, *rest: Any, **named: Any
    ) -> "Capture":
        """For bytes whose format is somebody's claim."""
        if isinstance(form, SampleFormat):
            named["guess"] = FormatGuess(form)
            data = named["guess"].watching(data)
        return cls(kind, form.decode(data), form, *rest, **named)

    @property
    def holds_signs(self) -> bool:
        """Whether its format says so. Samples may turn out to be signs too."""
        return self.channels is not None or isinstance(self.format, SignFormat)

    def tuned_blocks(self) -> Iterator[tuple[float | None, np.ndarray]]:
        """The blocks, cut at each retuning, and the centre frequency of each."""
        centre, position, passed = self.centre, 0, 0
        for block in self.blocks:
            while passed < len(self.retunings):
                start, frequency = self.retunings[passed]
                if (before := max(start - position, 0)) >= len(block):
                    break
                if before:
                    yield centre, block[:before]
                centre, block = frequency, block[before:]
                position, passed = position + before, passed + 1
            position += len(block)
            yield centre, block


def named_values(name: str) -> tuple[float | None, float | None]:
    """The sample rate and the centre frequency in a file's name, as Gqrx, rtl_433, SDR# and
    SDR++ write them.

    >>> named_values("gqrx_20240101_120000_433920000_2048000_fc.raw")
    (2048000.0, 433920000.0)
    >>> named_values("g001_868.3M_1024k.cu8")
    (1024000.0, 868300000.0)
    """
    if match := _GQRX.search(name):
        return plausible(float(match[2])), plausible(float(match[1]))
    rate, centre = (pattern.search(name.lower()) for pattern in (_RATE, _CENTRE))
    return _value(rate), _value(centre)


def plausible(hertz: object) -> float | None:
    """`hertz`, if it could be a rate or a frequency."""
    return float(hertz) if isinstance(hertz, int | float) and 1e-3 < hertz < 1e15 else None


def _value(match: re.Match[str] | None) -> float | None:
    if match is None:
        return None
    number, scale = (group for group in match.groups() if group is not None)
    return plausible(float(number) * _SCALES[scale])
