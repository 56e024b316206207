"""A coded burst's waveform: a soft margin, and peaks within 6 dB of its mean."""

import math

import numpy as np

from ..phy import Modulation
from ..phy.precoding.soft import quick_waveform
from .format import layout
from .format.coding import Mode

#: In dB over the nominal level: the precoder's cap, above which peaks grow again between its
#: samples, and what is left of them after trimming. Silent tails lower a short burst's mean.
CAP_DB, PEAK_DB = 4.2, 5.8

_ITERATIONS = 16  # of the precoder
_ROUNDS = 8
_REACH = 4  # symbols on each side of a peak that trimming touches


def solved(
    modulation: Modulation, mode: Mode, target: np.ndarray, exact: np.ndarray | None
) -> np.ndarray:
    """The waveform for `target`, at a margin of 1."""
    cap = 10 ** (CAP_DB / 20) / mode.margin
    return quick_waveform(modulation, target, exact, mode.price, cap, _ITERATIONS)


def trim_peaks(samples: np.ndarray, sps: int) -> bool:
    """Takes a small pulse off each peak that is still too high. False if some stay so."""
    pulse = _pulse(sps)
    powers = samples.real**2 + samples.imag**2
    limit = math.sqrt(float(powers.mean()) * 10 ** (PEAK_DB / 10))
    for _ in range(_ROUNDS):
        over = np.flatnonzero(powers > limit**2)
        if not len(over):
            return True
        tops = over[(powers[over] >= powers[over - 1]) & (powers[over] > powers[over + 1])]
        excess = samples[tops] * (1 - 0.98 * limit / np.sqrt(powers[tops]))
        places = tops[:, None] + np.arange(len(pulse)) - len(pulse) // 2
        np.subtract.at(samples, places, excess[:, None] * pulse)
        powers[places] = np.abs(samples[places]) ** 2
    return False


def _pulse(sps: int) -> np.ndarray:
    taps = Modulation(1, layout.ROLLOFF, sps, 2 * _REACH).rx_taps
    return np.asarray(taps / taps.max())
