"""Cutting a tagged stream into frames, and putting frames back into one."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pmt

from ... import tags
from ...phy.modulation import MAX_FRAME_SYMBOLS
from .base import QueuedBlock

KEYS = {name: pmt.intern(name) for name in (getattr(tags, entry) for entry in tags.__all__)}
ADVICE = (
    "The paper's blocks need every sample to stay with its tags. Put tizx.burst_framer before, "
    "and tizx.burst_sync after, a radio or anything else that delays, filters or resamples."
)

_MAX_ITEMS = (MAX_FRAME_SYMBOLS + 65) * 96
_MAX_UNTAGGED = 1 << 15  # before the first frame
_MAX_CUT = 16  # frames in a row
_HELD_BACK = 16  # items that a filter may keep for itself when its input ends

FrameTags = dict[str, Any]  # PMT values by name


class Frame(NamedTuple):
    samples: np.ndarray
    tags: FrameTags


class FrameReader:
    """Collects the frames of one input. After a fault in the stream it goes on at the next one.

    `delay` is the items by which the samples are late, whether or not their tags moved too.
    """

    def __init__(self, warn: Callable[[str], None], delay: int = 0) -> None:
        self._warn, self._delay = warn, delay
        self._shift: int | None = None  # from a tag to its frame
        self.restart()

    def restart(self) -> None:
        """Forgets a partial frame. GNU Radio empties its buffers and counts from 0 again."""
        self._pieces: list[np.ndarray] = []
        self._first = self._end = 0  # the items that the pieces hold
        self._open: deque[tuple[int, int, FrameTags]] = deque()  # start, length, tags
        self._due = 0  # where the next tag should be
        self._cut = 0

    def push(self, items: np.ndarray, stream_tags: Iterable[Any]) -> list[Frame]:
        """The frames that end within `items`."""
        for offset, marks in sorted(grouped(stream_tags).items()):
            if tags.FRAME in marks:
                self._begin(offset, marks)
        self._pieces.append(items.copy())
        self._end += len(items)
        if not self._due and self._end > _MAX_UNTAGGED + max(self._delay, 0):
            raise ValueError(f"no tizx_frame tag in the first {self._end:,} items. {ADVICE}")
        if self._end > self._due and (self._due or self._end > self._delay):
            self._warn(f"some items have no tizx_frame tag, and were skipped. {ADVICE}")
        return self._whole(self._end)

    @property
    def overdue(self) -> bool:
        """Whether a frame lacks only what the delay keeps back until more input comes."""
        if not (self._delay and self._open):
            return False
        start, length, _ = self._open[0]
        return start + length - self._end <= abs(self._delay) + _HELD_BACK

    def flush(self) -> list[Frame]:
        """Completes an overdue frame with zeros."""
        return self._whole(self._open[0][0] + self._open[0][1]) if self.overdue else []

    def _begin(self, offset: int, marks: FrameTags) -> None:
        length = pmt.to_long(marks[tags.FRAME]) if pmt.is_integer(marks[tags.FRAME]) else 0
        if not 0 < length <= _MAX_ITEMS:
            raise ValueError(
                f"the tizx_frame tag at item {offset} must be from 1 to {_MAX_ITEMS:,}"
            )
        if self._shift is None:
            self._shift = self._delay and self._delay - offset
        self._cut = self._cut + 1 if offset < self._due else 0
        if self._cut:
            if self._open:
                self._open.pop()
            text = f"a frame was cut short by the next tizx_frame tag, and dropped. {ADVICE}"
            if self._cut == _MAX_CUT:
                raise ValueError(f"again and again {text}")
            self._warn(text)
        elif offset > self._due and (self._due or not self._delay):
            self._warn(f"some items have no tizx_frame tag, and were skipped. {ADVICE}")
        self._open.append((offset + self._shift, length, marks))
        self._due = offset + length

    def _whole(self, end: int) -> list[Frame]:
        if self._open and self._open[0][0] + self._open[0][1] > end:
            return []
        stream, frames = np.concatenate(self._pieces), []
        while self._open and self._open[0][0] + self._open[0][1] <= end:
            start, length, marks = self._open.popleft()
            before = max(self._first - start, 0)
            samples = stream[start + before - self._first :][: length - before]
            if len(samples) < length:
                samples = np.pad(samples, (before, length - before - len(samples)))
            frames.append(Frame(samples, marks))
        upcoming = self._open[0][0] if self._open else self._end + min(self._shift or 0, 0)
        keep = min(max(upcoming, self._first), self._end)
        self._pieces, self._first = [stream[keep - self._first :]], keep
        return frames


class FramedInput(QueuedBlock):
    """A block whose complex inputs hold frames."""

    def __init__(self, name: str, inputs: int, outputs: Sequence[type], delay: int = 0) -> None:
        super().__init__(name, [np.complex64] * inputs, outputs)
        self._readers = [FrameReader(self.warn_once, delay) for _ in range(inputs)]

    def take_frames(self, port: int, frames: list[Frame]) -> None:
        raise NotImplementedError

    def take_all(self, inputs: list[np.ndarray]) -> None:
        for port, (reader, items) in enumerate(zip(self._readers, inputs)):
            self.take_frames(port, reader.push(items, self.get_tags_in_window(port, 0, len(items))))

    @property
    def holding(self) -> bool:
        return any(reader.overdue for reader in self._readers)

    def flush(self) -> None:
        for port, reader in enumerate(self._readers):
            self.take_frames(port, reader.flush())

    def restart(self) -> None:
        for reader in self._readers:
            reader.restart()


def emit_frames(
    block: QueuedBlock,
    frames: Sequence[np.ndarray] | np.ndarray,
    marks: Sequence[FrameTags],
    port: int = 0,
) -> None:
    """Queues each of `frames` with its tags, of which the length is set here."""
    stream_tags, offset = [], 0
    for frame, frame_tags in zip(frames, marks):
        stream_tags += [
            (offset, KEYS.get(name) or pmt.intern(name), value)
            for name, value in {**frame_tags, tags.FRAME: pmt.from_long(len(frame))}.items()
        ]
        offset += len(frame)
    items = frames.ravel() if isinstance(frames, np.ndarray) else np.concatenate(frames)
    block.emit(items, stream_tags, port)


def grouped(stream_tags: Iterable[Any]) -> dict[int, FrameTags]:
    """Our tags by offset. A matrix block may have copied those of several users to one item."""
    groups: dict[int, FrameTags] = {}
    for tag in stream_tags:
        name, value = str(tag.key), tag.value
        if name.startswith("tizx_"):
            marks = groups.setdefault(tag.offset, {})
            if name in marks and name == tags.SETTINGS:
                value = agreed([marks[name], value])
            elif name in marks and name == tags.PATTERN:
                value = pmt.list_add(marks[name], pmt.car(value))
            marks[name] = value
    return groups


def agreed(settings: Sequence[Any]) -> Any:
    """The settings that several users have in common."""
    first, *others = (pmt.to_python(each) or {} for each in settings)
    return pmt.to_pmt({k: v for k, v in first.items() if all(o.get(k) == v for o in others)})


class Settings:
    """Reads `tizx_settings` tags, which seldom change."""

    def __init__(self) -> None:
        self._tag: Any = pmt.PMT_NIL
        self.values: dict[str, Any] = {}

    def changed(self, marks: FrameTags) -> bool:
        """Takes a frame's tags, and says whether `values` are new."""
        tag = marks.get(tags.SETTINGS, pmt.PMT_NIL)
        if pmt.eq(tag, self._tag) or pmt.equal(tag, self._tag):
            return False
        values = pmt.to_python(tag) or {}
        if not isinstance(values, dict):
            raise ValueError("a tizx_settings tag must be a dictionary")
        self._tag, self.values = tag, values
        return True


def check_settings(block: QueuedBlock, ours: dict[str, Any], theirs: dict[str, Any]) -> None:
    """Names both values of each setting that differs. A roll-off that differs only costs errors,
    which may be the experiment, so it does not end the flowgraph."""
    if "rx_taps" in theirs and "span" in ours and "rx_taps" not in ours:
        raise ValueError(f"the frames were made for rx_taps, and {block.name()} was given none")
    for name in "m_rx", "sps", "span", "rolloff":
        if name in ours and name in theirs and abs(ours[name] - theirs[name]) > 1e-4:
            text = (
                f"{name} is {ours[name]:g} in {block.name()}, "
                f"but the frames were made with {name} = {theirs[name]:g}"
            )
            if name != "rolloff":
                raise ValueError(text)
            block.warn_once(text)
