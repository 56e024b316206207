"""Runs compiled examples until they have shown what they are for."""

import importlib
import sys

from PyQt5 import Qt
from support import wait_for

folder, name, *device = sys.argv[1:]
sys.path.insert(0, folder)
application = Qt.QApplication([])


def start(example, **parameters):
    graph = getattr(importlib.import_module(example), example)(**parameters)
    graph.start()
    return graph


def until(condition):
    wait_for(lambda: application.processEvents() or condition())


if name in ("single_user", "multiuser"):
    graphs = [graph := start(name)]
    meter = graph.errors if name == "single_user" else graph.errors1
    until(lambda: meter.counts()["words"] > 100_000)
    assert 0 < meter.counts()["ser"] < 1e-3
    graph.set_exponent(-1)  # the slider
    until(lambda: meter.counts()["ser"] > 1e-2)
elif name == "headless":
    graphs = [graph := start(name)]
    graph.wait()
    assert graph.errors.counts()["words"] == 400_000 and graph.errors.counts()["ser"] < 1e-3
elif name == "downlink":
    graphs = [graph := start(name)]
    until(lambda: min(user.counts()["packets"] for user in (graph.user0, graph.user1)) > 10)
    power = graph.station.status(0)["tx_power_db"]
    graph.set_loss(20)
    until(lambda: abs((graph.station.status(0)["tx_power_db"] or 0) - power - 10) < 1)
elif name.startswith("chain_"):
    place = {"chain_usrp": "type=soapy,", "chain_soapy": "soapy:"}[name] + device[0]
    other = place.replace("hackrf", "rtlsdr")  # a HackRF cannot hear itself
    graphs = [graph := start(name, device=place, rx_device=other, freq=915e6, target_ser=1e-2)]
    until(lambda: graph.framer.status().get("target_reachable"))
    until(lambda: graph.errors.counts()["words"] > 60_000)
    assert graph.errors.counts()["ser"] < 1e-2 and graph.sync.status()["noise"] > 0.01
else:
    settings = {"device": "type=soapy," + "".join(device), "freq": 2.45e9}
    if name == "soapy":
        settings = {**settings, "driver": "tizx_loopback", "device": device[0]}
    pairs = {
        "usrp": ["usrp_tx", "usrp_rx"],
        "soapy": ["soapy_tx", "soapy_rx"],
        "usrp_downlink": ["usrp_base_station", "usrp_user"],
    }
    other = {**settings, "device": settings["device"].replace("hackrf", "rtlsdr")}
    if "hackrf" in settings["device"]:  # it cannot hear itself
        settings["freq"] = other["freq"] = 915e6
    ends = zip(pairs.get(name, [name]), (settings, other) if device else [{}])
    graphs = [start(example, **chosen) for example, chosen in ends]
    until(lambda: graphs[-1].receiver.counts()["packets"] >= 3)

for graph in graphs:
    graph.stop()
    graph.wait()
print("reached its goal")
