"""What signs between a mode's sampling instants add.

They show how far a sample lies from the nearest crossing, and so how sure its sign is. The
detector already weighs the signs on the mode's own grid. So the table holds only the difference:
a sign's LLR given all its neighbours, less its LLR given those on that grid.
"""

import numpy as np

from ... import _kernels
from .llr import LLR_STEP, count, smoothed

RATE = 6  # signs per symbol
_HALF_LENGTH = 7
_SUREST = 7  # beyond this LLR, either estimate rests on a handful of errors


def odds(table: np.ndarray, fine: np.ndarray, places: np.ndarray) -> np.ndarray:
    """P(-) / P(+) of the sent signs at `places` of the received `fine` ones: places x rails."""
    trust = table.take(_contexts(fine, places)) * np.float32(LLR_STEP)
    return np.asarray(np.exp(-trust * _rails(fine[places])))


class FineEstimator:
    """Learns the table for a mode with `m_rx` samples per symbol."""

    def __init__(self, m_rx: int) -> None:
        self._counts = np.zeros((2, 1 << 2 * _HALF_LENGTH))
        lags = [lag for lag in range(-_HALF_LENGTH, _HALF_LENGTH + 1) if lag]
        self._on_grid = sum(1 << bit for bit, lag in enumerate(lags) if lag * m_rx % RATE == 0)

    def add(self, sent: np.ndarray, fine: np.ndarray, places: np.ndarray) -> None:
        count(self._counts, _contexts(fine, places), _rails(sent) != _rails(fine[places]))

    def table(self) -> np.ndarray:
        coarse = np.arange(self._counts.shape[1]) & self._on_grid
        seen, wrong = (np.bincount(coarse, row)[coarse] for row in self._counts)
        alone = np.log((seen - wrong + 0.05) / (wrong + 0.05))
        both = smoothed(self._counts[:, None], _HALF_LENGTH, 0).ravel() * LLR_STEP
        gain = both.clip(-_SUREST, _SUREST) - alone.clip(-_SUREST, _SUREST)
        return np.asarray(np.rint(gain / LLR_STEP), np.int8)


def _contexts(fine: np.ndarray, places: np.ndarray) -> np.ndarray:
    return _kernels.sign_contexts(_rails(fine)[None], _HALF_LENGTH, _HALF_LENGTH)[0][places]


def _rails(signs: np.ndarray) -> np.ndarray:
    return signs.view(np.float32).reshape(-1, 2)
