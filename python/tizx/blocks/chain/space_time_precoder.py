"""Users' patterns to antenna waveforms, in one step."""

import math
import time
from collections import deque
from typing import Any, NamedTuple

import numpy as np
import pmt
from numpy.typing import ArrayLike

from ... import phy, tags
from ...phy import checks
from ...phy.modulation import DEFAULT_SPS
from ...phy.precoding.space_time import MAX_USERS
from ...phy.pulses import PULSE
from ...phy.rails import energy_of
from ...phy.workers import workers
from ..common.csi_schedule import CsiSchedule
from ..common.frames import Frame, FramedInput, FrameTags, Settings, check_settings, emit_frames
from ..common.matrix import checked_taps, dimensions, matrix_message, matrix_of, schedule_of
from ..common.setters import setter


class _Plan(NamedTuple):
    precoder: phy.SpaceTimePrecoder
    tag: Any = None  # H, if a message brought it


class space_time_precoder(FramedInput):
    """Takes the place of every `qos_precoder` and the `zf_precoder`, and cancels multipath too.

    Inputs: framed patterns from a `mapper` for each user, with frames of one length. The
    stream ends with the shortest.
    Outputs: framed waveforms, one for each antenna. Their tags tell `one_bit_adc` how much longer
    multipath makes them.
    Message `csi`: a new H, as `mimo_channel` sends it: a complex vector, user by user and antenna
    by antenna. It applies from the next frame, or to the frames that its metadata names.

    Args:
        h: users x antennas, or users x antennas x taps. Without it the block waits for a message.
        users, antennas: needed only without `h`.
        target_ser, gamma: give one, for all users or as a list. The default is an SER of 1e-3.
        sigma: the noise deviation of one rail at the receivers.
        timeout: the seconds for which it waits for an H, before it ends the flowgraph.
        m_rx, method, soft_margin, rolloff, sps, span: see `phy.SpaceTimePrecoder`.
    """

    def __init__(
        self,
        m_rx: int = 3,
        h: ArrayLike | None = None,
        *,
        users: int | None = None,
        antennas: int | None = None,
        target_ser: Any = None,
        gamma: Any = None,
        sigma: float = 1.0,
        method: str = "joint",
        soft_margin: float | None = None,
        rolloff: float = PULSE.rolloff,
        sps: int = DEFAULT_SPS,
        span: int = PULSE.span,
        timeout: float = 10,
    ) -> None:
        if target_ser is not None and gamma is not None:
            raise ValueError("give only one of target_ser and gamma")
        self._shape = users, antennas = dimensions(h, users, antennas)
        checks.integer("users", users, 1, MAX_USERS)
        self._modulation = phy.Modulation(m_rx, rolloff, sps, span)
        self._options: dict[str, Any] = dict(
            vars(self._modulation), method=method, soft_margin=soft_margin
        )
        phy.SpaceTimePrecoder(h=np.eye(users, antennas), **self._options)  # checks them
        super().__init__("space_time_precoder", users, [np.complex64] * antennas)
        self.enlarge_outputs(1 << 16)
        self._timeout = checks.real("timeout", timeout, 0, math.inf)
        self._schedule: CsiSchedule[_Plan] = CsiSchedule()
        self._incoming = [Settings() for _ in range(users)]
        self._energy = 0.0
        self.restart()
        self.set_sigma(sigma)
        if gamma is None:
            self.set_target_ser(1e-3 if target_ser is None else target_ser)
        else:
            self.set_gamma(gamma)
        if h is not None:
            self.set_h(h)
        self.listen("csi", self._take_csi)

    @setter
    def set_h(self, h: ArrayLike) -> None:
        self._schedule.add(_Plan(self._precoder(h)))

    @setter
    def set_gamma(self, gamma: Any) -> None:
        each = checks.for_each("gamma", gamma, self._shape[0])
        self._gammas = np.array([checks.positive("gamma", value) for value in each])

    @setter
    def set_target_ser(self, ser: Any) -> None:
        m_rx, rolloff = self._modulation.m_rx, self._modulation.rolloff
        each = checks.for_each("target_ser", ser, self._shape[0])
        self.set_gamma([phy.gamma_for_ser(m_rx, value, rolloff) for value in each])

    @setter
    def set_sigma(self, sigma: float) -> None:
        self._sigma = checks.positive("sigma", sigma)

    def energy(self) -> float:
        """E_Tx: all that the antennas have sent so far."""
        return self._energy

    def restart(self) -> None:
        super().restart()
        self._waiting: list[deque[Frame]] = [deque() for _ in range(self._shape[0])]
        self._frames = 0  # that have been precoded
        self._waiting_since = 0.0

    def take_frames(self, port: int, frames: list[Frame]) -> None:
        self._waiting[port].extend(frames)
        self._waiting_since = time.monotonic()

    @property
    def holding(self) -> bool:
        return all(self._waiting)

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self.backlog or not self.holding:
            return super().step(inputs, outputs)
        jobs = []
        while self.holding and (job := self._next_job()):
            jobs.append(job)
        if not jobs:
            if time.monotonic() - self._waiting_since > self._timeout:
                raise ValueError(
                    f"no H for frame {self._frames}: none was given, "
                    f"and no message brought a usable one in {self._timeout:g} s"
                )
            return self.idle_wait()
        margins = self._gammas * self._sigma
        solved = list(workers.map(lambda job: self._solved(job[0], job[1], margins), jobs))
        self._energy += sum(map(energy_of, solved))
        for antenna in range(self._shape[1]):
            marks = [{} if antenna else job[2] for job in jobs]
            emit_frames(self, [x[antenna] for x in solved], marks, antenna)
        self._waiting_since = time.monotonic()
        return self.drain(outputs)

    def stop(self) -> bool:
        if any(self._waiting) and not all(self._waiting):
            self.warn_once(
                "the users' streams did not end together, so their last frames were lost"
            )
        return super().stop()

    def _solved(
        self, precoder: phy.SpaceTimePrecoder, patterns: np.ndarray, margins: np.ndarray
    ) -> np.ndarray:
        try:
            return precoder.waveform(patterns, margins)
        except phy.InfeasibleError:  # a fading channel draws such an H now and then
            if self._options["method"] == "zf":
                raise
        self.warn_once("an H was too near to singular for the joint solution, and was zero-forced")
        forced = phy.SpaceTimePrecoder(h=precoder.h, **{**self._options, "method": "zf"})
        return forced.waveform(patterns, margins)

    def _next_job(self) -> tuple[phy.SpaceTimePrecoder, np.ndarray, FrameTags] | None:
        """The next frame of all users, with its precoder and tags. None if it has no H yet."""
        adopted = self._schedule.due(self._frames)
        if adopted and not self._schedule.advance():
            return None
        plan = self._schedule.in_use
        assert plan
        frames = [queue.popleft() for queue in self._waiting]
        if len({len(frame.samples) for frame in frames}) > 1:
            raise ValueError("all users need frames of one length, and as many bytes")
        self._frames += 1
        marks = self._marks(frames, plan.precoder)
        if adopted and plan.tag is not None:
            marks[tags.H] = plan.tag
        return plan.precoder, np.array([frame.samples for frame in frames]), marks

    def _marks(self, frames: list[Frame], precoder: phy.SpaceTimePrecoder) -> FrameTags:
        for settings, frame in zip(self._incoming, frames):
            if settings.changed(frame.tags):
                check_settings(self, vars(self._modulation), settings.values)
        ours = dict(vars(self._modulation), sigma=self._sigma, lead=precoder.h.shape[2] - 1)
        marks = {**frames[0].tags, tags.SETTINGS: pmt.to_pmt({**self._incoming[0].values, **ours})}
        for frame in frames[1:]:
            if tags.PATTERN in marks and tags.PATTERN in frame.tags:
                marks[tags.PATTERN] = pmt.list_add(
                    marks[tags.PATTERN], pmt.car(frame.tags[tags.PATTERN])
                )
        return marks

    def _precoder(self, h: ArrayLike) -> phy.SpaceTimePrecoder:
        return phy.SpaceTimePrecoder(h=checked_taps(h, self._shape), **self._options)

    def _take_csi(self, message: Any) -> None:
        precoder = self._precoder(matrix_of(message, self._shape))
        self._schedule.add(_Plan(precoder, matrix_message(precoder.h)), schedule_of(message))
