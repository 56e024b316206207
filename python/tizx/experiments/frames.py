"""How well frames cross a link with the usual impairments."""

import math

import numpy as np
from scipy.optimize import brentq

from .. import phy
from ..link import Receiver, framer
from ..link.format import layout
from ..phy.errors import ErrorCount
from ..phy.precoding.spatial import white_noise
from ..phy.pulses import PULSE
from ..phy.rails import detect_bits, map_bits
from .impairments import Impairments, noise_sigma


def sync_loss_db(m_rx: int, gamma: float, symbols: int, bursts: int, seed: int = 0) -> float:
    """The extra power that gives the SER of perfect synchronisation, which faces noise alone."""
    rng, book, precoder = np.random.default_rng(seed), phy.Codebook(m_rx), phy.QosPrecoder(m_rx)
    modulation, words = precoder.modulation, symbols // book.symbols_per_word
    count = framer.capacity(modulation.waveform_size(symbols * m_rx + 1), modulation.sps)
    real = perfect = ErrorCount()

    def errors(sent: np.ndarray, waveforms: np.ndarray) -> ErrorCount:
        received = detect_bits(book, phy.quantise(modulation.receive(waveforms)))
        return ErrorCount.between(sent, received, book.bits_per_word)

    for _ in range(bursts):
        bits = rng.integers(0, 2, (count, 2 * words * book.bits_per_word), np.uint8)
        frames = precoder.waveform(map_bits(book, bits), gamma)
        real += errors(bits, _through_link(frames, modulation.sps, None, rng))
        perfect += errors(bits, frames + white_noise(frames.shape, rng))
    # The SER is a nearly fixed share of the bound, whose slope turns their ratio into dB.
    wanted = phy.ser_bound(m_rx, gamma) * real.ser / perfect.ser
    return float(20 * math.log10(gamma / brentq(lambda g: phy.ser_bound(m_rx, g) - wanted, 0, 30)))


def qam_error_db(symbols: int, bursts: int, es_n0_db: float = 50, seed: int = 0) -> np.ndarray:
    """Each 16-QAM frame's error after the receive filter, relative to its power."""
    rng, modulation = np.random.default_rng(seed), phy.Modulation(1)
    count, errors = framer.capacity(modulation.waveform_size(symbols), modulation.sps), []
    for _ in range(bursts):
        sent = (2 * rng.integers(0, 4, (count, symbols, 2)) - 3) @ [1, 1j]
        heard = _through_link(modulation.transmit(sent), modulation.sps, es_n0_db, rng)
        received = modulation.receive(heard)
        errors.append(np.mean(np.abs(received - sent) ** 2, axis=1) / 10)
    return 10 * np.log10(np.concatenate(errors))


def _through_link(
    frames: np.ndarray, sps: int, es_n0_db: float | None, rng: np.random.Generator
) -> np.ndarray:
    """Without an Es/N0, the noise has a deviation of 1 in the frames' units."""
    settings = {} if es_n0_db else {"sigma": 1.0}
    samples, unit = framer.burst_of(frames, sps, settings=settings, air_sps=PULSE.sps)
    gain = layout.amplitude(PULSE.sps) / unit
    level = es_n0_db or 20 * math.log10(noise_sigma(0) / gain)
    heard = Impairments().apply(gain * samples, level, rng)
    (received,) = (r.frames for r in Receiver().feed(heard) if r.frames)
    if len(received.numbers) != len(frames):
        raise ValueError("a frame was lost")
    return received.waveforms
