"""A comparator's signs as bytes: packed, or one in each byte."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .samples import SampleFormat

_NAMES = "ri1", "ci1", "ri8", "ru8"
_PIECE = 1 << 19  # signs at once
_OF_BYTE = 2 * np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).astype("f4") - 1


@dataclass(frozen=True)
class SignFormat:
    """ri1 is one comparator and ci1 is I and Q in turn, most significant bit first, with 1 for
    positive. In ri8 and ru8, a value above the mean so far is positive: any two levels will do."""

    name: str
    sample_bytes = 1  # of those that SigMF has

    @property
    def packed(self) -> bool:
        return self.name.endswith("1")

    def decode(self, blocks: Iterable[bytes]) -> Iterator[np.ndarray]:
        """As float32, or complex64 for I and Q."""
        total, count, size = 0, 0, _PIECE // 8 if self.packed else _PIECE
        for block in blocks:
            values = np.frombuffer(block, np.int8 if self.name == "ri8" else np.uint8)
            for piece in np.split(values, range(size, len(values), size)):
                if self.packed:
                    yield (
                        _OF_BYTE.take(piece, axis=0)
                        .ravel()
                        .view("c8" if self.name == "ci1" else "f4")
                    )
                else:
                    total, count = total + int(piece.sum(dtype=np.int64)), count + len(piece)
                    yield as_signs(piece > total // max(count, 1))


AnyFormat = SampleFormat | SignFormat


def format_named(name: object) -> AnyFormat:
    """For reading."""
    if isinstance(name, str) and name in _NAMES:
        return SignFormat(name)
    try:
        return SampleFormat.named(name)
    except ValueError as error:
        raise ValueError(f"{error}, nor one of signs: {', '.join(_NAMES)}") from None


def format_of_suffix(suffix: str) -> AnyFormat:
    name = suffix.lower().lstrip(".")
    return SignFormat(name) if name in _NAMES else SampleFormat.of_suffix(suffix)


def as_signs(positive: np.ndarray) -> np.ndarray:
    return np.asarray(positive * np.float32(2) - np.float32(1), np.float32)


def two_level(samples: np.ndarray) -> np.ndarray | None:
    """The signs that complex `samples` stand for, if their rails take just two values."""
    rails = samples.view(np.float32)
    low, high = rails.min(), rails.max()
    positive = rails == high
    return (
        as_signs(positive).view("c8") if low < high and (positive | (rails == low)).all() else None
    )
