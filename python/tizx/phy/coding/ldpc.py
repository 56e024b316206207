"""An LDPC code for any numbers of data and parity bits. ldpc.h has its structure."""

import hashlib
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ... import _kernels

ROWS = 16
# Of the columns of data, in turn. This mix gains 0.4 dB over a degree of 4 throughout.
DEGREES = (3, 4, 4, 16)
MAX_ITERATIONS = 60
_CERTAIN = 1000.0
_MAX_TURNS, _ITERATIONS_A_TURN = 40, 4
_PATIENCE = 6  # turns in which the unmet checks fall by under 3 %

Detector = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


class Decoded(NamedTuple):
    bits: np.ndarray  # of the data
    iterations: int | None  # that it took to meet every check; None if some stayed unmet


class LdpcCode:
    """`parity_bits` is a multiple of 16.

    >>> code, bits = LdpcCode(500, 160), np.arange(500) % 3 // 2
    >>> llrs = 4 - 8.0 * np.append(bits, code.parity(bits))
    >>> llrs[[7, 99, 300]] *= -1
    >>> bool((code.decode(llrs[:500], llrs[500:]).bits == bits).all())
    True
    """

    def __init__(self, data_bits: int, parity_bits: int) -> None:
        self.data_bits, self.parity_bits = data_bits, parity_bits
        self._z = parity_bits // ROWS
        self._columns = -(-data_bits // self._z)
        degrees = list(itertools.islice(itertools.cycle(DEGREES), self._columns))
        draws = np.frombuffer(hashlib.shake_128(b"tizx code").digest(4 * sum(degrees)), ">u2")
        self._kernel = _kernels.LdpcCode(ROWS, self._z, degrees, draws.tolist())

    def parity(self, bits: np.ndarray) -> np.ndarray:
        return self._kernel.encode(self._in_columns(bits, 0))

    def decode(self, data: np.ndarray, parity: np.ndarray, limit: int = MAX_ITERATIONS) -> Decoded:
        """From log(P(0) / P(1)) of each bit."""
        llrs, iterations = self._kernel.decode(self._joined(data, parity), limit)
        return Decoded(self._split(llrs)[0] < 0, None if iterations < 0 else iterations)

    def decode_iteratively(self, detector: Detector) -> Decoded:
        """Turbo equalisation: takes turns with a `detector`, which is given the decoder's
        extrinsic LLRs of the data and the parity, and returns its own."""
        messages = np.zeros(self._kernel.messages_size, np.float32)
        extrinsic = np.zeros(self._z * self._columns + self.parity_bits, np.float32)
        fewest, stalled = math.inf, 0
        for turn in range(_MAX_TURNS):
            detected = self._joined(*detector(*self._split(extrinsic)))
            llrs, result = self._kernel.decode(extrinsic + detected, _ITERATIONS_A_TURN, messages)
            if result >= 0:
                return Decoded(self._split(llrs)[0] < 0, turn * _ITERATIONS_A_TURN + result)
            extrinsic = llrs - detected
            fewest, stalled = (-result, 0) if -result < 0.97 * fewest else (fewest, stalled + 1)
            if stalled == _PATIENCE:
                break
        return Decoded(self._split(llrs)[0] < 0, None)

    def _joined(self, data: np.ndarray, parity: np.ndarray) -> np.ndarray:
        return np.concatenate([self._in_columns(data, _CERTAIN), parity], dtype=np.float32)

    def _split(self, llrs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        data = llrs[: -self.parity_bits].reshape(-1, self._z).T.ravel()
        return data[: self.data_bits], llrs[-self.parity_bits :]

    def _in_columns(self, values: np.ndarray, padding: float) -> np.ndarray:
        """Neighbours, whose errors go together, are dealt to different columns."""
        padded = np.full(self._z * self._columns, padding, values.dtype)
        padded[: self.data_bits] = values
        return padded.reshape(self._z, -1).T.ravel()
