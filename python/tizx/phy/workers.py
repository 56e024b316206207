"""One thread pool for everything that precodes or decodes. The kernels run in parallel on it."""

import os
from concurrent.futures import ThreadPoolExecutor

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
workers = ThreadPoolExecutor(CORES, thread_name_prefix="tizx")
