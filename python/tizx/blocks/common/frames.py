"""Frames in a stream. A tag on a frame's first item gives its length in items."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from ...phy.modulation import MAX_FRAME_SYMBOLS
from .base import QueuedBlock

FRAME_KEY = pmt.intern("tizx_frame")
GAIN_KEY = pmt.intern("tizx_gain")  # the beamforming gain that the precoder divided by

_MAX_ITEMS = (MAX_FRAME_SYMBOLS + 65) * 96


def emit_frames(block: QueuedBlock, frames: np.ndarray, *extra: tuple[Any, Any]) -> None:
    """Queues the rows of `frames`, each with its length tag and any `extra` keys and values."""
    marks = [(FRAME_KEY, pmt.from_long(frames.shape[1])), *extra]
    starts = range(0, frames.size, frames.shape[1])
    block.emit(frames.ravel(), ((start, key, value) for start in starts for key, value in marks))


class FrameBlock(QueuedBlock):
    """Collects whole frames from a complex stream and hands them to `process`."""

    def __init__(self, name: str, outputs: Sequence[type]) -> None:
        super().__init__(name, [np.complex64], outputs)
        self._pieces: list[np.ndarray] = []
        self._held = 0
        self._lengths: deque[int] = deque()
        self._due = 0  # items from the read position to the next frame

    def process(self, frames: np.ndarray) -> None:
        """Handles consecutive frames of one length, a row each."""
        raise NotImplementedError

    def take(self, items: np.ndarray) -> None:
        self._read_lengths(len(items))
        self._pieces.append(items.copy())
        self._held += len(items)
        if self._held < self._lengths[0]:
            return
        stream = np.concatenate(self._pieces)
        while self._lengths and self._lengths[0] <= len(stream):
            length, count = self._lengths[0], 0
            while self._lengths and self._lengths[0] == length and count < len(stream) // length:
                self._lengths.popleft()
                count += 1
            self.process(stream[: count * length].reshape(count, length))
            stream = stream[count * length :]
        self._pieces, self._held = [stream], len(stream)

    def _read_lengths(self, count: int) -> None:
        start = self.nitems_read(0)
        for tag in self.get_tags_in_window(0, 0, count, FRAME_KEY):
            length = pmt.to_long(tag.value) if pmt.is_integer(tag.value) else 0
            if tag.offset - start != self._due or not 0 < length <= _MAX_ITEMS:
                raise ValueError(f"the tizx_frame tag at item {tag.offset} does not fit its frame")
            self._lengths.append(length)
            self._due += length
        if self._due < count:
            raise ValueError(
                f"no tizx_frame tag at item {start + self._due}: the input must come from "
                "tizx.mapper, through blocks that keep tags and sample counts"
            )
        self._due -= count
