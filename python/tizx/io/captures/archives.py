"""Compressed files and archives, as streams. Nothing is unpacked to disk or into memory."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from .byte_stream import ByteStream

# No recording with noise in it shrinks this much, so a larger claim is a mistake or a bomb.
_MAX_RATIO, _ALWAYS_ALLOWED = 500, 1 << 28
_MAX_MEMBERS = 1000
_MAX_TAR_HEADER = 1 << 20
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, EOFError, zlib.error, lzma.LZMAError, OSError)
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b\x08[\x00-\x1f]": gzip.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
}


class Member(NamedTuple):
    name: PurePosixPath  # only ever text: nothing is opened by it
    size: int
    open: Callable[[], ByteStream]  # valid until the next member is asked for


def size_limit(path: Path) -> int:
    return _ALWAYS_ALLOWED + _MAX_RATIO * path.stat().st_size


def decompressed(stream: ByteStream) -> ByteStream:
    """`stream` itself, unless it is gzip, xz or bzip2."""
    for magic, opener in _DECOMPRESSORS.items():
        if re.match(magic, stream.peek(10)):
            return ByteStream(_blocks(opener(stream)))
    return stream


def is_tar(start: bytes) -> bool:
    return start[257:262] == b"ustar"


def is_zip(start: bytes) -> bool:
    return start[:4] in (b"PK\x03\x04", b"PK\x05\x06")


def members(path: Path) -> Generator[Member, None, None]:
    """The files in a zip or tar archive. One that was cut off ends early."""
    limit = size_limit(path)
    with path.open("rb") as file:
        reader = zip_members if is_zip(file.peek(4)) else _tar_members
        total = 0
        for count, member in enumerate(reader(file)):
            total += member.size
            if total > limit:
                raise ValueError(
                    f"the archive claims {total:,} bytes, which is absurd for its size"
                )
            if count == _MAX_MEMBERS:
                raise ValueError(f"the archive holds over {_MAX_MEMBERS:,} files")
            if member.size and not member.name.name.startswith("._"):  # macOS adds those
                yield member


class _TarInfo(tarfile.TarInfo):
    def _proc_member(self, archive: tarfile.TarFile) -> Any:
        """tarfile's hook for subclasses, ahead of its reading a long header into memory."""
        if self.size < 0 or (not self.isreg() and self.size > _MAX_TAR_HEADER):
            raise ValueError(f"the archive claims a header of {self.size:,} bytes, which is absurd")
        return super()._proc_member(archive)  # type: ignore[misc]


def _tar_members(file: IO[bytes]) -> Iterator[Member]:
    stream: Any = decompressed(ByteStream(_blocks(file)))
    try:
        with tarfile.open(fileobj=stream, mode="r|", tarinfo=_TarInfo) as archive:
            for info in archive:
                data = archive.extractfile(info) if info.isreg() else None
                yield _member(info.name, info.size if data else 0, lambda data=data: data)
    except (*_DAMAGE, RecursionError):
        return


def zip_members(file: IO[bytes]) -> Iterator[Member]:
    """With no limits. Any of them can be opened for as long as `file` is."""
    try:
        archive = zipfile.ZipFile(file)
    except (*_DAMAGE, NotImplementedError) as error:
        raise ValueError(f"the zip archive is damaged or cut off ({error})") from None
    for info in archive.infolist():
        yield _member(info.filename, info.file_size, lambda info=info: archive.open(info))


def _member(name: str, size: int, opener: Callable[..., Any]) -> Member:
    def stream() -> ByteStream:
        try:
            return ByteStream(_blocks(opener()))
        except (*_DAMAGE, RuntimeError) as error:  # such as a password, or another method
            raise ValueError(f"a file in the archive cannot be read ({error})") from None

    return Member(PurePosixPath(name), size, stream)


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    try:
        while block := file.read(1 << 14):  # small reads lose little where it was cut off
            yield block
    except _DAMAGE:
        return
