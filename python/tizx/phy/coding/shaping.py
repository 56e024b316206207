"""Trellis shaping: spend 5 % of the rate on steering the pattern away from costly runs.

Each rail is cut into segments of about 20 bits. A segment's first bit is a shaping bit, and
the last few shaping bits pick a mask that is XORed onto the segment. The transmitter searches
for the shaping bits that give the cheapest words. The receiver only reads them and takes the
masks off. docs/shaping.md has the format.
"""

import hashlib
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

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
        if book.m_rx == 1:
            raise ValueError("shaping needs m_rx = 2 or 3: at 1, every pattern costs the same")
        self._word = book.bits_per_word
        self._costs = _fitted_costs(book.m_rx) if costs is None else costs

    def shape(self, data: bytes) -> bytes:
        """Up to 64 KiB of `data`, which should be random or scrambled, with shaping applied."""
        if len(data) > MAX_BYTES:
            raise ValueError(f"shape at most {MAX_BYTES:,} bytes at once, not {len(data):,}")
        if len(data) < GROUP:
            return bytes(data)
        layout = _layout(self._word, shaped_size(len(data)))
        bits = np.zeros(len(layout.is_data), np.uint8)
        bits[layout.is_data] = np.unpackbits(np.frombuffer(data, np.uint8))
        for rail in layout.rails:
            chosen = _kernels.cheapest_shaping(
                bits[rail], layout.edges, self._word, _MASKS, self._costs
            )
            bits[rail] ^= layout.mask(chosen)
        return np.packbits(bits).tobytes()

    def unshape(self, shaped: bytes) -> bytes:
        """The inverse of `shape`."""
        if len(shaped) > shaped_size(MAX_BYTES) or len(shaped) % (GROUP + 1) == GROUP:
            raise ValueError(f"no shaped block has {len(shaped):,} bytes")
        if len(shaped) < GROUP:
            return bytes(shaped)
        layout = _layout(self._word, len(shaped))
        bits = np.unpackbits(np.frombuffer(shaped, np.uint8))
        for rail in layout.rails:
            bits[rail] ^= layout.mask(bits[rail[layout.edges[:-1]]])
        return np.packbits(bits[layout.is_data]).tobytes()


def shaped_size(size: int) -> int:
    """The bytes that `size` bytes become."""
    return size + size // GROUP


def _masks() -> np.ndarray:
    stream = hashlib.shake_128(b"tizx shaping").digest(8 << MEMORY)
    bits = np.unpackbits(np.frombuffer(stream, np.uint8)).reshape(-1, 64)
    bits[:, 0] = np.arange(len(bits)) % 2  # so a segment starts with its own shaping bit
    return bits


_MASK_BITS = _masks()
_MASKS = np.packbits(_MASK_BITS).view(">u8").astype(np.uint64)


class _Layout(NamedTuple):
    rails: np.ndarray  # where each rail's bits are in the block
    edges: np.ndarray  # where each segment starts on its rail, and the last one ends
    inside: np.ndarray  # which of its mask's 64 bits each segment uses
    is_data: np.ndarray

    def mask(self, shaping_bits: np.ndarray) -> np.ndarray:
        recent = np.convolve(shaping_bits, 1 << np.arange(MEMORY))[: len(shaping_bits)]
        return _MASK_BITS.take(recent, axis=0)[self.inside]


@lru_cache(maxsize=32)
def _layout(word: int, size: int) -> _Layout:
    words, segments = 8 * size // (2 * word), 4 * (size // (GROUP + 1))
    rails = np.arange(2 * words * word).reshape(words, 2, word).swapaxes(0, 1).reshape(2, -1)
    edges = np.arange(segments + 1) * words // segments * word
    is_data = np.ones(8 * size, bool)
    is_data[rails[:, edges[:-1]]] = False
    return _Layout(rails, edges, np.arange(64) < np.diff(edges)[:, None], is_data)


@cache
def _fitted_costs(m_rx: int) -> np.ndarray:
    with np.load(COSTS) as tables:
        return np.array(tables[f"m_rx_{m_rx}"])
