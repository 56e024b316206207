"""The least-energy antenna waveforms for all users at once. docs/space-time.md has the method."""

import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import _kernels
from ..modulation import Modulation
from ..multipath import by_frequency, response
from ..oversampling import TUNINGS
from ..pulses import PULSE
from ..rails import energy_of
from .qos import InfeasibleError

#: The most by which a waveform's energy, or a soft margin's cost, may exceed the optimum.
MAX_GAP_DB, MAX_SOFT_GAP_DB = 0.145, 0.04


class Problem(NamedTuple):
    targets: np.ndarray  # users x n, in units of each user's level; a sample of 0 is free
    levels: np.ndarray
    exact: np.ndarray | None  # where the targets are pilots
    penalty_weights: np.ndarray  # for each user if the margin is soft, and otherwise empty


class _Attempt(NamedTuple):
    guard: int  # free symbols in a transform, for the filters' tails
    window: int  # the largest transform
    spare: float  # more margin for a user whose own is so small that others' errors swamp it


_QUICK, _THOROUGH = _Attempt(21, 1024, 0.008), _Attempt(120, 4096, 0.003)
_TOLERANCES = 0.015, 0.012, 0.009, 0.006, 0.003, 0  # in amplitude, after each false alarm
# The iterations after which it looks at its progress, and may move rho.
_STOPS = 128, 192, 288, 432, 648, 972, 1458, 2187, 3280, 4920, 7380
_MAX_SPREAD = 3e3  # between a user's gain and what the others leave of it, in amplitude
_PROBE = 768  # samples at the start of a long frame


