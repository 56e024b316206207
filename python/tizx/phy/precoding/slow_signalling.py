"""The QoS problem with fewer transmit pulses than received samples: M_Tx below M_Rx."""

from functools import lru_cache

import numpy as np

from .. import checks
from ..modulation import Modulation
from ..pulses import raised_cosine, taper
from ..rails import join_rails, split_rails
from .qos import InfeasibleError, QosPrecoder

MAX_SYMBOLS = 256


def checked_m_tx(m_tx: object, m_rx: int) -> int:
    """The paper's signalling rate factor, which divides M_Rx and equals it by default."""
    value = checks.integer("m_tx", m_rx if m_tx is None else m_tx, 1, m_rx)
    if m_rx % value:
        raise ValueError(f"m_tx must divide m_rx = {m_rx}, and {value} does not")
    return value


class SlowSignallingPrecoder(QosPrecoder):
    """Sends `m_tx` raised-cosine pulses per symbol, and finds their least-energy weights.

    With so few weights random data costs about 2.5 dB more at M_Rx = 3, and 1.5 dB at M_Rx = 2.
    In an orthonormal basis of the pulses the problem is one of least distance, which
    non-negative least squares solves exactly (Lawson and Hanson, chapter 23).
    """

    def __init__(self, m_rx: int, rolloff: float, sps: int, span: int, *, m_tx: int) -> None:
        super().__init__(m_rx, rolloff, sps, span)
        self._m_tx = checked_m_tx(m_tx, self.modulation.m_rx)

    def _solve(self, targets: np.ndarray) -> np.ndarray:
        if targets.shape[1] > MAX_SYMBOLS * self.modulation.m_rx + 1:
            raise ValueError(f"with m_tx below m_rx, a frame has at most {MAX_SYMBOLS} symbols")
        return join_rails(np.apply_along_axis(self._solve_rail, -1, split_rails(targets)))

    def _solve_rail(self, rail: np.ndarray) -> np.ndarray:
        from scipy.optimize import nnls

        basis, received = pulse_basis(self.modulation, self._m_tx, len(rail))
        sides = rail[:, None] * received
        system = np.vstack([sides.T, np.ones(len(rail))])
        weights = sides.T @ nnls(system, np.eye(len(system))[-1], maxiter=100 * len(rail))[0]
        margin = (sides @ weights).min()
        if not margin > 1e-5 * np.linalg.norm(weights) > 1e-12:
            signs = "".join("+" if sign > 0 else "-" for sign in rail[:40])
            raise InfeasibleError(
                f"with m_tx = {self._m_tx} no waveform gives the pattern {signs} its margin: "
                f"use m_tx = m_rx = {self.modulation.m_rx}"
            )
        return np.asarray(basis @ weights / margin)


@lru_cache(maxsize=4)
def pulse_basis(modulation: Modulation, m_tx: int, samples: int) -> tuple[np.ndarray, np.ndarray]:
    """An orthonormal basis of the waveforms, and what the receiver samples of each."""
    times = np.arange(modulation.waveform_size(samples)) / modulation.sps - modulation.span / 2
    lags = times[:, None] - np.arange((samples - 1) * m_tx // modulation.m_rx + 1) / m_tx
    basis = np.linalg.qr(raised_cosine(lags, modulation.rolloff) * taper(lags, modulation.span))[0]
    return basis, modulation.receive(basis.T).real.T.astype(float)
