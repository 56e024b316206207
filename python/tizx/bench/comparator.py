"""The Es/N0 that a free-running comparator needs, over front ends, rates and faults.

python -m gnuradio.tizx.bench.comparator
"""

from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from ..experiments.impairments import noise_sigma
from ..link import ComparatorFrontEnd, ComparatorReceiver, Transmitter
from ..link.format import layout
from ..link.format.modes import CODED_MODES
from ..phy.precoding.spatial import white_noise

SIZE, LOSS, STRONG_DB = 256, 0.1, 35
_BATCH, _PACKETS, _STEP_DB = 20, 100, 0.5
_CFO = 0.01  # symbol rates from the middle of the filter
_FAULTS = dict(offset=0.05, hysteresis=0.05, rise_delay=0.04)


class Case(NamedTuple):
    sps: float
    frequency: float
    hardware: dict[str, Any]
    modes: tuple[float, ...] = (2.5, 3.0)


_WIDE, _TWO = dict(bandwidth=16), dict(comparators=2)
CASES = [
    Case(48, 5.3, {}, (2.5, 3.0, 3.4, 3.6)),
    Case(48, 11.3, _WIDE, (2.5, 3.0, 3.4)),
    Case(48, 5.3, _FAULTS),
    Case(48, 11.3, _WIDE | _FAULTS),
    Case(54, 12, _WIDE),
    Case(144, 10.3, {}, (3.0,)),
    Case(24, 5.3, {}),
    Case(16, 3.3, {}),
    Case(12, 2.3, {}),
    Case(32, 9.3, _WIDE),
    Case(48, 11.3, dict(bandwidth=3)),
    Case(48, 12.2, _WIDE),
    Case(48, 1.5, {}),
    Case(48, 0.8, {}),
    Case(24, 2.7, _TWO),
    Case(12, 1.37, _TWO),
    Case(8, 1.37, _TWO),
    Case(24, 2.7, _WIDE | _TWO),
    Case(48, 5.3, dict(offset=0.2), (3.0,)),
    Case(48, 5.3, dict(hysteresis=0.15), (3.0,)),
    Case(48, 5.3, dict(rise_delay=0.15), (3.0,)),
]


def signs_of(case: Case, coded: float, es_n0_db: float, packets: int, seed: int) -> np.ndarray:
    """Back-to-back bursts of unit power. The clock is 50 ppm off, to either side in turn."""
    rng, sps = np.random.default_rng(seed), 24 if "bandwidth" in case.hardware else 6
    sender = Transmitter(sps=sps, coded=coded)
    bursts = (
        np.pad(sender.burst(rng.bytes(SIZE), n).samples, (0, 32 * sps)) for n in range(packets)
    )
    samples = np.pad(np.concatenate(list(bursts)), 300 * sps) / sender.level
    samples = samples * np.exp(2j * np.pi * _CFO / sps * np.arange(len(samples)))
    samples += noise_sigma(es_n0_db, sps) / layout.LEVEL * white_noise(samples.shape, rng)
    settings = {"clock_ppm": 50 * (-1) ** seed, **case.hardware}
    return ComparatorFrontEnd(sps, case.sps, case.frequency, **settings).signs(samples)


def loss(case: Case, coded: float, es_n0_db: float) -> float:
    """Each batch goes to a receiver that has yet to find the IF. It stops early at a high loss."""
    sent = lost = 0
    while sent < _PACKETS and lost <= LOSS * _PACKETS:
        signs = signs_of(case, coded, es_n0_db, _BATCH, round(1000 * es_n0_db) + sent // _BATCH)
        arrived = sum(bool(r.data) for r in ComparatorReceiver(case.sps).feed(signs))
        sent, lost = sent + _BATCH, lost + _BATCH - arrived
    return lost / sent


def row(case: Case) -> str:
    results = []
    for coded in case.modes:
        low = _STEP_DB * round((CODED_MODES[coded].needed_db + 1) / _STEP_DB)
        high, needed = low + 16 * _STEP_DB, "over"
        while high - low > _STEP_DB:  # by bisection
            if loss(case, coded, middle := (low + high) / 2) <= LOSS:
                high, needed = middle, "needs"
            else:
                low = middle
        strong = f"{100 * loss(case, coded, STRONG_DB):.0f} % lost at {STRONG_DB} dB"
        results.append(f"{coded} {needed} {high} dB, {strong}")
    return f"{case.sps} signs a symbol, IF {case.frequency}, {case.hardware}: {'; '.join(results)}"


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for line in pool.map(row, CASES):
            print(line, flush=True)
