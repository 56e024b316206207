"""The schemes that a sweep compares with the paper's."""

import bisect
from typing import cast

import numpy as np

from ... import phy
from ...link.format import layout, modes, payload
from ...link.format.header import MAX_PAYLOAD, Header
from ...link.transmitter import precode, with_margins
from ...phy.coding.shaping import BLOCK_BYTES, GROUP, shaped_size
from ...phy.precoding.fixed_energy import with_energy
from .point import BASELINES, RATES, SCHEMES, Named, Point
from .rll import Rll
from .scheme import Scheme

_BLOCK_BITS = 8 * shaped_size(BLOCK_BYTES)


class FixedEnergy(Scheme):
    """The MMDDT and MMSE precoders."""

    def precode(self, patterns: np.ndarray) -> np.ndarray:
        precode = phy.mmddt_waveform if self.point.scheme == "mmddt" else phy.mmse_waveform
        return precode(self.modulation, patterns, 2 * self.point.n_symbols * self.es_n0)


class Shaped(Scheme):
    """Frames cut from a stream of shaped blocks, as in the flowgraph."""

    rate = GROUP / (GROUP + 1)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        shaper, count = phy.Shaper(self.book.m_rx), np.prod(shape) * self.words * self.word_bits
        blocks = [shaper.shape(rng.bytes(BLOCK_BYTES)) for _ in range(-(-count // _BLOCK_BITS))]
        return np.unpackbits(np.frombuffer(b"".join(blocks), np.uint8))[:count].reshape(*shape, -1)

    def data_errors(self, sent: np.ndarray, detected: np.ndarray) -> tuple[int, int]:
        def data(bits: np.ndarray) -> np.ndarray:
            whole = np.packbits(np.pad(bits.ravel(), (0, -bits.size % _BLOCK_BITS)))
            blocks = (shaper.unshape(b.tobytes()) for b in whole.reshape(-1, _BLOCK_BITS // 8))
            return np.unpackbits(np.frombuffer(b"".join(blocks), np.uint8))[:count]

        shaper, count = phy.Shaper(self.book.m_rx), int(sent.size * self.rate)
        truth = data(sent)
        wrong = sum(np.count_nonzero(data(d) != truth) for d in detected if (d != sent).any())
        return int(wrong), count * len(detected)


class Coded(Scheme):
    """A frame is one packet, and a word is one of its bytes. As everywhere in a sweep,
    synchronisation is perfect and pilots cost nothing."""

    def __init__(self, point: Point) -> None:
        def header(size: int) -> Header:
            return Header(point.m_rx, size, True, coded=RATES[point.scheme])

        super().__init__(point)
        sizes, symbols = range(1, MAX_PAYLOAD + 1), point.n_symbols
        size = bisect.bisect(sizes, symbols, key=lambda n: layout.body_of(header(n)).data_symbols)
        self.words, self.word_bits, self._header = size, 8, header(size)
        self._places = layout.body_of(self._header).chunk_samples

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """Where a link would take another scrambler seed, this draws again."""
        frames = super().draw(shape, rng)
        for bits in frames.reshape(-1, frames.shape[-1]):
            while not payload.fits(self._header, self._channel_bits(bits)):
                bits[:] = super().draw((), rng)
        return frames

    def _channel_bits(self, bits: np.ndarray) -> bytes:
        return payload.to_channel_bits(self._header, np.packbits(bits).tobytes())

    def send(self, bits: np.ndarray) -> np.ndarray:
        waveforms = np.apply_along_axis(self._waveform, -1, bits)
        return with_energy(waveforms, 2 * self.point.n_symbols * self.es_n0)

    def detect(self, signs: np.ndarray) -> np.ndarray:
        return np.apply_along_axis(self._decoded, -1, signs[..., self._places])

    def _waveform(self, bits: np.ndarray) -> np.ndarray:
        signs = payload.to_signs(self._header, self._channel_bits(bits))
        target = np.zeros(self._places[-1] + 1, np.complex64)
        target[self._places] = with_margins(self._header, signs)
        return precode(self.modulation, modes.mode_of(self._header), target, None)

    def _decoded(self, signs: np.ndarray) -> np.ndarray:
        block = payload.descrambled(self._header, payload.from_signs(self._header, signs))
        return np.unpackbits(np.frombuffer(block, np.uint8, self.words))


class Qam(Scheme):
    """QPSK or Gray-coded 16-QAM, with RRC pulses and one sample per symbol."""

    def __init__(self, point: Point) -> None:
        super().__init__(point)
        self.modulation = phy.Modulation(1, point.rolloff)
        self.words, self.word_bits = 2 * point.n_symbols, 1 if point.scheme == "qpsk" else 2
        self.quantised = point.scheme == "qpsk"
        self._unit = np.float32(np.sqrt(self.es_n0 / (1 if self.word_bits == 1 else 5)))

    def send(self, bits: np.ndarray) -> np.ndarray:
        levels = self._unit * (1 - 2 * bits[..., :: self.word_bits].astype(np.float32))
        if self.word_bits == 2:
            levels *= 1 + 2 * bits[..., 1::2]
        return self.modulation.transmit(levels.view(np.complex64))

    def detect(self, samples: np.ndarray) -> np.ndarray:
        levels = np.ascontiguousarray(samples).view(np.float32)
        bits = [levels < 0, np.abs(levels) > 2 * self._unit][: self.word_bits]
        return np.stack(bits, axis=-1).view(np.uint8).reshape(*levels.shape[:-1], -1)


_KINDS: dict[str, type[Scheme]] = {"shaped": Shaped, "mmddt": FixedEnergy, "mmse": FixedEnergy}
_KINDS |= dict.fromkeys(RATES, Coded) | dict.fromkeys(BASELINES, Qam)


def scheme_of(point: Point) -> Scheme:
    if isinstance(point.scheme, Named):
        return cast(Scheme, point.scheme.value(point))
    if point.scheme not in SCHEMES:
        raise ValueError(f"{point.scheme} is only a name here: give `sweep` the class or its name")
    return _KINDS.get(point.scheme, Rll if point.scheme.startswith("rll") else Scheme)(point)
