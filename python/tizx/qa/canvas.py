"""Lays flowgraphs out as GRC does, and prints what overlaps or crosses. It needs a display."""

import itertools
import sys

import cairo
import gi
import numpy as np

gi.require_version("Gtk", "3.0")
gi.require_version("PangoCairo", "1.0")


def load_platform():
    from gi.repository import Gtk
    from gnuradio import gr
    from gnuradio.grc.gui.canvas import flowgraph
    from gnuradio.grc.gui.Platform import Platform

    flowgraph._ContextMenu = lambda window: None  # there is no main window
    version = dict(version=gr.version(), version_parts=("3", "10", "0"))
    platform = Platform(**version, prefs=gr.prefs(), install_prefix=gr.prefix())
    platform._docstring_extractor.query = lambda *args, **options: None
    platform.build_library()
    platform.application = Gtk.Application()  # a canvas asks for it
    platform.application.set_default()
    platform.application.get_windows = list
    return platform


def laid_out(platform, path):
    from gi.repository import GLib
    from gnuradio.grc.gui import Actions

    shown = "TOGGLE_SHOW_BLOCK_COMMENTS", "TOGGLE_SHOW_PARAMETER_EVALUATION"  # as at first start
    for name, action in vars(Actions).items():
        if name.startswith("TOGGLE_") and action.props.state is not None:
            action.set_state(GLib.Variant.new_boolean(name in shown))
    graph = platform.make_flow_graph(str(path))
    graph.rewrite()
    graph.validate()
    graph.update_elements_to_draw()
    graph.create_labels(cairo.Context(cairo.ImageSurface(cairo.FORMAT_ARGB32, 1, 1)))
    graph.create_shapes()
    return graph


def faults(graph):
    boxes = [(block, tuple(block.get_extents())) for block in graph.blocks]
    boxes += [(block, block.get_extents_comment()) for block in graph.blocks if block.comment]
    wires = [(wire, _drift(wire)) for wire in graph.connections]
    yield from graph.get_error_messages()
    for (a, p), (b, q) in itertools.combinations(boxes, 2):
        if a is not b and p[0] < q[2] and q[0] < p[2] and p[1] < q[3] and q[1] < p[3]:
            yield f"{a.name} overlaps {b.name}"
    for (block, (left, top, right, bottom)), (wire, z) in itertools.product(boxes, wires):
        inside = (left < z.real) & (z.real < right) & (top < z.imag) & (z.imag < bottom)
        if inside.any() and block not in (wire.source_block, wire.sink_block):
            yield f"{_name(wire)} runs through {block.name}"
    for (a, p), (b, q) in itertools.combinations(wires, 2):
        apart = a.source_port is not b.source_port and a.sink_port is not b.sink_port
        if apart and np.abs(p[:, None] - q).min() < 2:
            yield f"{_name(a)} crosses {_name(b)}"


def _drift(wire):
    """Points of GRC's curve, as x + jy."""
    ports = wire.source_port, wire.sink_port
    a, b = (complex(*port.connector_coordinate_absolute) for port in ports)
    u, v = (np.exp(-1j * np.radians(port.rotation)) for port in ports)
    t = np.linspace(0, 1, 200)
    s = 1 - t
    ends = s**3 * (a + 15 * u) + t**3 * (b - 15 * v)
    return ends + 3 * s * t * (s * (a + 50 * u) + t * (b - 50 * v))


def _name(wire):
    return f"the wire from {wire.source_block.name} to {wire.sink_block.name}"


if __name__ == "__main__":
    grc = load_platform()
    for name in sys.argv[1:]:
        for fault in faults(laid_out(grc, name)):
            print(f"{name}: {fault}")
