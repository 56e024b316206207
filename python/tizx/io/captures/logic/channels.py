"""Which of a logic analyser's channels holds the comparator."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from ...signs import as_signs
from ..capture import Capture

MAX_CHANNELS = 64
BLOCK = 1 << 18  # samples

_CLEAR = 1.2  # by which a channel must beat the chosen one
_JUDGED_BYTES = 1 << 12
_LEAST_ENTROPY = 0.04  # bits a sample. A comparator gives 0.1 or more, and a clock about 0.01.


def named_channels(channel: str | None) -> list[str]:
    """From the user's NAME, or I,Q."""
    names = [name.strip() for name in channel.split(",")] if channel else []
    if len(names) > 2 or len(set(names)) < len(names):
        raise ValueError("--channel takes one name, or two different ones for I and Q, as in D0,D1")
    return names


def capture_of(
    kind: str,
    words: Iterable[np.ndarray],
    bits: Mapping[str, int],
    rate: float | None,
    wanted: list[str],
) -> Capture:
    """Each channel is one of the `bits` of unsigned `words`. Unless some are `wanted`, it reads the
    one that has been hardest to compress, since a clock switches more often than a comparator. A
    comparator may rest until the first burst, so the choice stays open until the reader ends it."""
    for name in wanted:
        if name not in bits:
            raise ValueError(f"it has no channel {name!a:.40}, only {listed(bits)}")
    if not bits:
        raise ValueError("it has no logic channel")
    chosen = list(wanted or (bits if len(bits) == 1 else []))
    rivals = {} if chosen else dict(bits)

    def blocks() -> Iterator[np.ndarray]:
        to_beat = _LEAST_ENTROPY
        for block in _gathered(words, lambda: bool(rivals)):
            if rivals:
                entropy, best = max((_entropy(block, bit), name) for name, bit in rivals.items())
                if entropy > to_beat:
                    to_beat, chosen[:] = _CLEAR * entropy, [best]
            if chosen:
                yield _signs(block, [bits[name] for name in chosen])
            elif len(block) >= BLOCK:
                yield np.zeros(0, np.float32)  # so that the reader can give up
        if not chosen:
            raise ValueError(
                f"no channel looks like a comparator: choose from {listed(bits)} with --channel"
            )

    return Capture(kind, blocks(), None, rate, channels=chosen, keep_channels=rivals.clear)


def listed(names: Iterable[str]) -> str:
    text = ", ".join(names)
    return text[:200] + "..." * (len(text) > 200)


def _gathered(words: Iterable[np.ndarray], choosing: Callable[[], bool]) -> Iterator[np.ndarray]:
    """While `choosing`, in blocks that are long enough to judge."""
    held: list[np.ndarray] = []
    for block in words:
        held.append(block)
        if not choosing() or sum(map(len, held)) >= BLOCK:
            yield np.concatenate(held)
            held = []
    if held:
        yield np.concatenate(held)


def _entropy(words: np.ndarray, bit: int) -> float:
    """In bits a sample, of the liveliest part: a burst may begin near the end."""
    data = np.packbits(_high(words, bit))
    parts = np.array_split(data, max(len(data) // _JUDGED_BYTES, 1))
    return max(
        8 * (len(zlib.compress(part.tobytes())) - 16) / max(8 * len(part), 1) for part in parts
    )


def _high(words: np.ndarray, bit: int) -> np.ndarray:
    return np.asarray(words & words.dtype.type(1 << bit) != 0)


def _signs(words: np.ndarray, bits: list[int]) -> np.ndarray:
    signs = as_signs(np.stack([_high(words, bit) for bit in bits], axis=1)).ravel()
    return signs.view(np.complex64) if bits[1:] else signs
