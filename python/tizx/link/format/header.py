"""A burst's header: 56 bits and a CRC-16, sent three times in QPSK.

Version 1 is for uncoded packets and soundings. Version 2 names a kind, which sets its fields.
"""

import binascii
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...phy.precoding.spatial import MAX_ANTENNAS
from .modes import CODED_MODES, UNCODED_MODES
from .sequences import random_bits

FORMAT_VERSION = 1
MAX_PAYLOAD = 4096
MAX_USERS = 64
SYMBOLS_A_BYTE = 12
SYMBOLS = 9 * SYMBOLS_A_BYTE

_LEVELS = np.array([1, -1], np.float32) / np.float32(np.sqrt(2))
_WIDTHS = dict(
    version=4, m_rx=2, shaped=1, sounding=1, reserved=2, user=6, length=12, seed=12, sequence=16
)
_FRAMES_WIDTHS = dict(version=4, kind=3, user=6, frames=8, symbols=13, note_bytes=6, sequence=16)
_CODED_WIDTHS = dict(version=4, kind=3, user=6, mode=3, length=12, seed=12, sequence=16)
_CODED_KIND = dict(version=2, kind=1)
_FRAMES_KIND = dict(version=2, kind=0)


@dataclass(frozen=True)
class Header:
    m_rx: int
    length: int  # payload bytes; in a sounding, antennas
    shaped: bool = False
    sounding: bool = False
    user: int = 0
    seed: int = 0  # of the scrambler
    sequence: int = 0
    coded: float | None = None  # information bits per data symbol

    def pack(self) -> bytes:
        fields = {**vars(self), "length": self.length - 1}
        if self.coded:
            mode = list(CODED_MODES).index(self.coded)
            return _packed(_CODED_WIDTHS, {**fields, **_CODED_KIND, "mode": mode})
        return _packed(_WIDTHS, {**fields, "version": FORMAT_VERSION, "reserved": 0})

    @classmethod
    def unpack(cls, data: bytes) -> "Header | None":
        """The header, or None if it is damaged or of another kind."""
        fields = _unpacked(_CODED_WIDTHS, data, **_CODED_KIND)
        if fields and (mode := fields.pop("mode")) < len(CODED_MODES):
            rate, length = list(CODED_MODES)[mode], fields.pop("length") + 1
            return cls(CODED_MODES[rate].m_rx, length, True, False, **fields, coded=rate)
        fields = _unpacked(_WIDTHS, data, version=FORMAT_VERSION, reserved=0)
        if not fields:
            return None
        shaped, sounding = bool(fields.pop("shaped")), bool(fields.pop("sounding"))
        header = cls(**{**fields, "length": fields["length"] + 1}, shaped=shaped, sounding=sounding)
        absurd = sounding and (header.m_rx > 1 or header.length > MAX_ANTENNAS)
        return header if (header.m_rx, shaped) in UNCODED_MODES and not absurd else None

    def symbols(self) -> np.ndarray:
        return repetition_encode(self.pack(), b"header")

    @classmethod
    def from_signs(cls, signs: np.ndarray) -> "Header | None":
        """Decodes by a majority vote on the signs of the header's symbols."""
        return cls.unpack(repetition_decode(signs, b"header"))


@dataclass(frozen=True)
class FramesHeader:
    """Of a burst that carries someone else's waveforms."""

    frames: int
    symbols: int  # that each frame takes up
    note_bytes: int = 0
    user: int = 0
    sequence: int = 0

    def pack(self) -> bytes:
        return _packed(_FRAMES_WIDTHS, {**vars(self), **_FRAMES_KIND, "frames": self.frames - 1})

    @classmethod
    def unpack(cls, data: bytes) -> "FramesHeader | None":
        fields = _unpacked(_FRAMES_WIDTHS, data, **_FRAMES_KIND)
        if not fields or not fields["symbols"]:
            return None
        header = cls(**{**fields, "frames": fields["frames"] + 1})
        return header if header.frames * header.symbols < 2**13 else None


AnyHeader = Header | FramesHeader


def read_header(received: np.ndarray) -> AnyHeader | None:
    """From the header's symbols, or their signs. None if it is damaged or of an unknown kind."""
    data = repetition_decode(received, b"header")
    return Header.unpack(data) or FramesHeader.unpack(data)


def repetition_encode(data: bytes, label: bytes) -> np.ndarray:
    """A repetition code: `data` three times over, whitened, as QPSK symbols of amplitude 1."""
    rails = _whitening(label, 8 * len(data)) * _LEVELS[np.unpackbits(np.frombuffer(data, np.uint8))]
    return np.asarray(rails.ravel().view(np.complex64))


def repetition_decode(received: np.ndarray, label: bytes) -> bytes:
    """Sums the copies. The clip keeps a glitch from outvoting two good copies."""
    rails = np.ascontiguousarray(received, np.complex64).view(np.float32).reshape(3, -1)
    votes = np.minimum(np.maximum(rails, -1), 1) * _whitening(label, rails.shape[1])
    return np.packbits(votes.sum(axis=0) < 0).tobytes()


@lru_cache(maxsize=32)
def _whitening(label: bytes, bits: int) -> np.ndarray:
    """A row of +-1 for each copy."""
    return (1 - 2 * random_bits(label, 3 * bits).astype(np.float32)).reshape(3, -1)


def _packed(widths: dict[str, int], fields: dict[str, int]) -> bytes:
    number = 0
    for name, width in widths.items():
        if not 0 <= fields[name] < 1 << width:
            raise ValueError(f"{name} does not fit the header's {width} bits")
        number = number << width | int(fields[name])
    body = number.to_bytes(7, "big")
    return body + binascii.crc_hqx(body, 0xFFFF).to_bytes(2, "big")


def _unpacked(widths: dict[str, int], data: bytes, **fixed: int) -> dict[str, int] | None:
    """The other fields, if the CRC passes and the `fixed` ones have their values."""
    if len(data) != 9 or binascii.crc_hqx(data, 0xFFFF):
        return None
    number, fields = int.from_bytes(data[:7], "big"), {}
    for name, width in reversed(widths.items()):
        number, fields[name] = divmod(number, 1 << width)
    return fields if all(fields.pop(name) == value for name, value in fixed.items()) else None
