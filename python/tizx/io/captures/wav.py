"""I/Q in a WAV file: two channels, with I on the left.

SDR programs write WAVs that are still growing, arrive through a pipe, or have a length that was
never filled in. SciPy and libsndfile each refuse some of those, so this reads the chunks itself.
"""

import math
import re
import struct
from collections.abc import Iterator

from ..samples import SampleFormat
from .byte_stream import ByteStream
from .capture import Capture, plausible

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN = 0xFFFFFFFF
_MAX_CHUNKS = 1000
_KNOWN_BYTES = 40  # of a chunk that we read
_CHUNK_NAME = re.compile(rb"[A-Za-z_][A-Za-z0-9_ ]{3}")


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def read(stream: ByteStream) -> Capture:
    order = ">" if stream.read(12).startswith(b"RIFX") else "<"
    chunks: dict[bytes, bytes] = {}
    for _ in range(_MAX_CHUNKS):
        if len(head := stream.read(8)) < 8:
            break
        name, size = struct.unpack(order + "4sI", head)
        if name == b"data":
            return _capture(stream, chunks, size, order)
        chunks[name] = stream.peek(min(size, _KNOWN_BYTES)).ljust(_KNOWN_BYTES, b"\0")
        stream.skip(size + size % 2)
    raise ValueError("this WAV file has no data chunk")


def _capture(stream: ByteStream, chunks: dict[bytes, bytes], size: float, order: str) -> Capture:
    if b"fmt " not in chunks:
        raise ValueError("this WAV file has no fmt chunk before its data")
    code, channels, rate, _, align, bits = struct.unpack_from(order + "HHIIHH", chunks[b"fmt "])
    if code == _EXTENSIBLE:
        (code,) = struct.unpack_from(order + "H", chunks[b"fmt "], 24)
    if channels != 2:
        raise ValueError(f"an I/Q WAV file has 2 channels, not {channels}: is this one audio?")
    bits = 4 * align or bits  # the room that a value takes, which may be more than it uses
    if (code, bits) not in [(_FLOAT, 32), (_FLOAT, 64), *((_PCM, n) for n in (8, 16, 24, 32))]:
        raise ValueError("this WAV file is compressed, or not of 8, 16, 24 or 32-bit samples")
    kind = "f" if code == _FLOAT else "u" if bits == 8 else "i"
    form = SampleFormat.named(f"c{kind}{bits}{'_be' if order == '>' else '_le'}")
    if size == _UNKNOWN:
        size = struct.unpack_from("<Q", chunks.get(b"ds64", bytes(16)), 8)[0] or math.inf
    # SpectraVue's chunk, which others copy, has two times and then the frequency. Some hold XML.
    auxi = chunks.get(b"auxi", b"<")
    centre = None if b"<" in auxi[:4] else struct.unpack_from("<I", auxi, 32)[0]
    blocks = form.decode(_data(stream, size))
    return Capture("WAV", blocks, form, plausible(rate), plausible(centre))


def _data(stream: ByteStream, size: float) -> Iterator[bytes]:
    yield from stream.blocks(size)
    # Unless another chunk follows, the length was never filled in, or has wrapped at 4 GiB.
    following = stream.peek(8)
    if not (_CHUNK_NAME.match(following) and following[7:] == b"\0"):
        yield from stream.blocks()
