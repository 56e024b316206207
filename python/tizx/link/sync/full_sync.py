"""Synchronisation on full-resolution samples, ahead of the quantiser.

The preamble gives the channel's response, and from it an equaliser. The pilots then give a
line for the clock, a smooth curve for the phase, and the front end's DC and image. The whole
burst is at hand, so each estimate uses the pilots on both sides of the data.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _kernels
from ...phy import quantise
from ..format import layout
from ..format.header import AnyHeader, Header, read_header
from ..reception import Reception
from .acquisition import Sighting
from .channel_estimate import report_on
from .equaliser import equaliser, least_squares
from .filters import receive_filter
from .sounding_fit import Heard

_FIRST_HORIZON = 1200  # symbols over which even 100 ppm is a small timing error

# Before the header is known: the opening, at two samples a symbol, and what the gain, a timing
# error and a frequency error each do to it.
_OPENING = layout.between(layout.preamble(), 2)[: 2 * (layout.HEADER_START - 4)]
_HALVES = np.arange(2 * layout.BODY_START) / 2
_OPENING_EFFECTS = [_OPENING, np.gradient(_OPENING, 0.5), _HALVES[: len(_OPENING)] * _OPENING]


class FullSync:
    """One burst. Give it samples with `take` before reading the header, and again for the body."""

    def __init__(self, sighting: Sighting, sps: float) -> None:
        self.sps = sps
        self.start = sighting.start
        self.tuning = sighting.tuning
        self._period = 1.0
        self.header: AnyHeader | None = None
        self.header_read = False

    @property
    def _frequency(self) -> float:
        """In radians a symbol."""
        return 2 * math.pi * self.tuning.frequency

    def read_header(self) -> None:
        """Refines frequency and timing on the training, and sets `header` if it passes."""
        self.header_read = True
        seen, dc = self.read([0], 2 * layout.HEADER_END, 2)[0], self._dc(2 * layout.HEADER_END)
        gain, slope, turn, offset = least_squares(
            [*_OPENING_EFFECTS, dc[: len(_OPENING)]], seen[: len(_OPENING)]
        )
        if not abs(gain) > 0:
            return
        symbols = slice(2 * layout.HEADER_START, len(seen), 2)
        carrier = gain * np.exp(1j * (turn / gain).imag * _HALVES[symbols])
        self.header = read_header((seen[symbols] - offset * dc[symbols]) / carrier)
        if self.header is None:  # perhaps for an echo
            seen = (seen - offset * dc) * np.exp(-1j * (turn / gain).imag * _HALVES[: len(seen)])
            known = layout.preamble()[: layout.HEADER_START]
            _, taps = equaliser(known, seen[: 2 * len(known)], dc, 2)
            self.header = read_header(np.convolve(seen, taps[::-1], "same")[symbols])
        self.start -= _within((slope / gain).real, 0.5)
        frequency = self._frequency + _within((turn / gain).imag, 0.02)
        self.tuning = self.tuning._replace(frequency=frequency / (2 * math.pi))

    def read_body(self) -> Reception:
        """Of a packet or a sounding."""
        header = self.header
        assert isinstance(header, Header)
        body = layout.body_of(header)
        known = layout.known_symbols(header)
        rate = max(header.m_rx, 2)  # the least that an equaliser needs
        gain, taps = self.equaliser(known[: layout.BODY_START], rate)
        starts = np.append(np.arange(0, layout.BODY_START, layout.PILOTS), body.pilot_starts)
        for horizon in self.horizons(body.end):
            fit = self.lock(known, starts[starts < horizon], rate, taps)

        reception = self.reception(fit)
        if header.sounding:
            reception.report = report_on(header, self._heard(body.end, gain, fit.drift), gain)
            return reception
        grid = self.read([layout.BODY_START], (body.end - layout.BODY_START) * rate, rate, taps)
        grid = fit.correct(grid[0, :: rate // header.m_rx], layout.BODY_START, 1 / header.m_rx)
        reception.waveform = grid[body.chunk_samples]
        reception.decide(quantise(reception.waveform))
        return reception

    def _heard(self, end: int, gain: float, drift: float) -> Heard:
        """A sounding's body, with its echoes left in."""
        halves = slice(2 * layout.BODY_START, 2 * (end - layout.PILOTS))
        values = self.read([layout.BODY_START], halves.stop - halves.start, 2, [1 / gain])[0]
        steering = -_within(drift, 1) * np.arange(end - layout.BODY_START)
        return Heard(values, 2, False, steering, self._dc(halves.stop)[halves])

    def equaliser(self, known: np.ndarray, rate: int) -> tuple[float, list[complex]]:
        """The channel's gain and taps that undo it, from the symbols that open the burst."""
        halves = 2 * len(known)
        return equaliser(known, self.read([0], halves, 2)[0], self._dc(halves), rate)

    @staticmethod
    def horizons(end: int) -> Iterator[int]:
        """The clock may drift by a symbol, so each `lock` goes only as far as the last predicts."""
        horizon = _FIRST_HORIZON // 4
        while horizon < end:
            yield (horizon := 4 * horizon)

    def lock(self, known: np.ndarray, starts: np.ndarray, rate: int, taps: list[complex]) -> Any:
        """Fits the blocks of 8 symbols at `starts`, and sets the clock by them. Gives the
        `PilotFit`, which corrects the rest. `known` has a symbol or a zero for each position."""
        seen = self.read(starts, layout.PILOTS * rate, rate, taps)[:, ::rate]
        places = (starts[:, None] + np.arange(layout.PILOTS)).ravel()
        slopes = layout.slopes(known, places)
        fit = _kernels.PilotFit(starts.tolist(), seen, known[places], slopes, *self._dc_line())
        self.start -= _within(fit.late, 0.5)
        self._period -= _within(fit.late_rate, 5e-4)
        return fit

    def reception(self, fit: Any = None) -> Reception:
        """What is known of the burst: with no `fit`, only its start and header."""
        reception = Reception.of(self.start, self.header)
        if fit:
            reception.snr_db = -10 * math.log10(fit.noise)
            reception.carrier_offset = (self._frequency + _within(fit.drift, 1)) / (2 * np.pi)
            reception.clock_offset_ppm = 1e6 * (self._period - 1)
        return reception

    def take(self, samples: np.ndarray, origin: float) -> None:
        """Copies the samples from time `origin` on. The carrier comes off before the filter, so
        that the filter sees a centred signal."""
        self._origin = origin
        self._mixed = self.tuning.mixed(samples, self.sps)

    def read(
        self,
        starts: ArrayLike,
        count: int,
        rate: int,
        taps: Sequence[complex] = (1,),
        fir: Any = None,
    ) -> np.ndarray:
        """A row of `count` samples from each position in `starts`, at `rate` a symbol. They pass
        `fir`, or else the receive filter, and then the equaliser's `taps`."""
        firsts = (self.start - self._origin + self._period * np.asarray(starts)) * self.sps
        step = self._period * self.sps / rate
        return (fir or receive_filter(self.sps)).read(
            self._mixed, firsts.tolist(), step, taps, count
        )

    def _dc_line(self) -> tuple[float, float]:
        """The phase of the receiver's DC after mixing: at position 0, and for each symbol."""
        return -self._frequency * (self.start - self._origin), -self._frequency * self._period

    def _dc(self, halves: int) -> np.ndarray:
        phase, turn = self._dc_line()
        return _kernels.mix_down(np.ones(halves, np.complex64), -phase, -turn / 2)


def _within(value: float, limit: float) -> float:
    """Keeps a burst that is garbage from steering anywhere absurd."""
    return float(value) if abs(value) <= limit else 0.0
