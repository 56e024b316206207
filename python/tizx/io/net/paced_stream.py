"""Samples to ZeroMQ at their own rate, as a radio would send them."""

import socket
import time
from contextlib import suppress
from typing import Any

import numpy as np

from .. import sockets
from ..samples import SampleFormat

_CHUNK_SECONDS = 0.004
_MOST_BEHIND = 1.0  # seconds, beyond which the stream no longer tries to catch up
_QUEUED = 100  # chunks that may wait for a slow reader


class PacedStream:
    """An unbroken stream on a PUSH socket. Each chunk leaves when its last sample is due.

    Like a transmitter it does not wait for a listener: what finds no room is dropped.
    """

    def __init__(self, address: str, form: SampleFormat, rate: float) -> None:
        if _taken(address):
            raise ValueError(f"another program already sends to the ZeroMQ address '{address}'")
        self._socket: Any = sockets.open_socket("PUSH", address, bind=True, SNDHWM=_QUEUED)
        self._form, self._rate = form, rate
        self._silence = np.zeros(int(_CHUNK_SECONDS * rate) + 1, np.complex64)
        self._due: float | None = None
        self.underflows = 0

    def send(self, burst: np.ndarray) -> None:
        """Returns when it has been sent."""
        for chunk in np.array_split(burst, max(round(len(burst) / len(self._silence)), 1)):
            now = time.monotonic()
            if self._due is None or now > self._due + _MOST_BEHIND:
                self.underflows += self._due is not None
                self._due = now
            self._due += len(chunk) / self._rate
            time.sleep(max(self._due - now, 0))
            sockets.offer(self._socket, self._form.encode(chunk))

    def idle(self) -> None:
        """Sends a moment of silence."""
        self.send(self._silence)

    def close(self) -> None:
        self._socket.close()


def _taken(address: str) -> bool:
    """ZeroMQ refuses a port that is in use, but takes an ipc path from its owner."""
    if address.startswith("ipc://") and hasattr(socket, "AF_UNIX"):
        with suppress(OSError), socket.socket(socket.AF_UNIX) as probe:
            probe.settimeout(1)
            probe.connect(address.removeprefix("ipc://"))
            return True
    return False
