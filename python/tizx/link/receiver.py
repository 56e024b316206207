"""The packet receiver, from top to bottom.

`Receiver` chooses the kind of synchronisation. With full-resolution samples, `FullReceiver` detects
preambles and cuts the bursts out, and `_Burst` takes each through these steps:

    CFO and timing -> header -> equaliser -> clock and carrier tracking -> 1-bit ADC -> decoder

sync/sign_receiver.py is the receiver that has only signs.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from ..phy import checks, quantise
from ..phy.coding import fine_signs
from ..phy.pulses import PULSE
from .format import frame_burst, layout, payload
from .format.header import SYMBOLS, AnyHeader, FramesHeader, Header, read_header
from .reception import Job, Reception
from .sync.acquisition import CARRIER_RANGE, PreambleDetection, Tuning
from .sync.burst_detector import FILTER_TAIL, BurstDetector
from .sync.channel_estimate import report_on
from .sync.filters import matched_filter, symbol_pulse
from .sync.frame_sync import read_frames
from .sync.sign_receiver import OneBitReceiver
from .sync.sounding_fit import SoundingSamples

SYNC_MODES = ("full", "1bit")
MAX_SPS = 512

_PIECE = 1 << 17  # samples handled at once, which bounds the memory
_SAME_BURST = 2  # symbols between two detections
_FAINT_TAIL = 4  # symbols at the end of a burst, which it need not wait for
_SNR_ERROR_DB = 2  # by which a burst's Es/N0 may read too low
_TRAINING = layout.preamble()[: layout.HEADER_START].astype(np.complex64)


class Receiver:
    """Finds bursts in a stream of samples, synchronises, and decodes each from its signs.

    It acquires a CFO of up to 0.8 symbol rates, and then stays tuned to it. That costs the 1-bit
    receiver the first burst or two. A pickled copy has the same settings, and starts a new stream.

    Args:
        sync: "full" synchronises on the samples, and "1bit" on their signs alone.
        sps: samples per symbol, from 2 to 512. It need not be whole.

    >>> from gnuradio.tizx.link import Transmitter
    >>> burst = Transmitter().burst(b"hello").samples
    >>> [reception.data for reception in Receiver(sync="1bit").feed(burst)]
    [b'hello']
    """

    def __init__(self, *, sync: str = "full", sps: float = PULSE.sps) -> None:
        if sync not in SYNC_MODES:
            raise ValueError(f"sync must be 'full' or '1bit', not {sync!r}")
        self.sps = checked_sps(sps)
        self._inner = FullReceiver(self.sps) if sync == "full" else OneBitReceiver(self.sps)
        self._made_by = partial(type(self), sync=sync, sps=self.sps)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._made_by, ()

    def feed(self, samples: ArrayLike) -> list[Reception]:
        """The bursts that end within `samples`: the stream's next complex values, at any level.
        NaN and infinity count as zero."""
        return [job() for job in self.jobs(samples)]

    def jobs(self, samples: ArrayLike) -> list[Job]:
        """Like `feed`, but gives a function for each burst, which decodes it on any thread."""
        return [job for piece in pieces(samples) for job in self._inner.push(piece)]

    def unfinished(self) -> list[Reception]:
        """The burst that would be cut off if the stream ended here, if there is one."""
        return self._inner.unfinished()


class FullReceiver:
    """Detection never pauses, so a burst that was cut off cannot hide the next one."""

    def __init__(self, sps: float, centre: float = 0.0, width: float = CARRIER_RANGE) -> None:
        self._sps, self.detector = sps, BurstDetector(sps, centre, width)
        self._recent: list[_Burst] = []  # that a scan could detect again
        self._awaiting_header: list[_Burst] = []
        self._awaiting_body: _Burst | None = None
        #: Where the latest burst with a good header was.
        self.found: Tuning | None = None

    def push(self, samples: np.ndarray) -> list[Job]:
        """Returns a job for each burst that ended."""
        detector, waiting = (
            self.detector,
            [*self._awaiting_header, *filter(None, [self._awaiting_body])],
        )
        detector.append(samples, min([detector.now, *(burst.start for burst in waiting)]))
        self._read_headers(detector.search())  # at the CFO that it is tuned to
        self._recent = [burst for burst in self._recent if burst.end > detector.scanned]
        busy = [(b.start, b.end) for b in self._recent if b.header or not b.header_read]
        self._read_headers(detector.scan(busy))  # at all others
        return list(self._ended())

    def unfinished(self) -> list[Reception]:
        return [self._awaiting_body.undecoded()] if self._awaiting_body else []

    def _read_headers(self, detections: list[PreambleDetection]) -> None:
        for detection in detections:
            if all(abs(detection.start - burst.start) > _SAME_BURST for burst in self._recent):
                self._recent.append(_Burst(detection, self._sps))
                self._awaiting_header.append(self._recent[-1])
        self._awaiting_header.sort(key=lambda burst: burst.start)
        for burst in self._awaiting_header:
            if not burst.header_read and burst.header_end <= self.detector.now:
                burst.read_header(*self.detector.excerpt(burst.start, burst.header_end))

    def _ended(self) -> Iterator[Job]:
        """Takes headers and bodies in the order in which they end, however the stream was cut."""
        while True:
            ready = self._awaiting_header and self._awaiting_header[0].header_read
            header_end = self._awaiting_header[0].header_end if ready else math.inf
            if self._awaiting_body and self._awaiting_body.end <= min(
                header_end, self.detector.now
            ):
                self._awaiting_body.load(
                    *self.detector.excerpt(self._awaiting_body.start, self._awaiting_body.end)
                )
                yield self._awaiting_body.decode
                self._awaiting_body = None
            elif not ready:
                return
            elif (burst := self._awaiting_header.pop(0)).header:
                if self._awaiting_body:  # it was cut off
                    yield self._awaiting_body.undecoded
                self._awaiting_body, self.found = burst, burst.tuning
                self.detector.tune(burst.tuning)
            elif not self._awaiting_body:
                yield burst.undecoded


class _Burst:
    """Data-aided, feedforward synchronisation of one burst. full_sync.h does the sums. The whole
    burst is at hand, so each estimate uses the pilots on both sides of the data."""

    def __init__(self, detection: PreambleDetection, sps: float) -> None:
        self.start, self.tuning, self._sps = detection.start, detection.tuning, sps
        self.header: AnyHeader | None = None
        self.header_read = False
        self.end = self.start + layout.BODY_START  # until the header says more
        filters = matched_filter(sps), symbol_pulse(), layout.SLOPE_FILTER
        cfo = 2 * math.pi * self.tuning.frequency
        self._sync: Any = _kernels.FullSync(*filters, sps, self.start, cfo)

    @property
    def header_end(self) -> float:
        return self.start + layout.HEADER_END + FILTER_TAIL

    def load(self, samples: np.ndarray, origin: float) -> None:
        """Copies the samples from time `origin` on, and takes the CFO off."""
        self._sync.load(samples, origin, self.tuning.dc, self.tuning.inverted)

    def read_header(self, samples: np.ndarray, origin: float) -> None:
        """Refines CFO and timing on the training symbols, and sets `header` if its CRC passes."""
        self.header_read, sync = True, self._sync
        self.load(samples, origin)
        if not len(symbols := sync.refine(_TRAINING, SYMBOLS)):
            return
        self.start = sync.start
        self.tuning = self.tuning._replace(frequency=sync.frequency / (2 * math.pi))
        if not (header := read_header(symbols)):  # perhaps for multipath
            self.load(samples, origin)
            equaliser = sync.equalise(_TRAINING, 2)
            header = read_header(
                sync.read([len(_TRAINING)], 2 * SYMBOLS, 2, equaliser.taps)[0, ::2]
            )
        self.header, self.end = header, self.start + _length(header)

    def decode(self) -> Reception:
        header, sync = self.header, self._sync
        if isinstance(header, FramesHeader):
            if not (found := read_frames(sync, header, self._sps)):
                return Reception(self.start)
            frames, fit = found
            reception = self._measured(fit, frames_header=header, frames=frames)
            reception.snr_db -= frames.label.boost_db
            return reception

        assert header
        body, known = layout.body_of(header), layout.known_symbols(header)
        rate = min(max(header.m_rx, 2), 3)  # the equaliser's taps in a symbol
        equaliser = sync.equalise(known[: layout.BODY_START], rate)
        fit = sync.track(known, body.known_blocks, rate, taps := equaliser.taps)
        if header.sounding:
            report = report_on(header, self._sounding(body, equaliser.gain, fit), equaliser.gain)
            return self._measured(fit, header=header, report=report)

        def sampled(grid: int) -> np.ndarray:
            """The body up to its last pilots, at `grid` samples per symbol."""
            fine, finer = max(grid, rate), max(grid // rate, 1)
            spaced = np.kron(taps, np.eye(finer)[0])[: 1 - finer].tolist() if finer > 1 else taps
            count = fine * (body.end - layout.PILOTS - layout.BODY_START)
            filtered = sync.read([layout.BODY_START], count, fine, spaced)[0]
            return np.asarray(fit.correct(filtered, layout.BODY_START, 1 / fine))[:: fine // grid]

        waveform = sampled(header.m_rx).take(body.chunk_samples)
        signs = quantise(waveform)
        at_most_db = _snr_db(fit) + _SNR_ERROR_DB
        bits = payload.from_signs(
            header, signs, lambda: quantise(sampled(fine_signs.RATE)), at_most_db
        )
        data = payload.from_channel_bits(header, bits)
        return self._measured(
            fit, header=header, data=data, air=bits, waveform=waveform, signs=signs
        )

    def undecoded(self) -> Reception:
        return Reception.of(self._sync.start, self.header)

    def _measured(self, fit: Any, **contents: Any) -> Reception:
        """`fit` is a pilot_fit.h."""
        return Reception(
            self._sync.start,
            snr_db=_snr_db(fit),
            carrier_offset=self.tuning.frequency + _residual_cfo(fit) / (2 * math.pi),
            clock_offset_ppm=1e6 * (self._sync.period - 1),
            **contents,
        )

    def _sounding(self, body: layout.Body, gain: float, fit: Any) -> SoundingSamples:
        """Its body at two samples per symbol, not equalised."""
        first, last = 2 * layout.BODY_START, 2 * (body.end - layout.PILOTS)
        values = self._sync.read([layout.BODY_START], last - first, 2, [1 / gain])[0]
        errors = -_residual_cfo(fit) * np.arange(body.end - layout.BODY_START)
        return SoundingSamples(values, 2, False, errors, self._sync.dc(last)[first:])


def _length(header: AnyHeader | None) -> int:
    """Symbols up to the faint end of the filter's tail, so that nothing has to follow a burst."""
    if header is None:
        return layout.BODY_START
    end = layout.body_of(header).end if isinstance(header, Header) else frame_burst.end(header)
    return end + PULSE.span // 2 - _FAINT_TAIL


def _snr_db(fit: Any) -> float:
    """The fit's noise is relative to a known symbol's power."""
    return -10 * math.log10(fit.noise)


def _residual_cfo(fit: Any) -> float:
    """In radians per symbol. A burst that is garbage may give anything."""
    return float(fit.residual_cfo) if abs(fit.residual_cfo) <= 1 else 0.0


def checked_sps(sps: float) -> float:
    return checks.real("samples per symbol", sps, 2, MAX_SPS)


def pieces(samples: ArrayLike) -> Iterator[np.ndarray]:
    """Copies of a handy size, in which all values are finite."""
    samples = np.ravel(samples)
    for start in range(0, len(samples), _PIECE):
        yield _kernels.sanitised(samples[start : start + _PIECE])
