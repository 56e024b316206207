"""Frames of any waveform to bursts that a radio can carry."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np
import pmt

from ... import tags
from ...downlink.frame_power_control import FramePowerControl
from ...link import framer
from ...link.format import layout
from ...link.format.header import MAX_USERS
from ...phy import checks
from ...phy.modulation import DEFAULT_SPS, MAX_SPS, fitting_sps, is_default
from ...phy.oversampling import TUNINGS
from ..common.frames import Frame, Settings, check_settings
from ..common.setters import setter
from .frame_sender import FrameSender, Ready


class _Waiting(NamedTuple):
    samples: np.ndarray
    number: int
    settings: dict[str, Any]


class burst_framer(FrameSender):
    """Puts frames into bursts, with a preamble, a header, and pilots between the frames.

    Input: any waveform in `tizx_frame` frames of up to 4,096 symbols and their tails.
    Output: bursts with no sample beyond full scale, for `burst_sync`. A burst holds up to 5,200
    symbols of frames. It leaves when it is full, or when the input has paused for 50 ms.
    Message `report`: the answers of `burst_sync`, for `closed_loop`.
    Message `status`, out: a dictionary like `status()`, after each burst.

    By default each burst is scaled to an RMS amplitude of 0.18, like those of `packet_tx`.

    Args:
        gain: multiplies the frames by this instead, so that their level shows on the air.
        closed_loop: sounds the channel instead, and sends at the level at which the precoder's
            sigma is the receiver's real noise. Its gamma is then the real margin.
        users: inputs, each with frames of one length. Each gets an output and an address, for a
            matrix block and a `sounder` to follow.
        sps: samples per symbol, in and out: 2 to 96. By default bursts have 6, and frames may have
            the default of their `m_rx`.
        interval: symbols of data between soundings.
        continuous: sends zeros when idle, as a Soapy sink or a channel model needs.
        gap: as in `packet_tx`.
    """

    def __init__(
        self,
        *,
        gain: float | None = None,
        closed_loop: bool = False,
        users: int = 1,
        sps: int = DEFAULT_SPS,
        interval: int = 50_000,
        continuous: bool = False,
        gap: int = 32,
    ) -> None:
        users = checks.integer("users", users, 1, MAX_USERS)
        self._sps = checks.integer("sps", fitting_sps(1, sps), 2, MAX_SPS)
        self._resamples = is_default(sps)
        interval = checks.integer("interval", interval, 1, 10**12)
        if closed_loop and gain is not None:
            raise ValueError("give only one of gain and closed_loop")
        if closed_loop and users > 1:
            raise ValueError("with several users, tizx.sounder closes the loop, after the matrix")
        super().__init__("burst_framer", users, self._sps, gap, continuous)
        if closed_loop:
            self._close_loop(FramePowerControl(1, 1, self._sps), interval)
        self._waiting: list[deque[_Waiting]] = [deque() for _ in range(users)]
        self._settings = [Settings() for _ in range(users)]
        self._sequence = 0
        self.set_gain(gain)

    @setter
    def set_gain(self, gain: float | None) -> None:
        """Holds this gain from the next burst on. With None, each burst is scaled to fit."""
        self._gain = None if gain is None else checks.positive("gain", gain, 1e30)

    def restart(self) -> None:
        super().restart()
        self._numbers = [0] * len(self._waiting)  # for frames that have none
        for frames in self._waiting:
            frames.clear()

    @property
    def packing(self) -> bool:
        return all(self._waiting)

    def take_frames(self, port: int, frames: list[Frame]) -> None:
        settings = self._settings[port]
        for samples, marks in frames:
            if settings.changed(marks):
                check_settings(self, {"sps": self._input_sps(settings.values)}, settings.values)
            if tags.NUMBER in marks:
                self._numbers[port] = pmt.to_long(marks[tags.NUMBER])
            self._waiting[port].append(_Waiting(samples, self._numbers[port], settings.values))
            self._numbers[port] += 1
        if port == len(self._waiting) - 1:
            self._pack(all_of_them=False)

    def flush(self) -> None:
        self._pack(all_of_them=True)

    def _input_sps(self, settings: dict[str, Any]) -> int:
        fitting = fitting_sps(max(settings.get("m_rx", 1), 1))
        return fitting if self._resamples and settings.get("sps") == fitting else self._sps

    def _is_fixed(self) -> bool:
        return self._gain is not None

    def _pack(self, all_of_them: bool) -> None:
        while all(self._waiting):
            sizes = sorted({len(frames[0].samples) for frames in self._waiting})
            sps, *others = {self._input_sps(frames[0].settings) for frames in self._waiting}
            if others:
                raise ValueError(f"all users need frames of one sps, not {sps} and {others[0]}")
            if len(sizes) > 1:
                raise ValueError(f"all users need frames of one length, not {sizes} samples")
            most = framer.capacity(sizes[0], sps)
            count = min(most, *map(_run, self._waiting))
            if count < most and count == min(map(len, self._waiting)) and not all_of_them:
                return
            self._burst([[frames.popleft() for _ in range(count)] for frames in self._waiting])

    def _burst(self, users: list[list[_Waiting]]) -> None:
        rows, levels, loudest = [], [], 0.0
        for user, frames in enumerate(users):
            _, number, settings = frames[0]
            samples, unit = framer.burst_of(
                np.array([frame.samples for frame in frames]),
                self._input_sps(settings),
                number=number,
                settings=settings,
                user=user,
                sequence=self._sequence,
                air_sps=self._sps,
            )
            tuning = TUNINGS.get(settings.get("m_rx", 1), TUNINGS[1])
            allowance = 10 ** (tuning.sync_allowance_db / 20)
            rows.append(samples)
            levels.append(unit / settings.get("sigma", 1.0) * allowance)
            loudest = max(loudest, unit)
        self._sequence += 1
        gain = self._gain or layout.amplitude(self._sps) / loudest
        self._ready.append(Ready(np.array(rows), gain, levels))


def _run(frames: deque[_Waiting]) -> int:
    """How many of `frames` can share a burst with the first."""
    first = frames[0]
    for index, frame in enumerate(frames):
        alike = len(frame.samples) == len(first.samples) and frame.settings is first.settings
        if not alike or frame.number != first.number + index:
            return index
    return len(frames)
