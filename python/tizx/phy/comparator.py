"""A 1-bit ADC as it can be built."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .modulation import Modulation
from .rails import quantise

MAX_JITTER = 0.25  # symbols

_NODES, _PHASES = np.arange(-3, 5), 1024  # of the interpolation between the filter's samples


@dataclass(frozen=True)
class Comparator:
    """A clocked comparator on each rail. With the defaults it is `quantise`.

        z[i] = +1 if y(t[i] + e[i]) >= offset - hysteresis * z[i - 1], and else -1

    Args:
        offset: the threshold, in the units of the samples. I and Q have the same.
        hysteresis: by how much the threshold moves away from the last decision, to either side.
            A frame's first sample has none.
        jitter: the RMS of the clock's errors e, in symbols, up to 0.25. They are Gaussian and
            independent, and I and Q share them.

    >>> Comparator(hysteresis=0.5).decide([1, -0.4, -0.6, 0.4]).real.tolist()
    [1.0, 1.0, -1.0, -1.0]
    """

    offset: float = 0.0
    hysteresis: float = 0.0
    jitter: float = 0.0

    def __post_init__(self) -> None:
        checks.real("offset", self.offset, -1e20, 1e20)
        checks.real("hysteresis", self.hysteresis, 0, 1e20)
        checks.real("jitter, in symbols,", self.jitter, 0, MAX_JITTER)

    def signs(
        self, modulation: Modulation, waveform: ArrayLike, rng: int | np.random.Generator = 0
    ) -> np.ndarray:
        """The whole ADC, from (..., `modulation.waveform_size(n)`) to (..., n) of +-1 +-1j."""
        return self.decide(self.sample(modulation, waveform, rng))

    def sample(
        self, modulation: Modulation, waveform: ArrayLike, rng: int | np.random.Generator = 0
    ) -> np.ndarray:
        """Like `modulation.receive`, with the clock's jitter. `rng` may be a seed."""
        if not self.jitter:
            return modulation.receive(waveform)
        return self.jittered(modulation, self.filtered(modulation, waveform), rng)

    def filtered(self, modulation: Modulation, waveform: ArrayLike) -> np.ndarray:
        """The filter's every sample, and some more at each end: the first half of `sample`."""
        waveform = np.asarray(waveform)
        return modulation.filter(
            np.pad(waveform, [(0, 0)] * (waveform.ndim - 1) + [(_room(modulation),) * 2])
        )

    def jittered(
        self, modulation: Modulation, filtered: np.ndarray, rng: int | np.random.Generator
    ) -> np.ndarray:
        """The second half of `sample`, which draws the clock's errors."""
        room, rows = _room(modulation), filtered.reshape(-1, filtered.shape[-1])
        due = np.arange(room, rows.shape[1] - room, modulation.step)
        errors = np.random.default_rng(rng).normal(0, self.jitter, (len(rows), len(due)))
        steps = np.rint(errors.clip(-2, 2) * modulation.sps * _PHASES).astype(int)
        places = steps // _PHASES + due + rows.shape[1] * np.arange(len(rows))[:, None]
        phases, samples = steps % _PHASES, np.zeros(places.shape, np.complex64)
        for node, weights in zip(_NODES, _lagrange()):
            samples += rows.take(places + node) * weights.take(phases)
        return samples.reshape(*filtered.shape[:-1], -1)

    def decide(self, samples: ArrayLike) -> np.ndarray:
        """The signs of `samples`, with frames on the last axis."""
        samples = np.asarray(samples, np.complex64)
        samples = samples - np.complex64(self.offset * (1 + 1j)) if self.offset else samples
        signs = quantise(samples)
        if self.hysteresis:
            for rail, values in (signs.real, samples.real), (signs.imag, samples.imag):
                # Within the dead band, the latest decision from outside it holds.
                outside = (np.abs(values) > self.hysteresis) * np.arange(values.shape[-1])
                rail[:] = np.take_along_axis(rail, np.maximum.accumulate(outside, axis=-1), -1)
        return signs


def _room(modulation: Modulation) -> int:
    return 2 * modulation.sps + len(_NODES)


@cache
def _lagrange() -> np.ndarray:
    """A row of weights for each node, over the fractional delays."""
    delays = np.arange(_PHASES)[:, None] / _PHASES
    others = (_NODES[node != _NODES] for node in _NODES)
    rows = [np.prod((delays - rest) / (node - rest), axis=1) for node, rest in zip(_NODES, others)]
    return np.array(rows, np.float32)
