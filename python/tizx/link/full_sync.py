"""Synchronisation on full-resolution samples, ahead of the quantiser.

The preamble gives the channel's response, and from it an equaliser. The pilots then give a
line for the clock, a smooth curve for the phase, and the front end's DC and image. The whole
burst is at hand, so each estimate uses the pilots on both sides of the data.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import _kernels
from ..phy import quantise
from . import frame, sounding
from .acquisition import Sighting
from .filters import receive_filter
from .header import Header
from .reception import Reception

_ECHOES = np.arange(-2, 3)  # the channel's taps, in half symbols
_EQUALISER_REACH = 2  # symbols
_BAND = np.linspace(-0.6, 0.6, 41)
_WANDER = np.radians(0.03)  # the least phase noise assumed, in one symbol
_CLOCK_SPREAD = 60e-6
_BLOCK = np.arange(frame.PILOTS)
_OPENING = frame.between(frame.preamble(), 2)[: 2 * (frame.HEADER_START - 4)]


class FullSync:
    """One burst. `samples` start at time `origin`, and must later reach as far as is read."""

    def __init__(self, sighting: Sighting, sps: float) -> None:
        self._sps = sps
        self.start = sighting.start
        self._frequency = sighting.frequency
        self._period = 1.0
        self.header: Header | None = None

    def read_header(self, samples: np.ndarray, origin: float) -> None:
        """Refines frequency and timing on the training, and sets `header` if it passes."""
        self._mix(samples, origin)
        positions = np.arange(len(_OPENING)) / 2
        gain, slope, turn, dc = _fit(
            [_OPENING, np.gradient(_OPENING, 0.5), positions * _OPENING, self._dc(positions)],
            self._filtered(positions),
        )
        if not abs(gain) > 0:
            return
        positions = np.arange(frame.HEADER_START, frame.HEADER_END)
        carrier = gain * np.exp(1j * (turn / gain).imag * positions)
        signs = quantise((self._filtered(positions) - dc * self._dc(positions)) / carrier)
        self.header = Header.from_signs(signs)
        self.start -= np.clip((slope / gain).real, -0.5, 0.5)
        self._frequency += (turn / gain).imag

    def read_body(self, samples: np.ndarray, origin: float) -> Reception:
        header = self.header
        assert header is not None
        body, preamble = frame.body_of(header), frame.preamble(header)
        self._mix(samples, origin)
        self._rate = max(header.m_rx, 2)  # the least that an equaliser needs
        gain = self._equalise(preamble)

        # Known symbols, in blocks as long as the pilots'.
        starts = np.append(np.arange(0, frame.BODY_START, frame.PILOTS), body.pilot_starts)
        known, slopes = (
            np.append(f(preamble), np.tile(f(frame.PILOT_BLOCK), body.chunks)).reshape(
                -1, frame.PILOTS
            )
            for f in (np.asarray, frame.slopes)
        )
        # The clock may drift by a symbol, so each pass goes only as far as the last can predict.
        horizon = 1200
        while True:
            near = starts < horizon
            noise = self._track(starts[near], known[near], slopes[near])
            if horizon > body.end:
                break
            horizon *= 4

        span = np.array([frame.BODY_START]), body.end - frame.BODY_START
        grid = self._equalised(*span)[0, :: self._rate // header.m_rx]
        positions = frame.BODY_START + body.chunk_samples / header.m_rx
        waveform = self._corrected(grid[body.chunk_samples], positions)

        drift = (self._phases[-1] - self._phases[0]) / (self._knots[-1] - self._knots[0])
        reception = Reception(
            self.start,
            header,
            snr_db=float(-10 * np.log10(noise)),
            carrier_offset=float(self._frequency + drift) / (2 * np.pi),
            clock_offset_ppm=1e6 * (self._period - 1),
        )
        if header.sounding:
            reception.report = sounding.from_amplitudes(header, gain * waveform)
        else:
            reception.waveform = waveform
            reception.decide(quantise(waveform))
        return reception

    def _mix(self, samples: np.ndarray, origin: float) -> None:
        """Takes the carrier off before the filter, so that the filter sees a centred signal."""
        self._origin, self._epoch = origin, self.start
        phase = self._frequency * (origin - self._epoch)
        self._mixed = _kernels.mix_down(samples, phase, self._frequency / self._sps)

    def _filtered(self, positions: np.ndarray) -> np.ndarray:
        times = (self.start - self._origin + self._period * positions) * self._sps
        return np.asarray(receive_filter(self._sps).at(self._mixed, times))

    def _dc(self, positions: np.ndarray) -> np.ndarray:
        """What the receiver's DC looks like after mixing."""
        return _phasor(-self._frequency * (self.start - self._epoch + self._period * positions))

    def _equalise(self, preamble: np.ndarray) -> float:
        """Fits the channel to the preamble, and inverts it. Returns its gain."""
        clean = frame.between(preamble, 2)
        index = np.arange(4, 2 * (frame.BODY_START - 6))  # clear of the unknown data
        positions = index / 2
        y, r = self._filtered(positions), clean[index]
        gain = complex(np.vdot(r, y) / np.vdot(r, r)) or 1
        columns = [*clean[index - _ECHOES[:, None]], (positions / positions.mean() - 1) * r]
        columns += _flaws(r, self._dc(positions), np.ones(len(r)))
        taps = _fit(columns, y / gain - r, ridge=0.5)[: len(_ECHOES)] + (_ECHOES == 0)
        response = np.exp(-1j * np.pi * np.outer(_BAND, _ECHOES)) @ taps
        inverse = response.conj() / (np.abs(response) ** 2 + 1e-3)
        self._equaliser = (_equaliser_design(self._rate) @ inverse / gain).astype(np.complex64)
        return abs(gain)

    def _equalised(self, starts: np.ndarray, symbols: int) -> np.ndarray:
        """A row of `symbols` symbols from each of `starts`, at `_rate` samples a symbol."""
        reach = _EQUALISER_REACH * self._rate
        offsets = np.arange(-reach, symbols * self._rate + reach) / self._rate
        rows = self._filtered(starts[:, None] + offsets)
        result = np.zeros((len(starts), symbols * self._rate), np.complex64)
        for k, tap in enumerate(self._equaliser):
            result += tap * rows[:, k : k + result.shape[1]]
        return result

    def _track(self, starts: np.ndarray, known: np.ndarray, slopes: np.ndarray) -> float:
        """Updates clock, phase and flaws from blocks of known symbols. Returns the noise power."""
        positions = starts[:, None] + _BLOCK
        seen = self._equalised(starts, frame.PILOTS)[:, :: self._rate]
        self._knots = positions.mean(axis=1)
        dc, last = self._dc(positions.ravel()), positions.max()
        seen, known, slopes, positions = (x.ravel() for x in (seen, known, slopes, positions))
        basis = np.array([np.ones(len(known)), positions / last])
        cleaned, expected, noise = seen, known, 1e-2
        for _ in range(2):  # each of the three estimates is better for the other two
            turns = np.sum((cleaned * expected.conj()).reshape(-1, frame.PILOTS), axis=1)
            self._phases = _smoothed(
                self._knots, np.unwrap(np.angle(turns)), noise / frame.PILOTS / 2
            )
            carrier = _phasor(np.interp(positions, self._knots, self._phases))

            flaws = _flaws(known, dc, carrier)
            self._flaws = _fit(flaws, seen - carrier * expected, ridge=1)
            cleaned = seen - self._flaws @ flaws

            error = cleaned / carrier - known
            normal = basis * np.abs(slopes) ** 2 @ basis.T
            normal[1, 1] += noise / 2 / (_CLOCK_SPREAD * last) ** 2
            late = np.linalg.solve(normal, basis @ (error * slopes.conj()).real)
            expected = known + late @ basis * slopes
            error -= expected - known + known * np.mean(error * known.conj()).real
            noise = float(np.mean(np.abs(error) ** 2)) + 1e-9
        self.start -= np.clip(late[0], -0.5, 0.5)
        self._period -= np.clip(late[1], -1, 1) / last
        return noise

    def _corrected(self, seen: np.ndarray, positions: np.ndarray) -> np.ndarray:
        carrier = _phasor(np.interp(positions, self._knots, self._phases))
        dc, weights = self._dc(positions), self._flaws.astype(np.complex64)
        seen = seen - weights[0] * dc
        seen = (seen - weights[1] * dc * dc * seen.conj()) * carrier.conj() - weights[2]
        return seen - weights[3] * seen.conj()


