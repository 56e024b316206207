"""The simulated channel from a base station's antennas to its users."""

from collections.abc import Sequence

import numpy as np

from ... import _kernels, phy
from ...downlink import spectra
from ...phy.multipath import channel_taps, through
from ...phy.precoding.spatial import white_noise
from ...phy.pulses import PULSE
from ..impairments import compressed, interpolator, noise_sigma

SPS = PULSE.sps
UNIT_GAIN_SNR_DB = 60  # Es/N0 of one antenna at full level, through a channel gain of 1


class DownlinkChannel:
    """Multipath, path loss and AWGN. Each user has its own delay, CFO and clock offset.

    Args:
        h: users x antennas, perhaps x taps. Without it, Rayleigh taps of `profile` are drawn.
        back_off_db: adds amplifiers that saturate this far above each burst's loudest antenna.
        doppler, drift: see `phy.Motion`.
    """

    def __init__(
        self,
        h: np.ndarray | None,
        antennas: int,
        losses_db: Sequence[float],
        seed: int,
        *,
        profile: str = "flat",
        back_off_db: float | None = None,
        doppler: float = 0.0,
        drift: float = 0.0,
    ) -> None:
        users, self._rng = len(losses_db), np.random.default_rng([seed, 5])
        gains = 10 ** (-np.array(losses_db)[:, None, None] / 20)
        first, self._second = (
            gains * phy.rayleigh_taps(users, antennas, profile, source)
            for source in (seed, self._rng)
        )
        if h is not None:
            first = gains * channel_taps(h)
            if first.shape[2] > 1:  # a jump keeps its delays
                spread = np.sqrt(np.mean(np.abs(first) ** 2, axis=1, keepdims=True))
                self._second = spread * white_noise(first.shape, self._rng) / np.sqrt(2)
        self._seed, self._back_off_db, self._rates = seed, back_off_db, (doppler, drift)
        self._cfos = 2 * np.pi * self._rng.uniform(-0.05, 0.05, users) / SPS  # radians per sample
        self._periods = 1 + self._rng.uniform(-50e-6, 50e-6, users)
        self._delays = self._rng.random(users)
        self._begin(first, 0)

    def jump(self, time: int) -> None:
        """From sample `time` on, the channel is another."""
        self._begin(self._second, time)

    def response(self, user: int, time: int) -> np.ndarray:
        """At `spectra.FREQUENCIES` from each antenna, with the strongest path at no delay."""
        taps = (self._motion.at(time - self._since) if self._motion else self._h)[user]
        delays = np.arange(taps.shape[1]) - np.sum(np.abs(taps) ** 2, axis=0).argmax()
        return spectra.of_taps(taps, delays / SPS) if len(delays) > 1 else taps

    def heard(self, burst: np.ndarray, time: int) -> list[np.ndarray]:
        """Each user's samples, for antenna rows that start at sample `time` and end in a silence
        longer than the multipath. So bursts are independent, and may pass on any thread."""
        if self._back_off_db:
            signal = burst[:, burst.any(axis=0).argmax() :]
            loud = signal[:, : signal.shape[1] // 5]  # a sounding is quiet after that
            level = np.sqrt(np.mean(np.abs(loud) ** 2, axis=1).max())
            burst = compressed(burst, float(level) * 10 ** (self._back_off_db / 20))
        padded = np.pad(burst, ((0, 0), (self._h.shape[2] - 1, 0)))
        motion = self._motion
        rows = motion.through(padded, time - self._since) if motion else through(self._h, padded)
        return [self._sampled(user, row, time) for user, row in enumerate(rows)]

    def _sampled(self, user: int, row: np.ndarray, time: int) -> np.ndarray:
        period, delay, cfo = self._periods[user], self._delays[user], self._cfos[user]
        first, end = (int(np.ceil((t + delay) / period)) for t in (time, time + len(row)))
        start = first * period - delay - time
        samples = interpolator().read(row, [start], period, [1], end - first)[0]
        samples = _kernels.mix_down(samples, -cfo * first % (2 * np.pi), -cfo)
        noise = white_noise(samples.shape, np.random.default_rng([self._seed, 6, user, time]))
        return np.asarray(samples + noise_sigma(UNIT_GAIN_SNR_DB) * noise, np.complex64)

    def _begin(self, h: np.ndarray, time: int) -> None:
        self._h, self._since = h, time
        self._motion = phy.Motion(h, *self._rates, self._rng) if any(self._rates) else None
