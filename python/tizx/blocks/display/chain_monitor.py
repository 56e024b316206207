"""A window for the paper's chain."""

import time

import numpy as np
import pmt
from gnuradio import gr

from ... import phy
from ...phy import checks
from ...phy.receive_filters import behind
from ..chain.frame_block import FrameBlock
from ..common.base import Wrapper
from ..common.setters import setter
from .chain_readings import ChainReadings, Frame
from .frame_tap import Excerpt, FrameTap
from .monitor import Inbox, needing_qt

_FRAMES = 24  # at most, for each refresh
_PATIENCE = 3  # seconds without a frame
_SETTINGS = "m_rx", "rolloff", "sps", "span"


class chain_monitor(Wrapper):
    """Shows the received waveform, its margin, the error rate and the power that they take.

    It compares some of the frames that arrive with those that were sent. So it measures noise and
    margin for any precoder, in simulation or on the air. What differs between the two, beyond a
    gain, counts as noise. The margin is the one that 95 % of the samples keep. Whenever that
    changes, the errors are counted afresh, and their points gather beside the paper's bound.

    Inputs: the frames out of the precoder, and the same frames as they go into `one_bit_adc`.
    Message `status`: the `counts` of `error_rate`. On the air, wire the `status` of `burst_framer`
    and `burst_sync` here too.

    Args:
        name: the window's heading.
        target_ser: is shown beside the measured SER. With None, the bound is.
        delay: as in `one_bit_adc`, by which the second input is late.

    Attributes:
        widget: the Qt widget, to be put in a window.
    """

    def __init__(self, name: str = "", *, target_ser: float | None = None, delay: int = 0) -> None:
        self._inbox, self._readings = Inbox("chain_monitor"), ChainReadings()
        self.set_target_ser(target_ser)
        super().__init__(self._inbox, gr.io_signature(2, 2, 8), gr.io_signature(0, 0, 0))
        self._taps = FrameTap("chain_monitor"), FrameTap("chain_monitor")
        delay = checks.integer("delay", delay, -(10**6), 10**6)
        aligners = [_Aligner("chain_monitor", delay=delay)] if delay else []
        self.connect((self, 0), self._taps[0])
        self.connect((self, 1), *aligners, self._taps[1])
        self.message_port_register_hier_in("status")
        self.msg_connect(self, "status", self._inbox, "status")
        self._paired_at = time.monotonic()
        with needing_qt():
            from .chain_view import ChainView

            self.widget = ChainView(name, self._readings, self._pull)

    @setter
    def set_target_ser(self, target_ser: float | None) -> None:
        self._readings.target = target_ser and checks.positive("target_ser", target_ser, 1)

    def shown(self) -> dict[str, str]:
        """The text of each figure in the window by its title, and of the `Warnings`."""
        return self.widget.shown()

    def points(self) -> list[tuple[float, float]]:
        """The margin and the SER of each point in the window, up to the latest 400."""
        return list(self._readings.points)

    def _pull(self) -> list[str]:
        sent, received = self._taps
        originals = {excerpt.number: excerpt for excerpt in list(sent.kept)}
        arrived = [received.kept.popleft() for _ in range(len(received.kept))]
        pairs = [(originals[new.number], new) for new in arrived if new.number in originals]
        frames, faults = [], []
        try:
            frames = [_compared(*pair) for pair in pairs[-_FRAMES:]]
        except ValueError as error:
            faults.append(f"These frames cannot be compared: {error}.")
        status = {}
        for numbers in self._inbox.collect():
            if "words" in numbers:  # burst_sync counts them too, and from another start
                numbers.pop("lost_frames", None)
            status.update(numbers)
        self._readings.update(frames, status)
        if pairs:
            self._paired_at = time.monotonic()
        elif time.monotonic() > self._paired_at + _PATIENCE:
            faults.append("No frames arrive." if originals else "No frames are sent.")
        return faults


class _Aligner(FrameBlock):
    def process(self, frames: np.ndarray) -> np.ndarray:
        return frames


def _compared(sent: Excerpt, received: Excerpt) -> Frame:
    if sent.length != received.length:
        raise ValueError(f"one of {sent.length:,} samples arrives with {received.length:,}")
    settings = pmt.to_python(sent.settings) or {}
    taps = settings.get("rx_taps")  # they set the span
    names = (name for name in _SETTINGS if name in settings and not (taps and name == "span"))
    modulation = behind(phy.Modulation(**{name: settings[name] for name in names}), taps)
    frame = Frame.of(modulation, sent.samples, received.samples)
    if not np.isfinite([frame.margin, frame.noise, frame.energy]).all():
        raise ValueError("they hold NaN or infinity")
    return frame
