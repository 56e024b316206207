"""The two precoders that the paper cites, which spend a fixed energy on each frame.

The paper gives neither, so these derivations are ours. G is the receive filter, K = G G', and
c is a pattern of n samples.
"""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..modulation import Modulation
from .qos import checked_pattern, least_energy


def mmddt_waveform(modulation: Modulation, pattern: ArrayLike, energy: float) -> np.ndarray:
    """Maximum minimum distance to the decision threshold: max min c (G s) with |s|^2 = `energy`.

    The margin scales with amplitude, so this is the QoS waveform scaled to the budget. `pattern`
    and the result are as in `QosPrecoder.waveform`.
    """
    pattern = checked_pattern(pattern, modulation.m_rx)
    waveforms = least_energy(modulation, pattern.reshape(-1, pattern.shape[-1]))
    return with_energy(waveforms, energy).reshape(*pattern.shape[:-1], -1)


def mmse_waveform(
    modulation: Modulation, pattern: ArrayLike, energy: float, *, sigma: float = 1.0
) -> np.ndarray:
    """Minimises E|f (G s + noise) - c|^2 over s and a gain f, with `energy` for each frame.

    With x = f s and the budget spent, the error is |G x - c|^2 + a |x|^2, where
    a = 2 n sigma^2 / energy. That is ridge regression: x = G' (K + a I)^-1 c. `sigma` is the
    noise deviation of one rail, and the shapes are those of `QosPrecoder.waveform`.
    """
    from scipy.linalg import solveh_banded

    pattern = checked_pattern(pattern, modulation.m_rx)
    n = pattern.shape[-1]
    band = np.repeat(modulation.autocorrelation()[:n, None], n, axis=1)
    band[0] += 2 * n * checks.positive("sigma", sigma) ** 2 / checks.positive("energy", energy)
    weights = solveh_banded(band, pattern.reshape(-1, n).T, lower=True).T
    return with_energy(modulation.transmit(weights), energy).reshape(*pattern.shape[:-1], -1)


def with_energy(waveforms: np.ndarray, energy: float) -> np.ndarray:
    amplitude = np.float32(checks.positive("energy", energy) ** 0.5)
    return waveforms * (amplitude / np.linalg.norm(waveforms, axis=-1, keepdims=True))
