"""One end of the two-way link. It has no clock, thread or socket: its caller tells it the time."""

import math
import secrets
from collections import deque
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

from ...phy import checks
from ..format.modes import CODED_MODES, checked_rate
from .adaptation import LinkAdaptation, SnrTracker
from .arq import Block, ReceiveWindow, SendWindow
from .fair_queue import FairQueue
from .frame import HEADER_BYTES, LENGTH_BYTES, MAX_PACKET, MODULUS, Frame, OtherVersion

QUEUE_BYTES = 1 << 16
QUEUE_LIMITS = 4096, 1 << 24

_BLOCK_BYTES = 1650  # an IP packet of 1,500 bytes, and a small one beside it
_SHORT_FRAME = 200  # bytes, up to which the preamble dwarfs what a faster mode would save
# In seconds.
_KEEPALIVE = 0.5
_POLLS = 0.02, 0.2  # the least and the most between two, while blocks are not yet acknowledged
_STALL = 0.25  # without an answer, after which only polls go out
_QUIET = 1.2  # without a frame from the peer, after which any other node may take its place
_DOWN = 3  # without an answer, after which the link counts as down
_COUNTS = (
    *("sent_packets", "sent_bytes", "delivered_packets", "delivered_bytes", "abandoned_packets"),
    *("frames_sent", "frames_received", "retransmissions", "peer_restarts"),
    *("own_frames", "foreign_frames", "other_version_frames"),
)


class Outgoing(NamedTuple):
    data: bytes  # a burst's payload
    coded: float  # the mode to send it in


