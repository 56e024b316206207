"""PDUs to bursts."""

from collections import deque
from concurrent.futures import Future
from dataclasses import replace

import numpy as np

from ..link import Transmitter
from ..link.transmitter import Burst, check_payload
from ..phy.workers import CORES, workers
from .common.burst_source import BurstSource


class packet_tx(BurstSource):
    """Makes a burst of each PDU, on all cores and in order.

    Message `in`: PDUs of 1 to 4,096 bytes.
    Output: bursts with an RMS amplitude of 0.18 and no sample beyond 1.

    Args:
        m_rx, shaping, sps, user: see `link.Transmitter`.
        continuous: sends zeros when idle, as a Soapy sink needs. Otherwise each burst has a
            `packet_len` tag, for a USRP sink, and nothing comes between bursts.
        gap: silent symbols after each burst.
        queue: packets that may wait. Further ones are dropped, and counted.
    """

    def __init__(
        self,
        m_rx: int = 3,
        *,
        shaping: bool = True,
        sps: int = 6,
        user: int = 0,
        continuous: bool = False,
        gap: int = 32,
        queue: int = 256,
    ) -> None:
        self._transmitter = Transmitter(m_rx, shaping, sps, user)
        super().__init__("packet_tx", 1, sps, gap, continuous, queue)
        # Room for whole bursts: few large calls cost far less than many small ones.
        self.set_min_output_buffer(0, 1 << 17)
        self._waiting: deque[tuple[Transmitter, bytes]] = deque()
        self._solving: deque[Future[Burst]] = deque()
        self._sequence = 0
        self.listen("in", self._refusing(self.send))

    def set_m_rx(self, m_rx: int) -> None:
        self._transmitter = replace(self._transmitter, m_rx=m_rx)

    def set_shaping(self, shaping: bool) -> None:
        self._transmitter = replace(self._transmitter, shaping=shaping)

    def send(self, data: bytes, *, timeout: float = 0) -> bool:
        """Queues a packet from Python, waiting up to `timeout` seconds for room."""
        check_payload(data)
        with self._room:
            if not self._make_room(self._waiting, timeout):
                return False
            self._waiting.append((self._transmitter, bytes(data)))
        self._wake()
        return True

    def next_burst(self) -> np.ndarray | None:
        while self._waiting and len(self._solving) < 2 * CORES:
            transmitter, data = self._waiting.popleft()
            self._solving.append(workers.submit(transmitter.burst, data, self._sequence))
            self._sequence += 1
        if not self._solving:
            return None
        self._counts["sent"] += 1
        return self._solving.popleft().result().samples[None]

    def _ending(self) -> bool:
        return self._closed or bool(self.finished())  # the source of the PDUs has ended
