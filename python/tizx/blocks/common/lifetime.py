"""Keeps a Python block alive for as long as a flowgraph has it, and no longer.

A flowgraph holds no reference to a Python block, and crashes if one has been collected. So this
adds that to GNU Radio's `connect` and its kin: for our blocks, and hierarchies that hold any.
"""

import atexit
import ctypes
import gc
import sys
import weakref
from collections import Counter
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

from gnuradio import gr

#: Blocks that have started and not stopped. They must outlive even a flowgraph that is destroyed.
running: set[Any] = set()

_stopped: weakref.WeakSet[Any] = weakref.WeakSet()
_FEW = 32  # stopped blocks, each with some of the system's 4,096 segments of shared memory
_many = _FEW


class Kept:
    """Marks a class of blocks that need keeping."""


def started(block: Any) -> None:
    running.add(block)


def stopped(block: Any) -> None:
    running.discard(block)
    _stopped.add(block)


def free_old_blocks() -> None:
    """Blocks refer to themselves, and Python's collector cannot see how much their buffers hold."""
    global _many
    if len(_stopped) > _many:
        gc.collect()
        _many = 2 * len(_stopped) + _FEW


def _counting(method: Callable[..., None], change: int) -> Callable[..., None]:
    @wraps(method)
    def counted(graph: Any, *args: Any, **keywords: Any) -> None:
        method(graph, *args, **keywords)
        ends = [arg[0] if isinstance(arg, tuple | list) else arg for arg in args]
        for block in _wire_ends([*ends, *keywords.values()]):
            if block is not graph and _needs_keeping(block):
                wires = vars(graph).setdefault("_tizx_wires", Counter())
                wires[block] += change
                if wires[block] <= 0:
                    del wires[block]

    return counted


def _wire_ends(points: Sequence[Any]) -> list[Any]:
    """A block in the middle of a chain has two wires."""
    blocks = [point for point in points if hasattr(point, "to_basic_block")]
    return blocks + blocks[1:-1]


def _needs_keeping(block: Any) -> bool:
    return isinstance(block, Kept) or "_tizx_wires" in getattr(block, "__dict__", ())


@atexit.register
def _keep_qt_sinks() -> None:
    """The destructors of GNU Radio 3.10's Qt sinks close a widget that Qt may have deleted with its
    window. That crashes one exit in fifty, so at the exit they are never destroyed."""
    for graph in gc.get_objects() if "gnuradio.qtgui" in sys.modules else ():
        if issubclass(type(graph), gr.hier_block2):
            for block in vars(graph).values():
                if type(block).__module__ == "gnuradio.qtgui.qtgui_python":
                    ctypes.pythonapi.Py_IncRef(ctypes.py_object(block))


for _name in "connect", "msg_connect", "disconnect", "msg_disconnect":
    _method = getattr(gr.hier_block2, _name)
    setattr(gr.hier_block2, _name, _counting(_method, -1 if "dis" in _name else 1))
