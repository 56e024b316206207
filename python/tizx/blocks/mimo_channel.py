"""A flat-fading downlink with noise."""

import numpy as np
import pmt
from numpy.typing import ArrayLike

from ..phy import checks, rayleigh
from ..phy.precoding.spatial import white_noise
from .common.matrix import MatrixBlock, dimensions


class mimo_channel(MatrixBlock):
    """y = H x + noise.

    Inputs: one stream for each antenna. Outputs: one for each user.
    Message `h`: a new H, as a complex vector, row by row.
    Message `csi`, out: H in that form, at the start and whenever it changes.

    Args:
        h: the channel, users x antennas. Without it, `phy.rayleigh(users, antennas, seed)`.
        sigma: the noise deviation of one rail. A unit-energy filter leaves it as it is.
        seed: for the fading and the noise.
    """

    def __init__(
        self,
        h: ArrayLike | None = None,
        *,
        users: int | None = None,
        antennas: int | None = None,
        sigma: float = 1.0,
        seed: int = 0,
    ) -> None:
        users, antennas = dimensions(h, users, antennas)
        super().__init__("mimo_channel", (users, antennas), antennas, users)
        self.message_port_register_out(pmt.intern("csi"))
        self._rng = np.random.default_rng([checks.seed(seed), 1])
        self.set_h(rayleigh(users, antennas, seed) if h is None else h)
        self.set_sigma(sigma)

    def h(self) -> np.ndarray:
        return self._h.copy()

    def set_h(self, h: ArrayLike) -> None:
        self._h = self.checked(h)
        self.publish("csi", pmt.init_c64vector(self._h.size, self._h.ravel().tolist()))

    def set_sigma(self, sigma: float) -> None:
        self._sigma = checks.real("sigma", sigma, 0, 1e20)

    def start(self) -> bool:
        self.set_h(self._h)
        return super().start()

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        received = self._h @ self.read(inputs, outputs)
        # Drawn sample by sample, so that the noise does not depend on the scheduler's cuts.
        received += self._sigma * white_noise(received.shape[::-1], self._rng).T
        return self.write(received, outputs, self.get_tags_in_window(0, 0, received.shape[1]))
