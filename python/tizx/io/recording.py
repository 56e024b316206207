"""SigMF recordings. The `sigmf` package writes and validates the metadata.

Reading is streamed and forgiving, where the package would map the whole file and refuse one that
was cut off.
"""

import json
import lzma
import re
import tarfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from .. import __version__
from ..link.format.header import FORMAT_VERSION
from ..phy import checks
from .samples import SampleFormat

MAX_METADATA_BYTES = 1 << 24
BLOCK_BYTES = 1 << 19

_ARCHIVE = re.compile(r"\.sigmf(\.(gz|xz|bz2))?$")
_PAIR = re.compile(r"\.sigmf(-meta|-data)?$")


@dataclass(frozen=True)
class Metadata:
    format: SampleFormat
    sample_rate: float | None = None
    symbol_rate: float | None = None
    skip_bytes: int = 0
    has_other_dataset: bool = False

    @classmethod
    def parse(cls, text: bytes) -> "Metadata":
        """Raises ValueError for anything that cannot be read as one channel of complex samples."""
        if len(text) > MAX_METADATA_BYTES:
            raise ValueError("the metadata is larger than 16 MB")
        try:
            document = json.loads(text, parse_int=float)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"the metadata is not JSON ({error})") from None
        fields = document.get("global") if isinstance(document, dict) else None
        if not isinstance(fields, dict) or "core:datatype" not in fields:
            raise ValueError("the metadata has no global core:datatype")
        if fields.get("core:num_channels", 1) != 1:
            raise ValueError("core:num_channels must be 1: split the recording first")
        if fields.get("tizx:format_version", FORMAT_VERSION) != FORMAT_VERSION:
            raise ValueError(f"this release reads bursts of format version {FORMAT_VERSION} only")
        captures = document.get("captures")
        first = captures[0] if isinstance(captures, list) and captures else {}
        skip = _number(first, "core:header_bytes") if isinstance(first, dict) else None
        return cls(
            SampleFormat.named(fields["core:datatype"]),
            _number(fields, "core:sample_rate"),
            _number(fields, "tizx:symbol_rate"),
            checks.integer("core:header_bytes", skip or 0, 0, 1 << 24),
            "core:dataset" in fields,
        )


def is_recording(path: Path) -> bool:
    """Whether `path` is an archive, one of a pair, or a pair's common name."""
    named = _ARCHIVE.search(path.name) or _PAIR.search(path.name)
    return bool(named) or (not path.is_file() and path.name != "" and pair_of(path)[0].is_file())


def pair_of(path: Path) -> tuple[Path, Path]:
    """The metadata and data files."""
    stem = _PAIR.sub("", path.name)
    return path.with_name(stem + ".sigmf-meta"), path.with_name(stem + ".sigmf-data")


@contextmanager
def read(path: Path) -> Iterator[tuple[Metadata, Iterator[bytes]]]:
    """The metadata, and the data in blocks."""
    with ExitStack() as stack:
        try:
            archived = _ARCHIVE.search(path.name) and (
                path.exists() or not pair_of(path)[0].exists()
            )
            metadata, data = (_open_archive if archived else _open_pair)(path, stack)
            data.read(metadata.skip_bytes)
        except (ValueError, tarfile.TarError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise ValueError(f"{path}: {str(error).splitlines()[0].rstrip(':')}") from None
        yield metadata, _blocks(data)


def write_metadata(
    path: Path, form: SampleFormat, rate: float, sps: int, frequency: float | None
) -> None:
    """Describes the data file of `path`, which must be complete."""
    from sigmf import SigMFFile

    meta, data = pair_of(path)
    recording = SigMFFile(
        data_file=str(data),
        global_info={
            "core:datatype": form.name,
            "core:sample_rate": rate,
            "core:recorder": f"gr-tizx {__version__}",
            "core:extensions": [{"name": "tizx", "version": "1.0.0", "optional": True}],
            "tizx:format_version": FORMAT_VERSION,
            "tizx:symbol_rate": rate / sps,
        },
    )
    recording.add_capture(0, {} if frequency is None else {"core:frequency": frequency})
    recording.validate()
    meta.write_text(recording.dumps() + "\n")


def _open_pair(path: Path, stack: ExitStack) -> tuple[Metadata, IO[bytes]]:
    meta, data = pair_of(path)
    if data.exists() and not meta.exists():
        raise ValueError(f"{meta.name} is missing; to read the data as raw samples, rename it")
    with meta.open("rb") as file:
        metadata = Metadata.parse(file.read(MAX_METADATA_BYTES + 1))
    if metadata.has_other_dataset and not data.exists():
        # Text in the metadata is never opened as a path.
        raise ValueError(f"its data is in another file (core:dataset): name that {data.name}")
    return metadata, stack.enter_context(data.open("rb"))


def _open_archive(path: Path, stack: ExitStack) -> tuple[Metadata, IO[bytes]]:
    archive = stack.enter_context(tarfile.open(path))
    found: dict[str, list[tarfile.TarInfo]] = {".sigmf-meta": [], ".sigmf-data": []}
    try:
        for member in archive:
            if member.isfile() and not Path(member.name).name.startswith("._"):  # macOS adds those
                found.get(Path(member.name).suffix, []).append(member)
            if len(archive.members) > 1000:  # type: ignore[attr-defined]
                raise ValueError("the archive holds over 1,000 files")
    except (tarfile.ReadError, EOFError):
        pass  # cut off: what came before may be enough
    if [len(members) for members in found.values()] != [1, 1]:
        raise ValueError("the archive must hold one .sigmf-meta and one .sigmf-data file")
    # Afresh, because a decompressor that has hit a cut-off end cannot go back.
    archive = stack.enter_context(tarfile.open(path))
    meta, data = (archive.extractfile(members[0]) for members in found.values())
    assert meta and data
    return Metadata.parse(meta.read(MAX_METADATA_BYTES + 1)), data


def _blocks(data: IO[bytes]) -> Iterator[bytes]:
    try:
        # Small reads lose little where an archive was cut off.
        while block := data.read(
            1 << 15 if isinstance(data, tarfile.ExFileObject) else BLOCK_BYTES
        ):
            yield block
    except (tarfile.ReadError, EOFError, zlib.error, lzma.LZMAError):
        return


def _number(fields: dict[str, Any], name: str) -> float | None:
    value = fields.get(name)
    if value is not None and not (isinstance(value, float) and 0 <= value < 1e15):
        raise ValueError(f"{name} must be a number, and not negative")
    return value or None
