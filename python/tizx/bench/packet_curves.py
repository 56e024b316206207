"""Packet error rate against Es/N0, for each kind of synchronisation, with and without shaping.

python -m gnuradio.tizx.bench.packet_curves docs/images
"""

import itertools
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..experiments.packets import SYNCS, packet_errors
from ..experiments.plots import draw_rates
from ..experiments.results import write_csv
from ..link import Transmitter

FIRST_DB = {(3, False): 23, (3, True): 19.5, (2, False): 16.5, (2, True): 14.5}


def curve(m_rx: int, shaping: bool, sync: str) -> list[dict]:
    levels = FIRST_DB[m_rx, shaping] + np.arange(10) / 2
    return [
        packet_errors(Transmitter(m_rx, shaping), sync, x, 1500, stop_errors=150) for x in levels
    ]


def ninety_percent_db(rows: list[dict]) -> float:
    rows = [row for row in rows if row["per"] > 0][::-1]
    rates, levels = np.log([r["per"] for r in rows]), [r["es_n0_db"] for r in rows]
    return float(np.interp(np.log(0.1), rates, levels))


def main(folder: Path) -> None:
    cases = list(itertools.product((2, 3), (False, True), SYNCS))
    with ProcessPoolExecutor() as pool:
        curves = list(pool.map(curve, *zip(*cases)))
    figure = Figure((10, 4.2), dpi=150, layout="constrained")
    panels = dict(zip((2, 3), figure.subplots(1, 2, sharey=True)))
    for index, ((m_rx, shaping, sync), rows) in enumerate(zip(cases, curves)):
        label = SYNCS[sync] + (", shaped" if shaping else "")
        draw_rates(panels[m_rx], rows, "es_n0_db", "per", label, index % 6)
        print(f"M_Rx = {m_rx}, {label}: 90 % arrive at {ninety_percent_db(rows):.1f} dB")
    for m_rx, axes in panels.items():
        axes.set(xlabel="$E_s/N_0$ (dB)", title=f"$M_{{Rx}}$ = {m_rx}", ylim=(3e-4, 1))
        axes.grid(alpha=0.3)
    panels[2].set_ylabel("Packet error rate, 256 bytes")
    panels[2].legend(title="Synchronisation", fontsize=7, loc="lower left")
    figure.savefig(folder / "packet_errors.png")
    write_csv(folder / "packet_errors.csv", [row for rows in curves for row in rows])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
