"""The real gr-uhd and gr-soapy blocks, over the loopback driver."""

import json

import numpy as np
import pytest
from gnuradio.tizx.link import Transmitter
from support import TIZX, assert_refused, interval, isolated, loopback, random_bytes, run

FILE = random_bytes(5000).tobytes()
KINDS = {"uhd": "uhd:type=soapy,", "soapy": "soapy:"}


def tizx(*args, **options):
    return run(*isolated(*TIZX, *args, "--freq", "2.45G"), **options)


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_over_the_air(tmp_path, kind):
    (tmp_path / "file").write_bytes(FILE)
    device = KINDS[kind] + loopback("air", delay=1777, noise=0.01, offset=0.004)
    done = tizx(
        "tx",
        "file",
        "--to",
        device,
        "--lo-offset",
        "1M",
        "--antenna",
        "TX/RX",
        "--repeat",
        2,
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    log = (tmp_path / "air.log").read_text().splitlines()
    assert log[0] == "gain 0"
    assert len(log) - 1 == {"uhd": 42, "soapy": 0}[kind]  # Soapy's stream is continuous

    # An overflow in the middle of the third packet costs it, and the repeat makes that good.
    overflow = np.flatnonzero(np.fromfile(tmp_path / "air", np.complex64)[::2])[15_000]
    for sync in "full", "1bit":
        done = tizx(
            "rx",
            "--from",
            f"{device},overflow={overflow}",
            "--output",
            sync,
            "--sync",
            sync,
            "--timeout",
            20,
            "--json",
            cwd=tmp_path,
        )
        assert done.returncode == 0, done.stderr
        assert (tmp_path / sync).read_bytes() == FILE
        result = json.loads(done.stdout)
        assert result["packets"] > 21 and result["carrier_offset_hz"] == pytest.approx(4000, abs=5)


def test_a_lone_burst_ends_at_its_tagged_length(tmp_path):
    (tmp_path / "file").write_bytes(bytes(4079))
    done = tizx(
        "tx", "file", "--to", KINDS["uhd"] + loopback("air"), "--packet-bytes", 4096, cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    length = len(Transmitter().burst(bytes(4096)).samples) + 32 * 6
    assert (tmp_path / "air.log").read_text().splitlines()[1:] == [f"burst {length}"]


def test_two_users_on_two_usrp_channels(tmp_path):
    device = KINDS["uhd"] + loopback("air", delay=500, noise=0.002, offset=-0.003, mix=1)
    done = tizx(
        "downlink",
        "--device",
        device,
        "--target-ser",
        1e-2,
        "--words",
        6e4,
        "--soundings",
        4,
        "--json",
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    for user in json.loads(done.stdout)["users"]:
        low, high = interval(user["word_errors"], user["words"])
        assert low > 1e-3 and high < 1e-2
        assert user["leakage_db"] < -30 and user["packets_undetected"] == 0


@pytest.mark.parametrize("kind", KINDS)
def test_a_radio_that_cannot_comply(tmp_path, kind):
    (tmp_path / "file").write_bytes(FILE)
    assert_refused(
        tizx("tx", "file", "--to", KINDS[kind] + loopback("air"), "--gain", 99, cwd=tmp_path),
        "from 0 to 60",
    )
    assert_refused(
        tizx("rx", "--from", KINDS[kind] + "driver=tizx_loopback", "--output", "x", cwd=tmp_path),
        kind,
    )
    done = tizx(
        "rx",
        "--from",
        KINDS[kind] + loopback("air"),
        "--output",
        "x",
        "--timeout",
        0.3,
        cwd=tmp_path,
    )
    assert done.returncode == 1 and "no packet" in done.stderr
