"""The models of the detector that iterates with the decoder. bcjr.h has the method."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ... import _kernels
from ..codebook import Codebook
from .llr import LLR_STEP, count, smoothed

RUNS, _BEFORE, _AFTER = 8, 4, 7  # as in the kernel
_WINDOW = _BEFORE + 1 + _AFTER


def detector(data: np.ndarray, parity: np.ndarray, book: Codebook) -> Any:
    """From a `CrossingModel` table for each part. The data's code bits are its signs, and the
    parity's are the labels of `book`, whose samples may each stand for several of the grid's."""
    each = len(parity) // book.samples_per_word
    crossings = np.diff(book.words.repeat(each, axis=1), prepend=1) != 0
    masks = (crossings @ (1 << np.arange(len(parity)))).tolist()
    labels = (book.labels @ (1 << np.arange(book.bits_per_word)[::-1])).tolist()
    return _kernels.Bcjr(
        (1, 1, [0, 1], [[0, 1], [1, 0]], _chances(data)),
        (len(parity), book.bits_per_word, masks, [labels, labels], _chances(parity)),
    )


class CrossingModel:
    """Counts how often the sent pattern crosses zero: by a sample's place in a `period`, the run
    before it, and the received signs around it."""

    def __init__(self, period: int) -> None:
        self._period, self._counts = period, np.zeros((2, period * RUNS << _WINDOW))

    def add(self, sent: np.ndarray, received: np.ndarray) -> None:
        """Both are frames x samples x rails, each frame with its reference first."""
        sent, heard = (np.moveaxis(signs < 0, 1, -1) for signs in (sent, received))
        crossed, index = sent[..., 1:] != sent[..., :-1], np.arange(sent.shape[-1] - 1)
        latest = np.maximum.accumulate(np.where(crossed, index, -RUNS), axis=-1)
        runs = np.minimum(index - np.insert(latest[..., :-1], 0, -RUNS, axis=-1), RUNS) - 1
        wide = np.pad(heard, [(0, 0), (0, 0), (_BEFORE - 1, _AFTER)], mode="edge")
        windows = sliding_window_view(wide, _WINDOW, axis=-1) @ (1 << np.arange(_WINDOW)[::-1])
        windows ^= sent[..., :-1] * ((1 << _WINDOW) - 1)
        count(self._counts, (index % self._period * RUNS + runs << _WINDOW) + windows, crossed)

    def table(self) -> np.ndarray:
        """log(P(none) / P(crossing)) in steps, places x runs x windows."""
        counts = self._counts.reshape(2, -1, 1 << _WINDOW)
        return smoothed(counts, _BEFORE, _WINDOW - 2 * _BEFORE).reshape(self._period, RUNS, -1)


def _chances(table: np.ndarray) -> np.ndarray:
    return np.asarray(1 / (1 + np.exp(np.float32(LLR_STEP) * table.swapaxes(1, 2))), np.float32)
