"""The likeliest response from each antenna, given a sounding's samples or only their signs.

The receiver followed the burst by its pilots, which multipath disturbs. So what is left of the
carrier's phase and of the clock is fitted along with the response, by Newton's method.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import erfcx

from ... import _kernels
from ..format import layout, sounding
from ..format.header import Header
from .filters import symbol_pulse

MAX_SNR = 1e7
HALF_LENGTH = 5  # symbols on each side, over which a response may spread

_PHASE_NOISE = np.radians(0.06)  # of the phase, in one symbol
_KNOT_SPACING = 2 * layout.PERIOD
_QUIET = 0.2  # below this amplitude, phase and timing jitter do not pass for noise
_CERTAIN = 4.5  # noise deviations beyond which a sign tells nothing new
_ITERATIONS = 30
_DERIVATIVE = np.array([0.1, -0.32, 0.9, 0, -0.9, 0.32, -0.1])


class SoundingSamples(NamedTuple):
    """A sounding's body at `rate` samples per symbol."""

    values: np.ndarray
    rate: int
    signs_only: bool
    #: For each symbol, what the receiver knows that it did: radians by which it turned the signal
    #: back too far, + j times the symbols by which it sampled late.
    sync_errors: np.ndarray
    #: For each sample, what the receiver's DC has become in it.
    dc: np.ndarray | None = None


