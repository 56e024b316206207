"""The threads for everything that precodes or decodes. The kernels run in parallel on them."""

import itertools
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, TypeVar

_In = TypeVar("_In")
_Out = TypeVar("_Out")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Pool(Executor):
    """Threads do not survive a fork, so a child process starts its own."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._renew()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._renew)

    def submit(self, work: Callable[..., _Out], /, *args: Any, **keywords: Any) -> Future[_Out]:
        return self._executor.submit(work, *args, **keywords)

    def _renew(self) -> None:
        self._executor = ThreadPoolExecutor(self._threads, thread_name_prefix="tizx")


workers = _Pool(CORES)
# For a caller that keeps a core busy itself. With more threads than cores, one is put aside while
# it holds the GIL, and all wait for it.
helpers = _Pool(max(CORES - 1, 1))


def ahead(work: Callable[[_In], _Out], items: Iterable[_In]) -> Iterator[_Out]:
    """Like `map`, with the next few results under way on the pool."""
    futures = (workers.submit(work, item) for item in items)
    pending = deque(itertools.islice(futures, 2 * CORES))
    while pending:
        pending += itertools.islice(futures, 1)
        yield pending.popleft().result()
