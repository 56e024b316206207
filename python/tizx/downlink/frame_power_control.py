"""Closed-loop power control for bursts of frames.

The frames were precoded for some noise deviation. Each burst is scaled so that, at the user that
fares worst, that deviation is the receiver's real one.
"""

from collections.abc import Sequence

import numpy as np

from ..link.format import layout
from ..phy import Modulation
from .csi_tracker import CsiTracker


class FramePowerControl(CsiTracker):
    pipelined = True  # the frames keep coming, and a gain that is a little old does no harm

    #: Users x antennas, in each user's noise deviations. None until all have answered.
    h: np.ndarray | None = None

    def replan(self, longest: float) -> None:
        if len(self._estimates) == self.users:
            rows = [self._estimates[user].row for user in range(self.users)]
            self.h = np.array(rows) / layout.amplitude(self.sps)

    def unheard(self) -> list[int]:
        """The users for whom there is no recent CSI."""
        return sorted({*self.timed_out(), *(set(range(self.users)) - self._estimates.keys())})

    def gain(self, burst: np.ndarray, levels: Sequence[float]) -> float | None:
        """What to multiply `burst` by, a row for each antenna, so that each user gets its known
        symbols at one of `levels` or more. None if there is no CSI."""
        self.data_symbols += burst.shape[1] // self.sps
        if self.h is None or len(self.unheard()) == self.users:
            return None
        # Whatever matrix the burst went through, its preamble shows the result.
        modulation = Modulation(1, sps=self.sps)
        opening = burst[:, : modulation.waveform_size(len(layout.ACQUISITION))]
        weights = modulation.receive(opening) @ layout.ACQUISITION.conj() / len(layout.ACQUISITION)
        return float(np.max(levels / np.maximum(np.abs(self.h @ weights), 1e-30)))
