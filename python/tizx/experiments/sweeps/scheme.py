"""What a sweep asks of a scheme."""

from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ... import phy
from ...phy.rails import detect_bits, map_bits
from ...phy.receive_filters import behind, bound_options
from .point import Named, Point


class Scheme:
    """The paper's scheme at one `point` of a sweep, and the base class of every other.

    Override `precode` for a precoder of your own, or `detect` for a detector. A whole scheme
    overrides `send` and `detect`, and may set the attributes in its `__init__`. Every method works
    on the last axis, which holds one user's frame. The noise deviation is 1, so Es/N0 is the
    energy per symbol and rail. A sweep makes many instances, on several threads.

    Attributes:
        point: the `Point`.
        book: its `phy.Codebook`.
        modulation: the receive filter and the instants at which it is sampled: a `phy.Modulation`.
        words, word_bits: a frame has this many words of this many bits, over both rails.
        rate: data bits per channel bit.
        quantised: whether `detect` gets signs, or the samples ahead of the comparator.
    """

    rate = 1.0
    quantised = True

    def __init__(self, point: Point) -> None:
        self.point, self.book = point, phy.Codebook(point.m_rx)
        self.modulation = _modulation(point.m_rx, point.rolloff, point.rx_filter)
        self.words = 2 * point.n_symbols // self.book.symbols_per_word
        self.word_bits = self.book.bits_per_word

    @cached_property
    def gamma(self) -> float:
        """The margin: the point's own, or that at which a `send` whose waveforms grow with the
        margin spends the point's Es/N0."""
        point = self.point
        if point.target_ser is not None:
            known = bound_options(_modulation(point.m_rx, point.rolloff, point.rx_filter))
            return phy.gamma_for_ser(point.m_rx, point.target_ser, **known)
        return point.gamma or float(np.sqrt(self.es_n0 / self._unit_energy(type(self))))

    @cached_property
    def es_n0(self) -> float:
        """As a ratio: the point's own, or what the paper's scheme spends at the point's margin."""
        if self.point.es_n0_db is None:
            return self.gamma**2 * self._unit_energy(Scheme)
        return float(10 ** (self.point.es_n0_db / 10))

    @property
    def bits_per_symbol(self) -> float:
        """Of data, on both rails."""
        return self.rate * self.words * self.word_bits / self.point.n_symbols

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """Random channel bits, of shape (*shape, words * word_bits)."""
        return rng.integers(0, 2, (*shape, self.words * self.word_bits), np.uint8)

    def send(self, bits: np.ndarray) -> np.ndarray:
        """The complex waveforms of `bits`, (..., `modulation.waveform_size(n)`) for n signs."""
        frames, where = bits.reshape(-1, bits.shape[-1]), np.arange(bits.size // bits.shape[-1])
        if bits.shape[-1] <= 12:  # short frames repeat, and need solving only once
            frames, where = np.unique(frames, axis=0, return_inverse=True)
        waveforms = np.asarray(self.precode(map_bits(self.book, frames)))
        size = self.modulation.waveform_size(self.point.n_symbols * self.point.m_rx + 1)
        if waveforms.shape != (len(frames), size):
            raise ValueError(
                f"precode must return frames x samples, {len(frames), size}, not {waveforms.shape}"
            )
        return waveforms[where.reshape(bits.shape[:-1])]

    def precode(self, patterns: np.ndarray) -> np.ndarray:
        """The waveform of each row of n = N M_Rx + 1 values +-1 +-1j, with the margin `gamma`."""
        precoder = phy.QosPrecoder(self.point.m_rx, **bound_options(self.modulation))
        return precoder.waveform(patterns, self.gamma)

    def detect(self, signs: np.ndarray) -> np.ndarray:
        """The bits, as `draw` gives them, from (..., n) received +-1 +-1j."""
        return detect_bits(self.book, signs)

    def pattern(self, bits: np.ndarray) -> np.ndarray | None:
        """The (..., n) signs that stand for `bits`, one to one. `achievable_rate` needs them for
        soft decisions, and with None it counts on those of `detect`."""
        return map_bits(self.book, bits) if type(self).send is Scheme.send else None

    def data_errors(self, sent: np.ndarray, detected: np.ndarray) -> tuple[int, int]:
        """(wrong, all) data bits. `detected` has one more leading axis, of noise draws."""
        return int(np.count_nonzero(sent != detected)), detected.size

    def _unit_energy(self, kind: Any) -> float:
        names = "scheme", "m_rx", "n_symbols", "rolloff", "rx_filter"
        point = Point(**{name: getattr(self.point, name) for name in names}, gamma=1)
        return _unit_energy(kind, replace(point, scheme="qos") if kind is Scheme else point)


@lru_cache(maxsize=64)
def _modulation(m_rx: int, rolloff: float, rx_filter: str | None) -> phy.Modulation:
    taps = rx_filter.value if isinstance(rx_filter, Named) else rx_filter
    return behind(phy.Modulation(m_rx, rolloff), taps)


@lru_cache(maxsize=1024)
def _unit_energy(kind: type[Scheme], point: Point) -> float:
    """The mean energy per symbol and rail at gamma = 1, to about 0.03 dB."""
    scheme, symbols = kind(point), point.n_symbols
    shape, rng = (max(1, 20_000 // (symbols + 4)),), np.random.default_rng(0)
    energies = [np.sum(np.abs(scheme.send(scheme.draw(shape, rng))) ** 2) for _ in range(8)]
    return float(np.mean(energies)) / (2 * symbols * shape[0])
