"""The receive filter and the 1-bit ADC."""

import numpy as np
import pmt

from ... import phy, tags
from ...phy import checks
from ...phy.alignment import AlignmentCheck, Misalignment
from ...phy.modulation import DEFAULT_SPS
from ...phy.pulses import PULSE
from ..common.frames import ADVICE
from .frame_block import FrameBlock


class one_bit_adc(FrameBlock):
    """Filters, takes `m_rx` samples per symbol, and keeps the sign of each rail.

    Input: framed waveforms at `sps` samples per symbol.
    Output: framed signs, +-1 +-1j.

    It expects perfect synchronisation, and warns if the samples do not fit their tags.

    Args:
        delay: the samples by which a known filter or Delay block makes the waveform late.
        display: adds two outputs at `sps` samples per symbol, for a time sink: the filtered
            waveform, and its signs, each held until the next.
        m_rx, rolloff, sps, span: as in the precoder.
    """

    def __init__(
        self,
        m_rx: int = 3,
        *,
        rolloff: float = PULSE.rolloff,
        sps: int = DEFAULT_SPS,
        span: int = PULSE.span,
        display: bool = False,
        delay: int = 0,
    ) -> None:
        self._modulation = phy.Modulation(m_rx, rolloff, sps, span)
        self._display = display
        self._delay = checks.integer("delay", delay, -(10**6), 10**6)
        self._check = AlignmentCheck(self._modulation)
        super().__init__(
            "one_bit_adc",
            settings=vars(self._modulation),
            outputs=[np.complex64] * (3 if display else 1),
            delay=self._delay,
        )

    def process(self, frames: np.ndarray) -> np.ndarray:
        modulation = self._modulation
        tails = modulation.waveform_size(1)
        frames = frames[:, checks.integer("lead", self.upstream.get("lead", 0), 0, 10**6) :]
        if frames.shape[1] <= tails or (frames.shape[1] - tails) % modulation.sps:
            raise ValueError(
                f"a frame of {frames.shape[1]} samples does not fit sps = {modulation.sps} and "
                f"span = {modulation.span}: set them as in the precoder"
            )
        signs = phy.quantise(modulation.receive(frames))
        for frame, marks in zip(frames, self.tags):
            if tags.PATTERN in marks:
                self._compare(frame, marks.pop(tags.PATTERN))
        if self._display:
            waveform = modulation.filter(frames)
            held = signs.repeat(modulation.step, axis=1)[:, : waveform.shape[1]]
            self.emit(waveform.ravel(), port=1)
            self.emit(held.ravel(), port=2)
        return signs

    def _compare(self, frame: np.ndarray, tag: object) -> None:
        patterns = [pmt.c32vector_elements(pmt.nth(n, tag)) for n in range(pmt.length(tag))]
        fault = self._check.add(frame, np.array(patterns, np.complex64))
        if fault and not self.warnings:
            self.warn_once(f"{self._described(fault)} {ADVICE}")

    def _described(self, fault: Misalignment) -> str:
        if fault.delay is None or fault.degrees is None:
            return "the signs do not resemble their pattern: there is no signal, or no lock to it."
        text = (
            f"the waveform is {abs(fault.delay)} samples {'early' if fault.delay < 0 else 'late'}"
        )
        text += f" and turned by {fault.degrees:.0f} degrees."
        if fault.delay:
            text += f" If that delay is fixed, give this block delay={self._delay + fault.delay}."
        return text
