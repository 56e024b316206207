"""A user's row of H and its noise, from what it heard of a sounding."""

import numpy as np
from scipy.special import log_ndtr

from ..format import sounding
from ..format.header import Header
from ..format.report import Report

_QUIET = 0.2  # below this amplitude, phase and timing jitter do not pass for noise
_ERROR_FLOOR = 1e-6  # of the row's power, for what the noise model leaves out
_MAX_SNR = 1e7


def from_amplitudes(header: Header, received: np.ndarray) -> Report:
    """Least squares."""
    x = sounding.chunk_symbols(header.length)
    row = np.linalg.solve(x.conj().T @ x, x.conj().T @ received)
    residual = np.abs(received - x @ row) ** 2
    level, power = np.abs(x[:, 0]), np.sum(np.abs(row) ** 2)
    noise = max(residual[level < _QUIET].mean() / 2, power / _MAX_SNR, 1e-60)
    error = residual[level > 0.99].mean() / np.sum(level**2) + _ERROR_FLOOR * power / len(row)
    return Report(header.sequence, row, float(noise), float(error), "full")


def from_signs(header: Header, signs: np.ndarray) -> Report:
    """The probit likelihood's maximum. Signs show only the row over the noise, so that is 1."""
    x = sounding.chunk_symbols(header.length)
    # Row k of `sides` times the unknowns is the k-th rail, turned so that positive agrees.
    sides = (
        np.block([[x.real, -x.imag], [x.imag, x.real]]) * np.append(signs.real, signs.imag)[:, None]
    )
    quiet = np.tile(np.abs(x[:, 0]) < _QUIET, 2)
    direction, covariance = _probit(sides, sides.mean(axis=0))
    scale = _probit((sides[quiet] @ direction)[:, None], np.ones(1))[0][0]
    # Errors along the row, and in its common phase, leak nothing.
    row = direction[: header.length] + 1j * direction[header.length :]
    harmless = np.array([np.append(v.real, v.imag) for v in (row, 1j * row)]) / np.linalg.norm(row)
    across = np.trace(covariance) - np.trace(harmless @ covariance @ harmless.T)
    error = max(across, 0) / max(header.length - 1, 1)
    return Report(header.sequence, scale * row, 1.0, float(scale**2 * error), "1bit")


def _probit(sides: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Maximises the sum of log Phi(sides @ w) by Newton's method. Gives w and its covariance.

    A wide prior keeps w finite when no sign is wrong.
    """
    w, prior = start, np.eye(len(start)) / _MAX_SNR
    for _ in range(60):
        z = sides @ w
        telling = z < 6  # the others are certain, and add nothing
        rows, z = sides[telling], z[telling]
        pull = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
        curvature = rows.T * (pull * (pull + z)) @ rows + prior
        step = np.linalg.solve(curvature, rows.T @ pull - prior @ w)
        w = w + step
        if step @ curvature @ step < 1e-3:
            break
    return w, np.linalg.inv(curvature)
