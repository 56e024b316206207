"""One bit stream on two rails: words go to I and Q in turn."""

import numpy as np

from .. import _kernels
from .codebook import Codebook


def map_bits(book: Codebook, bits: np.ndarray) -> np.ndarray:
    """The complex pattern of `bits`, padded with zeros to a word on each rail."""
    pairs = -(-bits.shape[-1] // (2 * book.bits_per_word))
    padded = np.zeros((*bits.shape[:-1], 2 * pairs * book.bits_per_word), np.uint8)
    padded[..., : bits.shape[-1]] = bits
    indices = book._indices(padded).reshape(*bits.shape[:-1], pairs, 2)
    return book._lay_rails(indices).view(np.complex64)[..., 0]


def detect_bits(book: Codebook, signs: np.ndarray) -> np.ndarray:
    """The inverse of `map_bits`, padding included."""
    rails = np.ascontiguousarray(signs, np.complex64).view(np.float32).reshape(*signs.shape, 2)
    words = book.labels.take(book._detect_rails(rails), axis=0)
    return words.reshape(*signs.shape[:-1], -1)


def detect_bytes(book: Codebook, signs: np.ndarray, frame: int, size: int) -> bytes:
    """Like `detect_bits`, to `size` bytes, for frames of `frame` signs that lie end to end."""
    word = book.samples_per_word, book.bits_per_word
    return bytes(_kernels.detect_bytes(signs, frame, size, book._nearest_label, *word))


def random_patterns(book: Codebook, frames: int, symbols: int, seed: int) -> np.ndarray:
    """A row for each frame."""
    shape = 2, frames, symbols // book.symbols_per_word
    return join_rails(book.pattern(np.random.default_rng(seed).integers(0, len(book.words), shape)))


def split_rails(samples: np.ndarray) -> np.ndarray:
    """I and Q along a new first axis."""
    return np.stack([samples.real, samples.imag])


def join_rails(rails: np.ndarray) -> np.ndarray:
    """The inverse of `split_rails`, as complex64."""
    samples = np.empty(rails.shape[1:], np.complex64)
    samples.real, samples.imag = rails
    return samples


def energy_of(samples: np.ndarray) -> float:
    """The sum of |x|^2, in float32."""
    return float(np.square(np.ascontiguousarray(samples, np.complex64).view(np.float32)).sum())


def peak(samples: np.ndarray) -> float:
    """The largest |x|."""
    return float(_kernels.peak(samples))


def quantise(samples: np.ndarray) -> np.ndarray:
    """The 1-bit ADC, Q_1(y) = sign(Re y) + j sign(Im y), as complex64 in the shape of `samples`.
    Zero counts as +.
    """
    return _kernels.quantise(np.atleast_1d(samples))
