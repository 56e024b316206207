"""Receive filters other than the matched one: analogue designs, and a modulation behind any.

A precoder that knows such a filter would save energy by sending wherever the filter still passes
something. So its waveform s is held in the band, as s = B u for a fixed low-pass filter B. It then
solves for u as if the receive filter were the convolution of both.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from . import checks
from .modulation import Modulation
from .pulses import PULSE

MAX_SYMBOLS = 64  # of an impulse response, without its faint ends

_FAINT = 1e-6  # of the largest tap
# B's length, and its transition around the band edge. That is placed so that the energy is just
# below the least of a waveform that ends at the edge.
_MASK_SYMBOLS, _PASS, _STOP = 20, -0.04, 0.06
# A filter that is this far below the matched one, over a tenth of the band, leaves the precoder
# with no waveform or an absurd one.
_WEAK_DB, _WEAK_SHARE = -20, 0.1

#: Each family's name in SciPy, and what may follow its order and cut-off, with the defaults.
_FAMILIES: dict[str, dict[str, float]] = {
    "butter": {},
    "bessel": {},
    "cheby1": {"ripple": 0.5},
    "cheby2": {"attenuation": 40},
    "ellip": {"ripple": 0.5, "attenuation": 40},
}
_ALIASES = {"butterworth": "butter", "chebyshev": "cheby1", "cheby": "cheby1", "elliptic": "ellip"}


def is_design(text: str) -> bool:
    return text.split(":")[0].lower() in {*_FAMILIES, *_ALIASES, "rc"}


def analogue_taps(design: str, sps: int = PULSE.sps) -> np.ndarray:
    """The impulse response of an analogue low-pass filter, sampled at `sps` samples per symbol
    and scaled to unit energy. Cut-offs are in symbol rates, and the rest in dB.

    Args:
        design: "butter:ORDER:CUTOFF", "bessel:ORDER:CUTOFF" or "rc:CUTOFF", which are 3 dB down at
            the cut-off; "cheby1:ORDER:CUTOFF[:RIPPLE]" or "ellip:ORDER:CUTOFF[:RIPPLE[:STOP]]",
            whose pass band ends there; or "cheby2:ORDER:CUTOFF[:STOP]", whose stop band starts
            there. The defaults are a ripple of 0.5 and a stop band at 40.

    >>> taps = analogue_taps("butter:4:0.6")
    >>> gains = abs(np.fft.rfft(taps, 600))
    >>> round(float(20 * np.log10(gains[60] / gains[0])), 1)
    -3.0
    """
    from scipy import signal

    name, *fields = design.lower().split(":")
    name, fields = (
        ("butter", ["1", *fields]) if name == "rc" else (_ALIASES.get(name, name), fields)
    )
    try:
        order, cutoff, *more = map(float, fields)
        levels = {**_FAMILIES[name], **dict(zip(_FAMILIES[name], more))}
        if len(more) > len(levels):
            raise ValueError
    except (KeyError, ValueError):
        raise ValueError(
            f"a filter is written as butter:4:0.6, with its order and its cut-off in symbol rates, "
            f"not {design!r}; the families are {', '.join(_FAMILIES)}, and rc:CUTOFF; "
            "`experiments.read_taps` reads a file"
        ) from None
    decibels = [checks.real(f"the {what} in dB", x, 0.001, 150) for what, x in levels.items()]
    if sorted(set(decibels)) != decibels:
        raise ValueError("a filter's attenuation must be greater than its ripple")
    order = checks.integer("the filter's order", order, 1, 12)
    omega = 2 * np.pi / sps * checks.real("the cut-off, in symbol rates,", cutoff, 0.01, sps / 2)
    norm = {"norm": "mag"} if name == "bessel" else {}
    design_of = getattr(signal, name)
    zeros, poles, gain = design_of(order, *decibels, omega, analog=True, output="zpk", **norm)

    # Partial fractions: these families' poles are all distinct.
    others = poles[:, None] - poles + np.eye(order)
    residues = gain * np.prod(poles[:, None] - zeros, axis=1) / np.prod(others, axis=1)
    taps = (np.exp(np.outer(np.arange(MAX_SYMBOLS * sps), poles)) @ residues).real
    taps[0] = taps[0] / 2 + gain * (len(zeros) == order)  # the middle of a step, and an impulse
    return _trimmed(taps)


class FilteredModulation(Modulation):
    """A modulation behind the receive filter `taps`, which it scales to unit energy.

    `rx_taps` is that filter between zeros. They put its delay in the middle of a longer `span`,
    and leave room for the tails of a waveform that stays in its band.
    """

    __slots__ = ("_key", "_padded", "_start", "band_mask", "taps")  # so `vars` has only settings
    taps: np.ndarray
    band_mask: np.ndarray
    _padded: np.ndarray
    _start: int
    _key: tuple[Any, ...]

    def __init__(self, base: Modulation, taps: ArrayLike) -> None:
        own, sps = checked_taps(taps, base.sps), base.sps
        mask = _band_mask(base.rolloff, sps)
        _check_band(own, sps)
        pulse = np.convolve(own, Modulation(base.m_rx, base.rolloff, sps).rx_taps)
        delay = int(np.abs(pulse).argmax()) - PULSE.span // 2 * sps
        half = math.ceil((max(delay, len(own) - 1 - delay) + len(mask) - 1) / sps)
        padded = np.zeros(2 * half * sps + 1, np.float32)
        padded[half * sps - delay :][: len(own)] = own
        padded.flags.writeable = False
        vars(self).update(vars(base), span=2 * half)
        key = base.m_rx, base.rolloff, sps, padded.tobytes()
        start = len(padded) - (half * sps - delay) - len(own) - (len(mask) - 1)
        for name, value in zip(self.__slots__, (key, padded, start, mask, own)):
            object.__setattr__(self, name, value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FilteredModulation) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (Modulation(self.m_rx, self.rolloff, self.sps), self.taps)

    @property
    def rx_taps(self) -> np.ndarray:
        return self._padded

    def solver_taps(self) -> np.ndarray:
        return np.convolve(self.taps, self.band_mask)

    def in_band(self, solved: np.ndarray) -> np.ndarray:
        """s = B u, for rows u that were solved behind `solver_taps`."""
        inner = _mask_filter(self.rolloff, self.sps).transmit(solved)
        samples = (solved.shape[1] - len(self.taps) - len(self.band_mask) + 1) // self.step + 1
        waveforms = np.zeros((len(solved), self.waveform_size(samples)), np.complex64)
        waveforms[:, self._start :][:, : inner.shape[1]] = inner
        return waveforms


def bound_options(modulation: Modulation) -> dict[str, Any]:
    """What `ser_bound` and its kin need to know of the receive filter."""
    taps = modulation.taps if isinstance(modulation, FilteredModulation) else None
    return dict(rolloff=modulation.rolloff, rx_taps=taps, sps=modulation.sps)


def behind(modulation: Modulation, rx_taps: ArrayLike | str | None) -> Modulation:
    """`modulation` with another receive filter: its taps, or a design for `analogue_taps`."""
    if rx_taps is None or (isinstance(rx_taps, str) and rx_taps == "rrc"):
        return modulation
    taps = analogue_taps(rx_taps, modulation.sps) if isinstance(rx_taps, str) else rx_taps
    return FilteredModulation(modulation, taps)


def with_span(waveforms: np.ndarray, span: int, modulation: Modulation) -> np.ndarray:
    """Waveforms whose tails are `span` symbols, padded or cut to the tails of `modulation`."""
    more = (modulation.span - span) // 2 * modulation.sps
    if more > 0:
        return np.pad(waveforms, [(0, 0)] * (waveforms.ndim - 1) + [(more, more)])
    return waveforms[..., -more : waveforms.shape[-1] + more]


def checked_taps(taps: ArrayLike, sps: int) -> np.ndarray:
    """A real vector with unit energy, and without its faint ends."""
    try:
        values = np.atleast_1d(np.squeeze(np.asarray(taps, complex)))
    except (TypeError, ValueError):
        raise ValueError("rx_taps must be a vector of real numbers") from None
    if values.ndim != 1:
        raise ValueError(f"rx_taps must be one row or column, not of shape {values.shape}")
    if not np.isfinite(values).all():
        raise ValueError("rx_taps holds NaN or infinity")
    if not values.any():
        raise ValueError("rx_taps is empty or all zero, and so passes nothing")
    values = values / np.abs(values).max()
    if np.abs(values.imag).max() > 1e-6:
        raise ValueError("rx_taps must be real: I and Q pass the same filter, each by itself")
    if len(trimmed := _trimmed(values.real)) > MAX_SYMBOLS * sps + 1:
        raise ValueError(
            f"rx_taps may span {MAX_SYMBOLS} symbols, which at {sps} samples per symbol is "
            f"{MAX_SYMBOLS * sps + 1} taps, not {len(trimmed):,}"
        )
    return trimmed


def power_gains(taps: np.ndarray, frequencies: np.ndarray, sps: int) -> np.ndarray:
    """At `frequencies` in symbol rates, relative to the matched filter's pass band."""
    phasors = np.exp(-2j * np.pi / sps * np.outer(frequencies, np.arange(len(taps))))
    return np.asarray(np.abs(phasors @ taps) ** 2 / sps)


