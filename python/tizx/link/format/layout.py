"""Where everything lies in a burst. docs/format.md is the specification.

Positions count symbols from the first of the preamble, and known symbols have amplitude 1.

    acquisition | training | header | training | chunk, pilots | chunk, pilots | ...
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ... import _kernels
from ...phy import Modulation, raised_cosine
from ...phy.coding import fine_signs
from ...phy.coding.shaping import shaped_size
from . import header as header_format
from . import modes
from .header import AnyHeader, Header, repetition_encode
from .sequences import random_bytes

LEVEL = 0.18  # the RMS amplitude of a burst, which leaves 15 dB for peaks
CODED_LEVEL = 0.4  # that of a coded burst, whose peaks need only 6 dB
CRC_BYTES = 4

TRAINING_START = 64
HEADER_START = TRAINING_START + 96
HEADER_END = HEADER_START + header_format.SYMBOLS
BODY_START = HEADER_END + 84
CHUNK = 96  # symbols of data between pilots, after one for the reference sample
PILOTS = 8
PERIOD = 1 + CHUNK + PILOTS

ACQUISITION_QUADRANTS = random_bytes(b"acquisition", TRAINING_START) % 4
# The extra eighth of a turn keeps half of the symbols off the comparators' thresholds, whatever
# the carrier's phase.
ACQUISITION = np.exp(1j * np.pi / 4 * (2 * ACQUISITION_QUADRANTS + np.arange(TRAINING_START)))

_SLOPE_HALF_LENGTH = 12
_LAGS = np.arange(-_SLOPE_HALF_LENGTH, _SLOPE_HALF_LENGTH + 1)
_SLOPE = (raised_cosine(_LAGS + 1e-4) - raised_cosine(_LAGS - 1e-4)) / 2e-4
SLOPE_FILTER = _kernels.Sampler(np.tile(_SLOPE[::-1], (2, 1)))


def _training(label: bytes, count: int, degrees: float) -> np.ndarray:
    """Symbols near an axis, at angles that spread evenly.

    The rail near zero shows phase and timing in its sign. The spread makes the signs a
    thermometer code, even when there is no noise to dither them.
    """
    spread = (np.arange(count) * 21 % 34 - 16.5) / 16.5
    return 1j ** (random_bytes(label, count) % 4) * np.exp(1j * np.radians(degrees) * spread)


_FIRST_TRAINING = _training(b"training 1", HEADER_START - TRAINING_START, 10)
_SECOND_TRAINING = _training(b"training 2", BODY_START - HEADER_END, 4)
# Once round each way: the two turns see timing with opposite signs, and DC cancels.
PILOT_BLOCK = np.array([1, 1j, -1, -1j, -1, 1j, 1, -1j]) * np.exp(
    1j * np.radians(2.5) * np.array([-7, 5, -1, 3, 7, -5, 1, -3]) / 7
)


def preamble(header: AnyHeader | None = None) -> np.ndarray:
    """The symbols before the body. Without a header, its symbols are zero."""
    middle = (
        np.zeros(header_format.SYMBOLS)
        if header is None
        else repetition_encode(header.pack(), b"header")
    )
    return np.concatenate([ACQUISITION, _FIRST_TRAINING, middle, _SECOND_TRAINING])


def pulse_train(symbols: np.ndarray, sps: int) -> np.ndarray:
    """Known symbols, on the last axis, as a waveform at the burst's level."""
    return Modulation(1, sps=sps).transmit(symbols * amplitude(sps))


def amplitude(sps: float) -> float:
    """What a known symbol becomes in a unit-energy receive filter, at the burst's level."""
    return LEVEL * float(np.sqrt(sps))


def slopes(symbols: np.ndarray) -> np.ndarray:
    """The received waveform's derivative at each of a run of known symbols."""
    return np.asarray(SLOPE_FILTER.at(symbols, np.arange(len(symbols))))


def between(symbols: np.ndarray, rate: int) -> np.ndarray:
    """The received waveform of known symbols, at `rate` samples per symbol."""
    impulses = np.zeros(rate * len(symbols), complex)
    impulses[::rate] = symbols
    return np.convolve(impulses, _pulse(rate))[16 * rate : -16 * rate]


@lru_cache
def _pulse(rate: int) -> np.ndarray:
    return raised_cosine(np.arange(-16 * rate, 16 * rate + 1) / rate)


@dataclass(frozen=True)
class Body:
    """The chunks and pilots after the preamble, on a grid of `m_rx` samples per symbol."""

    m_rx: int
    data_symbols: int

    @property
    def chunks(self) -> int:
        return -(-self.data_symbols // CHUNK)

    @property
    def end(self) -> int:
        """The position after the last pilot."""
        return BODY_START + self.data_symbols + self.chunks * (1 + PILOTS)

    @cached_property
    def pilot_starts(self) -> np.ndarray:
        ends = np.minimum(BODY_START + PERIOD * np.arange(1, self.chunks + 1), self.end)
        return ends - PILOTS

    @cached_property
    def known_blocks(self) -> np.ndarray:
        """Where each block of 8 known symbols starts, in the preamble too."""
        return np.append(np.arange(0.0, BODY_START, PILOTS), self.pilot_starts)

    @cached_property
    def chunk_samples(self) -> np.ndarray:
        """The grid points of the chunks, references included, counted from BODY_START."""
        starts = PERIOD * self.m_rx * np.arange(self.chunks)
        points = starts[:, None] + np.arange(CHUNK * self.m_rx + 1)
        return points.ravel()[: self.data_symbols * self.m_rx + self.chunks]

    @cached_property
    def fine_samples(self) -> np.ndarray:
        """The same instants on the finest grid."""
        return self.chunk_samples * (fine_signs.RATE // self.m_rx)


def channel_bytes(header: Header) -> int:
    """The length of the payload with its CRC, and with the shaper's bits if it has them."""
    size = header.length + CRC_BYTES
    return shaped_size(size) if has_shaper(header) else size


def has_shaper(header: Header) -> bool:
    return header.shaped and not modes.mode_of(header).runs


def shares_of(header: Header) -> modes.Shares:
    assert header.coded
    return modes.shares(header.coded, header.length + CRC_BYTES, channel_bytes(header))


def needed_snr_db(header: Header) -> float:
    """Roughly the Es/N0 at which nine packets in ten arrive."""
    return modes.mode_of(header).needed_db + 1


def sounding_chunks(antennas: int) -> tuple[int, int]:
    """A sounding's chunks at full level, and those with a ramp of levels."""
    return 6 + antennas, 30


@lru_cache(maxsize=32)
def body_of(header: Header) -> Body:
    if header.sounding:
        return _body(1, CHUNK * sum(sounding_chunks(header.length)))
    book = modes.mode_of(header).book
    if header.coded:
        words = shares_of(header).data_words + shares_of(header).parity_words
    else:
        words = -(-4 * channel_bytes(header) // book.bits_per_word)
    return _body(header.m_rx, words * book.symbols_per_word)


def known_symbols(header: Header) -> np.ndarray:
    """One for each position: the preamble, the pilots, and zeros for the chunks."""
    known = _frame_of(body_of(header)).copy()
    known[HEADER_START:HEADER_END] = header.symbols()
    return known


@lru_cache(maxsize=32)
def _frame_of(body: Body) -> np.ndarray:
    known = np.zeros(body.end, np.complex64)
    known[:BODY_START] = preamble()
    known[body.pilot_starts[:, None] + np.arange(PILOTS)] = PILOT_BLOCK
    return known


_body = lru_cache(maxsize=32)(Body)
