"""Soundings: bursts whose chunks hold known symbols, different for each antenna.

The first chunks are at full level and orthogonal between antennas. They show the direction of a
user's row of H. In the rest the level steps down by 48 dB. Wherever it meets the noise, signs
start to flip at random, which shows the noise level even to a 1-bit receiver.
"""

from functools import lru_cache

import numpy as np

from . import layout
from .header import Header
from .sequences import random_bytes

_RAMP_DB = 48


def burst(antennas: int, sequence: int, sps: int) -> np.ndarray:
    """A sounding at full level, with a row for each antenna."""
    return layout.pulse_train(symbols(antennas, sequence), sps)


def beam(antennas: int, sequence: int) -> np.ndarray:
    """For the preamble and pilots. It changes each time, so that no user stays in its null."""
    return _phasors(b"beam" + sequence.to_bytes(2, "big"), antennas)


def symbols(antennas: int, sequence: int) -> np.ndarray:
    """What each antenna sends at each position."""
    header = Header(1, antennas, sounding=True, sequence=sequence)
    body = layout.body_of(header)
    sent = np.outer(beam(antennas, sequence), layout.known_symbols(header))
    sent[:, layout.BODY_START + body.chunk_samples] = chunk_symbols(antennas).T
    return sent


@lru_cache(maxsize=4)
def chunk_symbols(antennas: int) -> np.ndarray:
    """The chunks' symbols, references included, with a column for each antenna."""
    loud, ramp = layout.sounding_chunks(antennas)
    slots = layout.CHUNK + 1
    count = (loud + ramp) * slots
    # Each run of `antennas` symbols is a DFT matrix with fresh phases on its rows and columns.
    group, index = np.divmod(np.arange(count), antennas)
    dft = np.exp(2j * np.pi * np.outer(index, np.arange(antennas)) / antennas)
    columns = _phasors(b"sounding antennas", (group[-1] + 1) * antennas).reshape(-1, antennas)
    symbols = _phasors(b"sounding symbols", count)[:, None] * dft * columns[group]
    # Quietest in the middle of a chunk, away from the pilots.
    depth = 1 - np.abs(np.linspace(-1, 1, slots))
    symbols[loud * slots :] *= np.tile(10 ** (-_RAMP_DB / 20 * depth), ramp)[:, None]
    return symbols


def _phasors(label: bytes, count: int) -> np.ndarray:
    return np.exp(2j * np.pi / 256 * random_bytes(label, count))
