"""What `burst_framer` and `sounder` share: bursts out, at a level that reports may set."""

import math
import time
from collections import deque
from typing import Any, NamedTuple

import numpy as np
import pmt

from ... import tags
from ...downlink.controller import Controller
from ...downlink.frame_power_control import FramePowerControl
from ...link.format.report import Report
from ...link.framer import within_full_scale
from ...phy import checks
from ..common.base import INPUT_POLL_MS, pdu_bytes
from ..common.frames import FramedInput, emit_frames
from .packet_sender import LENGTH_KEY

_IDLE_SAMPLES = 1 << 14
_MAX_AGE, _PATIENCE = 2.0, 0.3  # seconds, as in `Controller`


class Ready(NamedTuple):
    samples: np.ndarray  # a row for each output
    gain: float  # that it gets unless reports say otherwise
    levels: list[float]  # as in the tag


class FrameSender(FramedInput):
    """Takes streams of frames, and sends the bursts that subclasses put in `_ready`."""

    def __init__(self, name: str, ports: int, sps: int, gap: int, continuous: bool) -> None:
        super().__init__(name, ports, [np.complex64] * ports)
        self.enlarge_outputs(max(1 << 14, (1 << 17) // ports))
        self.set_blkd_input_timer_value(INPUT_POLL_MS if continuous else 20)
        self._gap = sps * checks.integer("gap", gap, 0, 10**6)
        self._continuous = continuous
        self._loop: FramePowerControl | None = None
        self._ready: deque[Ready] = deque()
        self._status: dict[str, Any] = {}
        self.listen("report", self._take_report)
        self.message_port_register_out(pmt.intern("status"))

    def _close_loop(self, loop: FramePowerControl, interval: int) -> None:
        self._loop = loop
        self._controller = Controller(
            loop,
            interval=interval,
            max_age=_MAX_AGE,
            patience=_PATIENCE,
            air_time=lambda: self.nitems_written(0) / loop.sps,
            planned=lambda sounded: None if loop.h is None else self.new_channel(loop.h),
        )

    def status(self) -> dict[str, Any]:
        """Of the latest burst: its `gain`, `tx_power_db` relative to full scale, and
        `shortfall_db`, by which full scale held it down. `target_reachable` is false if that is
        not zero, or if a user does not answer soundings."""
        return dict(self._status)

    def new_channel(self, h: np.ndarray) -> None:
        """Reports have renewed H."""

    def restart(self) -> None:
        super().restart()
        self._ready.clear()

    @property
    def packing(self) -> bool:
        """Whether a subclass waits for more frames to fill a burst."""
        return False

    @property
    def holding(self) -> bool:
        return bool(self._ready) or self.packing

    @property
    def eager(self) -> bool:
        return self._continuous or self._lacks_csi

    @property
    def _lacks_csi(self) -> bool:
        """Then it sounds even with no data, since a matrix block upstream may be waiting for H."""
        return self._loop is not None and self._loop.h is None

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self.backlog or (not self._ready and min(map(len, inputs))):
            return super().step(inputs, outputs)
        now, sounding = time.monotonic(), None
        may_send = not self._loop or self._controller.poll(now)
        if self._lacks_csi or not may_send:
            sounding = self._controller.next_sounding(self._lacks_csi or bool(self._ready), now)
        if sounding is not None:
            self._send(sounding, {})
        elif self._ready and may_send:
            self._send_data(self._ready.popleft())
        elif self._continuous and not self.packing:
            for port in range(len(outputs)):
                self.emit(np.zeros(_IDLE_SAMPLES, np.complex64), port=port)
        elif self._ready:
            time.sleep(0.002)  # for a report
        else:
            return super().step(inputs, outputs)
        return self.drain(outputs)

    def _send_data(self, burst: Ready) -> None:
        followed = self._loop and self._loop.gain(burst.samples, burst.levels)
        wanted = followed or burst.gain
        gain = within_full_scale(burst.samples, wanted)
        samples = burst.samples * np.float32(gain)
        self._send(samples, {tags.LEVELS: pmt.init_f64vector(len(burst.levels), burst.levels)})

        unheard = self._loop.unheard() if self._loop else []
        shortfall = 20 * math.log10(wanted / gain) if followed or self._is_fixed() else 0.0
        power = float(np.square(samples.view(np.float32)).sum()) / samples.shape[1]
        self._status = {
            "gain": gain,
            "tx_power_db": 10 * math.log10(max(power, 1e-30)),
            "shortfall_db": shortfall,
            "target_reachable": not (shortfall or unheard),
        }
        self.publish("status", pmt.to_pmt(self._status))
        if shortfall:
            what = "the target" if followed else "this gain"
            text = f"{what} needs up to {math.ceil(shortfall)} dB more than full scale"
            self.warn_once(text, notice=not self.is_heard("status"))
        for user in unheard:
            self.warn_once(
                f"user {user} does not answer soundings: the signal is too weak, or the report "
                "port is not wired back"
            )

    def _is_fixed(self) -> bool:
        return False

    def _send(self, samples: np.ndarray, marks: dict[str, Any]) -> None:
        length = pmt.from_long(samples.shape[1] + self._gap)
        marks = marks if self._continuous else {**marks, str(LENGTH_KEY): length}
        for port, row in enumerate(samples):
            emit_frames(self, [np.append(row, np.zeros(self._gap, np.complex64))], [marks], port)

    def _take_report(self, message: Any) -> None:
        if self._loop is None:
            self.warn_once("reports are ignored, since closed_loop is off or a sounder needs them")
        else:
            self._loop.take(Report.unpack(pdu_bytes(message)))
            self._controller.poll(time.monotonic())  # to pass H on at once
