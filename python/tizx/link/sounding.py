"""Soundings: bursts whose chunks hold known symbols, different for each antenna.

The first chunks are at full level and orthogonal between antennas. They show the direction of a
user's row of H. In the rest the level steps down by 48 dB. Wherever it meets the noise, signs
start to flip at random, which shows the noise level even to a 1-bit receiver.
"""

from functools import lru_cache

import numpy as np
from scipy.special import log_ndtr

from . import frame
from .header import Header
from .report import Report
from .sequences import random_bytes
from .transmitter import pulse_train

_LADDER_DB = 48
_QUIET = 0.2  # below this amplitude, phase and timing jitter do not pass for noise
_ERROR_FLOOR = 1e-6  # of the row's power, for what the noise model leaves out
_MAX_SNR = 1e7


def burst(antennas: int, sequence: int, sps: int) -> np.ndarray:
    """A sounding at full level, with a row for each antenna."""
    header = Header(1, antennas, sounding=True, sequence=sequence)
    body = frame.body_of(header)
    common = np.zeros(body.end, complex)
    common[: frame.BODY_START] = frame.preamble(header)
    common[body.pilot_starts[:, None] + np.arange(frame.PILOTS)] = frame.PILOT_BLOCK
    # The beam for the preamble and pilots changes each time, so that no user stays in its null.
    beam = _phasors(b"beam" + sequence.to_bytes(2, "big"), antennas)
    symbols = np.outer(beam, common)
    symbols[:, frame.BODY_START + body.chunk_samples] = _symbols(antennas).T
    return pulse_train(symbols, sps)


def from_amplitudes(header: Header, received: np.ndarray) -> Report:
    """Least squares."""
    x = _symbols(header.length)
    row = np.linalg.solve(x.conj().T @ x, x.conj().T @ received)
    residual = np.abs(received - x @ row) ** 2
    level, power = np.abs(x[:, 0]), np.sum(np.abs(row) ** 2)
    noise = max(residual[level < _QUIET].mean() / 2, power / _MAX_SNR, 1e-60)
    error = residual[level > 0.99].mean() / np.sum(level**2) + _ERROR_FLOOR * power / len(row)
    return Report(header.sequence, row, float(noise), float(error), "full")


def from_signs(header: Header, signs: np.ndarray) -> Report:
    """The probit likelihood's maximum. Signs show only the row over the noise, so that is 1."""
    x = _symbols(header.length)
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


@lru_cache(maxsize=4)
def _symbols(antennas: int) -> np.ndarray:
    """The chunks' symbols, references included, with a column for each antenna."""
    loud, ladder = frame.sounding_chunks(antennas)
    slots = frame.CHUNK + 1
    count = (loud + ladder) * slots
    # Each run of `antennas` symbols is a DFT matrix with fresh phases on its rows and columns.
    group, index = np.divmod(np.arange(count), antennas)
    dft = np.exp(2j * np.pi * np.outer(index, np.arange(antennas)) / antennas)
    columns = _phasors(b"sounding antennas", (group[-1] + 1) * antennas).reshape(-1, antennas)
    symbols = _phasors(b"sounding symbols", count)[:, None] * dft * columns[group]
    # Quietest in the middle of a chunk, away from the pilots.
    depth = 1 - np.abs(np.linspace(-1, 1, slots))
    symbols[loud * slots :] *= np.tile(10 ** (-_LADDER_DB / 20 * depth), ladder)[:, None]
    return symbols


def _phasors(label: bytes, count: int) -> np.ndarray:
    return np.exp(2j * np.pi / 256 * random_bytes(label, count))
