"""How to install a thing on the system that this Python belongs to."""

import shlex
import shutil
import sys
from pathlib import Path
from typing import NamedTuple


class Package(NamedTuple):
    """Its names with each package manager. An empty one means that the manager lacks it."""

    project: str
    apt: str = ""
    conda: str = ""
    brew: str = ""
    pip: str = ""

    def advice(self) -> str:
        manager = package_manager()
        if name := getattr(self, manager, ""):
            return f"{_COMMANDS[manager]} {name}"
        if self.pip:
            return f"{shlex.quote(sys.executable)} -m pip install {self.pip}"
        return f"install {self.project}, from your system's packages or from its source"


_COMMANDS = {
    "apt": "sudo apt install",
    "conda": "conda install -c conda-forge",
    "brew": "brew install",
}


def package_manager() -> str:
    """A key of `_COMMANDS`, or "unknown". A venv counts as the Python that it was made from."""
    if Path(sys.base_prefix, "conda-meta").is_dir():
        return "conda"
    if sys.platform == "darwin":
        return "brew" if shutil.which("brew") else "unknown"
    return "apt" if shutil.which("apt-get") else "unknown"


def python_package(name: str) -> Package:
    return Package(name, apt=f"python3-{name}", conda=name, pip=name)
