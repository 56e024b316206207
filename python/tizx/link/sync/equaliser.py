"""The channel's response from a run of known symbols, and an FIR that undoes it.

Every tap that is estimated adds noise. So the model has taps within a symbol of the main path,
and gains those out to four and a half only when they explain clearly more than noise would.
"""

from functools import cache

import numpy as np

from ..format import layout

# The channel's taps in half symbols: the near ones, and then the far.
_NEAR, _ALL = 5, np.array([0, -1, 1, -2, 2, *range(-9, -2), *range(3, 10)])
_CLEAR = 20  # half symbols at the end, that the unknown symbols after them disturb
_RIDGE = 0.5
_SIGNIFICANT = 38  # times the noise; noise alone gives the far taps about 14
_NEAR_BAND = np.linspace(-0.6, 0.6, 41)
_NEAR_REACH, MAX_REACH = 2, 24  # of the FIR, in symbols


def equaliser(
    known: np.ndarray, seen: np.ndarray, dc: np.ndarray, rate: int
) -> tuple[float, list[complex]]:
    """The channel's gain, and taps at `rate` a symbol. `seen` has two samples for each symbol of
    `known`, and `dc` is what the receiver's DC has become in them."""
    clear = np.arange(len(seen) - _CLEAR)
    clean = layout.between(np.pad(known, (5, 0)), 2)
    seen, r, dc = seen[clear], clean[10 + clear], dc[clear]
    gain = complex(np.vdot(r, seen) / np.vdot(r, r)) or 1
    # What is left of the carrier offset, fading, and the flaws that PilotFit knows must not pass
    # for an echo.
    time = clear / clear.mean() - 1
    others = [time * r, (time**2 - 1 / 3) * r, dc, r.conj() * dc * dc, np.ones(len(r)), r.conj()]
    rows, error = np.array([*others, *clean[10 + clear - _ALL[:, None]]]), seen / gain - r
    normal, match = rows.conj() @ rows.T + _RIDGE * np.eye(len(rows)), rows.conj() @ error

    few = len(others) + _NEAR
    near, every = np.linalg.solve(normal[:few, :few], match[:few]), np.linalg.solve(normal, match)
    explained = np.vdot(match, every).real
    noise = max(np.vdot(error, error).real - explained, 0) / len(error)
    if explained - np.vdot(match[:few], near).real > _SIGNIFICANT * (noise + 1e-5):
        taps = _long_inverse(every[len(others) :], noise, rate)
    else:
        taps = _design(rate) @ _inverse(near[len(others) :], _NEAR_BAND, 0)
    return abs(gain), (taps / gain).tolist()


def least_squares(columns: list[np.ndarray], y: np.ndarray, ridge: float = 1e-6) -> np.ndarray:
    rows = np.array(columns, complex)
    adjoint = rows.conj()
    return np.linalg.solve(adjoint @ rows.T + ridge * np.eye(len(rows)), adjoint @ y)


def _inverse(echoes: np.ndarray, frequencies: np.ndarray, noise: float) -> np.ndarray:
    response = 1 + np.exp(-1j * np.pi * np.outer(frequencies, _ALL[: len(echoes)])) @ echoes
    return np.asarray(response.conj() / (np.abs(response) ** 2 + 1e-3 + noise / 2))


def _long_inverse(echoes: np.ndarray, noise: float, rate: int) -> np.ndarray:
    """No longer than it takes to push what is left of the echoes well under the noise."""
    frequencies = np.fft.fftfreq(64 * rate, 1 / rate)
    # Beyond the signal's band the response is free, and a smooth one makes the FIR short.
    in_band = np.cos(np.pi / 2 * np.clip((np.abs(frequencies) - 0.6) / 0.4, 0, 1)) ** 2
    taps = np.fft.ifft(1 + in_band * (_inverse(echoes, frequencies, noise) - 1))
    lags = np.arange(MAX_REACH * rate, 0, -1)
    beyond = rate * np.cumsum(np.abs(taps[lags]) ** 2 + np.abs(taps[-lags]) ** 2)
    reach = np.count_nonzero(beyond > noise / 100)
    return np.asarray(taps[np.arange(reach, -reach - 1, -1)])  # the sampler correlates


@cache
def _design(rate: int) -> np.ndarray:
    """Turns a response on `_NEAR_BAND` into the nearest short FIR."""
    times = np.arange(-_NEAR_REACH * rate, _NEAR_REACH * rate + 1) / rate
    return np.linalg.pinv(np.exp(2j * np.pi * np.outer(_NEAR_BAND, times)), rcond=1e-4)
