"""The threads for everything that precodes or decodes. The kernels run in parallel on them."""

import itertools
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_In = TypeVar("_In")
_Out = TypeVar("_Out")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
workers = ThreadPoolExecutor(CORES, thread_name_prefix="tizx")
# For a caller that keeps a core busy itself. With more threads than cores, one is put aside while
# it holds the interpreter lock, and all wait for it.
helpers = ThreadPoolExecutor(max(CORES - 1, 1), thread_name_prefix="tizx")


def ahead(work: Callable[[_In], _Out], items: Iterable[_In]) -> Iterator[_Out]:
    """Like `map`, with the next few results under way on the pool."""
    futures = (workers.submit(work, item) for item in items)
    pending = deque(itertools.islice(futures, 2 * CORES))
    while pending:
        pending += itertools.islice(futures, 1)
        yield pending.popleft().result()