class Node:
    """Delivers packets to the node at the far end, in order and once.

    Give it packets with `send`, and the payloads of received bursts with `receive`. Whenever the
    transmitter is free, ask `next_frame`. Times are in seconds, on any clock that only runs
    forward. One thread at a time may use it.

    If the peer restarts, the packets that were under way to it are given up, since it may have
    delivered them.

    Args:
        modes: the coded modes to choose from.
        queue_bytes: that may wait for the air, 4,096 or more. Further packets are dropped.
        session: tells this run of the node from others. It is random unless given.

    >>> a, b = Node(), Node()
    >>> a.send(b"hello")
    True
    >>> delivered = []
    >>> for now, (sender, receiver) in enumerate([(a, b), (b, a), (a, b)]):
    ...     delivered += receiver.receive(sender.next_frame(now / 100).data, 20.0, now / 100)
    >>> delivered
    [b'hello']
    """

    def __init__(
        self,
        *,
        modes: Iterable[float] = tuple(CODED_MODES),
        queue_bytes: int = QUEUE_BYTES,
        session: int | None = None,
    ) -> None:
        if not (rates := list(map(checked_rate, modes))):
            raise ValueError("a node needs at least one coded mode")
        self._adaptation = LinkAdaptation(rates)
        self._queue = FairQueue(checks.integer("queue_bytes", queue_bytes, *QUEUE_LIMITS))
        drawn = 1 + secrets.randbelow(2**32 - 1) if session is None else session
        self._session, self._peer = checks.integer("session", drawn, 1, 2**32 - 1), 0
        self._out, self._in = SendWindow(), ReceiveWindow()
        self._number = self._heard = 0  # of our latest frame, and of the peer's
        self._owes_answer = False
        self._unanswered: deque[tuple[int, float]] = deque(maxlen=512)  # frames, and their times
        self._asked_at = self._answered_at = self._heard_at = -math.inf
        self._reported = 0  # our latest frame that the peer has heard
        self._rtt: float | None = None
        self._level = SnrTracker()
        self._counts = dict.fromkeys(_COUNTS, 0)

    def send(self, packet: bytes, flow: Hashable = None) -> bool:
        """Queues up to 4,064 bytes, or gives False if there is no room. Each `flow` keeps its
        order, and flows take turns."""
        if len(packet) > MAX_PACKET:
            raise ValueError(f"a packet holds up to {MAX_PACKET:,} bytes, not {len(packet):,}")
        return self._queue.add(bytes(packet), flow)

    def next_frame(self, now: float) -> Outgoing | None:
        """The `data` to send now and its mode, `coded`. None if there is nothing to say."""
        block = None if self._stalled(now) or not self._peer else self._next_block()
        poll = not block and now - self._asked_at >= self._poll_interval()
        if not (block or poll or self._owes_answer):
            return None
        self._number, self._owes_answer = self._number + 1, False
        data = Frame(
            self._session,
            self._peer,
            poll,
            self._number,
            self._heard,
            self._out.base,
            self._in.expected,
            self._in.received,
            self._level.snr_db or 0,
            *((block.sequence, block.packets) if block else ()),
        ).pack()
        coded = self._adaptation.mode if len(data) > _SHORT_FRAME else self._adaptation.sturdiest
        if block:
            block.frame, block.coded = self._number, coded
        if block or poll:
            self._unanswered.append((self._number, now))
            self._asked_at = now
        self._counts["frames_sent"] += 1
        return Outgoing(data, coded)

    def receive(self, data: bytes, snr_db: float, now: float) -> list[bytes]:
        """Takes any payload from the air, with its Es/N0. Gives the packets that are now due."""
        try:
            frame = Frame.unpack(data)
        except ValueError as error:
            kind = "other_version" if isinstance(error, OtherVersion) else "foreign"
            self._counts[f"{kind}_frames"] += 1
            return []
        if frame.session == self._session:  # our own transmitter leaks into the receiver
            self._counts["own_frames"] += 1
            return []
        if frame.session != self._peer:
            # A stray frame must not end the session. A peer that restarted soon echoes ours.
            if frame.peer != self._session and now - self._heard_at < _QUIET:
                self._counts["foreign_frames"] += 1
                self._owes_answer = True
                return []
            self._meet(frame)
        self._counts["frames_received"] += 1
        self._heard, self._heard_at = frame.number, now
        self._owes_answer |= frame.poll or bool(frame.packets)
        self._level.add(snr_db)
        if frame.peer != self._session:  # the rest is meant for an earlier run of ours
            self._owes_answer = True
            return []
        self._take_report(frame, now)
        packets = self._in.follow(frame.base)
        packets += self._in.add(frame.sequence, frame.packets) if frame.packets else []
        self._counts["delivered_packets"] += len(packets)
        self._counts["delivered_bytes"] += sum(map(len, packets))
        return packets

    def status(self, now: float) -> dict[str, Any]:
        """`connected` both ways or only `hearing`, the mode `coded`, `snr_db` here and
        `peer_snr_db`, the round-trip time `rtt`, and totals. Packets count as sent once they are
        acknowledged."""
        return {
            "connected": now - self._answered_at < _DOWN + (self._rtt or 0),
            "hearing": now - self._heard_at < _DOWN,
            "coded": self._adaptation.mode,
            "snr_db": self._level.snr_db,
            "peer_snr_db": self._adaptation.snr_db if self._rtt is not None else None,
            "rtt": self._rtt,
            "dropped_packets": self._queue.dropped,
            **self._counts,
        }

    def _next_block(self) -> Block | None:
        if block := self._out.oldest_lost():
            self._counts["retransmissions"] += 1
        elif self._queue and self._out.has_room:
            block = self._out.add(self._queue.take(_BLOCK_BYTES))
        return block

    def _stalled(self, now: float) -> bool:
        """Polls are short and sturdy, so they get through a fade, and bring back its depth."""
        return bool(self._unanswered) and now - self._unanswered[0][1] > self._patience()

    def _patience(self) -> float:
        return _STALL + 2 * (self._rtt or 0)

    def _poll_interval(self) -> float:
        if not (self._out or self._queue or self._unanswered):
            return _KEEPALIVE
        return min(max(1.5 * (self._rtt or math.inf), _POLLS[0]), _POLLS[1])

    def _meet(self, frame: Frame) -> None:
        self._counts["peer_restarts"] += bool(self._peer)
        self._counts["abandoned_packets"] += self._out.abandon()
        self._peer, self._in = frame.session, ReceiveWindow(frame.base)
        self._unanswered.clear()

    def _take_report(self, frame: Frame, now: float) -> None:
        heard = self._number - (self._number - frame.heard) % MODULUS
        self._adaptation.snr_db = frame.snr_db
        if heard != self._reported:
            self._reported, self._answered_at = heard, now
        while self._unanswered and self._unanswered[0][0] <= heard:
            number, sent_at = self._unanswered.popleft()
            if number != heard:
                continue
            if self._rtt is None:
                self._rtt = now - sent_at
            else:  # capped, since an outage is no round trip
                self._rtt += (min(now - sent_at, self._patience()) - self._rtt) / 8
        for block, arrived in self._out.acknowledge(frame.expected, frame.received, heard):
            size = sum(map(len, block.packets))
            if HEADER_BYTES + size + LENGTH_BYTES * len(block.packets) > _SHORT_FRAME:
                self._adaptation.note(block.coded, arrived)
            self._counts["sent_packets"] += arrived * len(block.packets)
            self._counts["sent_bytes"] += arrived * size
