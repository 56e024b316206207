"""A base station and its users in one flowgraph, with every word counted."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, channels, gr

from .. import phy
from ..blocks.base_station import base_station
from ..blocks.mimo_channel import mimo_channel
from ..blocks.packet_rx import packet_rx
from ..downlink.base_station import BaseStation
from ..experiments.impairments import noise_sigma
from ..link import Reception
from ..link.transmitter import Burst
from ..phy.errors import ErrorCount

UNIT_GAIN_SNR_DB = 60  # Es/N0 of one antenna at full level, through a channel gain of 1
_PACKET_BYTES = 1500
_BUFFERED = 1 << 20  # samples, shared among the streams


@dataclass
class Round:
    """One user between two soundings."""

    status: dict[str, Any]
    own: np.ndarray | None  # its weights, and those of the users that share its bursts
    others: list[np.ndarray]
    leakage: float | None = None  # as a ratio
    sent: int = 0
    detected: int = 0
    delivered: int = 0
    errors: ErrorCount = field(default_factory=ErrorCount)

    def measure_leakage(self, row: np.ndarray) -> None:
        if self.own is not None:
            self.leakage = sum(abs(row @ w) ** 2 for w in self.others) / abs(row @ self.own) ** 2


class Downlink(gr.top_block):
    """Keeps every user's queue full for `soundings` rounds. Connect it with `simulate` or `use`.

    `settings` go to the base station.
    """

    def __init__(
        self, users: int, antennas: int, *, soundings: int, sync: str, seed: int, **settings: Any
    ) -> None:
        super().__init__("tizx downlink")
        self.station = base_station(
            users, antennas, observer=self, max_age=1e9, patience=5, **settings
        )
        self.receivers = [
            packet_rx(sync=sync, user=u, observer=partial(self._received, u)) for u in range(users)
        ]
        self.watched: list[Any] = [self.station, *self.receivers]
        self.rounds: list[list[Round]] = []
        self.complete = False
        self._antennas, self._soundings, self._seed = antennas, soundings, seed
        self._rng = np.random.default_rng([seed, 4])
        self._in_flight: dict[tuple[int, int], tuple[bytes, Round]] = {}
        self._channel: Any = None
        self._jump: tuple[int | None, np.ndarray] | None = None
        self._buffer = max(1 << 14, _BUFFERED // (users + antennas))
        self.station.set_min_output_buffer(self._buffer)
        for user, receiver in enumerate(self.receivers):
            self.msg_connect(receiver, "report", self.station, "report")
            for _ in range(8):  # so that the station can solve ahead
                self.station.send(user, self._rng.bytes(_PACKET_BYTES))

    def simulate(
        self, h: np.ndarray | None, losses_db: Sequence[float], jump_at: int | None
    ) -> None:
        """Each user gets its own delay, carrier offset and clock offset. `jump_at` is the round
        at whose start the channel is drawn anew."""
        users, rng = len(self.receivers), np.random.default_rng([self._seed, 5])
        gains = 10 ** (-np.array(losses_db)[:, None] / 20)
        first = phy.rayleigh(users, self._antennas, self._seed) if h is None else h
        self._jump = jump_at, gains * phy.rayleigh(users, self._antennas, rng)
        self._channel = mimo_channel(gains * first, sigma=0)
        self._channel.set_min_output_buffer(self._buffer)
        self.watched.append(self._channel)
        self._send_to(self._channel)
        for user, receiver in enumerate(self.receivers):
            path = channels.channel_model(
                noise_voltage=np.sqrt(2) * noise_sigma(UNIT_GAIN_SNR_DB),
                frequency_offset=rng.uniform(-0.05, 0.05) / 6,
                epsilon=1 + rng.uniform(-50e-6, 50e-6),
                noise_seed=int(rng.integers(1, 2**31)),
            )
            path.set_min_output_buffer(self._buffer)
            self.connect(
                (self._channel, user), blocks.delay(8, int(rng.integers(600))), path, receiver
            )

    def use(self, sink: Any, source: Any) -> None:
        """A radio's channels are the antennas and the users."""
        self._send_to(sink)
        for user, receiver in enumerate(self.receivers):
            self.connect((source, user), receiver)

    def planned(self, station: BaseStation) -> None:
        # The users have answered a sounding, so all that came before it has arrived.
        if len(self.rounds) == self._soundings:
            self.complete = True
            self.station.close()
            return
        if self._jump and self._jump[0] == len(self.rounds):
            self._channel.set_h(self._jump[1])
        rounds = []
        for user in range(len(self.receivers)):
            weights = {other: beam.weights for other, beam in station.group_of(user).items()}
            rounds.append(
                Round(station.status(user), weights.pop(user, None), list(weights.values()))
            )
            if self._channel:
                rounds[-1].measure_leakage(self._channel.h()[user])
        self.rounds.append(rounds)

    def sent(self, burst: Burst) -> None:
        user = burst.header.user
        self.rounds[-1][user].sent += 1
        self._in_flight[user, burst.header.sequence] = burst.air, self.rounds[-1][user]
        self.station.send(user, self._rng.bytes(_PACKET_BYTES))

    def _send_to(self, sink: Any) -> None:
        for antenna in range(self._antennas):
            self.connect((self.station, antenna), (sink, antenna))

    def _received(self, user: int, reception: Reception) -> None:
        header = reception.header
        if reception.report and not self._channel and self.rounds:
            # On a radio H is unknown. The next sounding is the best witness there is.
            self.rounds[-1][user].measure_leakage(reception.report.row)
        if header is None or header.user != user or reception.air is None:
            return
        air, record = self._in_flight.pop((user, header.sequence), (b"", None))
        if record and len(air) == len(reception.air):
            bits = (np.unpackbits(np.frombuffer(x, np.uint8)) for x in (air, reception.air))
            record.errors += ErrorCount.between(
                next(bits), next(bits), phy.Codebook(header.m_rx).bits_per_word
            )
            record.detected += 1
            record.delivered += reception.data is not None
