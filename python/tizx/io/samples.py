"""Complex samples as bytes, in the formats that SigMF names."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

_ALIASES = {
    "cs8": "ci8",
    "cs16": "ci16",
    "sc8": "ci8",
    "sc16": "ci16",
    "fc32": "cf32",
    "cs32": "ci32",
}
_NAME = re.compile(r"c(f32|f64|[iu](?:8|16|32)|i24)(_le|_be)?")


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
        rail = np.dtype(f"{'<' if order == '_le' else '>'}{kind}{4 if size == 3 else size}")
        return cls(f"c{match[1]}{order if size > 1 else ''}", rail)

    @classmethod
    def of_suffix(cls, suffix: str) -> "SampleFormat":
        """What a raw file's ending says, or else cf32, as GNU Radio's file sink writes."""
        name = suffix.lower().lstrip(".")
        return cls.named(name if name in _ALIASES or _NAME.fullmatch(name) else "cf32")

    @property
    def sample_bytes(self) -> int:
        return 6 if self.name.startswith("ci24") else 2 * self.rail.itemsize

    def encode(self, samples: np.ndarray) -> bytes:
        rails = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if self.rail.kind != "f":
            middle, half = self._range()
            rails = np.rint(rails.astype(float) * (half - 1) + middle)
        values = rails.astype(self.rail).view(np.uint8).reshape(len(rails), self.rail.itemsize)
        return values[:, self._stored].tobytes()

    def decode(self, blocks: Iterable[bytes]) -> Iterator[np.ndarray]:
        """A sample may straddle blocks. One that the end cuts in two is dropped."""
        rest, size = b"", self.sample_bytes
        for block in blocks:
            data = rest + block
            rest = data[len(data) - len(data) % size :]
            values = np.frombuffer(data, np.uint8, len(data) - len(rest))
            if size == 6:
                packed, values = values.reshape(-1, 3), np.zeros((len(values) // 3, 4), np.uint8)
                values[:, self._stored] = packed
            with np.errstate(all="ignore"):  # the receiver deals with what is not finite
                rails = values.ravel().view(self.rail).astype(np.float32, copy=False)
            if self.rail.kind != "f":
                middle, half = self._range()
                rails = (rails - np.float32(middle)) / np.float32(half)
            yield rails.view(np.complex64)

    @property
    def _stored(self) -> slice:
        """Which of a rail's bytes are in the file. 24 bits are the top of 32."""
        if self.sample_bytes != 6:
            return slice(None)
        return slice(0, 3) if self.name.endswith("_be") else slice(1, 4)

    def _range(self) -> tuple[float, float]:
        half = 2.0 ** (8 * self.rail.itemsize - 1)
        return half - 0.5 if self.rail.kind == "u" else 0, half
