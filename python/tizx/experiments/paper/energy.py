"""The paper's two figures of required SNR."""

import itertools
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import binom

from ... import phy
from ...phy.precoding.spatial import white_noise
from ..plots import draw_line, new_figure, style
from ..results import Row

_ANTENNAS = [1, 2, 3, 4, 6, 8, 16, 32, 64]
_TARGET_SER = 1e-3  # the paper does not say; another target shifts the curves


def against_ser() -> tuple[list[Row], Figure]:
    """Exact, from every pattern of two symbols, at unit channel gain."""
    figure = new_figure("Target SER", "$SNR_{Req}$ (dB)", title="N = 2, $N_t$ = $N_u$ = 1, |h| = 1")
    rows: list[Row] = []
    for index, m_rx in enumerate((3, 2)):
        book = phy.Codebook(m_rx)
        words = list(itertools.product(range(len(book.words)), repeat=2 // book.symbols_per_word))
        energy = _energies(m_rx, book.pattern(words) * (1 + 1j)).mean()
        targets = [float(f"1e-{k}") for k in range(1, 7)]
        gammas = np.array([phy.gamma_for_ser(m_rx, target) for target in targets])
        snr_db = 10 * np.log10(phy.required_snr(energy * gammas**2, 2, m_rx))
        figure.axes[0].semilogx(targets, snr_db, label=f"$M_{{Rx}}$ = {m_rx}", **style(index))
        rows += [
            {
                "m_rx": m_rx,
                "target_ser": t,
                "gamma": g,
                "patterns": len(words),
                "required_snr_db": s,
            }
            for t, g, s in zip(targets, gammas, snr_db)
        ]
    figure.axes[0].legend(fontsize=8)
    return rows, figure


def against_antennas(trials: int, seed: int) -> tuple[list[Row], Figure]:
    """One user on Rayleigh channels. E[1 / |h|^2] = 1 / (N_t - 1), so one antenna has no mean."""
    title = f"N = 10, $N_u$ = 1, target SER {_TARGET_SER:g}"
    figure = new_figure("Transmit antennas, $N_t$", "$SNR_{Req}$ (dB)", title=title)
    axes, rows, rng = figure.axes[0], [], np.random.default_rng([seed, 9])
    for index, m_rx in enumerate((3, 2)):
        book = phy.Codebook(m_rx)
        i, q = book.pattern(
            rng.integers(0, len(book.words), (2, trials, 10 // book.symbols_per_word))
        )
        energies = phy.gamma_for_ser(m_rx, _TARGET_SER) ** 2 * _energies(m_rx, i + 1j * q)
        at_unit_gain = np.asarray(phy.required_snr(energies, 10, m_rx))
        curve = [
            {"m_rx": m_rx, "seed": seed, **_over_channels(at_unit_gain, antennas, rng)}
            for antennas in _ANTENNAS
        ]
        rows += curve

        name = f"$M_{{Rx}}$ = {m_rx}"
        looks: dict[str, Any] = {
            "mean": {"linestyle": "none"},
            "median": {"linestyle": ":", "markerfacecolor": "white"},
        }
        for kind, part in ("mean", curve[1:]), ("median", curve):
            x, y, low, high = (
                np.array([row[key] for row in part])
                for key in ("antennas", f"{kind}_db", f"{kind}_low_db", f"{kind}_high_db")
            )
            axes.errorbar(
                x, y, [y - low, high - y], label=f"{name}, {kind}", **style(index), **looks[kind]
            )
        closed = [row["closed_form_db"] for row in curve[1:]]
        draw_line(axes, _ANTENNAS[1:], closed, f"{name}, mean in closed form", index)
    axes.set_xscale("log", base=2)
    axes.set_xticks(_ANTENNAS, list(map(str, _ANTENNAS)))
    axes.legend(fontsize=7)
    return rows, figure


def _over_channels(at_unit_gain: np.ndarray, antennas: int, rng: np.random.Generator) -> Row:
    trials = len(at_unit_gain)
    c_zf = phy.zero_forcing(white_noise((trials, 1, antennas), rng) / np.sqrt(2))[1]
    snr = np.sort(at_unit_gain / np.square(c_zf))
    rank = int(binom.ppf(0.025, trials, 0.5))
    ratios = {"median": np.median(snr), "median_low": snr[rank], "median_high": snr[-1 - rank]}
    if antennas > 1:
        factor = np.exp(1.96 * snr.std() / snr.mean() / np.sqrt(trials))
        ratios |= {
            "mean": snr.mean(),
            "mean_low": snr.mean() / factor,
            "mean_high": snr.mean() * factor,
        }
        ratios["closed_form"] = at_unit_gain.mean() / (antennas - 1)
    return {"antennas": antennas, "trials": trials} | {
        f"{name}_db": 10 * np.log10(ratio) for name, ratio in ratios.items()
    }


def _energies(m_rx: int, patterns: np.ndarray) -> np.ndarray:
    return np.sum(np.abs(phy.QosPrecoder(m_rx).waveform(patterns, 1)) ** 2, axis=-1, dtype=float)
