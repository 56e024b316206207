"""Any complex stream to the signs on a comparator's pin."""

import numpy as np

from ...link import ComparatorFrontEnd
from ...phy import Comparator, checks
from ...phy.pulses import PULSE
from ..common.base import QueuedBlock
from ..common.setters import setter

_AT_ONCE = 1 << 18  # signs


class comparator(QueuedBlock):
    """Emulates a filter, a mixer up to an IF, and a comparator that a free-running clock samples.

    Input: complex baseband, from a simulation or an SDR. An amplitude of 1 swings from -1 to 1 at
    the IF. Its noise is all that dithers the comparator.
    Output: +1 and -1 at `sign_rate`: floats from one comparator, and complex from two.

    Args:
        samp_rate, sps: of the input, in Hz and in samples per symbol.
        sign_rate: the sampling rate of the pin, in Hz. It gives 4 to 2,048 signs per symbol.
        if_freq: in Hz. It may be negative, or beyond half of `sign_rate`.
        bandwidth: of the filter in Hz, up to 70 % of `samp_rate`. 0 is the link's receive filter.
        comparators: 1, or 2 for I and Q.
        offset: the threshold, in the input's units.
        hysteresis: by how much the threshold moves away from the last sign.
        rise_delay: by how much rising edges are later than falling ones, in seconds.
        clock_ppm: by how much the sampling clock is fast.
    """

    def __init__(
        self,
        *,
        samp_rate: float = 1e6,
        sps: float = PULSE.sps,
        sign_rate: float = 8e6,
        if_freq: float = 880e3,
        bandwidth: float = 0.0,
        comparators: int = 1,
        offset: float = 0.0,
        hysteresis: float = 0.0,
        rise_delay: float = 0.0,
        clock_ppm: float = 0.0,
    ) -> None:
        symbol_rate = checks.positive("samp_rate", samp_rate) / checks.positive("sps", sps)
        self._front_end = ComparatorFrontEnd(
            sps,
            sign_rate / symbol_rate,
            if_freq / symbol_rate,
            bandwidth=bandwidth / symbol_rate or None,
            comparators=comparators,
            offset=offset,
            hysteresis=hysteresis,
            rise_delay=rise_delay * abs(if_freq),
            clock_ppm=clock_ppm,
        )
        super().__init__(
            "comparator", [np.complex64], [np.float32 if comparators == 1 else np.complex64]
        )
        self.enlarge_outputs(_AT_ONCE)
        self._most = int(_AT_ONCE * samp_rate / sign_rate) + 1

    @setter
    def set_offset(self, offset: float) -> None:
        self._front_end.comparator = Comparator(offset, self._front_end.comparator.hysteresis)

    @setter
    def set_hysteresis(self, hysteresis: float) -> None:
        self._front_end.comparator = Comparator(self._front_end.comparator.offset, hysteresis)

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        return super().step([inputs[0][: self._most]], outputs)

    def take(self, items: np.ndarray) -> None:
        self.emit(self._front_end.signs(items))
