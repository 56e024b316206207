"""Shaping for the paper chain: the receiver's half."""

from ..phy import Shaper
from ..phy.coding.shaping import BLOCK_BYTES, shaped_size
from .common.base import UntilEnd
from .shaper import Blockwise


class unshaper(UntilEnd):
    """Undoes `shaper` with an XOR.

    Input: bytes from `hamming_detector`. Output: the bytes that went into `shaper`.

    Args:
        m_rx: 2 or 3, as in the shaper.
    """

    def __init__(self, m_rx: int = 3) -> None:
        super().__init__(Blockwise("unshaper", Shaper(m_rx).unshape, shaped_size(BLOCK_BYTES)))
