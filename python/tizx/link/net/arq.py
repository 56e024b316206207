"""Selective-repeat ARQ. Its unit is a block: the packets that shared a burst.

The air never reorders frames. So once the peer has heard a later frame, a block that it still lacks
is lost, and no timer is needed. Counters here never wrap; those in frames do.
"""

from dataclasses import dataclass

from .frame import MODULUS, WINDOW

Packets = tuple[bytes, ...]


@dataclass
class Block:
    sequence: int
    packets: Packets
    frame: int | None = None  # that last carried it, or None while it waits for one
    coded: float = 0.0  # that frame's mode


class SendWindow:
    def __init__(self) -> None:
        self._blocks: dict[int, Block] = {}  # not yet acknowledged, in order
        self._next = 0

    def __len__(self) -> int:
        return len(self._blocks)

    @property
    def base(self) -> int:
        return next(iter(self._blocks), self._next)

    @property
    def has_room(self) -> bool:
        return self._next - self.base < WINDOW

    def add(self, packets: Packets) -> Block:
        block = self._blocks[self._next] = Block(self._next, packets)
        self._next += 1
        return block

    def oldest_lost(self) -> Block | None:
        return next((block for block in self._blocks.values() if block.frame is None), None)

    def acknowledge(self, expected: int, received: int, heard: int) -> list[tuple[Block, bool]]:
        """Takes the peer's report. Gives each block whose fate it shows, and whether it arrived."""
        if (ahead := (expected - self._next) % MODULUS) <= WINDOW:
            self._next += ahead  # a forged frame has moved it on, and it would wait there for ever
        expected = self._next - (self._next - expected) % MODULUS
        valid, outcomes = expected >= self.base - WINDOW, []
        for block in list(self._blocks.values()):
            after = block.sequence - expected - 1
            if valid and (after < -1 or (after >= 0 and received >> after & 1)):
                outcomes.append((self._blocks.pop(block.sequence), True))
            elif block.frame is not None and block.frame <= heard:
                block.frame = None
                outcomes.append((block, False))
        return outcomes

    def abandon(self) -> int:
        """Forgets all blocks, and gives how many packets they held."""
        blocks, self._blocks = self._blocks, {}
        return sum(len(block.packets) for block in blocks.values())


class ReceiveWindow:
    def __init__(self, expected: int = 0) -> None:
        self.expected = expected
        self._early: dict[int, Packets] = {}

    @property
    def received(self) -> int:
        """A bit for each block after the expected one."""
        return sum(1 << sequence - self.expected - 1 for sequence in self._early)

    def follow(self, base: int) -> list[bytes]:
        """Moves on to `base` if the sender has given blocks up. Gives what waited for them."""
        if (self.expected - base) % MODULUS <= WINDOW:
            return []
        self.expected += (base - self.expected) % MODULUS
        passed = sorted(sequence for sequence in self._early if sequence < self.expected)
        return [packet for n in passed for packet in self._early.pop(n)] + self._in_order()

    def add(self, sequence: int, packets: Packets) -> list[bytes]:
        """Gives the packets that are now due."""
        if (ahead := (sequence - self.expected) % MODULUS) < WINDOW:
            self._early.setdefault(self.expected + ahead, packets)
        return self._in_order()

    def _in_order(self) -> list[bytes]:
        packets: list[bytes] = []
        while self.expected in self._early:
            packets += self._early.pop(self.expected)
            self.expected += 1
        return packets
