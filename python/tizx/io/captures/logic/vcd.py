"""Value change dumps (IEEE 1364), which list the times at which each wire changes."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..byte_stream import ByteStream
from ..capture import Capture
from .channels import BLOCK, MAX_CHANNELS, capture_of, listed
from .sigrok import hertz

_MAX_HEADER = 1 << 22
_TEXT = 1 << 18  # bytes at once
_LONGEST_WORD = 20
_RESAMPLED, _FASTEST_CLOCK = 24e6, 200e6  # for edges that lie on no clock, or only on a faster one
_LONGEST_PAUSE = 1 << 16  # samples. A wire that rests says nothing, so the rest is left out.
_MAX_RATIO, _ALWAYS_ALLOWED = 500, 1 << 28  # samples for each byte, and in any case
_UNITS = {b"s": 1, b"ms": 1e-3, b"us": 1e-6, b"ns": 1e-9, b"ps": 1e-12, b"fs": 1e-15}
_VECTOR = re.compile(rb"(?<!\S)[bBrR]\S{0,4096}?(\S)\s+(\S+)")


class _Changes(NamedTuple):
    ticks: np.ndarray  # of each time stamp
    words: np.ndarray  # all wires, just before it
    size: int  # bytes of text


def is_vcd(start: bytes) -> bool:
    return bool(re.match(rb"(META .*\n)*\s*\$(date|version|timescale|comment|scope|var)\s", start))


def read(stream: ByteStream, wanted: list[str]) -> Capture:
    end = re.search(rb"\$enddefinitions\s+\$end", stream.peek(_MAX_HEADER))
    if not end:
        raise ValueError("this VCD has no $enddefinitions within its first 4 MB")
    header = stream.read(end.end())
    scale = re.search(rb"\$timescale\s+([1-9]\d{0,11})(?:\.0+)?\s*([munpf]?s)\s", header)
    if not scale:
        raise ValueError("this VCD has no valid $timescale")
    tick, codes = int(scale[1]) * _UNITS[scale[2]], _wires(header)
    if wanted and all(name in codes for name in wanted):
        codes = {name: codes[name] for name in wanted}
    if len(codes) > MAX_CHANNELS and not wanted:
        raise ValueError(
            f"it has over {MAX_CHANNELS} wires: choose from {listed(codes)} with --channel"
        )
    changes = _changes(stream, list(codes.values())[:MAX_CHANNELS])
    first = list(itertools.islice(changes, 1))
    said = re.search(rb"Acquisition with \d+/\d+ channels at ([\d.]+ \w+)", header)  # by sigrok
    rate = (said and hertz(said[1].decode())) or _clock(first[0].ticks if first else [], tick)
    words = _sampled(itertools.chain(first, changes), tick * rate)
    return capture_of("VCD", words, {name: bit for bit, name in enumerate(codes)}, rate, wanted)


def _wires(header: bytes) -> dict[str, bytes]:
    """The identifier of each variable of one bit, by its name."""
    codes: dict[str, bytes] = {}
    for code, label in re.findall(
        rb"\$var\s+\w+\s+1\s+(\S{1,16})\s+([^$]{1,200}?)\s*\$end", header
    ):
        name = " ".join(label.decode(errors="replace").split())
        if codes.setdefault(name, code) != code:  # in another scope
            codes[f"{name}:{code.decode(errors='replace')}"] = code
    return codes


def _changes(stream: ByteStream, codes: list[bytes]) -> Iterator[_Changes]:
    rest, word = b"", np.zeros(1, np.uint64)
    while text := rest + (fresh := stream.read(_TEXT)):
        cut = (text.rfind(b"\n") + 1 or text.rfind(b" ") + 1) if fresh else len(text)
        text, rest = text[:cut], text[cut:]
        if not fresh:  # the end may have cut a time in two
            text = re.sub(rb"(?<!\S)#\d*\Z", b"", text)
        if len(rest) > _TEXT:
            raise ValueError("this VCD has a line of over 256 kB, so it is damaged")
        parts = text.split(b"$comment")
        text = b" ".join([parts[0], *(part.partition(b"$end")[2] for part in parts[1:])])
        if re.search(rb"[bBrR]", text):
            text = _VECTOR.sub(rb"\1\2", text)
        tokens = np.array([b"$", *text.split()], f"S{_LONGEST_WORD}")
        letters = tokens.view(np.uint8).reshape(-1, _LONGEST_WORD)
        tails = np.ascontiguousarray(letters[:, 1:]).view(f"S{_LONGEST_WORD - 1}").ravel()
        stamps, words = letters[:, 0] == ord("#"), np.zeros(len(tokens), np.uint64)
        for bit, code in enumerate(codes):
            latest = np.maximum.accumulate(((tails == code) & ~stamps) * np.arange(len(tokens)))
            high = np.where(latest, letters[latest, 0] == ord("1"), int(word[0]) >> bit & 1)
            words |= high.astype(np.uint64) << np.uint64(bit)
        word = words[-1:]
        yield _Changes(_numbers(letters[stamps, 1:]), words[stamps], cut)


def _numbers(digits: np.ndarray) -> np.ndarray:
    """From rows of ASCII, each filled up with zero bytes."""
    numbers = np.zeros(len(digits), np.int64)
    if digits[:, -1].any() or ((digits - np.uint8(ord("0")) > 9) & (digits != 0)).any():
        raise ValueError("this VCD has a time that is no whole number of up to 18 digits")
    for column in digits.T[: np.count_nonzero(digits.any(axis=0))]:
        numbers = np.where(column, 10 * numbers + (column & 15), numbers)
    return numbers


def _clock(ticks: np.ndarray | list[int], tick: float) -> float:
    """The slowest on which all edges lie. The first and the last time need not be edges."""
    step = int(np.gcd.reduce(np.diff(ticks[1:-1]))) if len(ticks) > 16 else 0
    return 1 / (step * tick) if step * tick * _FASTEST_CLOCK >= 1 else _RESAMPLED


def _sampled(changes: Iterator[_Changes], samples_a_tick: float) -> Iterator[np.ndarray]:
    last, allowed = None, _ALWAYS_ALLOWED
    for ticks, words, size in changes:
        if not len(ticks):
            continue
        ticks = np.insert(ticks, 0, ticks[0] if last is None else last)
        if (np.diff(ticks) < 0).any():
            raise ValueError("time runs backwards in this VCD")
        # A quarter, so that a time which was rounded to a tick, or lies midway, keeps its sample.
        lengths = np.diff(np.floor(ticks * samples_a_tick + 0.25)).clip(0, _LONGEST_PAUSE)
        ends, last = np.cumsum(lengths.astype(np.int64)), ticks[-1]
        if (allowed := allowed + _MAX_RATIO * size - int(ends[-1])) < 0:
            raise ValueError("this VCD spans an absurd number of samples for its size")
        for start in range(0, ends[-1], BLOCK):
            yield words.repeat(np.diff(ends.clip(start, start + BLOCK), prepend=start))
