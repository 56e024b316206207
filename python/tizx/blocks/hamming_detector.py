"""Signs to bytes."""

import numpy as np

from ..phy import Codebook
from ..phy.rails import detect_bits
from .common.frames import FrameBlock


class hamming_detector(FrameBlock):
    """Picks the word nearest to the signs in Hamming distance, on each rail.

    Input: framed signs from `one_bit_adc`.
    Output: the bytes that went into `mapper`.

    Args:
        m_rx: samples a symbol: 1, 2 or 3.
    """

    def __init__(self, m_rx: int = 3) -> None:
        self._book = Codebook(m_rx)
        super().__init__("hamming_detector", [np.uint8])
        self._bits = np.zeros(0, np.uint8)

    def process(self, frames: np.ndarray) -> None:
        bits = np.concatenate([self._bits, detect_bits(self._book, frames).ravel()])
        whole, self._bits = np.split(bits, [len(bits) // 8 * 8])
        self.emit(np.packbits(whole))
