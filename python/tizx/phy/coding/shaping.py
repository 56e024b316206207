"""Trellis shaping: spend 5 % of the rate on steering the pattern away from costly runs.

Each rail is cut into segments of about 20 bits. A segment's first bit is a shaping bit, and
the last few shaping bits pick a mask that is XORed onto the segment. The transmitter searches
for the shaping bits that give the cheapest words. The receiver only reads them and takes the
masks off. docs/shaping.md has the format.
"""

import hashlib
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ... import _kernels
from ..codebook import Codebook

GROUP = 19  # every this many bytes get one more, of shaping bits
MEMORY = 7  # shaping bits that pick a mask
MAX_BYTES = 1 << 16
BLOCK_BYTES = 60 * GROUP  # for streams; shaped, it is whole words on both rails at any M_Rx
COSTS = Path(__file__).with_name("shaping_costs.npz")


class Shaper:
    """Turns bytes into 5 % more bytes whose pattern costs less energy, and back.

    Args:
        m_rx: 2 or 3.
        costs: a table of energies by the bits of the last few words, in place of the fitted
            one. Only the transmitter uses it.

    >>> shaper = Shaper(3)
    >>> shaped = shaper.shape(bytes(range(38)))
    >>> len(shaped), shaper.unshape(shaped) == bytes(range(38))
    (40, True)
    """

    def __init__(self, m_rx: int, *, costs: np.ndarray | None = None) -> None:
        book = Codebook(m_rx)
        if book.m_rx not in (2, 3):
            why = "every pattern costs the same" if book.m_rx == 1 else "use a soft margin"
            raise ValueError(f"shaping needs m_rx = 2 or 3: at {book.m_rx}, {why}")
        self._kernel = _fitted(book.m_rx) if costs is None else _kernel(book.m_rx, costs)
        self._made_by = partial(type(self), book.m_rx, costs=costs)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._made_by, ()

    def shape(self, data: bytes) -> bytes:
        """Up to 64 KiB of `data`, which should be random or scrambled, with shaping applied."""
        if len(data) > MAX_BYTES:
            raise ValueError(f"shape at most {MAX_BYTES:,} bytes at once, not {len(data):,}")
        return bytes(data if len(data) < GROUP else self._kernel.shape(bytes(data)))

    def unshape(self, shaped: bytes) -> bytes:
        """The inverse of `shape`."""
        if len(shaped) > shaped_size(MAX_BYTES) or len(shaped) % (GROUP + 1) == GROUP:
            raise ValueError(f"no shaped block has {len(shaped):,} bytes")
        return bytes(shaped if len(shaped) < GROUP else self._kernel.unshape(bytes(shaped)))


def shaped_size(size: int) -> int:
    """The bytes that `size` bytes become."""
    return size + size // GROUP


def _kernel(m_rx: int, costs: np.ndarray) -> Any:
    stream = hashlib.shake_128(b"tizx shaping").digest(8 << MEMORY)
    words = map(int, np.frombuffer(stream, ">u8"))
    # A segment starts with its own shaping bit.
    masks = [word % 2**63 + (index % 2 << 63) for index, word in enumerate(words)]
    return _kernels.Shaper(Codebook(m_rx).bits_per_word, masks, costs)


@cache
def _fitted(m_rx: int) -> Any:
    with np.load(COSTS) as tables:
        return _kernel(m_rx, tables[f"m_rx_{m_rx}"])
