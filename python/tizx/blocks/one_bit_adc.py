"""The receive filter and the 1-bit ADC."""

import numpy as np

from .. import phy
from .common.frames import FrameBlock, emit_frames


class one_bit_adc(FrameBlock):
    """Filters, takes `m_rx` samples a symbol, and keeps the sign of each rail.

    Input: framed waveforms at `sps` samples a symbol.
    Output: framed signs, +-1 +-1j.

    Args:
        display: adds two outputs at `sps` samples a symbol, for a time sink: the filtered
            waveform, and its signs, each held until the next.
        m_rx, rolloff, sps, span: as in the precoder.
    """

    def __init__(
        self,
        m_rx: int = 3,
        *,
        rolloff: float = 0.22,
        sps: int = 6,
        span: int = 32,
        display: bool = False,
    ) -> None:
        self._modulation = phy.Modulation(m_rx, rolloff, sps, span)
        self._display = display
        super().__init__("one_bit_adc", [np.complex64] * (3 if display else 1))

    def process(self, frames: np.ndarray) -> None:
        modulation = self._modulation
        tails = modulation.waveform_size(1)
        if frames.shape[1] <= tails or (frames.shape[1] - tails) % modulation.sps:
            raise ValueError(
                f"a frame of {frames.shape[1]} samples does not fit sps = {modulation.sps} and "
                f"span = {modulation.span}: set them as in the precoder"
            )
        signs = phy.quantise(modulation.receive(frames))
        emit_frames(self, signs)
        if self._display:
            waveform = modulation.filter(frames)
            held = signs.repeat(modulation.step, axis=1)[:, : waveform.shape[1]]
            self.emit(waveform.ravel(), port=1)
            self.emit(held.ravel(), port=2)
