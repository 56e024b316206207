"""One bit stream on two rails: words go to I and Q in turn."""

import numpy as np

from .codebook import Codebook


def map_bits(book: Codebook, bits: np.ndarray) -> np.ndarray:
    """The complex pattern of `bits`, padded with zeros to a word on each rail."""
    pairs = -(-bits.shape[-1] // (2 * book.bits_per_word))
    padded = np.zeros((*bits.shape[:-1], 2 * pairs * book.bits_per_word), np.uint8)
    padded[..., : bits.shape[-1]] = bits
    words = padded.reshape(*bits.shape[:-1], pairs, 2, book.bits_per_word)
    return join_rails(book.encode(np.moveaxis(words, -2, 0).reshape(2, *bits.shape[:-1], -1)))


def detect_bits(book: Codebook, signs: np.ndarray) -> np.ndarray:
    """The inverse of `map_bits`, padding included."""
    words = book.labels.take(np.moveaxis(book.detect(split_rails(signs)), 0, -1), axis=0)
    return words.reshape(*signs.shape[:-1], -1)


def split_rails(samples: np.ndarray) -> np.ndarray:
    """I and Q along a new first axis."""
    return np.stack([samples.real, samples.imag])


def join_rails(rails: np.ndarray) -> np.ndarray:
    """The inverse of `split_rails`, as complex64."""
    samples = np.empty(rails.shape[1:], np.complex64)
    samples.real, samples.imag = rails
    return samples


def quantise(samples: np.ndarray) -> np.ndarray:
    """The 1-bit ADC (Q_1): the sign of each rail, as +-1 +-1j. Zero counts as +."""
    rails = np.ascontiguousarray(samples, np.complex64).view(np.float32)
    # Adding zero turns -0 into +0.
    return np.copysign(np.float32(1), rails + np.float32(0)).view(np.complex64)
