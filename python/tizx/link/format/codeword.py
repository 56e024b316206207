"""Where the LDPC code's bits lie among a packet's signs, and how it is decoded.

Signs come in chunks here: chunks x samples x rails, each chunk with its reference sample first.
"""

from collections.abc import Callable
from functools import cache, cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ...phy import Codebook
from ...phy.coding import bcjr, fine_signs, llr
from ...phy.coding.ldpc import MAX_ITERATIONS, LdpcCode
from ...phy.rails import map_bits
from . import layout
from .header import Header
from .modes import CODED_MODES

TABLES = Path(__file__).with_name("likelihoods.npz")

#: Gives a body's signs at `fine_signs.RATE`, pilots included. It is called only when they help.
FineSigns = Callable[[], np.ndarray]


def codeword_of(header: Header) -> "Codeword":
    return _codeword(header.coded, header.length)


class Codeword:
    """For packets of `length` bytes at one `rate`.

    Attributes:
        data_samples: on each rail, without the references. Their signs are the code's data.
        stride: grid samples for each sample of a parity word.
        sign_book: the codebook whose words the data's signs follow.
    """

    def __init__(self, rate: float, length: int) -> None:
        self._rate, self._mode = rate, CODED_MODES[rate]
        m_rx, self._book = self._mode.m_rx, self._mode.book
        header = Header(m_rx, length, True, coded=rate)
        self._shares, self._body = layout.shares_of(header), layout.body_of(header)
        self._chunk = layout.CHUNK * m_rx
        self.stride = m_rx // self._book.m_rx
        self.data_samples = self._shares.data_words * self._book.samples_per_word * self.stride
        self.sign_book = Codebook(1) if self._mode.runs else self._book
        self.code = LdpcCode(2 * self.data_samples, self._shares.parity_bits)

    def add_parity(self, bits: np.ndarray) -> None:
        """Writes it after the data's words, into chunks x bits."""
        signs = map_bits(self._book, bits[: self.data_samples // self._chunk + 1])
        negative = (signs.view(np.float32)[:, 2:] < 0).ravel()[: self.code.data_bits]
        first = 2 * self._shares.data_words * self._book.bits_per_word
        bits.ravel()[first:][: self.code.parity_bits] = self.code.parity(negative)

    def signs(self, crossings: np.ndarray) -> np.ndarray:
        """The body's +-1 +-1j, parity included, from rails x samples of the data's crossings."""
        count, body = self.data_samples, self._body
        every = np.zeros((2, body.chunks * self._chunk), np.uint8)
        every[:, :count] = crossings
        negative = np.bitwise_xor.accumulate(every.reshape(2, -1, self._chunk), axis=2)
        parity = self.code.parity(negative.reshape(2, -1)[:, :count].T.ravel())
        words = map_bits(self._book, parity).view(np.float32).reshape(-1, 2).T
        every[:, count :: self.stride][:, : words.shape[1] - 1] = words[:, 1:] != words[:, :-1]
        first = count // self._chunk
        tail = every.reshape(2, -1, self._chunk)[:, first:]
        negative[:, first:] = np.bitwise_xor.accumulate(tail, axis=2)
        chunks = np.full((body.chunks, self._chunk + 1), 1 + 1j, np.complex64)
        chunks.real[:, 1:], chunks.imag[:, 1:] = 1 - 2 * negative.view(np.int8)
        return chunks.ravel()[: len(body.chunk_samples)]

    def crossings(self, chunks: np.ndarray) -> np.ndarray:
        """Of the data: those of I, and then those of Q."""
        crossed = (chunks[:, 1:] != chunks[:, :-1]).reshape(-1, 2)
        return crossed[: self.data_samples].T.ravel()

    @cached_property
    def constrained(self) -> np.ndarray:
        """0 for each of the body's signs that lies between two of the parity's, and else 1."""
        index = np.arange(1, self._body.chunks * self._chunk + 1).reshape(-1, self._chunk)
        chunks = np.insert((index <= self.data_samples) | (index % self.stride == 0), 0, 1, axis=1)
        return chunks.astype(np.float32).ravel()[: len(self._body.chunk_samples)]

    def in_chunks(self, signs: np.ndarray) -> np.ndarray:
        """The last chunk is filled up, and references are set to +."""
        chunks = np.full((self._body.chunks, self._chunk + 1), signs[-1], np.complex64)
        chunks.ravel()[: len(signs)] = signs
        chunks[:, 0] = 1 + 1j
        return chunks.view(np.float32).reshape(len(chunks), -1, 2)

    def llrs(self, chunks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """log(P(0) / P(1)) of the data's signs and of the parity bits, each from its neighbours."""
        book, tables = self._book, _tables(self._rate)
        first, skipped = divmod(self._shares.data_words, layout.CHUNK // book.symbols_per_word)
        data = llr.sign_llrs(tables["signs"], self.sign_book, chunks[: first + 1]).ravel()
        labels = llr.label_llrs(tables["labels"], book, chunks[first:, :: self.stride]).ravel()
        parity = labels[2 * skipped * book.bits_per_word :][: self.code.parity_bits]
        return data[: self.code.data_bits], parity

    def decode(
        self,
        signs: np.ndarray,
        limit: int = MAX_ITERATIONS,
        *,
        iterate: bool = True,
        fine: FineSigns | None = None,
    ) -> tuple[np.ndarray, bool]:
        """Chunks with the data's signs corrected, and whether they meet every check. If the first
        pass fails within `limit` iterations, `iterate` goes on by turbo equalisation."""
        chunks = self.in_chunks(signs)
        bits, iterations = self.code.decode(*self.llrs(chunks), limit)
        if iterations is None and iterate:
            detect = partial(self._detect, chunks, self._evidence(chunks.shape, fine))
            bits, iterations = self.code.decode_iteratively(detect)
        corrected = np.ones((len(chunks), 2 * self._chunk), np.float32)
        corrected.ravel()[: len(bits)] = 1 - 2 * bits.view(np.int8)
        chunks[:, 1:] = corrected.reshape(len(chunks), -1, 2)
        return chunks, iterations is not None

    def _evidence(self, shape: tuple[int, ...], fine: FineSigns | None) -> np.ndarray:
        evidence = np.ones(shape, np.float32)
        if fine and self._mode.m_rx < fine_signs.RATE:
            odds = fine_signs.odds(_tables(self._rate)["fine"], fine(), self._body.fine_samples)
            evidence.reshape(-1, 2)[: len(odds)] = odds
        return evidence

    def _detect(
        self, chunks: np.ndarray, evidence: np.ndarray, data: np.ndarray, parity: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        spare = 2 * self._shares.parity_words * self._book.bits_per_word - self.code.parity_bits
        known = np.pad(parity, (0, spare), constant_values=np.inf)  # zeros fill the last words
        data, parity = _detector(self._rate).detect(chunks, evidence, data, known)
        return data, parity[: self.code.parity_bits]


_codeword = lru_cache(maxsize=64)(Codeword)


@cache
def _tables(rate: float) -> dict[str, np.ndarray]:
    with np.load(TABLES) as tables:
        ours = (key for key in tables if key.endswith(f"_{rate}"))
        return {key.split("_")[0]: tables[key] for key in ours}


@cache
def _detector(rate: float) -> Any:
    return bcjr.detector(_tables(rate)["data"], _tables(rate)["parity"], CODED_MODES[rate].book)