class SoundingFit:
    """Call `solve` with the shapes that a response may have, and then read the results."""

    def __init__(self, header: Header, heard: SoundingSamples) -> None:
        self._heard, self._values = heard, _rails(heard.values)
        self._symbols = sounding.symbols(header.length, header.sequence).astype(np.complex64)
        self._times = np.arange(len(heard.values)) / heard.rate
        self._span = self._times / self._times[-1] - 0.5
        self._knots = np.arange(0, self._times[-1] + _KNOT_SPACING, _KNOT_SPACING)
        self._sync_errors = heard.sync_errors[self._times.astype(int)]
        # The receiver's DC and image, and the transmitter's DC.
        self._impairments: np.ndarray = np.zeros((0, len(self._times)), np.complex64)
        if (dc := heard.dc) is not None:
            impairments = dc, dc**2 * heard.values.conj(), np.exp(-1j * self._sync_errors.real)
            self._impairments = np.array(impairments, np.complex64)
        self._drift = np.zeros(len(self._knots) + 2)  # the phases; the clock's offset and slope
        self._score = self._weight = np.zeros(0)
        self._sample()

    def solve(self, shapes: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Antennas x shapes of weights, and the covariance of their real and imaginary parts.

        A row of `shapes` has a tap for each sample within `HALF_LENGTH`. Without any, H is flat.
        """
        self._shapes = shapes
        if shapes is not None:  # the flat fit took multipath for errors of the clock and carrier
            self._drift[:] = 0
            self._sample()
        self._shape()
        count, linear = len(self._columns), len(self._columns) + len(self._impairments)
        self._weights = np.zeros(linear, complex)
        for iteration in range(_ITERATIONS):
            self._predict()
            if self._heard.signs_only and iteration:
                self._rescale()
            rows, prior = self._jacobian(), self._prior()
            state = np.concatenate([self._weights.real, self._weights.imag, self._drift])
            gradient = rows @ self._score.astype(np.float32) - prior @ state
            rows *= np.sqrt(self._weight, dtype=np.float32)
            curvature = rows @ rows.T + prior
            # With no CFO the two DCs are alike, and rounding would drive them apart.
            impairments = np.r_[count:linear, linear + count : 2 * linear]
            curvature[impairments, impairments] *= 1 + 1e-4
            step = np.linalg.solve(curvature, gradient)
            self._weights += step[:linear] + 1j * step[linear : 2 * linear]
            self._drift += step[2 * linear :]
            if iteration > 1 and step @ gradient < 3:
                break
        self._predict()
        kept = np.r_[:count, linear : linear + count]
        covariance = np.linalg.inv(curvature)[np.ix_(kept, kept)]
        return self._weights[:count].reshape(len(self._symbols), -1), covariance

    def noise(self) -> float:
        """The variance of one rail, in the units of the weights, where the sounding is quiet."""
        levels = np.abs(self._symbols[0, layout.BODY_START :])
        # A sample is quiet only if every symbol that reaches it by multipath is.
        quiet = sliding_window_view(np.pad(levels, 4), 9).max(axis=1) < _QUIET
        quiet = np.repeat(quiet[self._times.astype(int)], 2)
        values, model = self._values[quiet], self._model[quiet]
        if self._heard.signs_only:
            return _best_scale(values * model) ** -2
        return float(np.mean((values - model) ** 2))

    def multipath_evidence(self) -> tuple[float, float]:
        """What further taps at whole symbols would explain: over what they would of noise, and as
        their power."""
        at, turned = self._informative // 2, self._turn * self._carrier[self._informative // 2]
        lags = self._heard.rate * (
            HALF_LENGTH + np.array([[-4], [-3], [-2], [-1], [1], [2], [3], [4]])
        )
        columns = self._sent[:, at + lags].reshape(-1, len(at))
        gradients = columns @ (turned * self._score).astype(np.complex64)
        weights = np.square(np.abs(columns)) @ self._weight.astype(np.float32) / 2 + 1e-30
        excess = np.abs(gradients) ** 2 / weights / 2
        return float(excess.mean()), float(2 * np.sum((excess - 1) / weights))

    def _sample(self) -> None:
        """What each antenna sent, at the receiver's instants as they are known by now."""
        self._sampled_at = offset, slope = self._drift[-2:].copy()
        rate = self._heard.rate
        times = np.arange(-HALF_LENGTH * rate, len(self._times) + HALF_LENGTH * rate) / rate
        late = np.interp(times, self._times, self._sync_errors.imag + offset + slope * self._span)
        instants = layout.BODY_START + times + late
        self._sent = np.array([symbol_pulse().at(row, instants) for row in self._symbols])

    def _shape(self) -> None:
        half_length = HALF_LENGTH * self._heard.rate
        if self._shapes is None:
            self._columns = self._sent[:, half_length:-half_length]
        else:
            fir = _kernels.MatrixFir(self._shapes[:, None])
            self._columns = np.concatenate([fir.apply(row[None]) for row in self._sent])

    def _predict(self) -> None:
        if np.abs(self._drift[-2:] - self._sampled_at).max() > 0.01:
            self._sample()
            self._shape()
        phases = np.interp(self._times, self._knots, self._drift[:-2]) - self._sync_errors.real
        phases = phases.astype(np.float32)
        self._carrier = np.cos(phases) + 1j * np.sin(phases)
        weights, count = self._weights.astype(np.complex64), len(self._columns)
        signal = weights[:count] @ self._columns
        self._slope = np.convolve(signal, self._heard.rate * _DERIVATIVE, "same") * self._carrier
        offset, slope = self._drift[-2:] - self._sampled_at
        self._signal = signal * self._carrier + (offset + slope * self._span) * self._slope
        self._model = _rails(self._signal + weights[count:] @ self._impairments)

    def _rescale(self) -> None:
        """Newton's method alone would take many steps to grow to the size that signs imply."""
        scale = _best_scale(
            (self._values * self._model)[::5], float(np.vdot(self._weights, self._weights).real)
        )
        if scale > 1.3:
            self._weights *= scale
            self._predict()

    def _jacobian(self) -> np.ndarray:
        """A column for each informative rail. Sets the likelihood's slope and curvature there."""
        if self._heard.signs_only:
            sides = self._values * self._model
            self._informative = np.flatnonzero(sides < _CERTAIN)[:: 1 if self._weights.any() else 5]
            score, self._weight = _probit(sides[self._informative])
            self._score = self._values[self._informative] * score
        else:
            errors, self._informative = self._values - self._model, np.arange(len(self._values))
            # Oversampled noise counts only once a symbol.
            weight = 1 / (self._heard.rate * np.mean(errors**2) + 1e-9)
            self._weight, self._score = np.full(len(errors), weight), weight * errors

        at = self._informative // 2
        self._turn = turn = np.array([1, -1j], np.complex64)[
            self._informative % 2
        ]  # puts its rail on I
        linear = [
            self._columns[:, at] * (self._carrier[at] * turn),
            self._impairments[:, at] * turn,
        ]
        slope, across = (self._slope[at] * turn).real, -(self._signal[at] * turn).imag
        knots = np.zeros((len(self._knots) + 1, len(at)), np.float32)
        before, share = np.divmod(self._times[at] / _KNOT_SPACING, 1)
        for after, part in enumerate([1 - share, share]):
            knots[before.astype(int) + after, np.arange(len(at))] = part * across
        parts = [*(x.real for x in linear), *(-x.imag for x in linear), knots[:-1]]
        return np.concatenate([*parts, [slope, slope * self._span[at]]], dtype=np.float32)

    def _prior(self) -> np.ndarray:
        """The inverse covariance of the unknowns."""
        knots = len(self._knots)
        # Wide, but finite, since the signs may all be right.
        power = min(100 * float(np.vdot(self._weights, self._weights).real) + 100, MAX_SNR)
        # With multipath, a delay that all paths share is the response's to show.
        offset = 10 if self._shapes is None else 1e9
        prior = np.diag([1 / power] * (2 * len(self._weights)) + [0] * knots + [offset, 10])
        steps = np.diff(np.eye(knots), axis=0)
        steps -= steps.mean(axis=0)  # a steady drift is all but free
        walk = steps.T @ steps / (_PHASE_NOISE**2 * _KNOT_SPACING) + np.eye(knots)
        prior[-knots - 2 : -2, -knots - 2 : -2] = walk + 1e6  # the mean phase is the response's too
        return prior


def _best_scale(sides: np.ndarray, power: float = 1.0) -> float:
    """Maximises the sum of log Phi(scale * sides). It stays finite if no sign is wrong."""
    scale, prior = 1.0, power / MAX_SNR
    for _ in range(_ITERATIONS):
        near = sides[sides * scale < _CERTAIN]
        score, weight = _probit(scale * near)
        step = (score @ near - scale * prior) / (weight @ near**2 + prior + 1e-30)
        scale = max(scale + step, scale / 2)
        if abs(step) < 3e-3 * scale:
            break
    return float(scale)


def _probit(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slope of log Phi(z), and minus its curvature."""
    score = np.sqrt(2 / np.pi) / erfcx(-z / np.sqrt(2))
    return score, np.clip(score * (score + z), 0, 1)


def _rails(samples: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(samples, complex).view(float)
