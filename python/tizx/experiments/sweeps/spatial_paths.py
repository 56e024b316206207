"""From the users' waveforms in a sweep to what each user gets, through precoder and channel."""

from typing import NamedTuple

import numpy as np

from ... import phy
from ...phy.multipath import channel_taps, through
from ...phy.precoding.spatial import rzf_matrix, white_noise
from ...phy.rails import map_bits
from .point import SPACE_TIME, Point
from .scheme import Scheme


class Arrival(NamedTuple):
    waveforms: np.ndarray  # frames x users x samples
    mixing: np.ndarray  # a matrix for each frame, that is still to be applied to them
    energy: float  # on all antennas
    radiated: np.ndarray  # rows with the spectrum of what the antennas send


def arrival(
    point: Point,
    scheme: Scheme,
    bits: np.ndarray,
    waveforms: np.ndarray,
    channel: np.ndarray | None,
    rng: np.random.Generator,
) -> Arrival:
    flat = point.profile == "flat" and (channel is None or channel.ndim == 2)
    if flat and point.scheme not in SPACE_TIME:
        return _zero_forced(point, waveforms, channel, rng)
    received, energy = np.empty_like(waveforms), 0.0
    radiated: list[np.ndarray] = []
    for index, (frame, own) in enumerate(zip(bits, waveforms)):
        if channel is None:
            sps = scheme.modulation.sps
            h = phy.rayleigh_taps(point.users, point.antennas, point.profile, rng, sps)
        else:
            h = channel_taps(channel)
        errors = point.channel_error / np.sqrt(2) * white_noise(h.shape, rng)
        estimate = h + errors * np.sqrt(np.mean(np.abs(h) ** 2, axis=(0, 1)))
        if point.scheme in SPACE_TIME:
            x = _precoded(scheme, estimate, map_bits(scheme.book, frame), drawn=channel is None)
        else:
            x = _blind_to_multipath(estimate, own)
        radiated += list(x) if len(radiated) < 256 else []
        received[index] = through(h, x)
        energy += float(np.sum(np.abs(x) ** 2))
    return Arrival(received, np.eye(point.users), energy, np.array(radiated))


def _zero_forced(
    point: Point, waveforms: np.ndarray, channel: np.ndarray | None, rng: np.random.Generator
) -> Arrival:
    shape = len(waveforms), point.users, point.antennas
    h = (
        white_noise(shape, rng) / np.sqrt(2.0)
        if channel is None
        else np.broadcast_to(channel, shape)
    )
    rms = 1 if channel is None else np.sqrt(np.mean(np.abs(channel) ** 2))
    estimate = h.astype(complex) + point.channel_error * rms / np.sqrt(2) * white_noise(shape, rng)
    p_zf = rzf_matrix(estimate)  # P_sp over the gain c_zf, which the QoS precoder divides by
    overlaps = waveforms @ waveforms.conj().swapaxes(1, 2)
    energy = float(np.sum(p_zf @ overlaps * p_zf.conj()).real)
    return Arrival(waveforms, h @ p_zf, energy, waveforms)


def _precoded(scheme: Scheme, h: np.ndarray, patterns: np.ndarray, drawn: bool) -> np.ndarray:
    def by(method: str) -> np.ndarray:
        precoder = phy.SpaceTimePrecoder(h=h, method=method, **vars(scheme.modulation))
        return precoder.waveform(patterns, scheme.gamma)

    first = SPACE_TIME[scheme.point.scheme]
    try:
        return by(first)
    except phy.InfeasibleError:  # a rare draw must not end a long sweep
        if not drawn:
            raise
        return by("zf" if first == "joint" else "joint")


def _blind_to_multipath(h: np.ndarray, waveforms: np.ndarray) -> np.ndarray:
    """Zero forcing for the strongest path alone, which is all that the other schemes can do."""
    path = int(np.sum(np.abs(h) ** 2, axis=(0, 1)).argmax())
    inverse = rzf_matrix(h[..., path], 1e-14 * np.abs(h).max() ** 2)  # a user may lack that path
    return np.pad(inverse @ waveforms, [(0, 0), (h.shape[2] - 1 - path, path)])
