"""A burst's header: 56 bits and a CRC-16, sent three times in QPSK."""

import binascii
from dataclasses import dataclass

import numpy as np

from ...phy.rails import join_rails
from .sequences import random_bits

FORMAT_VERSION = 1
MAX_PAYLOAD = 4096
MAX_USERS = 64
SYMBOLS = 108

_WIDTHS = dict(
    version=4, m_rx=2, shaped=1, sounding=1, reserved=2, user=6, length=12, seed=12, sequence=16
)
_WHITENING = random_bits(b"header", 2 * SYMBOLS)


@dataclass(frozen=True)
class Header:
    m_rx: int
    length: int  # payload bytes; in a sounding, antennas
    shaped: bool = False
    sounding: bool = False
    user: int = 0
    seed: int = 0  # of the scrambler
    sequence: int = 0

    def pack(self) -> bytes:
        fields = {**vars(self), "version": FORMAT_VERSION, "reserved": 0, "length": self.length - 1}
        number = 0
        for name, width in _WIDTHS.items():
            if not 0 <= fields[name] < 1 << width:
                raise ValueError(f"{name} does not fit the header's {width} bits")
            number = number << width | int(fields[name])
        body = number.to_bytes(7, "big")
        return body + binascii.crc_hqx(body, 0xFFFF).to_bytes(2, "big")

    @classmethod
    def unpack(cls, data: bytes) -> "Header | None":
        """The header, or None if it is damaged or of a kind that this release cannot read."""
        if len(data) != 9 or binascii.crc_hqx(data, 0xFFFF):
            return None
        number, fields = int.from_bytes(data[:7], "big"), {}
        for name, width in reversed(_WIDTHS.items()):
            number, fields[name] = divmod(number, 1 << width)
        if fields.pop("version") != FORMAT_VERSION or fields.pop("reserved") or not fields["m_rx"]:
            return None
        shaped, sounding = bool(fields.pop("shaped")), bool(fields.pop("sounding"))
        header = cls(**{**fields, "length": fields["length"] + 1}, shaped=shaped, sounding=sounding)
        if (shaped and header.m_rx == 1) or (sounding and (header.m_rx > 1 or header.length > 64)):
            return None
        return header

    def symbols(self) -> np.ndarray:
        bits = np.tile(np.unpackbits(np.frombuffer(self.pack(), np.uint8)), 3) ^ _WHITENING
        return join_rails((1 - 2.0 * bits).reshape(-1, 2).T / np.sqrt(2))

    @classmethod
    def from_signs(cls, signs: np.ndarray) -> "Header | None":
        """Decodes by a majority vote on the signs of the header's symbols."""
        bits = (np.ascontiguousarray(signs, np.complex64).view(np.float32) < 0) ^ _WHITENING
        return cls.unpack(np.packbits(bits.reshape(3, -1).sum(axis=0) >= 2).tobytes())
