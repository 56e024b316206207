"""Word and bit errors between two byte streams."""

import numpy as np
import pmt

from ..phy import Codebook, checks
from ..phy.errors import ErrorCount
from .common.base import Block


class error_rate(Block):
    """Counts errors between the bytes into `mapper` and those out of `hamming_detector`.

    Inputs: bytes sent, bytes received.
    Message `counts`, out: a dictionary like `counts()`, after every 4,096 bytes.

    Args:
        m_rx: sets the bits in a word.
        display: adds two float outputs, SER and BER, with an item for each byte.
        window: the words over which those outputs average, so that they follow a live control.
    """

    def __init__(self, m_rx: int = 3, *, display: bool = False, window: int = 200_000) -> None:
        self._word = Codebook(m_rx).bits_per_word
        self._window = checks.integer("window", window, 1, 10**8)
        super().__init__("error_rate", [np.uint8] * 2, [np.float32] * 2 if display else [])
        self.message_port_register_out(pmt.intern("counts"))
        self._count = ErrorCount()
        self._recent = np.zeros(0, int)  # positions of the wrong bits within the window

    def counts(self) -> dict[str, float]:
        """words, word_errors, ser, bits, bit_errors and ber since the start."""
        return self._count.as_dict()

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        before = self._count
        size = min(4096 - before.bits // 8 % 4096, *map(len, [*inputs, *outputs]))
        wrong = before.bits + np.flatnonzero(np.unpackbits(inputs[0][:size] ^ inputs[1][:size]))
        bits = before.bits + 8 * size
        # A word may straddle two calls.
        words = np.setdiff1d(wrong // self._word, self._recent[-1:] // self._word)
        self._count = ErrorCount(
            -(-bits // self._word),
            before.word_errors + len(words),
            bits,
            before.bit_errors + len(wrong),
        )
        self._recent = np.concatenate([self._recent, wrong])
        if outputs:
            self._show(np.arange(before.bits + 8, bits + 1, 8), outputs)
        self._recent = self._recent[self._recent >= bits - (self._window + 1) * self._word]
        if bits % (8 * 4096) == 0:
            self.publish("counts", pmt.to_pmt(self.counts()))
        self.consume_each(size)
        return size

    def _show(self, ends: np.ndarray, outputs: list[np.ndarray]) -> None:
        starts = np.maximum(ends - self._window * self._word, 0)
        first_in_word = self._recent[np.unique(self._recent // self._word, return_index=True)[1]]
        for out, errors, unit in zip(outputs, (first_in_word, self._recent), (self._word, 1)):
            inside = np.searchsorted(errors, ends) - np.searchsorted(errors, starts)
            out[: len(ends)] = inside * unit / (ends - starts)
