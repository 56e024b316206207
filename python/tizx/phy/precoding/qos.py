"""The paper's quality-of-service (QoS) precoder, by the fast solver."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _kernels
from .. import checks
from ..codebook import Codebook
from ..modulation import DEFAULT_SPS, MAX_FRAME_SYMBOLS, Modulation
from ..oversampling import TUNINGS
from ..pulses import PULSE
from ..rails import join_rails
from ..receive_filters import FilteredModulation, behind, power_gains
from . import soft

_STRETCH = 800  # samples


class InfeasibleError(ValueError):
    """No waveform gives a pattern its margin: it crosses zero too fast, or H is singular."""


class QosPrecoder:
    """Finds the least-energy waveform whose received samples all keep a margin.

        minimise |s|^2  subject to  pattern * conv(rx_taps, s)[::step] >= gamma  on each rail

    Every result is checked by linear convolution: its margin is at least 0.999 gamma, and a
    dual bound shows that its energy is within 0.1 dB of the optimum. The arguments are those
    of `Modulation`. One object may serve several threads, which then run in parallel.

    Ahead of an error-correcting code, two options save much more. They take up to 12 samples a
    symbol, and their results are not certified. They cost at most 1 % more than the optimum
    in the tests.

    Args:
        soft_margin: a penalty weight q, from 1 to 1,000, at which a sample may miss its margin. It
            minimises |s|^2 + q * sum of max(0, gamma - pattern * received)^2. Try 16.
        peak_db: with a soft margin, also keeps every sample's power within this of the mean
            power that the frame would have without the cap, tails not counted.
        rx_taps: another receive filter: any real impulse response at `sps` samples per symbol, of
            up to 64 symbols, or a design for `analogue_taps`. Its scale does not matter. A fixed
            low-pass filter keeps the waveform in the default's band, and the energy is certified
            ahead of that. `span` is then chosen to hold the longer tails.

    >>> from gnuradio.tizx import phy
    >>> rail = phy.Codebook(3).encode([1, 0, 0, 1, 1, 1, 0, 0])
    >>> precoder = QosPrecoder(3)
    >>> received = precoder.modulation.receive(precoder.waveform(rail + 1j * rail, 2.0))
    >>> round(float((received.real * rail).min()), 2)
    2.0
    """

    def __init__(
        self,
        m_rx: int,
        rolloff: float = PULSE.rolloff,
        sps: int = DEFAULT_SPS,
        span: int = PULSE.span,
        *,
        soft_margin: float | None = None,
        peak_db: float | None = None,
        rx_taps: ArrayLike | str | None = None,
    ) -> None:
        self.modulation = behind(Modulation(m_rx, rolloff, sps, span), rx_taps)
        if rx_taps is not None and soft_margin is not None:
            raise ValueError("soft_margin needs the default receive filter, and so no rx_taps")
        self._penalty_weight = (
            None if soft_margin is None else checks.real("soft_margin", soft_margin, 1, 1000)
        )
        self._peak_db = None if peak_db is None else checks.real("peak_db", peak_db, 1, 30)
        if self._penalty_weight:
            checks.integer("sps, with a soft margin,", self.modulation.sps, 2, soft.MAX_SPS)
        elif self._peak_db:
            raise ValueError("peak_db needs a soft_margin: a hard one may leave no waveform at all")

    @property
    def rx_taps(self) -> np.ndarray:
        """The unit-energy receive FIR for which the margin holds. Taps that were given lie between
        zeros here, so that `np.convolve(waveform, rx_taps, "valid")` starts at the pilot."""
        return self.modulation.rx_taps

    def waveform(self, pattern: ArrayLike, gamma: ArrayLike) -> np.ndarray:
        """The complex64 waveforms, (..., `modulation.waveform_size(n)`), of a `pattern` of +-1 +-1j
        with shape (..., n). They include both tails, so frames laid end to end do not interfere.

        `gamma` is the margin in the waveform's units, for all frames or for each.
        """
        pattern = checked_pattern(pattern, self.modulation.m_rx)
        gammas = np.asarray(gamma, float)
        if not ((gammas >= 1e-20) & (gammas <= 1e20)).all():
            raise ValueError(f"gamma must be a number from 1e-20 to 1e20, not {gamma!r}")
        waveforms = self._solve(pattern.reshape(-1, pattern.shape[-1]))
        waveforms = waveforms.reshape(*pattern.shape[:-1], waveforms.shape[-1])
        rails = waveforms.view(np.float32)
        rails *= gammas[..., None].astype(np.float32)
        return waveforms

    def _solve(self, targets: np.ndarray) -> np.ndarray:
        if self._penalty_weight:
            return soft.soft_waveforms(
                self.modulation, targets, self._penalty_weight, self._peak_db
            )
        return least_energy(self.modulation, targets)


def least_energy(
    modulation: Modulation, targets: np.ndarray, exact: np.ndarray | None = None
) -> np.ndarray:
    """Waveforms at a margin of 1 for `targets`, frames x samples. A 0 leaves its rail free.

    Samples where `exact` is set are pilots, and equal their targets.
    """
    waveforms, unconverged = _solver(modulation).solve(targets, exact, thorough=False)
    for row, place in unconverged.items():
        # What is impossible mostly shows in a short stretch, and much sooner there.
        stretch = slice(max(place - _STRETCH // 2, 0), place + _STRETCH // 2)
        for part in [stretch] * (targets.shape[1] > _STRETCH) + [slice(None)]:
            pilots = None if exact is None else exact[part]
            solved, infeasible = _solver(modulation).solve(
                targets[None, row, part], pilots, thorough=True
            )
            if infeasible:
                raise InfeasibleError(
                    f"frame {row} crosses zero faster than the receive filter can follow, near "
                    f"sample {place:,}; is it a pattern of the codebook for this m_rx?"
                )
        waveforms[row] = solved[0]
    if isinstance(modulation, FilteredModulation):
        return modulation.in_band(waveforms)
    return np.asarray(waveforms)


def checked_pattern(pattern: ArrayLike, m_rx: int) -> np.ndarray:
    """`pattern` as complex64, if it holds frames of +-1 +-1j within the size limit."""
    pattern = np.asarray(pattern)
    most = MAX_FRAME_SYMBOLS * m_rx + 1
    if pattern.ndim == 0 or not 1 <= pattern.shape[-1] <= most:
        raise ValueError(
            f"a pattern holds 1 to {most:,} samples ({MAX_FRAME_SYMBOLS:,} symbols) "
            f"on its last axis; this one has shape {pattern.shape}"
        )
    pattern = np.ascontiguousarray(pattern, np.complex64)
    if not (np.abs(pattern.view(np.float32)) == 1).all():
        raise ValueError("each sample of a pattern must be +1 or -1 on both rails, as in 1-1j")
    return pattern


@lru_cache(maxsize=64)
def _solver(modulation: Modulation) -> Any:
    m_rx, book = modulation.m_rx, Codebook(modulation.m_rx)
    words = np.random.RandomState(0).randint(len(book.words), size=(2, 2000))  # a frozen stream
    typical = join_rails(book.pattern(words)).tolist()
    taps, rho = modulation.rx_taps, TUNINGS[m_rx].rho
    if isinstance(modulation, FilteredModulation):
        taps = modulation.solver_taps()
        # A filter that is weak near half the symbol rate, where short runs lie, wants a larger rho.
        # The power of 0.7 took the fewest iterations over Butterworth filters.
        gains = power_gains(taps / np.linalg.norm(taps), np.linspace(0.45, 0.55), modulation.sps)
        rho = rho and max(rho, 1.1) * (0.5 / gains.mean()) ** 0.7 / np.sum(taps**2)
    return _kernels.QosSolver(taps[::-1], modulation.step, m_rx, rho, typical)
