"""What a real link does to a burst, drawn afresh for each."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from .. import _kernels
from ..link.format import layout
from ..phy.precoding.spatial import white_noise
from ..phy.pulses import PULSE


@dataclass(frozen=True)
class Impairments:
    """The defaults are those that the link must hold. Delay and every phase are uniform.

    With `extreme`, both offsets sit at their limits, with independent signs.
    """

    carrier_offset: float = 0.05  # at most, in cycles per symbol
    clock_ppm: float = 50
    phase_noise_degrees: float = 0.03  # a random walk, in one symbol
    dc_db: float = -20
    echo_db: float = -20
    bits: int | None = 12
    lead_in: int = 300  # symbols of noise before the burst
    extreme: bool = False
    pll_degrees: float = 0.0  # RMS phase noise of a PLL whose bandwidth is 1 % of the symbol rate
    back_off_db: float | None = None  # of a Rapp amplifier with p = 2, below its saturation
    echo_delays: tuple[float, float] = (0, 0.5)  # the earliest and the latest, in symbols

    def apply(
        self, burst: np.ndarray, es_n0_db: float, rng: np.random.Generator, sps: int = PULSE.sps
    ) -> np.ndarray:
        """Es/N0 is the nominal transmit level over the noise, at unit gain on the direct path."""
        offsets = rng.choice([-1, 1], 2) if self.extreme else rng.uniform(-1, 1, 2)
        if self.back_off_db is not None:
            burst = compressed(burst, layout.LEVEL * 10 ** (self.back_off_db / 20))
        index = np.arange(len(burst) + (self.lead_in + 24) * sps)
        times = index * (1 + 1e-6 * self.clock_ppm * offsets[0]) - sps * (
            self.lead_in + rng.uniform(0, 8)
        )
        y = interpolator().at(burst, times)
        if self.echo_db > -np.inf:
            y += _phasor(self.echo_db, rng) * interpolator().at(
                burst, times - sps * rng.uniform(*self.echo_delays)
            )

        steps = np.radians(self.phase_noise_degrees) / np.sqrt(sps) * rng.standard_normal(len(y))
        steps += 2 * np.pi * self.carrier_offset * offsets[1] / sps
        phase = np.cumsum(steps) + (self._pll_noise(len(y), sps, rng) if self.pll_degrees else 0)
        y = y * np.exp(1j * phase) * _phasor(0, rng) + layout.LEVEL * _phasor(self.dc_db, rng)
        y = (y + noise_sigma(es_n0_db, sps) * white_noise(y.shape, rng)).astype(np.complex64)
        if self.bits is None:
            return np.asarray(y)
        top = 2 ** (self.bits - 1)
        return np.asarray(np.rint(y.view(np.float32) * top).clip(-top, top - 1) / top).view(
            np.complex64
        )

    def _pll_noise(self, count: int, sps: int, rng: np.random.Generator) -> np.ndarray:
        from scipy.signal import lfilter

        pole = np.exp(-2 * np.pi * 0.01 / sps)
        drive = np.radians(self.pll_degrees) * np.sqrt(1 - pole**2) * rng.standard_normal(count)
        return np.asarray(lfilter([1], [1, -pole], drive))


def compressed(samples: np.ndarray, saturation: float) -> np.ndarray:
    """Through Rapp's amplifier with p = 2."""
    return np.asarray(samples / (1 + (np.abs(samples) / saturation) ** 4) ** 0.25, np.complex64)


def noise_sigma(es_n0_db: float, sps: float = PULSE.sps) -> float:
    """The noise deviation on one rail that gives a burst this Es/N0."""
    return float(layout.LEVEL * np.sqrt(sps / 2) * 10 ** (-es_n0_db / 20))


def _phasor(level_db: float, rng: np.random.Generator) -> complex:
    return complex(10 ** (level_db / 20) * np.exp(2j * np.pi * rng.random()))


@cache
def interpolator() -> Any:
    """A windowed sinc, which shares nothing with the receiver's pulse."""
    t = np.arange(-7, 8) - np.linspace(0, 1, 1025)[:, None]
    return _kernels.Sampler(np.sinc(t) * np.cos(np.pi * t / 16) ** 4)
