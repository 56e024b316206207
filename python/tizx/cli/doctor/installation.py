"""The Python, NumPy, the kernels and GRC's block path."""

import os
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path

from .. import locations
from ..common.finding import Finding
from .child import attempt
from .packages import Package, package_manager, python_package

_GRC_PATHS = """
import inspect
from gnuradio import gr
from gnuradio.grc.core.Config import Config
newer = "install_prefix" in inspect.signature(Config).parameters
print(*Config("", *[gr.prefix()] * newer, prefs=gr.prefs()).block_paths, sep="\\n")
"""
# A module that was built against an unfit pybind11 loads, and then misreads arrays.
_ROUND_TRIP = """
import numpy as np
from gnuradio.tizx.link import Receiver, Transmitter
data = bytes(range(256))
for coded in None, 3.0:
    samples = np.pad(Transmitter(coded=coded).burst(data).samples, 6000)
    samples += np.random.default_rng(0).normal(0, 1e-3, 2 * len(samples)).view(complex)
    for sync in "full", "1bit":
        got = [reception.data for reception in Receiver(sync=sync).feed(samples)]
        assert got == [data], "a packet does not come back"
"""
_REBUILD = "build gr-tizx again with this Python; under NumPy 2 that takes pybind11 2.12 or later"


def examine() -> Iterator[Finding]:
    """The first finding is of GNU Radio."""
    yield (runtime := _runtime())
    ok, said = attempt(_ROUND_TRIP, seconds=30)
    if ok:
        yield Finding("kernels", "ok", "packets go through them and come back")
    else:
        yield Finding("kernels", "problem", said, _REBUILD)
    for module, status, purpose in (
        ("scipy", "problem", ""),
        ("matplotlib", "problem", ""),
        ("tqdm", "problem", ""),
        ("pyqtgraph", "note", "for the windows: "),
        ("cvxpy", "note", "for the reference solver: "),
    ):
        ok, said = attempt(f"import {module}; print({module}.__version__)")
        fix = python_package(module).advice()
        if module == "cvxpy" and package_manager() != "conda":  # by itself it replaces NumPy
            fix = "install gr-tizx in a venv with pip, as '.[cvxpy]'"
        yield Finding(module, "ok", said) if ok else Finding(module, status, said, purpose + fix)
    if runtime.status == "ok":
        yield _blas()
        yield _grc_path()


def _runtime() -> Finding:
    ok, said = attempt("from gnuradio import gr; print(gr.version())")
    has_numpy, numpy = attempt("import numpy; print(numpy.__version__)")
    other = _gnuradio_python()
    wanted = attempt("import numpy; print(numpy.__version__)", other)[1] if other else numpy
    found = attempt("import importlib.util as u; assert u.find_spec('gnuradio.gr')")[0]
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
    return Finding(
        "GNU Radio", "problem", said, Package("GNU Radio 3.10", *["gnuradio"] * 3).advice()
    )


def _gnuradio_python() -> str | None:
    """An interpreter that imports GNU Radio without help from a venv or the environment."""
    conda = package_manager() == "conda"  # whose GNU Radio has nothing to do with the system's
    for folder in [f"{sys.base_prefix}/bin"] if conda else ["/usr/bin", *os.get_exec_path()]:
        python = Path(folder, "python3")
        if python.exists() and attempt("from gnuradio import gr", str(python))[0]:
            return str(python)
    return None


def _blas() -> Finding:
    libraries = attempt("import numpy; print(open('/proc/self/maps').read())")[1]
    if "/blas/libblas.so" not in libraries:  # where Debian keeps the reference one
        return Finding("BLAS", "ok", "not the slow reference one")
    detail = "NumPy has the reference one, which is too slow to answer soundings"
    return Finding("BLAS", "note", detail, "sudo apt install libopenblas0")


def _grc_path() -> Finding:
    try:
        ours = locations.blocks()
    except FileNotFoundError as error:
        return Finding("GRC", "problem", str(error), "install gr-tizx again")
    searched = attempt(_GRC_PATHS)[1].splitlines()
    if any(Path(folder, "tizx_mapper.block.yml").exists() for folder in searched):
        return Finding("GRC", "ok", "it finds the blocks")
    fix = f"start it with `tizx grc`, or export GRC_BLOCKS_PATH={shlex.quote(str(ours))}"
    return Finding("GRC", "note", "its block path lacks the tizx blocks", fix)
