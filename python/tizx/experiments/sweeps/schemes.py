"""The schemes that a sweep compares, each as bits to waveforms and samples to bits.

The noise deviation is 1, so Es/N0 is the energy for each symbol and rail.
"""

from functools import cache

import numpy as np

from ... import phy
from ...phy.coding.shaping import BLOCK_BYTES, GROUP
from ...phy.rails import detect_bits, map_bits
from .point import BASELINES, CODED, WITH_MARGIN, Point


class Scheme:
    """What is common: a frame has `words` words of `word_bits` bits, over both rails."""

    modulation: phy.Modulation
    words: int
    word_bits: int
    rate = 1.0  # data bits for each bit on the air

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """Random bits for frames of this shape, as they go on the air."""
        return rng.integers(0, 2, (*shape, self.words * self.word_bits), np.uint8)

    def send(self, bits: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def detect(self, samples: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def data_errors(self, sent: np.ndarray, detected: np.ndarray) -> tuple[int, int]:
        """(wrong, all) data bits. `detected` has one more leading axis, of noise draws."""
        return np.count_nonzero(sent != detected), detected.size


class ZeroCrossing(Scheme):
    def __init__(self, kind: str, m_rx: int, n_symbols: int, rolloff: float, level: float) -> None:
        """`level` is gamma for the QoS precoder, and Es/N0 as a ratio for its siblings."""
        self._book = phy.Codebook(m_rx)
        self._precoder = phy.QosPrecoder(m_rx, rolloff)
        self._kind, self._level, self._symbols = kind, level, n_symbols
        self.modulation = self._precoder.modulation
        self.words = 2 * n_symbols // self._book.symbols_per_word
        self.word_bits = self._book.bits_per_word

    def pattern(self, bits: np.ndarray) -> np.ndarray:
        return map_bits(self._book, bits)

    def send(self, bits: np.ndarray) -> np.ndarray:
        # Short frames repeat, and need solving only once.
        frames, where = bits.reshape(-1, bits.shape[-1]), np.arange(bits.size // bits.shape[-1])
        if bits.shape[-1] <= 12:
            frames, where = np.unique(frames, axis=0, return_inverse=True)
        pattern = self.pattern(frames)
        if self._kind in ("mmddt", "mmse"):
            precode = phy.mmddt_waveform if self._kind == "mmddt" else phy.mmse_waveform
            waveforms = precode(self.modulation, pattern, 2 * self._symbols * self._level)
        else:
            waveforms = self._precoder.waveform(pattern, self._level)
        return waveforms[where.reshape(bits.shape[:-1])]

    def detect(self, samples: np.ndarray) -> np.ndarray:
        return detect_bits(self._book, samples)  # which reads only their signs


class Shaped(ZeroCrossing):
    """Frames cut from a stream of shaped blocks, as in the flowgraph."""

    rate = GROUP / (GROUP + 1)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        shaper, count = (
            phy.Shaper(self._book.m_rx),
            int(np.prod(shape)) * self.words * self.word_bits,
        )
        blocks = [shaper.shape(rng.bytes(BLOCK_BYTES)) for _ in range(-(-count // _BLOCK_BITS))]
        return np.unpackbits(np.frombuffer(b"".join(blocks), np.uint8))[:count].reshape(*shape, -1)

    def data_errors(self, sent: np.ndarray, detected: np.ndarray) -> tuple[int, int]:
        def data(bits: np.ndarray) -> np.ndarray:
            whole = np.packbits(np.pad(bits.ravel(), (0, -bits.size % _BLOCK_BITS)))
            blocks = (shaper.unshape(b.tobytes()) for b in whole.reshape(-1, _BLOCK_BITS // 8))
            return np.unpackbits(np.frombuffer(b"".join(blocks), np.uint8))[:count]

        shaper, count = phy.Shaper(self._book.m_rx), int(sent.size * self.rate)
        truth = data(sent)
        wrong = sum(np.count_nonzero(data(d) != truth) for d in detected if (d != sent).any())
        return wrong, count * len(detected)


_BLOCK_BITS = 8 * BLOCK_BYTES // GROUP * (GROUP + 1)


class Amplitudes(Scheme):
    """Gray-coded levels on each rail, with RRC pulses and one sample a symbol."""

    def __init__(self, word_bits: int, n_symbols: int, rolloff: float, es_n0: float) -> None:
        self.modulation = phy.Modulation(1, rolloff)
        self.words, self.word_bits = 2 * n_symbols, word_bits
        self._unit = np.float32(np.sqrt(es_n0 / (1 if word_bits == 1 else 5)))

    def send(self, bits: np.ndarray) -> np.ndarray:
        levels = self._unit * (1 - 2 * bits[..., :: self.word_bits].astype(np.float32))
        if self.word_bits == 2:
            levels *= 1 + 2 * bits[..., 1::2]
        return self.modulation.transmit(levels.view(np.complex64))

    def detect(self, samples: np.ndarray) -> np.ndarray:
        levels = np.ascontiguousarray(samples).view(np.float32)
        bits = [levels < 0, np.abs(levels) > 2 * self._unit][: self.word_bits]
        return np.stack(bits, axis=-1).view(np.uint8).reshape(*levels.shape[:-1], -1)


def scheme_of(point: Point) -> Scheme:
    shape = point.m_rx, point.n_symbols, point.rolloff
    if point.scheme in WITH_MARGIN:
        return _qos(point.scheme, *shape, margin_of(point))
    if point.es_n0_db is None:
        es_n0 = margin_of(point) ** 2 * _unit_energy("qos", *shape)
    else:
        es_n0 = 10 ** (point.es_n0_db / 10)
    if point.scheme in CODED:
        from .coded_scheme import Coded

        return Coded(CODED[point.scheme], *shape[1:], es_n0)
    if point.scheme in BASELINES:
        return Amplitudes(1 if point.scheme == "qpsk" else 2, *shape[1:], es_n0)
    return ZeroCrossing(point.scheme, *shape, es_n0)


def margin_of(point: Point) -> float:
    """The QoS precoder's gamma at this point."""
    if point.gamma is not None:
        return point.gamma
    if point.target_ser is not None:
        return phy.gamma_for_ser(point.m_rx, point.target_ser, point.rolloff)
    assert point.es_n0_db is not None
    unit = _unit_energy(point.scheme, point.m_rx, point.n_symbols, point.rolloff)
    return float(np.sqrt(10 ** (point.es_n0_db / 10) / unit))


def _qos(kind: str, m_rx: int, n_symbols: int, rolloff: float, gamma: float) -> Scheme:
    return (Shaped if kind == "shaped" else ZeroCrossing)(kind, m_rx, n_symbols, rolloff, gamma)


@cache
def _unit_energy(kind: str, m_rx: int, n_symbols: int, rolloff: float) -> float:
    """The mean energy for each symbol and rail at gamma = 1, to about 0.03 dB."""
    scheme, rng = _qos(kind, m_rx, n_symbols, rolloff, 1.0), np.random.default_rng(0)
    shape = (max(1, 20_000 // (n_symbols + 4)),)
    energies = [np.sum(np.abs(scheme.send(scheme.draw(shape, rng))) ** 2) for _ in range(8)]
    return float(np.mean(energies)) / (2 * n_symbols * shape[0])
