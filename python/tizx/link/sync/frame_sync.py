"""Gives back the frames of a burst as they were sent, ahead of any receive filter."""

import math
from typing import Any

import numpy as np

from ..format import frame_burst, layout
from ..format.header import FramesHeader, gathered
from ..reception import Frames, Reception
from .filters import interpolator
from .full_sync import FullSync

_RATE = 2  # of the equaliser's taps, in a symbol
# Pilots that match less well than this are not there: samples were dropped, or it is another
# signal. Noise passes once in 30,000 times.
_LEAST_COHERENCE = 0.7
# The fit takes some noise out of the pilots and puts it into the frames. This is the ratio of
# the two, as measured from 6 to 25 dB.
_NOISE_IN_FRAMES = 1.035


def read_frames(sync: FullSync) -> Reception:
    header, kernel = sync.header, sync.kernel
    assert isinstance(header, FramesHeader)
    opening, pilots = frame_burst.label_end(header), frame_burst.pilot_starts(header)

    known = frame_burst.known_symbols(header, None)
    _, equaliser = kernel.equalise(known[: layout.BODY_START], _RATE)
    fit = kernel.lock(known, np.arange(0, layout.BODY_START, layout.PILOTS), _RATE, equaliser)
    seen = kernel.read([layout.BODY_START], _RATE * (opening - layout.BODY_START), _RATE, equaliser)
    packed = gathered(fit.correct(seen[0, ::_RATE], layout.BODY_START, 1), b"label")
    label = frame_burst.Label.unpack(header, packed)
    if label is None:
        return Reception(sync.start)

    # The label is known now, and so doubles the training.
    known = frame_burst.known_symbols(header, packed)
    _, equaliser = kernel.equalise(known[:opening], _RATE)
    good = np.zeros(header.frames, bool)
    for horizon in kernel.horizons(len(known)):
        near = pilots < horizon
        seen = kernel.read(pilots[near], _RATE * frame_burst.PILOTS, _RATE, equaliser)[:, ::_RATE]
        for row, start in zip(seen, pilots[near]):  # a strong DC would pass for another signal
            row[:] = fit.correct(row, start, 1)
        good[near] = _coherence(seen, known, pilots[near]) > _LEAST_COHERENCE
        blocks = pilots[good, None] + np.arange(0, frame_burst.PILOTS, layout.PILOTS)
        starts = np.append(np.arange(0, opening - layout.PILOTS + 1, layout.PILOTS), blocks)
        fit = kernel.lock(known, starts, _RATE, equaliser)

    whole = np.flatnonzero(good & np.append(True, good[:-1]))
    frames = _waveforms(sync, frame_burst.frame_starts(header)[whole], label, equaliser, fit)
    noise = label.unit * math.sqrt(fit.noise * _NOISE_IN_FRAMES / 2)
    reception = sync.reception(fit)
    reception.snr_db -= label.boost_db
    reception.frames = Frames(frames, label.number + whole, label, noise)
    return reception


def _coherence(seen: np.ndarray, known: np.ndarray, starts: np.ndarray) -> np.ndarray:
    match = np.sum(seen * known[starts[:, None] + np.arange(seen.shape[1])].conj(), axis=1)
    return np.abs(match) / (np.linalg.norm(seen, axis=1) * math.sqrt(seen.shape[1]) + 1e-30)


def _waveforms(
    sync: FullSync,
    starts: np.ndarray,
    label: frame_burst.Label,
    equaliser: list[complex],
    fit: Any,
) -> np.ndarray:
    rate = math.lcm(label.sps, _RATE)
    taps = np.zeros((len(equaliser) - 1) * rate // _RATE + 1, complex)
    taps[:: rate // _RATE] = equaliser
    every, fir = rate // label.sps, interpolator(sync.sps, min(sync.sps, label.sps))
    frames = sync.kernel.read(starts, label.samples * every, rate, taps.tolist(), fir)[:, ::every]
    for frame, start in zip(frames, starts):
        frame[:] = fit.correct(frame, start, 1 / label.sps)
    return frames * np.float32(label.unit / math.sqrt(label.sps))
