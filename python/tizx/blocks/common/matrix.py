"""What the blocks that hold a channel matrix share."""

from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike

from ... import tags
from ...phy import checks
from ...phy.multipath import channel_taps, matrix_or_taps
from ...phy.precoding.spatial import MAX_ANTENNAS, channel_matrix
from .base import Block, payload
from .frames import KEYS


def dimensions(h: ArrayLike | None, users: int | None, antennas: int | None) -> tuple[int, int]:
    """(users, antennas), from the arguments or else from `h`."""
    rows, columns = (1, 1) if h is None else channel_taps(h).shape[:2]
    return (
        checks.integer("users", rows if users is None else users, 1, MAX_ANTENNAS),
        checks.integer("antennas", columns if antennas is None else antennas, 1, MAX_ANTENNAS),
    )


class MatrixBlock(Block):
    """Streams in, streams out, and a channel matrix that a message on `h` replaces."""

    def __init__(self, name: str, shape: tuple[int, int], inputs: int, outputs: int) -> None:
        super().__init__(name, [np.complex64] * inputs, [np.complex64] * outputs)
        self._shape = shape
        self._frames = 0  # that have begun, since the start
        self.listen("h", self._take_matrix)

    def start(self) -> bool:
        self._frames = 0
        return super().start()

    def set_h(self, h: ArrayLike) -> None:
        raise NotImplementedError

    def checked(self, h: ArrayLike) -> np.ndarray:
        matrix = channel_matrix(h)
        if matrix.ndim == 3 and matrix.shape[:2] == self._shape:
            raise ValueError("H has taps: for a multipath channel, use space_time_precoder")
        if matrix.shape != self._shape:
            raise ValueError(f"H must be users x antennas, {self._shape}, not {matrix.shape}")
        return matrix

    def frame_starts(self, count: int) -> list[int]:
        """Where frames begin among the next `count` items."""
        found = self.get_tags_in_window(0, 0, count, KEYS[tags.FRAME])
        return sorted({tag.offset - self.nitems_read(0) for tag in found})

    def read(self, inputs: list[np.ndarray], count: int) -> np.ndarray:
        """A row for each input, in double, so that rounding does not depend on `count`."""
        return np.array([items[:count] for items in inputs], complex)

    def write(self, rows: np.ndarray, outputs: list[np.ndarray], stream_tags: list[Any]) -> int:
        """Writes a row to each output, each with `stream_tags`, and consumes as many items."""
        self._frames += len(self.frame_starts(rows.shape[1]))
        for port, (out, row) in enumerate(zip(outputs, rows)):
            out[: len(row)] = row
            for tag in stream_tags:
                self.add_item_tag(port, tag)
        self.consume_each(rows.shape[1])
        return rows.shape[1]

    def _take_matrix(self, message: Any) -> None:
        self.set_h(matrix_of(message, self._shape))


def checked_taps(h: ArrayLike, shape: tuple[int, int]) -> np.ndarray:
    """`h` as a matrix of this shape, with a third axis if it came with taps."""
    taps = matrix_or_taps(h)
    if taps.shape[:2] != shape:
        raise ValueError(f"H must be users x antennas, {shape}, not {taps.shape[:2]}")
    return taps


def matrix_of(message: Any, shape: tuple[int, int]) -> np.ndarray:
    """The inverse of `matrix_message`. Its length says how many taps there are."""
    values = np.asarray(payload(message))
    taps, rest = divmod(values.size, shape[0] * shape[1])
    if values.ndim != 1 or rest or not taps:
        return values
    return values.reshape(shape if taps == 1 else (*shape, taps))


def schedule_of(message: Any) -> range | None:
    """The frames that a message's H is for, if it names any."""
    schedule = pmt.to_python(pmt.car(message)) if pmt.is_pair(message) else None
    if not (isinstance(schedule, dict) and "first_frame" in schedule):
        return None
    first = checks.integer("first_frame", schedule["first_frame"], 0, 2**62)
    return range(first, first + checks.integer("frames", schedule.get("frames"), 1, 2**62))


def matrix_message(h: np.ndarray) -> Any:
    """A complex vector, row by row."""
    return pmt.init_c64vector(h.size, h.ravel().tolist())
