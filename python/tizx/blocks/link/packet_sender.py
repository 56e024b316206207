"""What `packet_tx` and `base_station` share: bounded queues in, bursts out."""

import threading
from collections import deque
from collections.abc import Sequence, Sized
from typing import Any, NamedTuple

import numpy as np
import pmt

from ...link.transmitter import check_payload
from ...phy import checks
from ..common.base import DONE, QueuedBlock, pdu_bytes

LENGTH_KEY = pmt.intern("packet_len")  # what a USRP sink takes for a burst
_WAKE = pmt.intern("wake")


class Packet(NamedTuple):
    data: bytes
    tags: dict[str, Any]  # PMT values, for the first sample of its burst

    @classmethod
    def of(cls, data: bytes, metadata: Any = pmt.PMT_NIL) -> "Packet":
        check_payload(data)
        tags = {}
        while pmt.is_pair(metadata):  # a dictionary is a list of pairs
            entry, metadata = pmt.car(metadata), pmt.cdr(metadata)
            if pmt.is_pair(entry) and pmt.is_symbol(pmt.car(entry)):
                tags[str(pmt.car(entry))] = pmt.cdr(entry)
        tags.pop(str(LENGTH_KEY), None)  # it counted bytes
        return cls(bytes(data), tags)


class PacketSender(QueuedBlock):
    """Takes packets. Emits each burst with a length tag, or in a stream that is zero between."""

    idle_samples = 2048  # of silence at a time

    def __init__(
        self,
        name: str,
        antennas: int,
        sps: int,
        gap: int,
        continuous: bool,
        queue: int,
        inputs: Sequence[type] = (),
    ) -> None:
        super().__init__(name, inputs, [np.complex64] * antennas)
        self._gap = sps * checks.integer("gap", gap, 0, 10**6)
        self._continuous = continuous
        self._limit = checks.integer("queue", queue, 1, 4096)
        self._room = threading.Condition()
        self._closed = False
        self._counts = {"sent": 0, "dropped": 0, "refused": 0}
        # A message is the only thing that wakes an idle source at once.
        self.listen("wake", lambda message: None)

    def counts(self) -> dict[str, int]:
        """Packets sent, dropped because the queue was full, and refused as malformed."""
        return dict(self._counts)

    def close(self) -> None:
        """Ends the stream once what is queued has gone out."""
        self._closed = True
        self._wake()

    def next_burst(self) -> tuple[np.ndarray, dict[str, Any]] | None:
        """A row for each antenna and their tags, or None if there is nothing to send now."""
        raise NotImplementedError

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self.backlog:
            ending = self._ending()  # read first: a packet may be queued just before `close`
            if ready := self.next_burst():
                burst, metadata = ready
                with self._room:
                    self._room.notify_all()
                tags = [(0, pmt.intern(key), value) for key, value in metadata.items()]
                if not self._continuous:
                    tags.append((0, LENGTH_KEY, pmt.from_long(burst.shape[1] + self._gap)))
                for port, row in enumerate(burst):
                    self.emit(row, tags, port)
                    self.emit(np.zeros(self._gap, np.complex64), port=port)
            elif ending:
                return DONE
            elif self._continuous:
                for port in range(len(outputs)):
                    self.emit(np.zeros(self.idle_samples, np.complex64), port=port)
        return self.drain(outputs)

    def _ending(self) -> bool:
        return self._closed

    def _enqueue(self, queue: deque[Any], packet: Packet, timeout: float = 0) -> bool:
        with self._room:
            if not self._make_room(queue, timeout):
                return False
            queue.append(self._queued(packet))
        self._wake()
        return True

    def _queued(self, packet: Packet) -> Any:
        """What waits in a queue for `packet`."""
        return packet

    def _make_room(self, queue: Sized, timeout: float) -> bool:
        """Waits until `queue` has room. Call it with `_room` held."""
        if self._closed:
            raise ValueError("the block has been closed")
        if self._room.wait_for(lambda: len(queue) < self._limit, timeout):
            return True
        if not timeout:  # a caller that waits keeps its packet, and may try again
            self._counts["dropped"] += 1
            if self._counts["dropped"].bit_count() == 1:
                self.log.warn(f"the queue is full: {self._counts['dropped']} packets dropped")
        return False

    def _wake(self) -> None:
        if self.empty_p(_WAKE):
            self.gateway.to_basic_block()._post(_WAKE, pmt.PMT_T)

    def _accept_pdus(self, port: str, queue: deque[Any]) -> None:
        def handler(message: Any) -> None:
            try:
                metadata = pmt.car(message) if pmt.is_pair(message) else pmt.PMT_NIL
                self._enqueue(queue, Packet.of(pdu_bytes(message), metadata))
            except ValueError:
                self._counts["refused"] += 1
                raise

        self.listen(port, handler)
