"""Telling from its first bytes what a capture is, and opening it."""

import math
import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import recording
from ..signs import format_named, format_of_suffix
from . import archives, arrays, sdr_files, wav
from .byte_stream import ByteStream, blocks_of
from .capture import Capture, named_values
from .logic import sigrok, vcd
from .logic.channels import named_channels

_START_BYTES = 512
_NO_WAITING = getattr(os, "O_NONBLOCK", 0)
# What we know of, and cannot read.
_REFUSED = {
    rb"fLaC\x00|OggS\x00|ID3[\x02-\x04]\x00": "compressed audio: convert it to WAV",
    rb"riff\x2e\x91\xcf\x11|caff\x00\x01|FORM....AIF": "an audio container: convert it to WAV",
    rb"RIFF....[A-Z]{3}": "a RIFF file, but no WAV",
    rb"\x89HDF\r\n": "an HDF5 file: save the samples as .npy",
    rb"BLUE(EEEI|IEEE)": "a Midas BLUE file: convert it to SigMF",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf\x27\x1c|Rar!\x1a\x07": "zstd, 7z or RAR: unpack it first",
    rb"ZIQ_[\x00\x01]": "SatDump's ZIQ format: convert it to raw samples",
    rb"(?=.*[ ,;].*\n)(\xef\xbb\xbf)?[\x20-\x7e\t\r\n]{64,}\Z": "text, and not samples",
}


@contextmanager
def opened(
    place: str, form: str | None = None, patience: float = math.inf, channel: str | None = None
) -> Iterator[Capture]:
    """The capture in a file, or on standard input for "-". `form` is that of raw samples, and
    `channel` names a logic analyser's."""
    path = Path(place)
    with ExitStack() as stack:
        try:
            capture = _Opener(stack, form, patience, named_channels(channel)).open(
                None if place == "-" else path
            )
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None
        yield _with_name(capture, path.name)


class _Opener:
    def __init__(
        self, stack: ExitStack, form: str | None, patience: float, channels: list[str]
    ) -> None:
        self._stack, self._form, self._patience = stack, form, patience
        self._channels = channels

    def open(self, path: Path | None) -> Capture:
        if path is None:
            return self._by_content(ByteStream(blocks_of(0), self._patience), Path(), None)
        if recording.is_pair(path):
            meta, data = recording.checked_pair(path)
            metadata = recording.Metadata.read(self._stream(meta))
            if metadata.has_other_dataset and not data.exists():
                # Text in the metadata is never opened as a path.
                raise ValueError(
                    f"its data is in another file (core:dataset): name that {data.name}"
                )
            return metadata.capture(self._stream(data))
        header = path.with_name(path.name + ".hdr")
        if header.is_file() and sdr_files.is_meta((headers := self._stream(header)).peek(200)):
            return sdr_files.read_meta(self._stream(path), headers)
        return self._by_content(self._stream(path), path, path if path.is_file() else None)

    def _stream(self, path: Path) -> ByteStream:
        # Opening a FIFO would wait for its writer, where no timeout can end the wait.
        file = open(path, "rb", opener=lambda name, flags: os.open(name, flags | _NO_WAITING))
        return ByteStream(blocks_of(self._stack.enter_context(file).fileno()), self._patience)

    def _by_content(self, packed: ByteStream, name: Path, file: Path | None) -> Capture:
        """`file` can be opened again, as an archive needs."""
        stream = archives.decompressed(packed)
        start = stream.peek(_START_BYTES)
        if stream is not packed:
            name = Path(name.stem)
            if not start:
                raise ValueError("the compressed file is empty or damaged")
        if archives.is_tar(start) or archives.is_zip(start):
            if file is None or (stream is not packed and archives.is_zip(start)):
                raise ValueError(
                    "an archive must be a file of its own: not in a pipe or an archive"
                )
            if archives.is_zip(start):
                members = list(archives.zip_members(self._stack.enter_context(file.open("rb"))))
                if sigrok.is_session(members):
                    return sigrok.read(file, members, self._channels)
            return self._in_archive(file)
        capture = self._of_samples(stream, start, name)
        if stream is not packed and file:
            return replace(capture, blocks=_limited(capture.blocks, archives.size_limit(file)))
        return capture

    def _of_samples(self, stream: ByteStream, start: bytes, name: Path) -> Capture:
        suffix = name.suffix.lower()
        if wav.is_wav(start):
            return wav.read(stream)
        if start.startswith(b"\x93NUMPY"):
            return arrays.read_npy(stream)
        if start.startswith(b"MATLAB "):
            return arrays.read_mat(stream)
        if sdr_files.is_meta(start):
            return sdr_files.read_meta(stream)
        if sdr_files.is_sdriq(start) or suffix == ".sdriq":
            return sdr_files.read_sdriq(stream)
        if vcd.is_vcd(start):
            return vcd.read(stream, self._channels)
        for magic, what in _REFUSED.items():
            if re.match(magic, start, re.DOTALL) and not (what.startswith("text") and self._form):
                raise ValueError(f"this is {what}")
        if (
            suffix in (".wav", ".sigmf", ".zip", ".sr", ".vcd")
            or archives.decompressed(stream) is not stream
        ):
            raise ValueError(f"this is no {suffix or 'plain'} file, or its start is damaged")
        form = format_named(self._form) if self._form else format_of_suffix(suffix)
        return Capture.of_bytes("raw", stream.blocks(), form)

    def _in_archive(self, path: Path) -> Capture:
        """Its first SigMF recording, or else its largest file."""
        largest = None
        with closing(archives.members(path)) as members:
            for member in members:
                if member.name.suffix == ".sigmf-meta":
                    metadata = recording.Metadata.read(member.open())
                    twin = member.name.with_suffix(".sigmf-data")
                    data = self._member(path, twin.__eq__) or self._member(
                        path, lambda name: name.suffix == ".sigmf-data"
                    )
                    if data is None:
                        raise ValueError("the archive has a .sigmf-meta file, but no .sigmf-data")
                    return metadata.capture(data)
                largest = member if largest is None or member.size > largest.size else largest
        if largest is None or largest.name.suffix == ".sigmf-data":
            raise ValueError("the archive is empty or damaged, or lacks its .sigmf-meta file")
        data = self._member(path, largest.name.__eq__)
        assert data
        name = largest.name.name
        return _with_name(self._by_content(data, Path(name), None), name)

    def _member(self, path: Path, wanted: Callable[..., object]) -> ByteStream | None:
        members = self._stack.enter_context(closing(archives.members(path)))
        return next((member.open() for member in members if wanted(member.name)), None)


def _with_name(capture: Capture, name: str) -> Capture:
    rate, centre = named_values(name)
    return replace(
        capture, sample_rate=capture.sample_rate or rate, centre=capture.centre or centre
    )


def _limited(blocks: Iterator[np.ndarray], limit: int) -> Iterator[np.ndarray]:
    for block in blocks:
        if (limit := limit - block.nbytes // 4) < 0:
            raise ValueError("the compressed file unpacks to an absurd size")
        yield block
