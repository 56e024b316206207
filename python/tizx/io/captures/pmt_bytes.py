"""GNU Radio's serialised PMTs, as File Meta Sink and the ZMQ sinks put them around samples.

`pmt.deserialize_str` would allocate whatever length the bytes claim, and does not say where a
value ends.
"""

import struct
from typing import Any

_SCALARS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q"}
_CONSTANTS = {0x00: True, 0x01: False, 0x06: None}
_SYMBOL, _COMPLEX, _PAIR, _VECTOR, _DICT, _UNIFORM, _TUPLE = 2, 5, 7, 8, 9, 10, 12
_ITEM_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)


def value_at(data: bytes, offset: int = 0) -> tuple[Any, int]:
    """A value, and the offset after it. Complex numbers and uniform vectors are only skipped."""
    try:
        value, end = _value(data, offset)
        if end <= len(data):
            return value, end
    except (IndexError, KeyError, struct.error, RecursionError):
        pass
    raise ValueError("a header from GNU Radio is damaged")


def _value(data: bytes, offset: int) -> tuple[Any, int]:
    kind, offset = data[offset], offset + 1
    if kind in _CONSTANTS:
        return _CONSTANTS[kind], offset
    if kind == _SYMBOL:
        end = offset + 2 + struct.unpack_from(">H", data, offset)[0]
        return data[offset + 2 : end].decode(errors="replace"), end
    if kind == _COMPLEX:
        return None, offset + 16
    if kind == _UNIFORM:
        item, count, padding = struct.unpack_from(">BIB", data, offset)
        return None, offset + 6 + padding + count * _ITEM_BYTES[item]
    if kind in (_PAIR, _DICT, _VECTOR, _TUPLE):
        count, items = 2, []
        if kind in (_VECTOR, _TUPLE):
            count, offset = struct.unpack_from(">I", data, offset)[0], offset + 4
        for _ in range(count):
            item, offset = _value(data, offset)
            items.append(item)
        return tuple(items), offset
    return struct.unpack_from(_SCALARS[kind], data, offset)[0], offset + struct.calcsize(
        _SCALARS[kind]
    )


def as_dict(value: Any) -> dict[str, Any]:
    """A PMT dictionary is a linked list of pairs."""
    found = {}
    while isinstance(value, tuple) and len(value) == 2:
        entry, value = value
        if isinstance(entry, tuple) and len(entry) == 2 and isinstance(entry[0], str):
            found[entry[0]] = entry[1]
    return found
