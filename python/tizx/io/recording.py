"""SigMF recordings, without the `sigmf` package: Debian lacks it, and it would map a whole file and
refuse one that was cut off. The tests have it validate what is written here."""

import hashlib
import itertools
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import __version__
from ..phy import checks
from .captures.byte_stream import ByteStream
from .captures.capture import Capture, plausible
from .samples import SampleFormat
from .signs import AnyFormat, format_named

MAX_METADATA_BYTES = 1 << 24
NEWEST_FORMAT = 2  # of bursts

_PAIR = re.compile(r"\.sigmf(-meta|-data)?$")


@dataclass(frozen=True)
class Metadata:
    format: AnyFormat
    sample_rate: float | None = None
    symbol_rate: float | None = None
    centre: float | None = None
    headers: tuple[tuple[int, int], ...] = ()  # a sample, and the other bytes that lie before it
    has_other_dataset: bool = False
    retunings: tuple[tuple[int, float], ...] = ()

    @classmethod
    def read(cls, stream: ByteStream) -> "Metadata":
        return cls.parse(stream.read(MAX_METADATA_BYTES + 1))

    @classmethod
    def parse(cls, text: bytes) -> "Metadata":
        """Raises ValueError for anything that cannot be read as one channel of samples or signs."""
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
        if fields.get("tizx:format_version", 1) not in range(1, NEWEST_FORMAT + 1):
            raise ValueError(f"this release reads bursts up to format version {NEWEST_FORMAT}")
        listed = document.get("captures")
        captures = [c for c in listed if isinstance(c, dict)] if isinstance(listed, list) else []
        placed = _placed(captures, _number(fields, "core:offset") or 0)
        tunings = [(at, hertz) for at, c in placed if (hertz := plausible(c.get("core:frequency")))]
        return cls(
            format_named(fields["core:datatype"]),
            _number(fields, "core:sample_rate"),
            _number(fields, "tizx:symbol_rate"),
            tunings[0][1] if tunings else None,
            _headers(placed),
            "core:dataset" in fields,
            tuple(now for then, now in itertools.pairwise(tunings) if now[1] != then[1]),
        )

    def capture(self, data: ByteStream) -> Capture:
        known = self.format, self.sample_rate, self.centre, self.symbol_rate
        return Capture.of_bytes(
            "SigMF", self._without_headers(data), *known, retunings=self.retunings
        )

    def _without_headers(self, data: ByteStream) -> Iterator[bytes]:
        position = 0
        for start, size in self.headers:
            yield from data.blocks((start - position) * self.format.sample_bytes)
            data.skip(size)
            position = start
        yield from data.blocks()


def is_pair(path: Path) -> bool:
    """Whether `path` is one of a pair of files, or their common name."""
    if path.suffix in (".sigmf-meta", ".sigmf-data"):
        return True
    return not path.is_file() and path.name != "" and pair_of(path)[0].is_file()


def pair_of(path: Path) -> tuple[Path, Path]:
    """The metadata and data files."""
    stem = _PAIR.sub("", path.name)
    return path.with_name(stem + ".sigmf-meta"), path.with_name(stem + ".sigmf-data")


def checked_pair(path: Path) -> tuple[Path, Path]:
    meta, data = pair_of(path)
    if data.exists() and not meta.exists():
        raise ValueError(f"{meta.name} is missing; to read the data as raw samples, rename it")
    return meta, data


def write_metadata(
    path: Path, form: SampleFormat, rate: float, sps: int, frequency: float | None, version: int
) -> None:
    """Describes the data file of `path`, which must be complete. `version` is its bursts'."""
    meta, data = pair_of(path)
    digest = hashlib.sha512()
    with data.open("rb") as samples:
        while block := samples.read(1 << 20):
            digest.update(block)
    fields = {
        "core:version": "1.2.0",
        "core:datatype": form.name,
        "core:sample_rate": rate,
        "core:num_channels": 1,
        "core:offset": 0,
        "core:sha512": digest.hexdigest(),
        "core:recorder": f"gr-tizx {__version__}",
        "core:extensions": [{"name": "tizx", "version": "1.0.0", "optional": True}],
        "tizx:format_version": version,
        "tizx:symbol_rate": rate / sps,
    }
    capture = {"core:sample_start": 0} | (
        {} if frequency is None else {"core:frequency": frequency}
    )
    document = {"global": fields, "captures": [capture], "annotations": []}
    meta.write_text(json.dumps(document, indent=4) + "\n")


def _placed(captures: list[dict[str, Any]], offset: float) -> list[tuple[int, dict[str, Any]]]:
    """In order, each after the index of its first sample in the file."""
    starts = [int(_number(capture, "core:sample_start") or 0) for capture in captures]
    # Writers disagree on whether sample_start includes core:offset.
    origin = int(offset) if starts and starts[0] >= offset else 0
    return sorted(zip((start - origin for start in starts), captures), key=lambda pair: pair[0])


def _headers(placed: list[tuple[int, dict[str, Any]]]) -> tuple[tuple[int, int], ...]:
    return tuple(
        (start, checks.integer("core:header_bytes", size, 0, 1 << 24))
        for start, capture in placed
        if (size := _number(capture, "core:header_bytes"))
    )


def _number(fields: dict[str, Any], name: str) -> float | None:
    value = fields.get(name)
    if value is not None and not (isinstance(value, float) and 0 <= value < 1e15):
        raise ValueError(f"{name} must be a number, and not negative")
    return value or None
