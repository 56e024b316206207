"""Signs to log-likelihood ratios."""

import numpy as np

from ... import phy
from ...phy import checks
from ...phy.coding.llr import LlrEstimator, label_llrs
from ...phy.precoding.spatial import white_noise
from ...phy.pulses import PULSE
from ...phy.rails import map_bits
from .frame_block import FrameBlock

_FRAMES, _SYMBOLS, _DRAWS = 100, 256, 12  # of the simulation that makes the table


class soft_detector(FrameBlock):
    """Says how likely each bit is, from the signs of its word and of those around it.

    It learns that when it is made, from a short simulation of the precoder. A margin that is off
    by a dB or two costs little.

    Input: framed signs from `one_bit_adc`.
    Output: a float for each bit that went into `mapper`, log(P(1) / P(0)). That is the sense in
    which gr-fec's decoders take soft bits.

    Args:
        m_rx, soft_margin, rolloff: as in the precoder.
        gamma: the margin over the noise.
    """

    def __init__(
        self,
        m_rx: int = 3,
        *,
        gamma: float = 2.0,
        soft_margin: float | None = None,
        rolloff: float = PULSE.rolloff,
    ) -> None:
        self._book = book = phy.Codebook(m_rx)
        gamma, rng = checks.real("gamma", gamma, 0.1, 100), np.random.default_rng(0)
        precoder = phy.QosPrecoder(m_rx, rolloff, max(book.m_rx, 2), soft_margin=soft_margin)
        size = 2 * _SYMBOLS // book.symbols_per_word * book.bits_per_word
        patterns = map_bits(book, rng.integers(0, 2, (_FRAMES, size), np.uint8))
        waveforms, counter = precoder.waveform(patterns, gamma), LlrEstimator(book)
        for _ in range(_DRAWS):
            received = precoder.modulation.receive(waveforms + white_noise(waveforms.shape, rng))
            counter.add_labels(_rails(patterns), _rails(phy.quantise(received)))
        self._table = counter.label_table()
        settings = {"m_rx": book.m_rx, "rolloff": rolloff}
        super().__init__("soft_detector", settings=settings, outputs=[np.float32])

    def process(self, frames: np.ndarray) -> None:
        signs = _rails(phy.quantise(frames))
        if (signs.shape[1] - 1) % self._book.samples_per_word:
            raise ValueError(f"a frame of {signs.shape[1]} signs is not a pilot and whole words")
        signs[:, 0] = 1  # the pilot is known
        self.emit(-label_llrs(self._table, self._book, signs).ravel())


def _rails(frames: np.ndarray) -> np.ndarray:
    return frames.view(np.float32).reshape(*frames.shape, 2)
