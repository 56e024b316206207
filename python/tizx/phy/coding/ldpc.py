"""An LDPC code for any numbers of data and parity bits. ldpc.h has its structure."""

import hashlib
import itertools
from typing import NamedTuple

import numpy as np

from ... import _kernels

ROWS = 16
# Of the columns of data, in turn. This mix gains 0.4 dB over a degree of 4 throughout.
DEGREES = (3, 4, 4, 16)
MAX_ITERATIONS = 60
_CERTAIN = 1000.0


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
        llrs = np.concatenate([self._in_columns(data, _CERTAIN), parity], dtype=np.float32)
        llrs, iterations = self._kernel.decode(llrs, limit)
        bits = (llrs[: -self.parity_bits] < 0).reshape(-1, self._z).T.ravel()
        return Decoded(bits[: self.data_bits], None if iterations < 0 else iterations)

    def _in_columns(self, values: np.ndarray, padding: float) -> np.ndarray:
        """Neighbours, whose errors go together, are dealt to different columns."""
        padded = np.full(self._z * self._columns, padding, values.dtype)
        padded[: self.data_bits] = values
        return padded.reshape(self._z, -1).T.ravel()
