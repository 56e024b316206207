"""The precoder with a soft margin and a cap on peaks. soft_solver.h has the problem."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ... import _kernels
from ..modulation import Modulation

#: The penalty on the pulses' weights, which keeps a capped waveform within the filter's band.
LEAK = 0.003
MAX_SPS = 12

_ITERATIONS = 2000
_SWING = 0.4  # of the cap: the warm start's amplitude, as found by a search for the least Es/N0
_NO_CAP = 1e15
_CANCELLING_SPAN, _CANCELLING_ROUNDS = 8, 8


def soft_waveforms(
    modulation: Modulation, targets: np.ndarray, penalty_weight: float, peak_db: float | None
) -> np.ndarray:
    """For rows of `targets`, at a margin of 1."""
    waveforms = _converged(modulation, targets, penalty_weight, None)
    if peak_db is not None:
        symbols = max((targets.shape[1] - 1) / modulation.m_rx, 1)
        for waveform, target in zip(waveforms, targets):
            cap = (
                np.linalg.norm(waveform)
                / math.sqrt(symbols * modulation.sps)
                * 10 ** (peak_db / 20)
            )
            waveform[:] = _converged(modulation, target[None], penalty_weight, float(cap))[0]
            waveform *= min(cap / np.abs(waveform).max(), 1)  # the iteration stops a hair beyond
    return np.ascontiguousarray(waveforms)


def _converged(
    modulation: Modulation, targets: np.ndarray, penalty_weight: float, cap: float | None
) -> np.ndarray:
    solver = _solver(modulation, penalty_weight, math.sqrt(penalty_weight) if cap else 0.0)
    free = modulation.span * modulation.m_rx // 2  # the weights ring far into the tails
    padded = np.pad(targets, [(0, 0), (free, free)])
    weights = solver.weights(padded, None, 1 / modulation.m_rx, cap or _NO_CAP, 0, _ITERATIONS)
    return _cropped(
        _kernels.PulseFilter(modulation.rx_taps, 1).transmit(weights), modulation, targets
    )


def quick_waveform(
    modulation: Modulation,
    target: np.ndarray,
    exact: np.ndarray | None,
    penalty_weight: float,
    cap: float,
    iterations: tuple[int, int],
) -> np.ndarray:
    """Nearly the same for one frame with pilots, on a coarse grid and in a fixed time.

    `cap` is for a waveform at one sample per symbol, and peaks may pass it between grid points.
    `iterations` are those without the cap, and then those with it.
    """
    m_rx = modulation.m_rx
    grid = Modulation(m_rx, modulation.rolloff, -(-3 // m_rx) * m_rx, modulation.span)
    solver = _solver(grid, penalty_weight, math.sqrt(penalty_weight) / 2)
    weights = solver.weights(
        target[None], exact, _SWING * cap / m_rx, cap / math.sqrt(grid.sps), *iterations
    )
    # The weights fill only the filter's band, so those at the ADC's instants say it all.
    waveforms = modulation.transmit(weights[:, :: grid.step] * grid.step)
    return _cropped(waveforms, modulation, target)[0]


def cancel_peaks(samples: np.ndarray, sps: int, papr_db: float) -> bool:
    """Peak cancellation, in place: subtracts a short in-band pulse at each peak that exceeds
    `papr_db`. False if some still do."""
    pulse = Modulation(1, sps=sps, span=_CANCELLING_SPAN).rx_taps
    pulse, powers = pulse / pulse.max(), samples.real**2 + samples.imag**2
    limit = math.sqrt(float(powers.mean()) * 10 ** (papr_db / 10))
    for _ in range(_CANCELLING_ROUNDS):
        over = np.flatnonzero(powers > limit**2)
        if not len(over):
            return True
        tops = over[(powers[over] >= powers[over - 1]) & (powers[over] > powers[over + 1])]
        excess = samples[tops] * (1 - 0.98 * limit / np.sqrt(powers[tops]))
        places = tops[:, None] + np.arange(len(pulse)) - len(pulse) // 2
        np.subtract.at(samples, places, excess[:, None] * pulse)
        powers[places] = np.abs(samples[places]) ** 2
    return False


def _cropped(waveforms: np.ndarray, modulation: Modulation, targets: np.ndarray) -> np.ndarray:
    size = modulation.waveform_size(targets.shape[-1])
    return waveforms[:, (waveforms.shape[1] - size) // 2 :][:, :size]


@lru_cache(maxsize=32)
def _solver(modulation: Modulation, penalty_weight: float, rho2: float) -> Any:
    taps, rho = modulation.rx_taps, math.sqrt(penalty_weight)
    return _kernels.SoftSolver(
        taps, modulation.sps, modulation.step, penalty_weight, LEAK, rho, rho2
    )
