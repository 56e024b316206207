"""User streams to antenna streams, by zero forcing."""

import time
from collections import defaultdict

import numpy as np
import pmt
from numpy.typing import ArrayLike

from .. import phy
from .common.frames import FRAME_KEY, GAIN_KEY
from .common.matrix import MatrixBlock, dimensions

_PATIENCE = 10  # seconds to wait for a first H


class zf_precoder(MatrixBlock):
    """Separates the users with P_sp = c_zf H^H (H H^H)^-1.

    Inputs: one waveform for each user, with frames of one length.
    Outputs: one stream for each antenna, up to 64.
    Message `h`: a new H, as a complex vector, row by row. It applies from the next frame.
    Message `gain`, out: c_zf, whenever H changes.

    Each frame is scaled by the gain that its precoder used, which a tag carries. So a user's
    margin stays gamma while H and the gain change, whichever of them arrives first.

    Args:
        h: the channel, users x antennas. Without it the block waits up to 10 s for a message.
        users, antennas: needed only without `h`.
    """

    def __init__(
        self, h: ArrayLike | None = None, *, users: int | None = None, antennas: int | None = None
    ) -> None:
        users, antennas = dimensions(h, users, antennas)
        super().__init__("zf_precoder", (users, antennas), users, antennas)
        phy.zero_forcing(np.eye(users, antennas))  # refuses more users than antennas
        self.message_port_register_out(pmt.intern("gain"))
        self._latest: tuple[np.ndarray, float] | None = None
        self._in_use: tuple[np.ndarray, float] | None = None
        self._gains = np.full(users, np.nan)  # until a tag says otherwise, c_zf
        self._framed = False
        self._waiting_since: float | None = None
        self._energy = 0.0
        if h is not None:
            self.set_h(h)

    def set_h(self, h: ArrayLike) -> None:
        p_sp, c_zf = phy.zero_forcing(self.checked(h))
        self._latest = p_sp, float(c_zf)
        self.publish("gain", pmt.from_double(c_zf))

    def energy(self) -> float:
        """E_Tx: all that the antennas have sent so far."""
        return self._energy

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        latest = self._latest
        if latest is None:
            return self._wait()
        rows = self.read(inputs, outputs)
        count, start = rows.shape[1], self.nitems_read(0)
        tags = self.get_tags_in_window(0, 0, count)
        frames = [tag.offset - start for tag in tags if pmt.eq(tag.key, FRAME_KEY)]
        switch = frames[0] if self._framed and frames else count if self._framed else 0
        self._framed = self._framed or bool(frames)

        changes = self._gain_changes(count)
        edges = sorted({0, switch, count, *changes})
        sent = np.empty((len(outputs), count), complex)
        for begin, end in zip(edges, edges[1:]):
            if begin == switch or self._in_use is None:
                self._in_use = latest
            for user, gain in changes.get(begin, ()):
                self._gains[user] = gain
            p_sp, c_zf = self._in_use
            sent[:, begin:end] = (
                p_sp * np.nan_to_num(self._gains / c_zf, nan=1) @ rows[:, begin:end]
            )
        self._energy += float(np.square(sent.view(float)).sum())
        return self.write(sent, outputs, tags)

    def _gain_changes(self, count: int) -> dict[int, list[tuple[int, float]]]:
        changes = defaultdict(list)
        for user, gain in enumerate(self._gains):
            for tag in self.get_tags_in_window(user, 0, count, GAIN_KEY):
                if pmt.to_double(tag.value) != gain:
                    gain = pmt.to_double(tag.value)
                    changes[tag.offset - self.nitems_read(user)].append((user, gain))
        return changes

    def _wait(self) -> int:
        self._waiting_since = self._waiting_since or time.monotonic()
        if time.monotonic() - self._waiting_since > _PATIENCE:
            raise ValueError(f"no H: none was given, and no message brought one in {_PATIENCE} s")
        time.sleep(0.005)  # the scheduler would call again at once
        return 0
