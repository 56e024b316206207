"""Opens a compiled example's window, moves its controls, and checks what it shows.

Arguments: the folder of compiled examples, a scenario, and a radio if that needs one.
"""

import importlib
import math
import re
import sys
import time

import numpy as np
from gnuradio.tizx import phy
from gnuradio.tizx.blocks.common.log import Log
from PyQt5 import Qt
from support import random_pattern

application = Qt.QApplication([])
graphs = []


def start(example, **parameters):
    graphs.append(graph := getattr(importlib.import_module(example), example)(**parameters))
    graph.start()
    graph.show()
    return graph


def until(condition, monitor):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, monitor.shown()
        application.processEvents()
        time.sleep(0.01)


def number(monitor, title):
    found = re.match(r"[-+]?[\d.]+(e-\d+)?", monitor.shown().get(title, "").replace(",", ""))
    return float(found[0]) if found else math.nan


def expect(monitor, title, value, within):
    until(lambda: abs(number(monitor, title) - value) <= within, monitor)


def warned(monitor, text):
    until(lambda: text in monitor.shown()["Warnings"], monitor)


def move(graph, control, value):
    getattr(graph, f"_{control}_win").findChild(Qt.QDoubleSpinBox).setValue(value)


def stop():
    for graph in graphs:
        graph.stop()
        graph.wait()


def chain(graph, monitor, meter, exponent):
    """Returns the power that is shown."""
    move(graph, "exponent", exponent)
    expect(monitor, "Margin \N{GREEK SMALL LETTER GAMMA}", phy.gamma_for_ser(3, 10**exponent), 0.1)
    assert monitor.shown()["Target SER"] == f"1.0e{exponent}"
    meter.reset()
    until(lambda: meter.counts()["word_errors"] > 150, monitor)
    ser = meter.counts()["ser"]
    assert 0.25 < ser / 10**exponent < 1
    expect(monitor, "Measured SER", ser, 0.4 * ser)  # 3.5 deviations of 75 pairs of errors
    assert re.fullmatch(r"\d\.\de-\d", monitor.shown()["Measured SER"])
    return number(monitor, "Transmit power")


def es_n0(target):
    """In dB, of the examples' frames at unit gain."""
    waveforms = phy.QosPrecoder(3).waveform(
        random_pattern(3, (40, 256)), phy.gamma_for_ser(3, target)
    )
    return 10 * np.log10(np.mean(np.sum(np.abs(waveforms) ** 2, axis=1)) / 512)


def counted(monitor, receiver):
    """Each figure lies between the receiver's own counts before and after it was read."""

    def own():
        counts = receiver.counts()
        return np.array(
            [counts["packets"], counts["bad_crcs"] + counts["cut_off"], counts["missed"]]
        )

    def shown():
        unsent = re.search(r"([\d,]+) unsent", " ".join(x.text() for x in labels))
        dropped = int(unsent[1].replace(",", "")) if unsent else 0
        figures = [number(monitor, title) for title in ("Delivered", "Failed", "Lost")]
        return np.subtract(figures, [0, 0, dropped])

    before, labels = own(), monitor.widget.findChildren(Qt.QLabel)
    until(lambda: all(shown() >= before), monitor)
    assert all(shown() <= own()), (shown(), own())


def single_user():
    graph = start("single_user")
    for exponent in -3, -1:
        power = chain(graph, graph.monitor, graph.errors, exponent)
        assert abs(power - es_n0(10**exponent)) < 0.5
    until(lambda: any(ser > 0.01 for _, ser in graph.monitor.points()), graph.monitor)
    for gamma, ser in graph.monitor.points():
        assert 0.1 < ser / phy.ser_bound(3, gamma) < 1.5  # a point has as few as 20 pairs of errors


def multiuser():
    graph = start("multiuser")
    for monitor, meter in (graph.monitor0, graph.errors0), (graph.monitor1, graph.errors1):
        power = chain(graph, monitor, meter, -2)
        assert abs(power - es_n0(1e-2) + 20 * np.log10(graph.c_zf)) < 0.5


def chain_on_air():
    graph = start("chain_on_air")
    power = chain(graph, graph.monitor, graph.errors, -2)
    expect(graph.monitor, "CFO", 3000, 30)
    move(graph, "loss", 20)
    expect(graph.monitor, "Transmit power", power + 10, 1)
    move(graph, "loss", 35)
    warned(graph.monitor, "more than the transmitter has")


