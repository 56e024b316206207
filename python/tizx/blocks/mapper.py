"""Bytes to framed patterns."""

import numpy as np

from ..phy import Codebook, checks
from ..phy.modulation import MAX_FRAME_SYMBOLS
from ..phy.rails import map_bits
from .common.base import QueuedBlock, UntilEnd
from .common.frames import emit_frames


class mapper(UntilEnd):
    """Maps bytes to the signs that the receiver should see.

    Input: bytes, most significant bit first. Words go to I and Q in turn.
    Output: +-1 +-1j at `m_rx` samples a symbol, in frames that start with a pilot sample. When
    the input ends, the rest goes out as a short frame.

    Args:
        m_rx: samples a symbol at the receiver: 1, 2 or 3.
        frame_symbols: N, from one word to 65,536. It is even for `m_rx` = 2.
    """

    def __init__(self, m_rx: int = 3, *, frame_symbols: int = 256) -> None:
        book = Codebook(m_rx)
        symbols = checks.integer("frame_symbols", frame_symbols, 1, MAX_FRAME_SYMBOLS)
        if symbols % book.symbols_per_word:
            raise ValueError(f"frame_symbols must be even for m_rx = 2, not {symbols}")
        super().__init__(_Mapper(book, symbols // book.symbols_per_word))


class _Mapper(QueuedBlock):
    def __init__(self, book: Codebook, words: int) -> None:
        super().__init__("mapper", [np.uint8], [np.complex64])
        self._book = book
        self._frame_bits = 2 * words * book.bits_per_word
        self._bits = np.zeros(0, np.uint8)

    def take(self, items: np.ndarray) -> None:
        bits = np.concatenate([self._bits, np.unpackbits(items)])
        whole, self._bits = np.split(bits, [len(bits) - len(bits) % self._frame_bits])
        if len(whole):
            emit_frames(self, map_bits(self._book, whole.reshape(-1, self._frame_bits)))

    def flush(self) -> None:
        # The padding is less than a byte, so the detector drops it.
        if len(self._bits):
            emit_frames(self, map_bits(self._book, self._bits[None]))
            self._bits = self._bits[:0]