def _trimmed(taps: np.ndarray) -> np.ndarray:
    loud = np.flatnonzero(np.abs(taps) > _FAINT * np.abs(taps).max())
    kept = taps[loud[0] : loud[-1] + 1]
    return np.asarray(kept / np.linalg.norm(kept))


def _check_band(taps: np.ndarray, sps: int) -> None:
    band = np.linspace(0, PULSE.occupied_edge, 111)
    weak = band[power_gains(taps, band, sps) < 10 ** (_WEAK_DB / 10)]
    if len(weak) > _WEAK_SHARE * len(band):
        raise ValueError(
            f"the receive filter passes too little of the signal's band, which reaches "
            f"{PULSE.occupied_edge} symbol rates: between {weak[0]:.2f} and {weak[-1]:.2f} its "
            f"gain falls over {-_WEAK_DB} dB below a matched filter's. It must be a wider "
            f"low-pass, at {sps} samples per symbol"
        )


@lru_cache
def _band_mask(rolloff: float, sps: int) -> np.ndarray:
    from scipy.signal import firls

    edge = (1 + rolloff) / 2
    if edge + _STOP >= sps / 2:
        raise ValueError(f"rx_taps at a roll-off of {rolloff:g} need an sps of 3 or more")
    bands = [0, edge + _PASS, edge + _STOP, sps / 2]
    return np.asarray(firls(_MASK_SYMBOLS * sps + 1, bands, [1, 1, 0, 0], fs=sps))


@lru_cache
def _mask_filter(rolloff: float, sps: int) -> Any:
    return _kernels.PulseFilter(_band_mask(rolloff, sps), 1)
