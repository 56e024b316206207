"""The Es/N0 that packets need, with and without a code, and the plot of rate against it.

python -m gnuradio.tizx.bench.coding docs/images
"""

import itertools
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from ..experiments.packets import SYNCS, packet_errors
from ..experiments.plots import new_figure, style
from ..experiments.results import write_csv
from ..link import Transmitter
from ..link.format import layout
from ..link.format.modes import CODED_MODES
from ..phy.pulses import PULSE

SIZE, LOSS = 1500, 0.01
_STEP_DB = 0.25
_AT_LEAST_DB = {"perfect": -0.4, "full": 0.2, "1bit": -0.1}  # above a mode's median


class Case(NamedTuple):
    scheme: str
    options: dict[str, Any]
    first_db: float  # below the threshold
    sync: str = "perfect"
    size: int = SIZE
    loss: float = LOSS


CASES = [
    Case("paper", dict(m_rx=2, shaping=False), 19.5),
    Case("paper", dict(m_rx=3, shaping=False), 25.5),
    Case("shaped", dict(m_rx=2), 17.5),
    Case("shaped", dict(m_rx=3), 22.25),
    *(
        Case("coded", dict(coded=rate), mode.needed_db + _AT_LEAST_DB[sync], sync, size, loss)
        for size, loss in [(SIZE, LOSS), (256, 0.1)]
        for sync in SYNCS
        if size == SIZE or sync != "perfect"
        for rate, mode in CODED_MODES.items()
    ),
]


def threshold(case: Case) -> dict[str, Any]:
    """Climbs until few enough packets are lost, and interpolates the logarithm of their share."""
    transmitter, before = Transmitter(**case.options), 1.0
    for step in itertools.count():
        level = case.first_db + step * _STEP_DB
        errors = 10 if case.loss < 0.1 else 40
        row = packet_errors(
            transmitter,
            case.sync,
            level,
            round(errors / case.loss),
            size=case.size,
            stop_errors=errors,
            seed=step,
        )
        now = max(row["packet_errors"], 0.5) / row["packets"]
        if now < case.loss:
            break
        before = now
    symbols = layout.body_of(transmitter.burst(bytes(case.size)).header).data_symbols
    return dict(
        scheme=case.scheme,
        **{name: row[name] for name in ("m_rx", "coded", "sync", "packet_bytes")},
        per=case.loss,
        bits_per_symbol=8 * (case.size + layout.CRC_BYTES) / symbols,
        es_n0_db=float(level - _STEP_DB * np.log(case.loss / now) / np.log(before / now)),
    )


def rate_figure(rows: list[dict[str, Any]]) -> Figure:
    title = f"What {1 - LOSS:.0%} of {SIZE:,}-byte packets need, with perfect synchronisation"
    figure = new_figure("$E_s/N_0$ (dB)", "Information bits per symbol", title=title, width=7)
    axes, band, levels = figure.axes[0], 2 * PULSE.band_edge, np.linspace(0, 28, 200)
    limit = band * np.log2(1 + 10 ** (levels / 10) / band)
    axes.plot(levels, limit, "k", linewidth=1, label="Shannon's limit in this band, any ADC")
    names = dict(coded="Coded", shaped="Shaped, no code", paper="The paper's scheme")
    for index, (scheme, name) in enumerate(names.items()):
        own = [r for r in rows if r["scheme"] == scheme and r["sync"] == "perfect"]
        points = ([r[key] for r in own] for key in ("es_n0_db", "bits_per_symbol"))
        axes.plot(*points, label=name, **style(index))
    wrong = special.ndtr(-(10 ** (levels / 20)))
    capacity = 2 - 2 * (special.entr(wrong) + special.entr(1 - wrong)) / np.log(2)
    axes.plot(levels, capacity, "--", color=style(3)["color"], label="1-bit QPSK, best code")
    uncoded = 20 * np.log10(-special.ndtri(LOSS / (8 * SIZE)))
    axes.plot(uncoded, 2, label="1-bit QPSK, no code", **style(3))[0].set_linewidth(0)
    axes.set(xlim=(0, 28), ylim=(1, 5))
    axes.legend(fontsize=7, loc="lower right", ncol=2)
    return figure


def main(folder: Path) -> None:
    rows = []
    with ProcessPoolExecutor() as pool:
        for row in pool.map(threshold, CASES):
            print(row, flush=True)
            rows.append(row)
    write_csv(folder / "rate_vs_energy.csv", rows)
    rate_figure(rows).savefig(folder / "rate_vs_energy.png", dpi=150)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
