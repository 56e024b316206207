"""The hardware, simulated: a filter, a mixer, one or two comparators and a free-running clock."""

import numpy as np
from numpy.typing import ArrayLike

from ... import _kernels
from ...phy import Comparator, checks
from ...phy.pulses import PULSE, receive_pulse
from ..receiver import checked_sps
from ..sync.filters import interpolator

SIGN_SPS = 4, 2048  # the fewest and the most signs per symbol

_SKIRT = 0.1  # of a wide filter, as a share of its bandwidth


def checked_sign_sps(sps: float) -> float:
    return checks.real("signs per symbol", sps, *SIGN_SPS)


class ComparatorFrontEnd:
    """Turns a complex baseband stream into the signs that a comparator at an IF would give.

    The signal keeps its level on the way: a complex amplitude of 1 swings from -1 to 1 at the IF.
    Frequencies are in symbol rates.

    Args:
        sps: samples per symbol of the input.
        sign_sps: signs per symbol, from 4 to 2,048.
        intermediate_frequency: the IF. It may be negative, or beyond half the sampling rate.
        bandwidth: of the filter ahead of the comparator, or None for the link's receive filter.
            No more than 70 % of the input's band can pass, since the rest holds its images.
        comparators: 1 gives float32 signs, and 2 gives those of I and Q as complex64.
        offset, hysteresis: as in `phy.Comparator`, in the units of the input.
        rise_delay: by how much rising edges are later than falling ones, in cycles of the IF.
        clock_ppm: by how much the sampling clock is fast.
    """

    def __init__(
        self,
        sps: float = PULSE.sps,
        sign_sps: float = 54,
        intermediate_frequency: float = 5.3,
        *,
        bandwidth: float | None = None,
        comparators: int = 1,
        offset: float = 0.0,
        hysteresis: float = 0.0,
        rise_delay: float = 0.0,
        clock_ppm: float = 0.0,
    ) -> None:
        sps, clock = checked_sps(sps), 1 + 1e-6 * checks.real("clock_ppm", clock_ppm, -1e4, 1e4)
        self._step = sps / checked_sign_sps(sign_sps) / clock
        frequency = checks.real("the IF, in symbol rates,", intermediate_frequency, -1e6, 1e6)
        self._turn = 2 * np.pi * frequency * self._step / sps
        self._real = checks.integer("comparators", comparators, 1, 2) == 1
        self.comparator = Comparator(offset, hysteresis)
        delay = checks.real("rise_delay", rise_delay, 0, 0.4) * np.sign(frequency)
        self._earlier = np.complex64(np.exp(-2j * np.pi * delay))
        self._taps = _filter_taps(sps, bandwidth)
        self._unfiltered: np.ndarray = np.zeros(len(self._taps) // 2, np.complex64)
        self._filtered: np.ndarray = np.zeros(0, np.complex64)
        self._time = self._phase = 0.0  # of the next sign
        self._last = np.complex64(1 + 1j)

    def signs(self, samples: ArrayLike) -> np.ndarray:
        """For the stream's next samples. They lag by half the filter: 16 symbols or less."""
        envelope = self._resampled(self._through_filter(_kernels.sanitised(np.ravel(samples))))
        signal = _kernels.mix_down(envelope, -self._phase, -self._turn)
        self._phase = (self._phase + len(signal) * self._turn) % (2 * np.pi)
        if self._earlier != 1:  # the output is high once the input has been so for the delay
            rails = signal.view(np.float32)
            np.minimum(rails, (signal * self._earlier).view(np.float32), out=rails)
        signs = self.comparator.decide(np.concatenate([[1e30 * self._last], signal], dtype="c8"))
        self._last = signs[-1]
        return np.ascontiguousarray(signs.real[1:] if self._real else signs[1:])

    def _through_filter(self, samples: np.ndarray) -> np.ndarray:
        from scipy.signal import oaconvolve

        held = np.concatenate([self._unfiltered, samples])
        count = max(len(held) - len(self._taps) + 1, 0)
        self._unfiltered = held[count:]
        return np.asarray(oaconvolve(held, self._taps, "valid") if count else held[:0])

    def _resampled(self, samples: np.ndarray) -> np.ndarray:
        sampler = interpolator(1, 1)
        held, half = np.concatenate([self._filtered, samples]), sampler.half_length
        count = max(int((len(held) - half - self._time) / self._step), 0)
        if not count:
            self._filtered = held
            return held[:0]
        result = sampler.read(held, [self._time], self._step, [1], count)[0]
        self._time += count * self._step
        used = min(max(int(self._time) - half, 0), len(held))
        self._filtered, self._time = held[used:], self._time - used
        return np.asarray(result)


def _filter_taps(sps: float, bandwidth: float | None) -> np.ndarray:
    if bandwidth is None:
        half = int(PULSE.span / 2 * sps)
        taps = receive_pulse(np.arange(-half, half + 1) / sps, PULSE.rolloff, PULSE.span)
    else:
        share = checks.real("the bandwidth, in symbol rates,", bandwidth, 1.3, 0.7 * sps) / sps
        half = int(2 / (_SKIRT * share))
        taps = np.sinc(share * np.arange(-half, half + 1)) * np.hanning(2 * half + 1)
    return np.asarray(taps / taps.sum(), np.float32)
