"""The paper's chain in figures, from frames as they were sent and as they arrived.

Nothing is taken on trust from the precoder. The noise is what a received frame has beyond the one
that was sent, and the margin is read off the sent one. So they hold for anybody's precoder.
"""

import math
import statistics
from collections import deque
from functools import cache
from typing import NamedTuple

import numpy as np

from ... import phy
from ...phy.errors import confidence_interval
from ...phy.receive_filters import bound_options
from .readings import NOTHING, Mood, Tile, decibels, offsets, rate, shortfall

_KEPT_BY = 0.95  # the share of samples that keep the margin; a soft one lets a few miss it
_CHANGE = 0.04  # of the margin, beyond which counting starts afresh
_POINT_ERRORS = 40
_NO_NOISE = 1e3  # a margin that only rounding limits
MARGINS = np.arange(0.5, 7.1, 0.5)


class Frame(NamedTuple):
    """A pair of frames after the receive filter, in the received one's units."""

    modulation: phy.Modulation
    clean: np.ndarray
    received: np.ndarray  # the waveform, ahead of the filter
    margin: float
    noise: float  # the variance of one rail
    energy: float  # that was sent per symbol and rail

    @classmethod
    def of(cls, modulation: phy.Modulation, sent: np.ndarray, received: np.ndarray) -> "Frame":
        x, y = (modulation.receive(w).view(np.float32).astype(float) for w in (sent, received))
        gain = x @ y / (x @ x + 1e-300)
        margin = abs(gain) * np.sort(np.abs(x))[int((1 - _KEPT_BY) * len(x))]
        energy = np.vdot(sent, sent).real * modulation.m_rx / max(len(x) - 2, 1)
        noise = np.sum((y - gain * x) ** 2) / max(len(x) - _absorbed(modulation, x), 1)
        return cls(modulation, gain * sent, received, margin, noise, energy)


class _Sums:
    """Since the margin last changed."""

    def __init__(self) -> None:
        self.frames = self.words = self.errors = 0
        self.margin = self.noise = self.energy = 0.0

    def add(self, frames: list[Frame], words: int, errors: int) -> "_Sums":
        self.frames += len(frames)
        self.words, self.errors = self.words + words, self.errors + errors
        self.margin += sum(frame.margin for frame in frames)
        self.noise += sum(frame.noise for frame in frames)
        self.energy += sum(frame.energy for frame in frames)
        return self

    @property
    def gamma(self) -> float:
        return self.margin / math.sqrt(self.frames * self.noise + 1e-300)

    @property
    def ser(self) -> float:
        return self.errors / self.words


