"""Opens GNU Radio Companion with this installation's blocks, and runs flowgraphs with its
Python. An example is first copied to the current folder, since GRC writes beside it.
With --compile or --run, GRC opens no window."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from . import locations
from .common import options
from .doctor.packages import Package

_GRC = Package("GNU Radio Companion", "gnuradio", "gnuradio-grc", "gnuradio")
_GTK = Package("GTK 3 for PyGObject", "gir1.2-gtk-3.0", "gtk3", "gtk+3")
_CAN_OPEN_A_WINDOW = """
import gi
gi.require_version("Gtk", "3.0")
from gi.repository import Gtk
assert Gtk.init_check()[0]
"""


def configure(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "flowgraph", nargs="?", help="a .grc file, or the name of an example")
    options.add(parser, "--list", action="store_true", help="list the examples")
    headless = parser.add_mutually_exclusive_group()
    headless.add_argument("--compile", action="store_true", help="write its Python beside it")
    headless.add_argument(
        "--run",
        nargs=argparse.REMAINDER,
        help="compile it, and run it with the options that follow",
    )


def run(args: argparse.Namespace) -> int:
    examples = {path.stem: path for path in sorted(locations.examples().glob("*.grc"))}
    if args.list:
        print("\n".join(examples))
        return 0
    headless = args.compile or args.run is not None
    if headless and args.flowgraph is None:
        raise ValueError("name the flowgraph first, as in: tizx grc headless --run")
    name = "grcc" if headless else "gnuradio-companion"
    if (program := shutil.which(name)) is None:
        raise ValueError(f"{name} is not on PATH: {_GRC.advice()}")
    probe = [sys.executable, "-c", _CAN_OPEN_A_WINDOW]
    if not headless and subprocess.run(probe, capture_output=True).returncode:
        raise ValueError(f"GRC cannot open a window: check DISPLAY, or else {_GTK.advice()}")

    files = []
    if args.flowgraph is not None:
        path = Path(args.flowgraph)
        if args.flowgraph in examples:
            path = Path(examples[args.flowgraph].name)
            if not path.exists():
                shutil.copyfile(examples[args.flowgraph], path)
        if not path.is_file():
            raise ValueError(f"{path} is no file, and no example: see tizx grc --list")
        files.append(str(path.absolute()))

    search = [str(locations.blocks()), *filter(None, [os.environ.get("GRC_BLOCKS_PATH")])]
    os.environ["GRC_BLOCKS_PATH"] = os.pathsep.join(search)
    modules = [str(Path(__file__).parents[3]), *filter(None, [os.environ.get("PYTHONPATH")])]
    os.environ["PYTHONPATH"] = os.pathsep.join(modules)
    del os.environ["GR_CONF_LOG_LOG_LEVEL"]  # GRC's console should show the blocks' logs
    if headless:
        script = _compiled(program, Path(files[0]))
        if args.compile:
            print(script)
            return 0
        if "QApplication" in script.read_text() and not _may_draw(args.run):
            raise ValueError(
                f"{script.stem} has a window, but DISPLAY is not set. The example headless has none"
            )
    runner = Path(__file__).with_name("script.py")  # -m would import from the current folder
    command = [str(runner), str(script), *args.run] if headless else [program, *files]
    os.dup2(sys.stdout.fileno(), 1)  # a flowgraph's printing is its result
    os.execv(sys.executable, [sys.executable, *command])


def _may_draw(arguments: list[str]) -> bool:
    """Without a screen, Qt would abort."""
    screens = map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    return sys.platform != "linux" or any(screens) or bool({"-h", "--help"} & set(arguments))


def _compiled(grcc: str, flowgraph: Path) -> Path:
    """The script. A flowgraph's id names it, so it is first written where it can be found."""
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [sys.executable, grcc, "-o", folder, flowgraph], capture_output=True, text=True
        )
        written = sorted(Path(folder).glob("*.py"), key=lambda path: len(path.name))
        if done.returncode or not written:
            said = (done.stdout + done.stderr).split(str(flowgraph))[-1].replace("*", "").split()
            raise ValueError(
                f"GRC cannot compile {flowgraph.name}: {' '.join(said).lstrip(': ')[:400]}"
            )
        for path in written:  # the others are its embedded blocks, whose names add to its own
            shutil.copy(path, flowgraph.parent)
    return flowgraph.parent / written[0].name
