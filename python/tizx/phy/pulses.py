"""Raised-cosine pulses. Time is in symbols."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import checks

_TAPER = 0.3  # the share of a receive filter's length that a cosine tapers


class Pulse(NamedTuple):
    """A root-raised-cosine pulse. Frequencies are in symbol rates from the carrier."""

    rolloff: float
    span: int  # symbols
    sps: int  # samples per symbol
    occupied_edge: float  # of the band that holds 95 % of a precoded signal's power, as measured

    @property
    def band_edge(self) -> float:
        return (1 + self.rolloff) / 2


#: The link's pulse, and everybody's default.
PULSE = Pulse(rolloff=0.22, span=32, sps=6, occupied_edge=0.55)


def raised_cosine(t: ArrayLike, rolloff: float = PULSE.rolloff) -> np.ndarray:
    """The RC pulse sinc(t) cos(pi a t) / (1 - (2 a t)^2), for a roll-off a from 0 to 1.
    `t` is in symbols, and the result has its shape.

    >>> raised_cosine([0, 0.5, 1], 1).round(9).tolist()
    [1.0, 0.5, 0.0]
    """
    t = np.asarray(t, float)
    x = checks.positive("rolloff", rolloff, 1) * t
    # cos(pi x) / (1 - 4 x^2), in a form without singular points.
    return np.sinc(t) * np.pi / 4 * (np.sinc(x + 0.5) + np.sinc(x - 0.5))


def root_raised_cosine(t: ArrayLike, rolloff: float = PULSE.rolloff) -> np.ndarray:
    """The RRC pulse of unit energy, whose autocorrelation is `raised_cosine`. Its band ends at
    (1 + `rolloff`) / 2 symbol rates. `t` is in symbols, and the result has its shape.
    """
    t = np.asarray(t, float)
    a = checks.positive("rolloff", rolloff, 1)
    # The transform of the flat band and of each cosine edge, none with a singular point.
    edges = sum(np.sinc(a * t + s / 4) * np.cos(np.pi * (t + s / 4)) for s in (1, -1))
    return (1 - a) * np.sinc((1 - a) * t) + a * edges


def receive_pulse(t: ArrayLike, rolloff: float, span: int) -> np.ndarray:
    """The RRC pulse, cut to `span` symbols.

    The precoder uses whatever the receive filter lets through, sidelobes too. Cut off square,
    the worst patterns put -40 dB of their power beyond 0.7/T; the taper keeps them below that.
    """
    return root_raised_cosine(t, rolloff) * taper(t, span)


def taper(t: ArrayLike, span: int) -> np.ndarray:
    """A window of `span` symbols: flat, with cosine ends."""
    edge = np.clip((1 - np.abs(np.asarray(t, float)) / (span / 2 + 1 / 6)) / _TAPER, 0, 1)
    return np.sin(np.pi / 2 * edge) ** 2
