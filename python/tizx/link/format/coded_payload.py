"""A coded payload: the data's words, and then words of parity over the data's signs.

The code guards the signs and not the labels. A crossing that noise moves by one sample is then
one error, in a place that the receiver knows to be doubtful, and not two wrong words.
"""

from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...phy import Codebook
from ...phy.coding import llr
from ...phy.coding.ldpc import MAX_ITERATIONS, LdpcCode
from . import layout, payload
from .header import Header

TABLES = Path(__file__).with_name("likelihoods.npz")


class Corrected(NamedTuple):
    air: bytes
    iterations: int | None  # None if the decoder gave up


def to_signs(header: Header, air: bytes) -> np.ndarray:
    """The pattern at `Body.chunk_samples`."""
    book, share = Codebook(header.m_rx), layout.shares_of(header)
    data = np.unpackbits(
        np.frombuffer(air, np.uint8), count=2 * share.data_words * book.bits_per_word
    )
    signs = in_chunks(header, payload.bits_to_signs(header, data))
    parity = code_of(header).parity(_data_part(header, signs[:, 1:]) < 0)
    return payload.bits_to_signs(header, np.append(data, parity))


def corrected(header: Header, signs: np.ndarray, limit: int = MAX_ITERATIONS) -> Corrected:
    """The inverse of `to_signs`."""
    chunks = in_chunks(header, signs)
    bits, iterations = code_of(header).decode(*beliefs(header, chunks), limit)
    words = np.ones((len(chunks), 2 * (chunks.shape[1] - 1)), np.float32)
    words.ravel()[: len(bits)] -= 2 * bits
    chunks[:, 1:] = words.reshape(len(chunks), -1, 2)
    return Corrected(payload.from_signs(header, chunks.view(np.complex64).ravel()), iterations)


def beliefs(header: Header, chunks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """log(P(0) / P(1)) of the data's signs, and of the parity bits."""
    book, share = Codebook(header.m_rx), layout.shares_of(header)
    sign_table, label_table = _tables(header.coded)
    words = layout.CHUNK // book.symbols_per_word
    first, skipped = divmod(share.data_words, words)
    data = llr.sign_likelihoods(sign_table, book, chunks[: first + 1])
    labels = llr.label_likelihoods(label_table, book, chunks[first:])
    parity = labels.ravel()[2 * skipped * book.bits_per_word :][: share.parity_bits]
    return _data_part(header, data), parity


def in_chunks(header: Header, signs: np.ndarray) -> np.ndarray:
    """Chunks x samples x rails. The last chunk is filled up, and references are set to +."""
    size = layout.CHUNK * header.m_rx + 1
    chunks = np.full((layout.body_of(header).chunks, size), signs[-1], np.complex64)
    chunks.ravel()[: len(signs)] = signs
    chunks[:, 0] = 1 + 1j
    return chunks.view(np.float32).reshape(-1, size, 2)


def code_of(header: Header) -> LdpcCode:
    share, book = layout.shares_of(header), Codebook(header.m_rx)
    signs = 2 * share.data_words * book.samples_per_word
    return _code(signs, share.parity_bits)


def _data_part(header: Header, values: np.ndarray) -> np.ndarray:
    return values.ravel()[: code_of(header).data_bits]


_code = lru_cache(maxsize=64)(LdpcCode)


@cache
def _tables(rate: float) -> tuple[np.ndarray, np.ndarray]:
    with np.load(TABLES) as tables:
        return tables[f"signs_{rate}"], tables[f"labels_{rate}"]