def packet_link(example="packet_link"):
    graph = start(example)
    monitor = graph.monitor
    move(graph, "offset", -5000)
    expect(monitor, "CFO", -5000, 30)
    expect(monitor, "Es/N0", 18, 1)
    until(lambda: number(monitor, "Delivered") > 10, monitor)
    move(graph, "es_n0", 11)
    warned(monitor, "did not arrive whole: this mode needs")
    until(lambda: number(monitor, "Failed") > 4, monitor)
    counted(monitor, graph.receiver)


def one_bit_link():
    packet_link("one_bit_link")


def comparator_link():
    graph = start("comparator_link")
    until(lambda: number(graph.monitor, "Delivered") > 5, graph.monitor)
    found = graph.receiver.found()
    assert abs(found["if_freq"] - 221_330) < 200 and found["front_end"] == "narrow"
    move(graph, "es_n0", 11)
    until(lambda: number(graph.monitor, "Failed") > 2, graph.monitor)
    counted(graph.monitor, graph.receiver)


def two_way_link():
    graph = start("two_way_link")
    for level, mode in (26, 4.5), (13, 2.5):
        move(graph, "es_n0", level)
        until(lambda mode=mode: graph.node_a.status()["coded"] == mode, graph.monitor)
        goal = graph.node_b.status()["delivered_packets"] + 5
        until(lambda goal=goal: graph.node_b.status()["delivered_packets"] > goal, graph.monitor)
    counted(graph.monitor, graph.receiver_b)


def downlink():
    graph = start("downlink")
    users = (graph.monitor0, graph.user0), (graph.monitor1, graph.user1)
    until(lambda: min(number(monitor, "Delivered") for monitor, _ in users) > 20, graph.monitor0)
    powers = [graph.station.status(user)["tx_power_db"] for user in (0, 1)]
    move(graph, "loss", 20)
    for (monitor, _), power in zip(users, powers):
        expect(monitor, "Transmit power", power + 10, 1)
        until(lambda monitor=monitor: not monitor.shown()["Warnings"], monitor)
    move(graph, "exponent", -2)
    for monitor, receiver in users:
        warned(monitor, "did not arrive whole")
        counted(monitor, receiver)


def radio_link(radio):
    sender = start("radio_tx", device=f"soapy:{radio},serial=1", freq=915e6)
    graph = start("radio_rx", device=f"soapy:{radio},serial=2", freq=915e6)
    until(
        lambda: number(graph.monitor, "Delivered") > 5 < number(sender.monitor, "Sent"),
        graph.monitor,
    )
    graph.set_tuned(1e12)  # beyond the radio, which must not end the program
    Log("radio_sink").warn("1 underflow(s)")  # as on a busy machine; it must not hide the other
    warned(graph.monitor, "freq")
    move(sender, "tx_gain", 20)
    move(graph, "rx_gain", 40)
    delivered = number(graph.monitor, "Delivered")
    until(lambda: number(graph.monitor, "Delivered") > delivered + 5, graph.monitor)


def on_a_usrp(example, radio):
    device = "uhd:type=soapy," + radio
    return start(example, device=device, rx_device=device, freq=915e6)


def radio_chain(radio):
    graph = on_a_usrp("radio_chain", radio)
    chain(graph, graph.monitor, graph.errors, -2)


def radio_downlink(radio):
    graph = on_a_usrp("radio_downlink", radio)
    for monitor in graph.monitor0, graph.monitor1:
        until(lambda monitor=monitor: number(monitor, "Delivered") > 5, monitor)


def main(folder, scenario, *radio):
    sys.path.insert(0, folder)
    globals()[scenario](*radio)
    stop()
    for graph in graphs:
        area = graph.findChild(Qt.QScrollArea)
        assert graph.width() <= 1280 and graph.height() <= 770  # leaves room for a title bar
        hidden = area.horizontalScrollBar().maximum(), area.verticalScrollBar().maximum()
        assert hidden == (0, 0), (hidden, graph.size())
        labels = [label for label in graph.findChildren(Qt.QLabel) if label.isVisible()]
        cut = [x.text() for x in labels if not x.wordWrap() and x.sizeHint().width() > x.width()]
        assert labels and not cut, cut
    print("reached its goal")


if __name__ == "__main__":
    main(*sys.argv[1:])
