"""A base station and its users in one flowgraph, over radios."""

from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..blocks.devices.radio_sink import radio_sink
from ..blocks.devices.radio_source import radio_source
from ..blocks.link.base_station import base_station
from ..blocks.link.packet_rx import packet_rx
from ..downlink.base_station import BaseStation
from ..downlink.estimate import Estimate
from ..experiments.downlink.rounds import Rounds
from ..link import Reception
from ..link.transmitter import Burst

_BUFFERED = 1 << 20  # samples, shared among the streams


class Downlink(gr.top_block):
    """Keeps every user's queue full until `rounds` are complete.

    `to` and `source` are the arguments of `radio_sink` and `radio_source`, whose channels are the
    antennas and the users. `settings` go to the base station.
    """

    def __init__(
        self,
        users: int,
        antennas: int,
        rounds: Rounds,
        sync: str,
        to: dict[str, Any],
        source: dict[str, Any],
        **settings: Any,
    ) -> None:
        super().__init__("tizx downlink")
        self._rounds = rounds
        self.station = base_station(
            users,
            antennas,
            observer=self,
            interval=rounds.symbols_left,
            max_age=1e9,
            patience=2 + users / 4,
            continuous=True,  # untimed bursts would not start together on every channel
            **settings,
        )
        self.station.set_min_output_buffer(max(1 << 14, _BUFFERED // (users + antennas)))
        # A B210 cannot stream two channels one way and one the other.
        spare = to["device"] == source["device"] and (antennas, users) == (2, 1)
        sink = radio_sink(channels=antennas, **to)
        radio = radio_source(channels=users + spare, **source)
        sink.radio.check_beside(radio.radio)
        self._radios: list[Any] = [sink, radio]
        self.watched: list[Any] = [self.station, sink, radio]
        for antenna in range(antennas):
            self.connect((self.station, antenna), (sink, antenna))
        if spare:
            self.connect((radio, 1), blocks.null_sink(8))
        self._rate, self.station.receiver_lag = to["samp_rate"], self._receiver_lag
        for user in range(users):
            receiver = packet_rx(sync=sync, user=user, observer=partial(self._received, user))
            self.watched.append(receiver)
            self.connect((radio, user), receiver)
            self.msg_connect(receiver, "report", self.station, "report")
            for _ in range(8):  # so that the station can solve ahead
                self.station.send(user, rounds.payload())

    def counts(self) -> dict[str, int]:
        """The radios' underflows and overflows."""
        return {name: count for end in self._radios for name, count in end.counts().items()}

    def _receiver_lag(self) -> float:
        """A transmit queue or a slow computer must not end a round before it has arrived."""
        received = min(receiver.nitems_read(0) for receiver in self.watched[3:])
        return float(np.clip((self.station.nitems_written(0) - received) / self._rate, 0, 60))

    def planned(self, station: BaseStation) -> None:
        self._rounds.planned(station)
        if self._rounds.complete:
            self.station.close()
        else:
            self.station.set_interval(self._rounds.symbols_left)

    def sent(self, burst: Burst) -> None:
        self._rounds.sent(burst)
        self.station.send(burst.header.user, self._rounds.payload())

    def _received(self, user: int, reception: Reception) -> None:
        if reception.report:  # H is unknown, and the next sounding is the best witness there is
            self._rounds.measure_leakage(user, Estimate.of(reception.report, 1).response)
        self._rounds.received(user, reception)
