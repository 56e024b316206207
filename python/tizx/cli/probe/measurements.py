"""The probe's figures, from its last trial."""

import math
import statistics
from typing import Any

import numpy as np

from ...downlink import spectra
from ...experiments.gain_search import SPS, Trial
from ...link.format.report import TAP_DELAYS

DELAYS = np.arange(-64, 65) / 16  # in symbols from the strongest path


def measured(trial: Trial, rate: float) -> dict[str, Any]:
    """A figure that takes packets to measure is None without them."""
    packets = trial.packets

    def median(name: str, scale: float = 1.0) -> float | None:
        return scale * statistics.median(getattr(r, name) for r in packets) if packets else None

    return {
        "tx_gain": trial.tx_gain,
        "rx_gain": trial.rx_gain,
        "snr_db": trial.snr_db,
        "symbol_rate": rate / SPS,
        "sent": trial.sent,
        "packets": trial.delivered,
        "lost": trial.sent - trial.delivered,
        "carrier_offset_hz": median("carrier_offset", rate / SPS),
        "clock_offset_ppm": median("clock_offset_ppm"),
        "dc_dbfs": 20 * math.log10(max(abs(trial.dc), 1e-6)),
        "peak_dbfs": trial.peak_dbfs,
        "clipped": trial.clipped,
        **_multipath(trial),
    }


def frequency_response(trial: Trial) -> np.ndarray | None:
    """At `spectra.FREQUENCIES`, with the strongest path as 1. None if no sounding arrived."""
    reports = [r.report for r in trial.receptions if r.report]
    with_taps = [report.taps for report in reports if report.taps is not None]
    if 2 * len(with_taps) <= len(reports):
        return np.ones(len(spectra.FREQUENCIES)) if reports else None
    response = spectra.aligned(spectra.of_taps(with_taps[-1], TAP_DELAYS), np.ones((1, 1)))[0][0]
    return np.asarray(response / np.mean(spectra.in_band(response)))


def _delay_profile(response: np.ndarray) -> np.ndarray:
    """The amplitude at each of `DELAYS`, of all but the strongest path."""
    turns = np.exp(2j * np.pi * np.outer(DELAYS, spectra.in_band(spectra.FREQUENCIES)))
    return np.asarray(np.abs(np.mean(turns * spectra.in_band(response - 1), axis=1)))


def _multipath(trial: Trial) -> dict[str, float | None]:
    """What one delayed path leaves unexplained in the band, and where most of that lies. Paths
    within a fraction of a symbol pass for one."""
    response = frequency_response(trial)
    if response is None or not (power := float(spectra.power(response - 1))):
        return {"multipath_db": None, "multipath_symbols": None}
    delay = float(DELAYS[_delay_profile(response).argmax()])
    return {"multipath_db": 10 * math.log10(power), "multipath_symbols": delay}
