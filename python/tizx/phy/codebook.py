"""The TI ZX mapping from bits to sign patterns, and the Hamming detector that undoes it."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from .oversampling import checked_m_rx
from .words import labels_of, nearest_of, words_of


class Codebook:
    """The words of one rail (I or Q) at an oversampling factor `m_rx`, from 1 to 8.

    A symbol has no zero crossing, or one in any of its `m_rx` intervals. A word is one symbol if
    that makes a power of two, and otherwise a pair, of which the costliest are left out. Every
    method works on the last axis, so the others can hold frames.

    Attributes:
        bits_per_word, samples_per_word, symbols_per_word: b, s, and 1 or 2.

    >>> book = Codebook(3)
    >>> pattern = book.encode([1, 0, 0, 1, 1, 1, 0, 0])  # the paper's b4 b2 b3 b1
    >>> "".join("+" if sign > 0 else "-" for sign in pattern)
    '+-----++-----'
    >>> book.decode(pattern).tolist()
    [1, 0, 0, 1, 1, 1, 0, 0]
    """

    def __init__(self, m_rx: int) -> None:
        self.m_rx = checked_m_rx(m_rx)
        #: Row i holds the samples of b(i + 1) after a +, and its bits.
        self.words, self.labels, *lookups = _tables(self.m_rx)
        self._nearest, self._nearest_label, self._by_label = lookups
        self.samples_per_word: int = self.words.shape[1]
        self.bits_per_word: int = self.labels.shape[1]
        self.symbols_per_word: int = self.samples_per_word // self.m_rx

    def encode(self, bits: ArrayLike) -> np.ndarray:
        """The pattern c_out of 0/1 `bits`: a pilot of +1, then each word's samples.
        W words take (..., W b) to (..., W s + 1).
        """
        bits = np.atleast_1d(bits)
        if not ((bits == 0) | (bits == 1)).all():
            raise ValueError("bits must be 0 or 1")
        return self.pattern(self._indices(bits.astype(np.uint8)))

    def decode(self, signs: ArrayLike) -> np.ndarray:
        """The inverse of `encode`: the bits of the words nearest in Hamming distance to `signs`."""
        return _flattened(self.labels.take(self.detect(signs), axis=0))

    def pattern(self, indices: ArrayLike) -> np.ndarray:
        """Like `encode`, from word indices: 0 is b1."""
        indices = np.atleast_1d(indices)
        if indices.size and not (indices.min() >= 0 and indices.max() < len(self.words)):
            raise ValueError(f"word indices run from 0 to {len(self.words) - 1}")
        return self._lay_rails(indices[..., None])[..., 0]

    def detect(self, signs: ArrayLike) -> np.ndarray:
        """Like `decode`, to word indices.

        The reference is the sample received before each word, and ties go to the lowest index.
        """
        signs = np.atleast_1d(signs)
        if signs.dtype.kind not in "if" or np.isnan(signs).any() or signs.shape[-1] == 0:
            raise ValueError("signs must be one real rail of +1 and -1, pilot first")
        return self._detect_rails(signs[..., None])[..., 0]

    def _indices(self, bits: np.ndarray) -> np.ndarray:
        return self._by_label.take(_as_number(_grouped(bits, self.bits_per_word)))

    # These two take interleaved rails on a further last axis.

    def _lay_rails(self, indices: np.ndarray) -> np.ndarray:
        return _by_frames(_kernels.lay_words, indices, self.words)

    def _detect_rails(self, signs: np.ndarray) -> np.ndarray:
        samples, width = signs.shape[-2] - 1, self.samples_per_word
        if samples % width:
            raise ValueError(f"{samples} samples after the pilot are not whole words of {width}")
        return _by_frames(_kernels.detect_words, signs, self._nearest, width)


def whole_words(book: Codebook, name: str, symbols: int) -> int:
    """The words on one rail in this many `symbols`. The error calls them `name`."""
    if symbols % book.symbols_per_word:
        raise ValueError(f"{name} must be even for m_rx = {book.m_rx}, not {symbols}")
    return symbols // book.symbols_per_word


@cache
def _tables(m_rx: int) -> tuple[np.ndarray, ...]:
    negative = words_of(m_rx)
    nearest = nearest_of(negative).astype(np.uint8)
    words, labels = np.where(negative, -1, 1).astype(np.float32), labels_of(negative, nearest)
    words.flags.writeable = labels.flags.writeable = False
    numbers = _as_number(labels).astype(np.uint8)
    return words, labels, nearest, numbers[nearest], np.argsort(numbers).astype(np.uint8)


def _grouped(values: np.ndarray, size: int) -> np.ndarray:
    count, rest = divmod(values.shape[-1], size)
    if rest:
        raise ValueError(f"{values.shape[-1]} bits are not whole words of {size}")
    return values.reshape(*values.shape[:-1], count, size)


def _by_frames(kernel: Any, values: np.ndarray, *tables: Any) -> np.ndarray:
    *frames, count, rails = values.shape
    result = kernel(values.reshape(math.prod(frames), count, rails), *tables)
    return result.reshape(*frames, *result.shape[1:])


def _flattened(groups: np.ndarray) -> np.ndarray:
    return groups.reshape(*groups.shape[:-2], groups.shape[-2] * groups.shape[-1])


def _as_number(groups: np.ndarray) -> np.ndarray:
    number = groups[..., 0]
    for column in range(1, groups.shape[-1]):
        number = number * 2 + groups[..., column]
    return number
