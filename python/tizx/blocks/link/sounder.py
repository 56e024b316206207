"""The last block before the antennas, in a closed loop for several users."""

from collections import deque

import numpy as np
import pmt

from ... import tags
from ...downlink.frame_power_control import FramePowerControl
from ...phy import checks
from ...phy.modulation import MAX_SPS
from ...phy.pulses import PULSE
from ..common.frames import Frame
from ..common.matrix import matrix_message
from .frame_sender import FrameSender, Ready


class sounder(FrameSender):
    """Measures H for a matrix block, and sets the power of what comes out of that block.

        precoders -> burst_framer -> zf_precoder, or your own matrix -> sounder -> antennas

    It puts soundings between the bursts. It scales each burst so that the user that fares worst
    gets its precoder's margin over its real noise, whatever the scale of the matrix, and so that
    no sample exceeds full scale.

    Inputs and outputs: one stream for each antenna. The matrix must keep tags and sample counts.
    Message `report`: the answers of every user's `burst_sync`.
    Message `h`, out: H as a complex vector, row by row, once all users have answered and after
    each further report. Each row is in that user's noise deviations.
    Message `status`, out: a dictionary like `status()`, after each burst.

    Args:
        sps, interval, continuous: as in `burst_framer`, where `continuous` must then be off.
    """

    def __init__(
        self,
        users: int = 2,
        antennas: int = 2,
        *,
        sps: int = PULSE.sps,
        interval: int = 50_000,
        continuous: bool = False,
    ) -> None:
        loop = FramePowerControl(users, antennas, checks.integer("sps", sps, 2, MAX_SPS))
        super().__init__("sounder", loop.antennas, loop.sps, 32, continuous)
        self._close_loop(loop, interval)
        self._users = loop.users
        self._bursts: list[deque[Frame]] = [deque() for _ in range(loop.antennas)]
        self.message_port_register_out(pmt.intern("h"))

    def new_channel(self, h: np.ndarray) -> None:
        self.publish("h", matrix_message(h))

    def restart(self) -> None:
        super().restart()
        for bursts in self._bursts:
            bursts.clear()

    def take_frames(self, port: int, frames: list[Frame]) -> None:
        self._bursts[port] += frames
        while all(self._bursts):
            rows = [bursts.popleft() for bursts in self._bursts]
            tag = rows[0].tags.get(tags.LEVELS)
            if tag is None or pmt.length(tag) != self._users:
                raise ValueError(
                    f"the input must come from a burst_framer with users={self._users}"
                )
            samples = np.array([row.samples for row in rows])
            self._ready.append(Ready(samples, 1.0, list(pmt.f64vector_elements(tag))))
