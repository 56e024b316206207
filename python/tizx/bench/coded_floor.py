"""Losses of coded packets well above the threshold, and through a poor transmitter.

python -m gnuradio.tizx.bench.coded_floor [PACKETS]

30,000 packets without a loss show, with 95 % confidence, that at most 1 in 10,000 is lost.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from ..experiments.impairments import Impairments
from ..experiments.packets import packet_errors
from ..link import Transmitter

#: Rate, bytes, Es/N0 and faults.
CASES: list[tuple[float, int, float, dict[str, Any]]] = [
    (2.5, 256, 16.0, {}),
    (3.0, 256, 18.5, {}),
    (3.4, 256, 20.5, {}),
    (3.0, 256, 18.0, dict(back_off_db=5)),
    (3.0, 256, 18.0, dict(pll_degrees=3)),
    (2.5, 1500, 15.5, {}),
    (3.0, 1500, 18.2, {}),
    (3.4, 1500, 20.2, {}),
    (3.6, 1500, 21.8, {}),
]


def measure(packets: int, sync: str, case: tuple[float, int, float, dict[str, Any]]) -> str:
    rate, size, level, faults = case
    level += sync == "1bit"
    channel = Impairments(echo_db=-20 if sync == "full" else -np.inf, **faults)
    row = packet_errors(
        Transmitter(coded=rate), sync, level, packets, size=size, impairments=channel
    )
    return f"{rate}, {size} bytes, {sync}, {level} dB {faults or ''}: {row['packet_errors']} lost"


def main(packets: int = 30_000) -> None:
    with ProcessPoolExecutor() as pool:
        for sync in "full", "1bit":
            for line in pool.map(partial(measure, packets, sync), CASES):
                print(f"{line} of {packets}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
