"""Which sample format a stream's bytes really have.

The right one describes them most briefly. Read in any other, the low bytes, which are noise, land
in the high places, and the values fill their whole range.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from ..samples import SampleFormat

_WIDE = "cf32", "cf64", "ci16", "cu16", "ci32"
_CANDIDATES = "ci8", "cu8", *_WIDE, *(f"{name}_be" for name in _WIDE)
_PIECE, _MOST_PIECES = 1024, 256
_LONGEST_SAMPLE = 16  # bytes
_FEWEST_ROWS = 64
_CLEAR = 0.4  # bits a byte, by which another format must be better
_RANDOM = 7.85  # bits a byte


class FormatGuess:
    """Keeps pieces from all over a stream that is read as `form`."""

    def __init__(self, form: SampleFormat) -> None:
        self._form = form
        self._pieces: list[bytes] = []
        self._stride = _PIECE

    def watching(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        position = 0
        for block in blocks:
            at = -position % self._stride
            while at < len(block):
                self._pieces.append(block[at : at + _PIECE])
                if len(self._pieces) == _MOST_PIECES:
                    self._pieces, self._stride = self._pieces[::2], 2 * self._stride
                at += 1 + -(position + at + 1) % self._stride
            position += len(block)
            yield block

    def better(self) -> SampleFormat | None:
        """The format that fits the bytes clearly better, if there is one."""
        if len(rows := self._rows()) < _FEWEST_ROWS or self._form.sample_bytes == 6:
            return None
        ours = rows.ravel().view(self._form.rail)
        if np.mean((ours == ours.max()) | (ours == ours.min())) > 0.8:
            return None  # signs, or heavy clipping: with their top bit flipped they look smooth
        # With few bits in use, integers look small in both byte orders. Ours then stands.
        order = self._form.rail.str[0].replace("|", "<")
        forms = [
            form
            for form in map(SampleFormat.named, _CANDIDATES)
            if form.rail.str[0] in (order, "|") or _bits(rows, form.rail.newbyteorder()) > _RANDOM
        ]
        best = min(forms, key=lambda form: _bits(rows, form.rail))
        return best if _bits(rows, best.rail) < _bits(rows, self._form.rail) - _CLEAR else None

    def of_signs(self) -> str | None:
        """The format of signs that the bytes may have, if they are read as floats and are none."""
        if len(rows := self._rows()) < _FEWEST_ROWS or self._form.rail.kind != "f":
            return None
        if (values := np.unique(rows)).size == 2:
            return "ri8" if 0 < values[0] < 128 <= values[1] else "ru8"
        return "ri1" if _bits(rows, self._form.rail) > _RANDOM and not self.better() else None

    def _rows(self) -> np.ndarray:
        data = b"".join(p[: len(p) - len(p) % _LONGEST_SAMPLE] for p in self._pieces)
        rows = np.frombuffer(data, np.uint8).reshape(-1, _LONGEST_SAMPLE)
        return np.asarray(rows[1:][(rows[1:] != rows[:-1]).any(axis=1)])  # silence says nothing


def _bits(rows: np.ndarray, rail: np.dtype) -> float:
    """For each byte: a Gaussian's entropy at the values' deviation, or at their exponents'."""
    values, mantissa = rows.ravel().view(rail), 0
    used = int(np.bitwise_or.reduce(rows.ravel().view(f"{rail.str[0]}u{rail.itemsize}")))
    unused = max((used & -used).bit_length() - 1, 0)  # low bits, below those of an ADC
    if rail.kind != "f":
        values = values >> unused
    else:
        mantissa = max(np.finfo(rail).nmant - unused, 0) + 1  # with the sign
        with np.errstate(all="ignore"):
            sizes = np.abs(values[values != 0])
            sane = sizes[(sizes > 1e-30) & (sizes < 1e15)]
        if len(sane) < 0.9 * len(sizes):
            return 8.0
        values = np.frexp(sane)[1] if len(sane) > 2 else np.zeros(3)
    numbers = values.astype(float)
    deviation = min(numbers.std(), (numbers[2:] - numbers[:-2]).std())
    return min((mantissa + float(np.log2(1 + 4.13 * deviation))) / rail.itemsize, 8.0)
