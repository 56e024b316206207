"""Comparing two rates on a machine whose speed drifts."""

import statistics
import time
from collections.abc import Callable
from typing import Any

Rate = Callable[[], float]  # does some work, and returns symbols per second


def timed(
    work: Callable[[], object], symbols: float, clock: Callable[[], float] = time.perf_counter
) -> Rate:
    def rate() -> float:
        start = clock()
        work()
        return symbols / (clock() - start)

    return rate


def compare(name: str, ours: Rate, peer_name: str, peer: Rate, repeats: int) -> dict[str, Any]:
    """Runs both in turn after a warm-up. The ratio is the median of each pair's."""
    _, *pairs = [(ours(), peer()) for _ in range(repeats + 1)]
    return {
        "work": name,
        "symbols_per_second": statistics.median(a for a, _ in pairs),
        "peer": peer_name,
        "peer_symbols_per_second": statistics.median(b for _, b in pairs),
        "ratio": statistics.median(a / b for a, b in pairs),
        **dict.fromkeys(["goal", "met"]),  # always null; the JSON's readers may look for them
    }
