"""Opens GNU Radio Companion with this installation's blocks, and runs flowgraphs with its
Python. An example is first copied to the current folder, since GRC writes beside it."""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path

from . import locations, options

_CAN_OPEN_A_WINDOW = """
import gi
gi.require_version("Gtk", "3.0")
from gi.repository import Gtk
assert Gtk.init_check()[0]
"""


def configure(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "flowgraph", nargs="?", help="a .grc file, or the name of an example")
    options.add(parser, "--list", action="store_true", help="list the examples")


def run(args: argparse.Namespace) -> int:
    examples = {path.stem: path for path in sorted(locations.examples().glob("*.grc"))}
    if args.list:
        print("\n".join(examples))
        return 0
    program = shutil.which("gnuradio-companion")
    if program is None:
        raise ValueError("gnuradio-companion is not on PATH: sudo apt install gnuradio")
    if subprocess.run([sys.executable, "-c", _CAN_OPEN_A_WINDOW], capture_output=True).returncode:
        raise ValueError(
            "GRC cannot open a window: check DISPLAY, and that gir1.2-gtk-3.0 is installed"
        )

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
    os.execv(sys.executable, [sys.executable, program, *files])
