"""The radio drivers that are installed, their firmware, and the devices that they find."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..common.finding import Finding
from .child import attempt
from .packages import Package

_SEARCH_SECONDS = 20


class Family(NamedTuple):
    name: str
    driver: str  # GNU Radio's module, or the word in the file name of SoapySDR's
    package: Package
    usb_ids: str


def _soapy(project: str, driver: str, brew: str = "") -> Package:
    return Package(project, f"soapysdr-module-{driver}", f"soapysdr-module-{driver}", brew)


def _part(driver: str) -> Package:
    return Package(f"GNU Radio with gr-{driver}", "gnuradio", f"gnuradio-{driver}", "gnuradio")


FAMILIES = (
    Family("USRP", "uhd", _part("uhd"), "2500:0020 2500:0021 2500:0022 3923:7813 3923:7814"),
    Family("PlutoSDR", "iio", _part("iio"), "0456:b673"),
    Family("HackRF", "hackrf", _soapy("SoapyHackRF", "hackrf", "soapyhackrf"), "1d50:6089"),
    Family(
        "RTL-SDR", "rtlsdr", _soapy("SoapyRTLSDR", "rtlsdr", "soapyrtlsdr"), "0bda:2832 0bda:2838"
    ),
    Family("LimeSDR", "lms7", _soapy("LimeSuite", "lms7", "limesuite"), "1d50:6108 0403:601f"),
    Family("bladeRF", "bladerf", _soapy("SoapyBladeRF", "bladerf"), "2cf0:5246 2cf0:5250"),
    Family("Airspy", "airspy", _soapy("SoapyAirspy", "airspy"), "1d50:60a1"),
)
_UHD_TOOLS = Package("UHD's tools", "uhd-host", "uhd", "uhd")

_SOAPY = "from gnuradio.tizx.blocks.devices import soapy_api\n"
# Each leaves `found`: a device's name as our commands take it, and a label.
_SEARCHES = {
    "UHD": """
from gnuradio.tizx.blocks.devices import uhd
found = [(f"uhd:serial={d['serial']}" if d.get("serial") else f"uhd:type={d['type']}",
          d.get("product") or d["type"]) for d in uhd.devices() if d.get("type") != "soapy"]
""",
    "SoapySDR": _SOAPY
    + """
found = [("soapy:" + ",".join(f"{k}={d[k]}" for k in ("driver", "serial") if d.get(k)),
          d.get("label", "")) for d in soapy_api.devices() if d["driver"] not in ("uhd", "audio")]
""",
    "libiio": """
from gnuradio import iio
try:
    found = [("iio:" + iio.get_pluto_uri(), "PlutoSDR")]
except RuntimeError as error:
    found = [("iio:URI", "several; iio_info -s lists them")] * ("More than one" in str(error))
""",
}


def examine(search: bool, usb: Path = Path("/sys/bus/usb/devices")) -> Iterator[Finding]:
    has_soapy, said = attempt(_SOAPY + "print(*soapy_api.modules(), sep='\\n')")
    modules = [Path(line).name.lower() for line in said.splitlines()] if has_soapy else []
    if not has_soapy:
        yield Finding("gr-soapy", "note", said, _part("soapy").advice())
    present = {part: attempt(f"from gnuradio import {part}")[0] for part in ("uhd", "iio")}
    plugged = _usb_devices(usb)
    for family in FAMILIES:
        nodes = [node for ids, node in plugged if ids in family.usb_ids.split()]
        installed = present.get(family.driver, f"lib{family.driver}support" in " ".join(modules))
        yield from _examine_family(family, installed, nodes)
    if search:
        usable = {"UHD": present["uhd"], "SoapySDR": has_soapy, "libiio": present["iio"]}
        yield from _devices([library for library, ok in usable.items() if ok])


def _examine_family(family: Family, installed: bool, nodes: list[Path]) -> Iterator[Finding]:
    check, status = f"{family.name} driver", "problem" if nodes else "note"
    if not installed:
        detail = "one is plugged in, but its driver is missing" if nodes else "not installed"
        yield Finding(check, status, detail, family.package.advice())
    elif family.driver == "uhd" and not _has_uhd_images():
        fix = f"{_UHD_TOOLS.advice()}, and run uhd_images_downloader (perhaps with sudo)"
        yield Finding(check, status, "installed, but a B200 or B210 has no firmware to load", fix)
    elif family.driver == "bladerf":
        detail = "installed; it needs an FPGA image from nuand.com/fpga, stored once by"
        yield Finding(check, "ok", f"{detail} `bladeRF-cli -L FILE`")
    else:
        yield Finding(check, "ok", "installed")
    if any(node.exists() and not os.access(node, os.R_OK | os.W_OK) for node in nodes):
        fix = "install the udev rules of its driver, join the group plugdev, and plug it in again"
        yield Finding(family.name, "problem", "you may not open its USB device", fix)


def _devices(libraries: list[str]) -> Iterator[Finding]:
    count = 0
    for library in libraries:
        code = f"{_SEARCHES[library]}import json; print('\\nfound', json.dumps(found))"
        ok, said = attempt(code, seconds=_SEARCH_SECONDS)
        if not ok:
            yield Finding(library, "note", f"its search for radios failed: {said}")
        # Drivers print what they like, before and after.
        lists = (line[6:] for line in said.splitlines() if ok and line.startswith("found ["))
        for name, label in json.loads(next(lists, "[]")):
            count += 1
            yield Finding("radio", "ok", f"{name}  ({label})")
    if not count:
        fix = "plug one in, and close any program that uses it; the simulations need none"
        yield Finding("radio", "note", "none was found", fix)


def _usb_devices(folder: Path) -> list[tuple[str, Path]]:
    """Each one's vendor and product, and its device file. Only Linux has the folder."""
    found = []
    for device in folder.glob("*"):
        with suppress(OSError, ValueError):
            vendor, product, bus, number = (
                (device / name).read_text().strip()
                for name in ("idVendor", "idProduct", "busnum", "devnum")
            )
            node = Path(f"/dev/bus/usb/{int(bus):03}/{int(number):03}")
            found.append((f"{vendor}:{product}", node))
    return found


def _has_uhd_images() -> bool:
    if named := os.environ.get("UHD_IMAGES_DIR"):
        return Path(named, "usrp_b200_fw.hex").exists()
    prefixes = sys.base_prefix, f"{sys.base_prefix}/Library", "/usr/local", "/opt/homebrew"
    return any(any(Path(p, "share/uhd").glob("**/usrp_b200_fw.hex")) for p in prefixes)
