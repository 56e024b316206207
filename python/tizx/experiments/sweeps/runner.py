"""Measures points in parallel, with counts that do not depend on the number of workers.

A point is a fixed sequence of seeded batches, added up in order until it has enough errors or
words. Idle workers run later batches ahead, and those past the stop are thrown away.
"""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from ...phy import checks
from ...phy.workers import CORES
from .point import Named, Point
from .trial import Tally, run_batch

_FIRST_BATCH, _LARGEST_BATCH = 20_000, 2_560_000  # words


@dataclass(frozen=True)
class Budget:
    """A point stops at `errors` word errors or `max_words` words, whichever comes first."""

    errors: int = 200
    max_words: int = 10_000_000
    seed: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "errors", checks.integer("errors", self.errors, 1, 10**12))
        object.__setattr__(
            self, "max_words", checks.integer("max_words", self.max_words, 1, 10**15)
        )
        object.__setattr__(self, "seed", checks.seed(self.seed))


@dataclass
class _Progress:
    point: Point
    tally: Tally = field(default_factory=Tally)
    batches: list[Future[Tally]] = field(default_factory=list)  # started, and not yet added
    started: int = 0
    planned: int = 0  # words


def measure(
    points: Sequence[Point],
    budget: Budget,
    *,
    channel: np.ndarray | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    on_words: Callable[[int], None] = lambda words: None,
) -> Iterator[tuple[Point, Tally]]:
    """Yields each point as it finishes. `on_words` hears of every batch."""
    waiting = [_Progress(point) for point in points]
    with _pool(workers, scheduler) as (pool, slots):
        try:
            while waiting:
                running = [b for p in waiting for b in p.batches if not b.done()]
                while len(running) < slots:
                    ready = [p for p in waiting[:slots] if p.planned < budget.max_words]
                    if not ready:
                        break
                    running.append(
                        _start(min(ready, key=lambda p: len(p.batches)), pool, budget, channel)
                    )
                wait(running, return_when=FIRST_COMPLETED)
                for progress in waiting[:slots]:
                    if _finished(progress, budget, on_words):
                        waiting.remove(progress)
                        yield progress.point, progress.tally
        finally:
            for progress in waiting:
                for batch in progress.batches:
                    batch.cancel()


def _start(
    p: _Progress, pool: Executor, budget: Budget, channel: np.ndarray | None
) -> Future[Tally]:
    words = min(_FIRST_BATCH << min(p.started, 20), _LARGEST_BATCH, budget.max_words - p.planned)
    # A user's scheme meets the same bits, channels and noise as the paper's.
    seeded = replace(p.point, scheme="qos") if isinstance(p.point.scheme, Named) else p.point
    identity = int.from_bytes(hashlib.sha256(repr(seeded).encode()).digest()[:8], "big")
    p.batches.append(
        pool.submit(run_batch, p.point, channel, words, [budget.seed, identity, p.started])
    )
    p.started, p.planned = p.started + 1, p.planned + words
    return p.batches[-1]


def _finished(p: _Progress, budget: Budget, on_words: Callable[[int], None]) -> bool:
    while p.batches and p.batches[0].done():
        batch = p.batches.pop(0).result()
        p.tally += batch
        on_words(batch.words)
        spent = p.tally.words >= budget.max_words or not (p.batches or p.planned < budget.max_words)
        if p.tally.word_errors >= budget.errors or spent:
            for ahead in p.batches:
                ahead.cancel()
            return True
    return False


@contextmanager
def _pool(workers: int | None, scheduler: str | None) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many batches keep it busy."""
    if scheduler is None:
        # The kernels and NumPy release the GIL, so threads use every core.
        count = checks.integer("workers", CORES if workers is None else workers, 1, 1024)
        with ThreadPoolExecutor(count) as pool:
            yield pool, count
        return
    try:
        from distributed import Client
    except ModuleNotFoundError as error:
        raise ImportError("a scheduler needs Dask: pip install '.[dask]' in gr-tizx") from error
    with Client(scheduler, timeout=5, set_as_default=False) as client:
        try:
            client.wait_for_workers(1, timeout=30)
        except TimeoutError:
            raise ValueError(f"the scheduler at {scheduler} has no workers") from None
        yield client.get_executor(pure=False), 2 * sum(client.nthreads().values())
