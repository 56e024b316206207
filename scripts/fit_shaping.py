"""Fits the shaper's cost tables, and judges them on data that the fit did not see.

    .venv/bin/python scripts/fit_shaping.py && scripts/setup

A frame's energy is modelled as a sum over its words, each costing what a table says of it and
the few words before it. The table is fitted to frames from the precoder by ridge regression.
Shaping changes which patterns occur, so each round adds frames shaped by the previous table.
"""

from pathlib import Path

import numpy as np
from gnuradio.tizx import phy
from gnuradio.tizx.phy.coding.shaping import GROUP, Shaper
from gnuradio.tizx.phy.rails import map_bits, split_rails
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.linalg import lsqr

TABLES = Path(__file__).resolve().parents[1] / "python/tizx/phy/coding/shaping_costs.npz"
WINDOW = {2: 4, 3: 6}  # words
ROUNDS = 2
BYTES_A_ROUND = 600_000
FRAME_WORDS = 32
JUDGED_WORDS = 2000
RIDGE = 2
FIT_SEED, JUDGE_SEED = 1, 2


def sent_bits(
    m_rx: int, costs: np.ndarray | None, size: int, rng: np.random.Generator
) -> np.ndarray:
    blocks = [rng.bytes(300 * GROUP) for _ in range(size // (300 * GROUP))]
    if costs is not None:
        blocks = list(map(Shaper(m_rx, costs=costs).shape, blocks))
    return np.unpackbits(np.frombuffer(b"".join(blocks), np.uint8))


def solve_frames(m_rx: int, bits: np.ndarray, words: int) -> tuple[np.ndarray, np.ndarray]:
    """Each rail's word labels and energy, for frames of this many words."""
    book = phy.Codebook(m_rx)
    size = 2 * words * book.bits_per_word
    frames = bits[: len(bits) // size * size].reshape(-1, size)
    rails = split_rails(phy.QosPrecoder(m_rx, sps=m_rx).waveform(map_bits(book, frames), 1))
    labels = frames.reshape(len(frames), words, 2, -1) @ (1 << np.arange(book.bits_per_word)[::-1])
    return np.moveaxis(labels, 2, 0).reshape(-1, words), np.sum(rails**2, axis=-1).ravel()


def fit(m_rx: int, labels: np.ndarray, energies: np.ndarray) -> np.ndarray:
    base = 2 ** phy.Codebook(m_rx).bits_per_word
    # Every shorter window is a feature too, so that a rare window falls back on its parts.
    features, index = [], np.zeros((len(labels), labels.shape[1] + 1), np.int32)
    for order in range(1, WINDOW[m_rx] + 1):
        index = index[:, :-1] * base + labels[:, order - 1 :].astype(np.int32)
        starts = np.arange(len(index) + 1) * index.shape[1]
        features.append(
            sparse.csr_matrix(
                (np.ones(index.size), index.ravel(), starts), (len(index), base**order)
            )
        )
    weights = np.mean(energies) / energies  # errors grow with the energy
    design = sparse.diags(weights) @ sparse.hstack([*features, np.ones((len(labels), 1))], "csr")
    design = sparse.vstack([design, RIDGE * sparse.identity(design.shape[1])], "csr")
    scale = 1 / sparse.linalg.norm(design, axis=0)
    goal = np.append(weights * energies, np.zeros(design.shape[1]))
    solution = scale * lsqr(design @ sparse.diags(scale), goal, iter_lim=80)[0]

    table = np.zeros(base ** WINDOW[m_rx])
    for part in np.split(solution, np.cumsum([f.shape[1] for f in features]))[:-1]:
        table += np.resize(part, len(table))
    low, high = np.percentile(table, [0.05, 99.5])
    return np.round(255 * np.clip((table - low) / (high - low), 0, 1)).astype(np.uint8)


def ideal_bits(m_rx: int, costs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Words from the cheapest source that has the shaper's rate: the limit of any search."""
    word = phy.Codebook(m_rx).bits_per_word
    states = len(costs) >> word
    following = np.arange(len(costs)).reshape(states, -1) % states

    def sample(temperature: float) -> tuple[np.ndarray, float]:
        weights, worth = (
            np.exp(-costs.astype(float) / temperature).reshape(states, -1),
            np.ones(states),
        )
        for _ in range(200):
            chances = weights * worth[following]
            worth = chances.sum(axis=1) / chances.sum()
        chances /= chances.sum(axis=1, keepdims=True)
        state, labels, entropy = np.zeros(len(draws[0]), int), [], 0.0
        for draw in draws:
            labels.append((chances[state].cumsum(axis=1)[:, :-1] < draw[:, None]).sum(axis=1))
            entropy -= np.log2(chances[state, labels[-1]]).mean() / len(draws)
            state = following[state, labels[-1]]
        return np.array(labels), entropy - word * GROUP / (GROUP + 1)

    draws = rng.random((JUDGED_WORDS, 400))
    labels = sample(brentq(lambda t: sample(t)[1], 10, 1000, rtol=1e-3))[0]
    labels = labels.reshape(JUDGED_WORDS, -1, 2).swapaxes(0, 1)
    return (labels[..., None] >> np.arange(word)[::-1] & 1).ravel()


def judge(m_rx: int, costs: np.ndarray) -> str:
    """Energy per data bit at equal margin, on long frames of fresh data."""
    rng = np.random.default_rng(JUDGE_SEED)
    streams = [sent_bits(m_rx, table, 300_000, rng) for table in (None, costs)]
    plain, *others = (
        solve_frames(m_rx, bits, JUDGED_WORDS)[1].mean()
        for bits in [*streams, ideal_bits(m_rx, costs, rng)]
    )
    ours, ideal = 10 * np.log10(plain / np.array(others) * GROUP / (GROUP + 1))
    return f"M_Rx = {m_rx}: saves {ours:.2f} dB a bit; the ideal at this rate saves {ideal:.2f} dB"


def main() -> None:
    tables = {}
    for m_rx in WINDOW:
        rng, costs, frames = np.random.default_rng(FIT_SEED), None, []
        for _ in range(ROUNDS):
            bits = sent_bits(m_rx, costs, BYTES_A_ROUND, rng)
            frames.append(solve_frames(m_rx, bits, FRAME_WORDS))
            costs = fit(m_rx, *map(np.concatenate, zip(*frames)))
        print(judge(m_rx, costs))
        tables[f"m_rx_{m_rx}"] = costs
    np.savez_compressed(TABLES, **tables)


if __name__ == "__main__":
    main()
