"""The figure of the energy that the space-time precoder saves.

python -m gnuradio.tizx.bench.space_time docs/images
"""

import sys
from pathlib import Path

import numpy as np

from .. import phy
from ..experiments.plots import new_figure, style
from ..phy.rails import random_patterns


def energies_db(users: int, antennas: int, profile: str, draws: int = 101) -> np.ndarray:
    """For each draw, zero forcing's and the joint solution's: for a user, symbol and rail."""
    energies = []
    for seed in range(draws):
        h = phy.rayleigh_taps(users, antennas, profile, seed)
        patterns = random_patterns(phy.Codebook(3), users, 256, seed)
        precoders = (phy.SpaceTimePrecoder(3, h, method=method) for method in ("zf", "joint"))
        try:
            energies.append([np.sum(np.abs(p.waveform(patterns, 1)) ** 2) for p in precoders])
        except phy.InfeasibleError as error:
            print(f"{users} x {antennas}, {profile}, seed {seed} is left out: {error}")
    return np.asarray(10 * np.log10(np.array(energies) / (2 * 256 * users)))


def main() -> None:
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
