"""What shaping saves and costs, and the plot of error rate against energy per bit.

python -m gnuradio.tizx.bench.shaping docs/images
"""

import sys
from pathlib import Path

import numpy as np

from .. import phy
from ..experiments import sweep
from ..experiments.plots import draw_rates, new_figure
from ..experiments.results import write_csv
from ..link import Transmitter
from ..phy.coding.shaping import BLOCK_BYTES

CURVES = [
    ("qos", 3, "Paper's precoder, $M_{Rx}$ = 3", 16, 28),
    ("shaped", 3, "With shaping, $M_{Rx}$ = 3", 13, 24),
    ("qos", 2, "Paper's precoder, $M_{Rx}$ = 2", 10, 21),
    ("shaped", 2, "With shaping, $M_{Rx}$ = 2", 8, 19),
    ("qpsk", 1, "1-bit QPSK", 3, 14),
    ("qam16", 1, "Unquantised 16-QAM", 10, 21),
]


def peak_to_average(m_rx: int, shaping: bool, rng: np.random.Generator) -> str:
    bursts = (Transmitter(m_rx, shaping).burst(rng.bytes(1500), n).samples for n in range(300))
    powers = (np.abs(burst[16 * 6 : -16 * 6]) ** 2 for burst in bursts)
    ratios = [10 * np.log10(power.max() / power.mean()) for power in powers]
    return f"{np.median(ratios):.1f} dB (worst of 300: {max(ratios):.1f} dB)"


def spread(m_rx: int, rng: np.random.Generator) -> str:
    """Sends each word of a block as its next neighbour in turn."""
    shaper, book, data = phy.Shaper(m_rx), phy.Codebook(m_rx), rng.bytes(BLOCK_BYTES)
    words = np.unpackbits(np.frombuffer(shaper.shape(data), np.uint8)).reshape(
        -1, book.bits_per_word
    )
    truth, damage = np.unpackbits(np.frombuffer(data, np.uint8)), []
    for position, word in enumerate(words):
        index = book.labels.tolist().index(word.tolist())
        wrong = words.copy()
        wrong[position] = book.labels[index - 1 if index else 1]
        bits = np.unpackbits(np.frombuffer(shaper.unshape(np.packbits(wrong).tobytes()), np.uint8))
        damage.append(np.flatnonzero(bits != truth))
    sizes = np.array([len(bits) for bits in damage])
    reach = max(bits[-1] // 8 - bits[0] // 8 + 1 for bits in damage)
    return (
        f"{np.mean(sizes > 3):.0%} spread, over up to {reach} bytes; mean {sizes.mean():.1f} bits"
    )


def main(folder: Path) -> None:
    rng = np.random.default_rng(7)
    for m_rx in 3, 2:
        print(f"M_Rx = {m_rx}: wrong words: {spread(m_rx, rng)}")
        for shaping in False, True:
            print(f"  peak to average, shaping {shaping}: {peak_to_average(m_rx, shaping, rng)}")

    figure, everything = new_figure("Energy per bit, $E_b/N_0$ (dB)", "Bit error rate", width=7), []
    for index, (scheme, m_rx, name, first, last) in enumerate(CURVES):
        levels = range(first, last)
        rows = sweep(
            scheme=scheme,
            m_rx=m_rx,
            n_symbols=256,
            es_n0_db=levels,
            errors=1000,
            max_words=3 * 10**7,
        )
        label = f"{name}: {rows[0]['bits_per_symbol']:.3g} bits per symbol"
        draw_rates(figure.axes[0], rows, "measured_eb_n0_db", "ber", label, index)
        everything += rows
    figure.axes[0].set_ylim(1e-6, 0.2)
    figure.axes[0].legend(fontsize=7, ncol=2, loc="upper center", bbox_to_anchor=(0.5, -0.17))
    figure.savefig(folder / "energy_per_bit.png", dpi=150)
    write_csv(folder / "energy_per_bit.csv", everything)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
