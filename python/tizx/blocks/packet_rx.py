"""Bursts to PDUs."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace

import numpy as np
import pmt

from ..link import Receiver, Reception
from ..link.counts import Counts
from ..link.format.header import MAX_USERS
from ..phy import checks
from ..phy.workers import workers
from .common.base import QueuedBlock, make_pdu

_TIME_KEY = pmt.intern("rx_time")
_BURST_KEY = pmt.intern("burst")

# Asking for history is how a block gets a larger input buffer. That lets a radio run on while a
# packet is decoded, and makes our calls fewer.
_HISTORY = 1 << 17


class packet_rx(QueuedBlock):
    """Finds bursts, synchronises, and decides their data from signs alone.

    Input: samples at any level.
    Message `out`: a PDU for each packet that passes its CRC. Its metadata has `snr_db` (Es/N0),
    `carrier_offset` (Hz), `clock_offset_ppm`, `time` (seconds, following `rx_time` tags),
    `sample`, `sequence`, `m_rx` and `shaped`.
    Message `report`, out: the answer to each sounding, for `base_station`.

    Args:
        sync: "full" synchronises on the samples, and "1bit" on their signs alone.
        sps: samples a symbol, from 2 to 256. It need not be whole.
        samp_rate: in Hz, for the metadata.
        user: the address to receive, 0 to 63.
        display: adds three outputs, with a `burst` tag at the start of each payload: its
            synchronised waveform and its signs, at M_Rx samples a symbol, and the 1-bit loops'
            course (degrees + j % of a symbol). The 1-bit receiver's waveform is its signs.
        observer: is called with the `link.Reception` of every burst, good or bad.
    """

    def __init__(
        self,
        *,
        sync: str = "full",
        sps: float = 6,
        samp_rate: float = 1.0,
        user: int = 0,
        display: bool = False,
        observer: Callable[[Reception], None] | None = None,
    ) -> None:
        self._receiver = Receiver(sync=sync, sps=sps)
        self._user = checks.integer("user", user, 0, MAX_USERS - 1)
        self.set_samp_rate(samp_rate)
        super().__init__("packet_rx", [np.complex64], [np.complex64] * 3 if display else [])
        self.set_history(_HISTORY)
        self._display, self._observer = display, observer
        self._counts = Counts(self._user)
        self._decoding: Future[list[Reception]] | None = None
        self._held = self._open_at_stop = 0
        self._clock: deque[tuple[int, float]] = deque([(0, 0.0)], maxlen=64)  # sample, seconds
        for port in "out", "report":
            self.message_port_register_out(pmt.intern(port))

    def set_samp_rate(self, samp_rate: float) -> None:
        self._rate = checks.positive("samp_rate", samp_rate)

    def counts(self) -> dict[str, int]:
        """Bursts by what became of them: `packets`, `bad_crcs`, `cut_off`, `bad_headers`,
        `soundings` and `other_users`. `missed` are the gaps in the sequence numbers, which
        include packets with bad headers."""
        return dict(self._counts)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self.backlog else _HISTORY]

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        unread = inputs[0][_HISTORY - 1 :]
        if not self.backlog and len(unread):
            fresh = unread[self._held :]
            self._read_clock(len(unread))
            jobs = self._receiver.jobs(fresh)
            # Bursts are decoded on another core while the search goes on. One sample stays
            # unread until they are done, so that we are called again even if the input stops.
            if self._decoding and (jobs or not len(fresh) or self._decoding.done()):
                self._collect()
            if jobs:
                self._decoding = workers.submit(lambda: [job() for job in jobs])
            self._held = int(self._decoding is not None)
            self.consume(0, len(unread) - self._held)
        return self.drain(outputs)

    def start(self) -> bool:
        self._counts["cut_off"] -= self._open_at_stop  # that was only a pause, as in `lock`
        self._open_at_stop = 0
        return super().start()

    def stop(self) -> bool:
        self._collect()
        self._open_at_stop = len(self._receiver.unfinished())
        self._counts["cut_off"] += self._open_at_stop
        return super().stop()

    def _collect(self) -> None:
        decoding, self._decoding = self._decoding, None
        for reception in decoding.result() if decoding else []:
            self._deliver(reception)

    def _read_clock(self, count: int) -> None:
        for tag in self.get_tags_in_window(0, self._held, count, _TIME_KEY):
            if pmt.is_tuple(tag.value):
                self._clock.append((tag.offset, float(sum(pmt.to_python(tag.value)))))

    def _deliver(self, reception: Reception) -> None:
        if self._observer:
            self._observer(reception)
        if self._counts.add(reception):
            assert reception.data
            self.publish("out", make_pdu(reception.data, self._metadata(reception)))
        if reception.report:
            self.publish("report", make_pdu(replace(reception.report, user=self._user).pack()))
        if self._display and len(reception.signs):
            waveform = reception.waveform if len(reception.waveform) else reception.signs
            for port, items in enumerate((waveform, reception.signs, reception.loops)):
                self.emit(items, [(0, _BURST_KEY, pmt.PMT_T)] if len(items) else [], port)

    def _metadata(self, reception: Reception) -> dict[str, float]:
        assert reception.header
        sample = float(reception.start * self._receiver.sps)
        mark, seconds = next((m for m in reversed(self._clock) if m[0] <= sample), self._clock[0])
        return {
            "snr_db": reception.snr_db,
            "carrier_offset": reception.carrier_offset * self._rate / self._receiver.sps,
            "clock_offset_ppm": float(reception.clock_offset_ppm),
            "time": seconds + (sample - mark) / self._rate,
            "sample": sample,
            "sequence": reception.header.sequence,
            "m_rx": reception.header.m_rx,
            "shaped": reception.header.shaped,
        }
