"""Spectral efficiency against SNR: the paper's scheme, the coded modes, and their rivals.

SNR is P / (N0 B), and bit/s/Hz counts over the same band B, which holds 95 or 99 % of the power.
Synchronisation is perfect, and pilots cost nothing.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..downlink.thresholds import needed_db
from ..link.format.modes import CODED_MODES
from ..phy.workers import ahead
from .plots import style
from .results import Row
from .sweeps.point import Point
from .sweeps.rates import SHARES, rate_columns, spectral_efficiency

SNRS_DB = np.arange(4, 29, 3)

_LEVELS_DB = range(0, 33, 3)  # of Es/N0
_ROLLOFFS = 0.22, 0.3, 0.45, 0.6, 0.8
_CODED = "Our coded modes, 99 % of packets"
#: A curve is the best of its candidates at each SNR.
_CURVES: dict[str, list[dict[str, Any]]] = {
    **{f"The paper's scheme, M_Rx = {m}": [dict(m_rx=m)] for m in (3, 6)},
    **{
        f"RLL, M_Rx = {m}": [
            dict(scheme=f"rll{d}", m_rx=m, rolloff=rolloff) for d in ds for rolloff in _ROLLOFFS
        ]
        for m, ds in [(3, (1, 2, 3)), (6, (2, 3, 4, 5))]
    },
    "1-bit QPSK": [dict(scheme="qpsk", m_rx=1)],
}


def measure(symbols: int, seed: int, progress: Callable[[int, int], None]) -> list[Row]:
    """A row for each curve, share of the power and SNR, with the parameters that were best."""
    work = [(name, settings) for name, candidates in _CURVES.items() for settings in candidates]

    def curve(index: int) -> list[Row]:
        points = (Point(**work[index][1], n_symbols=256, es_n0_db=db) for db in _LEVELS_DB)
        return [rate_columns(point, None, seed, symbols) for point in points]

    candidates = defaultdict(list)
    for index, levels in enumerate(ahead(curve, range(len(work)))):
        progress(index + 1, len(work))
        name, settings = work[index]
        rates = [level["achievable_rate"] for level in levels]
        for share in SHARES:
            band = levels[0][f"bandwidth_{share}"]
            for snr in SNRS_DB.tolist():
                rate = float(np.interp(snr + 10 * np.log10(band), _LEVELS_DB, rates))
                row = _row(name, Point(**settings, gamma=1), share, band, snr, rate)
                candidates[name, share, snr].append(row)
    best = [max(rows, key=lambda row: row["bits_per_hz"]) for rows in candidates.values()]
    for rate in CODED_MODES:
        level = needed_db(rate, 1500, 0.01, "perfect")
        point = Point(f"coded{rate}", n_symbols=4000, es_n0_db=level)
        for share in SHARES:
            band = spectral_efficiency(point)[f"bandwidth_{share}"]
            best.append(_row(_CODED, point, share, band, level - 10 * np.log10(band), rate))
    return best


def _row(name: str, point: Point, share: int, band: float, snr: float, rate: float) -> Row:
    return {
        "series": name,
        "power_percent": share,
        "snr_db": float(snr),
        "bits_per_hz": rate / band,
        "bits_per_symbol": rate,
        "bandwidth": band,
        **{name: getattr(point, name) for name in ("scheme", "m_rx", "rolloff")},
    }


def efficiency_figure(rows: list[Row]) -> Figure:
    figure = Figure((9, 4.4), dpi=150, layout="constrained")
    snrs = np.linspace(SNRS_DB[0], SNRS_DB[-1])
    for axes, share in zip(figure.subplots(1, len(SHARES), sharey=True), SHARES):
        axes.plot(snrs, np.log2(1 + 10 ** (snrs / 10)), "k", linewidth=1, label="Shannon's limit")
        for index, name in enumerate([*_CURVES, _CODED]):
            own = [r for r in rows if (r["series"], r["power_percent"]) == (name, share)]
            look = dict(linewidth=0, markersize=9, color="k", marker="*") if name == _CODED else {}
            axes.plot(
                *([row[key] for row in own] for key in ("snr_db", "bits_per_hz")),
                label=name.replace("M_Rx", "$M_{Rx}$") + ", ideal code" * (name != _CODED),
                **style(index) | look,
            )
        axes.set(xlabel="SNR, $P / (N_0 B)$ (dB)", xlim=snrs[[0, -1]], ylim=(0, 5))
        axes.set_title(f"B holds {share} % of the power", fontsize=10)
        axes.grid(alpha=0.3, linewidth=0.5)
    figure.axes[0].set_ylabel("Spectral efficiency (bit/s/Hz)")
    figure.axes[-1].legend(fontsize=7, loc="lower right")
    return figure
