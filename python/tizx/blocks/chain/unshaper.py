"""Shaping for the paper chain: the receiver's half."""

import numpy as np
import pmt

from ... import tags
from ...phy import Shaper
from ...phy.coding.shaping import BLOCK_BYTES, shaped_size
from ..common.base import UntilEnd
from ..common.frames import KEYS
from .shaper import Blockwise


class unshaper(UntilEnd):
    """Undoes `shaper` with an XOR.

    Input: bytes from `hamming_detector`. Output: the bytes that went into `shaper`. A lost frame
    costs every block of 1,140 bytes that it touches, and a `tizx_lost` tag says so. A wrong word
    that changes a shaping bit may spoil up to 36 bytes.

    Args:
        m_rx: 2 or 3, as in the shaper.
    """

    def __init__(self, m_rx: int = 3) -> None:
        super().__init__(_Unshaper("unshaper", Shaper(m_rx).unshape, shaped_size(BLOCK_BYTES)))


class _Unshaper(Blockwise):
    def restart(self) -> None:
        super().restart()
        self._position = 0  # in the shaped stream, of the next byte in
        self._due = 0  # the block that follows the last one out
        self._lost = 0

    def take(self, items: np.ndarray) -> None:
        start = 0
        for tag in self.get_tags_in_window(0, 0, len(items), KEYS[tags.LOST]):
            end = tag.offset - self.nitems_read(0)
            self._take_run(items[start:end])
            self._lost += pmt.to_long(pmt.car(tag.value))
            self._position += pmt.to_long(pmt.cdr(tag.value))
            self._held, start = b"", end
        self._take_run(items[start:])

    def flush(self) -> None:
        if self._held:
            block = (self._position - len(self._held)) // self._size
            if skipped := (block - self._due) * BLOCK_BYTES:
                gap = pmt.cons(pmt.from_long(self._lost), pmt.from_long(skipped))
                self.emit(np.zeros(0, np.uint8), [(0, KEYS[tags.LOST], gap)])
            self._due, self._lost = block + 1, 0
        super().flush()

    def _take_run(self, items: np.ndarray) -> None:
        partial = 0 if self._held else -self._position % self._size
        self._position += len(items)
        super().take(items[partial:])
