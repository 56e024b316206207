"""Payload bytes to the chunks' signs and back: CRC-32, scrambler, shaper and codebook."""

import zlib

import numpy as np

from ...phy import Codebook, Shaper
from ...phy.rails import detect_bytes, map_bits
from . import layout
from .header import Header
from .sequences import random_bytes


def to_air(header: Header, data: bytes) -> bytes:
    """The bytes that the words on the air carry."""
    scrambled = _scrambled(header, data + _crc(header, data))
    return Shaper(header.m_rx).shape(scrambled) if header.shaped else scrambled


def from_air(header: Header, air: bytes) -> bytes | None:
    """The payload, or None if its CRC fails."""
    block = descrambled(header, air)
    data = block[: header.length]
    return data if block[header.length :] == _crc(header, data) else None


def descrambled(header: Header, air: bytes) -> bytes:
    """The payload and its CRC, right or wrong."""
    return _scrambled(header, Shaper(header.m_rx).unshape(air) if header.shaped else air)


def to_signs(header: Header, air: bytes) -> np.ndarray:
    """The pattern at `Body.chunk_samples`. Each chunk is one of the paper's frames."""
    return bits_to_signs(header, np.unpackbits(np.frombuffer(air, np.uint8)))


def bits_to_signs(header: Header, bits: np.ndarray) -> np.ndarray:
    """The same for bits, which zeros fill up."""
    book, body = Codebook(header.m_rx), layout.body_of(header)
    size = 2 * layout.CHUNK // book.symbols_per_word * book.bits_per_word
    chunks = np.zeros((body.chunks, size), np.uint8)
    chunks.ravel()[: len(bits)] = bits
    return map_bits(book, chunks).ravel()[: len(body.chunk_samples)]


def from_signs(header: Header, signs: np.ndarray) -> bytes:
    """The inverse of `to_signs`, by the paper's detector."""
    chunk = layout.CHUNK * header.m_rx + 1
    return detect_bytes(Codebook(header.m_rx), signs, chunk, layout.air_bytes(header))


def _crc(header: Header, data: bytes) -> bytes:
    return zlib.crc32(header.pack() + data).to_bytes(layout.CRC_BYTES, "big")


def _scrambled(header: Header, block: bytes) -> bytes:
    key = random_bytes(b"scrambler" + header.seed.to_bytes(2, "big"), len(block))
    # As integers, since NumPy would let go of the interpreter lock and then queue for it.
    mixed = int.from_bytes(block, "little") ^ int.from_bytes(key.data, "little")
    return mixed.to_bytes(len(block), "little")
