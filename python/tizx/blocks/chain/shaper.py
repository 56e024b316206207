"""Shaping for the paper chain: the transmitter's half."""

from collections.abc import Callable

import numpy as np

from ...phy import Shaper
from ...phy.coding.shaping import BLOCK_BYTES
from ..common.base import QueuedBlock, UntilEnd


class shaper(UntilEnd):
    """Rewrites bytes so that their pattern costs less energy, for 5 % of the rate.

    Input: random or scrambled bytes. Output: bytes for `mapper`, 1,200 for each 1,140.

    Args:
        m_rx: 2 or 3, as in the mapper.
    """

    def __init__(self, m_rx: int = 3) -> None:
        super().__init__(Blockwise("shaper", Shaper(m_rx).shape, BLOCK_BYTES))


class Blockwise(QueuedBlock):
    """Applies `convert` to each `size` bytes, and to the rest at the end."""

    def __init__(self, name: str, convert: Callable[[bytes], bytes], size: int) -> None:
        super().__init__(name, [np.uint8], [np.uint8])
        self._convert, self._size = convert, size

    def restart(self) -> None:
        self._held = b""

    def take(self, items: np.ndarray) -> None:
        self._held += items.tobytes()
        while len(self._held) >= self._size:
            self.flush()

    def flush(self) -> None:
        block, self._held = self._held[: self._size], self._held[self._size :]
        self.emit(np.frombuffer(self._convert(block), np.uint8))
