"""A packet's bytes to the signs on the air, and back.

    data -> CRC-32 -> scrambler -> shaper -> channel bits -> codebook -> signs [-> LDPC parity]

The fastest modes have a run-length source in place of shaper and codebook. The LDPC code protects
the signs and not the bits. A crossing that noise moves by one sample is then one error, with a
small LLR, and not two wrong words. Its parity follows as further words.
"""

import zlib
from typing import Any

import numpy as np

from ...phy import Shaper
from ...phy.rails import detect_bytes, map_bits
from . import layout
from .codeword import FineSigns, codeword_of
from .header import Header
from .modes import mode_of
from .sequences import random_bytes


def to_channel_bits(header: Header, data: bytes) -> bytes:
    """What the words carry, packed in bytes."""
    scrambled = _scrambled(header, data + _crc(header, data))
    return Shaper(header.m_rx).shape(scrambled) if layout.has_shaper(header) else scrambled


def fits(header: Header, channel_bits: bytes) -> bool:
    """Runs take a length that depends on their data. If it is too long, another seed must do."""
    if not (runs := mode_of(header).runs):
        return True
    crossings = runs.crossings(channel_bits, 2 * codeword_of(header).data_samples)
    return runs.data(crossings, len(channel_bits)) == channel_bits


def to_signs(header: Header, channel_bits: bytes) -> np.ndarray:
    """The body's +-1 +-1j. It comes in chunks, each a reference sample and up to 96 symbols of data
    between two blocks of pilots. A chunk is one of the paper's frames."""
    mode, body = mode_of(header), layout.body_of(header)
    if mode.runs:
        codeword = codeword_of(header)
        crossings = mode.runs.crossings(channel_bits, 2 * codeword.data_samples)
        return codeword.signs(crossings.reshape(2, -1))
    size = 2 * layout.CHUNK // mode.book.symbols_per_word * mode.book.bits_per_word
    bits = np.unpackbits(np.frombuffer(channel_bits, np.uint8), count=body.chunks * size)
    chunks = bits.reshape(-1, size)  # zeros fill the last words up
    if header.coded:
        codeword_of(header).add_parity(chunks)
    return map_bits(mode.book, chunks).ravel()[: len(body.chunk_samples)]


def from_signs(
    header: Header, signs: np.ndarray, fine: FineSigns | None = None, at_most_db: float = np.inf
) -> bytes:
    """The channel bits, by the paper's Hamming detector, after the LDPC decoder if there is one.

    Its second pass takes longer than the burst, and in a fade would hold up the bursts that follow.
    So it is left out if the Es/N0 is `at_most_db`, and that is too little.
    """
    if not header.coded:
        return _detected(header, signs)
    return decoded(header, signs, fine=fine, iterate=at_most_db > mode_of(header).needed_db - 1)[0]


def from_channel_bits(header: Header, channel_bits: bytes) -> bytes | None:
    """The payload, or None if its CRC fails."""
    block = descrambled(header, channel_bits)
    data = block[: header.length]
    return data if block[header.length :] == _crc(header, data) else None


def descrambled(header: Header, bits: bytes) -> bytes:
    """The payload and its CRC, right or wrong."""
    unshaped = Shaper(header.m_rx).unshape(bits) if layout.has_shaper(header) else bits
    return _scrambled(header, unshaped)


def decoded(header: Header, signs: np.ndarray, **options: Any) -> tuple[bytes, bool]:
    """A coded packet's channel bits, and whether the decoder converged. The `options` are those
    of `Codeword.decode`."""
    codeword, runs = codeword_of(header), mode_of(header).runs
    corrected, converged = codeword.decode(signs, **options)
    if runs:
        return runs.data(codeword.crossings(corrected), layout.channel_bytes(header)), converged
    return _detected(header, corrected.view(np.complex64).ravel()), converged


def _detected(header: Header, signs: np.ndarray) -> bytes:
    chunk = layout.CHUNK * header.m_rx + 1
    return detect_bytes(mode_of(header).book, signs, chunk, layout.channel_bytes(header))


def _crc(header: Header, data: bytes) -> bytes:
    return zlib.crc32(header.pack() + data).to_bytes(layout.CRC_BYTES, "big")


def _scrambled(header: Header, block: bytes) -> bytes:
    key = random_bytes(b"scrambler" + header.seed.to_bytes(2, "big"), len(block))
    # As integers, since NumPy would let go of the GIL and then queue for it.
    mixed = int.from_bytes(block, "little") ^ int.from_bytes(key.data, "little")
    return mixed.to_bytes(len(block), "little")
