"""Several users' bursts as one waveform, by the space-time precoder."""

import math
from collections.abc import Sequence

import numpy as np

from ..link.format import layout, payload
from ..link.format.modes import mode_of
from ..link.transmitter import Burst, Transmitter
from ..phy import Modulation
from ..phy.multipath import MAX_TAPS
from ..phy.precoding.joint import JointSolver
from ..phy.pulses import PULSE
from . import spectra

_LOOSE = 10  # symbols at the preamble's end, between which the waveform may turn toward the data
_LEAD = 8  # symbols of silence before the preamble, that are held too
# Of the largest level. A user below it would get the others' signals far above its own margin,
# where the least error of phase or timing counts. Next to nothing could be saved there.
_FAINTEST = 0.25
_HALF_LENGTH = 7  # of the channel's taps, in symbols


def grid_for(senders: Sequence[Transmitter]) -> int | None:
    """The samples per symbol that hold all their instants. None if they cannot share a solution."""
    rate = max(math.lcm(*(sender.m_rx for sender in senders)), 2)
    fits = rate <= 3 and senders[0].sps % rate == 0
    return rate if fits and not any(sender.coded for sender in senders) else None


class JointBursts:
    """For users x antennas x bins of `responses`, and a grid from `grid_for`."""

    def __init__(self, responses: np.ndarray, rate: int, sps: int) -> None:
        self._rate, self._sps = rate, sps
        modulation = Modulation(rate, sps=sps)
        self._solver = JointSolver(modulation, _taps(responses, sps))

    def suits(self, gammas: np.ndarray) -> bool:
        levels = gammas / self._solver.gains
        return bool(levels.min() > _FAINTEST * levels.max())

    def waveform(self, bursts: Sequence[Burst], gammas: np.ndarray) -> np.ndarray:
        """A row for each antenna. `gammas` are the users' margins over their noise."""
        rate, ends = self._rate, [layout.body_of(burst.header).end for burst in bursts]
        targets = np.zeros((len(bursts), (_LEAD + max(ends) - 1) * rate + 1), np.complex64)
        exact = np.zeros(targets.shape, bool)
        for target, pinned, (_, header, channel_bits) in zip(targets, exact, bursts):
            body, known = layout.body_of(header), np.pad(layout.known_symbols(header), (_LEAD, 0))
            # A receiver estimates its equaliser between the preamble's symbols too.
            held = (_LEAD + layout.BODY_START - _LOOSE) * rate
            target[:held], pinned[:held] = layout.between(known, rate)[:held], True
            places = np.flatnonzero(known)
            target[places * rate], pinned[places * rate] = known[places], True
            target /= mode_of(header).margin
            chunks = (_LEAD + layout.BODY_START) * rate + body.chunk_samples * (rate // header.m_rx)
            target[chunks] = payload.to_signs(header, channel_bits)
        return self._solver.solve(targets, gammas * layout.amplitude(self._sps), exact)


def _taps(responses: np.ndarray, sps: int) -> np.ndarray:
    """At `sps` samples per symbol. Two in a symbol are enough to match the band."""
    if responses.shape[2] == 1:
        return responses
    half_length = min(_HALF_LENGTH * sps, (MAX_TAPS - 1) // 2)
    band = np.abs(spectra.FREQUENCIES) <= PULSE.band_edge + 0.03  # with the taper's skirt
    places = np.arange(-half_length, half_length + 1, max(sps // 2, 1))
    basis = spectra.of_taps(np.eye(len(places)), places / sps)[:, band]
    taps = np.zeros((*responses.shape[:2], 2 * half_length + 1), complex)
    taps[..., places + half_length] = responses[..., band] @ np.linalg.pinv(basis, rcond=1e-3)
    return taps
