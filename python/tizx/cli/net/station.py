"""Runs a `Node` in real time, between the computer's packets and the air."""

import threading
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...io.net.pcap import Record
from ...io.net.tun import Tun
from ...io.net.udp import UdpRelay
from ...link import Node, Receiver, Transmitter
from ...link.net.frame import MAX_PACKET
from .air import Ends

_GAP = 32  # symbols between bursts
_MOST_READS = 1024  # packets between two frames, so that a flood cannot stop the transmitter
_COUNTS = "samples", "bad_bursts", "oversized_packets", "refused_packets"
_WARNINGS = {
    "own_frames": "this node hears itself: give each direction its own frequency, or address",
    "other_version_frames": "the far end runs another version of the link's protocol",
    "oversized_packets": f"a packet of over {MAX_PACKET:,} bytes was dropped",
    "refused_packets": "a packet had nowhere to go: use --address at both ends, or --udp-to",
}


class Station:
    """A thread of its own sends. The caller's receives, through `take`."""

    def __init__(
        self,
        node: Node,
        senders: Mapping[float, Transmitter],
        receiver: Receiver,
        local: Tun | UdpRelay,
        record: Record,
    ) -> None:
        self._node, self._senders, self._receiver = node, senders, receiver
        self._local, self._record = local, record
        self._lock = threading.Lock()  # of the node
        self._error: BaseException | None = None
        self._counts = dict.fromkeys(_COUNTS, 0)
        self._warnings = dict(_WARNINGS)

    @contextmanager
    def sending(self, ends: Ends) -> Iterator[None]:
        stop = threading.Event()
        thread = threading.Thread(target=self._send, args=(ends, stop), daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join(5)

    def take(self, samples: np.ndarray) -> None:
        """Received samples. Raises what has stopped the transmitter, if anything has."""
        if self._error:
            raise self._error
        self._counts["samples"] += len(samples)
        for reception in self._receiver.feed(samples):
            if reception.data is None:
                self._counts["bad_bursts"] += 1
                continue
            with self._lock:
                packets = self._node.receive(reception.data, reception.snr_db, time.monotonic())
            for packet in packets:
                self._counts["refused_packets"] += not self._local.write(packet)
                self._capture(packet)

    def status(self) -> dict[str, Any]:
        """The node's, and our counts. It warns once of each that shows a mistake."""
        with self._lock:
            status = self._node.status(time.monotonic()) | self._counts
        if isinstance(self._local, UdpRelay):
            status["dropped_packets"] += self._local.dropped()
        for name in [name for name in self._warnings if status[name]]:
            warnings.warn(self._warnings.pop(name), stacklevel=1)
        return status

    def _capture(self, packet: bytes) -> None:
        try:
            self._record(packet, time.time())
        except OSError as error:  # a full disk, or Wireshark has left its FIFO
            warnings.warn(f"--pcap has stopped ({error.strerror}); the link goes on", stacklevel=1)
            self._record = lambda packet, seconds: None

    def _send(self, ends: Ends, stop: threading.Event) -> None:
        sequence = 0
        try:
            while not stop.is_set():
                with self._lock:
                    self._queue_packets()
                    frame = self._node.next_frame(time.monotonic())
                if frame is None:
                    ends.idle()
                    continue
                sender, sequence = self._senders[frame.coded], sequence + 1
                ends.send(
                    np.pad(sender.burst(frame.data, sequence).samples, (0, _GAP * sender.sps))
                )
        except Exception as error:
            self._error = error

    def _queue_packets(self) -> None:
        for _ in range(_MOST_READS):
            if not (entry := self._local.read()):
                return
            if len(entry[0]) > MAX_PACKET:
                self._counts["oversized_packets"] += 1
            else:
                self._node.send(*entry)
