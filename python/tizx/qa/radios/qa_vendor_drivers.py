"""The vendors' own SoapySDR modules, and gr-iio, over stand-ins for the hardware."""

import sys
from functools import partial

import pytest
from gnuradio.tizx.cli.doctor import drivers
from support import (
    QA,
    TIZX,
    assert_refused,
    isolated,
    on_air,
    over_usb,
    random_bytes,
    reported,
    run,
)

FILE = random_bytes(5000).tobytes()
PLUTO = "iio:ip:127.0.0.1"


def settings(log):
    """The last value of each."""
    return dict(line.rsplit(" ", 1) for line in log.read_text().splitlines() if " " in line)


def with_a_pluto(*command):
    return isolated(sys.executable, QA / "pluto.py", 50, *command)


def test_a_file_sent_once_from_a_hackrf_to_an_rtl_sdr(tmp_path):
    (tmp_path / "file").write_bytes(FILE)
    tizx, common = partial(on_air, tmp_path, wrap=over_usb), ("--lo-offset", "500k", "--json")
    sent = reported(tizx("tx", "file", "--to", "soapy:driver=hackrf", *common))
    got = reported(tizx("rx", "--from", "soapy:driver=rtlsdr", "--output", "got", *common))
    assert (tmp_path / "got").read_bytes() == FILE
    assert sent["packets"] == got["packets"] == 21 and got["overflows"] == 0
    assert got["carrier_offset_hz"] == pytest.approx(50e-6 * 915e6, abs=20)
    assert settings(tmp_path / "air.log").items() >= {
        ("hackrf rate", "8000000"),
        ("hackrf frequency", "915500000"),
        ("hackrf gain", "0"),
        ("hackrf amplifier", "0"),
        ("rtlsdr rate", "2000000"),
        ("rtlsdr manual", "1"),
    }


def test_one_hackrf_is_refused_as_both_ends(tmp_path):
    ends = "--to", "soapy:driver=hackrf", "--from", "soapy:driver=hackrf,part_id=a000cb3c00554f5e"
    assert_refused(on_air(tmp_path, "probe", *ends, wrap=over_usb), "half duplex")
    assert not (tmp_path / "air").exists()


def test_an_airspy_and_a_bladerf_open_and_tune(tmp_path):
    code = """
from gnuradio import tizx
tizx.radio_source("soapy:driver=airspy", freq=915e6, lo_offset=5e5)
tizx.radio_source("soapy:driver=bladerf", freq=433e6, lo_offset=5e5, gain=20)
tizx.radio_sink("soapy:driver=bladerf", freq=2.4e9, lo_offset=5e5)
"""
    done = run(*over_usb(sys.executable, "-c", code), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert settings(tmp_path / "air.log").items() >= {
        ("airspy frequency", "915500000"),
        ("airspy agc", "0"),
        ("bladerf rx frequency", "433500000"),
        ("bladerf rx bandwidth", "2000000"),
        ("bladerf rx manual", "1"),
        ("bladerf rx gain", "20"),
        ("bladerf tx frequency", "2400500000"),
        ("bladerf tx rate", "2000000"),
        ("bladerf tx gain", "-24"),
    }


def test_a_file_across_one_pluto(tmp_path):
    (tmp_path / "file").write_bytes(FILE)
    options = "--gain", 30, "--rx-gain", 45, "--lo-offset", "500k", "--coded", 3.0, "--json"
    ends = "--to", PLUTO, "--from", PLUTO, "--output", "got"
    result = reported(on_air(tmp_path, "tx", "file", *ends, *options, wrap=with_a_pluto))
    assert (tmp_path / "got").read_bytes() == FILE and 25 < result["snr_db"] < 29
    log = (tmp_path / "pluto.log").read_text()
    assert log.startswith("OUTPUT voltage0 hardwaregain -89.75")  # before anything else
    assert settings(tmp_path / "pluto.log").items() >= {
        ("OUTPUT voltage0 hardwaregain", "-59.750000"),
        ("INPUT voltage0 hardwaregain", "45.000000"),
        ("OUTPUT altvoltage0 frequency", "915500000"),
    }


def test_a_frequency_that_a_pluto_ignores_is_refused(tmp_path):
    done = on_air(tmp_path, "rx", "--from", PLUTO, "--output", "x", wrap=with_a_pluto, freq="5.8G")
    assert_refused(done, "cannot tune to 5800 MHz")


def test_doctor_lists_drivers_and_radios(tmp_path):
    command = over_usb(*TIZX, "doctor", "--json", UHD_IMAGES_DIR=tmp_path)
    checks = reported(run(*command, cwd=tmp_path))["checks"]
    names = [check["detail"].split()[0] for check in checks if check["check"] == "radio"]
    assert len(names) == 4 and "soapy:driver=rtlsdr,serial=00000001" in names
    by_name = {check["check"]: check for check in checks}
    assert by_name["HackRF driver"]["status"] == "ok" and "UHD" not in by_name
    assert "uhd_images_downloader" in by_name["USRP driver"]["fix"]


def test_doctor_names_the_package_for_a_radio_that_is_plugged_in(tmp_path, monkeypatch):
    (device := tmp_path / "1-2").mkdir()
    for name, text in dict(idVendor="1d50", idProduct="6089", busnum="999", devnum="7").items():
        (device / name).write_text(text + "\n")
    monkeypatch.setenv("SOAPY_SDR_ROOT", str(tmp_path))  # where it has no modules
    monkeypatch.setattr("shutil.which", lambda name: name == "apt-get")
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    found = {finding.check: finding for finding in drivers.examine(False, tmp_path)}
    hackrf, airspy = found["HackRF driver"], found["Airspy driver"]
    assert (hackrf.status, hackrf.fix) == ("problem", "sudo apt install soapysdr-module-hackrf")
    assert airspy.status == "note"
    (tmp_path / "conda-meta").mkdir()
    assert drivers.FAMILIES[2].package.advice().startswith("conda install")
