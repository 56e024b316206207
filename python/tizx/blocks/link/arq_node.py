"""One end of the two-way link, as a PDU block."""

import threading
from typing import Any

import numpy as np
import pmt

from ...link import Node, Transmitter
from ...link.format.modes import modes_at
from ...link.net.node import QUEUE_BYTES
from ...phy import checks
from ...phy.pulses import PULSE
from ..common.base import Block, make_pdu, pdu_bytes
from .packet_tx import CODED_KEY

_GAP = 32  # symbols, as packet_tx leaves by default
_SNR_KEY = pmt.intern("snr_db")


class arq_node(Block):
    """Delivers PDUs to the node at the far end in order and once, at the best coded mode.

    It runs `link.Node`, the protocol of `tizx net`, around a `packet_tx` that is set to continuous
    and a `packet_rx`.

    Input: samples, of which only the count matters: it is the node's clock. Use what is received.
    Message `in`: PDUs of up to 4,064 bytes, to be sent.
    Message `out`: those that the far end sent.
    Message `tx`, out: frames for `packet_tx`, no faster than it can send them, each with its mode.
    Message `rx`: frames from `packet_rx`.

    Args:
        samp_rate, sps: of the input, and of `packet_tx`.
        queue_bytes: that may wait for the air. Further PDUs are dropped, and counted.
    """

    def __init__(
        self, *, samp_rate: float = 1e6, sps: int = PULSE.sps, queue_bytes: int = QUEUE_BYTES
    ) -> None:
        self._rate = checks.positive("samp_rate", samp_rate)
        self._senders = {mode: Transmitter(sps=sps, coded=mode) for mode in modes_at(sps)}
        self._node = Node(modes=self._senders, queue_bytes=queue_bytes)
        super().__init__("arq_node", [np.complex64], [])
        self._lock = threading.Lock()  # for `status`, since the rest runs on the block's thread
        self._now = self._free_at = 0.0
        self.listen("in", self._take_packet)
        self.listen("rx", self._take_frame)
        for port in "out", "tx":
            self.message_port_register_out(pmt.intern(port))

    def status(self) -> dict[str, Any]:
        """As `link.Node.status`."""
        with self._lock:
            return self._node.status(self._now)

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        self._free_at = max(self._free_at, self._now)
        self._now += len(inputs[0]) / self._rate
        self.consume(0, len(inputs[0]))
        with self._lock:
            while self._free_at <= self._now and (frame := self._node.next_frame(self._now)):
                sender = self._senders[frame.coded]
                self._free_at += (sender.symbols(len(frame.data)) + _GAP) * sender.sps / self._rate
                self.publish("tx", make_pdu(frame.data, {CODED_KEY: frame.coded}))
        return 0

    def _take_packet(self, message: Any) -> None:
        with self._lock:
            if not self._node.send(pdu_bytes(message)):
                self.warn_once("the queue is full, so PDUs are dropped: pace their source")

    def _take_frame(self, message: Any) -> None:
        data, metadata = (
            pdu_bytes(message),
            pmt.car(message) if pmt.is_pair(message) else pmt.PMT_NIL,
        )
        snr_db = pmt.to_double(pmt.dict_ref(metadata, _SNR_KEY, pmt.from_double(0)))
        with self._lock:
            packets = self._node.receive(data, snr_db, self._now)
        for packet in packets:
            self.publish("out", make_pdu(packet))
