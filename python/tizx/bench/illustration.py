"""The manual's picture of bits, pattern, waveform and signs.

python -m gnuradio.tizx.bench.illustration docs/images
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import phy
from ..experiments.plots import COLOURS
from ..phy.precoding.spatial import white_noise

_BITS = np.array([0, 1, 0, 0, 1, 1, 1, 0, 0, 0, 0, 1, 1, 1, 0, 1])


def illustration() -> Figure:
    book, precoder, gamma = phy.Codebook(3), phy.QosPrecoder(3), phy.gamma_for_ser(3, 1e-3)
    modulation, pattern = precoder.modulation, book.encode(_BITS)
    waveform = precoder.waveform(pattern * (1 + 1j), gamma)
    noisy = waveform + white_noise(waveform.shape, np.random.default_rng(1))
    signs = phy.quantise(modulation.receive(noisy)).real
    instants = np.arange(len(pattern)) / 3

    figure = Figure((8, 5.6), dpi=150, layout="constrained")
    top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=[1, 2.4, 1])
    _draw_signs(
        top, instants, pattern, _BITS, "1. Every two bits say where the sign changes in a symbol"
    )
    _draw_signs(
        bottom,
        instants,
        signs,
        book.decode(signs),
        "3. The receiver keeps only signs, and reads the bits back",
    )
    middle.set_title(
        "2. The precoder finds the weakest waveform that clears the margin at each sample",
        loc="left",
        fontsize=10,
    )
    middle.axhspan(-gamma, gamma, color="0.88", label=r"margin $\pm\gamma$")
    for signal, label, look in (
        (waveform, "after the receive filter", "k-"),
        (noisy, "with noise", "k:"),
    ):
        filtered = modulation.filter(signal).real
        middle.plot(
            np.arange(len(filtered)) / modulation.sps, filtered, look, linewidth=1, label=label
        )
    middle.scatter(instants, modulation.receive(waveform).real, 18, _colours(pattern), zorder=3)
    middle.set_ylabel("Noise deviations")
    middle.legend(fontsize=8, loc="lower right", ncol=3)
    middle.set_ymargin(0.12)
    bottom.set_xlabel("Time in symbols")
    for axes in top, middle, bottom:
        axes.axhline(0, color="0.5", linewidth=0.6)
        for edge in range(len(_BITS) // 2 + 1):
            axes.axvline(edge + 1 / 6, color="0.8", linewidth=0.6, zorder=0)
    return figure


def _draw_signs(
    axes: Axes, instants: np.ndarray, signs: np.ndarray, bits: np.ndarray, title: str
) -> None:
    axes.scatter(instants, signs, 18, _colours(signs))
    axes.vlines(instants, 0, signs, _colours(signs), linewidth=1)
    for symbol, pair in enumerate(bits.reshape(-1, 2)):
        axes.text(symbol + 2 / 3, 1.6, "".join(map(str, pair)), ha="center", family="monospace")
    axes.set(ylim=(-1.4, 2.4), yticks=[-1, 1])
    axes.set_title(title, loc="left", fontsize=10)


def _colours(signs: np.ndarray) -> list[str]:
    return [COLOURS[int(sign < 0)] for sign in signs]


if __name__ == "__main__":
    illustration().savefig(Path(sys.argv[1], "how_it_works.png"))
