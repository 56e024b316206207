"""Counts the coded modes' likelihood tables, and says what margin gives each mode its power.

    .venv/bin/python scripts/fit_likelihoods.py && scripts/setup

The tables are counted on the transmitter's own bursts, at the Es/N0 where decoding begins to fail.
They serve at any higher one too. A little phase error keeps them from being too sure.
"""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from gnuradio.tizx import phy
from gnuradio.tizx.experiments.impairments import noise_sigma
from gnuradio.tizx.link import Transmitter
from gnuradio.tizx.link.format import layout, modes, payload
from gnuradio.tizx.link.format.codeword import codeword_of
from gnuradio.tizx.link.format.header import Header
from gnuradio.tizx.link.transmitter import PAPR_DB
from gnuradio.tizx.phy.coding.bcjr import CrossingModel
from gnuradio.tizx.phy.coding.fine_signs import RATE, FineEstimator
from gnuradio.tizx.phy.coding.llr import LlrEstimator
from gnuradio.tizx.phy.precoding.soft import cancel_peaks
from gnuradio.tizx.phy.precoding.spatial import white_noise

TABLES = Path(__file__).resolve().parents[1] / "python/tizx/link/format/likelihoods.npz"
BURSTS, DRAWS, BYTES = 100, 3, 4096
PHASE_DEGREES = 1.5


def fit(rate: float, bursts: int = BURSTS) -> tuple[dict[str, np.ndarray], float]:
    """The tables, and the margin at which a burst would have exactly its nominal power."""
    mode, sender, rng = modes.CODED_MODES[rate], Transmitter(coded=rate), np.random.default_rng(1)
    header, modulation = Header(mode.m_rx, BYTES, True, coded=rate), phy.Modulation(RATE)
    body, codeword = layout.body_of(header), codeword_of(header)
    book, stride = codeword.sign_book, codeword.stride
    of_signs, of_labels = LlrEstimator(book), LlrEstimator(mode.book)
    of_fine = FineEstimator(mode.m_rx)
    of_data = CrossingModel(book.samples_per_word)
    of_parity = CrossingModel(mode.book.samples_per_word * stride)
    boundary = codeword.data_samples // (layout.CHUNK * mode.m_rx)
    data, parity = slice(boundary), slice(boundary + 1, -1)
    sigma, powers = noise_sigma(mode.needed_db) * sender.level / layout.LEVEL, []
    for _ in range(bursts):
        signs = payload.to_signs(header, payload.to_channel_bits(header, rng.bytes(BYTES)))
        samples = sender.waveform(header, signs)[layout.BODY_START * sender.sps :]
        powers.append(np.mean(np.abs(samples) ** 2))
        cancel_peaks(samples, sender.sps, PAPR_DB)
        sent = codeword.in_chunks(signs)
        for _ in range(DRAWS):
            noisy = modulation.receive(samples + sigma * white_noise(samples.shape, rng))
            turns = np.exp(1j * np.radians(PHASE_DEGREES) * rng.standard_normal(body.chunks))
            fine = phy.quantise(noisy * np.resize(turns.repeat(RATE * layout.PERIOD), len(noisy)))
            received = codeword.in_chunks(fine[body.fine_samples])
            of_fine.add(signs, fine, body.fine_samples)
            of_signs.add_signs(sent[data], received[data])
            of_data.add(sent[data], received[data])
            of_labels.add_labels(sent[parity, ::stride], received[parity, ::stride])
            of_parity.add(sent[parity], received[parity])
    tables = dict(signs=of_signs.sign_table(), labels=of_labels.label_table())
    tables |= dict(data=of_data.table(), parity=of_parity.table())
    if mode.m_rx < RATE:
        tables["fine"] = of_fine.table()
    margin = float(mode.margin * sender.level / np.sqrt(np.mean(powers)))
    return {f"{name}_{rate}": table for name, table in tables.items()}, margin


def main() -> None:
    tables = {}
    with ProcessPoolExecutor() as pool:
        for rate, (fitted, margin) in zip(modes.CODED_MODES, pool.map(fit, modes.CODED_MODES)):
            print(f"rate {rate}: margin {modes.CODED_MODES[rate].margin}, and {margin:.3f} fits")
            tables |= fitted
    np.savez_compressed(TABLES, **tables)


if __name__ == "__main__":
    main()
