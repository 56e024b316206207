"""How a user tells the base station of its errors, without knowing what was sent.

A packet that passed its CRC had none. Of one that failed, the user returns a checksum of every 16
bytes as it decided them. The base station has the originals, and counts the checksums that differ.
"""

from collections import deque

import numpy as np

SEGMENT = 16
#: Of the entries in one report, in characters.
MAX_SIZE = 3600

Entry = tuple[int, bytes]  # a packet's sequence number, and its checksums if it failed

_WEIGHTS = np.arange(1, 2 * SEGMENT, 2, dtype=np.uint8)  # odd, so that any one wrong byte shows


def checksums(channel_bits: bytes) -> bytes:
    padded = np.frombuffer(channel_bits + bytes(-len(channel_bits) % SEGMENT), np.uint8)
    return bytes((padded.reshape(-1, SEGMENT) * _WEIGHTS).sum(axis=1, dtype=np.uint8))


class Tally:
    """A user's latest packets, as many as fit in a report."""

    def __init__(self) -> None:
        self._entries: deque[Entry] = deque()
        self._size = 0

    def add(self, sequence: int, channel_bits: bytes, passed: bool) -> None:
        self._entries.append((sequence, b"" if passed else checksums(channel_bits)))
        self._size += _size(self._entries[-1])
        while self._size > MAX_SIZE:
            self._size -= _size(self._entries.popleft())

    def take(self) -> tuple[Entry, ...]:
        entries, self._entries, self._size = tuple(self._entries), deque(), 0
        return entries


def _size(entry: Entry) -> int:
    return 16 + 4 * len(entry[1]) // 3
