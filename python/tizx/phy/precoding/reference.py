"""The QoS problem in CVXPY: as the paper prints it, and on the FIR that the blocks use."""

import warnings
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..codebook import Codebook
from ..modulation import DEFAULT_SPS
from ..pulses import PULSE, raised_cosine, root_raised_cosine
from ..rails import join_rails, split_rails
from .qos import InfeasibleError, QosPrecoder, checked_pattern
from .slow_signalling import checked_m_tx, pulse_basis

MAX_CVXPY_SYMBOLS = 256


class ReferencePrecoder:
    """The paper's own matrices and QP, for frames of `n_symbols` (N).

    The transmit filter is an RC pulse and the receive filter an RRC pulse. `m_tx` (M_Tx) is
    the signalling rate factor; it divides `m_rx`, and equals it by default. The matrices are
    the attributes `G_tx`, `G_rx`, `V`, `U` and `W`, and the method `B`.

    p is badly conditioned and cannot be streamed: use `QosPrecoder` for that.
    """

    def __init__(
        self, m_rx: int, n_symbols: int, *, m_tx: int | None = None, rolloff: float = PULSE.rolloff
    ) -> None:
        self.m_rx = m_rx = Codebook(m_rx).m_rx
        n_symbols = checks.integer("n_symbols", n_symbols, 1, MAX_CVXPY_SYMBOLS)
        self.m_tx = checked_m_tx(m_tx, m_rx)
        size = n_symbols * m_rx + 1  # N_tot

        # Both filters are sampled at T / M_Rx, so both need that spacing for unit energy.
        lag = np.arange(3 * size) - size - np.arange(size)[:, None]
        window = (np.abs(lag) <= size) / np.sqrt(m_rx)
        self.G_rx = window * root_raised_cosine(lag / m_rx, rolloff)
        self.G_tx = window * raised_cosine(lag / m_rx, rolloff) / np.sqrt(1 - rolloff / 4)
        pulse = _combined_pulse(np.arange(size) / m_rx, rolloff)
        self.V = pulse[np.abs(lag[:, size : 2 * size])]
        self.U = np.eye(size)[:, :: m_rx // self.m_tx]
        self.W = self.G_tx.T @ self.U
        self._problem: Any = None

    def B(self, rail: ArrayLike, gain: float = 1.0) -> np.ndarray:
        """-beta C V U, for one rail of a pattern and the beamforming `gain` (beta)."""
        return -gain * np.asarray(rail)[:, None] * (self.V @ self.U)

    def solve(self, pattern: ArrayLike, gamma: float, *, gain: float = 1.0) -> np.ndarray:
        """p for each frame of `pattern`: minimise |W p|^2 subject to B p <= -gamma.

        A real pattern is one rail, and a complex one is two. Raises `InfeasibleError` if there
        is no such p, as can happen when `m_tx` is below `m_rx`.
        """
        scale = checks.positive("gamma", gamma) / checks.positive("gain", gain)
        pattern = np.asarray(pattern)
        both = np.iscomplexobj(pattern)
        checked_pattern(pattern if both else pattern * (1 + 1j), self.m_rx)
        if pattern.shape[-1] != len(self.V):
            raise ValueError(f"the pattern has {pattern.shape[-1]} samples, not {len(self.V)}")
        self._problem = self._problem or _Problem(self.W, self.V @ self.U)
        if not both:
            return scale * self._problem.solve(pattern)
        i, q = self._problem.solve(split_rails(pattern))
        return scale * (i + 1j * q)

    def energy(self, p: ArrayLike) -> np.ndarray:
        """|W p|^2, for `p` of shape (..., `m_tx` N + 1)."""
        return np.sum(np.abs(np.asarray(p) @ self.W.T) ** 2, axis=-1)


class CvxpyPrecoder(QosPrecoder):
    """`QosPrecoder`'s problem, solved by CVXPY, for frames of up to 256 symbols. With an `m_tx`
    below `m_rx`, it is `SlowSignallingPrecoder`'s."""

    def __init__(
        self,
        m_rx: int,
        rolloff: float = PULSE.rolloff,
        sps: int = DEFAULT_SPS,
        span: int = PULSE.span,
        *,
        m_tx: int | None = None,
    ) -> None:
        super().__init__(m_rx, rolloff, sps, span)
        self._m_tx = checked_m_tx(m_tx, self.modulation.m_rx)
        import_cvxpy()
        self._problem: Any = None

    def _solve(self, targets: np.ndarray) -> np.ndarray:
        size = targets.shape[1]
        if size > MAX_CVXPY_SYMBOLS * self.modulation.m_rx + 1:
            raise ValueError(f"CVXPY takes frames of at most {MAX_CVXPY_SYMBOLS} symbols")
        if self._m_tx < self.modulation.m_rx:
            basis, received = pulse_basis(self.modulation, self._m_tx, size)
            if self._problem is None or self._problem.size != size:
                self._problem = _Problem(np.eye(basis.shape[1]), received)
            return join_rails(self._problem.solve(split_rails(targets)) @ basis.T)
        if self._problem is None or self._problem.size != size:
            from scipy import sparse

            receive = sparse.csr_matrix(self.modulation.transmit(np.eye(size)).real, dtype=float)
            self._problem = _Problem(sparse.identity(receive.shape[1]), receive)
        return join_rails(self._problem.solve(split_rails(targets)))


def import_cvxpy() -> ModuleType:
    """CVXPY, or an ImportError that says how to get it."""
    try:
        import cvxpy
    except ModuleNotFoundError as error:
        raise ImportError("this solver needs CVXPY: pip install '.[cvxpy]' in gr-tizx") from error
    return cvxpy


class _Problem:
    """Minimise |transmit x|^2 subject to rail * (receive x) >= 1, compiled once."""

    def __init__(self, transmit: Any, receive: Any) -> None:
        cp = self._cp = import_cvxpy()
        self.size, unknowns = receive.shape
        self._transmit, self._receive = transmit, receive
        self._x, self._rail = cp.Variable(unknowns), cp.Parameter(self.size)
        margins = cp.multiply(self._rail, receive @ self._x)
        self._problem = cp.Problem(cp.Minimize(cp.sum_squares(transmit @ self._x)), [margins >= 1])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._transmit, self._receive)

    def solve(self, rails: np.ndarray) -> np.ndarray:
        return np.apply_along_axis(self._solve_rail, -1, rails)

    def _solve_rail(self, rail: np.ndarray) -> np.ndarray:
        self._rail.value = rail.astype(float)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of inaccuracy; the margin is checked below
            try:
                self._problem.solve(solver="CLARABEL", warm_start=False)
                x = self._x.value
            except self._cp.SolverError:
                x = None
        margin = 0 if x is None else np.min(rail * (self._receive @ x))
        if margin < 0.999:
            signs = "".join("+" if sign > 0 else "-" for sign in rail[:64])
            raise InfeasibleError(f"the pattern {signs} is infeasible: nothing gives it the margin")
        return x / margin


def _combined_pulse(t: np.ndarray, rolloff: float) -> np.ndarray:
    """v(t), from its spectrum: flat, and then the cube of a cosine."""
    nodes, weights = np.polynomial.legendre.leggauss(64 + 4 * int(t.max() * rolloff))
    edge = weights * np.cos(np.pi / 4 * (nodes + 1)) ** 3
    flat = (1 - rolloff) * np.sinc((1 - rolloff) * t)
    sloped = rolloff * np.cos(np.pi * np.outer(t, 1 + rolloff * nodes)) @ edge
    return (flat + sloped) / np.sqrt(1 - rolloff / 4)
