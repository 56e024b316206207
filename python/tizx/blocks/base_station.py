"""PDUs for several users to antenna streams, with the channel measured over the air."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from functools import partial
from typing import Any, Protocol

import numpy as np
import pmt

from ..downlink.base_station import BaseStation
from ..downlink.survey import OPENING
from ..link import Transmitter
from ..link.format.header import MAX_USERS
from ..link.format.report import Report
from ..link.transmitter import Burst, check_payload
from ..phy import checks
from ..phy.workers import CORES, workers
from .common.base import pdu_bytes
from .common.burst_source import BurstSource

_QUIET_SYMBOLS, _SETTLING_SYMBOLS = 256, 6000  # before a sounding, for the DC block of a 1-bit user
_WAIT_SECONDS = 0.002  # for a burst, before a continuous stream goes on with silence
_RETRY_SECONDS = 0.5  # between soundings that nobody answers; a report on any of three counts


class Observer(Protocol):
    def planned(self, station: BaseStation) -> None:
        """New beams are in force."""

    def sent(self, burst: Burst) -> None:
        """A packet is on its way."""


class base_station(BurstSource):
    """Sends each user its own packets at once, at the least power that meets its target.

    Messages `in0`, `in1`, ...: each user's PDUs, of 1 to 4,096 bytes.
    Message `report`: the users' answers to soundings, from `packet_rx` or `report_receiver`.
    Message `status`, out: a dictionary for each user after each sounding, as `status` gives it.
    Outputs: one stream for each antenna.

    Args:
        target_ser, m_rx: one value for all users, or a list.
        coded, target_per: the same. A user with a rate, as in `link.Transmitter`, gets the least
            power that meets its packet error rate, and a lower rate if full scale is short.
        interval: the most symbols of data between soundings. It sounds sooner at first, and
            while the channel ages fast.
        joint: solves each burst for all its users at once, by the space-time precoder. That saves
            power, and takes more time. Coded users, and a mix of M_Rx = 2 and 3, are zero-forced.
        max_age: seconds after which it sounds again before sending, however little was sent.
        patience: seconds for which data waits for the reports on a sounding.
        observer: is told of every plan and packet, for measurements.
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
        sps: int = 6,
        continuous: bool = False,
        gap: int = 32,
        queue: int = 256,
        observer: Observer | None = None,
        coded: float | Sequence[float | None] | None = None,
        target_per: float | Sequence[float] = 1e-2,
        joint: bool = False,
    ) -> None:
        self._users = users = checks.integer("users", users, 1, MAX_USERS)
        self._coded = [rate or None for rate in checks.for_each("coded", coded, users)]
        formats = [
            Transmitter(m, shaping, sps, coded=rate)
            for m, rate in zip(checks.for_each("m_rx", m_rx, users), self._coded)
        ]
        self._target_ser, self._target_per = target_ser, target_per
        self._station = BaseStation(
            antennas, formats, self._targets(target_ser, target_per), joint=bool(joint)
        )
        super().__init__("base_station", self._station.antennas, sps, gap, continuous, queue)
        self.set_interval(interval)
        self._max_age = checks.positive("max_age", max_age)
        self._patience = checks.real("patience", patience, 0, 60)
        self._observer = observer
        self._waiting: list[deque[bytes]] = [deque() for _ in range(users)]
        self._counts["bad_reports"] = 0
        self._sounded_at, self._symbols_since = -np.inf, 0
        self._listening = self._outdated = self._repeated = False
        self._solving: deque[Future[tuple[np.ndarray, list[Burst]]]] = deque()
        self._warned: dict[int, str] = {}

        for user in range(users):
            self.listen(f"in{user}", self._refusing(partial(self.send, user)))
        self.listen("in", self._refusing(partial(self.send, 0)))  # GRC's name if there is one user
        self.listen("report", self._take_report)
        self.message_port_register_out(pmt.intern("status"))
        self.set_blkd_input_timer_value(20)  # milliseconds; the deadlines need looking at

    def set_interval(self, interval: int) -> None:
        self._interval = checks.integer("interval", interval, 1, 10**12)

    def set_target_ser(self, target_ser: float | Sequence[float]) -> None:
        self._station.set_targets(self._targets(target_ser, self._target_per))
        self._target_ser, self._outdated = target_ser, True

    def set_target_per(self, target_per: float | Sequence[float]) -> None:
        self._station.set_targets(self._targets(self._target_ser, target_per))
        self._target_per, self._outdated = target_per, True

    def _targets(self, ser: object, per: object) -> list[float]:
        each = (
            checks.for_each("target_ser", ser, self._users),
            checks.for_each("target_per", per, self._users),
        )
        return [b if rate else a for rate, a, b in zip(self._coded, *each)]

    def send(self, user: int, data: bytes, *, timeout: float = 0) -> bool:
        """Queues a packet from Python, waiting up to `timeout` seconds for room."""
        check_payload(data)
        queue = self._waiting[checks.integer("user", user, 0, self._users - 1)]
        with self._room:
            if not self._make_room(queue, timeout):
                return False
            queue.append(bytes(data))
        self._wake()
        return True

    def status(self, user: int) -> dict[str, Any]:
        """`served`, `target_reachable`, `shortfall_db`, `tx_power_db` (relative to full scale),
        `gamma`, `coded` (the rate in use), `takes_turns`, `echoes` (whether it cancels any) and
        `boost_db` (the power that the user's errors have asked for)."""
        return {"user": user, **self._station.status(user)}

    def saved_db(self) -> float:
        """By how much `joint` has lowered the energy of all data so far."""
        station = self._station
        return 10 * math.log10(station.forced_energy / station.energy) if station.energy else 0.0

    def close(self) -> None:
        """Ends the stream after the bursts under way. Queued packets count as dropped, since their
        users may never answer."""
        if not self._closed:
            self._counts["dropped"] += sum(map(len, self._waiting))
        super().close()

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        self.clear_finished()  # one user's source may end while the others go on
        return super().step(inputs, outputs)

    def next_burst(self) -> np.ndarray | None:
        # Bursts are solved ahead on the other cores, or a radio's buffer would run dry meanwhile.
        while len(self._solving) <= CORES and not self._listening and (job := self._next_job()):
            self._solving.append(workers.submit(job))
        if not self._solving:
            return self._between_data()
        if self._continuous and not wait([self._solving[0]], _WAIT_SECONDS).done:
            return None
        samples, bursts = self._solving.popleft().result()
        self._counts["sent"] += len(bursts)
        if self._observer:
            for burst in bursts:
                self._observer.sent(burst)
        return samples

    def _ending(self) -> bool:
        return self._closed and not self._solving

    def _next_job(self) -> Callable[[], tuple[np.ndarray, list[Burst]]] | None:
        if self._outdated:
            self._replan()
        waiting = [user for user, queue in enumerate(self._waiting) if queue]
        users = [] if self._closed or self._sounding_due() else self._station.next_users(waiting)
        if not users:
            return None
        packets = {user: self._waiting[user].popleft() for user in users}
        self._symbols_since += self._station.symbols_for(packets)
        return self._station.prepare(packets)

    def _between_data(self) -> np.ndarray | None:
        """A sounding, if one is due."""
        station, age = self._station, time.monotonic() - self._sounded_at
        if self._listening:
            if station.expecting and age < self._patience:
                return None
            if station.unsure and (not self._repeated or station.soundings < OPENING):
                return self._sound(repeated=True)
            self._replan()
            return self.next_burst()
        if self._closed or not any(self._waiting):
            return None
        return self._sound(repeated=False) if self._sounding_due() or age > _RETRY_SECONDS else None

    def _sounding_due(self) -> bool:
        stale = time.monotonic() - self._sounded_at > self._max_age + self._patience
        return stale or self._symbols_since >= min(self._interval, self._station.interval)

    def _sound(self, repeated: bool) -> np.ndarray:
        self._sounded_at, self._symbols_since = time.monotonic(), 0
        self._listening, self._repeated = True, repeated
        self._set_clock()
        station = self._station
        burst = station.sound()
        quiet = _SETTLING_SYMBOLS if station.settling else _QUIET_SYMBOLS
        station.delay(quiet)
        return np.pad(burst, ((0, 0), (station.sps * quiet, 0)))

    def _set_clock(self) -> None:
        """The channel ages through gaps and silence too."""
        station = self._station
        station.clock = max(station.clock, self.nitems_written(0) / station.sps)

    def _replan(self) -> None:
        fresh, self._listening, self._outdated = self._listening, False, False
        self._set_clock()
        self._station.replan(self._interval)
        for user in range(self._users):
            status = self.status(user)
            self.publish("status", pmt.to_pmt(status))
            trouble = "" if status["served"] else "does not answer soundings"
            if status["shortfall_db"]:
                trouble = f"needs {status['shortfall_db']:.0f} dB more than full scale"
            if trouble and trouble != self._warned.get(user):
                self.log.warn(f"user {user} {trouble}", notice=not self.is_heard("status"))
            elif not trouble and self._warned.get(user):
                self.log.info(f"user {user} is served in full again")
            self._warned[user] = trouble
        if fresh and self._observer:
            self._observer.planned(self._station)

    def _take_report(self, message: Any) -> None:
        try:
            self._station.take(Report.unpack(pdu_bytes(message)))
        except ValueError:
            self._counts["bad_reports"] += 1
            if self._counts["bad_reports"].bit_count() == 1:  # ever more seldom
                raise
        else:
            self._outdated = True
