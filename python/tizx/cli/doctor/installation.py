"""Checks the Python, NumPy, the kernels and GRC's block path, and says how to mend each."""

import argparse
import os
import shlex
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from . import locations, options

_GRC_PATHS = """
from gnuradio import gr
from gnuradio.grc.core.Config import Config
print(*Config("", prefs=gr.prefs()).block_paths, sep="\\n")
"""


class Finding(NamedTuple):
    check: str
    status: str  # ok, note (something optional is missing) or problem
    detail: str
    fix: str = ""


def configure(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "--json")


def run(args: argparse.Namespace) -> int:
    findings = list(_examine())
    lines = []
    for finding in findings:
        lines.append(f"{finding.status:8} {finding.check}: {finding.detail}")
        lines += [f"{'':8} fix: {finding.fix}"] if finding.fix else []
    healthy = all(finding.status != "problem" for finding in findings)
    options.report(
        args, {"version": 1, "ok": healthy, "checks": [f._asdict() for f in findings]}, lines
    )
    return 0 if healthy else 1


def _examine() -> Iterator[Finding]:
    runtime = _runtime()
    yield runtime
    ok, said = _try("import gnuradio.tizx._kernels")
    if ok:
        yield Finding("kernels", "ok", "they load")
    else:
        yield Finding("kernels", "problem", said, "build gr-tizx again with this Python")

    for module, status, fix in (
        ("scipy", "problem", "sudo apt install python3-scipy"),
        ("matplotlib", "problem", "sudo apt install python3-matplotlib"),
        ("tqdm", "problem", "sudo apt install python3-tqdm"),
        ("pyqtgraph", "note", "for the windows: sudo apt install python3-pyqtgraph"),
        (
            "cvxpy",
            "note",
            "for the reference solver, install gr-tizx in a venv with pip, as '.[cvxpy]'",
        ),
    ):
        ok, said = _try(f"import {module}; print({module}.__version__)")
        yield Finding(module, "ok", said) if ok else Finding(module, status, said, fix)
    if runtime.status == "ok":
        yield _blas()
        yield _grc_path()


def _runtime() -> Finding:
    ok, said = _try("from gnuradio import gr; print(gr.version())")
    has_numpy, numpy = _try("import numpy; print(numpy.__version__)")
    other = _gnuradio_python()
    wanted = _try("import numpy; print(numpy.__version__)", other)[1] if other else numpy
    found = _try("import importlib.util as u; assert u.find_spec('gnuradio.gr')")[0]
    # Across a major version GNU Radio may still import, and then fail on its first array.
    if found and has_numpy and numpy.split(".")[0] != wanted.split(".")[0]:
        detail = f"NumPy clash: this Python has {numpy}, and GNU Radio was built for {wanted}"
        fix = f"{shlex.quote(sys.executable)} -m pip install numpy=={wanted}"
        return Finding("GNU Radio", "problem", detail, fix)
    if ok:
        return Finding("GNU Radio", "ok", f"{said} with NumPy {numpy}, in {sys.executable}")
    if other:
        detail = f"wrong Python: {sys.executable} cannot import it, but {other} can ({said})"
        fix = f"{other} -m venv --system-site-packages VENV, and install gr-tizx there"
        return Finding("GNU Radio", "problem", detail, fix)
    return Finding("GNU Radio", "problem", said, "sudo apt install gnuradio")


def _gnuradio_python() -> str | None:
    """An interpreter that imports GNU Radio without help from a venv or the environment."""
    for folder in ["/usr/bin", *os.get_exec_path()]:
        python = Path(folder, "python3")
        if python.exists() and _try("from gnuradio import gr", str(python))[0]:
            return str(python)
    return None


def _blas() -> Finding:
    libraries = _try("import numpy; print(open('/proc/self/maps').read())")[1]
    if "/blas/libblas.so" not in libraries:  # where Debian keeps the reference one
        return Finding("BLAS", "ok", "not the slow reference one")
    detail = "NumPy has the reference one, which is too slow to answer soundings"
    return Finding("BLAS", "note", detail, "sudo apt install libopenblas0")


def _grc_path() -> Finding:
    try:
        ours = locations.blocks()
    except FileNotFoundError as error:
        return Finding("GRC", "problem", str(error), "install gr-tizx again")
    searched = _try(_GRC_PATHS)[1].splitlines()
    if any(Path(folder, "tizx_mapper.block.yml").exists() for folder in searched):
        return Finding("GRC", "ok", "it finds the blocks")
    fix = f"start it with `tizx grc`, or export GRC_BLOCKS_PATH={shlex.quote(str(ours))}"
    return Finding("GRC", "note", "its block path lacks the tizx blocks", fix)


def _try(code: str, python: str | None = None) -> tuple[bool, str]:
    """Runs `code` in a new process, since a bad import can crash. Gives its output or error."""
    path = f"import sys; sys.path.insert(0, {str(Path(__file__).parents[3])!r})\n"
    command = [python, "-I", "-c", code] if python else [sys.executable, "-c", path + code]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    if done.returncode == 0:
        return True, done.stdout.strip()
    return False, (done.stderr.strip().splitlines() or [f"exit status {done.returncode}"])[-1]
