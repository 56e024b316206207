"""The rival scheme: run-length-limited (RLL) faster-than-Nyquist signalling, with no precoder.

Neuhaus, Dörpinghaus and Fettweis, doi 10.1109/OJCOMS.2021.3094927. It sends +-1 at M_Rx times the
symbol rate through an RRC filter, in runs of at least d + 1, and samples signs at that rate.
"""

import numpy as np

from ... import phy
from ...phy.receive_filters import with_span
from .point import BEST_RLL, Point
from .scheme import Scheme


class Rll(Scheme):
    """Its channel bits are the signs, from the source of the highest entropy that keeps to d. A
    word is one symbol's signs on a rail, and is decided as it was received."""

    def __init__(self, point: Point) -> None:
        super().__init__(point)
        self._d = int(point.scheme.removeprefix("rll") or BEST_RLL[point.m_rx][0])
        self._pulses = phy.Modulation(point.m_rx, point.rolloff)
        self.words, self.word_bits = 2 * point.n_symbols, point.m_rx
        # The number of sequences grows by the largest root of z^(d + 1) = z^d + 1.
        self._growth = np.abs(np.roots(np.polysub([1, -1, *[0] * self._d], [1]))).max()
        self.rate = float(np.log2(self._growth))

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        count = int(np.prod(shape)) * self.words * self.word_bits
        skipped = 100 * (self._d + 1)  # so that the first frame starts anywhere in a run
        runs = self._d + rng.geometric(1 - 1 / self._growth, (count + skipped) // (self._d + 1) + 1)
        levels = ((np.arange(len(runs)) + rng.integers(2)) % 2).astype(np.uint8)
        rails = levels.repeat(runs)[skipped:][:count].reshape(*shape, 2, -1, self.word_bits)
        return rails.swapaxes(-2, -3).reshape(*shape, -1)

    def pattern(self, bits: np.ndarray) -> np.ndarray:
        words = 1 - 2 * bits.reshape(*bits.shape[:-1], -1, 2, self.word_bits).astype(np.float32)
        return (words[..., 0, :] + 1j * words[..., 1, :]).reshape(*bits.shape[:-1], -1)

    def send(self, bits: np.ndarray) -> np.ndarray:
        waveforms = self._pulses.transmit(self.pattern(bits))
        waveforms *= np.float32(np.sqrt(self.es_n0 / self._energy()))
        return with_span(waveforms, self._pulses.span, self.modulation)

    def detect(self, signs: np.ndarray) -> np.ndarray:
        words = signs.reshape(*signs.shape[:-1], -1, 1, self.word_bits)
        bits = np.concatenate([words.real < 0, words.imag < 0], axis=-2)
        return bits.view(np.uint8).reshape(*signs.shape[:-1], -1)

    def _energy(self) -> float:
        """Per symbol and rail, from the autocorrelations of the pulse and of the source."""
        count = self.point.n_symbols * self.point.m_rx
        pulse = self._pulses.autocorrelation()[:count]
        # A state is a run's length so far, up to d + 1, and its weight carries the run's sign.
        stay = 1 / self._growth
        state = np.append(np.full(self._d, 1 - stay), 1)
        state, source = state / state.sum(), []
        for _ in pulse:
            source.append(state.sum())
            last = state[-1]
            state = np.append(-(1 - stay) * last, state[:-1])
            state[-1] += stay * last
        terms = pulse * source * (count - np.arange(len(pulse)))
        return float(2 * terms.sum() - terms[0]) / self.point.n_symbols
