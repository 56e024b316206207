"""PDUs for several users to antenna streams, with the channel measured over the air."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from functools import partial
from typing import Any, Protocol

import numpy as np
import pmt

from ...downlink.base_station import BaseStation, Solved, formats_and_targets
from ...downlink.controller import Controller
from ...link.format.header import MAX_USERS
from ...link.format.report import Report
from ...link.transmitter import Burst
from ...phy import checks
from ...phy.pulses import PULSE
from ...phy.workers import CORES, workers
from ..common.base import pdu_bytes
from ..common.setters import setter
from .packet_sender import Packet, PacketSender

_WAIT_SECONDS = 0.002  # for a burst, before a continuous stream goes on with silence


class Observer(Protocol):
    def planned(self, station: BaseStation) -> None:
        """New beams are in force."""

    def sent(self, burst: Burst) -> None:
        """A packet is on its way."""


class base_station(PacketSender):
    """Sends each user its own packets at once, at the least power that meets its target.

    Messages `in0`, `in1`, ...: each user's PDUs, of 1 to 4,096 bytes. Their metadata becomes tags
    on every antenna's burst; where two users' keys agree, the lower user's value counts.
    Message `report`: the users' answers to soundings, from `packet_rx` or `report_receiver`.
    Message `status`, out: a dictionary for each user after each new plan, as `status` gives it.
    Outputs: one stream for each antenna.

    Args:
        target_ser, m_rx: one value for all users, or a list.
        coded, target_per: the same. A user with a rate, as in `link.Transmitter`, gets the least
            power that meets its packet error rate, and a lower rate at the power limit.
        interval: the most symbols of data between soundings. It sounds sooner at first, and
            while the channel ages fast.
        joint: solves each burst for all its users at once, by the space-time precoder. That saves
            power, and takes more time. Coded users, and a mix of M_Rx = 2 and 3, are zero-forced.
        max_age: seconds for which CSI stays valid. `patience` after that it sounds again.
        patience: seconds for which data waits for the reports on a sounding.
        observer: is told of every packet, and of the plan after each sounding, for measurements.
        shaping, sps, continuous, gap, queue: as in `packet_tx`; each user has a queue.
    """

    def __init__(
        self,
        users: int = 2,
        antennas: int = 2,
        *,
        target_ser: float | Sequence[float] = 1e-3,
        m_rx: int | Sequence[int] = 3,
        interval: int = 100_000,
        max_age: float = 1.0,
        patience: float = 0.25,
        shaping: bool = True,
        sps: int = PULSE.sps,
        continuous: bool = False,
        gap: int = 32,
        queue: int = 256,
        observer: Observer | None = None,
        coded: float | Sequence[float | None] | None = None,
        target_per: float | Sequence[float] = 1e-2,
        joint: bool = False,
    ) -> None:
        self._users = users = checks.integer("users", users, 1, MAX_USERS)
        self._settings = partial(formats_and_targets, users, m_rx, shaping, sps, coded)
        self._target_ser, self._target_per = target_ser, target_per
        formats, targets = self._settings(target_ser, target_per)
        self._station = BaseStation(antennas, formats, targets, joint=bool(joint))
        self._controller = Controller(
            self._station,
            interval=interval,
            max_age=max_age,
            patience=patience,
            air_time=lambda: self.nitems_written(0) / sps,
            planned=self._planned,
        )
        super().__init__(
            "base_station", self._station.antennas, formats[0].sps, gap, continuous, queue
        )
        self._observer = observer
        #: Seconds by which the receivers are known to be behind. They do not count as `patience`.
        self.receiver_lag: Callable[[], float] = lambda: 0.0
        self._waiting: list[deque[Packet]] = [deque() for _ in range(users)]
        self._counts["bad_reports"] = 0
        self._solving: deque[tuple[Future[Solved], dict[str, Any]]] = deque()
        self._warned: dict[int, str] = {}

        for user in range(users):
            self._accept_pdus(f"in{user}", self._waiting[user])
        self._accept_pdus("in", self._waiting[0])  # GRC's name if there is one user
        self.listen("report", self._take_report)
        self.message_port_register_out(pmt.intern("status"))
        self.set_blkd_input_timer_value(20)  # milliseconds; the deadlines need looking at

    @setter
    def set_interval(self, interval: int) -> None:
        self._controller.set_interval(interval)

    @setter
    def set_target_ser(self, target_ser: float | Sequence[float]) -> None:
        self._station.set_targets(self._settings(target_ser, self._target_per)[1])
        self._target_ser = target_ser

    @setter
    def set_target_per(self, target_per: float | Sequence[float]) -> None:
        self._station.set_targets(self._settings(self._target_ser, target_per)[1])
        self._target_per = target_per

    def send(self, user: int, data: bytes, *, timeout: float = 0) -> bool:
        """Queues a packet from Python, waiting up to `timeout` seconds for room."""
        user = checks.integer("user", user, 0, self._users - 1)
        return self._enqueue(self._waiting[user], Packet.of(data), timeout)

    def status(self, user: int) -> dict[str, Any]:
        """`served`, `target_reachable`, `shortfall_db`, `tx_power_db` (relative to full scale),
        `gamma`, `coded` (the rate in use), `takes_turns`, `echoes` (whether there is multipath) and
        `boost_db` (the power that the user's errors have asked for)."""
        return {"user": user, **self._station.status(user)}

    def saved_db(self) -> float:
        """By how much `joint` has lowered the energy of all data so far."""
        return self._station.saved_db()

    def close(self) -> None:
        """Ends the stream after the bursts under way. Queued packets count as dropped, since their
        users may never answer."""
        if not self._closed:
            self._counts["dropped"] += sum(map(len, self._waiting))
        super().close()

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        self.clear_finished()  # one user's source may end while the others go on
        return super().step(inputs, outputs)

    def next_burst(self) -> tuple[np.ndarray, dict[str, Any]] | None:
        controller, now = self._controller, time.monotonic()
        # Bursts are solved ahead on the other cores, or a radio's buffer would run dry meanwhile.
        # Deadlines are set in the transmitter's time, and checked in the receivers'.
        while len(self._solving) <= CORES and controller.poll(now - self.receiver_lag()):
            if not (users := self._station.next_users(self._ready())):
                break
            packets = {user: self._waiting[user].popleft() for user in users}
            job = self._station.prepare({user: packet.data for user, packet in packets.items()})
            metadata = {k: v for user in sorted(users)[::-1] for k, v in packets[user].tags.items()}
            self._solving.append((workers.submit(job), metadata))
        if not self._solving:
            sounding = controller.next_sounding(bool(self._ready()), now)
            return None if sounding is None else (sounding, {})
        solving, metadata = self._solving[0]
        if self._continuous and not wait([solving], _WAIT_SECONDS).done:
            return None
        samples, bursts = self._solving.popleft()[0].result()
        self._counts["sent"] += len(bursts)
        if self._observer:
            for burst in bursts:
                self._observer.sent(burst)
        return samples, metadata

    def _ready(self) -> list[int]:
        return [user for user, queue in enumerate(self._waiting) if queue and not self._closed]

    def _ending(self) -> bool:
        return self._closed and not self._solving

    def _planned(self, sounded: bool) -> None:
        for user in range(self._users):
            status = self.status(user)
            self.publish("status", pmt.to_pmt(status))
            trouble = "" if status["served"] else "does not answer soundings"
            if status["shortfall_db"]:
                trouble = f"is {status['shortfall_db']:.0f} dB short at the transmit power limit"
            if trouble and trouble != self._warned.get(user):
                self.log.warn(f"user {user} {trouble}", notice=not self.is_heard("status"))
            elif not trouble and self._warned.get(user):
                self.log.info(f"user {user} is served in full again")
            self._warned[user] = trouble
        if sounded and self._observer:
            self._observer.planned(self._station)

    def _take_report(self, message: Any) -> None:
        try:
            self._station.take(Report.unpack(pdu_bytes(message)))
        except ValueError:
            self._counts["bad_reports"] += 1
            if self._counts["bad_reports"].bit_count() == 1:  # logs the 1st, 2nd, 4th, ...
                raise
