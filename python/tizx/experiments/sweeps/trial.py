"""One batch of frames through transmitter, channel and detector."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ... import _kernels, phy
from ...phy.errors import ErrorCount, confidence_interval
from ...phy.precoding.spatial import white_noise
from ...phy.pulses import receive_pulse
from .point import Point
from .scheme import Scheme
from .schemes import scheme_of
from .spatial_paths import arrival

_SOLVED_SYMBOLS = 40_000  # in a batch, tails included; more words come from fresh noise
_SAMPLES_AT_ONCE = 1 << 17


@dataclass(frozen=True)
class Tally(ErrorCount):
    """Sums over frames. One frame for all users, with its channel, is one independent trial."""

    trials: int = 0
    squared_errors: int = 0  # of each trial's word errors
    energy: float = 0.0  # for each user, symbol and rail, at unit channel gain
    antenna_energy: float = 0.0  # E_Tx

    def ser_interval(self) -> tuple[float, float]:
        """A 95 % interval, widened by how much errors cluster in frames (the design effect)."""
        return confidence_interval(self.word_errors / self._effect, self.words / self._effect)

    def ber_interval(self) -> tuple[float, float]:
        effect = self._effect * max(1, self.bit_errors / max(self.word_errors, 1))
        return confidence_interval(self.bit_errors / effect, self.bits / effect)

    @property
    def _effect(self) -> float:
        binomial = self.word_errors * (1 - self.ser)
        spread = self.squared_errors - self.word_errors**2 / self.trials
        return max(1.0, spread / binomial) if binomial else 1.0


def run_batch(point: Point, channel: np.ndarray | None, words: int, seed: list[int]) -> Tally:
    """At least `words` words at `point`, over `channel` or a Rayleigh draw for each frame."""
    scheme = scheme_of(point)
    wanted = -(-words // (scheme.words * point.users))
    most = max(1, _SOLVED_SYMBOLS // (point.users * (point.n_symbols + 8)))
    draws = -(-wanted // most)
    return run_frames(point, channel, -(-wanted // draws), draws, np.random.default_rng(seed))


def run_frames(
    point: Point, channel: np.ndarray | None, frames: int, draws: int, rng: np.random.Generator
) -> Tally:
    """Sends `frames` frames with `draws` noise draws each."""
    scheme = scheme_of(point)
    sent = scheme.draw((frames, point.users), rng)
    waveforms = scheme.send(sent)

    arrived = arrival(point, scheme, sent, waveforms, channel, rng)
    mixing = arrived.mixing * np.exp(1j * np.radians(point.phase_error))
    clean = (mixing @ _sample(scheme, arrived.waveforms, point.timing_error)).astype(np.complex64)

    errors, wrong_bits, bits = np.zeros(frames, int), 0, 0
    at_once = max(1, _SAMPLES_AT_ONCE // clean.size)
    for done in range(0, draws, at_once):
        noise = _noise(scheme.modulation, (min(at_once, draws - done), *clean.shape), rng)
        detected = scheme.detect(clean + noise)
        wrong_words = np.unique(np.flatnonzero(detected != sent) // scheme.word_bits)
        errors += np.bincount(
            wrong_words // (scheme.words * point.users) % frames, minlength=frames
        )
        wrong, count = scheme.data_errors(sent, detected)
        wrong_bits, bits = wrong_bits + wrong, bits + count
    return Tally(
        frames * draws * point.users * scheme.words,
        int(errors.sum()),
        bits,
        int(wrong_bits),
        frames,
        int(errors @ errors),
        float(np.square(waveforms.view(np.float32)).sum()) / (2 * point.n_symbols * point.users),
        arrived.energy,
    )


def _sample(scheme: Scheme, waveforms: np.ndarray, late: float) -> np.ndarray:
    """The receive filter's output, `late` symbols after the right instants."""
    m = scheme.modulation
    if not late:
        return m.receive(waveforms)
    time = np.arange(len(m.rx_taps)) / m.sps - m.span / 2
    taps = receive_pulse(time - late, m.rolloff, m.span)
    rows = waveforms.reshape(-1, waveforms.shape[-1])
    samples = _kernels.PulseFilter(taps / np.linalg.norm(taps), m.step).receive(rows)
    return np.reshape(samples, (*waveforms.shape[:-1], -1))


def _noise(m: phy.Modulation, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """White noise after the receive filter."""
    *frames, n = shape
    if n > 64:
        sparse = phy.Modulation(m.m_rx, m.rolloff, max(m.m_rx, 2))  # fewer numbers to draw
        return sparse.receive(white_noise((*frames, sparse.waveform_size(n)), rng))
    white = rng.standard_normal((2 * int(np.prod(frames)), n), np.float32)
    rails = (white @ _root(m, n)).reshape(-1, 2, n).swapaxes(1, 2)
    return np.ascontiguousarray(rails).view(np.complex64).reshape(shape)


@lru_cache
def _root(modulation: phy.Modulation, n: int) -> np.ndarray:
    variances, axes = np.linalg.eigh(modulation.noise_covariance(n))
    return np.asarray(axes * np.sqrt(variances.clip(0)) @ axes.T, np.float32)
