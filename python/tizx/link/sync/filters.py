"""The receivers' filters, for any sample rate."""

from functools import cache, lru_cache
from typing import Any

import numpy as np

from ... import _kernels
from ...phy.pulses import PULSE, raised_cosine, receive_pulse, taper

_STEPS = 256  # sampling instants are rounded to no more than 1/512 of a symbol
_SINC_LOBES = 7
_SEARCH_SPAN = 12


@lru_cache(maxsize=8)
def matched_filter(sps: float) -> Any:
    """The RRC filter that the precoder assumes, and whose pulses it sends."""
    return _kernels.Sampler(_bank(sps, PULSE.span))


@lru_cache(maxsize=8)
def search_filter(sps: float) -> Any:
    """A short filter with no gain at DC, which is enough to find bursts."""
    bank, null = _bank(sps, _SEARCH_SPAN), taper(_times(sps, _SEARCH_SPAN), _SEARCH_SPAN)
    # A null with square ends would let a strong neighbour in.
    return _kernels.Sampler(bank - null * (bank.sum(axis=1) / null.sum(axis=1))[:, None])


@lru_cache(maxsize=8)
def interpolator(sps: float, band: float) -> Any:
    """Flat to over a third of `band` symbol rates on each side, with the receive filter's gain."""
    t = band * _times(sps, _SINC_LOBES * 2 / band)
    window = np.i0(7 * np.sqrt(np.clip(1 - (t / _SINC_LOBES) ** 2, 0, 1))) / np.i0(7)
    return _kernels.Sampler(np.sinc(t) * window * (np.abs(t) < _SINC_LOBES) * band / np.sqrt(sps))


@cache
def symbol_pulse() -> Any:
    """From symbols to their received waveform, at any position."""
    times = np.arange(-15, 16) - np.linspace(0, 1, 513)[:, None]
    return _kernels.Sampler(raised_cosine(times, PULSE.rolloff))


def _times(sps: float, span: float) -> np.ndarray:
    """Of a bank's taps, in symbols: a row for each fractional delay."""
    half = int(span / 2 * sps + 1)
    delays = np.linspace(0, 1, int(np.ceil(_STEPS / sps)) + 1)
    return (np.arange(-half, half + 1) - delays[:, None]) / sps


def _bank(sps: float, span: int) -> np.ndarray:
    return receive_pulse(_times(sps, span), PULSE.rolloff, span) / np.sqrt(sps)
