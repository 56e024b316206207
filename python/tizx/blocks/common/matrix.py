"""What the two blocks that multiply streams by a matrix share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...phy import checks
from ...phy.precoding.spatial import MAX_ANTENNAS, channel_matrix
from .base import Block, payload


def dimensions(h: ArrayLike | None, users: int | None, antennas: int | None) -> tuple[int, int]:
    """(users, antennas), from the arguments or else from `h`."""
    rows, columns = (1, 1) if h is None else channel_matrix(h).shape[-2:]
    return (
        checks.integer("users", rows if users is None else users, 1, MAX_ANTENNAS),
        checks.integer("antennas", columns if antennas is None else antennas, 1, MAX_ANTENNAS),
    )


class MatrixBlock(Block):
    """Streams in, streams out, and a channel matrix that a message on `h` replaces."""

    def __init__(self, name: str, shape: tuple[int, int], inputs: int, outputs: int) -> None:
        super().__init__(name, [np.complex64] * inputs, [np.complex64] * outputs)
        self._shape = shape
        self.listen("h", self._take_matrix)

    def set_h(self, h: ArrayLike) -> None:
        raise NotImplementedError

    def checked(self, h: ArrayLike) -> np.ndarray:
        matrix = channel_matrix(h)
        if matrix.shape != self._shape:
            raise ValueError(f"H must be users x antennas, {self._shape}, not {matrix.shape}")
        return matrix

    def read(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> np.ndarray:
        """As many items as every port allows, a row for each input.

        They are widened to double, so that rounding does not depend on how many there are.
        """
        count = min(map(len, [*inputs, *outputs]))
        return np.array([items[:count] for items in inputs], complex)

    def write(self, rows: np.ndarray, outputs: list[np.ndarray], tags: list[Any]) -> int:
        """Writes a row to each output with `tags` from input 0, and consumes as many items."""
        for port, (out, row) in enumerate(zip(outputs, rows)):
            out[: len(row)] = row
            for tag in tags:
                self.add_item_tag(port, tag)
        self.consume_each(rows.shape[1])
        return rows.shape[1]

    def _take_matrix(self, message: Any) -> None:
        values = np.asarray(payload(message))
        flat = values.shape == (self._shape[0] * self._shape[1],)
        self.set_h(values.reshape(self._shape) if flat else values)
