"""Makes a .mat file safe for SciPy, whose reader crashes on elements that are out of place."""

import io
import struct
import zlib
from collections.abc import Iterator

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBERS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}  # types of elements
_NUMERIC, _COMPLEX = range(6, 16), 0x800  # classes of matrices, and a flag


def numeric_part(data: bytes, max_bytes: int) -> io.BytesIO:
    """The file with only its numeric matrices, unpacked and checked. Raises ValueError."""
    if 0 in data[:4]:  # version 4, which SciPy reads in Python
        return io.BytesIO(data)
    order = "<" if data[_HEADER - 2 : _HEADER] == b"IM" else ">"
    clean = io.BytesIO()
    clean.write(data[:_HEADER])
    for kind, body in _elements(memoryview(data)[_HEADER:], order):
        if kind == _COMPRESSED:
            start = zlib.decompressobj().decompress(body, 24)
            if _flags(start[8:], order) & 0xFF not in _NUMERIC:
                continue
            room = max_bytes - clean.tell()
            if not 0 < struct.unpack_from(order + "I", start, 4)[0] < room:
                raise ValueError(f"it unpacks to more than {max_bytes >> 20} MB")
            unpacked = memoryview(zlib.decompressobj().decompress(body, room))
            kind, body = next(_elements(unpacked, order))
        if kind == _MATRIX and (flags := _flags(body, order)) & 0xFF in _NUMERIC:
            parts = [(part, len(content)) for part, content in _elements(body, order)]
            whole = len(parts) == (5 if flags & _COMPLEX else 4) and parts[0][1] == 8
            if not (whole and all(part in _NUMBERS for part, _ in parts[3:])):
                raise ValueError("a matrix is damaged")
            clean.write(struct.pack(order + "II", kind, len(body)))
            clean.write(body)
    clean.seek(0)
    return clean


def _flags(matrix: bytes | memoryview, order: str) -> int:
    return int(struct.unpack_from(order + "I", matrix, 8)[0]) if len(matrix) >= 16 else 0


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # up to four bytes, inside the tag
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if at + 8 + size > len(data):
            raise ValueError("it is cut off")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
