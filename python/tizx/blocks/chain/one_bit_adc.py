"""The receive filter and the 1-bit ADC."""

from dataclasses import replace

import numpy as np
import pmt
from numpy.typing import ArrayLike

from ... import phy, tags
from ...phy import checks
from ...phy.alignment import AlignmentCheck, Misalignment
from ...phy.modulation import DEFAULT_SPS
from ...phy.pulses import PULSE
from ...phy.receive_filters import behind, with_span
from ..common.frames import ADVICE
from ..common.setters import setter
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
        rx_taps: the receive filter, as in the precoder. If only this block has it, it shows what
            the filter does to a waveform that was not made for it.
        offset, hysteresis, jitter: the faults of a real comparator: see `phy.Comparator`. The
            first two are in the units of the samples, and the last in symbols.
        seed: of the jitter.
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
        rx_taps: ArrayLike | str | None = None,
        offset: float = 0.0,
        hysteresis: float = 0.0,
        jitter: float = 0.0,
        seed: int = 0,
    ) -> None:
        base = phy.Modulation(m_rx, rolloff, sps, span)
        self._modulation, self._span = behind(base, rx_taps), base.span
        self._comparator = phy.Comparator(offset, hysteresis, jitter)
        self._rng = np.random.default_rng([checks.seed(seed), 4])
        self._display = display
        self._delay = checks.integer("delay", delay, -(10**6), 10**6)
        self._check = AlignmentCheck(self._modulation)
        super().__init__(
            "one_bit_adc",
            settings={k: v for k, v in vars(base).items() if k != "span" or rx_taps is None},
            outputs=[np.complex64] * (3 if display else 1),
            delay=self._delay,
        )

    @setter
    def set_offset(self, offset: float) -> None:
        self._comparator = replace(self._comparator, offset=offset)

    @setter
    def set_hysteresis(self, hysteresis: float) -> None:
        self._comparator = replace(self._comparator, hysteresis=hysteresis)

    @setter
    def set_jitter(self, jitter: float) -> None:
        self._comparator = replace(self._comparator, jitter=jitter)

    def process(self, frames: np.ndarray) -> np.ndarray:
        modulation = self._modulation
        tails = modulation.waveform_size(1)
        frames = frames[:, checks.integer("lead", self.upstream.get("lead", 0), 0, 10**6) :]
        if "span" not in self.settings:
            frames = with_span(frames, self.upstream.get("span", self._span), modulation)
        if frames.shape[1] <= tails or (frames.shape[1] - tails) % modulation.sps:
            raise ValueError(
                f"a frame of {frames.shape[1]} samples does not fit sps = {modulation.sps} and "
                f"span = {modulation.span}: set them as in the precoder"
            )
        signs = self._comparator.signs(modulation, frames, self._rng)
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