def _flaws(clean: np.ndarray, dc: np.ndarray, carrier: np.ndarray) -> list[np.ndarray]:
    """The receiver's DC and IQ image, and the transmitter's carrier leakage and IQ image."""
    return [dc, (carrier * clean).conj() * dc * dc, carrier, carrier * clean.conj()]


def _fit(columns: list[np.ndarray], y: np.ndarray, ridge: float = 1e-6) -> np.ndarray:
    rows = np.array(columns, complex)
    return np.linalg.solve(rows.conj() @ rows.T + ridge * np.eye(len(rows)), rows.conj() @ y)


def _smoothed(knots: np.ndarray, raw: np.ndarray, variance: float) -> np.ndarray:
    """The likeliest random walk with a drift, given noisy measurements of it."""
    gaps = np.diff(knots)
    steps = np.diff(raw) - gaps * (raw[-1] - raw[0]) / gaps.sum()
    # A real oscillator may wander more than we assume. Half of the evidence is kept as caution.
    excess = (np.sum(steps**2) - 4 * variance * len(steps)) / gaps.sum()
    stiffness = variance / (max(_WANDER**2, excess) * gaps)
    difference = np.hstack([np.diff(np.eye(len(raw)), axis=0), -gaps[:, None] / gaps.sum()])
    normal = difference.T * stiffness @ difference + np.diag(np.append(np.ones(len(raw)), 0))
    return np.linalg.solve(normal, np.append(raw, 0))[:-1]


def _phasor(angle: np.ndarray) -> np.ndarray:
    turns = angle / (2 * np.pi)
    wrapped = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)  # float32 is vectorised
    result = np.empty(angle.shape, np.complex64)
    result.real, result.imag = np.cos(wrapped), np.sin(wrapped)
    return result


@cache
def _equaliser_design(rate: int) -> np.ndarray:
    """Turns a response on `_BAND` into the nearest FIR."""
    times = np.arange(-_EQUALISER_REACH * rate, _EQUALISER_REACH * rate + 1) / rate
    return np.linalg.pinv(np.exp(2j * np.pi * np.outer(_BAND, times)), rcond=1e-4)
