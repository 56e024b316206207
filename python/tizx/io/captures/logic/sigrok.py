"""sigrok's session files: a zip of `version`, an INI file `metadata`, and numbered chunks."""

import configparser
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .. import archives
from ..capture import Capture, plausible
from .channels import BLOCK, MAX_CHANNELS, capture_of

_MAX_METADATA = 1 << 16
_MAX_CHUNKS = 200_000
_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}


def is_session(members: list[archives.Member]) -> bool:
    return {"version", "metadata"} <= {str(member.name) for member in members}


def read(path: Path, members: list[archives.Member], wanted: list[str]) -> Capture:
    """`members` are those of the zip file at `path`."""
    by_name = {str(member.name): member for member in members}
    device = _device(by_name["metadata"].open().read(_MAX_METADATA + 1))
    stem = re.escape(device.get("capturefile", "logic-1"))
    found = [(re.fullmatch(rf"{stem}(?:-(\d{{1,9}}))?", name), m) for name, m in by_name.items()]
    chunks = dict(
        sorted(((int(match[1] or 0), m) for match, m in found if match), key=lambda c: c[0])
    )
    if not chunks:
        raise ValueError("this sigrok session has no logic samples; analogue ones are not read")
    if len(chunks) > _MAX_CHUNKS or sum(m.size for m in chunks.values()) > archives.size_limit(
        path
    ):
        raise ValueError("this sigrok session claims an absurd number of samples for its size")
    if device.get("unitsize", "") not in map(str, range(1, MAX_CHANNELS // 8 + 1)):
        raise ValueError(f"its unitsize must be 1 to 8 bytes, for up to {MAX_CHANNELS} channels")
    size = int(device["unitsize"])
    bits = {device[key]: bit for bit in range(8 * size) if (key := f"probe{bit + 1}") in device}
    words = _words(list(chunks.values()), size)
    return capture_of("sigrok", words, bits, hertz(device.get("samplerate", "")), wanted)


def hertz(text: str) -> float | None:
    """As sigrok writes a rate.

    >>> hertz("5.456 MHz"), hertz("8000"), hertz("fast")
    (5456000.0, 8000.0, None)
    """
    match = re.fullmatch(r"(\d{1,12}(?:\.\d{1,9})?) *([kmg]?)(?:hz)?", text.strip().lower())
    return plausible(float(match[1]) * _PREFIXES[match[2]]) if match else None


def _device(metadata: bytes) -> dict[str, str]:
    if len(metadata) > _MAX_METADATA:
        raise ValueError("its sigrok metadata is larger than 64 kB")
    parser = configparser.ConfigParser(interpolation=None, strict=False, delimiters=["="])
    try:
        parser.read_string(metadata.decode(errors="replace"))
        return dict(parser["device 1"])
    except (configparser.Error, KeyError, AttributeError):
        raise ValueError("its sigrok metadata is damaged, or has no [device 1]") from None


def _words(chunks: list[archives.Member], size: int) -> Iterator[np.ndarray]:
    width, rest = 1 << (size - 1).bit_length(), b""
    for chunk in chunks:
        stream = chunk.open()
        while data := stream.read(BLOCK * size):
            data = rest + data
            count = len(data) // size
            words, rest = np.zeros((count, width), np.uint8), data[count * size :]
            words[:, :size] = np.frombuffer(data, np.uint8, count * size).reshape(-1, size)
            yield words.view(f"<u{width}").ravel()
