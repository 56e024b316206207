"""A base station and its users in one flowgraph, with every word counted."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, channels, gr

from .. import phy
from ..blocks.base_station import base_station
from ..blocks.common.base import Tags
from ..blocks.mimo_channel import mimo_channel
from ..blocks.packet_rx import packet_rx
from ..blocks.radio_sink import radio_sink
from ..blocks.radio_source import radio_source
from ..downlink import spectra
from ..downlink.base_station import BaseStation
from ..downlink.estimate import Estimate
from ..downlink.power_control import Beam
from ..experiments.impairments import compressed, noise_sigma
from ..link import Reception
from ..link.transmitter import Burst
from ..phy.errors import ErrorCount
from ..phy.precoding.spatial import white_noise
from ..phy.taps import channel_taps

UNIT_GAIN_SNR_DB = 60  # Es/N0 of one antenna at full level, through a channel gain of 1
_PACKET_BYTES = 1500
_BUFFERED = 1 << 20  # samples, shared among the streams


@dataclass
class Round:
    """One user during a share of the data. A round starts with a sounding, and may hold more."""

    status: dict[str, Any]  # the latest
    powers: list[float] = field(default_factory=list)  # of each packet, as ratios
    leakages: list[float] = field(default_factory=list)  # at the end of each plan
    soundings: int = 0
    sent: int = 0
    detected: int = 0
    delivered: int = 0
    errors: ErrorCount = field(default_factory=ErrorCount)

    def measure_leakage(self, response: np.ndarray, group: dict[int, Beam], user: int) -> None:
        """All that the user gets beside its own undistorted signal, over that."""
        if user not in group or (len(group) == response.shape[1] == 1):
            return
        heard = {v: np.sum(response * b.response, axis=0)[None] for v, b in group.items()}
        own, gain = spectra.aligned(heard.pop(user), np.ones((1, 1)))
        distortion = spectra.power(own * gain - 1)
        others = sum(spectra.power(gain * other) for other in heard.values())
        self.leakages.append((distortion + others).item())


class _AmplifiedStation(base_station):
    """Each burst passes amplifiers that saturate `back_off_db` above its loudest antenna's mean."""

    back_off_db: float | None = None
    _saturation = 1.0

    def emit(self, items: np.ndarray, tags: Tags = (), port: int = 0) -> None:
        super().emit(compressed(items, self._saturation) if self.back_off_db else items, tags, port)

    def next_burst(self) -> np.ndarray | None:
        burst = super().next_burst()
        if burst is not None and self.back_off_db:
            signal = burst[:, burst.any(axis=0).argmax() :]
            loud = signal[:, : signal.shape[1] // 5]  # a sounding is quiet after that
            level = np.sqrt(np.mean(np.abs(loud) ** 2, axis=1).max())
            self._saturation = float(level) * 10 ** (self.back_off_db / 20)
        return burst


class Downlink(gr.top_block):
    """Keeps every user's queue full for `soundings` rounds of `interval` symbols of data.

    Connect it with `simulate` or `use`. `settings` go to the base station.
    """

    def __init__(
        self,
        users: int,
        antennas: int,
        *,
        soundings: int,
        sync: str,
        seed: int,
        interval: int = 100_000,
        **settings: Any,
    ) -> None:
        super().__init__("tizx downlink")
        self.station = _AmplifiedStation(
            users,
            antennas,
            observer=self,
            interval=interval,
            max_age=1e9,
            patience=2 + users / 4,
            **settings,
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
        self._radios: list[Any] = []
        self._interval, self._symbols, self._counted = interval, 0, 0
        self._groups: list[dict[int, Beam]] = [{}] * users
        self._jump: tuple[int | None, np.ndarray] | None = None
        self._buffer = max(1 << 14, _BUFFERED // (users + antennas))
        self.station.set_min_output_buffer(self._buffer)
        for user, receiver in enumerate(self.receivers):
            self.msg_connect(receiver, "report", self.station, "report")
            for _ in range(8):  # so that the station can solve ahead
                self.station.send(user, self._rng.bytes(_PACKET_BYTES))

    def simulate(
        self,
        h: np.ndarray | None,
        losses_db: Sequence[float],
        jump_at: int | None,
        *,
        profile: str = "flat",
        back_off_db: float | None = None,
        **motion: Any,
    ) -> None:
        """Each user gets its own delay, carrier offset and clock offset. `jump_at` is the round
        at whose start the channel is drawn anew. `motion` goes to `mimo_channel`."""
        users, rng = len(self.receivers), np.random.default_rng([self._seed, 5])
        gains = 10 ** (-np.array(losses_db)[:, None, None] / 20)
        first, second = (
            gains * phy.rayleigh_taps(users, self._antennas, profile, source)
            for source in (self._seed, rng)
        )
        if h is not None:
            first = gains * channel_taps(h)
            if first.shape[2] > 1:  # the jump keeps its delays
                spread = np.sqrt(np.mean(np.abs(first) ** 2, axis=1, keepdims=True))
                second = spread * white_noise(first.shape, rng) / np.sqrt(2)
        self._jump = jump_at, second
        self.station.back_off_db = back_off_db
        self._channel = mimo_channel(first, sigma=0, seed=self._seed, **motion)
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

    def use(self, to: dict[str, Any], source: dict[str, Any]) -> None:
        """Takes the arguments of `radio_sink` and `radio_source`, whose channels are the antennas
        and the users."""
        users = len(self.receivers)
        # A B210 cannot stream two channels one way and one the other.
        spare = to["device"] == source["device"] and (self._antennas, users) == (2, 1)
        sink = radio_sink(channels=self._antennas, **to)
        radio = radio_source(channels=users + spare, **source)
        sink.radio.check_beside(radio.radio)
        self._send_to(sink)
        for channel, receiver in enumerate(self.receivers + [blocks.null_sink(8)] * spare):
            self.connect((radio, channel), receiver)
        self._radios = [sink, radio]
        self.watched += self._radios

    def counts(self) -> dict[str, int]:
        """The radios' underflows and overflows."""
        return {name: count for end in self._radios for name, count in end.counts().items()}

    def planned(self, station: BaseStation) -> None:
        # The users have answered a sounding, so all that came before it has arrived.
        if self._channel and self.rounds:
            for user, record in enumerate(self.rounds[-1]):
                record.measure_leakage(_response(self._channel.h()[user]), self._groups[user], user)
        sent, self._counted = station.data_symbols - self._counted, station.data_symbols
        self._symbols += sent
        if not sent or self._symbols >= self._interval:
            if len(self.rounds) == self._soundings:
                self.complete = True
                self.station.close()
                return
            if self._jump and self._jump[0] == len(self.rounds):
                self._channel.set_h(self._jump[1])
            self.rounds.append([Round({}) for _ in self.receivers])
            self._symbols = 0
        self.station.set_interval(self._interval - self._symbols)
        self._groups = [station.group_of(u) for u in range(len(self.receivers))]
        for user, record in enumerate(self.rounds[-1]):
            record.status = station.status(user)
            record.soundings += 1

    def sent(self, burst: Burst) -> None:
        user = burst.header.user
        record = self.rounds[-1][user]
        record.sent += 1
        record.powers.append(10 ** (self.station.status(user)["tx_power_db"] / 10))
        self._in_flight[user, burst.header.sequence] = burst.air, record
        self.station.send(user, self._rng.bytes(_PACKET_BYTES))

    def _send_to(self, sink: Any) -> None:
        for antenna in range(self._antennas):
            self.connect((self.station, antenna), (sink, antenna))

    def _received(self, user: int, reception: Reception) -> None:
        header = reception.header
        if reception.report and not self._channel and self.rounds:
            # On a radio H is unknown. The next sounding is the best witness there is.
            response = Estimate.of(reception.report, 1).response
            self.rounds[-1][user].measure_leakage(response, self._groups[user], user)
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


def _response(taps: np.ndarray) -> np.ndarray:
    """Of antennas x taps at 6 samples a symbol, with the strongest path at no delay."""
    delays = np.arange(taps.shape[1]) - np.sum(np.abs(taps) ** 2, axis=0).argmax()
    return spectra.of_taps(taps, delays / 6) if len(delays) > 1 else taps
