"""The band-limited signal that most probably gave a stream of signs.

Mixing signs down and filtering them leaves the limiter's distortion in the band, about 15 dB below
the signal. But the signal is known to be band-limited, and its zero crossings then fix its
amplitude too, up to one factor. So this finds the maximum a posteriori estimate

    x = argmin  sum over n of loss(y[n] x[n])  +  sum over f of |X(f)|^2 / (2 S(f))

for signs y and a Gaussian prior of spectrum S. The loss is Huber's hinge, which does as well as the
likelihood of Gaussian noise, and whose slope is only a clip. Each proximal gradient step, with
momentum, costs a pair of FFTs. Overlapping blocks are solved on their own, and cross-faded.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ...phy.pulses import PULSE
from ...phy.workers import CORES, workers

_BLOCK = 256  # symbols, at least
_BINS = 1024  # of a block at baseband
_PARTS, _KEPT = 32, 26  # a block overlaps each neighbour by six of its parts
_FADE = 64  # baseband samples
_BAND = 0.8  # symbol rates on each side of the IF that reach the receiver
_SKIRT = 0.08  # symbol rates by which the prior is widened, for an IF that is not quite known
_MOMENTUM = 0.7
_INVERSE_FLOOR = 0.02  # holds the inverse of the receive filter to 11 dB
_BATCH = 1 << 17  # signs that are solved at once, and so stay in the cache


class Solver(NamedTuple):
    """Found by a search for the most packets near their threshold, at 48 signs per symbol. The
    unit is the level beyond which a sign is taken as sure."""

    power: float  # of the prior
    start: float  # the first estimate is the filtered signs times this
    step: float
    iterations: int


SOLVERS = {"narrow": Solver(8, 4, 1.5, 5), "wide": Solver(2.5, 1.5, 0.75, 3)}


class Reconstruction:
    """From signs at `sps` to complex baseband at about 4 samples per symbol.

    Args:
        frequency: the IF as the signs show it, in symbol rates.
        front_end: "narrow" if the link's receive filter lies ahead of the comparator. That is then
            undone, since the receiver applies it again. Else "wide".
        real: whether there is one comparator, and not two.

    Attributes:
        sps: of the baseband.
        centre: where the IF lies in the baseband, in symbol rates.
    """

    def __init__(self, sps: float, frequency: float, front_end: str, real: bool) -> None:
        self._size = size = _PARTS * fft.next_fast_len(int(np.ceil(_BLOCK / _PARTS * sps)), real)
        self._hop, self._solver, self._real = size // _PARTS * _KEPT, SOLVERS[front_end], real
        self.sps, spacing = _BINS * sps / size, sps / size
        # A shift by a multiple of 16 bins turns by whole cycles from one block to the next.
        shift = 16 * round(frequency / spacing / 16)
        self.centre = frequency - shift * spacing
        offsets = np.arange(-_BINS // 2, _BINS // 2)
        inside = np.abs(offsets * spacing - self.centre) < _BAND
        if real:
            inside &= (offsets + shift > 0) & (offsets + shift < size // 2)
        offsets = offsets[inside]
        self._bins, self._baseband_bins = (offsets + shift) % size, offsets % _BINS
        away = np.abs(offsets * spacing - self.centre)

        shape = _gain(away, _SKIRT)
        prior = self._solver.power * shape * size / (shape.sum() * (1 + real))
        self._shrink = (prior / (prior + self._solver.step)).astype(np.float32)
        gain = _gain(away, 0)
        inverse = gain / (gain**2 + _INVERSE_FLOOR) if front_end == "narrow" else 1 + 0 * gain
        self._output_gain = (inverse * _BINS / size).astype(np.float32)

        self._held: np.ndarray = np.zeros((size - self._hop) // 2, np.float32 if real else "c8")
        self._tail: np.ndarray = np.zeros(_FADE, np.complex64)
        self._early = _FADE // 2  # samples of the first block, from before the stream began

    def push(self, signs: np.ndarray) -> np.ndarray:
        """The baseband, up to about 250 symbols before the end of `signs`."""
        held = np.concatenate([self._held, signs])
        count = max((len(held) - self._size) // self._hop + 1, 0)
        self._held = held[count * self._hop :].copy()
        if not count:
            return self._tail[:0]
        blocks = sliding_window_view(held, self._size)[:: self._hop]
        # SciPy transforms four rows at once, and each core should get a batch.
        rows = max(min(_BATCH // self._size, -(-count // CORES) + 3) // 4 * 4, 1)
        batches = [blocks[first : first + rows] for first in range(0, count, rows)]
        solved = workers.map(self._solved, batches) if batches[1:] else [self._solved(blocks)]
        return self._joined(np.concatenate(list(solved)))

    def flush(self) -> np.ndarray:
        """The rest, at the end of the stream. A sign of 0 says nothing."""
        return self.push(np.zeros(self._size, self._held.dtype))

    def _solved(self, signs: np.ndarray) -> np.ndarray:
        forward, back = (fft.rfft, fft.irfft) if self._real else (fft.fft, fft.ifft)
        bins, solver = self._bins, self._solver
        spectrum = forward(signs)
        of_signs = spectrum[:, bins]
        estimate = previous = np.float32(solver.start) * self._shrink * of_signs
        spectrum[:] = 0
        # NumPy vectorises limits that are arrays, which is ten times as fast as `clip`.
        high = np.ones(self._size * (2 - self._real), np.float32)
        low = -high
        for _ in range(solver.iterations):
            guess = estimate + np.float32(_MOMENTUM) * (estimate - previous)
            spectrum[:, bins] = guess
            signal = back(spectrum, self._size)
            rails = signal.view(np.float32)
            # The signs that the guess would give on average.
            np.maximum(np.minimum(rails, high, out=rails), low, out=rails)
            gradient = forward(signal, overwrite_x=True)[:, bins] - of_signs
            previous = estimate
            estimate = self._shrink * (guess - np.float32(solver.step) * gradient)
        baseband = np.zeros((len(signs), _BINS), np.complex64)
        baseband[:, self._baseband_bins] = estimate * self._output_gain
        return np.asarray(fft.ifft(baseband, overwrite_x=True))

    def _joined(self, blocks: np.ndarray) -> np.ndarray:
        hop = _BINS // _PARTS * _KEPT
        first = (_BINS - hop - _FADE) // 2
        kept = blocks[:, first : first + hop]
        tails = np.vstack([self._tail, blocks[:, first + hop :][:, :_FADE]])
        rising = (np.arange(_FADE, dtype=np.float32) + 0.5) / _FADE
        kept[:, :_FADE] = rising * kept[:, :_FADE] + (1 - rising) * tails[:-1]
        early, self._early, self._tail = self._early, 0, tails[-1]
        return kept.ravel()[early:]


def _gain(away: np.ndarray, skirt: float) -> np.ndarray:
    """The receive filter's, with its edge wider by `skirt` on each side."""
    into_edge = (away - 0.5) / (PULSE.rolloff + 2 * skirt) + 0.5
    return np.asarray(np.cos(np.pi / 2 * into_edge.clip(0, 1)))
