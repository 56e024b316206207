"""Looks for an error floor: packets lost well above each mode's threshold.

python -m gnuradio.tizx.bench.error_floor [CODED_PACKETS]
"""

import itertools
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from ..experiments.impairments import Impairments
from ..experiments.packets import packet_errors
from ..link import Transmitter

# Each has Es/N0 for full synchronisation. With no loss, 750 packets show with 95 % confidence that
# 99.5 % arrive, and 30,000 that at most 1 in 10,000 is lost.
_UNCODED = {(3, False): 32, (2, False): 25.5, (3, True): 30.2, (2, True): 24.5}
_CODED: list[tuple[float, int, float, dict[str, Any]]] = [
    *((rate, 256, db, {}) for rate, db in {2.5: 16, 3.0: 18.5, 3.4: 20.5}.items()),
    *((3.0, 256, 18, fault) for fault in (dict(back_off_db=5), dict(pll_degrees=3))),
    *(
        (rate, 1500, db, {})
        for rate, db in {2.5: 15.5, 3.0: 18.2, 3.4: 20.2, 3.6: 21.8, 4.0: 23, 4.5: 25.5}.items()
    ),
]
_PACKETS = int(sys.argv[1]) if __name__ == "__main__" and sys.argv[1:] else 30_000
CASES = [
    (Transmitter(*mode), sync, db + more, 750, 4096, dict(extreme=True))
    for mode, db in _UNCODED.items()
    for sync, more in (("full", 0), ("1bit", 2), ("1bit", np.inf))
] + [
    (Transmitter(coded=rate), sync, db + (sync == "1bit"), _PACKETS, size, faults)
    for sync, (rate, size, db, faults) in itertools.product(("full", "1bit"), _CODED)
]


def measure(case: tuple) -> str:
    *run, size, faults = case
    channel = Impairments(echo_db=-20 if "full" in run else -np.inf, **faults)
    return f"{case}: {packet_errors(*run, size=size, impairments=channel)['packet_errors']} lost"


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for line in pool.map(measure, CASES):
            print(line, flush=True)
