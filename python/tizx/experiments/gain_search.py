"""Finds the transmit and receive gains of a link between radios, by trial and from below."""

import math
import statistics
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..link import Receiver, Reception, Transmitter
from ..link.format.sequences import random_bytes
from ..link.symptoms import clipping
from ..phy.pulses import PULSE

SPS = PULSE.sps
TOLERANCE_DB = 1.0

_USER = 63  # so that nobody's `tizx rx` takes these packets for its own
_GAP = 32 * SPS
_PACKETS, _PACKET_BYTES = 6, 512
_MAX_TRIALS, _MAX_TRIMS = 24, 6
_FAINTEST_DB = -30.0  # of the usual amplitude; below it a DAC's own steps are the noise
_TX_STEP, _RX_STEP = 10.0, 15.0  # dB at most; a header is read 20 dB below the usual target
_PEAK_DBFS, _PEAK_SLACK = -12.0, 4.0  # room for interference, yet well above an 8-bit ADC's noise
_OBVIOUS_DB = 20.0  # bursts this far above the noise do not fail for want of power
_LEAST_DB = 12.0  # below this, packets are too seldom heard to be measured
_KEPT = 1 << 18  # samples of a trial


class Radios(Protocol):
    """As in `flowgraphs.radio_streams`."""

    def gain_ranges(self) -> tuple[tuple[float, float], tuple[float, float]]: ...

    def set_gains(self, tx_gain: float, rx_gain: float) -> None: ...

    def exchange(self, bursts: Iterable[np.ndarray]) -> Iterator[np.ndarray]: ...

    def loudest(self) -> np.ndarray: ...


@dataclass
class Trial:
    """What came of some packets at one pair of gains."""

    tx_gain: float
    rx_gain: float
    sent: int
    receptions: list[Reception]  # of ours, whether or not their CRC passed
    samples: np.ndarray  # the strongest stretch that was received
    loudest: np.ndarray  # the device's own samples around their peak
    rise_db: float  # of the power while we sent, over that while we did not

    @property
    def delivered(self) -> int:
        return sum(r.data is not None for r in self.receptions)

    @property
    def packets(self) -> list[Reception]:
        return [r for r in self.receptions if r.air is not None]

    @property
    def snr_db(self) -> float | None:
        return statistics.median(r.snr_db for r in self.packets) if self.packets else None

    @property
    def dc(self) -> complex:
        return complex(self.loudest.mean())

    @property
    def peak_dbfs(self) -> float:
        """Of either rail, without the DC."""
        rails = (self.loudest - np.complex64(self.dc)).view(np.float32)
        return 20 * math.log10(max(float(np.abs(rails).max()), 1e-6))

    @property
    def clipped(self) -> bool:
        peak = np.abs(self.loudest.view(np.float32)).max()
        return bool(peak > 0.98 or (peak > 0.4 and clipping(self.loudest)))


