"""A source of runs whose lengths suit the precoder, and the data that it carries."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ... import _kernels

_LONGEST, _TOTAL = 6, 4096  # symbols; and about the sum of the frequencies
_SPARE_BITS = 16  # for the last run, which is cut off, and to pin the last byte down


class RunLengths:
    """Independent runs of t symbols, on a grid of `m_rx` samples per symbol, with

        log P(t) = -decay * t - (max(0, shortest - t) / width)^2 + constant.

    Short runs cost the precoder nearly all its energy, and long ones carry few bits.
    """

    def __init__(self, m_rx: int, shortest: float, width: float, decay: float) -> None:
        lengths = np.arange(1, _LONGEST * m_rx + 1) / m_rx
        weights = np.exp(-decay * lengths - ((shortest - lengths).clip(0) / width) ** 2)
        self.frequencies = np.rint(_TOTAL * weights / weights.sum()).astype(int)
        chances = self.frequencies / self.frequencies.sum()
        entropy = -sum(p * math.log2(p) for p in chances if p)
        #: In thousandths of a bit per complex symbol.
        self.millibits = math.floor(2000 * entropy / (chances @ lengths))

    def symbols(self, size: int) -> int:
        """Complex symbols that hold `size` bytes, for more than half of all data."""
        return -(-1000 * (8 * size + _SPARE_BITS) // self.millibits)

    def crossings(self, data: bytes, samples: int) -> np.ndarray:
        """1 at each of `samples` where a new run starts."""
        return np.asarray(self._kernel.crossings(data, samples))

    def data(self, crossings: np.ndarray, size: int) -> bytes:
        """The inverse of `crossings`, if they were enough for `size` bytes."""
        return bytes(self._kernel.data(crossings, size))

    @cached_property
    def _kernel(self) -> Any:
        return _kernels.RunLengthCode(self.frequencies.tolist())
