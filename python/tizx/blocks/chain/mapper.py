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
        m_rx: the receiver's oversampling factor, 1 to 8, for 2, 3, 4, 4, 5, 5, 6 or 6 bits per
            symbol.
        frame_symbols: N, from one word to 65,536. It is even, unless `m_rx` is 1, 3 or 7.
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
        self._settings = {"m_rx": book.m_rx, "frame_symbols": words * book.symbols_per_word}

    def restart(self) -> None:
        self._bits: np.ndarray = np.zeros(0, np.uint8)
        self._number = 0

    def take(self, items: np.ndarray) -> None:
        bits = np.concatenate([self._bits, np.unpackbits(items)])
        whole, self._bits = np.split(bits, [len(bits) - len(bits) % self._frame_bits])
        if len(whole):
            self._send(whole.reshape(-1, self._frame_bits))

    def flush(self) -> None:
        # The detector drops the part of a byte that completes a word, but must be told of a whole.
        if len(self._bits):
            padded = -len(self._bits) % (2 * self._book.bits_per_word) >= 8
            self._send(self._bits[None], **({"padded": 1} if padded else {}))
            self._bits = self._bits[:0]

    def _send(self, bits: np.ndarray, **more: int) -> None:
        patterns, marks = map_bits(self._book, bits), []
        settings = pmt.to_pmt({**self._settings, **more})
        for number, pattern in enumerate(patterns, self._number):
            marks.append({tags.NUMBER: pmt.from_long(number), tags.SETTINGS: settings})
            if number * len(pattern) % _CHECK_EVERY < max(len(pattern), alignment.SAMPLES):
                start = pattern[: alignment.SAMPLES].tolist()
                marks[-1][tags.PATTERN] = pmt.list1(pmt.init_c32vector(len(start), start))
        self._number += len(patterns)
        emit_frames(self, patterns, marks)
