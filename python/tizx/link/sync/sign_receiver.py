"""The 1-bit receiver. Its loops are in sign_receiver.h, and here they get the format.

docs/one-bit.md describes the method.
"""

import statistics
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import log_ndtr

from ... import _kernels
from ...phy.coding import fine_signs
from ..format import layout, payload
from ..format.header import AnyHeader, Header, read_header
from ..format.modes import mode_of
from ..reception import Job, Reception
from . import acquisition
from .acquisition import Tuning
from .channel_estimate import report_on
from .filters import matched_filter
from .sounding_fit import SoundingSamples

# The noise that the loops are tuned for, as a share of the margin: that of an SER near 1e-4.
# With less noise they only run stiffer, and cannot run away.
_NOISE_SHARE = 0.27
# Nobody has cancelled the multipath of a sounding, so its pilots are trusted less.
_SOUNDING_NOISE, _SOUNDING_MISSES = 0.25, 4
# Signs between a mode's own instants cost a third more time, and help only near its threshold.
_FINE_UP_TO_DB = 2.5
_SNR_ERROR_DB = 5  # by which a burst's Es/N0 may read too low
_SNRS_DB = np.arange(6, 41.0)
_NOISES = 10 ** (-_SNRS_DB[:, None] / 10) / 2
# A table is several times as fast as the function.
_STEPS, _MIDDLE = 128, 4096
_LOG_PHI = log_ndtr((np.arange(_MIDDLE + 6 * _STEPS) + 0.5 - _MIDDLE) / _STEPS)


def _known(symbols: np.ndarray, first: int = 0) -> list[tuple[int, complex, complex]]:
    """Position, value and slope of each symbol that is not zero."""
    rows = zip(range(len(symbols)), symbols.tolist(), layout.slopes(symbols).tolist())
    return [row for row in rows if row[0] >= first and row[1]]


_PREAMBLE = layout.preamble()
_FORMAT = (
    acquisition.KNOWN,
    _known(_PREAMBLE, layout.TRAINING_START),
    _known(layout.PILOT_BLOCK),
    layout.HEADER_START,
    layout.BODY_START,
)


class SignReceiver:
    """The digital half, which is given signs and nothing else.

    `loops.next_command()` is what it wants of the front end next, and `loops.answer` takes the
    result. Call `attend` after each.
    """

    def __init__(self, frequency: float = 0.0) -> None:
        turns = 2 * np.pi * frequency, 2 * np.pi * acquisition.CARRIER_RANGE
        self.loops = _kernels.SignReceiver(*_FORMAT, *turns)
        self._header: AnyHeader | None = None
        self._header_at: float | None = None  # the start of its burst
        self._rate = 0  # of its body's signs
        self._snrs_db: deque[float] = deque(maxlen=16)  # each is good to about 2.5 dB

    def attend(self) -> list[Job]:
        """Reads a header if one is in, and returns a job for each burst that has ended."""
        jobs = self._ended()
        if self.loops.wants_plan:
            self._header = header = _header_in(self.loops.preamble())
            self._header_at = self.loops.current_start
            self._rate = self._rate_for(header) if isinstance(header, Header) else 0
            self.loops.follow(_plan(header, self._rate) if isinstance(header, Header) else None)
        return jobs + self._ended()

    def unfinished(self) -> list[Reception]:
        start = self.loops.current_start
        return [Reception.of(start, self._header)] if self._header_of(start) else []

    def _rate_for(self, header: Header) -> int:
        if not header.coded:
            return 3 if header.sounding else header.m_rx
        snr_db = statistics.fmean(self._snrs_db) if len(self._snrs_db) >= 4 else -np.inf
        marginal = snr_db < mode_of(header).needed_db + _FINE_UP_TO_DB
        return fine_signs.RATE if marginal else header.m_rx

    def _ended(self) -> list[Job]:
        jobs: list[Job] = []
        for burst in self.loops.take_ended():
            header = self._header_of(burst.start)
            if burst.whole and isinstance(header, Header):
                self._snrs_db.append(_snr_db(burst))
                jobs.append(partial(_concluded, burst, header, self._rate, self._snrs_db[-1]))
            else:
                jobs.append(partial(Reception.of, burst.start, header))
        return jobs

    def _header_of(self, start: float | None) -> AnyHeader | None:
        return self._header if start == self._header_at else None


