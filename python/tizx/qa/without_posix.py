"""Imports the package in a Python that has lost what only Linux or POSIX has, and uses it."""

import contextlib
import importlib
import os
import pkgutil
import shutil
import signal
import sys
import tempfile

# Their own guards look at the platform's name, so they load first.
for name in "numpy", "scipy.signal", "matplotlib.figure", "zmq", "tqdm", "gnuradio.gr", "getpass":
    importlib.import_module(name)
importlib.import_module("concurrent.futures.thread")
with contextlib.suppress(ImportError):
    import pyqtgraph  # noqa: F401

sys.modules["tqdm.std"]._screen_shape_wrapper = lambda: None  # it would ask fcntl
shutil._use_fd_functions = False  # as on Windows, since those need the flag that goes below
for name in "fcntl", "resource", "pwd", "grp", "termios":
    sys.modules[name] = None
for name in "sched_getaffinity", "sched_setaffinity", "register_at_fork", "fork", "O_NONBLOCK":
    vars(os).pop(name, None)
del signal.SIGHUP, signal.SIGPIPE

tizx = importlib.import_module("gnuradio.tizx")
for module in pkgutil.walk_packages(tizx.__path__, "gnuradio.tizx."):
    if ".bench." not in module.name and not module.name.endswith("__main__"):
        importlib.import_module(module.name)

real = os.dup(1)
os.dup2(2, 1)
with tempfile.TemporaryDirectory() as folder:
    for words in ["tx", __file__, "--to"], ["rx", "--output", f"{folder}/copy", "--from"]:
        sys.argv[1:] = *words, f"{folder}/air.cf32"
        assert importlib.import_module("gnuradio.tizx.cli").main() == 0
os.write(real, b"imported\n")