class ChainReadings:
    def __init__(self) -> None:
        self.target: float | None = None
        self.status: dict[str, float] = {}
        self.frame: Frame | None = None  # the latest
        self._sums, self._point = _Sums(), _Sums()
        self.reset()

    def reset(self) -> None:
        self.points: deque[tuple[float, float]] = deque(maxlen=400)  # margin, SER
        self._counted = self.status.get("words", 0), self.status.get("word_errors", 0)
        self._frames_before = {name: self.status.get(name, 0) for name in ("lost_frames", "frames")}
        self._start_afresh()

    def update(self, frames: list[Frame], status: dict[str, float]) -> None:
        """Takes what has arrived since the last call."""
        self.status |= status
        if frames:
            self.frame = frames[-1]
            if self._sums.frames and self._changed(frames):
                self._start_afresh()
                frames = frames[-1:]  # the others may be from before
                self._mixed = 2
        counts = self.status.get("words", 0), self.status.get("word_errors", 0)
        words, errors = (int(now - before) for now, before in zip(counts, self._counted))
        self._counted = counts
        if self._mixed or words <= 0 or errors < 0:
            words, errors, self._mixed = 0, 0, max(self._mixed - bool(words), 0)
        self._sums.add(frames, words, errors)
        point = self._point.add(frames, words, errors)
        if point.errors >= _POINT_ERRORS and point.frames:
            self._unconfirmed.append((point.gamma, point.ser))
            self._point = _Sums()
        # A point counts once the margin is seen to have outlasted it.
        if len(self._unconfirmed) > 1:
            self.points.append(self._unconfirmed.popleft())

    @property
    def now(self) -> tuple[float, float] | None:
        """The margin and the SER since it last changed, if there were any errors."""
        sums = self._sums
        return (sums.gamma, sums.ser) if sums.frames and sums.errors else None

    @property
    def noise(self) -> float:
        return math.sqrt(self._sums.noise / self._sums.frames) if self._sums.frames else 0.0

    @property
    def gamma(self) -> float | None:
        return self._sums.gamma if self._sums.frames and self._sums.gamma < _NO_NOISE else None

    def tiles(self) -> list[Tile]:
        tiles = [self._error_tile(), self._target_tile(), self._power_tile()]
        unknown = "no noise" if self._sums.frames else NOTHING
        gamma = unknown if self.gamma is None else f"{self.gamma:.2f}"
        tiles.append(Tile("Margin \N{GREEK SMALL LETTER GAMMA}", gamma, "noise deviations"))
        if self._frames_before.keys() <= self.status.keys():
            lost, good = (int(self.status[name] - n) for name, n in self._frames_before.items())
            mood: Mood = "bad" if lost > good / 100 else "plain"
            tiles.append(Tile("Lost frames", f"{lost:,}", f"of {lost + good:,}", mood))
            tiles += offsets(self.status)
        return tiles

    def warnings(self) -> list[str]:
        return shortfall(self.status)

    def _start_afresh(self) -> None:
        self._sums, self._point = _Sums(), _Sums()
        self._unconfirmed: deque[tuple[float, float]] = deque()
        self._mixed = 0  # counts to come that may hold errors of the margin before

    def _changed(self, frames: list[Frame]) -> bool:
        gammas = [_Sums().add([frame], 0, 0).gamma for frame in frames]
        symbols = len(frames[0].clean) / frames[0].modulation.sps - frames[0].modulation.span
        spread = max(0.5 / math.sqrt(max(symbols, 1)), _roughness(gammas))
        chance = 4 * spread * math.sqrt(1 / len(frames) + 1 / self._sums.frames)
        fresh = _Sums().add(frames, 0, 0).gamma
        return abs(fresh - self._sums.gamma) > max(_CHANGE, chance) * self._sums.gamma

    def _error_tile(self) -> Tile:
        sums = self._sums
        if not sums.words:
            return Tile("Measured SER", NOTHING, "counting", level=0)
        text = rate(sums.ser) if sums.errors else f"< {rate(3 / sums.words)}"
        note = f"{sums.errors:,} of {sums.words:,} words"
        tile = Tile("Measured SER", text, note, level=_on_scale(sums.ser))
        if self.target is None:
            return tile
        # One wrong sign can spoil two words, so errors are worth less than independent ones.
        low, high = confidence_interval(sums.errors / 2, sums.words / 2, 0.99)
        return tile._replace(
            mood="bad" if low > self.target else "good" if high < self.target else "plain"
        )

    def _target_tile(self) -> Tile:
        bound = NOTHING
        if self.frame and self.gamma and self.gamma <= MARGINS[-1]:
            curve = bound_curve(self.frame.modulation)
            bound = rate(math.exp(np.interp(self.gamma**2, MARGINS**2, np.log(curve))))
        if self.target is None:
            return Tile("Bound", bound, "at this margin")
        return Tile("Target SER", rate(self.target), f"bound {bound}", level=_on_scale(self.target))

    def _power_tile(self) -> Tile:
        sums = self._sums
        es_n0 = decibels(sums.energy / sums.noise) if self.gamma else None
        if (power := self.status.get("tx_power_db")) is not None:
            note = "" if es_n0 is None else f"Es/N0 {es_n0:.1f} dB"
            return Tile("Transmit power", f"{power:.1f} dBFS", note, level=1 + power / 60)
        if es_n0 is None:
            return Tile("Transmit power", NOTHING, level=0)
        return Tile("Transmit power", f"{es_n0:.1f} dB", "Es/N0", level=(es_n0 - 5) / 25)


@cache
def bound_curve(modulation: phy.Modulation) -> np.ndarray:
    """The paper's bound at `MARGINS`."""
    return np.asarray(phy.ser_bound(modulation.m_rx, MARGINS, **bound_options(modulation)))


def _absorbed(modulation: phy.Modulation, rails: np.ndarray) -> float:
    """The samples' worth of noise that fitting a gain takes away. It tells in a short frame."""
    samples, correlations = rails.view(complex), _autocorrelation(modulation)
    products = [np.vdot(samples[:-n], samples[n:]).real for n in range(1, len(correlations))]
    return float(1 + 2 * correlations[1:] @ products / (rails @ rails + 1e-300))


@cache
def _autocorrelation(modulation: phy.Modulation) -> np.ndarray:
    """The noise's correlation, as far as it matters."""
    return modulation.autocorrelation()[: 2 * modulation.m_rx + 1]


def _roughness(values: list[float]) -> float:
    """Their relative deviation from one to the next, which a single step does not raise."""
    steps = [abs(a - b) / (a + b + 1e-30) for a, b in zip(values, values[1:])]
    return 2.1 * statistics.median(steps) if len(steps) > 2 else 0.0


def _on_scale(ser: float) -> float:
    return 1 + decibels(ser) / 70
