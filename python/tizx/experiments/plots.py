"""One look for every figure. Figures are made without pyplot, so they need no screen."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..phy import Modulation, ser_bound

# Okabe and Ito's colours stay apart for colour-blind readers; the markers do so in grey.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
MARKERS = "os^DvP*X"


def style(index: int) -> dict[str, Any]:
    """The colour and marker of curve `index`."""
    colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
    return {"color": colour, "marker": marker, "markersize": 4, "linewidth": 1.2}


def new_figure(xlabel: str, *ylabels: str, title: str = "", width: float = 5.6) -> Figure:
    """A figure with one panel for each of `ylabels`, above each other."""
    figure = Figure((width, 2.4 + 1.5 * len(ylabels)), dpi=200, layout="constrained")
    panels = figure.subplots(len(ylabels), sharex=True, squeeze=False)[:, 0]
    for axes, label in zip(panels, ylabels):
        axes.set_ylabel(label)
        axes.grid(alpha=0.3, linewidth=0.5)
    panels[0].set_title(title, fontsize=10)
    panels[-1].set_xlabel(xlabel)
    return figure


def waveform_figure(samples: np.ndarray, modulation: Modulation, gamma: float) -> Figure:
    """The start of a received frame after the filter, with its samples and the margin."""
    title = f"Received waveform, $M_{{Rx}}$ = {modulation.m_rx}"
    figure = new_figure("Time / T", r"I / $\sigma$", r"Q / $\sigma$", title=title, width=9)
    filtered = modulation.filter(samples) if len(samples) else samples
    time = np.arange(len(filtered)) / modulation.sps
    for axes, rail in zip(figure.axes, (filtered.real, filtered.imag)):
        axes.axhspan(-gamma, gamma, color="0.88", label=rf"margin $\gamma$ = {gamma:.2f}")
        axes.axhline(0, color="0.4", linewidth=0.6)
        axes.plot(time, rail, color="0.25", linewidth=1, label="after the receive filter")
        instants, values = time[:: modulation.step], rail[:: modulation.step]
        for index, (chosen, label) in enumerate([(values >= 0, "+"), (values < 0, "-")]):
            look = {**style(index), "linewidth": 0}
            axes.plot(instants[chosen], values[chosen], label=f"sampled as {label}1", **look)
    figure.axes[0].legend(ncol=4, fontsize=8, loc="lower center", bbox_to_anchor=(0.5, -0.14))
    return figure


def draw_rates(
    axes: Any, rows: Sequence[Mapping[str, Any]], x: str, rate: str, label: str, index: int
) -> None:
    """A measured `rate` with its intervals. A point without errors is drawn as an upper limit."""
    xs, ys, lows, highs = (
        np.array([row[name] for row in rows], float)
        for name in (x, rate, f"{rate}_low", f"{rate}_high")
    )
    seen = ys > 0
    bars = np.clip([(ys - lows)[seen], (highs - ys)[seen]], 0, None)
    axes.errorbar(xs[seen], ys[seen], bars, capsize=2, elinewidth=0.8, label=label, **style(index))
    if not seen.all():
        limits = highs[~seen]
        axes.errorbar(
            xs[~seen], limits, limits / 2, uplims=True, fmt="_", color=style(index)["color"]
        )
    axes.set_yscale("log")


def draw_line(axes: Any, x: Any, y: Any, label: str, index: int) -> None:
    """A computed curve, such as a bound."""
    axes.plot(x, y, "--", color=style(index)["color"], linewidth=1, label=label)


def measured_curve(rows: Sequence[Mapping[str, Any]]) -> Figure:
    """SER against the margin that a receiver measured, on the paper's bound."""
    m_rx, margins = rows[0]["m_rx"], [row["measured_gamma"] for row in rows]
    title = f"Measured over the link, $M_{{Rx}}$ = {m_rx}"
    figure = new_figure(
        r"Margin $\gamma$ over the receiver's noise", "Symbol error rate", title=title
    )
    axes = figure.axes[0]
    gammas = np.linspace(min(0.9 * min(margins), 3), np.clip(1.05 * max(margins), 3, 6), 40)
    draw_line(axes, gammas, ser_bound(m_rx, gammas), "The paper's bound", 6)
    draw_rates(axes, rows, "measured_gamma", "ser", "Measured, with 95 % intervals", 0)
    axes.legend(fontsize=8)
    return figure
