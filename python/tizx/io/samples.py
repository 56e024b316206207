"""Complex samples as bytes, in the formats that SigMF names."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

_ALIASES = {"cs8": "ci8", "cs16": "ci16", "sc8": "ci8", "sc16": "ci16", "fc32": "cf32"}
_NAME = re.compile(r"c(f32|f64|[iu](?:8|16|32))(_le|_be)?")


@dataclass(frozen=True)
class SampleFormat:
    """Integers are scaled so that their range is full scale."""

    name: str
    rail: np.dtype

    @classmethod
    def named(cls, name: object) -> "SampleFormat":
        match = _NAME.fullmatch(_ALIASES.get(name, name)) if isinstance(name, str) else None
        if not match:
            raise ValueError(
                f"{ascii(name)[:40]} is not a complex sample format such as cf32 or ci16_be"
            )
        kind, size, order = match[1][0], int(match[1][1:]) // 8, match[2] or "_le"
        rail = np.dtype(f"{'<' if order == '_le' else '>'}{kind}{size}")
        return cls(f"c{match[1]}{order if size > 1 else ''}", rail)

    @classmethod
    def of_suffix(cls, suffix: str) -> "SampleFormat":
        """What a raw file's ending says, or else cf32, as GNU Radio's file sink writes."""
        name = suffix.lower().lstrip(".")
        return cls.named(name if name in _ALIASES or _NAME.fullmatch(name) else "cf32")

    def encode(self, samples: np.ndarray) -> bytes:
        rails = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if self.rail.kind != "f":
            middle, half = self._range()
            rails = np.rint(rails.astype(float) * (half - 1) + middle)
        return rails.astype(self.rail).tobytes()

    def decode(self, blocks: Iterable[bytes]) -> Iterator[np.ndarray]:
        """A sample may straddle blocks. One that the end cuts in two is dropped."""
        rest, size = b"", 2 * self.rail.itemsize
        for block in blocks:
            data = rest + block
            rest = data[len(data) - len(data) % size :]
            with np.errstate(all="ignore"):  # the receiver deals with what is not finite
                rails = np.frombuffer(data, self.rail, len(data) // size * 2).astype(np.float32)
            if self.rail.kind != "f":
                middle, half = self._range()
                rails = (rails - np.float32(middle)) / np.float32(half)
            yield rails.view(np.complex64)

    def _range(self) -> tuple[float, float]:
        half = 2.0 ** (8 * self.rail.itemsize - 1)
        return half - 0.5 if self.rail.kind == "u" else 0, half
