"""A downlink with AWGN, and perhaps with multipath and Doppler."""

from collections import deque

import numpy as np
import pmt
from numpy.typing import ArrayLike

from ... import tags
from ...phy import Motion, checks
from ...phy.multipath import MAX_TAPS, checked_profile, rayleigh_taps, through
from ...phy.precoding.spatial import white_noise
from ..common.frames import KEYS
from ..common.matrix import MatrixBlock, checked_taps, dimensions, matrix_message, matrix_of
from ..common.setters import setter

_DRAWS_AHEAD = 16  # of block fading, so that the precoder seldom waits for one
_CSI_EVERY = 4096  # items, while the channel moves
_MAX_WAIT = 1 << 20  # items for which a new H waits for the precoder


class mimo_channel(MatrixBlock):
    """y = H x + noise.

    Inputs: one stream for each antenna. Outputs: one for each user.
    Message `h`: a new H, as a complex vector, row by row.
    Message `csi`, out: H in that form, at the start and whenever it changes.

    While a precoder follows `csi`, a new H takes effect on the first frame that was precoded
    for it. Otherwise it does at once.

    Args:
        h: users x antennas, or users x antennas x taps with a tap for each sample. Without it,
            `phy.rayleigh_taps(users, antennas, profile, seed)`.
        sigma: the noise deviation of one rail. A unit-energy filter leaves it as it is.
        seed: for the fading and the noise.
        fading_frames: block fading: draws a new Rayleigh H after this many frames, again and
            again. `csi` then sends each ahead of time, as a PDU whose metadata has `first_frame`
            and `frames`. With 0 the channel holds still.
        profile: the multipath of each H that it draws: "flat", "short", "room" or "equal".
        doppler, drift: make the channel move all the time, starting from H: see `phy.Motion`.
            Both are in cycles per sample. `csi` then sends H every 4,096 samples, and a precoder
            gets it too late by as much as its buffers hold.
    """

    def __init__(
        self,
        h: ArrayLike | None = None,
        *,
        users: int | None = None,
        antennas: int | None = None,
        sigma: float = 1.0,
        seed: int = 0,
        fading_frames: int = 0,
        profile: str = "flat",
        doppler: float = 0.0,
        drift: float = 0.0,
    ) -> None:
        users, antennas = dimensions(h, users, antennas)
        super().__init__("mimo_channel", (users, antennas), antennas, users)
        self.message_port_register_out(pmt.intern("csi"))
        self._rng = np.random.default_rng([checks.seed(seed), 1])
        self._profile = checked_profile(profile)
        self._h = self._newest = self.checked(self._drawn(seed) if h is None else h)
        self._coming: deque[np.ndarray] = deque(maxlen=4096)
        self._followed = False  # by the precoder
        self._waited = 0
        self._fading = checks.integer("fading_frames", fading_frames, 0, 10**9)
        self._fades = np.random.default_rng([checks.seed(seed), 2])
        self._draws = 0  # that have taken effect
        self._rates = doppler, drift
        if self._fading and (doppler or drift):
            raise ValueError("give fading_frames, or doppler and drift, but not both")
        self._set_moving()
        self._past: np.ndarray = np.zeros((antennas, MAX_TAPS - 1), np.complex64)
        self.set_sigma(sigma)

    def checked(self, h: ArrayLike) -> np.ndarray:
        return checked_taps(h, self._shape)

    def h(self) -> np.ndarray:
        """As it is now."""
        if self._motion:
            return self._motion.at(self._time).reshape(self._newest.shape)
        return (self._h if self._fading else self._newest).copy()

    @setter
    def set_h(self, h: ArrayLike) -> None:
        if self._fading:
            raise ValueError("with fading_frames the channel draws its own H")
        self._newest = self.checked(h)
        self._set_moving()
        self._coming.append(self._newest)
        self.publish("csi", matrix_message(self._newest))

    @setter
    def set_sigma(self, sigma: float) -> None:
        self._sigma = checks.real("sigma", sigma, 0, 1e20)

    def start(self) -> bool:
        self._coming.clear()
        self._draws = self._waited = self._time = 0
        self._past[:] = 0
        if self._fading:
            for _ in range(_DRAWS_AHEAD):
                self._announce(self._drawn(self._fades) if self._coming else self._h)
        else:
            self._h, self._followed = self._newest, False
            self.publish("csi", matrix_message(self._h))
        return super().start()

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count = min(map(len, [*inputs, *outputs]))
        if motion := self._motion:
            count = min(count, _CSI_EVERY - self._time % _CSI_EVERY)
            received = motion.through(self._with_past(inputs, count, motion.taps), self._time)
            self._time += count
            if self._time % _CSI_EVERY == 0:
                self.publish("csi", matrix_message(self.h()))
        else:
            count = self._fade(count) if self._fading else self._follow(count)
            if self._h.ndim == 2:
                received = self._h @ self.read(inputs, count)
            else:
                received = through(self._h, self._with_past(inputs, count, self._h.shape[2]))
        # Drawn sample by sample, so that the noise does not depend on the scheduler's cuts.
        if self._sigma:
            received += self._sigma * white_noise(received.shape[::-1], self._rng).T
        return self.write(received, outputs, self.get_tags_in_window(0, 0, count))

    def _drawn(self, rng: int | np.random.Generator) -> np.ndarray:
        h = rayleigh_taps(*self._shape, self._profile, rng)
        return h if h.shape[2] > 1 else h[..., 0]

    def _set_moving(self) -> None:
        self._time = 0
        moves = any(self._rates)
        self._motion = Motion(self._newest, *self._rates, self._fades) if moves else None

    def _with_past(self, inputs: list[np.ndarray], count: int, taps: int) -> np.ndarray:
        """The next `count` items, after those that are still on their way by multipath."""
        rows = np.concatenate([self._past, [items[:count] for items in inputs]], axis=1)
        self._past = rows[:, count:].copy()
        return rows[:, MAX_TAPS - taps :]

    # Each of these two changes H if it is time, and says for how many items it then holds.

    def _fade(self, count: int) -> int:
        for frame, start in enumerate(self.frame_starts(count), self._frames):
            if frame == self._draws * self._fading:
                if start:
                    return start
                self._announce(self._drawn(self._fades))
                self._h, self._draws = self._coming.popleft(), self._draws + 1
        return count

    def _follow(self, count: int) -> int:
        for tag in self.get_tags_in_window(0, 0, count, KEYS[tags.H]):
            if start := tag.offset - self.nitems_read(0):
                count = min(count, start)
                continue
            used, known = matrix_of(tag.value, self._shape), [self._h, *self._coming]
            index = next((n for n, h in enumerate(known) if _same(h, used)), None)
            self._followed, self._waited = index is not None, 0
            for _ in range(index or 0):
                self._h = self._coming.popleft()
        self._waited = self._waited + count if self._coming else 0
        self._followed &= self._waited < _MAX_WAIT
        while self._coming and not self._followed:
            self._h = self._coming.popleft()
        return count

    def _announce(self, h: np.ndarray) -> None:
        first = (self._draws + len(self._coming)) * self._fading
        self._coming.append(h)
        schedule = pmt.to_pmt({"first_frame": first, "frames": self._fading})
        self.publish("csi", pmt.cons(schedule, matrix_message(h)))


def _same(a: np.ndarray, b: np.ndarray) -> bool:
    return a.size == b.size and bool(np.abs(a.ravel() - b.ravel()).max() <= 1e-6 * np.abs(a).max())
