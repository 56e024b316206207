"""`tizx rx` on what a comparator recorded. The real sigrok-cli writes the analysers' files."""

import gzip
import io
import json
import shutil
import zipfile

import numpy as np
import pytest
from gnuradio.tizx.io.captures import containers
from gnuradio.tizx.link import transfer
from pin import baseband, pin
from support import assert_refused, random_bytes, run, tizx, tizx_json

FILE = random_bytes(400).tobytes()
SAMPLES = baseband(transfer.Sender(io.BytesIO(FILE), 256))
SIGNAL = pin(SAMPLES, 22, 54)  # at 9 MS/s
HIGH, BOTH = SIGNAL.real > 0, SIGNAL.view(float) > 0
CLOCK = np.arange(len(HIGH)) // 2 % 2


def received(folder, name, *options, status=0):
    result = tizx_json("rx", "--from", name, "--output", "got", *options, cwd=folder, status=status)
    assert status or (folder / "got").read_bytes() == FILE
    return result


@pytest.mark.parametrize(
    ("name", "data", "options"),
    [
        ("pin.bin", np.packbits(HIGH), "--format ri1 --rate 9M"),
        ("lsb.bin", np.packbits(HIGH, bitorder="little"), "--format ri1 --sps 54"),
        ("pin_9Msps.ci1", np.packbits(BOTH), ""),
        ("lsb.ci1", np.packbits(BOTH, bitorder="little"), "--rate 9M"),
        ("pin.ri8", (2 * HIGH - 1).astype("i1"), "--rate 9M"),
        ("pin.bin", HIGH.astype("u1"), "--format ru8 --rate 9M"),
        ("pin.cs8", (254 * BOTH - 127).astype("i1"), "--rate 9M"),
        ("pin.cu8", BOTH.astype("u1"), "--rate 9M"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_raw_signs(tmp_path, name, data, options):
    data.tofile(tmp_path / name)
    found = received(tmp_path, name, *options.split())["found"]
    assert found["offset_hz"] in (None, pytest.approx(5.3e6 / 6, abs=500))
    assert (found["front_end"], found["bits_reversed"]) == ("narrow", name.startswith("lsb"))


@pytest.mark.parametrize(("datatype", "high"), [("ri8", HIGH), ("ci8", BOTH)])
def test_sigmf(tmp_path, datatype, high):
    (2 * high - 1).astype("i1").tofile(tmp_path / "pin.sigmf-data")
    fields = {"core:datatype": datatype, "core:sample_rate": 9e6, "core:version": "1.2.0"}
    (tmp_path / "pin.sigmf-meta").write_text(json.dumps({"global": fields}))
    received(tmp_path, "pin")


def test_a_pipe():
    options = ["--from", "-", "--output", "-", "--format", "ri1", "--rate", "9M"]
    assert tizx("rx", *options, input=np.packbits(HIGH).tobytes(), text=False).stdout == FILE


def test_an_adc_that_only_starts_with_two_values(tmp_path):
    quiet = 127 + random_bytes(3 << 20) % 2
    loud = np.rint(127.5 + 40 * SAMPLES.astype("c16").view(float))
    np.concatenate([quiet, loud]).astype("u1").tofile(tmp_path / "air.cu8")
    assert "front_end" not in received(tmp_path, "air.cu8")["found"]


def by_sigrok(folder, name, words, rate, *options):
    if not shutil.which("sigrok-cli"):
        pytest.skip("sigrok-cli is not installed")
    words.tofile(folder / "raw")
    source = f"binary:numchannels={8 * words.itemsize}:samplerate={rate}"
    kind = "vcd" if name.endswith("vcd") else "srzip"
    done = run(
        "sigrok-cli", "-I", source, "-i", "raw", "-O", kind, "-o", name, *options, cwd=folder
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", ["pin.sr", "pin.vcd"])
def test_sigrok_files(tmp_path, name):
    words = CLOCK | 2 | HIGH << 3 | (np.arange(len(HIGH)) > 999) << 4
    by_sigrok(tmp_path, name, words.astype("u1"), 9_000_000)
    found = received(tmp_path, name)["found"]
    assert (found["sample_rate"], found["channels"]) == (9e6, ["3"])
    with containers.opened(str(tmp_path / name)) as capture:
        assert np.array_equal(np.concatenate(list(capture.blocks)) > 0, HIGH)
    assert received(tmp_path, name, "--channel", "1", status=1)["diagnosis"][0]["name"] == "stuck"
    done = tizx("rx", "--from", name, "--output", "got", "--channel", "D9", cwd=tmp_path)
    assert_refused(done, "no channel 'D9', only 0, 1,")

    by_sigrok(tmp_path, f"iq{name}", (BOTH[::2] << 11 | BOTH[1::2] << 2).astype("<u2"), 9_000_000)
    received(tmp_path, f"iq{name}", "--channel", "11,2")


def test_a_long_session_that_starts_at_rest(tmp_path):
    rest = np.zeros(9 << 20, bool)  # sigrok's chunks hold 4 MB
    by_sigrok(tmp_path, "pin.sr", np.concatenate([rest, HIGH]).astype("u1") << 6, 9_000_000)
    assert received(tmp_path, "pin.sr")["found"]["channels"] == ["6"]


def test_a_comparator_that_wakes_after_a_serial_line(tmp_path):
    high = np.concatenate([np.zeros(1 << 20, bool), HIGH])
    serial = (random_bytes(len(high) // 20 + 1) % 2).repeat(20)[: len(high)]
    by_sigrok(tmp_path, "pin.sr", serial | high.astype("u1") << 2, 9_000_000)
    assert received(tmp_path, "pin.sr")["found"]["channels"] == ["2"]


@pytest.mark.parametrize(
    ("data", "name"),
    [(np.packbits(HIGH), "ri1"), (HIGH.astype("u1"), "ru8"), ((2 * HIGH - 1).astype("i1"), "ri8")],
    ids=["ri1", "ru8", "ri8"],
)
def test_a_forgotten_format(tmp_path, data, name):
    data.tofile(tmp_path / "pin.bin")
    causes = received(tmp_path, "pin.bin", "--rate", "9M", status=1)["diagnosis"]
    assert f"--format {name}" in causes[0]["text"]


def vcd(high, ticks_a_sample, scale="1 ns"):
    """As a simulator writes it, with a bus, and with identifiers that look like other things."""
    wires = "$var wire 8 # bus [7:0] $end\n$var reg 1 b pin $end\n$var wire 1 1 other $end\n"
    edges = np.flatnonzero(np.diff(high)) + 1
    lines = (f"#{round(n * ticks_a_sample)}\nb10 #\nb{high[n]:d} b\n" for n in edges)
    start = f"$timescale {scale} $end\n$scope module top $end\n{wires}$enddefinitions $end\n"
    return start + "#0\n$dumpvars\nxb\n01\n$end\n$comment #99 1b $end\n" + "".join(lines)


@pytest.mark.parametrize(("rate", "read_at"), [(10e6, 10e6), (9e6, 24e6)])
def test_a_vcd_that_does_not_name_its_rate(tmp_path, rate, read_at):
    text = vcd((pin(SAMPLES, 22, rate * 6e-6).real > 0).astype(int), 1e9 / rate)
    (tmp_path / "pin.vcd.gz").write_bytes(gzip.compress(f"{text}#12".encode(), 1))  # cut off
    found = received(tmp_path, "pin.vcd.gz")["found"]
    assert (found["sample_rate"], found["channels"]) == (pytest.approx(read_at), ["pin"])


@pytest.mark.parametrize(
    ("signal", "rate", "cause", "advice"),
    [
        (lambda: pin(SAMPLES, 22, 54, 0), "9M", "signs", "zero IF"),
        (lambda: pin(SAMPLES, 13, 54, 13.5), "9M", "harmonic", "harmonic 3"),
        (lambda: pin(SAMPLES, 22, 54, 27), "9M", "harmonic", "mirror image"),
        (lambda: pin(SAMPLES, 22, 9, 1.7), "1.5M", "sampling_rate", "48 or more"),
        (lambda: pin(SAMPLES, 11, 54), "9M", "weak_signal", "needs 14 dB"),
        (lambda: pin(0 * SAMPLES, 11, 54, 12, 16), "9M", "weak_signal", "no band"),
        (lambda: SIGNAL, "8M", "no_burst", "--rate"),
        (lambda: SIGNAL - 1.5, "9M", "stuck", "offset"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_signs_that_cannot_be_decoded(tmp_path, signal, rate, cause, advice):
    np.packbits(signal().real > 0).tofile(tmp_path / "pin.ri1")
    (named,) = received(tmp_path, "pin.ri1", "--rate", rate, status=1)["diagnosis"]
    assert named["name"] == cause and advice in named["text"]


def session(metadata, chunks=(b"\0\1",)):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("version", "2")
        archive.writestr("metadata", f"[device 1]\ncapturefile=logic-1\n{metadata}")
        for number, chunk in enumerate(chunks, 1):
            archive.writestr(f"logic-1-{number}", chunk)
    return buffer.getvalue()


ONE_WIRE = "$timescale 100 ns $end $var wire 1 ! pin $end $enddefinitions $end\n"


@pytest.mark.parametrize(
    ("name", "content", "options", "cause"),
    [
        ("a.ri1", b"x", "", "give --rate"),
        ("a.ri1", b"x", "--rate 900M", "4 to 2048"),
        ("a.ri1", b"x", "--rate 9M --channel 0", "logic analyser"),
        ("a.sr", b"no zip", "", "no .sr file"),
        ("a.sr", session("unitsize=99"), "", "unitsize"),
        ("a.sr", session("unitsize=1\nprobe1=D0"), "", "give --rate"),
        ("a.sr", session("unitsize=1\nprobe1=A\nprobe2=B"), "--rate 9M", "choose from A, B"),
        ("a.sr", session("unitsize=1", []), "", "no logic samples"),
        ("a.vcd", b"$date today $end", "", "$enddefinitions"),
        ("a.vcd", f"{ONE_WIRE}#5 1! #4 0!".encode(), "", "backwards"),
        ("a.vcd", f"{ONE_WIRE}#1{'0' * 30} 1!".encode(), "", "18 digits"),
        (
            "a.vcd",
            (ONE_WIRE + "".join(f"#{n**3} 1!\n" for n in range(9999))).encode(),
            "",
            "absurd",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input(tmp_path, name, content, options, cause):
    (tmp_path / name).write_bytes(content)
    done = tizx("rx", "--from", name, "--output", "got", *options.split(), cwd=tmp_path)
    assert_refused(done, cause)