class OneBitReceiver:
    """The boundary: NCO and sample-clock commands go to the front end, and only signs come back.

    `tuning` is where the front end starts. `probe` sees everything that crosses the boundary.
    """

    def __init__(
        self,
        sps: float,
        tuning: Tuning | None = None,
        probe: Callable[[tuple[Any, ...], np.ndarray], None] | None = None,
    ) -> None:
        self._tuning, self._probe = tuning or Tuning(), probe
        self._analog = _kernels.FrontEnd(matched_filter(sps), sps)
        self._digital = SignReceiver(self._tuning.frequency)

    def push(self, samples: np.ndarray) -> list[Job]:
        self._analog.push(samples.conj() if self._tuning.inverted else samples)
        jobs: list[Job] = []
        while True:
            self._run()
            starved = not self._digital.loops.wants_plan
            jobs += self._digital.attend()
            if starved:
                return jobs

    def unfinished(self) -> list[Reception]:
        return self._digital.unfinished()

    def _run(self) -> None:
        loops = self._digital.loops
        if self._probe is None:
            loops.run(self._analog)
            return
        while (
            not loops.wants_plan
            and (signs := self._analog.execute(*loops.next_command())) is not None
        ):
            self._probe(loops.next_command(), signs)
            loops.answer(signs)


def _header_in(signs: np.ndarray) -> AnyHeader | None:
    """From the signs at its symbols, or else through an equaliser that is fitted to the training.
    Signs are too coarse for that to mend data, but it gets a sounding through multipath."""
    symbols = slice(layout.HEADER_START, layout.HEADER_END)
    if header := read_header(signs[::3][symbols]):
        return header
    windows = sliding_window_view(np.pad(signs, (9, 5)), 15)[::3]
    trained = np.flatnonzero((_PREAMBLE != 0) & windows.all(axis=1))
    if len(trained) < 60:
        return None
    rows = windows[trained]
    taps = np.linalg.solve(
        rows.conj().T @ rows + 10 * np.eye(15), rows.conj().T @ _PREAMBLE[trained]
    )
    return read_header(windows[symbols] @ taps)


def _plan(header: Header, rate: int) -> Any:
    body = layout.body_of(header)
    starts = body.pilot_starts.tolist()
    if header.sounding:
        return _kernels.BurstPlan(rate, body.end, _SOUNDING_NOISE, starts, _SOUNDING_MISSES)
    if header.coded:
        noise = 10 ** (-layout.needed_snr_db(header) / 20) / np.sqrt(2)
    else:
        noise = _NOISE_SHARE * mode_of(header).margin
    return _kernels.BurstPlan(rate, body.end, noise, starts)


def _concluded(burst: Any, header: Header, rate: int, snr_db: float) -> Reception:
    reception = Reception(
        burst.start,
        header,
        snr_db=snr_db,
        carrier_offset=burst.frequency / (2 * np.pi),
        clock_offset_ppm=1e6 * (burst.period - 1),
        loops=burst.loops,
    )
    body = layout.body_of(header)
    if header.sounding:
        reception.report = report_on(header, _heard(burst, body.end - layout.BODY_START))
        return reception
    signs, fine = burst.signs, rate > header.m_rx
    reception.signs = signs[body.fine_samples if fine else body.chunk_samples]
    finer = (lambda: signs) if fine else None
    reception.air = payload.from_signs(header, reception.signs, finer, snr_db + _SNR_ERROR_DB)
    reception.data = payload.from_channel_bits(header, reception.air)
    return reception


def _heard(burst: Any, symbols: int) -> SoundingSamples:
    loops = burst.loops[-symbols:]
    errors = np.radians(loops.real) + 0.01j * loops.imag
    return SoundingSamples(burst.signs[: 3 * (symbols - layout.PILOTS)], 3, True, errors)


def _snr_db(burst: Any) -> float:
    """The noise level that best explains how often the training's signs were surprising."""
    scores = burst.means / np.sqrt(burst.variances + _NOISES) * _STEPS + _MIDDLE
    return float(_SNRS_DB[_LOG_PHI.take(scores.astype(int), mode="clip").sum(axis=1).argmax()])
