"""The digital half of the 1-bit receiver. It is given signs, and nothing else.

It runs as a coroutine: it yields `Steering`, and is sent the signs that the front end has taken
since. Signs lag by the loop delay, so each order is given before the last has been answered in
full. docs/one-bit.md describes the method.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from ... import _kernels
from ..format import layout
from ..format.header import Header
from ..reception import Reception
from . import acquisition, channel_estimate
from .acquisition import Sighting

LOOP_DELAY: float = _kernels.LOOP_DELAY
_LAG = int(LOOP_DELAY) + 2  # symbols after a sample by which its sign is certain to be here

_SEARCH_STEP = 24  # symbols; a longer step is cheaper, but wastes training
_STUCK_STEPS = int(_kernels.DC_LAG) // _SEARCH_STEP + 1
_TRAINING_STEP = 8
_SETTLING = 4  # symbols over which the filter rings after the oscillator's first jump

# Deviations of the first estimate: phase, its step, time, its step.
_PRIOR = np.radians(3), np.radians(0.15), 0.04, 50e-6
_WANDER = np.radians(0.035)
# The noise that the loops are tuned for, as a share of the margin: that of an SER near 1e-4.
# With less noise they only run stiffer, and cannot run away.
_NOISE_SHARE = 0.27
_NOISE_BEFORE_HEADER = 0.045
_SNRS_DB = np.arange(6, 41.0)


class Steering(NamedTuple):
    """An order to the front end. Times are in symbols of the receiver's clock."""

    at: float  # when it takes effect, and the first sample is taken
    period: float  # between samples
    samples: int
    phase: float = 0.0  # of the oscillator at `at`
    frequency: float = 0.0  # radians a symbol
    hold: bool = False  # freezes the DC block
    restart: bool = False  # makes it forget its past, as at power-up


Dialogue = Generator[Steering, np.ndarray, None]


class SignReceiver:
    """`order` is what it wants of the front end next, and `answer` takes the result."""

    def __init__(self) -> None:
        self._receptions: list[Reception] = []
        self._current: Reception | None = None
        self._free = 0.0  # the earliest time for the next order
        self._owed = 0  # signs ordered, and not yet here
        self._dialogue = self._run()
        self.order = next(self._dialogue)

    def answer(self, signs: np.ndarray) -> list[Reception]:
        """Returns the bursts that ended."""
        self._owed -= len(signs) - self.order.samples
        self._free = self.order.at + (self.order.samples - 0.4) * self.order.period
        self.order = self._dialogue.send(signs)
        ended, self._receptions = self._receptions, []
        return ended

    def unfinished(self) -> list[Reception]:
        current = self._current
        return [Reception(current.start, current.header)] if current and current.header else []

    def _run(self) -> Dialogue:
        quiet = 0.0
        while True:
            start = self._free + 0.4 / acquisition.RATE
            search, stale = acquisition.Search(start), self._owed
            found: list[Sighting] = []
            watch = _DcWatch(after_burst=quiet > 0)
            while not found:
                clock = start, 1 / acquisition.RATE, _SEARCH_STEP * acquisition.RATE
                signs = yield Steering(*clock, hold=start < quiet, restart=watch.restart)
                signs, stale = signs[stale:], max(stale - len(signs), 0)
                found = search.push(signs)
                watch.see(signs)
                start += _SEARCH_STEP
            yield from self._receive(found[0])
            quiet = self._free + _kernels.DC_LAG  # until the burst has left the DC block's sight

    def _receive(self, sighting: Sighting) -> Dialogue:
        reception = self._current = Reception(sighting.start)
        burst = _Burst(sighting, int(self._free - sighting.start) + 1, self._owed)
        for end in range(layout.BODY_START, burst.position, -_TRAINING_STEP)[::-1]:
            if (
                end <= layout.HEADER_START + _LAG + _TRAINING_STEP
                or end >= layout.HEADER_END + _LAG
            ):
                burst.take((yield burst.order(end, self._free)))

        header = reception.header = Header.from_signs(burst.header_signs())
        if header is not None:
            body = burst.expect(header)
            # Orders change one loop delay after each block of pilots.
            ends = [layout.BODY_START + _LAG, *(body.pilot_starts + layout.PILOTS - 1 + _LAG)]
            for end in ends[:-1]:
                if not burst.take((yield burst.order(end, self._free))):
                    break
            else:
                # The last order waits only for the data, so that nothing need follow the burst.
                burst.take((yield burst.order(body.end - layout.PILOTS + _LAG, self._free)))
                burst.conclude(reception)
        self._current = None
        self._receptions.append(reception)


class _DcWatch:
    """Signs that stick mean that a tone or a glitch has upset the DC block. It can start afresh
    once its late input is quiet: after a long wait, or at once in a burst's wake."""

    def __init__(self, after_burst: bool) -> None:
        self._patience = 1 if after_burst else _STUCK_STEPS
        self.restart = False

    def see(self, signs: np.ndarray) -> None:
        if len(signs) <= _SEARCH_STEP * acquisition.RATE // 2:  # too few to tell
            return
        mean = complex(signs.sum()) / len(signs)
        stuck = max(abs(mean.real), abs(mean.imag)) > 0.9
        self.restart = stuck and self._patience == 1
        self._patience = self._patience - 1 if stuck and not self.restart else _STUCK_STEPS


