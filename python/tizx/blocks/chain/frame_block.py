"""The base class for a block that works on whole frames, ours or yours."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from ... import tags
from ..common.frames import Frame, FramedInput, FrameTags, Settings, check_settings, emit_frames


class FrameBlock(FramedInput):
    """Collects whole frames from a complex stream, and hands them to `process`.

    Frames of any length get through, and so do their `tizx_` tags. After a restart or a lost
    piece of the stream the block goes on at the next frame. If `process` raises, the block logs
    the cause, keeps it in `error`, and ends the flowgraph.

    Args:
        name: for GRC and the log.
        settings: what this block assumes, such as `m_rx`, `rolloff`, `sps` and `span`. They are
            compared with those of the blocks before it, and passed on to those after it.
        outputs: the item type of each output.
        delay: the items by which the input's samples are late.

    Attributes:
        tags: during `process`, a dictionary for each frame, of PMT values by the names in
            `tizx.tags`. What you change there goes out with the frame.
        upstream: during `process`, the settings of the blocks before this one.
    """

    def __init__(
        self,
        name: str,
        *,
        settings: dict[str, Any] | None = None,
        outputs: Sequence[type] = (np.complex64,),
        delay: int = 0,
    ) -> None:
        super().__init__(name, 1, outputs, delay)
        self.settings = dict(settings or {})
        self.tags: list[FrameTags] = []
        self._incoming = Settings()
        self._outgoing: tuple[dict[str, Any], Any] = {}, None

    @property
    def upstream(self) -> dict[str, Any]:
        return self._incoming.values

    def process(self, frames: np.ndarray) -> Sequence[np.ndarray] | np.ndarray | None:
        """Takes frames of one length, a row each, and returns a frame for each, of any length.

        To write something else than frames, call `emit(items)` and return None.
        """
        raise NotImplementedError

    def take_frames(self, port: int, frames: list[Frame]) -> None:
        batch: list[Frame] = []
        for frame in frames:
            if batch and (
                len(frame.samples) != len(batch[0].samples) or not _same_settings(frame, batch[0])
            ):
                self._run(batch)
                batch = []
            batch.append(frame)
        if batch:
            self._run(batch)

    def _run(self, batch: list[Frame]) -> None:
        if self._incoming.changed(batch[0].tags):
            check_settings(self, self.settings, self.upstream)
        self.tags = [frame.tags for frame in batch]
        results = self.process(np.array([frame.samples for frame in batch]))
        if results is None:
            return
        if len(results) != len(batch) or any(np.ndim(r) != 1 or not len(r) for r in results):
            raise ValueError(
                f"process must return a row of samples for each of {len(batch)} frames"
            )
        if (settings := {**self.upstream, **self.settings}) != self._outgoing[0]:
            plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in settings.items()}
            self._outgoing = settings, pmt.to_pmt(plain)
        for marks in self.tags if settings else ():
            marks[tags.SETTINGS] = self._outgoing[1]
        emit_frames(self, results, self.tags)


def _same_settings(a: Frame, b: Frame) -> bool:
    return bool(pmt.equal(*(frame.tags.get(tags.SETTINGS, pmt.PMT_NIL) for frame in (a, b))))
