"""The downlink in stream time: the same result on any machine, however busy."""

from collections.abc import Callable, Generator, Iterator
from contextlib import suppress

import numpy as np

from ...downlink.base_station import BaseStation, Solved
from ...downlink.controller import Controller
from ...link import Receiver
from ...link.feedback import Reporter
from ...link.format.report import Report
from ...link.transmitter import Burst
from ...phy.workers import ahead, workers
from .channel import SPS, DownlinkChannel
from .rounds import Rounds

_GAP = 32 * SPS  # samples after each burst; the multipath dies away within it


class DownlinkSimulation:
    """Every user always has a packet waiting, and its reports arrive as its sounding ends.
    `jump_at` is the round at whose start the channel is drawn anew."""

    def __init__(
        self,
        station: BaseStation,
        channel: DownlinkChannel,
        rounds: Rounds,
        sync: str,
        jump_at: int | None = None,
    ) -> None:
        self._station, self._channel, self._rounds = station, channel, rounds
        self._jump_at, self._users = jump_at, range(station.users)
        self._receivers = [Receiver(sync=sync, sps=SPS) for _ in self._users]
        self._reporters = [Reporter(user) for user in self._users]
        self._time = 0  # samples sent
        self._waited = 0.0  # seconds with nobody to serve, the controller's only clock here
        self._controller = Controller(
            station,
            interval=rounds.symbols_left,
            max_age=1e9,
            patience=0,
            air_time=lambda: self._time / SPS,
            planned=self._planned,
        )

    def run(self) -> Generator[None, None, None]:
        """Yields after each burst."""
        while not self._rounds.complete:
            for samples, bursts in ahead(lambda job: job(), self._jobs()):
                self._send(samples, bursts)
                yield
            if self._rounds.complete:
                return
            if (sounding := self._controller.next_sounding(True, self._waited)) is None:
                self._waited += 1
            else:
                self._send(sounding, [])
                yield

    def _jobs(self) -> Iterator[Callable[[], Solved]]:
        while self._controller.poll(self._waited) and not self._rounds.complete:
            if not (users := self._station.next_users(self._users)):
                return
            yield self._station.prepare({user: self._rounds.payload() for user in users})

    def _send(self, samples: np.ndarray, bursts: list[Burst]) -> None:
        for burst in bursts:
            self._rounds.sent(burst)
        samples = np.pad(samples, ((0, 0), (0, _GAP)))
        rows = self._channel.heard(samples, self._time)
        self._time += samples.shape[1]
        for user, receptions in enumerate(workers.map(Receiver.feed, self._receivers, rows)):
            for reception in receptions:
                self._rounds.received(user, reception)
                if report := self._reporters[user].answer(reception):
                    with suppress(ValueError):  # as the block ignores it
                        self._station.take(Report.unpack(report.pack()))

    def _planned(self, sounded: bool) -> None:
        if not sounded:
            return
        for user in self._users:
            self._rounds.measure_leakage(user, self._channel.response(user, self._time))
        if self._rounds.planned(self._station) and len(self._rounds.records) - 1 == self._jump_at:
            self._channel.jump(self._time)
        self._controller.set_interval(max(self._rounds.symbols_left, 1))
