"""Counting word and bit errors, and how far to trust the counts."""

from dataclasses import astuple, dataclass
from typing import TypeVar

import numpy as np

_Count = TypeVar("_Count", bound="ErrorCount")


@dataclass(frozen=True)
class ErrorCount:
    """Words are counted on each rail, so SER is word errors over words."""

    words: int = 0
    word_errors: int = 0
    bits: int = 0
    bit_errors: int = 0

    @classmethod
    def between(cls, sent: np.ndarray, received: np.ndarray, bits_per_word: int) -> "ErrorCount":
        """Compares two bit arrays. A last, partial word counts as a word."""
        wrong = np.flatnonzero(sent != received)
        wrong_words = len(np.unique(wrong // bits_per_word))
        return cls(-(-sent.size // bits_per_word), wrong_words, sent.size, len(wrong))

    def __add__(self: _Count, other: _Count) -> _Count:
        return type(self)(*(a + b for a, b in zip(astuple(self), astuple(other))))

    @property
    def ser(self) -> float:
        return self.word_errors / max(self.words, 1)

    @property
    def ber(self) -> float:
        return self.bit_errors / max(self.bits, 1)

    def as_dict(self) -> dict[str, float]:
        """The counts and both rates."""
        return {**vars(self), "ser": self.ser, "ber": self.ber}


def confidence_interval(errors: float, trials: float, level: float = 0.95) -> tuple[float, float]:
    """The Clopper-Pearson interval for a rate, from independent trials."""
    from scipy.special import betaincinv

    tail = (1 - level) / 2
    low = betaincinv(errors, trials - errors + 1, tail) if errors > 0 else 0
    high = betaincinv(errors + 1, trials - errors, 1 - tail) if errors < trials else 1
    return float(low), float(high)
