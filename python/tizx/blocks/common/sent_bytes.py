"""The bytes that were sent, kept until those received can be compared with them."""

import threading

import numpy as np

from .base import DONE, Block

MAX_BYTES = 1 << 25
_KEPT_BEHIND = 1 << 18  # in case the sender starts again
_WAIT_SECONDS = 0.05


class SentBytes(Block):
    """Reads its input at once. Left in GNU Radio's buffer, bytes whose frames were lost would
    block their source, and with it the transmitter."""

    def __init__(self) -> None:
        super().__init__("error_rate", [np.uint8], [])
        self._changed = threading.Condition()
        self._data = bytearray()
        self.first = self._needed = 0
        self.ended = self.unwanted = False

    def start(self) -> bool:
        self._data.clear()
        self.first = self._needed = 0
        self.ended = False
        return super().start()

    def stop(self) -> bool:
        self.ended = True
        return super().stop()

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self.unwanted:
            return DONE
        with self._changed:
            if len(self._data) >= MAX_BYTES:
                self._forget(min(self._needed, self.first + len(inputs[0])))
            if len(self._data) >= MAX_BYTES:
                self._changed.wait(_WAIT_SECONDS)
                return 0
            self._data += inputs[0].tobytes()
            self._changed.notify_all()
        self.consume(0, len(inputs[0]))
        return 0

    def read(self, position: int, count: int) -> np.ndarray:
        """Up to `count` bytes from `position` on, after a short wait if there are none yet."""
        with self._changed:
            self._needed = position
            self._changed.notify_all()
            self._changed.wait_for(lambda: position < self.first + len(self._data), _WAIT_SECONDS)
            start = position - self.first
            found = self._data[start : start + count] if start >= 0 else b""
            if found:
                self._forget(position - _KEPT_BEHIND)
        return np.frombuffer(found, np.uint8)

    def _forget(self, position: int) -> None:
        if position > self.first:
            del self._data[: position - self.first]
            self.first = position
