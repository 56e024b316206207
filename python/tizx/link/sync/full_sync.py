"""Synchronisation on full-resolution samples, ahead of the quantiser. full_sync.h does the sums.

The preamble gives the channel's response, and from it an equaliser. The pilots then give a
line for the clock, a smooth curve for the carrier, and the front end's DC and image. The whole
burst is at hand, so each estimate uses the pilots on both sides of the data.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ... import _kernels
from ..format import layout
from ..format.header import SYMBOLS, AnyHeader, Header, read_header
from ..reception import Reception
from .acquisition import Sighting
from .channel_estimate import report_on
from .filters import receive_filter, symbol_pulse
from .sounding_fit import Heard

_OPENING = layout.preamble()[: layout.HEADER_START].astype(np.complex64)
_NOWHERE = np.zeros(0, np.int64)


class FullSync:
    """One burst. Give it samples for `read_header`, and with `take` for the body."""

    def __init__(self, sighting: Sighting, sps: float) -> None:
        self.sps = sps
        self.start = sighting.start  # as of the header
        self.tuning = sighting.tuning
        self.header: AnyHeader | None = None
        self.header_read = False
        filters = receive_filter(sps), symbol_pulse(), layout.SLOPE_FILTER
        turn = 2 * math.pi * self.tuning.frequency
        self.kernel: Any = _kernels.FullSync(*filters, sps, self.start, turn)

    def take(self, samples: np.ndarray, origin: float) -> None:
        """Copies the samples from time `origin` on."""
        self.kernel.take(samples, origin, self.tuning.dc, self.tuning.inverted)

    def read_header(self, samples: np.ndarray, origin: float) -> None:
        """Refines frequency and timing on the training, and sets `header` if it passes."""
        self.header_read, kernel = True, self.kernel
        self.take(samples, origin)
        if not len(symbols := kernel.refine(_OPENING, SYMBOLS)):
            return
        self.start = kernel.start
        self.tuning = self.tuning._replace(frequency=kernel.frequency / (2 * math.pi))
        self.header = read_header(symbols)
        if self.header is None:  # perhaps for an echo
            self.take(samples, origin)
            _, taps = kernel.equalise(_OPENING, 2)
            self.header = read_header(kernel.read([len(_OPENING)], 2 * SYMBOLS, 2, taps)[0, ::2])

    def read_body(self) -> Reception:
        """Of a packet or a sounding."""
        header = self.header
        assert isinstance(header, Header)
        body = layout.body_of(header)
        places = _NOWHERE if header.sounding else body.chunk_samples
        gain, fit, waveform, signs = self.kernel.whole_burst(
            layout.known_symbols(header), layout.BODY_START, _blocks(body), header.m_rx, places
        )
        reception = self.reception(fit)
        if header.sounding:
            reception.report = report_on(header, self._heard(body.end, gain, _drift(fit)), gain)
        else:
            reception.waveform = waveform
            reception.decide(signs)
        return reception

    def reception(self, fit: Any = None) -> Reception:
        """What is known of the burst: with no `fit`, only its start and header."""
        reception = Reception.of(self.kernel.start, self.header)
        if fit:
            reception.snr_db = -10 * math.log10(fit.noise)
            reception.carrier_offset = self.tuning.frequency + _drift(fit) / (2 * math.pi)
            reception.clock_offset_ppm = 1e6 * (self.kernel.period - 1)
        return reception

    def _heard(self, end: int, gain: float, drift: float) -> Heard:
        """A sounding's body, with its echoes left in."""
        first, last = 2 * layout.BODY_START, 2 * (end - layout.PILOTS)
        values = self.kernel.read([layout.BODY_START], last - first, 2, [1 / gain])[0]
        steering = -drift * np.arange(end - layout.BODY_START)
        return Heard(values, 2, False, steering, self.kernel.dc(last)[first:])


@lru_cache(maxsize=32)
def _blocks(body: layout.Body) -> np.ndarray:
    """Where each block of 8 known symbols starts."""
    return np.append(np.arange(0.0, layout.BODY_START, layout.PILOTS), body.pilot_starts)


def _drift(fit: Any) -> float:
    """In radians a symbol. A burst that is garbage may give anything."""
    return float(fit.drift) if abs(fit.drift) <= 1 else 0.0
