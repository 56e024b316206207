"""What a sweep asks of a scheme."""

from functools import cache, cached_property
from typing import Any

import numpy as np

from ... import phy
from ...phy.rails import detect_bits, map_bits
from .point import Point


class Scheme:
    """The paper's scheme at one `point` of a sweep. Other schemes override parts of it.

    The noise deviation is 1, so Es/N0 is the energy per symbol and rail. Every method works on the
    last axis, which holds one user's frame.

    Attributes:
        modulation: the receive filter, and the instants at which it is sampled.
        words, word_bits: a frame has this many words of this many bits, over both rails.
        rate: data bits per channel bit.
    """

    rate = 1.0

    def __init__(self, point: Point) -> None:
        self.point, self.book = point, phy.Codebook(point.m_rx)
        self.modulation = phy.Modulation(point.m_rx, point.rolloff)
        self.words = 2 * point.n_symbols // self.book.symbols_per_word
        self.word_bits = self.book.bits_per_word

    @cached_property
    def gamma(self) -> float:
        """The margin: the point's own, or that at which `send` spends the point's Es/N0."""
        point = self.point
        if point.target_ser is not None:
            return phy.gamma_for_ser(point.m_rx, point.target_ser, point.rolloff)
        kind: Any = type(self)
        return point.gamma or float(np.sqrt(self.es_n0 / _unit_energy(kind, *self._shape)))

    @cached_property
    def es_n0(self) -> float:
        """As a ratio: the point's own, or what the paper's scheme spends at the point's margin."""
        if self.point.es_n0_db is None:
            return self.gamma**2 * _unit_energy(Scheme, *self._shape)
        return float(10 ** (self.point.es_n0_db / 10))

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """Random channel bits, for an array of frames of this shape."""
        return rng.integers(0, 2, (*shape, self.words * self.word_bits), np.uint8)

    def send(self, bits: np.ndarray) -> np.ndarray:
        """The waveforms of `bits`, with the filter's tails at both ends."""
        frames, where = bits.reshape(-1, bits.shape[-1]), np.arange(bits.size // bits.shape[-1])
        if bits.shape[-1] <= 12:  # short frames repeat, and need solving only once
            frames, where = np.unique(frames, axis=0, return_inverse=True)
        return self.precode(map_bits(self.book, frames))[where.reshape(bits.shape[:-1])]

    def precode(self, patterns: np.ndarray) -> np.ndarray:
        """The waveform of each row of +-1 +-1j."""
        return phy.QosPrecoder(**vars(self.modulation)).waveform(patterns, self.gamma)

    def detect(self, samples: np.ndarray) -> np.ndarray:
        """The bits, from the receive filter's samples. A 1-bit receiver reads only their signs."""
        return detect_bits(self.book, samples)

    def data_errors(self, sent: np.ndarray, detected: np.ndarray) -> tuple[int, int]:
        """(wrong, all) data bits. `detected` has one more leading axis, of noise draws."""
        return int(np.count_nonzero(sent != detected)), detected.size

    @property
    def _shape(self) -> tuple[int, int, float]:
        return self.point.m_rx, self.point.n_symbols, self.point.rolloff


@cache
def _unit_energy(kind: type[Scheme], m_rx: int, n_symbols: int, rolloff: float) -> float:
    """The mean energy per symbol and rail at gamma = 1, to about 0.03 dB."""
    scheme = kind(Point(m_rx=m_rx, n_symbols=n_symbols, rolloff=rolloff, gamma=1))
    shape, rng = (max(1, 20_000 // (n_symbols + 4)),), np.random.default_rng(0)
    energies = [np.sum(np.abs(scheme.send(scheme.draw(shape, rng))) ** 2) for _ in range(8)]
    return float(np.mean(energies)) / (2 * n_symbols * shape[0])
