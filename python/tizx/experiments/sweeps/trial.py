"""One batch of frames through transmitter, channel and detector."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ... import _kernels, phy
from ...phy.errors import ErrorCount, confidence_interval
from ...phy.precoding.spatial import white_noise
from ...phy.pulses import receive_pulse
from ...phy.rails import energy_of
from ...phy.receive_filters import FilteredModulation
from .point import Named, Point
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
    """At least `words` words at `point`, over `channel` or a Rayleigh draw for each frame. A user's
    scheme gets as many frames as the paper's would."""
    scheme = Scheme(point) if isinstance(point.scheme, Named) else scheme_of(point)
    wanted = -(-words // (scheme.words * point.users))
    most = max(1, _SOLVED_SYMBOLS // (point.users * (point.n_symbols + 8)))
    draws = -(-wanted // most)
    return run_frames(point, channel, -(-wanted // draws), draws, np.random.default_rng(seed))


def run_frames(
    point: Point, channel: np.ndarray | None, frames: int, draws: int, rng: np.random.Generator
) -> Tally:
    """Sends `frames` frames with `draws` noise draws each."""
    batch = Batch(point, channel, frames, rng)
    scheme, sent = batch.scheme, batch.sent
    errors, wrong_bits, bits = np.zeros(frames, int), 0, 0
    for received in batch.received(draws):
        detected = batch.detected(received)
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
        energy_of(batch.waveforms) / (2 * point.n_symbols * point.users),
        batch.arrived.energy,
    )


class Batch:
    """Frames x users of random bits, `sent` through the precoders and the channel."""

    def __init__(
        self, point: Point, channel: np.ndarray | None, frames: int, rng: np.random.Generator
    ) -> None:
        self.scheme, self._point, self._rng = scheme_of(point), point, rng
        own_rng, shape = rng, (frames, point.users)
        if isinstance(point.scheme, Named):  # whatever it draws, its channels and noise are ours
            own_rng = copy.deepcopy(rng)
            Scheme(point).draw(shape, rng)
        self.sent = self.scheme.draw(shape, own_rng)
        self.waveforms = np.ascontiguousarray(self.scheme.send(self.sent.copy()), np.complex64)
        if self.waveforms.shape[:-1] != shape or not np.isfinite(self.waveforms).all():
            raise ValueError(f"{point.scheme} must send a finite waveform for each frame")
        if not self.waveforms.any():
            raise ValueError(f"{point.scheme} sends nothing but zeros")
        modulation, size = self.scheme.modulation, self.waveforms.shape[-1]
        due = modulation.waveform_size(point.n_symbols * point.m_rx + 1)
        if size != due and type(self.scheme).detect is Scheme.detect:
            raise ValueError(f"send must return {due} samples for each frame, not {size}")
        if point.rx_filter and not isinstance(modulation, FilteredModulation):
            raise ValueError(f"{point.scheme} sets its own modulation, and so takes no rx_filter")
        if (point.offset or point.hysteresis) and not self.scheme.quantised:
            raise ValueError(f"{point.scheme} has no comparator, and so no offset or hysteresis")
        self.arrived = arrival(point, self.scheme, self.sent, self.waveforms, channel, rng)

    def received(self, draws: int) -> Iterator[np.ndarray]:
        """What the detector gets, for some of the noise draws at a time on a new first axis."""
        point, modulation, rng = self._point, self.scheme.modulation, self._rng
        comparator = phy.Comparator(point.offset, point.hysteresis, point.jitter)
        mixing = self.arrived.mixing * np.exp(1j * np.radians(point.phase_error))
        waveforms = self.arrived.waveforms
        clean = (mixing @ _sample(modulation, waveforms, point.timing_error)).astype(np.complex64)
        if point.jitter:
            late = _advanced(waveforms, point.timing_error * modulation.sps)
            filtered = (mixing @ comparator.filtered(modulation, late)).astype(np.complex64)
        at_once = max(1, _SAMPLES_AT_ONCE // clean.size)
        for done in range(0, draws, at_once):
            samples = _noise(modulation, (min(at_once, draws - done), *clean.shape), rng)
            for row in samples:  # the noise is stationary, so only the signal needs the jitter
                row += comparator.jittered(modulation, filtered, rng) if point.jitter else clean
            yield comparator.decide(samples) if self.scheme.quantised else samples

    def detected(self, received: np.ndarray) -> np.ndarray:
        bits, due = np.asarray(self.scheme.detect(received)), (len(received), *self.sent.shape)
        if bits.shape != due:
            raise ValueError(f"detect must return bits of shape {due} here, not {bits.shape}")
        if bits.min() < 0 or bits.max() > 1:
            raise ValueError("detect must return bits as 0 and 1")
        return bits


def _sample(m: phy.Modulation, waveforms: np.ndarray, late: float) -> np.ndarray:
    """The receive filter's output, `late` symbols after the right instants."""
    if not late or isinstance(m, FilteredModulation):
        return m.receive(_advanced(waveforms, late * m.sps))
    time = np.arange(len(m.rx_taps)) / m.sps - m.span / 2
    taps = receive_pulse(time - late, m.rolloff, m.span)
    rows = waveforms.reshape(-1, waveforms.shape[-1])
    samples = _kernels.PulseFilter(taps / np.linalg.norm(taps), m.step).receive(rows)
    return np.reshape(samples, (*waveforms.shape[:-1], -1))


def _advanced(waveforms: np.ndarray, samples: float) -> np.ndarray:
    """Earlier by a fraction of a symbol. What wraps around is a faint tail."""
    if not samples:
        return waveforms
    turns = np.exp(2j * np.pi * samples * np.fft.fftfreq(waveforms.shape[-1], 1))
    return np.fft.ifft(np.fft.fft(waveforms) * turns)


def _noise(m: phy.Modulation, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """White noise after the receive filter."""
    *frames, n = shape
    if n > 64 and isinstance(m, FilteredModulation):
        taps = np.pad(m.taps, (0, m.step))
        white = white_noise((int(np.prod(frames)), (n - 1) * m.step + len(taps)), rng)
        return np.reshape(_kernels.PulseFilter(taps, m.step).receive(white), shape)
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
