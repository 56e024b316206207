"""Patterns to least-energy waveforms."""

from functools import partial
from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike

from ... import phy, tags
from ...phy import checks
from ...phy.modulation import DEFAULT_SPS
from ...phy.precoding.reference import CvxpyPrecoder
from ...phy.precoding.slow_signalling import SlowSignallingPrecoder, checked_m_tx
from ...phy.pulses import PULSE
from ...phy.receive_filters import bound_options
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
        rx_taps: the receive filter, if it is not the matched one: see `phy.QosPrecoder`. Give
            `one_bit_adc` the same.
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
        rx_taps: ArrayLike | str | None = None,
    ) -> None:
        if solver not in ("fast", "cvxpy"):
            raise ValueError(f"solver must be 'fast' or 'cvxpy', not {solver!r}")
        if [target_ser, target_ber, gamma].count(None) < 2:
            raise ValueError("give only one of target_ser, target_ber and gamma")
        m_rx = phy.Modulation(m_rx, rolloff, sps, span).m_rx
        m_tx = checked_m_tx(m_tx, m_rx)
        self._threads = CORES if solver == "fast" else 1
        options: dict[str, Any] = dict(soft_margin=soft_margin, peak_db=peak_db, rx_taps=rx_taps)
        if solver == "fast" and m_tx == m_rx:
            self._precoder = phy.QosPrecoder(m_rx, rolloff, sps, span, **options)
        elif any(value is not None for value in options.values()):
            raise ValueError(
                "soft_margin, peak_db and rx_taps need the fast solver, and m_tx = m_rx"
            )
        else:
            slow = CvxpyPrecoder if solver == "cvxpy" else SlowSignallingPrecoder
            self._precoder = slow(m_rx, rolloff, sps, span, m_tx=m_tx)
        self._m_rx, self._receiver = m_rx, bound_options(self._precoder.modulation)
        settings = dict(vars(self._precoder.modulation))
        if self._receiver["rx_taps"] is not None:
            settings["rx_taps"] = self._receiver["rx_taps"].tolist()
        super().__init__("qos_precoder", settings=settings)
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
        self.set_gamma(phy.gamma_for_ser(self._m_rx, ser, **self._receiver))

    @setter
    def set_target_ber(self, ber: float) -> None:
        self.set_gamma(phy.gamma_for_ber(self._m_rx, ber, **self._receiver))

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
