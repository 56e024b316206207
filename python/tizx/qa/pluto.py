"""A PlutoSDR for the tests: iiod's protocol, under the real libiio, libad9361 and gr-iio.

    python pluto.py LOSS_DB COMMAND...

serves `ip:127.0.0.1` while the command runs, with the transmitter cabled to the receiver. Its
limits are those of the kernel's AD9363 driver. Its settings go to pluto.log.
"""

import queue
import socketserver
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np

EINVAL, NOISE = -22, 0.004
PHY, DAC, ADC = "iio:device0", "iio:device1", "iio:device2"
SHARED = {"sampling_frequency": 30_720_000, "rf_bandwidth": 18_000_000, "filter_fir_en": 0}
RX, TX = (PHY, "INPUT", "voltage0"), (PHY, "OUTPUT", "voltage0")
RX_LO, TX_LO = (PHY, "OUTPUT", "altvoltage0"), (PHY, "OUTPUT", "altvoltage1")
TRACKING = [f"{kind}_tracking_en" for kind in ("quadrature", "rf_dc_offset", "bb_dc_offset")]
PATH_RATES = "BBPLL:983040000 DAC:245760000 T2:122880000 T1:61440000 TF:30720000 TXSAMP:30720000"
ELEMENTS = {
    "context": "name description",
    "device": "id name",
    "channel": "id name type",
    "scan-element": "index format",
    "attribute": "name filename",
    "debug-attribute": "name",
}
ATTRIBUTES = {
    (PHY,): {"filter_fir_config": "", "tx_path_rates": PATH_RATES},
    RX: {**SHARED, "hardwaregain": 71, "gain_control_mode": "slow_attack", "rf_port_select": ""}
    | dict.fromkeys(TRACKING, 1),
    TX: {**SHARED, "hardwaregain": -10, "rf_port_select": "A"},
    RX_LO: {"frequency": 2_400_000_000},
    TX_LO: {"frequency": 2_450_000_000},
    (PHY, "INPUT", "out"): {"voltage_filter_fir_en": 0},
    **{(DAC, "OUTPUT", f"voltage{n}"): {"sampling_frequency": 30_720_000} for n in (0, 1)},
    **{(ADC, "INPUT", f"voltage{n}"): {"sampling_frequency": 30_720_000} for n in (0, 1)},
}
air, sending = queue.Queue(), threading.Event()


def description():
    names = {PHY: "ad9361-phy", DAC: "cf-ad9361-dds-core-lpc", ADC: "cf-ad9361-lpc"}
    formats = {DAC: "le:S16/16&gt;&gt;0", ADC: "le:S12/16&gt;&gt;0"}
    labels = {RX_LO: "RX_LO", TX_LO: "TX_LO"}
    xml = '<?xml version="1.0"?><!DOCTYPE context ['
    for element, keys in ELEMENTS.items():
        xml += f"<!ELEMENT {element} ANY>"
        xml += "".join(f"<!ATTLIST {element} {key} CDATA #IMPLIED>" for key in keys.split())
    xml += ']><context name="xml" description="Pluto">'
    for device, name in names.items():
        xml += f'<device id="{device}" name="{name}">'
        for place in (place for place in ATTRIBUTES if place[0] == device and place[1:]):
            _, kind, channel = place
            label = f' name="{labels[place]}"' if place in labels else ""
            xml += f'<channel id="{channel}"{label} type="{kind.lower()}">'
            if device in formats:
                xml += f'<scan-element index="{channel[-1]}" format="{formats[device]}"/>'
            for key in ATTRIBUTES[place]:
                xml += f'<attribute name="{key}" filename="{file_of(place, key, labels)}"/>'
            xml += "</channel>"
        xml += "".join(f'<attribute name="{key}"/>' for key in ATTRIBUTES.get((device,), ()))
        xml += '<debug-attribute name="direct_reg_access"/></device>'
    return xml + "</context>"


