"""Recordings with a header of one program's own: SDRangel's, and GNU Radio's File Meta Sink."""

import struct
import zlib
from collections.abc import Iterator
from typing import Any

from ..samples import SampleFormat
from .byte_stream import ByteStream
from .capture import Capture, plausible
from .pmt_bytes import as_dict, value_at

_SDRIQ = struct.Struct("<IQQIII")  # rate, centre, time, bits, filler, CRC of the rest

_META_BYTES = 149  # of the part of the header that every file has
_MAX_META_BYTES = 1 << 20
_META_TYPES = {0: "ci8", 1: "ci16", 2: "ci32", 3: "ci32", 5: "cf32", 6: "cf64"}


def is_sdriq(start: bytes) -> bool:
    if len(start) < _SDRIQ.size:
        return False
    *_, bits, _, crc = _SDRIQ.unpack_from(start)
    return bits in (16, 24) and crc == zlib.crc32(start[: _SDRIQ.size - 4])


def read_sdriq(stream: ByteStream) -> Capture:
    rate, centre, _, bits, _, _ = _SDRIQ.unpack(stream.read(_SDRIQ.size).ljust(_SDRIQ.size, b"\0"))
    if bits not in (16, 24):
        raise ValueError("this .sdriq file's header is damaged: its samples have 16 or 24 bits")
    form = SampleFormat.named("ci16" if bits == 16 else "ci32")  # 24 bits take up 32
    return Capture(
        "SDRangel", form.decode(stream.blocks()), form, plausible(rate), plausible(centre)
    )


def is_meta(start: bytes) -> bool:
    return start[:4] in (b"\x09\x07\x02\x00", b"\x07\x07\x02\x00") and b"rx_rate" in start


def read_meta(stream: ByteStream, detached: ByteStream | None = None) -> Capture:
    """The headers lie between the samples, unless they are `detached`."""
    header = _meta_header(detached or stream)
    name = _META_TYPES.get(header["type"]) if isinstance(header.get("type"), int) else None
    form = SampleFormat.named(name) if name else None
    # Pairs of integers are saved without the complex flag as often as with it.
    if not form or not (header.get("cplx") or form.rail.kind != "f"):
        raise ValueError("this File Meta Sink recording does not hold complex samples")
    rate, centre = (plausible(header.get(key)) for key in ("rx_rate", "rx_freq"))
    retunings: list[tuple[int, float]] = []

    def data() -> Iterator[bytes]:
        position, tuned = 0, centre
        for segment in _headers(detached or stream, header):
            if (frequency := plausible(segment.get("rx_freq"))) and frequency != tuned:
                retunings.append((position // form.sample_bytes, tuned := frequency))
            position += segment["bytes"]
            yield from stream.blocks(segment["bytes"])
        if detached or not segment["bytes"]:  # the sink was killed before it could fill that in
            yield from stream.blocks()

    return Capture("File Meta Sink", form.decode(data()), form, rate, centre, retunings=retunings)


def _meta_header(stream: ByteStream) -> dict[str, Any]:
    header = as_dict(value_at(stream.peek(_META_BYTES))[0])
    size, data = header.get("strt"), header.get("bytes")
    if not (isinstance(size, int) and _META_BYTES <= size <= _MAX_META_BYTES):
        raise ValueError("a header from GNU Radio is damaged")
    extras = stream.read(size)[_META_BYTES:]
    header["bytes"] = data if isinstance(data, int) else 0
    return {**(as_dict(value_at(extras)[0]) if extras else {}), **header}


def _headers(stream: ByteStream, first: dict[str, Any]) -> Iterator[dict[str, Any]]:
    yield first
    while len(start := stream.peek(_META_BYTES)) == _META_BYTES and is_meta(start):
        yield _meta_header(stream)