class JointSolver:
    """For taps `h`. One object may serve several threads."""

    def __init__(self, modulation: Modulation, h: np.ndarray) -> None:
        self._modulation, self._users, self._taps = modulation, len(h), h.shape[2]
        # In these units each user is as hard to reach as one alone, so one rho suits all.
        self.gains = separated_gains(modulation, h)
        self._taps_given = h
        self._h = h / self.gains[:, None, None]
        self._channel = _kernels.MatrixFir(self._h)
        self._adjoint = _adjoint(self._h)
        # Users with nearly the same row need huge weights that all but cancel, which float32
        # cannot hold. So the weights are for orthonormal rows.
        rows = self._h.reshape(self._users, -1)
        self._root = np.linalg.cholesky(rows @ rows.conj().T)
        self._spread = _adjoint(np.linalg.solve(self._root, rows).reshape(h.shape))
        self._delay_spread = -(-(self._taps - 1) // modulation.step)  # in grid points
        self._half_length = modulation.span * modulation.m_rx + self._delay_spread
        self._kernels: dict[int, np.ndarray] = {}
        self._filters: dict[tuple[int, float], Any] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._modulation, self._taps_given)

    def solve(
        self,
        targets: np.ndarray,
        margins: np.ndarray,
        exact: np.ndarray | None = None,
        penalty_weight: float | None = None,
    ) -> np.ndarray:
        """Antennas x samples, for a row of `targets` and a margin for each user.

        A rail of 0 is free. Samples where `exact` is set are pilots, which equal their targets.
        """
        levels = margins / self.gains
        unit = levels.max()
        levels = (levels / unit).astype(np.float32)
        penalty_weights = np.zeros(0) if penalty_weight is None else penalty_weight * self.gains**2
        return self._solved(Problem(targets, levels, exact, penalty_weights))[0] * np.float32(unit)

    def _solved(self, problem: Problem) -> tuple[np.ndarray, float]:
        """The waveform, and the rho that found it."""
        targets, levels, exact, penalty_weights = problem
        rho = TUNINGS[self._modulation.m_rx].joint_rho
        rho = float(np.exp(np.log(penalty_weights).mean() / 2)) if len(penalty_weights) else rho
        one_transform = not self._geometry(_QUICK, targets.shape[1])[1]
        if solved := self._iterate(problem, _QUICK, rho, _STOPS[:8] if one_transform else [400]):
            return solved
        if not one_transform:  # its start shows quickly which rho it wants, or that it is hopeless
            pilots = None if exact is None else exact[:, :_PROBE]
            rho = self._solved(Problem(targets[:, :_PROBE], levels, pilots, penalty_weights))[1]
        if solved := self._iterate(problem, _THOROUGH, rho, _STOPS[3:]):
            return solved
        raise InfeasibleError(
            "no waveform could be certified: the channel is too near to singular, or has too "
            "deep a null, or a pattern is not one of the codebook for this m_rx"
        )

    def _geometry(self, attempt: _Attempt, n: int) -> tuple[int, int]:
        """The transform's size, and the overlap of its blocks: 0 if one holds the whole frame."""
        guard = attempt.guard * self._modulation.m_rx + self._delay_spread
        if n + guard <= attempt.window:
            return max(32, 1 << (n + guard - 1).bit_length()), 0
        return attempt.window, min(-(-2 * guard // 16) * 16, attempt.window // 4)

    def _iterate(
        self, problem: Problem, attempt: _Attempt, rho: float, stops: Sequence[int]
    ) -> tuple[np.ndarray, float] | None:
        targets, levels, exact, penalty_weights = problem
        size, overlap = self._geometry(attempt, targets.shape[1])
        extra = (
            attempt.spare
            * (1 - levels)
            / self._users
            * (exact is None and not len(penalty_weights))
        )
        aims = levels + extra
        run = _kernels.Admm(
            self._filter(size, rho),
            overlap,
            targets,
            exact,
            aims,
            0.7 * extra / aims,
            penalty_weights,
        )
        # A large rho has long tails, which a block's overlap would cut off.
        lowest, highest, alarms = 0.02, 2 * rho if overlap else 2000, 0
        for stop in stops:
            settled = True
            while settled:
                settled = run.settle(_TOLERANCES[alarms], stop)
                x, certificate = self._certified(run, problem)
                if certificate.holds(MAX_SOFT_GAP_DB if len(penalty_weights) else MAX_GAP_DB):
                    return x / np.float32(certificate.margin), rho
                alarms += settled
            # Residual balancing: a larger rho mends the margin, and a smaller one the energy.
            short_db, gap_db = -20 * np.log10(max(certificate.margin, 1e-30)), certificate.gap_db
            factor = 2 if short_db > min(8 * gap_db, 100) else 0.5 if short_db < gap_db else 1
            if factor != 1 and not len(penalty_weights) and lowest <= rho * factor <= highest:
                rho *= factor
                run.retune(self._filter(size, rho))
        return None

    def _certified(self, run: Any, problem: Problem) -> tuple[np.ndarray, Any]:
        """The waveform of the weights so far, and its certificate: see certificate.h."""
        modulation, users, n = self._modulation, self._users, problem.targets.shape[1]
        both = run.iterate(self._half_length)
        first = self._half_length * modulation.step - (self._taps - 1)
        size = modulation.waveform_size(n) + 2 * (self._taps - 1)
        pulses = modulation.transmit(both)[:, first : first + size]
        x, dual = self._spread.apply(pulses[:users]), self._adjoint.apply(pulses[users:])
        received = modulation.receive(self._channel.apply(x))
        multipliers = both[users:, self._half_length :][:, :n]
        return x, _kernels.Certificate(*problem, received, multipliers, *map(energy_of, (x, dual)))

    def _filter(self, size: int, rho: float) -> Any:
        with self._lock:
            if (size, rho) not in self._filters:
                if size not in self._kernels:
                    self._kernels[size] = spectrum(self._modulation, self._h, size, 0.75)
                damping = np.linalg.inv(np.eye(self._users) + rho * self._kernels[size])
                responses = [np.eye(self._users) - damping, rho * self._root.conj().T @ damping]
                self._filters[size, rho] = _kernels.MatrixFilters(np.array(responses), rho)
            return self._filters[size, rho]


def spectrum(modulation: Modulation, h: np.ndarray, size: int, shift: float = 0) -> np.ndarray:
    """K, the users x users covariance on the ADC's grid, at the frequencies (k + shift) / size."""
    longest = max(len(modulation.rx_taps), h.shape[2])
    finer = -(-longest // (size * modulation.step))  # so that no taps are cut off
    count = size * modulation.step * finer
    weights = np.abs(response(modulation.rx_taps, count, shift * finer)[::finer]) ** 2
    matrices = h[None, ..., 0] if h.shape[2] == 1 else response(h, count, shift * finer)[::finer]
    products = weights[:, None, None] * (matrices @ matrices.conj().swapaxes(1, 2))
    return np.asarray(products.reshape(modulation.step, size, len(h), len(h)).mean(axis=0))


def separated_gains(modulation: Modulation, h: np.ndarray) -> np.ndarray:
    """Each user's amplitude gain once the others are nulled, as a geometric mean over the band."""
    users, antennas, _ = h.shape
    if users > antennas:
        raise InfeasibleError(
            f"{users} users need at least as many antennas, not {antennas} (H is users x antennas)"
        )
    norms = np.linalg.norm(h, axis=(1, 2))
    if not norms.all():
        raise InfeasibleError(f"user {norms.argmin()} has a channel of zero")
    band = np.linspace(-PULSE.occupied_edge, PULSE.occupied_edge, 45) / modulation.sps
    phasors = np.exp(-2j * np.pi * np.outer(np.arange(h.shape[2]), band))
    matrices = by_frequency(h / norms[:, None, None] @ phasors)
    inverses = np.linalg.inv(matrices @ matrices.conj().swapaxes(1, 2) + 1e-9 * np.eye(users))
    shares = np.exp(-np.log(np.einsum("fuu->fu", inverses).real).mean(axis=0) / 2)
    if (lost := np.flatnonzero(shares * _MAX_SPREAD < 1)).size:
        raise InfeasibleError(
            f"H is singular: users {', '.join(map(str, lost))} have the same row, or nearly, "
            "or one is a combination of the others"
            if len(lost) > 1
            else f"user {lost[0]} gets almost nothing within the signal's band"
        )
    return np.asarray(norms * shares)


def _adjoint(h: np.ndarray) -> Any:
    return _kernels.MatrixFir(h.conj().transpose(1, 0, 2)[..., ::-1])
