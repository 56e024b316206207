"""`probe`, and both ends in one process, on one full-duplex radio behind a loss."""

import getpass
import json
import shlex
import socket

import pytest
from support import (
    TIZX,
    assert_refused,
    interval,
    isolated,
    on_air,
    radio_name,
    random_bytes,
    reported,
    run,
)

SERIAL = "31AB7C9"
BENCHES = {
    "uhd": radio_name("uhd", profile="b200", serial=SERIAL, loss=47, noise=0.004, offset=0.002),
    "soapy": radio_name("soapy", profile="lime", serial=SERIAL, loss=33, noise=0.004, echo=0.3),
}


def probe(folder, device, *options):
    return on_air(folder, "probe", "--to", device, "--from", device, "--json", *options)


def gains_sent(folder):
    return [float(line.split()[1]) for line in (folder / "air.log").read_text().splitlines()]


def assert_anonymous(folder):
    for path in folder.iterdir():
        if path.suffix not in (".png", ".sigmf-data"):
            for private in SERIAL, socket.gethostname(), getpass.getuser(), str(folder.parent):
                assert private not in path.read_text()


@pytest.mark.parametrize("kind", BENCHES)
def test_from_a_probe_to_the_papers_curve(tmp_path, kind):
    done = probe(tmp_path, BENCHES[kind], "--output", "report")
    found = reported(done)
    assert "attenuator" in done.stderr and gains_sent(tmp_path)[0] == 0
    assert found["snr_db"] == pytest.approx(25, abs=1.5) and not found["clipped"]
    assert (found["packets"], found["lost"]) == (100, 0)
    assert found["carrier_offset_hz"] == pytest.approx({"uhd": 2000, "soapy": 0}[kind], abs=5)
    assert (found["multipath_db"] is None) == (kind == "uhd")

    assert_anonymous(tmp_path / "report")
    stored = json.loads((tmp_path / "report/probe.json").read_text())
    assert stored["transmitter"]["gain"] == found["tx_gain"] and stored["versions"]["GNU Radio"]
    assert (tmp_path / "report/probe.png").stat().st_size > 20_000
    replay = run(*TIZX, "rx", "--from", "report/probe.sigmf-meta", "--output", "x", "--json",
                 cwd=tmp_path)  # fmt: skip
    assert reported(replay, 1)["other_users"] > 5

    def as_printed(name):
        words = shlex.split(found["commands"][name])[1:]
        return reported(run(*isolated(*TIZX, *words, "--json"), cwd=tmp_path))

    points = as_printed("measure")["points"]
    assert len(points) == 7
    for point in points:
        assert point["measured_gamma"] == pytest.approx(point["gamma"], rel=0.15)
        low, high = interval(point["word_errors"], point["words"])
        assert low < point["ser_bound"] and high > 0.25 * point["ser_bound"]
        assert point["word_errors"] < 200 or point["ser"] < point["ser_bound"]
    (tmp_path / "FILE").write_bytes(data := random_bytes(5000).tobytes())
    assert as_printed("file")["complete"] and (tmp_path / "copy").read_bytes() == data


def test_silence_is_explained_and_the_gain_is_bounded(tmp_path):
    device = radio_name("soapy", loss=200, noise=0.03)
    found = reported(probe(tmp_path, device, "--output", "report"), 1)
    assert (found["tx_gain"], found["snr_db"], found["packets"]) == (40, None, 0)
    assert found["lost"] > 0 and found["rx_gain"] >= 30 and max(gains_sent(tmp_path)) == 40
    causes = " ".join(f["fix"] for f in found["findings"] if f["check"] == "likely cause")
    assert "cable" in causes and "--max-gain" in causes
    assert (tmp_path / "report/probe.png").exists()


def test_a_failure_is_kept_for_the_bug_report(tmp_path):
    device = radio_name("soapy", serial=SERIAL, broken=1)
    assert_refused(probe(tmp_path, device, "--output", "report"), "the FPGA is not loaded")
    assert "FPGA" in json.loads((tmp_path / "report/probe.json").read_text())["error"]
    assert_anonymous(tmp_path / "report")


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        ("probe --to HACKRF --from HACKRF", "half duplex"),
        ("measure --to HACKRF --from HACKRF --output out", "second radio"),
        ("downlink --device HACKRF --users 1", "half duplex"),
        ("probe --to HACKRF --from HACKRF,noise=1", "the device is busy"),
        ("probe --to PLUTO,serial=a --from PLUTO,serial=b", "iio:URI"),
        ("probe --to PLUTO --from file.cf32", "a radio is"),
        ("probe --to PLUTO --from PLUTO --max-gain=-5", "below the lowest"),
        ("measure --to PLUTO --gain auto", "needs both"),
        ("measure --to PLUTO --from PLUTO --output out --max-gain 3", "is for --gain auto"),
        ("tx - --to PLUTO --from PLUTO", "go together"),
    ],
)
def test_what_cannot_work_is_refused(tmp_path, args, cause):
    for word, profile in ("HACKRF", "hackrf"), ("PLUTO", "plutosdr"):
        args = args.replace(word, radio_name("soapy", profile=profile))
    assert_refused(on_air(tmp_path, *args.split()), cause)
