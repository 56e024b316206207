"""The paper's two tables and eleven figures."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numpy as np

from ... import phy
from ..plots import draw_line, draw_rates, new_figure
from ..results import Row, row_of, write_csv
from ..sweeps.point import Point
from ..sweeps.runner import Budget, measure
from . import energy
from .cdf import cdf_figure

# The paper's gamma for SERs of 1e-1 to 1e-6.
PRINTED_GAMMA = {3: [1.75, 2.65, 3.35, 3.9, 4.45, 4.8], 2: [1.9, 2.75, 3.45, 4.0, 4.45, 4.9]}
_GAMMAS = [1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 4.5, 5.0]
_LENGTHS = [1, 2, 4, 6, 10, 20, 50, 100]

Result = tuple[list[Row], Any]  # rows and their figure


def reproduce(
    output: Path, *, quick: bool, seed: int, progress: Callable[[int, int, str], None]
) -> list[str]:
    """Writes everything as CSV and PNG into `output`, and returns the names."""
    rare = Budget(100, 1_000_000, seed) if quick else Budget(200, 200_000_000, seed)
    plenty = Budget(1000 if quick else 20_000, seed=seed)
    trials = 100 if quick else 1000
    names: list[str] = []
    output.mkdir(parents=True, exist_ok=True)

    def save(name: str, make: Callable[..., Result], *args: Any) -> list[Row]:
        progress(len(names), 13, name)
        rows, figure = make(*args)
        write_csv(output / f"{name}.csv", rows)
        figure.savefig(output / f"{name}.png")
        names.append(name)
        return rows

    for m_rx, n in (3, 1), (2, 2):
        save(f"gamma_table_m{m_rx}", _gamma_table, m_rx)
        rows = save(f"ser_vs_gamma_m{m_rx}", _against_gamma, m_rx, n, 1, rare)
        save(f"ber_vs_gamma_m{m_rx}", _rate_figure, rows, "ber")
        save(f"multiuser_ser_m{m_rx}", _against_gamma, m_rx, 20, 2, rare)
    save("snr_vs_ser", energy.against_ser)
    save("ser_vs_n", _against_length, plenty)
    save("snr_vs_antennas", energy.against_antennas, 20 * trials, seed)
    save("ser_cdf_single_user", cdf_figure, {3: 1, 2: 2}, 1, trials, seed)
    save("ser_cdf_multiuser", cdf_figure, {3: 20, 2: 20}, 2, trials, seed)
    progress(len(names), 13, "")
    return names


def _measured(points: list[Point], budget: Budget) -> list[Row]:
    tallies = dict(measure(points, budget))
    return [row_of(point, tallies[point], budget) for point in points]


def _gamma_table(m_rx: int) -> Result:
    rows = [
        {
            "m_rx": m_rx,
            "target_ser": (target := float(f"1e-{k}")),
            "paper_gamma": printed,
            "bound_at_paper_gamma": phy.ser_bound(m_rx, printed),
            "gamma": phy.gamma_for_ser(m_rx, target),
        }
        for k, printed in enumerate(PRINTED_GAMMA[m_rx], 1)
    ]
    figure = new_figure("", "", title=rf"$\gamma$(SER) for $M_{{Rx}}$ = {m_rx}")
    figure.set_figheight(2.0)
    figure.axes[0].axis("off")
    forms = {
        "target_ser": ".0e",
        "paper_gamma": ".2f",
        "bound_at_paper_gamma": ".3e",
        "gamma": ".3f",
    }
    figure.axes[0].table(
        [[format(row[name], form) for name, form in forms.items()] for row in rows],
        colLabels=["Target SER", r"Paper's $\gamma$", "Bound there", r"Our $\gamma$"],
        cellLoc="center",
        bbox=cast(Any, (0, 0, 1, 1)),  # Matplotlib 3.6 takes no Bbox, and later stubs no tuple
    )
    return rows, figure


def _against_gamma(m_rx: int, n: int, users: int, budget: Budget) -> Result:
    points = [Point("qos", m_rx, n, users, users, gamma=gamma) for gamma in _GAMMAS]
    return _rate_figure(_measured(points, budget), "ser")


def _rate_figure(rows: list[Row], rate: str) -> Result:
    m_rx, n, users = (rows[0][name] for name in ("m_rx", "n_symbols", "users"))
    title = f"$M_{{Rx}}$ = {m_rx}, N = {n}, $N_t$ = $N_u$ = {users}"
    figure = new_figure(r"Margin $\gamma/\sigma$", rate.upper(), title=title)
    gammas = np.linspace(_GAMMAS[0], _GAMMAS[-1], 25)
    if rate == "ser":
        draw_line(figure.axes[0], gammas, phy.ser_bound(m_rx, gammas), "Bound", 1)
    else:
        draw_line(figure.axes[0], gammas, phy.ber_bound(m_rx, gammas), "Approximate bound", 1)
    draw_rates(figure.axes[0], rows, "gamma", rate, "Simulation, with 95 % interval", 0)
    figure.axes[0].legend(fontsize=8)
    return rows, figure


def _against_length(budget: Budget) -> Result:
    figure, rows = new_figure("Symbols in a frame, N", "SER", title=r"$\gamma$ = 2.5"), []
    axes = figure.axes[0]
    for index, m_rx in enumerate((3, 2)):
        lengths = [n for n in _LENGTHS if m_rx == 3 or n % 2 == 0]
        curve = _measured([Point("qos", m_rx, n, gamma=2.5) for n in lengths], budget)
        draw_rates(axes, curve, "n_symbols", "ser", f"$M_{{Rx}}$ = {m_rx}", index)
        draw_line(axes, [1, 100], [curve[0]["ser_bound"]] * 2, f"Bound, $M_{{Rx}}$ = {m_rx}", index)
        rows += curve
    axes.set(xscale="log", yscale="linear", ylim=(0, None))
    axes.legend(fontsize=8, ncol=2, loc="lower left")
    return rows, figure
