"""Radios that fail, stall or lose samples, and the ways in which real ones differ."""

import sys
from unittest import mock

import pytest
from gnuradio import uhd
from gnuradio.tizx.blocks.devices.uhd import Uhd
from support import assert_refused, isolated, on_air, radio_name, random_bytes, reported, run

KINDS = "uhd", "soapy"
RECEIVE = "rx", "--output", "got", "--from"
SEND = "tx", "file", "--json", "--to"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "file").write_bytes(random_bytes(20_000).tobytes())
    return tmp_path


def last_words(done):
    assert done.returncode == 2 and "Traceback" not in done.stderr, done.stderr
    return done.stderr.splitlines()[-1]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("command", [SEND, RECEIVE], ids=["tx", "rx"])
def test_a_stream_that_cannot_open_is_explained_in_the_drivers_words(folder, command, kind):
    done = on_air(folder, *command, radio_name(kind, broken=1))
    assert "the FPGA is not loaded" in last_words(done)


@pytest.mark.parametrize(
    ("command", "kind", "fault", "words"),
    [
        (SEND, "soapy", "stall", "taken no samples for 5 s"),
        (RECEIVE, "uhd", "stall", "given no samples for 5 s"),
        (SEND, "soapy", "error", "STREAM_ERROR"),
        (RECEIVE, "soapy", "error", "STREAM_ERROR"),
    ],
)
def test_a_stream_that_dies_ends_the_command(folder, command, kind, fault, words):
    done = on_air(folder, *command, radio_name(kind, **{fault: 50_000}))
    assert last_words(done) and words in done.stderr


def test_what_arrived_before_a_radio_was_unplugged_is_kept(folder):
    reported(on_air(folder, *SEND, radio_name("soapy")))
    last_words(on_air(folder, *RECEIVE, radio_name("soapy", error=700_000)))
    assert (folder / "got.part").read_bytes()[:1000] == (folder / "file").read_bytes()[:1000]


def test_debug_shows_the_drivers_log(folder):
    command = *RECEIVE, radio_name("uhd"), "--timeout", 0.1
    assert "[INFO]" not in on_air(folder, *command).stderr
    assert "[INFO]" in on_air(folder, *command, "--debug").stderr


@pytest.mark.parametrize("kind", KINDS)
def test_underflows_and_overflows_are_counted(folder, kind):
    sent = on_air(folder, *SEND, radio_name(kind, profile="b200", underflow=300_000), "--repeat", 2)
    assert reported(sent)["underflows"] >= 1 and "underflow" in sent.stderr
    got = on_air(folder, *RECEIVE, radio_name(kind, profile="b200", overflow=400_000), "--json")
    assert reported(got)["overflows"] == 1


def test_a_missing_driver_points_to_the_doctor(folder):
    assert_refused(on_air(folder, *SEND, "soapy:driver=nothing"), "tizx doctor")


def test_tags_describe_the_converted_stream(tmp_path):
    code = f"""
import pmt
from gnuradio import blocks, gr, tizx
from gnuradio.blocks import parse_file_metadata
source = tizx.radio_source("{radio_name("soapy", profile="rtlsdr")}", freq=915e6, lo_offset=5e5)
graph, sink = gr.top_block(), blocks.file_meta_sink(8, "kept", 1, detached_header=True)
graph.connect(source, blocks.head(8, 5000), sink)
graph.run()
sink.close()
stored = open("kept.hdr", "rb").read()
header = pmt.to_python(pmt.deserialize_str(stored))
extra = pmt.to_python(pmt.deserialize_str(stored[parse_file_metadata.HEADER_LENGTH :]))
print(source.device_rate, header["rx_rate"], extra["rx_freq"])
"""
    done = run(*isolated(sys.executable, "-c", code), cwd=tmp_path)
    assert done.stdout.split()[-3:] == ["2000000.0", "1000000.0", "915000000.0"], done.stderr


@pytest.mark.parametrize(
    "options",
    [
        ("--device", radio_name("uhd", profile="b200", noise=0.004, mix=1), "--antennas", 2),
        ("--device", radio_name("soapy", profile="lime", noise=0.004)),
        (
            *("--device", radio_name("soapy", profile="bladerf")),
            *("--rx-device", radio_name("soapy", profile="rtlsdr", noise=0.004)),
        ),
    ],
    ids=["two antennas of a B210", "behind a LimeSDR's queue", "a second radio"],
)
def test_the_downlink_to_one_user(tmp_path, options):
    run_of = "--users", 1, "--target-ser", 1e-2, "--words", 5e4, "--soundings", 2, "--json"
    done = on_air(tmp_path, "downlink", *options, *run_of, "--lo-offset", "500k")
    (user,) = reported(done)["users"]
    assert user["words"] > 4e4 and user["ser"] < 1e-2 and "stale" not in done.stderr


def test_every_usrp_gets_the_clock_and_one_time():
    """No driver that runs here has several boards. The mock has gr-uhd's own methods."""
    block = mock.create_autospec(uhd.uhd_python.usrp_block, instance=True)
    block.get_num_mboards.return_value = 3
    with mock.patch.object(uhd, "usrp_sink", return_value=block):
        driver = Uhd("addr0=a,addr1=b,addr2=c", True, 6, "")
    driver.set_clock_source("external")
    driver.align_time("external")
    each = [mock.call("external", board) for board in range(3)]
    assert block.set_clock_source.mock_calls == block.set_time_source.mock_calls == each
    block.set_time_unknown_pps.assert_called_once()
    block.get_mboard_sensor_names.return_value = ["ref_locked"]
    block.get_mboard_sensor = lambda name, board: mock.Mock(to_bool=lambda: board != 2)
    assert driver.clock_locked() is False
