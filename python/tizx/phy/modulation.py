"""What both ends of a link must agree on."""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from . import checks
from .oversampling import checked_m_rx
from .pulses import PULSE, receive_pulse

MAX_FRAME_SYMBOLS, MAX_SPS = 65_536, 96


class _Default(int):
    """Tells the default `sps` from an equal one that was given."""


#: The default for `sps`. It stands for `fitting_sps(m_rx)`, and so does None.
DEFAULT_SPS: int = _Default(PULSE.sps)


def fitting_sps(m_rx: int, sps: int | None = None) -> int:
    """`sps` if it was given, and else the least multiple of `m_rx` from 6 on."""
    return -(-PULSE.sps // m_rx) * m_rx if is_default(sps) else cast(int, sps)


def is_default(sps: object) -> bool:
    return sps is None or isinstance(sps, _Default)


@dataclass(frozen=True)
class Modulation:
    """The sampling grid and the receive filter.

    Args:
        m_rx: the oversampling factor M_Rx, 1 to 8: the signs that the 1-bit ADC takes in a symbol.
        rolloff: of the root-raised-cosine receive filter.
        sps: samples per symbol in the waveform, a multiple of `m_rx` up to 96. By default it is
            the least from 6 on.
        span: the receive filter's length in symbols, an even number.
    """

    m_rx: int = 3
    rolloff: float = PULSE.rolloff
    sps: int = DEFAULT_SPS
    span: int = PULSE.span

    def __post_init__(self) -> None:
        m_rx, span = checked_m_rx(self.m_rx), checks.integer("span", self.span, 4, 64)
        sps = checks.integer("sps", fitting_sps(m_rx, self.sps), 2, MAX_SPS)
        vars(self).update(m_rx=m_rx, sps=sps, span=span)
        checks.positive("rolloff", self.rolloff, 1)
        if self.sps % self.m_rx:
            raise ValueError(f"sps must be a multiple of m_rx = {self.m_rx}, not {self.sps}")
        if self.span % 2:
            raise ValueError(f"span must be even, not {self.span}")

    @property
    def step(self) -> int:
        """Waveform samples between two samples of the ADC."""
        return self.sps // self.m_rx

    @property
    def rx_taps(self) -> np.ndarray:
        """The receive FIR, `span * sps + 1` taps with unit energy."""
        return _taps(self.rolloff, self.sps, self.span)

    def waveform_size(self, samples: int) -> int:
        """The length of the waveform for a pattern of this many samples, tails included."""
        return (samples - 1) * self.step + self.span * self.sps + 1

    def receive(self, waveform: ArrayLike) -> np.ndarray:
        """The matched filter and the ADC's clock: y = `np.convolve(w, rx_taps, "valid")[::step]`.
        From (..., `waveform_size(n)`) to the (..., n) samples ahead of the quantiser.
        """
        return _by_rows(_filter(self).receive, waveform)

    def filter(self, waveform: ArrayLike) -> np.ndarray:
        """Like `receive`, keeping every sample."""
        return _by_rows(_kernels.PulseFilter(self.rx_taps[::-1], 1).receive, waveform)

    def transmit(self, weights: ArrayLike) -> np.ndarray:
        """The sum of a receive pulse for each of the (..., n) `weights`, of shape
        (..., `waveform_size(n)`). It is the transpose of `receive`.
        """
        return _by_rows(_filter(self).transmit, weights)

    def noise_covariance(self, samples: int) -> np.ndarray:
        """K: the covariance of this many received samples, for white noise of variance 1."""
        index = np.arange(samples)
        autocorrelation = np.concatenate([self.autocorrelation(), np.zeros(samples)])
        return autocorrelation[np.abs(index[:, None] - index)]

    def autocorrelation(self) -> np.ndarray:
        """The first row of K, as far as it is not zero."""
        taps = self.rx_taps.astype(float)
        return np.correlate(taps, taps, "full")[len(taps) - 1 :: self.step]


@cache
def _taps(rolloff: float, sps: int, span: int) -> np.ndarray:
    pulse = receive_pulse(np.arange(span * sps + 1) / sps - span / 2, rolloff, span)
    taps = (pulse / np.linalg.norm(pulse)).astype(np.float32)
    taps.flags.writeable = False
    return taps


@lru_cache(maxsize=256)
def _filter(modulation: Modulation) -> Any:
    return _kernels.PulseFilter(modulation.rx_taps[::-1], modulation.step)  # it correlates


def _by_rows(kernel: Any, frames: ArrayLike) -> np.ndarray:
    frames = np.atleast_1d(frames)
    rows = kernel(frames.reshape(-1, frames.shape[-1]))
    return rows.reshape(*frames.shape[:-1], rows.shape[-1])
