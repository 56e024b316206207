"""PDUs to bursts."""

import time
from collections import deque
from concurrent.futures import Future
from typing import Any

import numpy as np
import pmt

from ...link import Transmitter
from ...link.format.header import MAX_PAYLOAD
from ...link.transmitter import Burst
from ...phy import checks
from ...phy.pulses import PULSE
from ...phy.workers import CORES, workers
from ..common.base import INPUT_POLL_MS
from ..common.setters import setter
from .packet_sender import Packet, PacketSender

CODED_KEY = "tizx_coded"


class packet_tx(PacketSender):
    """Makes a burst of each PDU, on all cores and in order.

    Message `in`: PDUs of 1 to 4,096 bytes. Their metadata, such as `tx_time`, becomes tags on the
    first sample of their bursts. A `tizx_coded` among it is that one packet's coded mode.
    Output: bursts with an RMS amplitude of 0.18, or 0.4 if coded, and no sample beyond 1.
    Message `status`, out: the `counts()` and `user`, for `link_monitor`, after each burst.

    Args:
        m_rx, shaping, sps, user, coded: see `link.Transmitter`.
        continuous: sends zeros when idle, as a Soapy sink needs. Otherwise each burst has a
            `packet_len` tag, to be named as a USRP sink's TSB tag, and nothing comes between.
        gap: silent symbols after each burst.
        queue: packets that may wait. Further ones are dropped, and counted: messages have no back
            pressure, so pace their source.
        byte_stream: adds an input of bytes, which is read only as fast as bursts leave, so that
            none is dropped. A short packet goes out when it ends, or pauses for 50 ms.
        packet_bytes: of each packet that is cut from that stream.
    """

    def __init__(
        self,
        m_rx: int = 3,
        *,
        shaping: bool = True,
        sps: int = PULSE.sps,
        user: int = 0,
        continuous: bool = False,
        gap: int = 32,
        queue: int = 256,
        byte_stream: bool = False,
        packet_bytes: int = 256,
        coded: float | None = None,
    ) -> None:
        self._format: dict[str, Any] = {}
        self._set(m_rx=m_rx, shaping=shaping, sps=sps, user=user, coded=coded or None)
        self._packet_bytes = checks.integer("packet_bytes", packet_bytes, 1, MAX_PAYLOAD)
        inputs = [np.uint8] * bool(byte_stream)
        super().__init__("packet_tx", 1, self._transmitter.sps, gap, continuous, queue, inputs)
        self._bytes, self._byte_stream = b"", byte_stream
        if byte_stream and continuous:
            self.set_blkd_input_timer_value(INPUT_POLL_MS)
        self.enlarge_outputs(1 << 17)
        self._waiting: deque[tuple[Transmitter, Packet]] = deque()
        self._solving: deque[tuple[Future[Burst], dict[str, Any]]] = deque()
        self._sequence = 0
        self._accept_pdus("in", self._waiting)
        self.message_port_register_out(pmt.intern("status"))

    @setter
    def set_m_rx(self, m_rx: int) -> None:
        self._set(m_rx=m_rx)

    @setter
    def set_shaping(self, shaping: bool) -> None:
        self._set(shaping=shaping)

    @setter
    def set_coded(self, coded: float | None) -> None:
        self._set(coded=coded or None)

    def _set(self, **changes: Any) -> None:
        self._transmitter = Transmitter(**self._format | changes)
        self._format |= changes

    def send(self, data: bytes, *, timeout: float = 0) -> bool:
        """Queues a packet from Python, waiting up to `timeout` seconds for room."""
        return self._enqueue(self._waiting, Packet.of(data), timeout)

    def _queued(self, packet: Packet) -> tuple[Transmitter, Packet]:
        if (coded := packet.tags.get(CODED_KEY)) is None:
            return self._transmitter, packet  # in the format of this moment
        return Transmitter(**self._format | {"coded": pmt.to_python(coded)}), packet

    @property
    def holding(self) -> bool:
        return bool(self._bytes or self._waiting or self._solving or self._closed)

    @property
    def eager(self) -> bool:
        return self._continuous

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if inputs and not self.backlog and len(self._waiting) < 2 * CORES:
            items = inputs[0][: 2 * CORES * self._packet_bytes]
            if len(items) or self._waiting or self._solving:
                self._fed_at = time.monotonic()
            self._bytes += items.tobytes()
            self.consume(0, len(items))
            while len(self._bytes) >= self._packet_bytes or (self._bytes and self.paused):
                self._waiting.append(self._queued(Packet(self._bytes[: self._packet_bytes], {})))
                self._bytes = self._bytes[self._packet_bytes :]
            if self._bytes and not (self._waiting or self._solving or self._continuous):
                return self.idle_wait()
        return super().step(inputs, outputs)

    def next_burst(self) -> tuple[np.ndarray, dict[str, Any]] | None:
        while self._waiting and len(self._solving) < 2 * CORES:
            transmitter, (data, tags) = self._waiting.popleft()
            self._solving.append((workers.submit(transmitter.burst, data, self._sequence), tags))
            self._sequence += 1
        if not self._solving:
            return None
        self._counts["sent"] += 1
        if self.is_heard("status"):
            self.publish("status", pmt.to_pmt({"user": self._transmitter.user, **self._counts}))
        solving, tags = self._solving.popleft()
        return solving.result().samples[None], tags

    def _ending(self) -> bool:
        # Without a stream, the source of the PDUs decides.
        return self._closed or (not self._byte_stream and bool(self.finished()))
