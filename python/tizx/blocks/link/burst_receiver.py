"""What `packet_rx` and `burst_sync` share: a radio's samples in, receptions and reports out."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from itertools import islice

import numpy as np
import pmt

from ...link import ComparatorReceiver, Receiver, Reception
from ...link.feedback import Reporter
from ...link.format.header import MAX_USERS
from ...phy import checks
from ...phy.workers import CORES, helpers
from ..common.base import POLL_SECONDS, QueuedBlock, make_pdu
from ..common.setters import setter

AnyReceiver = Receiver | ComparatorReceiver

_TIME_KEY = pmt.intern("rx_time")

# GNU Radio gives a block that claims to decimate by this much an input buffer of twice the size.
# That lets a radio run on while a burst is decoded, and makes our calls fewer. The claim is taken
# back while the block runs.
_DECIMATION = 1 << 17
_AT_ONCE = 1 << 18  # samples; the source refills the rest of the buffer meanwhile
_WAITING = CORES + 1  # batches of bursts for the helpers, beyond which we decode some ourselves


class BurstReceiver(QueuedBlock):
    """Hands each burst to `deliver`, and answers soundings on the `report` port."""

    def __init__(
        self,
        name: str,
        outputs: Sequence[type],
        receiver: AnyReceiver,
        rate: float,
        user: int,
        item: type = np.complex64,
    ) -> None:
        self._receiver = receiver
        self._user = checks.integer("user", user, 0, MAX_USERS - 1)
        self._rate = checks.positive("samp_rate", rate)
        super().__init__(name, [item], outputs)
        self.set_relative_rate(1 / _DECIMATION)
        self._decoding: deque[Future[list[Reception]]] = deque()
        self._reporter = Reporter(self._user)
        self._fed = 0  # samples, since the block was made
        self._seconds = 0.0  # the same, at the rates that they had
        self._held = self._origin = 0
        self._clock: deque[tuple[int, float]] = deque([(0, 0.0)], maxlen=64)  # sample, seconds
        self.message_port_register_out(pmt.intern("report"))

    @setter
    def set_samp_rate(self, samp_rate: float) -> None:
        self._rate = checks.positive("samp_rate", samp_rate)

    def deliver(self, reception: Reception) -> None:
        raise NotImplementedError

    def measured(self, reception: Reception) -> dict[str, float]:
        """What the receiver found out about a burst, for a message."""
        sample = float(reception.start * self._receiver.sps)
        mark, seconds = next((m for m in reversed(self._clock) if m[0] <= sample), self._clock[0])
        return {
            "snr_db": reception.snr_db,
            "carrier_offset": reception.carrier_offset * self._rate / self._receiver.sps,
            "clock_offset_ppm": float(reception.clock_offset_ppm),
            "time": seconds + (sample - mark) / self._rate,
            "sample": sample,
        }

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        unread = inputs[0][:_AT_ONCE]
        if not self.backlog and len(unread):
            fresh = unread[self._held :]
            self._read_clock(len(unread))
            jobs = self._receiver.jobs(fresh)
            self._fed += len(fresh)
            self._seconds += len(fresh) / self._rate
            # Bursts are decoded on the other cores while the search goes on. One sample stays
            # unread until they are done, so that we are called again even if the input stops.
            if jobs:
                self._decoding.append(self._started(lambda: [job() for job in jobs]))
            elif not len(fresh):
                # Briefly, or the search would stand still after the next samples have come.
                wait(islice(self._decoding, 1), POLL_SECONDS)
            self._collect(at_most=2 * _WAITING)
            self._held = int(bool(self._decoding))
            self.consume(0, len(unread) - self._held)
        return self.drain(outputs)

    def start(self) -> bool:
        self.set_relative_rate(1.0)
        self._held, self._origin = 0, self._fed  # GNU Radio counts items from 0 again
        return super().start()

    def stop(self) -> bool:
        self.set_relative_rate(1 / _DECIMATION)
        self._collect()
        return super().stop()

    def _started(self, decode: Callable[[], list[Reception]]) -> Future[list[Reception]]:
        if sum(not batch.done() for batch in self._decoding) < _WAITING:
            return helpers.submit(decode)
        finished: Future[list[Reception]] = Future()
        finished.set_result(decode())
        return finished

    def _collect(self, at_most: int = 0) -> None:
        """Delivers what is decoded, and waits until `at_most` batches are left."""
        while self._decoding and (len(self._decoding) > at_most or self._decoding[0].done()):
            self._hand_on(self._decoding.popleft().result())

    def _hand_on(self, receptions: list[Reception]) -> None:
        for reception in receptions:
            self.deliver(reception)
            if report := self._reporter.answer(reception):
                self.publish("report", make_pdu(report.pack()))

    def _read_clock(self, count: int) -> None:
        for tag in self.get_tags_in_window(0, self._held, count, _TIME_KEY):
            if pmt.is_tuple(tag.value):
                seconds = float(sum(pmt.to_python(tag.value)))
                self._clock.append((self._origin + tag.offset, seconds))