class GainSearch:
    """Sends the packets of `transmitter`, never at a transmit gain above `max_gain`.

    Attributes:
        trials: all so far. `observer` is called with each.
        limit: why the target was not met, if it was not: "too_loud", "max_gain", "saturated" or
            "undecodable".
    """

    def __init__(self, radios: Radios, transmitter: Transmitter, max_gain: float | None) -> None:
        self._radios = radios
        self._transmitter = Transmitter(
            transmitter.m_rx, transmitter.shaping, SPS, _USER, coded=transmitter.coded
        )
        (self._lowest, highest), self._rx_range = radios.gain_ranges()
        if max_gain is not None and max_gain < self._lowest:
            raise ValueError(f"--max-gain is below the lowest gain, which is {self._lowest:g} dB")
        usual = math.floor(self._lowest + (highest - self._lowest) * 2 / 3)
        self.max_gain = max(usual, self._lowest) if max_gain is None else min(max_gain, highest)
        self.trials: list[Trial] = []
        self.observer: Callable[[Trial], object] = lambda trial: None
        self.limit: str | None = None
        self._sequence = 0

    def reach(self, target_db: float) -> Trial:
        """The trial whose Es/N0 is nearest to the target, with room below the ADC's full scale.
        A low target is for `trimmed` to reach."""
        target_db = max(target_db, _LEAST_DB + _TX_STEP)
        gains = self._lowest, float(round(sum(self._rx_range) / 2))
        for _ in range(_MAX_TRIALS):
            trial = self.trial(*gains)
            if best := self._saturated():
                self.limit = "saturated"
                return best
            gains = self._next_gains(trial, target_db)
            if any(gains == (t.tx_gain, t.rx_gain) for t in self.trials):
                break
        snr = -math.inf if trial.snr_db is None else trial.snr_db
        if trial.clipped or (snr > target_db + 3 and trial.tx_gain == self._lowest):
            self.limit = "too_loud"
        elif snr == -math.inf and trial.rise_db > _OBVIOUS_DB:
            self.limit = "undecodable"
        elif snr < target_db - TOLERANCE_DB and trial.tx_gain == self.max_gain:
            self.limit = "max_gain"
        return trial

    def trimmed(self, trial: Trial, target_db: float) -> tuple[Trial, float]:
        """The last trial, and the amplitude that takes it to the target. Gains come in steps, and
        the lowest may be too much."""
        aim, scale_db = max(target_db, _LEAST_DB), 0.0
        for _ in range(_MAX_TRIMS):
            if trial.snr_db is None and not trial.clipped:
                break
            wanted = -_TX_STEP if trial.clipped else aim - (trial.snr_db or 0)
            step = min(max(wanted, _FAINTEST_DB - scale_db), -scale_db)
            if abs(step) < 0.25:
                break
            scale_db += step
            rx_gain = trial.rx_gain if trial.clipped else self._rx_gain(trial, step)
            trial = self.trial(trial.tx_gain, rx_gain, scale=10 ** (scale_db / 20))
        if trial.clipped or (trial.snr_db or 0) > aim + TOLERANCE_DB:
            self.limit = "too_loud"
        elif abs((trial.snr_db or 0) - aim) < TOLERANCE_DB:
            self.limit = None
        below = target_db - (trial.snr_db or aim) if target_db < aim else 0
        return trial, 10 ** ((scale_db + min(below, 0)) / 20)

    def trial(
        self,
        tx_gain: float,
        rx_gain: float,
        *,
        packets: int = _PACKETS,
        scale: float = 1.0,
        first: Iterable[np.ndarray] = (),
    ) -> Trial:
        """Sends the bursts `first`, and then packets at `scale` times their usual amplitude."""
        numbers = range(self._sequence, self._sequence + packets)
        self._sequence += packets
        data = random_bytes(b"probe", _PACKET_BYTES).tobytes()
        bursts = [*first, *(scale * self._transmitter.burst(data, n).samples for n in numbers)]
        self._radios.set_gains(tx_gain, rx_gain)
        receiver, ours, blocks = Receiver(sps=SPS), [], []
        for block in self._radios.exchange(np.pad(burst, (0, _GAP)) for burst in bursts):
            blocks.append(block)
            ours += [r for r in receiver.feed(block) if _is_among(r, numbers)]
            if ours and _is_among(ours[-1], numbers[-1:]) and not ours[-1].report:
                break
        samples = np.concatenate(blocks)
        kept, rise = _strongest(samples), _rise_db(samples, sum(map(len, bursts)))
        trial = Trial(tx_gain, rx_gain, packets, ours, kept, self._radios.loudest(), rise)
        self.trials.append(trial)
        self.observer(trial)
        return trial

    def _next_gains(self, trial: Trial, target_db: float) -> tuple[float, float]:
        low = self._rx_range[0]
        if trial.clipped:
            quieter = max(trial.tx_gain - _TX_STEP * (trial.rx_gain == low), self._lowest)
            return quieter, max(trial.rx_gain - _RX_STEP, low)

        if trial.snr_db is None:  # listen harder before sending louder
            if (rx_gain := self._rx_gain(trial, 0)) > trial.rx_gain or trial.rise_db > _OBVIOUS_DB:
                return trial.tx_gain, rx_gain
            return min(trial.tx_gain + _TX_STEP, self.max_gain), trial.rx_gain
        short = target_db - trial.snr_db
        step = round(min(short, _TX_STEP)) if abs(short) > TOLERANCE_DB else 0
        tx_gain = min(max(trial.tx_gain + step, self._lowest), self.max_gain)
        return tx_gain, self._rx_gain(trial, tx_gain - trial.tx_gain)

    def _rx_gain(self, trial: Trial, louder_db: float) -> float:
        """That suits a signal which is this much louder than in `trial`."""
        room = _PEAK_DBFS - trial.peak_dbfs - louder_db
        step = round(min(room, _RX_STEP - min(louder_db, 0))) if abs(room) > _PEAK_SLACK else 0
        return min(max(trial.rx_gain + step, self._rx_range[0]), self._rx_range[1])

    def _saturated(self) -> Trial | None:
        """If more power has stopped helping, the quietest trial that is nearly the best."""
        heard = [(t, t.snr_db) for t in self.trials if t.snr_db is not None and not t.clipped]
        if not heard or heard[-1][0] is not self.trials[-1]:
            return None
        last, now = heard[-1]
        steps = [(last.tx_gain - trial.tx_gain, now - then) for trial, then in heard]
        if not any(louder >= 6 and better < louder / 3 for louder, better in steps):
            return None
        good = [t for t, snr in heard if snr > max(snr for _, snr in heard) - 1]
        return min(good, key=lambda t: t.tx_gain)


def _is_among(reception: Reception, numbers: range) -> bool:
    header = reception.header
    return bool(
        reception.report or (header and header.user == _USER and header.sequence in numbers)
    )


def _strongest(samples: np.ndarray) -> np.ndarray:
    energy = np.cumsum(np.abs(np.pad(samples, (1, 0))) ** 2, dtype=float)
    first = (energy[_KEPT:] - energy[:-_KEPT]).argmax() if len(samples) > _KEPT else 0
    return samples[first:][:_KEPT].copy()


def _rise_db(samples: np.ndarray, sent: int) -> float:
    """Interference seldom lasts as long as our bursts, and so does not count."""
    size = max(sent // 16, 1)
    powers = np.sort(samples[: len(samples) // size * size].reshape(-1, size).var(axis=1)) + 1e-12
    return float(10 * np.log10(powers[-12] / powers[1])) if len(powers) > 14 else 0.0
