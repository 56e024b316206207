"""Packets that wait for the air."""

from collections import deque
from collections.abc import Hashable

from .frame import LENGTH_BYTES

_MOST_FLOWS = 256


class FairQueue:
    """Flows take turns, so that a ping or a keystroke does not wait behind a download. Beyond
    `limit` bytes, the longest flow loses its newest packet."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._flows: dict[Hashable, deque[bytes]] = {}
        self._sizes: dict[Hashable, int] = {}
        self.dropped = 0

    def __bool__(self) -> bool:
        return bool(self._flows)

    def add(self, packet: bytes, flow: Hashable) -> bool:
        """False if that very packet was dropped."""
        if flow not in self._flows and len(self._flows) >= _MOST_FLOWS:
            flow = None
        self._flows.setdefault(flow, deque()).append(packet)
        self._sizes[flow] = self._sizes.get(flow, 0) + _size(packet)
        kept = True
        while sum(self._sizes.values()) > self._limit:
            longest = max(self._sizes, key=self._sizes.__getitem__)
            self._forget(longest, self._flows[longest].pop())
            self.dropped, kept = self.dropped + 1, kept and longest != flow
        return kept

    def take(self, room: int) -> tuple[bytes, ...]:
        """The next packet, whatever its size, and any more that keep the total within `room`."""
        taken: list[bytes] = []
        while fitting := [f for f, q in self._flows.items() if not taken or _size(q[0]) <= room]:
            queue = self._flows[fitting[0]] = self._flows.pop(fitting[0])  # now the last in line
            taken.append(queue.popleft())
            room -= _size(taken[-1])
            self._forget(fitting[0], taken[-1])
        return tuple(taken)

    def _forget(self, flow: Hashable, packet: bytes) -> None:
        self._sizes[flow] -= _size(packet)
        if not self._flows[flow]:
            del self._flows[flow], self._sizes[flow]


def _size(packet: bytes) -> int:
    return LENGTH_BYTES + len(packet)
