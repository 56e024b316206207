"""A packet's bytes to the signs on the air, and back.

    data -> CRC-32 -> scrambler -> shaper -> channel bits -> codebook -> signs [-> LDPC parity]

The LDPC code protects the signs and not the bits. A crossing that noise moves by one sample is
then one error, with a small LLR, and not two wrong words. Its parity follows as further words.
"""

import zlib
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from ...phy import Codebook, Shaper
from ...phy.coding import llr
from ...phy.coding.ldpc import MAX_ITERATIONS, LdpcCode
from ...phy.rails import detect_bytes, map_bits
from . import layout
from .header import Header
from .sequences import random_bytes

TABLES = Path(__file__).with_name("likelihoods.npz")


def to_channel_bits(header: Header, data: bytes) -> bytes:
    """What the words carry, packed in bytes."""
    scrambled = _scrambled(header, data + _crc(header, data))
    return Shaper(header.m_rx).shape(scrambled) if header.shaped else scrambled


def to_signs(header: Header, channel_bits: bytes) -> np.ndarray:
    """The body's +-1 +-1j. It comes in chunks, each a reference sample and up to 96 symbols of data
    between two blocks of pilots. A chunk is one of the paper's frames.
    """
    bits = np.unpackbits(np.frombuffer(channel_bits, np.uint8))
    if not header.coded:
        return _mapped(header, bits)
    code, book = code_of(header), Codebook(header.m_rx)
    bits = np.pad(bits, (0, -len(bits) % (2 * book.bits_per_word)))
    signs = in_chunks(header, _mapped(header, bits))[:, 1:].ravel()
    return _mapped(header, np.append(bits, code.parity(signs[: code.data_bits] < 0)))


def from_signs(header: Header, signs: np.ndarray) -> bytes:
    """The channel bits, by the paper's Hamming detector, after the LDPC decoder if there is one."""
    return decoded(header, signs)[0] if header.coded else _detected(header, signs)


def from_channel_bits(header: Header, channel_bits: bytes) -> bytes | None:
    """The payload, or None if its CRC fails."""
    block = descrambled(header, channel_bits)
    data = block[: header.length]
    return data if block[header.length :] == _crc(header, data) else None


def descrambled(header: Header, bits: bytes) -> bytes:
    """The payload and its CRC, right or wrong."""
    return _scrambled(header, Shaper(header.m_rx).unshape(bits) if header.shaped else bits)


def decoded(header: Header, signs: np.ndarray, limit: int = MAX_ITERATIONS) -> tuple[bytes, bool]:
    """A coded packet's channel bits, and whether the decoder converged in `limit` iterations."""
    chunks = in_chunks(header, signs)
    bits, iterations = code_of(header).decode(*llrs(header, chunks), limit)
    corrected = np.ones((len(chunks), 2 * (chunks.shape[1] - 1)), np.float32)
    corrected.ravel()[: len(bits)] -= 2 * bits
    chunks[:, 1:] = corrected.reshape(len(chunks), -1, 2)
    return _detected(header, chunks.view(np.complex64).ravel()), iterations is not None


def llrs(header: Header, chunks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """log(P(0) / P(1)) of the data's signs, and of the parity bits."""
    book, share = Codebook(header.m_rx), layout.shares_of(header)
    sign_table, label_table = _tables(header.coded)
    first, skipped = divmod(share.data_words, layout.CHUNK // book.symbols_per_word)
    data = llr.sign_llrs(sign_table, book, chunks[: first + 1]).ravel()
    labels = llr.label_llrs(label_table, book, chunks[first:]).ravel()
    parity = labels[2 * skipped * book.bits_per_word :][: share.parity_bits]
    return data[: code_of(header).data_bits], parity


def in_chunks(header: Header, signs: np.ndarray) -> np.ndarray:
    """Chunks x samples x rails. The last chunk is filled up, and references are set to +."""
    size = layout.CHUNK * header.m_rx + 1
    chunks = np.full((layout.body_of(header).chunks, size), signs[-1], np.complex64)
    chunks.ravel()[: len(signs)] = signs
    chunks[:, 0] = 1 + 1j
    return chunks.view(np.float32).reshape(-1, size, 2)


def code_of(header: Header) -> LdpcCode:
    share, book = layout.shares_of(header), Codebook(header.m_rx)
    return _code(2 * share.data_words * book.samples_per_word, share.parity_bits)


def _mapped(header: Header, bits: np.ndarray) -> np.ndarray:
    """Zeros fill the last words up."""
    book, body = Codebook(header.m_rx), layout.body_of(header)
    size = 2 * layout.CHUNK // book.symbols_per_word * book.bits_per_word
    chunks = np.zeros((body.chunks, size), np.uint8)
    chunks.ravel()[: len(bits)] = bits
    return map_bits(book, chunks).ravel()[: len(body.chunk_samples)]


def _detected(header: Header, signs: np.ndarray) -> bytes:
    chunk = layout.CHUNK * header.m_rx + 1
    return detect_bytes(Codebook(header.m_rx), signs, chunk, layout.channel_bytes(header))


def _crc(header: Header, data: bytes) -> bytes:
    return zlib.crc32(header.pack() + data).to_bytes(layout.CRC_BYTES, "big")


def _scrambled(header: Header, block: bytes) -> bytes:
    key = random_bytes(b"scrambler" + header.seed.to_bytes(2, "big"), len(block))
    # As integers, since NumPy would let go of the GIL and then queue for it.
    mixed = int.from_bytes(block, "little") ^ int.from_bytes(key.data, "little")
    return mixed.to_bytes(len(block), "little")


_code = lru_cache(maxsize=64)(LdpcCode)


@cache
def _tables(rate: float) -> tuple[np.ndarray, np.ndarray]:
    with np.load(TABLES) as tables:
        return tables[f"signs_{rate}"], tables[f"labels_{rate}"]
