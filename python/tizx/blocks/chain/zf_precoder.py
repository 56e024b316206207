"""User streams to antenna streams, by zero forcing."""

import math
import time
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import ArrayLike

from ... import phy, tags
from ...phy import checks
from ..common.csi_schedule import CsiSchedule
from ..common.frames import KEYS, agreed
from ..common.matrix import MatrixBlock, dimensions, matrix_message, matrix_of, schedule_of
from ..common.setters import setter


class _Plan(NamedTuple):
    p_sp: np.ndarray
    c_zf: float
    tag: Any = None  # H, if a message brought it


class zf_precoder(MatrixBlock):
    """Separates the users with P_sp = c_zf H^H (H H^H)^-1.

    Inputs: one waveform for each user, with frames of one length.
    Outputs: one stream for each antenna, up to 64.
    Message `h`: a new H, as a complex vector, row by row. It applies from the next frame,
    or to the frames that its metadata names, as `mimo_channel` does with block fading.
    Message `gain`, out: c_zf, whenever H changes.

    Each frame is scaled by the gain that its precoder used, which a tag carries. So a user's
    margin stays gamma while H and the gain change, whichever of them arrives first.

    Args:
        h: the channel, users x antennas. Without it the block waits for a message.
        users, antennas: needed only without `h`.
        timeout: the seconds for which it waits, before it ends the flowgraph.
    """

    def __init__(
        self,
        h: ArrayLike | None = None,
        *,
        users: int | None = None,
        antennas: int | None = None,
        timeout: float = 10,
    ) -> None:
        users, antennas = dimensions(h, users, antennas)
        super().__init__("zf_precoder", (users, antennas), users, antennas)
        phy.zero_forcing(np.eye(users, antennas))  # refuses more users than antennas
        self.message_port_register_out(pmt.intern("gain"))
        self._timeout = checks.real("timeout", timeout, 0, math.inf)
        self._schedule: CsiSchedule[_Plan] = CsiSchedule()
        self._gains = np.full(users, np.nan)  # until a tag says otherwise, c_zf
        self._settings = [pmt.PMT_NIL] * users
        self._shared = pmt.PMT_NIL  # the settings that all users have
        self._waiting_since: float | None = None
        self._energy = 0.0
        if h is not None:
            self.set_h(h)

    @setter
    def set_h(self, h: ArrayLike) -> None:
        self._schedule.add(self._plan(h))

    def energy(self) -> float:
        """E_Tx: all that the antennas have sent so far."""
        return self._energy

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count, adopted = self._steady(min(map(len, [*inputs, *outputs])))
        plan = self._schedule.in_use
        if not count or plan is None:
            return self._wait()
        self._waiting_since = None
        rows = self.read(inputs, count)
        changes = self._gain_changes(count)
        edges = sorted({0, count, *changes})
        sent = np.empty((len(outputs), count), complex)
        for begin, end in zip(edges, edges[1:]):
            for user, gain in changes.get(begin, ()):
                self._gains[user] = gain
            weights = plan.p_sp * np.nan_to_num(self._gains / plan.c_zf, nan=1)
            sent[:, begin:end] = weights @ rows[:, begin:end]
        self._energy += float(np.square(sent.view(float)).sum())
        stream_tags = self._tags_to_pass(count)
        if adopted and plan.tag is not None:
            mark = self.nitems_read(0), KEYS[tags.H], plan.tag
            stream_tags.append(gr.tag_utils.python_to_tag(mark))
        return self.write(sent, outputs, stream_tags)

    def _steady(self, count: int) -> tuple[int, bool]:
        """Takes up the next plan if it is time. Gives the items for which the plan then holds,
        and whether it is new."""
        starts, adopted = self.frame_starts(count), False
        unframed = not self._frames and starts[:1] != [0]
        for frame, start in enumerate([0] * unframed + starts, self._frames - unframed):
            if self._schedule.due(frame):
                if start or not self._schedule.advance():
                    return start, adopted
                adopted = True
        return count, adopted

    def _plan(self, h: ArrayLike) -> _Plan:
        p_sp, c_zf = phy.zero_forcing(self.checked(h))
        self.publish("gain", pmt.from_double(c_zf))
        return _Plan(p_sp, float(c_zf))

    def _take_matrix(self, message: Any) -> None:
        h = self.checked(matrix_of(message, self._shape))
        plan = self._plan(h)._replace(tag=matrix_message(h))
        self._schedule.add(plan, schedule_of(message))

    def _gain_changes(self, count: int) -> dict[int, list[tuple[int, float]]]:
        changes = defaultdict(list)
        for user, gain in enumerate(self._gains):
            for tag in self.get_tags_in_window(user, 0, count, KEYS[tags.GAIN]):
                if pmt.to_double(tag.value) != gain:
                    gain = pmt.to_double(tag.value)
                    changes[tag.offset - self.nitems_read(user)].append((user, gain))
        return changes

    def _tags_to_pass(self, count: int) -> list[Any]:
        """Those of input 0, with every user's patterns and only the settings that all share."""
        passed = list(self.get_tags_in_window(0, 0, count))
        for user, known in enumerate(self._settings):
            if user:
                passed += self.get_tags_in_window(user, 0, count, KEYS[tags.PATTERN])
            for tag in self.get_tags_in_window(user, 0, count, KEYS[tags.SETTINGS])[:1]:
                if not pmt.eq(tag.value, known):
                    self._settings[user] = tag.value
                    self._shared = agreed(self._settings)
        for tag in passed:
            if pmt.eq(tag.key, KEYS[tags.SETTINGS]):
                tag.value = self._shared
        return passed

    def _wait(self) -> int:
        self._waiting_since = self._waiting_since or time.monotonic()
        if time.monotonic() - self._waiting_since > self._timeout:
            raise ValueError(
                f"no H for frame {self._frames}: none was given, "
                f"and no message brought one in {self._timeout:g} s"
            )
        time.sleep(0.001)  # the scheduler would call again at once
        return 0
