"""Adds what the venv lacks, for scripts/setup. An optional package may fail."""

import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

NEEDED = ["scipy", "matplotlib", "tqdm"]
OPTIONAL = ["pyzmq", "pyqtgraph", "cvxpy", "daqp", "distributed"]
# The linters are pinned, since their verdicts change between versions.
TESTS = ["pytest>=7", "pytest-timeout", "hypothesis", "ruff==0.17.*", "mypy==2.5.*"]
TESTS += ["clang-format==14.*", "sphinx==8.*", "myst-parser", "furo"]
ORACLES = ["sigmf", "ldpc"]  # tests skip without them

VENV = Path(sys.prefix)


def version(name):
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def install(packages, **options):
    command = [sys.executable, "-m", "pip", "install", "-qq", "-c", VENV / "constraints.txt"]
    return subprocess.run([*command, *packages], check=False, **options).returncode == 0


def build_tools():
    import numpy

    tools = [] if shutil.which("cmake") else ["cmake"]
    tools += [] if shutil.which("make") or shutil.which("ninja") else ["ninja"]
    # The system's own pybind11 may be older than NumPy 2 allows.
    in_conda = Path(sys.base_prefix, "conda-meta").is_dir()
    if not numpy.__version__.startswith("1."):
        return [*tools, "pybind11>=2.12"]
    return tools + ["pybind11"] * (in_conda or not shutil.which("dpkg-query"))


def main():
    dev, log = "--dev" in sys.argv, VENV / "installed"
    done = log.read_text().split() if log.exists() else []
    needed, optional = (
        [name for name in names if name not in done and not (name.isalnum() and version(name))]
        for names in (NEEDED + build_tools() + TESTS * dev, OPTIONAL + ORACLES * dev)
    )
    if not needed + optional:
        return
    # GNU Radio needs the NumPy that it was built for, so pip may not touch that or its kin.
    pins = (f"{name}=={version(name)}\n" for name in ("numpy", *NEEDED[:2]) if version(name))
    unused = "scs<3.3\n"  # CVXPY asks for this solver, whose later wheels have 56 MB
    (VENV / "constraints.txt").write_text("".join(pins) + unused)
    print("Installing into .venv with pip:", *needed, *optional)
    if not install(needed + optional, stderr=subprocess.DEVNULL):
        if needed and not install(needed):
            sys.exit(2)
        for name in optional:
            if not install([name], stderr=subprocess.DEVNULL):
                print(f"Going on without {name}, which pip cannot install here")
    log.write_text("\n".join(done + needed + optional))


main()
