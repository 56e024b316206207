"""Synchronisation on full-resolution samples, ahead of the quantiser.

The preamble gives the channel's response, and from it an equaliser. The pilots then give a
line for the clock, a smooth curve for the phase, and the front end's DC and image. The whole
burst is at hand, so each estimate uses the pilots on both sides of the data.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ... import _kernels
from ...phy import quantise
from ..format import layout
from ..format.header import Header
from ..reception import Reception
from . import channel_estimate
from .acquisition import Sighting
from .filters import receive_filter

_ECHOES = np.arange(-2, 3)  # the channel's taps, in half symbols
_BAND = np.linspace(-0.6, 0.6, 41)
_ECHO_RESPONSES = np.exp(-1j * np.pi * np.outer(_BAND, _ECHOES))
_EQUALISER_REACH = 2  # symbols
_FIRST_HORIZON = 1200  # symbols over which even 100 ppm is a small timing error

# Before the header is known: the opening, at two samples a symbol, and what the gain, a timing
# error and a frequency error each do to it.
_OPENING = layout.between(layout.preamble(), 2)[: 2 * (layout.HEADER_START - 4)]
_HALVES = np.arange(2 * layout.BODY_START) / 2
_OPENING_EFFECTS = [_OPENING, np.gradient(_OPENING, 0.5), _HALVES[: len(_OPENING)] * _OPENING]
_CLEAR = np.arange(4, 2 * (layout.BODY_START - 6))  # half symbols that the data leaves alone
_PILOT_SLOPES = layout.slopes(layout.PILOT_BLOCK)


class FullSync:
    """One burst. Give it samples with `take` before reading the header, and again for the body."""

    def __init__(self, sighting: Sighting, sps: float) -> None:
        self._sps = sps
        self.start = sighting.start
        self._frequency = sighting.frequency
        self._period = 1.0
        self.header: Header | None = None

    def read_header(self) -> None:
        """Refines frequency and timing on the training, and sets `header` if it passes."""
        seen, dc = self._read([0], 2 * layout.HEADER_END, 2)[0], self._dc(2 * layout.HEADER_END)
        gain, slope, turn, offset = _fit(
            [*_OPENING_EFFECTS, dc[: len(_OPENING)]], seen[: len(_OPENING)]
        )
        if not abs(gain) > 0:
            return
        symbols = slice(2 * layout.HEADER_START, len(seen), 2)
        carrier = gain * np.exp(1j * (turn / gain).imag * _HALVES[symbols])
        self.header = Header.from_signs(quantise((seen[symbols] - offset * dc[symbols]) / carrier))
        self.start -= _within((slope / gain).real, 0.5)
        self._frequency += _within((turn / gain).imag, 0.02)

    def read_body(self) -> Reception:
        header = self.header
        assert header is not None
        body, preamble = layout.body_of(header), layout.preamble(header)
        rate = max(header.m_rx, 2)  # the least that an equaliser needs
        gain, equaliser = self._equaliser(preamble, rate)

        starts = np.append(np.arange(0, layout.BODY_START, layout.PILOTS), body.pilot_starts)
        known = np.append(preamble, np.tile(layout.PILOT_BLOCK, body.chunks))
        slopes = np.append(layout.slopes(preamble), np.tile(_PILOT_SLOPES, body.chunks))
        # The clock may drift by a symbol, so each pass goes only as far as the last can predict.
        horizon = _FIRST_HORIZON // 4
        while horizon < body.end:
            horizon *= 4
            near = starts[starts < horizon]
            seen = self._read(near, layout.PILOTS * rate, rate, equaliser)[:, ::rate]
            fit = _kernels.PilotFit(near.tolist(), seen, known, slopes, *self._dc_line())
            self.start -= _within(fit.late, 0.5)
            self._period -= _within(fit.late_rate, 5e-4)

        grid = self._read(
            [layout.BODY_START], (body.end - layout.BODY_START) * rate, rate, equaliser
        )
        grid = fit.correct(grid[0, :: rate // header.m_rx], layout.BODY_START, 1 / header.m_rx)
        waveform = grid[body.chunk_samples]
        reception = Reception(
            self.start,
            header,
            snr_db=-10 * math.log10(fit.noise),
            carrier_offset=(self._frequency + _within(fit.drift, 1)) / (2 * np.pi),
            clock_offset_ppm=1e6 * (self._period - 1),
        )
        if header.sounding:
            reception.report = channel_estimate.from_amplitudes(header, gain * waveform)
        else:
            reception.waveform = waveform
            reception.decide(quantise(waveform))
        return reception

    def take(self, samples: np.ndarray, origin: float) -> None:
        """Copies the samples from time `origin` on. The carrier comes off before the filter, so
        that the filter sees a centred signal."""
        self._origin = origin
        self._mixed = _kernels.mix_down(samples, 0, self._frequency / self._sps)

    def _read(
        self, starts: ArrayLike, count: int, rate: int, equaliser: Sequence[complex] = (1,)
    ) -> np.ndarray:
        """A row of `count` samples from each position in `starts`, at `rate` a symbol."""
        firsts = (self.start - self._origin + self._period * np.asarray(starts)) * self._sps
        step = self._period * self._sps / rate
        return receive_filter(self._sps).read(self._mixed, firsts.tolist(), step, equaliser, count)

    def _dc_line(self) -> tuple[float, float]:
        """The phase of the receiver's DC after mixing: at position 0, and for each symbol."""
        return -self._frequency * (self.start - self._origin), -self._frequency * self._period

    def _dc(self, halves: int) -> np.ndarray:
        phase, turn = self._dc_line()
        return _kernels.mix_down(np.ones(halves, np.complex64), -phase, -turn / 2)

    def _equaliser(self, preamble: np.ndarray, rate: int) -> tuple[float, list[complex]]:
        """Fits the channel to the preamble. Returns its gain, and taps that undo it."""
        clean = layout.between(preamble, 2)
        seen, r, dc = (
            self._read([0], len(clean), 2)[0, _CLEAR],
            clean[_CLEAR],
            self._dc(len(clean))[_CLEAR],
        )
        gain = complex(np.vdot(r, seen) / np.vdot(r, r)) or 1
        # What is left of the carrier offset, and the flaws that PilotFit knows, must not pass
        # for an echo.
        others = [
            (_CLEAR / _CLEAR.mean() - 1) * r,
            dc,
            r.conj() * dc * dc,
            np.ones(len(r)),
            r.conj(),
        ]
        taps = _fit([*clean[_CLEAR - _ECHOES[:, None]], *others], seen / gain - r, ridge=0.5)
        response = _ECHO_RESPONSES @ (taps[: len(_ECHOES)] + (_ECHOES == 0))
        inverse = response.conj() / (np.abs(response) ** 2 + 1e-3)
        return abs(gain), (_equaliser_design(rate) @ inverse / gain).tolist()


def _fit(columns: list[np.ndarray], y: np.ndarray, ridge: float = 1e-6) -> np.ndarray:
    rows = np.array(columns, complex)
    adjoint = rows.conj()
    return np.linalg.solve(adjoint @ rows.T + ridge * np.eye(len(rows)), adjoint @ y)


def _within(value: float, limit: float) -> float:
    """Keeps a burst that is garbage from steering anywhere absurd."""
    return float(value) if abs(value) <= limit else 0.0


@cache
def _equaliser_design(rate: int) -> np.ndarray:
    """Turns a response on `_BAND` into the nearest FIR."""
    times = np.arange(-_EQUALISER_REACH * rate, _EQUALISER_REACH * rate + 1) / rate
    return np.linalg.pinv(np.exp(2j * np.pi * np.outer(_BAND, times)), rcond=1e-4)
