"""Signs to bytes."""

import numpy as np
import pmt

from ... import tags
from ...phy import Codebook
from ...phy.rails import detect_bits
from ..common.frames import KEYS
from .frame_block import FrameBlock


class hamming_detector(FrameBlock):
    """Picks the word nearest to the signs in Hamming distance, on each rail.

    Input: framed signs from `one_bit_adc`.
    Output: the bytes that went into `mapper`. Those of a lost frame are left out, and a
    `tizx_lost` tag on the next byte says how many.

    Args:
        m_rx: the oversampling factor, 1 to 8.
    """

    def __init__(self, m_rx: int = 3) -> None:
        self._book = Codebook(m_rx)
        super().__init__("hamming_detector", settings={"m_rx": self._book.m_rx}, outputs=[np.uint8])

    def restart(self) -> None:
        super().restart()
        self._bits: np.ndarray = np.zeros(0, np.uint8)  # of an unfinished byte
        self._number = 0  # of the frame that is due
        self._position = self._written = 0  # in the sent stream: the next bit in, and byte out
        self._lost = 0  # frames that no tag has told of yet

    def process(self, frames: np.ndarray) -> None:
        rows, start = detect_bits(self._book, frames), 0
        if self.upstream.get("padded"):
            rows = rows[:, :-8]
        for row, marks in enumerate(self.tags):
            number = pmt.to_long(marks[tags.NUMBER]) if tags.NUMBER in marks else self._number
            if number != self._number:
                self._write(rows[start:row].ravel())
                self._jump(number, rows.shape[1])
                start = row
            self._number = number + 1
        self._write(rows[start:].ravel())

    def _jump(self, number: int, frame_bits: int) -> None:
        if "frame_symbols" in self.upstream:  # this frame may be the last, short one
            words = self.upstream["frame_symbols"] // self._book.symbols_per_word
            frame_bits = 2 * words * self._book.bits_per_word
        lost = number - self._number
        self._position = self._position + lost * frame_bits if lost > 0 else number * frame_bits
        self._lost += lost
        self._bits = self._bits[:0]

    def _write(self, bits: np.ndarray) -> None:
        first, self._position = self._position - len(self._bits), self._position + len(bits)
        bits = np.concatenate([self._bits, bits])[-first % 8 :]  # after a gap, whole bytes only
        whole, self._bits = np.split(bits, [len(bits) // 8 * 8])
        if len(whole):
            skipped = -(-first // 8) - self._written
            gap = pmt.cons(pmt.from_long(self._lost), pmt.from_long(skipped))
            self.emit(np.packbits(whole), [(0, KEYS[tags.LOST], gap)] if skipped else [])
            self._written, self._lost = self._written + skipped + len(whole) // 8, 0