def file_of(place, key, labels):
    own = key in ("hardwaregain", "gain_control_mode", "rf_port_select", "frequency")
    channel = "_".join([place[2], *([labels[place]] if place in labels else [])])
    return f"{place[1][:-3].lower()}_{channel if own else channel.rstrip('01')}_{key}"


def accepts(place, key, value):
    if key == "frequency":
        return 325e6 <= float(value) <= 3.8e9
    if key == "sampling_frequency":
        filtered = int(ATTRIBUTES[PHY, "INPUT", "out"]["voltage_filter_fir_en"])
        return 25e6 / (48 if filtered else 12) <= float(value) <= 61.44e6
    if key == "hardwaregain" and place == RX:
        return ATTRIBUTES[RX]["gain_control_mode"] == "manual" and -3 <= float(value) <= 71
    return key != "hardwaregain" or -89.75 <= float(value) <= 0


def setting(place, key):
    return float(ATTRIBUTES[place][key])


class Session(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        self.due, self.held, self.sends = 0, np.zeros(0), False
        self.rng = np.random.default_rng(1)
        try:
            while line := self.rfile.readline():
                command, *words = line.decode().split() or ["EXIT"]
                getattr(self, command, lambda *_: self.answer(EINVAL))(*words)
        except ConnectionError:
            pass
        finally:
            if self.sends:
                sending.clear()

    def answer(self, code, data=b""):
        self.wfile.write(b"%d\n%b" % (code, data))

    def text(self, value):
        self.answer(len(data := str(value).encode()), data + b"\n")

    def EXIT(self):
        raise ConnectionError

    def TIMEOUT(self, *_):
        self.answer(0)

    OPEN = CLOSE = SET = TIMEOUT

    def PRINT(self):
        self.text(description())

    def READ(self, *words):
        place, key = words[:-1], words[-1]
        self.text("0x0" if "DEBUG" in place else ATTRIBUTES[place][key])

    def WRITE(self, *words):
        place, key, size = words[:-2], words[-2], int(words[-1])
        value = self.rfile.read(size).decode().rstrip("\0")
        if "DEBUG" in place:
            return self.answer(size)
        if not accepts(place, key, value):
            return self.answer(EINVAL)
        for changed in (RX, TX) if key == "sampling_frequency" else (place,):  # one clock
            ATTRIBUTES[changed][key] = value
        with Path("pluto.log").open("a") as log:
            print(*place[1:], key, value[:20].strip(), file=log)
        self.answer(size)

    def WRITEBUF(self, _, size):
        self.answer(0)
        samples = np.frombuffer(self.rfile.read(int(size)), "<i2") / 32768
        self.sends = True
        sending.set()
        air.put(samples * 10 ** (setting(TX, "hardwaregain") / 20))
        self.pace(len(samples), buffers=4)
        self.answer(int(size))

    def READBUF(self, _, size):
        count = int(size) // 2
        while len(self.held) < count:
            try:
                self.held = np.append(self.held, air.get(timeout=0.002))
            except queue.Empty:  # a receiver waits for a transmitter, so that load changes nothing
                if not sending.is_set():
                    self.held = np.append(self.held, np.zeros(count))
                    self.pace(count, buffers=0)
        heard, self.held = self.held[:count], self.held[count:]
        heard = heard * 10 ** ((89.75 - float(sys.argv[1])) / 20) + self.rng.normal(0, NOISE, count)
        heard *= 2048 * 10 ** ((setting(RX, "hardwaregain") - 35) / 20)
        self.answer(int(size), b"00000003\n" + heard.round().clip(-2048, 2047).astype("<i2").data)

    def pace(self, rails, buffers):
        seconds = rails / 2 / setting(RX, "sampling_frequency")
        self.due = max(self.due, time.monotonic()) + seconds
        time.sleep(max(self.due - time.monotonic() - buffers * seconds, 0))


if __name__ == "__main__":
    server = socketserver.ThreadingTCPServer(("127.0.0.1", 30431), Session)
    server.daemon_threads = True
    threading.Thread(target=server.serve_forever, daemon=True).start()
    sys.exit(subprocess.run(sys.argv[2:], check=False).returncode)
