"""Each radio of docs/radio.md, as the loopback driver imitates it, with the guide's own options."""

import json
import re

import numpy as np
import pytest
from support import ROOT, TIZX, assert_refused, isolated, loopback, random_bytes, run

FILE = random_bytes(1500).tobytes()
PROFILES = {"x300": "x310", "n3xx": "n320", "": "plutosdr"}
GUIDE = {
    PROFILES.get(name, name): (kind, options.split(), rate)
    for kind, name, options, rate in re.findall(
        r"\| `(uhd|soapy|iio):(?:\w+=(\w+))?`.* \| `(--.*?)` \| (?:About )?([\d.]+) M \|",
        (ROOT / "docs/radio.md").read_text(),
    )
}


def device(profile, **settings):
    prefix = "uhd:type=soapy," if GUIDE[profile][0] == "uhd" else "soapy:"
    return prefix + loopback("air", profile=profile, noise=0.004, **settings)


def tizx(folder, *args):
    return run(*isolated(*TIZX, *args), cwd=folder)


def send(folder, profile, freq, *options, **settings):
    (folder / "file").write_bytes(FILE)
    return tizx(folder, "tx", "file", "--to", device(profile, **settings), "--freq", freq, *options)


def receive(folder, profile, freq, *options, **settings):
    place = "--from", device(profile, **settings), "--freq", freq, "--output", "got"
    done = tizx(folder, "rx", *place, "--timeout", 10, "--json", *options)
    assert done.returncode == 0, done.stderr
    assert (folder / "got").read_bytes() == FILE
    return json.loads(done.stdout)


def test_the_guide_has_nine_radios():
    assert len(GUIDE) == 9


@pytest.mark.parametrize(
    ("sender", "receivers"),
    [
        ("b200", ["n320", "rtlsdr"]),
        ("x310", ["hackrf"]),
        ("n320", ["b200", "bladerf"]),
        ("hackrf", ["plutosdr", "airspy"]),
        ("plutosdr", ["lime"]),
        ("lime", ["x310"]),
        ("bladerf", ["rtlsdr"]),
    ],
)
def test_a_file_sent_once_arrives_whole(tmp_path, sender, receivers):
    """The last packet too, which a driver's queue would swallow."""
    done = send(tmp_path, sender, "915M", *GUIDE[sender][1])
    assert done.returncode == 0, done.stderr
    rate = float((tmp_path / "air.tx").read_text().split()[0])
    assert rate == pytest.approx(1e6 * float(GUIDE[sender][2]), rel=2e-3)
    for receiver in receivers:
        result = receive(tmp_path, receiver, "915M", *GUIDE[receiver][1])
        assert result["bad_crcs"] == result["missed"] == 0 and result["snr_db"] > 32


def test_two_cheap_radios_meet_with_only_a_frequency(tmp_path):
    assert send(tmp_path, "hackrf", "1.7G").returncode == 0
    assert receive(tmp_path, "rtlsdr", "1.7G")["carrier_offset_hz"] == pytest.approx(85e3, abs=20)


@pytest.mark.parametrize("sign", [1, -1])
def test_fifty_ppm_at_2450_mhz(tmp_path, sign):
    options = "--lo-offset", "500k"
    assert (
        send(tmp_path, "plutosdr", "2.45G", *options, "--repeat", 2, ppm=25 * sign).returncode == 0
    )
    for sync in "full", "1bit":
        result = receive(tmp_path, "plutosdr", "2.45G", *options, "--sync", sync, ppm=-25 * sign)
        assert result["carrier_offset_hz"] == pytest.approx(122_500 * sign, abs=20)


@pytest.mark.parametrize(
    ("profile", "options", "cause"),
    [
        ("b200", "--freq 7G", "7000 MHz is not within"),
        ("lime", "--freq 5.8G", "5800 MHz is not within"),
        ("plutosdr", "--freq 5.8G", "cannot tune to 5800 MHz"),
        ("hackrf", "--freq 915M --antenna RX2", "this device has TX/RX"),
        ("b200", "--freq 915M --antenna A", "this device has TX/RX"),
        ("hackrf", "--freq 915M --rate 30M", "needs a sample rate of 30 MHz"),
        ("b200", "--freq 915M --clock-source external", "does not lock"),
        ("bladerf", "--freq 915M --clock-source gpsdo", "internal, ref_in"),
        ("rtlsdr", "--freq 915M", "channels"),
    ],
)
def test_what_a_radio_cannot_do_is_refused_before_it_transmits(tmp_path, profile, options, cause):
    (tmp_path / "file").write_bytes(FILE)
    assert_refused(tizx(tmp_path, "tx", "file", "--to", device(profile), *options.split()), cause)
    assert not (tmp_path / "air.tx").exists()


def test_an_external_clock_takes_the_crystals_error_away(tmp_path):
    options = "--clock-source", "external"
    assert send(tmp_path, "b200", "2.45G", *options, reference=1).returncode == 0
    assert abs(receive(tmp_path, "bladerf", "2.45G", *options)["carrier_offset_hz"]) < 5


def test_the_downlink_on_a_b210(tmp_path):
    options = "--freq", "915M", "--target-ser", 1e-2, "--words", 3e5, "--soundings", 2, "--json"
    done = tizx(
        tmp_path, "downlink", "--device", device("b200", mix=1), "--lo-offset", "1M", *options
    )
    assert done.returncode == 0, done.stderr
    for user in json.loads(done.stdout)["users"]:
        assert user["packets_undetected"] == 0 and user["ser"] < 1e-2


def test_the_papers_curve_between_unlike_radios(tmp_path):
    profile = "hackrf"
    common = "--freq", "2.45G", *GUIDE[profile][1]
    done = tizx(
        tmp_path,
        "measure",
        "--to",
        device(profile),
        *common,
        "--gamma",
        "1.5:3:0.5",
        "--words",
        30000,
    )
    assert done.returncode == 0, done.stderr
    place = "uhd:type=soapy," + loopback("air", profile="n320", noise=0.023, echo=0.05)
    done = tizx(
        tmp_path, "measure", "--from", place, *common, "--output", "out", "--json", "--timeout", 20
    )
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert result["lost_frames"] == 0 and len(result["points"]) == 4
    ratios = np.array([p["ser"] / p["ser_bound"] for p in result["points"]])
    assert (ratios > 0.25).all() and (ratios < 1).all()
