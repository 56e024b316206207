"""Runs `tizx` in a process that is forked from one with NumPy, SciPy and Matplotlib loaded.

Loading those would take most of each short command's time. Nothing of ours is loaded ahead.
"""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

_server = multiprocessing.get_context("forkserver")
_server.set_forkserver_preload(["scipy.fft", "scipy.signal", "matplotlib.figure", "tqdm"])


def tizx(args, cwd, timeout):
    with tempfile.TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("stdout", "stderr")]
        process = _server.Process(target=_run, args=(args, cwd or Path.cwd(), outputs))
        process.start()
        process.join(timeout)
        if process.is_alive():
            process.kill()
            raise subprocess.TimeoutExpired(args, timeout)
        return subprocess.CompletedProcess(args, process.exitcode, *map(Path.read_text, outputs))


def _run(args, cwd, outputs):
    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), descriptor)
    os.chdir(cwd)
    sys.argv[1:] = args
    runpy.run_module("gnuradio.tizx", run_name="__main__")
