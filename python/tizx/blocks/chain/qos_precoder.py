"""Patterns to least-energy waveforms."""

from functools import partial

import numpy as np
import pmt

from ... import phy, tags
from ...phy import checks
from ...phy.modulation import DEFAULT_SPS
from ...phy.precoding.reference import CvxpyPrecoder
from ...phy.precoding.slow_signalling import SlowSignallingPrecoder, checked_m_tx
from ...phy.pulses import PULSE
from ...phy.workers import CORES, workers
from ..common.base import payload
from ..common.setters import setter
from .frame_block import FrameBlock


class qos_precoder(FrameBlock):
    """Finds each frame's least-energy waveform for a target error rate.

    Input: framed patterns from `mapper`.
    Output: framed waveforms at `sps` samples per symbol. Each frame brings its own `span` symbols
    of filter tails, so frames do not disturb each other.
    Message `gain`: a new beamforming gain, as `zf_precoder` publishes it.

    The margin at the receiver is gamma * sigma. Changes apply from the next frame.

    Args:
        target_ser, target_ber, gamma: give one; the default is an SER of 1e-3.
        sigma: the noise deviation of one rail at the receiver.
        gain: the beamforming gain (beta), by which the waveform is divided.
        solver: "fast", or "cvxpy" for frames of up to 256 symbols.
        m_tx: transmit pulses per symbol (M_Tx). It divides `m_rx`, and equals it by default. Below
            that it costs about 2 dB more, and either solver is slow and takes up to 256 symbols.
        soft_margin, peak_db: for use with a code: see `phy.QosPrecoder`. The error rate
            before decoding is then above the target, which only sets gamma.
        m_rx, rolloff, sps, span: see `phy.Modulation`.
    """

    def __init__(
        self,
        m_rx: int = 3,
        *,
        target_ser: float | None = None,
        target_ber: float | None = None,
        gamma: float | None = None,
        sigma: float = 1.0,
        gain: float = 1.0,
        solver: str = "fast",
        rolloff: float = PULSE.rolloff,
        sps: int = DEFAULT_SPS,
        span: int = PULSE.span,
        m_tx: int | None = None,
        soft_margin: float | None = None,
        peak_db: float | None = None,
    ) -> None:
        if solver not in ("fast", "cvxpy"):
            raise ValueError(f"solver must be 'fast' or 'cvxpy', not {solver!r}")
        if [target_ser, target_ber, gamma].count(None) < 2:
            raise ValueError("give only one of target_ser, target_ber and gamma")
        self._modulation = phy.Modulation(m_rx, rolloff, sps, span)
        m_rx = self._modulation.m_rx
        m_tx = checked_m_tx(m_tx, m_rx)
        self._threads = CORES if solver == "fast" else 1
        if solver == "cvxpy" or m_tx < m_rx:
            slow = CvxpyPrecoder if solver == "cvxpy" else SlowSignallingPrecoder
            self._precoder: phy.QosPrecoder = slow(m_rx, rolloff, sps, span, m_tx=m_tx)
        else:
            self._precoder = phy.QosPrecoder(m_rx, rolloff, sps, span)
        if soft_margin is not None or peak_db is not None:
            if solver != "fast" or m_tx < m_rx:
                raise ValueError("soft_margin and peak_db need the fast solver, and m_tx = m_rx")
            soft = dict(soft_margin=soft_margin, peak_db=peak_db)
            self._precoder = phy.QosPrecoder(m_rx, rolloff, sps, span, **soft)
        super().__init__("qos_precoder", settings=vars(self._modulation))
        self.enlarge_outputs(1 << 16)
        if gamma is not None:
            self.set_gamma(gamma)
        elif target_ber is not None:
            self.set_target_ber(target_ber)
        else:
            self.set_target_ser(1e-3 if target_ser is None else target_ser)
        self.set_sigma(sigma)
        self.set_gain(gain)
        self.listen("gain", lambda message: self.set_gain(payload(message)))

    def gamma(self) -> float:
        """The margin in use, in noise deviations."""
        return self._gamma

    @setter
    def set_gamma(self, gamma: float) -> None:
        self._gamma = checks.positive("gamma", gamma)

    @setter
    def set_target_ser(self, ser: float) -> None:
        self.set_gamma(phy.gamma_for_ser(self._modulation.m_rx, ser, self._modulation.rolloff))

    @setter
    def set_target_ber(self, ber: float) -> None:
        self.set_gamma(phy.gamma_for_ber(self._modulation.m_rx, ber, self._modulation.rolloff))

    @setter
    def set_sigma(self, sigma: float) -> None:
        self._sigma = checks.positive("sigma", sigma)

    @setter
    def set_gain(self, gain: float) -> None:
        self._gain = checks.positive("gain", gain)

    def process(self, frames: np.ndarray) -> np.ndarray:
        gain, sigma = self._gain, self._sigma
        self.settings["sigma"] = sigma / gain
        for marks in self.tags:
            marks[tags.GAIN] = pmt.from_double(gain)
        solve = partial(self._precoder.waveform, gamma=self._gamma * sigma / gain)
        shares = np.array_split(frames, min(self._threads, len(frames)))
        return np.concatenate(list(workers.map(solve, shares)))
