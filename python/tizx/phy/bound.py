"""The paper's upper bound on the symbol error rate, and its inverse.

The bound puts every sample of a word, and its reference, at exactly the margin. A word is
wrong only if the noise flips a sample, and each flip has probability Q(gamma). So

    P(error) = Q(gamma) * sum over i of E[wrong / flips | sample i flips].

The expectation is of order one at any gamma, and a fixed lattice integrates it to about 0.1 %.
The detector itself decides what is wrong, so no region is typed in.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from . import checks
from .codebook import Codebook
from .modulation import Modulation, fitting_sps
from .pulses import PULSE, raised_cosine
from .receive_filters import behind

MIN_SER = 1e-100
_POINTS = 8192

Taps = ArrayLike | str | None


def ser_bound(
    m_rx: int,
    gamma: ArrayLike,
    rolloff: float = PULSE.rolloff,
    *,
    rx_taps: Taps = None,
    sps: int | None = None,
) -> float | np.ndarray:
    """SER_ub: word errors per word on one rail, if every sample sat exactly at the margin.

        SER_ub = 1 - mean over words c of P(detect(gamma c + n) = c)

    The noise n has variance 1, and the receive filter's autocorrelation: the raised cosine, or
    that of `rx_taps` at `sps` samples per symbol, as in `QosPrecoder`. As in the paper, a flipped
    reference sample counts as an error. `gamma` is in noise deviations, and the result has its
    shape.

    >>> round(ser_bound(3, 2.65), 4)
    0.0112
    """
    noise = _noise(m_rx, rolloff, rx_taps, sps)
    gammas = np.asarray(gamma, float)
    if not (gammas >= 0).all():
        raise ValueError(f"gamma must be 0 or more, not {gamma!r}")
    bounds = [ndtr(-g) * _multiplicity(noise, min(g, 30)) for g in gammas.flat]
    return np.reshape(bounds, gammas.shape) if gammas.ndim else float(bounds[0])


def gamma_for_ser(
    m_rx: int,
    ser: float,
    rolloff: float = PULSE.rolloff,
    *,
    rx_taps: Taps = None,
    sps: int | None = None,
) -> float:
    """The margin, in noise deviations, at which `ser_bound` is `ser` (at most 0.5).

    >>> round(gamma_for_ser(3, 1e-3), 2)
    3.39
    """
    noise = _noise(m_rx, rolloff, rx_taps, sps)
    ser = checks.real("the target SER", ser, MIN_SER, 0.5)
    gamma = -ndtri(ser / 2)
    for _ in range(6):  # the multiplicity hardly depends on gamma, so this contracts quickly
        gamma = -ndtri(ser / _multiplicity(noise, round(gamma, 3)))
    return float(gamma)


def ber_bound(
    m_rx: int, gamma: ArrayLike, rolloff: float = PULSE.rolloff, **receiver: Any
) -> float | np.ndarray:
    """The paper's BER_ub = SER_ub / bits per word: an approximation, and no true bound. It takes
    the arguments of `ser_bound`."""
    return ser_bound(m_rx, gamma, rolloff, **receiver) / Codebook(m_rx).bits_per_word


def gamma_for_ber(m_rx: int, ber: float, rolloff: float = PULSE.rolloff, **receiver: Any) -> float:
    """The margin, in noise deviations, at which `ber_bound` is `ber`. It inverts that function."""
    bits = Codebook(m_rx).bits_per_word
    ber = checks.real("the target BER", ber, MIN_SER, 0.5 / bits)
    return gamma_for_ser(m_rx, ber * bits, rolloff, **receiver)


class _Noise(NamedTuple):
    m_rx: int
    autocorrelation: tuple[float, ...]  # over a word and its reference


def _noise(m_rx: int, rolloff: float, rx_taps: Taps, sps: int | None) -> _Noise:
    book = Codebook(m_rx)
    lags = np.arange(book.samples_per_word + 1)
    if rx_taps is None:
        return _Noise(book.m_rx, tuple(raised_cosine(lags / book.m_rx, rolloff)))
    grid = Modulation(m_rx, rolloff, fitting_sps(book.m_rx, sps))
    values = behind(grid, rx_taps).autocorrelation()[lags]
    return _Noise(book.m_rx, tuple(values / values[0]))


@lru_cache(maxsize=4096)
def _multiplicity(noise: _Noise, gamma: float) -> float:
    """SER_ub / Q(gamma)."""
    book = Codebook(noise.m_rx)
    uniform, covariance, others = _lattice(noise.autocorrelation)
    count = len(book.words)
    shares = count // 2 if count > 8 else 1  # many words share the lattice out between them
    sent = book.pattern(np.arange(count)[:, None])[:, None]  # words x points x samples
    depth = ndtri(uniform * ndtr(-gamma)).astype(np.float32)  # noise that flips a sample at +gamma
    points = np.arange(_POINTS).reshape(-1, shares).T[np.arange(count) % shares]
    total = 0.0
    for i, row in enumerate(covariance.astype(np.float32)):
        added = others[i][points] + (sent[..., i] * depth[points])[..., None] * row
        received = gamma * sent + added
        flipped = received * sent < 0
        wrong = flipped[..., 0] | (book.detect(received)[..., 0] != np.arange(count)[:, None])
        total += float(np.mean(wrong / np.maximum(flipped.sum(axis=-1), 1)))
    return total


@lru_cache(maxsize=32)
def _lattice(autocorrelation: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """Even points in (0, 1), the noise covariance, and the noise given that sample i has none."""
    size = len(autocorrelation)
    covariance = np.take(autocorrelation, np.abs(np.subtract.outer(range(size), range(size))))
    count = np.arange(_POINTS) + 0.5
    primes = [n for n in range(2, 4 * size) if all(n % k for k in range(2, n))]
    normal = ndtri(np.outer(np.sqrt(primes[:size]), count) % 1)
    others = []
    for row in covariance:
        variances, axes = np.linalg.eigh(covariance - np.outer(row, row))
        root = axes * np.sqrt(variances.clip(0)) @ axes.T  # symmetric, so the same on any LAPACK
        others.append(np.ascontiguousarray((root @ normal).T, np.float32))
    return count / _POINTS, covariance, others
