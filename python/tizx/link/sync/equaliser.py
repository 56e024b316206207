"""The channel's response from a run of known symbols, and a short FIR that undoes it."""

from functools import cache

import numpy as np

from ..format import layout

_ECHOES = np.arange(-2, 3)  # the channel's taps, in half symbols
_BAND = np.linspace(-0.6, 0.6, 41)
_ECHO_RESPONSES = np.exp(-1j * np.pi * np.outer(_BAND, _ECHOES))
_REACH = 2  # symbols


def equaliser(
    known: np.ndarray, seen: np.ndarray, dc: np.ndarray, rate: int
) -> tuple[float, list[complex]]:
    """The channel's gain, and taps at `rate` a symbol. `seen` has two samples for each symbol of
    `known`, and `dc` is what the receiver's DC has become in them."""
    clear = np.arange(4, len(seen) - 12)  # half symbols that what follows leaves alone
    clean = layout.between(known, 2)
    seen, r, dc = seen[clear], clean[clear], dc[clear]
    gain = complex(np.vdot(r, seen) / np.vdot(r, r)) or 1
    # What is left of the carrier offset, and the flaws that PilotFit knows, must not pass for an
    # echo.
    others = [(clear / clear.mean() - 1) * r, dc, r.conj() * dc * dc, np.ones(len(r)), r.conj()]
    taps = least_squares([*clean[clear - _ECHOES[:, None]], *others], seen / gain - r, ridge=0.5)
    response = _ECHO_RESPONSES @ (taps[: len(_ECHOES)] + (_ECHOES == 0))
    inverse = response.conj() / (np.abs(response) ** 2 + 1e-3)
    return abs(gain), (_design(rate) @ inverse / gain).tolist()


def least_squares(columns: list[np.ndarray], y: np.ndarray, ridge: float = 1e-6) -> np.ndarray:
    rows = np.array(columns, complex)
    adjoint = rows.conj()
    return np.linalg.solve(adjoint @ rows.T + ridge * np.eye(len(rows)), adjoint @ y)


@cache
def _design(rate: int) -> np.ndarray:
    """Turns a response on `_BAND` into the nearest FIR."""
    times = np.arange(-_REACH * rate, _REACH * rate + 1) / rate
    return np.linalg.pinv(np.exp(2j * np.pi * np.outer(_BAND, times)), rcond=1e-4)
