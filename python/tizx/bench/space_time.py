"""The space-time precoder: its speed, and with FOLDER the figure of its energy.

python -m gnuradio.tizx.bench.space_time [FOLDER]
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import convolution_matrix

from .. import phy
from ..experiments.plots import new_figure, style
from ..phy.rails import join_rails
from .speed.timing import Rate, compare, timed

_DEFAULT_SYMBOL_RATE = 1e6 / 6


def comparisons(repeats: int) -> Iterator[dict[str, Any]]:
    h, patterns = phy.rayleigh_taps(4, 4, "equal"), _patterns(4, 64)
    # A new precoder each time, so that its set-up counts. The peer's does not.
    ours = timed(
        lambda: [phy.SpaceTimePrecoder(3, h).waveform(patterns, 1) for _ in range(20)], 20 * 64
    )
    name, peer = "space-time, 4 x 4, N = 64", _daqp(h, patterns)
    yield compare(name, ours, "DAQP, K cut in rank", peer, 100, min(repeats, 3))

    short, long = _two_users(256, 100), _two_users(25_600, 1)
    yield compare(
        "space-time, 2 x 2, N = 256",
        short,
        "default symbol rate",
        lambda: _DEFAULT_SYMBOL_RATE,
        1,
        repeats,
    )
    yield compare("space-time, N = 25,600", long, "itself, N = 256", short, 0.5, repeats)


def _patterns(users: int, symbols: int, seed: int = 0) -> np.ndarray:
    words = np.random.default_rng(seed).integers(0, 4, (2, users, symbols))
    return join_rails(phy.Codebook(3).pattern(words))


def _two_users(symbols: int, frames: int) -> Rate:
    """On one core, over four channels with echoes."""
    precoders = [phy.SpaceTimePrecoder(3, phy.rayleigh_taps(2, 2, "room", n)) for n in range(4)]
    patterns = [_patterns(2, symbols, seed) for seed in range(frames)]
    work = [(precoder, pattern) for precoder in precoders for pattern in patterns]
    return timed(lambda: [p.waveform(x, 1).size for p, x in work], len(work) * symbols)


def _daqp(h: np.ndarray, patterns: np.ndarray) -> Rate:
    """The least-distance form, without the directions that the filter all but stops."""
    import daqp

    precoder = phy.SpaceTimePrecoder(3, h)
    x, taps = precoder.waveform(patterns, 1), precoder.rx_taps.astype(float)
    matrix = np.block(
        [
            [convolution_matrix(np.convolve(taps, g), x.shape[1], "valid")[::2] for g in row]
            for row in h
        ]
    )
    values, vectors = np.linalg.eigh(matrix @ matrix.conj().T)
    root = vectors[:, values > 1e-5] * np.sqrt(values[values > 1e-5])
    signs = np.append(patterns.real, patterns.imag)[:, None]
    sides = np.ascontiguousarray(
        signs * np.block([[root.real, -root.imag], [root.imag, root.real]])
    )
    rows, columns = sides.shape

    def rate() -> float:
        bounds = np.full(rows, 1e30), np.ones(rows), np.zeros(rows, np.int32)
        _, cost, _, info = daqp.solve(
            np.eye(columns), np.zeros(columns), sides, *bounds, iter_limit=10**5
        )
        if not -0.01 <= 10 * np.log10(np.sum(np.abs(x) ** 2) / (2 * cost)) <= 0.15:
            raise ValueError(
                "DAQP and the precoder disagree on the energy, so their times mean nothing"
            )
        return float(64 / info["solve_time"])

    return rate


def energies_db(users: int, antennas: int, profile: str, draws: int = 101) -> np.ndarray:
    """For each draw, zero forcing's and the joint solution's: for a user, symbol and rail."""
    energies = []
    for seed in range(draws):
        h, patterns = phy.rayleigh_taps(users, antennas, profile, seed), _patterns(users, 256, seed)
        precoders = (phy.SpaceTimePrecoder(3, h, method=method) for method in ("zf", "joint"))
        try:
            energies.append([np.sum(np.abs(p.waveform(patterns, 1)) ** 2) for p in precoders])
        except phy.InfeasibleError as error:
            print(f"{users} x {antennas}, {profile}, seed {seed} is left out: {error}")
    return np.asarray(10 * np.log10(np.array(energies) / (2 * 256 * users)))


def main() -> None:
    if len(sys.argv) < 2:
        for row in comparisons(3):
            print(f"{row['work']:30}{row['ratio']:8.2f} times {row['peer']}")
        return
    sizes = 1, 2, 3, 4, 6, 8
    figure = new_figure(
        "Users, with as many antennas", r"Median energy at $\gamma$ = 1 (dB)", "Median saving (dB)"
    )
    for index, (profile, label) in enumerate([("flat", "flat"), ("equal", "four equal paths")]):
        runs = [energies_db(size, size, profile) for size in sizes]
        forced, joint = np.array([np.median(run, axis=0) for run in runs]).T
        saved = [np.median(run[:, 0] - run[:, 1]) for run in runs]
        figure.axes[0].plot(sizes, forced, "--", label=f"Zero forcing, {label}", **style(index))
        figure.axes[0].plot(sizes, joint, label=f"Joint, {label}", **style(index))
        figure.axes[1].plot(sizes, saved, **style(index))
        print(profile, {f"{n} x {n}": round(float(db), 1) for n, db in zip(sizes, saved)})
    figure.axes[0].legend(fontsize=7)
    figure.savefig(Path(sys.argv[1], "space_time.png"))


if __name__ == "__main__":
    main()
