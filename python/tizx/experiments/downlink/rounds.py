"""Counts every word of a downlink run, round by round, in simulation or on a radio."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...downlink import spectra
from ...downlink.base_station import BaseStation
from ...downlink.power_control import Beam
from ...link import Reception
from ...link.transmitter import Burst
from ...phy import Codebook
from ...phy.errors import ErrorCount

PACKET_BYTES = 1500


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


class Rounds:
    """`count` rounds of `interval` symbols of data.

    Attributes:
        records: for each round so far, one for each user.
        complete: whether the last round is over, and all of it has had time to arrive.
    """

    def __init__(self, count: int, interval: int, seed: int) -> None:
        self.records: list[list[Round]] = []
        self.count, self.complete = count, False
        self._interval, self._symbols, self._counted = interval, 0, 0
        self._rng = np.random.default_rng([seed, 4])
        self._in_flight: dict[tuple[int, int], tuple[bytes, Round]] = {}
        self._groups: list[dict[int, Beam]] = []

    @property
    def symbols_left(self) -> int:
        """In this round."""
        return self._interval - self._symbols

    def payload(self) -> bytes:
        return self._rng.bytes(PACKET_BYTES)

    def planned(self, station: BaseStation) -> bool:
        """After a sounding. The users have answered it, so all that came before has arrived.
        True if a round begins."""
        self._station, users = station, range(station.users)
        sent, self._counted = station.data_symbols - self._counted, station.data_symbols
        self._symbols += sent
        if begins := not sent or self._symbols >= self._interval:
            if len(self.records) == self.count:
                self.complete = True
                return False
            self.records.append([Round({}) for _ in users])
            self._symbols = 0
        self._groups = [station.group_of(user) for user in users]
        for user, record in enumerate(self.records[-1]):
            record.status = {"user": user, **station.status(user)}
            record.soundings += 1
        return begins

    def measure_leakage(self, user: int, response: np.ndarray) -> None:
        """Of the plan that is ending, through a channel with this frequency response."""
        if self.records:
            self.records[-1][user].measure_leakage(response, self._groups[user], user)

    def sent(self, burst: Burst) -> None:
        user = burst.header.user
        record = self.records[-1][user]
        record.sent += 1
        record.powers.append(10 ** ((self._station.status(user)["tx_power_db"] or 0) / 10))
        self._in_flight[user, burst.header.sequence] = burst.air, record

    def received(self, user: int, reception: Reception) -> None:
        header = reception.header
        if header is None or header.user != user or reception.air is None:
            return
        channel_bits, record = self._in_flight.pop((user, header.sequence), (b"", None))
        if record and len(channel_bits) == len(reception.air):
            sent, got = (
                np.unpackbits(np.frombuffer(x, np.uint8)) for x in (channel_bits, reception.air)
            )
            record.errors += ErrorCount.between(sent, got, Codebook(header.m_rx).bits_per_word)
            record.detected += 1
            record.delivered += reception.data is not None
