"""A user's report on a sounding: its row of H and its noise, and its taps if it finds multipath."""

from functools import cache

import numpy as np

from ...phy.pulses import PULSE
from ..format.header import Header
from ..format.report import MAX_TAP_ANTENNAS, TAP_DELAYS, Report
from .sounding_fit import HALF_LENGTH, MAX_SNR, SoundingFit, SoundingSamples

_ERROR_FLOOR = 1e-6  # of the row's power, for what the noise model leaves out
# Multipath counts if it explains this many times what noise would, and has this share of the power.
_EVIDENCE, _FAINTEST = 4.0, 1e-4

_BAND = np.linspace(-PULSE.band_edge, PULSE.band_edge, 123)
_PATH_DELAYS = np.arange(-54, 55) / 12  # in symbols


def report_on(header: Header, heard: SoundingSamples, unit: float = 1.0) -> Report:
    """`unit` is what a value of 1 stands for. Signs show only the response over the noise."""
    fit, taps = SoundingFit(header, heard), None
    weights, covariance = fit.solve()
    row = weights[:, 0]
    error = abs(float(np.trace(_harmful(weights, covariance)))) / max(len(row) - 1, 1)
    evidence, power = fit.multipath_evidence() if header.length <= MAX_TAP_ANTENNAS else (0, 0)
    if evidence > _EVIDENCE and power > _FAINTEST * np.vdot(row, row).real:
        shapes, paths = _shapes(heard.rate)
        weights, covariance = fit.solve(shapes)
        amplitudes, error = _as_few_paths(weights, _harmful(weights, covariance), paths)
        taps = amplitudes @ _path_taps()
        strengths = amplitudes @ _overlaps(_PATH_DELAYS, _PATH_DELAYS)
        row = strengths[:, np.sum(np.abs(strengths) ** 2, axis=0).argmax()]

    power = float(np.sum(np.abs(row) ** 2))
    noise, error = max(fit.noise(), power / MAX_SNR, 1e-30), error + _ERROR_FLOOR * power / len(row)
    scale = noise**-0.5 if heard.signs_only else unit
    return Report(
        header.sequence,
        scale * row,
        1.0 if heard.signs_only else scale**2 * noise,
        scale**2 * error,
        "1bit" if heard.signs_only else "full",
        taps=None if taps is None else scale * taps,
    )


def _harmful(weights: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Without errors in the weights' common gain and phase, which leak nothing."""
    unit = weights.ravel() / (np.linalg.norm(weights) + 1e-30)
    harmless = np.array([np.append(v.real, v.imag) for v in (unit, 1j * unit)])
    across = np.eye(len(covariance)) - harmless.T @ harmless
    return np.asarray(across @ covariance @ across)


def _as_few_paths(
    weights: np.ndarray, covariance: np.ndarray, paths: np.ndarray
) -> tuple[np.ndarray, float]:
    """Antennas x paths of amplitudes, and the variance of an antenna's response over the band.

    All antennas see much the same delays, and most delays hold nothing. This learns the power at
    each from the fit itself (sparse Bayesian learning), and so drops most of its noise.
    """
    antennas, count = weights.shape
    blocks = np.einsum("paiqaj->pqij", covariance.reshape(2, antennas, count, 2, antennas, count))
    noise = (blocks[0, 0] + blocks[1, 1] + 1j * (blocks[1, 0] - blocks[0, 1])) / antennas
    noise += 1e-9 * np.vdot(weights, weights).real * np.eye(count)
    powers = np.full(len(_PATH_DELAYS), np.mean(np.abs(weights) ** 2))
    for _ in range(40):
        filters = np.linalg.solve(paths * powers @ paths.T + noise, paths)
        seen = np.mean(np.abs(weights.conj() @ filters) ** 2, axis=0)
        powers *= seen / np.sum(paths * filters, axis=0).real
    gains = np.linalg.solve(paths * powers @ paths.T + noise, paths).conj() * powers
    left = np.diag(powers) - gains.T @ (paths * powers)
    error = np.sum(left * _overlaps(_PATH_DELAYS, _PATH_DELAYS)).real
    return weights @ gains, float(error * (1 + 0.5 / antennas))  # the powers are estimates too


def _overlaps(a: np.ndarray, b: np.ndarray, band: float = 2 * PULSE.occupied_edge) -> np.ndarray:
    """Between paths at two sets of delays, for a signal that fills the band, as data does."""
    return np.sinc(band * (a[:, None] - b))


@cache
def _shapes(rate: int) -> tuple[np.ndarray, np.ndarray]:
    """Responses that a sounding shows independently and equally well, and their weights in each
    path. Those that lie outside its band are left out."""
    delays = np.arange(-HALF_LENGTH * rate, HALF_LENGTH * rate + 1) / rate
    edge = np.clip((np.abs(_BAND) - 0.5) / PULSE.rolloff + 0.5, 0, 1)
    pulse = np.cos(np.pi / 2 * edge) ** 2 * np.sqrt(_BAND[1] - _BAND[0])
    taps, paths = (pulse * np.exp(2j * np.pi * np.outer(d, _BAND)) for d in (delays, _PATH_DELAYS))
    powers, vectors = np.linalg.eigh((taps @ taps.conj().T).real)
    shapes = (vectors[:, powers > 1e-6] / np.sqrt(powers[powers > 1e-6])).T
    return shapes, (shapes @ taps @ paths.conj().T).real


@cache
def _path_taps() -> np.ndarray:
    """Each path as a report's taps."""
    gram = _overlaps(TAP_DELAYS, TAP_DELAYS, 1.3) + 1e-6 * np.eye(len(TAP_DELAYS))
    return np.asarray(np.linalg.solve(gram, _overlaps(TAP_DELAYS, _PATH_DELAYS, 1.3)).T)
