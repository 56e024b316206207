"""A radio's samples to the frames that `burst_framer` was given."""

from typing import Any

import numpy as np
import pmt

from ... import tags
from ...link import Receiver, Reception
from ...phy.pulses import PULSE
from ..common.frames import emit_frames
from .burst_receiver import BurstReceiver


class burst_sync(BurstReceiver):
    """Finds bursts, and corrects delay, CFO, clock, phase, gain, DC and short multipath.

    Input: samples at any level, with no tags.
    Output: the frames that went into `burst_framer`, plus noise: at their own sample rate, in
    their own units, tagged and numbered. A frame that could not be synchronised is left out.
    Message `status`, out: a dictionary like `status()`, after each burst.
    Message `report`, out: the answer to each sounding, for `burst_framer` or `sounder`.

    Args:
        sps: samples per symbol at the input, from 2 to 512. It need not be whole.
        samp_rate: in Hz, for the status.
        user: the address to receive, 0 to 63.
    """

    def __init__(self, *, sps: float = PULSE.sps, samp_rate: float = 1.0, user: int = 0) -> None:
        super().__init__("burst_sync", [np.complex64], Receiver(sps=sps), samp_rate, user)
        self.enlarge_outputs(1 << 16)
        self.message_port_register_out(pmt.intern("status"))
        self._status: dict[str, Any] = dict(frames=0, lost_frames=0, bursts=0, bad_bursts=0)
        self._due: int | None = None  # the number of the next frame

    def status(self) -> dict[str, Any]:
        """The counts `frames`, `lost_frames` (gaps in their numbers), `bursts` and `bad_bursts`.

        Of the latest good burst it has `noise`, the deviation of one rail in the frames' units,
        `snr_db` (Es/N0), `carrier_offset` (Hz), `clock_offset_ppm`, `time` and `sample`.
        """
        return dict(self._status)

    def deliver(self, reception: Reception) -> None:
        header, frames, status = reception.frames_header, reception.frames, self._status
        if reception.header is not None or (header and header.user != self._user):
            return
        status["bursts"] += 1
        if frames is None or not len(frames.numbers):
            status["bad_bursts"] += 1
        else:
            first, end = frames.label.number, frames.label.number + (header.frames if header else 0)
            skipped = 0 if self._due is None else max(first - self._due, 0)  # back is a restart
            status["lost_frames"] += skipped + end - first - len(frames.numbers)
            status["frames"] += len(frames.numbers)
            status.update(self.measured(reception), noise=frames.noise)
            self._due = end
            settings = pmt.to_pmt({**frames.label.settings, "sps": frames.label.sps})
            marks = [
                {tags.NUMBER: pmt.from_long(number), tags.SETTINGS: settings}
                for number in frames.numbers.tolist()
            ]
            emit_frames(self, frames.waveforms, marks)
        self.publish("status", pmt.to_pmt(status))
