"""Frames of any waveform to bursts."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.fft

from ..phy.pulses import PULSE
from ..phy.rails import peak
from .format import frame_burst, layout
from .format.header import FramesHeader

FULL_SCALE = 0.95  # leaves room for a radio's own interpolation

_BURST_SYMBOLS = 5200  # after the label: 16 of the mapper's usual frames
_MAX_FRAMES = 256
# Known symbols have the frames' power. Where that is less than this Es/N0 over the noise that the
# frames were made for, they get up to 10 dB more, so that the burst is still found.
_LEAST_SNR_DB, _MAX_BOOST_DB = 13, 10


class FrameBurst(NamedTuple):
    samples: np.ndarray  # in the frames' units
    unit: float  # a known symbol after a unit-energy filter


def capacity(samples: int, sps: int) -> int:
    """How many frames of this many samples a burst holds."""
    symbols = -(-samples // sps)
    if symbols > frame_burst.MAX_SYMBOLS:
        raise ValueError(
            f"a frame on the air has at most {frame_burst.MAX_FRAME_SYMBOLS:,} symbols and its "
            f"tails, and this one has {symbols:,} in all: lower frame_symbols"
        )
    return min(_BURST_SYMBOLS // frame_burst.period(symbols), _MAX_FRAMES)


def burst_of(
    frames: np.ndarray,
    sps: int,
    *,
    number: int = 0,
    settings: dict[str, Any] | None = None,
    user: int = 0,
    sequence: int = 0,
    note: bytes = b"",
    air_sps: int | None = None,
) -> FrameBurst:
    """The burst for up to `capacity` frames, a row each, of which the first has this `number`.
    It is resampled to `air_sps`, if that is given."""
    settings = settings or {}
    level = math.sqrt(_power(frames) * sps) or 1.0
    wanted_db = _LEAST_SNR_DB + 10 * math.log10(2 * (settings.get("sigma", 1e-60) / level) ** 2)
    boost_db = round(4 * min(max(wanted_db, 0), _MAX_BOOST_DB)) / 4
    unit = float(np.float32(level * 10 ** (boost_db / 20)))

    count, size = frames.shape
    header = FramesHeader(count, -(-size // sps), len(note), user, sequence % 2**16)
    label = frame_burst.Label(number, sps, size, unit, boost_db, settings, note)
    known = frame_burst.known_symbols(header, label.pack(header))
    samples = layout.pulse_train(known * np.float32(unit / layout.amplitude(sps)), sps)
    for frame, start in zip(frames, frame_burst.frame_starts(header) + PULSE.span // 2):
        samples[start * sps :][:size] += frame
    return FrameBurst(_resampled(samples, sps, air_sps or sps), unit)


def within_full_scale(samples: np.ndarray, gain: float) -> float:
    """`gain`, or as much of it as keeps every sample below full scale."""
    return min(gain, FULL_SCALE / max(peak(samples), 1e-30))


def _resampled(samples: np.ndarray, sps: int, air_sps: int) -> np.ndarray:
    """With the same energy. A burst starts and ends in silence, so its FFT will do."""
    if air_sps == sps:
        return samples
    symbols = scipy.fft.next_fast_len(len(samples) // sps + 1)
    spectrum = scipy.fft.fft(samples, symbols * sps, norm="ortho")
    half, kept = symbols * min(sps, air_sps) // 2, np.zeros(symbols * air_sps, np.complex64)
    kept[:half], kept[-half:] = spectrum[:half], spectrum[-half:]
    return np.asarray(scipy.fft.ifft(kept, norm="ortho")[: -(-len(samples) * air_sps // sps)])


def _power(frames: np.ndarray) -> float:
    """The mean power where there is signal. A short frame is mostly the filter's faint tails."""
    with np.errstate(all="ignore"):
        powers = frames.real**2 + frames.imag**2
    highest = float(powers.max())
    if not (highest == 0 or 1e-30 < highest < 1e30):
        raise ValueError("a frame holds NaN, or is too large or too small: keep it near 1")
    return float(powers.sum() / np.count_nonzero(powers >= highest / 500))
