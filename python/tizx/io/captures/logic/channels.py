"""Which of a logic analyser's channels holds the comparator."""

import zlib
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from ...signs import as_signs
from ..capture import Capture

MAX_CHANNELS = 64
BLOCK = 1 << 18  # samples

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
    one that is hardest to compress, since a clock switches more often than a comparator."""
    for name in wanted:
        if name not in bits:
            raise ValueError(f"it has no channel {name!a:.40}, only {listed(bits)}")
    if not bits:
        raise ValueError("it has no logic channel")
    chosen = list(wanted or (bits if len(bits) == 1 else []))

    def blocks() -> Iterator[np.ndarray]:
        held: list[np.ndarray] = []
        for block in words:
            held.append(block)
            if not chosen and sum(map(len, held)) >= BLOCK:
                chosen.extend(_active(joined := np.concatenate(held), bits))
                held = [joined if chosen else joined[-BLOCK // 2 :]]
                yield np.zeros(0, np.float32)  # so that the reader can give up
            if chosen:
                yield from (_signs(part, [bits[name] for name in chosen]) for part in held)
                held = []
        if held and not chosen:
            chosen.extend(_active(joined := np.concatenate(held), bits))
            if not chosen:
                raise ValueError(
                    f"no channel looks like a comparator: choose from {listed(bits)} with --channel"
                )
            yield _signs(joined, [bits[chosen[0]]])

    return Capture(kind, blocks(), None, rate, channels=chosen)


def listed(names: Iterable[str]) -> str:
    text = ", ".join(names)
    return text[:200] + "..." * (len(text) > 200)


def _active(words: np.ndarray, bits: Mapping[str, int]) -> list[str]:
    sizes = {
        name: len(zlib.compress(np.packbits(_high(words, bit)).tobytes()))
        for name, bit in bits.items()
    }
    best = max(sizes, key=sizes.__getitem__)
    return [best] if 8 * (sizes[best] - 16) > _LEAST_ENTROPY * len(words) else []


def _high(words: np.ndarray, bit: int) -> np.ndarray:
    return np.asarray(words & words.dtype.type(1 << bit) != 0)


def _signs(words: np.ndarray, bits: list[int]) -> np.ndarray:
    signs = as_signs(np.stack([_high(words, bit) for bit in bits], axis=1)).ravel()
    return signs.view(np.complex64) if bits[1:] else signs
