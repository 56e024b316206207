"""Losses of 4,096-byte packets well above the threshold, with both offsets at their limits.

    python -m gnuradio.tizx.bench.packet_floor

750 packets without a loss show, with 95 % confidence, that 99.5 % arrive.
"""

import itertools
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from ..experiments.impairments import Impairments
from ..experiments.packets import packet_errors
from ..link import Transmitter

REQUIRED_DB = {(3, False): 26, (2, False): 19.5, (3, True): 24.2, (2, True): 18.5}


def measure(case: tuple) -> str:
    (m_rx, shaping), (sync, more_db) = case
    channel = Impairments(extreme=True, echo_db=-20 if sync == "full" else -np.inf)
    level = REQUIRED_DB[m_rx, shaping] + more_db
    row = packet_errors(
        Transmitter(m_rx, shaping), sync, level, 750, size=4096, impairments=channel
    )
    lost = row["packet_errors"]
    return f"M_Rx = {m_rx}, shaping {shaping}, {sync}, {level:g} dB: {lost} of 750 lost"


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        cases = itertools.product(REQUIRED_DB, [("full", 6), ("1bit", 8), ("1bit", np.inf)])
        for line in pool.map(measure, cases):
            print(line)
