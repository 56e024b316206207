"""The plot of energy against bits per symbol, over the oversampling factor.

python -m gnuradio.tizx.bench.oversampling docs/images
"""

import sys
from pathlib import Path

from ..experiments import sweep
from ..experiments.plots import new_figure, style
from ..phy.oversampling import TUNINGS


def main(folder: Path) -> None:
    rows = sweep(m_rx=list(TUNINGS), n_symbols=256, target_ser=1e-3, errors=2000)
    figure = new_figure("Bits per complex symbol", "$E_s/N_0$ (dB) for an SER bound of $10^{-3}$")
    axes, drawn = figure.axes[0], set()
    print("M_Rx  bits  gamma  Es/N0  SER / bound  BER / SER")
    for row in rows:
        bits, energy = row["bits_per_symbol"], row["measured_es_n0_db"]
        axes.plot(bits, energy, **style(0))
        side = dict(xytext=(7, -3)) if bits in drawn else dict(xytext=(-7, -3), ha="right")
        label = f"$M_{{Rx}}$ = {row['m_rx']}"
        axes.annotate(label, (bits, energy), textcoords="offset points", fontsize=9, **side)
        drawn.add(bits)
        print(
            f"{row['m_rx']:4}{bits:6g}{row['margin']:7.2f}{energy:7.1f}"
            f"{row['ser'] / row['ser_bound']:13.2f}{row['ber'] / row['ser']:11.2f}"
        )
    axes.set_xlim(1.2, 6.8)
    figure.savefig(folder / "oversampling.png", dpi=150)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
