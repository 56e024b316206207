"""Keeps Python blocks alive for as long as their flowgraph.

A flowgraph holds no reference to a Python block, and crashes if one has been collected.
"""

import inspect
from typing import Any

from gnuradio import gr

#: Blocks that have not stopped. They must outlive even a flowgraph that is being destroyed.
running: set[Any] = set()
_forever: set[Any] = set()
_CONNECT_GLOBALS = gr.hier_block2.__init__.__globals__


def adopt(block: Any) -> None:
    """Hands `block` to the graph whose `connect` is asking it for `to_basic_block`, if one is."""
    frame = inspect.currentframe()
    while frame and not (frame.f_globals is _CONNECT_GLOBALS and "self" in frame.f_locals):
        frame = frame.f_back
    owner = frame.f_locals["self"] if frame else block
    if owner is block:
        return
    if isinstance(owner, gr.top_block) or type(owner).__module__.startswith("gnuradio.tizx."):
        vars(owner).setdefault("_tizx_blocks", set()).add(block)
    else:  # somebody else's hierarchy, which may itself be collected while it runs
        _forever.add(block)
