"""Log-likelihood ratios (LLRs) for what a 1-bit ADC saw, from the signs around each.

A sign next to a crossing is doubtful, and one within a long run is certain. Tables say by how
much. They are counted from simulated frames, because the precoder gives no closed form.

Frames here are arrays of signs, frames x samples x rails, each with its reference sample first.
An LLR is log(P(0) / P(1)), and a sign of + is a bit of 0.
"""

from functools import cache

import numpy as np

from ... import _kernels
from ..codebook import Codebook
from ..words import bits_of

SIGN_HALF_LENGTH = 7  # neighbours on each side of a sign
WORD_HALF_LENGTH = 4  # and on each side of a word with its reference
_MAX_WORD_BITS = 10  # in a context, for the word itself
LLR_STEP = 0.125  # of a table's entries
_PRIOR = 6  # the samples that a shorter context's estimate is worth to a longer one


def sign_llrs(table: np.ndarray, book: Codebook, signs: np.ndarray) -> np.ndarray:
    """For each sign after the reference."""
    trust = table.take(_sign_contexts(book, signs))
    return trust * (np.float32(LLR_STEP) * signs[:, 1:])


def label_llrs(table: np.ndarray, book: Codebook, signs: np.ndarray) -> np.ndarray:
    """For each bit of each word's label: frames x words x rails x bits."""
    return table.take(_word_contexts(book, signs), axis=0) * np.float32(LLR_STEP)


class LlrEstimator:
    """Learns both tables from frames as they were sent and received."""

    def __init__(self, book: Codebook) -> None:
        self._book = book
        self._signs = np.zeros((2, (book.samples_per_word + 1) << 2 * SIGN_HALF_LENGTH))
        self._word_bits = min(book.samples_per_word, _MAX_WORD_BITS)
        contexts = 1 << 2 * WORD_HALF_LENGTH + self._word_bits
        self._labels = np.zeros((2, book.bits_per_word, contexts))

    def add_signs(self, sent: np.ndarray, received: np.ndarray) -> None:
        count(self._signs, _sign_contexts(self._book, received), (sent != received)[:, 1:])

    def add_labels(self, sent: np.ndarray, received: np.ndarray) -> None:
        contexts = _word_contexts(self._book, received)
        labels = self._book.labels[self._book._detect_rails(sent)]
        for bit in range(self._book.bits_per_word):
            count(self._labels[:, bit], contexts, labels[..., bit])

    def sign_table(self) -> np.ndarray:
        counts = self._signs.reshape(2, -1, 1 << 2 * SIGN_HALF_LENGTH)
        return smoothed(counts, SIGN_HALF_LENGTH, 0).ravel()

    def label_table(self) -> np.ndarray:
        return smoothed(self._labels, WORD_HALF_LENGTH, self._word_bits).T.copy()


def _sign_contexts(book: Codebook, signs: np.ndarray) -> np.ndarray:
    """A sign's place in its word counts too. The frame's last has a place of its own."""
    places = np.arange(signs.shape[1] - 1, dtype=np.int32) % book.samples_per_word
    places[-1] = book.samples_per_word
    contexts = _kernels.sign_contexts(signs, SIGN_HALF_LENGTH, SIGN_HALF_LENGTH)[:, 1:]
    return contexts + (places << 2 * SIGN_HALF_LENGTH).repeat(signs.shape[2]).reshape(
        len(places), -1
    )


def _word_contexts(book: Codebook, signs: np.ndarray) -> np.ndarray:
    width, side = book.samples_per_word, WORD_HALF_LENGTH
    contexts: np.ndarray = _kernels.sign_contexts(signs, side, width + side)[:, :-1:width]
    if width <= _MAX_WORD_BITS:
        return contexts
    classes = _word_classes(book.m_rx).take(contexts >> side & (1 << width) - 1)
    return (contexts >> side + width << _MAX_WORD_BITS | classes) << side | contexts % (1 << side)


@cache
def _word_classes(m_rx: int) -> np.ndarray:
    """Shorter numbers for the signs of a wide word. The patterns with the fewest crossings keep
    one each, and the others, which are rare, share that of their nearest word."""
    book = Codebook(m_rx)
    signs = bits_of(np.arange(1 << book.samples_per_word), book.samples_per_word)
    crossings = np.count_nonzero(np.diff(signs, prepend=0), axis=1)
    common = np.argsort(crossings, kind="stable")[: (1 << _MAX_WORD_BITS) - len(book.words)]
    classes = book._nearest.astype(np.int32)
    classes[common] = np.arange(len(book.words), 1 << _MAX_WORD_BITS)
    return classes


def count(counts: np.ndarray, contexts: np.ndarray, ones: np.ndarray) -> None:
    counts[0] += np.bincount(contexts.ravel(), minlength=counts.shape[1])
    counts[1] += np.bincount(contexts.ravel(), ones.ravel(), counts.shape[1])


def smoothed(counts: np.ndarray, half_length: int, middle: int) -> np.ndarray:
    """Most long contexts are rare, so each starts from the estimate for one that is shorter."""
    chance = np.full((counts.shape[1], 1 << middle), 0.5)
    for near in range(half_length + 1):
        far = 1 << half_length - near
        seen, ones = counts.reshape(2, len(chance), far, -1, far).sum(axis=(2, 4))
        if near:
            chance = np.tile(chance.repeat(2, axis=1), 2)
        chance = (ones + _PRIOR * chance) / (seen + _PRIOR)
    chance = chance.clip(2e-6, 1 - 2e-6)
    return np.rint(np.log((1 - chance) / chance) / LLR_STEP).astype(np.int8)
