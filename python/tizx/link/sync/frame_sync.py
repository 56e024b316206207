"""Gives back the frames of a burst as they were sent, ahead of any receive filter."""

import math
from typing import Any

import numpy as np

from ..format import frame_burst, layout
from ..format.header import FramesHeader, repetition_decode
from ..reception import Frames
from .filters import interpolator

_RATE = 2  # of the equaliser's taps, in a symbol
# Pilots that match less well than this are not there: samples were dropped, or it is another
# signal. Noise passes once in 30,000 times.
_LEAST_COHERENCE = 0.7
# The fit takes some noise out of the pilots and puts it into the frames. This is the ratio of
# the two, as measured from 6 to 25 dB.
_NOISE_IN_FRAMES = 1.035


def read_frames(sync: Any, header: FramesHeader, sps: float) -> tuple[Frames, Any] | None:
    """The frames and the pilots' fit, from the burst in a `FullSync`. None for a bad label."""
    opening, pilots = frame_burst.label_end(header), frame_burst.pilot_starts(header)

    known = frame_burst.known_symbols(header, None)
    equaliser = sync.equalise(known[: layout.BODY_START], _RATE).taps
    fit = sync.lock(known, np.arange(0, layout.BODY_START, layout.PILOTS), _RATE, equaliser)
    seen = sync.read([layout.BODY_START], _RATE * (opening - layout.BODY_START), _RATE, equaliser)
    packed = repetition_decode(fit.correct(seen[0, ::_RATE], layout.BODY_START, 1), b"label")
    label = frame_burst.Label.unpack(header, packed)
    if label is None:
        return None

    # The label is known now, and so doubles the training.
    known = frame_burst.known_symbols(header, packed)
    equaliser = sync.equalise(known[:opening], _RATE).taps
    good = np.zeros(header.frames, bool)
    for horizon in sync.horizons(len(known)):
        near = pilots < horizon
        seen = sync.read(pilots[near], _RATE * frame_burst.PILOTS, _RATE, equaliser)[:, ::_RATE]
        for row, start in zip(seen, pilots[near]):  # a strong DC would pass for another signal
            row[:] = fit.correct(row, start, 1)
        good[near] = _coherence(seen, known, pilots[near]) > _LEAST_COHERENCE
        blocks = pilots[good, None] + np.arange(0, frame_burst.PILOTS, layout.PILOTS)
        starts = np.append(np.arange(0, opening - layout.PILOTS + 1, layout.PILOTS), blocks)
        fit = sync.lock(known, starts, _RATE, equaliser)

    whole = np.flatnonzero(good & np.append(True, good[:-1]))
    starts, rate = frame_burst.frame_starts(header)[whole], math.lcm(label.sps, _RATE)
    taps = np.zeros((len(equaliser) - 1) * rate // _RATE + 1, complex)
    taps[:: rate // _RATE] = equaliser
    every, fir = rate // label.sps, interpolator(sps, min(sps, label.sps))
    frames = sync.read(starts, label.samples * every, rate, taps.tolist(), fir)[:, ::every]
    for frame, start in zip(frames, starts):
        frame[:] = fit.correct(frame, start, 1 / label.sps)
    frames = frames * np.float32(label.unit / math.sqrt(label.sps))
    noise = label.unit * math.sqrt(fit.noise * _NOISE_IN_FRAMES / 2)
    return Frames(frames, label.number + whole, label, noise), fit


def _coherence(seen: np.ndarray, known: np.ndarray, starts: np.ndarray) -> np.ndarray:
    match = np.sum(seen * known[starts[:, None] + np.arange(seen.shape[1])].conj(), axis=1)
    return np.abs(match) / (np.linalg.norm(seen, axis=1) * math.sqrt(seen.shape[1]) + 1e-30)
