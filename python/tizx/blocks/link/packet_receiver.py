"""What `packet_rx` and `comparator_rx` share: receptions to PDUs, counts and a status."""

from collections.abc import Callable

import numpy as np
import pmt

from ...link import Receiver, Reception
from ...link.counts import Counts
from ...link.format.layout import needed_snr_db
from ..common.base import make_pdu
from ..common.input_level import InputLevel
from .burst_receiver import AnyReceiver, BurstReceiver
from .packet_sender import LENGTH_KEY

_BURST_KEY = pmt.intern("burst")


class PacketReceiver(BurstReceiver):
    """`packet_rx` describes the ports and the arguments."""

    def __init__(
        self,
        name: str,
        receiver: AnyReceiver,
        item: type,
        samp_rate: float,
        user: int,
        display: bool = False,
        observer: Callable[[Reception], None] | None = None,
        byte_stream: bool = False,
    ) -> None:
        outputs: list[type] = [np.uint8] * byte_stream
        outputs += [np.complex64] * 3 if display else []
        super().__init__(name, outputs, receiver, samp_rate, user, item)
        self._display, self._observer, self._byte_stream = display, observer, bool(byte_stream)
        self._counts = Counts(self._user)
        self._open_at_stop = 0
        self.message_port_register_out(pmt.intern("out"))
        self.message_port_register_out(pmt.intern("status"))
        self._status: dict[str, float] = {"user": self._user, "bytes": 0}
        self._level: InputLevel | None = None  # only for the status, so only if that is wired
        self._news = False

    def counts(self) -> dict[str, int]:
        """Bursts by what became of them: `packets`, `bad_crcs`, `cut_off`, `bad_headers`,
        `soundings`, `other_users` and `frame_bursts`, which are for `burst_sync`. `missed` are
        the gaps in the sequence numbers, which include packets with bad headers."""
        return dict(self._counts)

    def start(self) -> bool:
        self._counts["cut_off"] -= self._open_at_stop  # that was only a pause, as in `lock`
        self._open_at_stop = 0
        self._level = InputLevel() if self.is_heard("status") else None
        return super().start()

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self._level:
            return super().step(inputs, outputs)
        due = self._level.see(inputs[0])
        produced = super().step(inputs, outputs)
        if due or self._news:
            level = (
                self._level.values if isinstance(self._receiver, Receiver) else {}
            )  # of no signs
            status = {**self._status, **self._counts, **level}
            self.publish("status", pmt.to_pmt({**status, "seconds": self._seconds}))
            self._news = False
        return produced

    def stop(self) -> bool:
        stopped = super().stop()
        self._open_at_stop = len(self._receiver.unfinished())
        self._counts["cut_off"] += self._open_at_stop
        return stopped

    def deliver(self, reception: Reception) -> None:
        if self._observer:
            self._observer(reception)
        header, self._news = reception.header, True
        if self._level and header and header.user == self._user and reception.air is not None:
            self._status |= self.measured(reception) | {"needed_snr_db": needed_snr_db(header)}
        if self._counts.add(reception):
            assert header and reception.data
            self._status["bytes"] += len(reception.data)
            metadata = dict(
                sequence=header.sequence,
                m_rx=header.m_rx,
                shaped=header.shaped,
                coded=header.coded or 0.0,
            )
            self.publish("out", make_pdu(reception.data, {**self.measured(reception), **metadata}))
            if self._byte_stream:
                length = 0, LENGTH_KEY, pmt.from_long(len(reception.data))
                self.emit(np.frombuffer(reception.data, np.uint8), [length])
        if self._display and len(reception.signs):
            waveform = reception.waveform if len(reception.waveform) else reception.signs
            shown = waveform, reception.signs, reception.loops
            for port, items in enumerate(shown, self._byte_stream):
                self.emit(items, [(0, _BURST_KEY, pmt.PMT_T)] if len(items) else [], port)
