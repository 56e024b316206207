"""A sink that keeps a few of the frames that pass."""

from collections import deque
from typing import NamedTuple

import numpy as np
import pmt

from ... import tags
from ..common.base import Block
from ..common.frames import KEYS

_EVERY = 1 << 13  # items, about
_LONGEST = 1 << 15  # items of a frame that are kept


class Excerpt(NamedTuple):
    number: int
    length: int  # of the whole frame
    samples: np.ndarray
    settings: object  # the tag


class FrameTap(Block):
    """It chooses frames by their numbers, so that two taps on one chain keep the same ones. The
    others it only consumes, which costs the chain next to nothing."""

    def __init__(self, name: str) -> None:
        super().__init__(name, [np.complex64], [])
        self.kept: deque[Excerpt] = deque(maxlen=256)

    def start(self) -> bool:
        self.kept.clear()
        self._frames = 0
        self._open: Excerpt | None = None
        self._filled = 0
        return super().start()

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        items, first = inputs[0], self.nitems_read(0)
        self._fill(items)
        starts = self.get_tags_in_window(0, 0, len(items), KEYS[tags.FRAME])
        numbers = self.get_tags_in_window(0, 0, len(items), KEYS[tags.NUMBER]) if starts else []
        numbered = {tag.offset: tag.value for tag in numbers}
        for offset, value in sorted({tag.offset: tag.value for tag in starts}.items()):
            number = pmt.to_long(numbered[offset]) if offset in numbered else self._frames
            self._frames, length, at = number + 1, pmt.to_long(value), offset - first
            if length > 0 and number % (_EVERY // length + 1) == 0:
                found = self.get_tags_in_window(0, at, at + 1, KEYS[tags.SETTINGS])
                room = np.empty(min(length, _LONGEST), np.complex64)
                self._open = Excerpt(number, length, room, found[0].value if found else pmt.PMT_NIL)
                self._filled = 0
                self._fill(items[at:])
        self.consume(0, len(items))
        return 0

    def _fill(self, items: np.ndarray) -> None:
        if self._open:
            room = self._open.samples[self._filled :]
            room[: len(items)] = items[: len(room)]
            self._filled += len(items)
            if len(items) >= len(room):
                self.kept.append(self._open)
                self._open = None
