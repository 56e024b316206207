"""Bytes from a file, a pipe or a decompressor, read once and in order."""

import math
import os
import select
import time
from collections.abc import Iterable, Iterator

BLOCK_BYTES = 1 << 20


class ByteStream:
    """`blocks` may hold empty ones, which mean that a live source is idle. A read of a header
    waits through those for up to `patience` seconds."""

    def __init__(self, blocks: Iterable[bytes], patience: float = math.inf) -> None:
        self._blocks, self._patience = iter(blocks), patience
        self._held = b""

    def peek(self, count: int) -> bytes:
        """The next `count` bytes, or those that there are."""
        if len(self._held) < count:
            parts, size, deadline = [self._held], len(self._held), time.monotonic() + self._patience
            for block in self._blocks:
                parts.append(block)
                size += len(block)
                if size >= count or (not block and time.monotonic() > deadline):
                    break
            self._held = b"".join(parts)
        return self._held[:count]

    def read(self, count: int = 1) -> bytes:
        data = self.peek(count)
        self._held = self._held[len(data) :]
        return data

    def skip(self, count: float) -> None:
        for _ in self.blocks(count):
            pass

    def blocks(self, count: float = math.inf) -> Iterator[bytes]:
        """The next `count` bytes, as they come."""
        while count > 0:
            block = self._held or next(self._blocks, None)
            if block is None:
                return
            size = int(min(count, len(block)))
            self._held, count = block[size:], count - size
            yield block[:size]


def blocks_of(descriptor: int) -> Iterator[bytes]:
    """From a file or a pipe, with an empty block whenever that has been idle for a while."""
    while True:
        if os.name == "posix" and not select.select([descriptor], [], [], 0.2)[0]:
            yield b""
        elif block := os.read(descriptor, BLOCK_BYTES):
            yield block
        else:
            return