class _Burst:
    """The loops, and the signs of one burst from the first symbol that they steer."""

    def __init__(self, sighting: Sighting, first: int, stale: int) -> None:
        state = sighting.phase, sighting.frequency, sighting.start + acquisition.CENTRE, 1
        self._tracker = _kernels.SignTracker(acquisition.CENTRE, state, _PRIOR, _WANDER)
        self.position = self._first = first
        self._rate, self._noise = 1, _NOISE_BEFORE_HEADER
        self._count = -stale  # signs so far; those of the search come first
        self._signs = np.zeros(layout.BODY_START - first, np.complex64)
        self._orders: list[tuple[int, float, float, float, float]] = []
        self._predictions: list[np.ndarray] = []

        known = layout.preamble()
        used = np.flatnonzero(known[first + _SETTLING :]) + first + _SETTLING
        self._pilots, self._axes = _pilot_rows(used, known[used], layout.slopes(known)[used])
        self._ticks = used - first  # each pilot's place among the signs
        self._steered = self._used = 0

    def expect(self, header: Header) -> layout.Body:
        body = self._body = layout.body_of(header)
        self._rate, self._noise = header.m_rx, _NOISE_BEFORE_HEADER
        if not header.sounding:
            self._noise = _NOISE_SHARE * layout.MARGINS[header.m_rx, header.shaped]
        positions = (body.pilot_starts[:, None] + np.arange(layout.PILOTS)).ravel()
        block = layout.PILOT_BLOCK
        rows, axes = _pilot_rows(
            positions, *(np.tile(x, body.chunks) for x in (block, layout.slopes(block)))
        )
        self._pilots, self._axes = np.vstack([self._pilots, rows]), np.append(self._axes, axes)
        self._body_tick = len(self._signs)
        self._ticks = np.append(
            self._ticks, self._body_tick + (positions - layout.BODY_START) * self._rate
        )
        size = (body.end - layout.BODY_START) * self._rate
        self._signs = np.append(self._signs, np.zeros(size, np.complex64))
        return body

    def order(self, end: int, earliest: float) -> Steering:
        """Steers the symbols up to `end` by the present estimate."""
        start, self.position = self.position, end
        phase, turn, time, period = self._tracker.predict(start)
        period = min(max(period, 0.9995), 1.0005)
        time = min(max(time, earliest), earliest + 2)
        self._orders.append((start, phase, turn, time, period))

        stop = int(self._pilots[:, 0].searchsorted(end))
        rows, self._steered = self._pilots[self._steered : stop], stop
        offsets = rows[:, 0] - start
        rows[:, 3], rows[:, 4] = phase + turn * offsets, time + period * offsets
        count = int(end - start) * self._rate
        return Steering(time, period / self._rate, count, phase, turn / period, True)

    def take(self, signs: np.ndarray) -> bool:
        """Learns from the pilots among `signs`. False if they show that the burst is gone."""
        fresh = signs[max(-self._count, 0) :][: len(self._signs) - max(self._count, 0)]
        self._signs[max(self._count, 0) :][: len(fresh)] = fresh
        self._count += len(signs)

        new = slice(self._used, int(self._ticks.searchsorted(self._count)))
        self._used = new.stop
        turned = self._signs[self._ticks[new]] * self._axes[new]
        self._pilots[new, 5] = turned.imag
        self._predictions.append(self._tracker.update(self._pilots[new], self._noise))
        # A pilot's strong rail is all but never wrong while the burst lasts.
        return np.count_nonzero(turned.real < 0) < 2

    def header_signs(self) -> np.ndarray:
        return self._signs[layout.HEADER_START - self._first : layout.HEADER_END - self._first]

    def conclude(self, reception: Reception) -> None:
        assert reception.header is not None
        phase, turn, time, period = self._tracker.predict(0)
        reception.carrier_offset = turn / period / (2 * np.pi)
        reception.clock_offset_ppm = 1e6 * (period - 1)
        reception.snr_db = self._snr_db()
        signs = self._signs[self._body_tick + self._body.chunk_samples]
        if reception.header.sounding:
            reception.report = channel_estimate.from_signs(reception.header, signs)
        else:
            reception.decide(signs)

        starts, phases, _, times, _ = np.transpose(self._orders)
        errors = np.degrees(phases - phase - turn * starts) + 100j * (
            times - time - period * starts
        )
        lengths = np.diff(starts, append=self._body.end).clip(0).astype(int)
        reception.loops = errors.astype(np.complex64).repeat(lengths)

    def _snr_db(self) -> float:
        """The noise level that best explains how often the training's signs were surprising."""
        means, variances = np.concatenate(self._predictions)[:128].T
        spreads = np.sqrt(variances + 10 ** (-_SNRS_DB[:, None] / 10) / 2)
        return float(_SNRS_DB[log_ndtr(means / spreads).sum(axis=1).argmax()])


def _pilot_rows(
    positions: np.ndarray, symbols: np.ndarray, slopes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Rows for the tracker, and the turn that puts each pilot on the positive real axis."""
    axes = (np.rint(symbols.real) - 1j * np.rint(symbols.imag)).astype(np.complex64)
    rows = np.zeros((len(positions), 6))
    rows[:, :3] = np.transpose([positions, (symbols * axes).imag, (slopes * axes).imag])
    return rows, axes
