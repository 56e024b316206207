"""Bytes to framed patterns."""

import numpy as np
import pmt

from ... import tags
from ...phy import Codebook, alignment, checks
from ...phy.codebook import whole_words
from ...phy.modulation import MAX_FRAME_SYMBOLS
from ...phy.rails import map_bits
from ..common.base import QueuedBlock, UntilEnd
from ..common.frames import emit_frames

_CHECK_EVERY = 1 << 20  # samples, between two that carry their pattern


class mapper(UntilEnd):
    """Maps bytes to the signs that the receiver should see.

    Input: bytes, most significant bit first. Words go to I and Q in turn.
    Output: +-1 +-1j at `m_rx` samples per symbol, in numbered frames that start with a pilot
    sample. When the input ends, the rest goes out as a short frame.

    Scramble data that is not random: periodic patterns cost up to 8 dB more energy.

    Args:
        m_rx: samples per symbol at the receiver: 1, 2 or 3, for 2, 3 or 4 bits per symbol.
        frame_symbols: N, from one word to 65,536. It is even for `m_rx` = 2.
    """

    def __init__(self, m_rx: int = 3, *, frame_symbols: int = 256) -> None:
        book = Codebook(m_rx)
        symbols = checks.integer("frame_symbols", frame_symbols, 1, MAX_FRAME_SYMBOLS)
        super().__init__(_Mapper(book, whole_words(book, "frame_symbols", symbols)))


class _Mapper(QueuedBlock):
    def __init__(self, book: Codebook, words: int) -> None:
        super().__init__("mapper", [np.uint8], [np.complex64])
        self._book = book
        self._frame_bits = 2 * words * book.bits_per_word
        symbols = words * book.symbols_per_word
        self._settings = pmt.to_pmt({"m_rx": book.m_rx, "frame_symbols": symbols})

    def restart(self) -> None:
        self._bits: np.ndarray = np.zeros(0, np.uint8)
        self._number = 0

    def take(self, items: np.ndarray) -> None:
        bits = np.concatenate([self._bits, np.unpackbits(items)])
        whole, self._bits = np.split(bits, [len(bits) - len(bits) % self._frame_bits])
        if len(whole):
            self._send(whole.reshape(-1, self._frame_bits))

    def flush(self) -> None:
        # The padding is less than a byte, so the detector drops it.
        if len(self._bits):
            self._send(self._bits[None])
            self._bits = self._bits[:0]

    def _send(self, bits: np.ndarray) -> None:
        patterns, marks = map_bits(self._book, bits), []
        for number, pattern in enumerate(patterns, self._number):
            marks.append({tags.NUMBER: pmt.from_long(number), tags.SETTINGS: self._settings})
            if number * len(pattern) % _CHECK_EVERY < max(len(pattern), alignment.SAMPLES):
                start = pattern[: alignment.SAMPLES].tolist()
                marks[-1][tags.PATTERN] = pmt.list1(pmt.init_c32vector(len(start), start))
        self._number += len(patterns)
        emit_frames(self, patterns, marks)
