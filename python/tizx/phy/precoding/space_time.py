"""One precoder over space and time, for several users and multipath."""

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from .. import checks
from ..modulation import DEFAULT_SPS, Modulation
from ..multipath import by_frequency, channel_taps, response, through
from ..pulses import PULSE
from .joint import JointSolver
from .qos import InfeasibleError, QosPrecoder, checked_pattern
from .spatial import rzf_matrix

MAX_USERS = 16
MAX_SAMPLES = 1 << 24  # on all antennas, in one frame
METHODS = ("joint", "zf")

_MAX_BOOST = 1e5  # by which zero forcing may amplify a frequency
_STOP_BAND = 1e-4  # the receive filter's gain, below which a frequency needs no inverting
_BINS_AT_ONCE = 4096


class SpaceTimePrecoder:
    """Finds the least-energy antenna waveforms for which every user's samples keep a margin.

        minimise |x|^2  subject to  pattern * receive(x) >= gamma  on each rail of each user

    It replaces the QoS precoder and zero forcing together. It cancels multipath, and it lets one
    user's signal reach another wherever that helps. Every frame is checked by linear convolution:
    its margin is at least 0.999 gamma, and a dual bound shows that its energy is within 0.15 dB
    of the optimum. One object may serve several threads.

    Args:
        m_rx, rolloff, sps, span: see `Modulation`.
        h: users x antennas, or users x antennas x taps at `sps` samples per symbol. It takes up to
            16 users, 64 antennas and 128 taps, and no more users than antennas.
        method: "joint", or "zf" for comparison: each user's own QoS waveform, and zero forcing in
            each frequency bin. That keeps the margin too, and costs more energy.
        soft_margin: a penalty weight q, from 1 to 1,000, at which a sample may miss its margin. It
            minimises |x|^2 + q * sum of max(0, gamma - pattern * received)^2, to within 1 %. The
            weight is relative to transmit energy, so it suits a channel whose gain is near 1.
            Zero forcing comes only near that cost.

    Raises:
        InfeasibleError: the channel cannot keep the users apart.

    >>> from gnuradio.tizx import phy
    >>> rail = phy.Codebook(3).encode([1, 0, 0, 1, 1, 1, 0, 0])
    >>> patterns = np.array([rail + 1j * rail, rail - 1j * rail])
    >>> precoder = SpaceTimePrecoder(3, phy.rayleigh_taps(2, 2, "room"))
    >>> received = precoder.receive(precoder.waveform(patterns, 2.0))
    >>> bool((received.real * rail >= 1.998).all())
    True
    """

    def __init__(
        self,
        m_rx: int,
        h: ArrayLike,
        rolloff: float = PULSE.rolloff,
        sps: int = DEFAULT_SPS,
        span: int = PULSE.span,
        *,
        method: str = "joint",
        soft_margin: float | None = None,
    ) -> None:
        if method not in METHODS:
            raise ValueError(f"method must be 'joint' or 'zf', not {method!r}")
        self.modulation = Modulation(m_rx, rolloff, sps, span)
        #: The channel, users x antennas x taps.
        self.h = channel_taps(h).copy()
        checks.integer("users", len(self.h), 1, MAX_USERS)
        self._penalty_weight = (
            None if soft_margin is None else checks.real("soft_margin", soft_margin, 1, 1000)
        )
        self._joint = JointSolver(self.modulation, self.h)
        self._alone: list[QosPrecoder] = []
        for gain in self._joint.gains if method == "zf" else ():
            # A user's own waveform costs the antennas about its energy over the gain squared.
            penalty_weight = self._penalty_weight and min(
                max(self._penalty_weight * gain**2, 1), 1000
            )
            self._alone.append(QosPrecoder(m_rx, rolloff, sps, span, soft_margin=penalty_weight))

    @property
    def rx_taps(self) -> np.ndarray:
        """The unit-energy receive FIR for which the margin holds."""
        return self.modulation.rx_taps

    def waveform(self, patterns: ArrayLike, gamma: ArrayLike) -> np.ndarray:
        """Antennas x samples, complex64, for users x n `patterns` of +-1 +-1j.

        `gamma` is the margin, for all users or for each. The result has both tails, and so is
        taps - 1 samples longer than a waveform of `QosPrecoder`.
        """
        users, antennas, _ = self.h.shape
        patterns = np.atleast_2d(checked_pattern(patterns, self.modulation.m_rx))
        if patterns.shape[:-1] != (users,):
            raise ValueError(f"patterns must be users x n, with {users} rows, not {patterns.shape}")
        if antennas * self.modulation.waveform_size(patterns.shape[1]) > MAX_SAMPLES:
            raise ValueError(f"a frame has at most {MAX_SAMPLES:,} samples on all its antennas")
        each = checks.for_each("gamma", np.asarray(gamma).tolist(), users)
        gammas = np.array([checks.real("gamma", value, 1e-20, 1e20) for value in each])
        if self._alone:
            alone = [own.waveform(*rest) for own, *rest in zip(self._alone, patterns, gammas)]
            return self._forced(np.array(alone), patterns, gammas)
        return self._joint.solve(patterns, gammas, penalty_weight=self._penalty_weight)

    def receive(self, x: ArrayLike) -> np.ndarray:
        """Each user's samples ahead of its quantiser, without noise: `Modulation.receive` of the
        sum over antennas of `np.convolve(x, h, "valid")`."""
        return self.modulation.receive(through(self.h, np.atleast_2d(x)))

    def _forced(self, alone: np.ndarray, patterns: np.ndarray, gammas: np.ndarray) -> np.ndarray:
        h, taps = self.h / self._joint.gains[:, None, None], self.h.shape[2]
        intended, alone = self.modulation.receive(alone), alone / self._joint.gains[:, None]
        if taps == 1:
            x = rzf_matrix(h[..., 0]) @ alone
        else:
            x = _inverted(self.modulation, h, np.pad(alone, [(0, 0), (taps - 1, 0)]))
        x = x.astype(np.complex64)
        received = self.receive(x)
        if not (np.abs(received - intended) < 0.05 * gammas[:, None]).all():
            raise InfeasibleError(_NULL)
        if self._penalty_weight:
            return x
        margins = received.view(np.float32) * patterns.view(np.float32) / gammas[:, None]
        return np.asarray(x / np.float32(min(margins.min(), 1)))


_NULL = "zero forcing cannot invert a null within the signal's band: use the joint method"


def _inverted(modulation: Modulation, h: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """What the antennas send so that the users get `wanted`. It is a circular convolution, of which
    the part that the users sample is the linear one."""
    size = scipy.fft.next_fast_len(wanted.shape[1] + 64 * modulation.sps)
    gains = np.abs(response(modulation.rx_taps, size))
    band = np.flatnonzero(gains > _STOP_BAND * gains.max())
    spectra = scipy.fft.fft(wanted, size)
    sent = np.zeros((h.shape[1], size), np.complex64)
    for bins in np.array_split(band, -(-len(band) // _BINS_AT_ONCE)):
        phasors = np.exp(-2j * np.pi / size * np.outer(np.arange(h.shape[2]), bins))
        # The ridge matters only where the channel and the filter together stop a frequency.
        ridge = (gains.max() / gains[bins, None, None] / _MAX_BOOST) ** 2
        inverses = rzf_matrix(by_frequency(h @ phasors), ridge)
        sent[:, bins] = (inverses @ spectra.T[bins, :, None])[..., 0].T
    return np.asarray(scipy.fft.ifft(sent)[:, : wanted.shape[1]])
