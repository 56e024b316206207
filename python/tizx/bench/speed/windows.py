"""What a monitor's window costs: unthrottled links with one, against the same without.

xvfb-run python -m gnuradio.tizx.bench.speed.windows
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ... import link
from ...blocks.chain.error_rate import error_rate
from ...blocks.chain.hamming_detector import hamming_detector
from ...blocks.chain.mapper import mapper
from ...blocks.chain.mimo_channel import mimo_channel
from ...blocks.chain.one_bit_adc import one_bit_adc
from ...blocks.chain.qos_precoder import qos_precoder
from ...blocks.display.chain_monitor import chain_monitor
from ...blocks.display.link_monitor import link_monitor
from ...blocks.link.packet_rx import packet_rx
from ...phy.precoding.spatial import white_noise
from .timing import compare

_SECONDS = 3
#: Fills a flowgraph, and returns its blocks and perhaps a monitor. The first counts the samples.
_Build = Callable[[Any, bool], list[Any]]


def main() -> None:
    from PyQt5 import QtWidgets

    application = QtWidgets.QApplication([])
    for name, build in ("the paper's chain", _chain), ("packet_rx", _packets):
        watched, alone = (partial(_rate, application, build, shown) for shown in (True, False))
        row = compare(name, watched, "no window", alone, 9)
        rate = row["symbols_per_second"] / 1e6
        print(f"{name}: {rate:.1f} M samples per second, {row['ratio']:.2f} of that with no window")


def _chain(graph: Any, shown: bool) -> list[Any]:
    data = blocks.vector_source_b(list(np.random.default_rng(0).bytes(1 << 16)), True)
    precoder, channel = qos_precoder(3, target_ser=1e-3), mimo_channel([[1]])
    chain = [mapper(3), precoder, channel, adc := one_bit_adc(3), hamming_detector(3)]
    graph.connect(data, errors := error_rate(3))
    graph.connect(data, *chain, (errors, 1))
    if not shown:
        return [adc, errors, *chain]
    monitor = chain_monitor(target_ser=1e-3)
    graph.connect(precoder, monitor)
    graph.connect(channel, (monitor, 1))
    graph.msg_connect(errors, "counts", monitor, "status")
    return [adc, errors, *chain, monitor]


def _packets(graph: Any, shown: bool) -> list[Any]:
    rng = np.random.default_rng(0)
    air = np.concatenate([link.Transmitter().burst(rng.bytes(1500), n).samples for n in range(16)])
    air += 0.01 * white_noise(air.shape, rng)
    graph.connect(blocks.vector_source_c(air, True), receiver := packet_rx(samp_rate=1e7))
    if not shown:
        return [receiver]
    graph.msg_connect(receiver, "status", monitor := link_monitor(), "status")
    return [receiver, monitor]


def _rate(application: Any, build: _Build, shown: bool) -> float:
    from PyQt5 import QtCore

    parts = build(graph := gr.top_block(), shown)
    if shown:
        parts[-1].widget.show()
    graph.start()
    marks = []
    for seconds in 0.7, _SECONDS:
        QtCore.QTimer.singleShot(int(1000 * seconds), application.quit)
        application.exec_()
        marks.append((parts[0].nitems_read(0), time.perf_counter()))
    graph.stop()
    graph.wait()
    if shown:
        parts[-1].widget.hide()
        parts[-1].widget.deleteLater()
    return (marks[1][0] - marks[0][0]) / (marks[1][1] - marks[0][1])


if __name__ == "__main__":
    main()
