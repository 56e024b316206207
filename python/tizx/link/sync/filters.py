"""The receivers' filters, for any sample rate."""

from functools import lru_cache
from typing import Any

import numpy as np

from ... import _kernels
from ...phy.pulses import receive_pulse
from ..format import layout

_STEPS = 256  # sampling instants are rounded to no more than 1/512 of a symbol


@lru_cache(maxsize=8)
def receive_filter(sps: float) -> Any:
    """The filter that the precoder assumes."""
    return _kernels.Sampler(_bank(sps, layout.SPAN))


@lru_cache(maxsize=8)
def search_filter(sps: float) -> Any:
    """A short filter with no gain at DC, which is enough to find bursts."""
    bank = _bank(sps, 10)
    return _kernels.Sampler(bank - bank.mean(axis=1, keepdims=True))


def _bank(sps: float, span: int) -> np.ndarray:
    half = int(span / 2 * sps + 1)
    delays = np.linspace(0, 1, int(np.ceil(_STEPS / sps)) + 1)
    bank = receive_pulse((np.arange(-half, half + 1) - delays[:, None]) / sps, layout.ROLLOFF, span)
    return bank / np.sqrt(sps)
