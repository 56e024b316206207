"""Damaged input for every parser. Each may refuse it with ValueError, and do nothing worse.

TIZX_FUZZ_ROUNDS sets the cases for each parser, for a longer run.
"""

import binascii
import contextlib
import io
import os
import re
import tracemalloc
import warnings
import zipfile
import zlib

import numpy as np
from capture_files import FILES, sigmf_files, written
from gnuradio.tizx import phy
from gnuradio.tizx.downlink.base_station import BaseStation
from gnuradio.tizx.experiments import read_channel, read_csv
from gnuradio.tizx.experiments.over_the_air import Note
from gnuradio.tizx.io.captures import containers
from gnuradio.tizx.link import Node, Transmitter, transfer
from gnuradio.tizx.link.format import frame_burst, header, layout
from gnuradio.tizx.link.format.report import Report
from gnuradio.tizx.link.net.frame import Frame
from scipy.io import savemat
from support import ROOT

ROUNDS = int(os.environ.get("TIZX_FUZZ_ROUNDS", "400"))
MOST_BYTES = 200e6
NUMBERS = b"0 -1 1e999 -1e30 1e-320 4294967296 99999999999999999999 nan null [] {} true".split()
WORDS = [b"\0" * 4, b"\xff" * 4, b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff", b"\xff" * 8, b"\1\0\0\0"]


def damaged(data, rng):
    """Mostly near the start, where formats keep their sizes."""
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        at = int(len(data) * rng.random() ** rng.choice([1, 6]))
        size, kind = int(rng.integers(1, 9)), rng.integers(7)
        numbers = list(re.finditer(rb"-?\d[\d.e+-]*", bytes(data[:4000])))
        if kind == 0:
            data[at : at + 1] = rng.bytes(1)
        elif kind == 1:
            word = WORDS[rng.integers(len(WORDS))]
            data[at : at + len(word)] = word
        elif kind == 2:
            del data[at : at + size]
        elif kind == 3:
            data[at:at] = data[at : at + size] * int(rng.choice([1, 50]))
        elif kind == 4:
            del data[at:]
        elif numbers:
            found = numbers[rng.integers(len(numbers))]
            data[found.start() : found.end()] = NUMBERS[rng.integers(len(NUMBERS))]
    return bytes(data)


def fuzz(seeds, parse, *, refusals=True):
    """`parse` gets a name and its damaged bytes. The run must have seen both outcomes."""
    rng, names, accepted = np.random.default_rng(0), list(seeds), 0
    tracemalloc.start()
    try:
        for number in range(ROUNDS):
            name = names[number % len(names)]
            with contextlib.suppress(*[ValueError] * refusals), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                accepted += parse(name, damaged(seeds[name], rng)) is not None
            assert tracemalloc.get_traced_memory()[1] < MOST_BYTES, (name, number)
    finally:
        tracemalloc.stop()
    assert 0 < accepted < ROUNDS


def saved(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def test_headers():
    def parse(name, data):
        body = data[:7].ljust(7, b"\0")  # with a good CRC, or nothing would get past it
        symbols = header.repetition_encode(
            body + binascii.crc_hqx(body, 0xFFFF).to_bytes(2, "big"), b"header"
        )
        found = header.read_header(symbols)
        if isinstance(found, header.Header):
            assert len(layout.known_symbols(found)) < 20_000
        elif found:
            assert frame_burst.end(found) < 20_000
        return found

    kinds = header.Header(3, 9), header.Header(3, 9, True, coded=3.0), header.FramesHeader(2, 50)
    fuzz({str(kind): kind.pack() for kind in kinds}, parse, refusals=False)


def test_labels_and_notes():
    frames = header.FramesHeader(2, 50, note_bytes=19)
    good = frame_burst.Label(1, 6, 300, 1.0, note=Note(1, 100, 3, 1, 2.0).pack()).pack(frames)[:-4]

    def parse(name, data):
        body = data[: len(good)].ljust(len(good), b"\0")
        crc = zlib.crc32(frames.pack() + body).to_bytes(4, "big")
        label = frame_burst.Label.unpack(frames, body + crc)
        return label and Note.unpack(label.note)

    fuzz({"label": good}, parse, refusals=False)


def test_reports_as_far_as_the_beams():
    taps = np.zeros((2, 19), complex)
    taps[:, [9, 11]] = 100 * phy.rayleigh(2, 2)
    flat = Report(1, taps[:, 9], 1.0, 0.01, "full", tally=((0, b"abc"), (1, b"")))
    echoes = Report(1, taps[:, 9], 1.0, 0.01, "1bit", taps=taps)

    def parse(name, data):
        report, station = Report.unpack(data), BaseStation(2, [Transmitter()] * 2, [1e-3] * 2)
        station.sound()
        for user, row in enumerate(100 * np.eye(2)):
            station.take(Report(0, row, 1.0, 0.01, report.sync, user))
        station.replan()
        station.transmit({0: b"x"})
        station.sound()
        station.take(report)
        try:  # a report that was taken must not fail later, where nothing can refuse it
            station.replan()
            samples, _ = station.transmit(dict.fromkeys(station.next_users([0, 1]), b"x"))
            assert np.abs(samples).max() <= 1 and np.abs(station.sound()).max() <= 1
        except ValueError as error:
            raise AssertionError(data) from error
        return report

    fuzz({"flat": flat.pack(), "echoes": echoes.pack()}, parse)


def test_transfers():
    content = bytes(range(200))
    packets = list(transfer.Sender(io.BytesIO(content), 120))

    def parse(name, data):
        assembler = transfer.Assembler(io.BytesIO, 1 << 20)
        for packet in data, *(other for other in packets if other != packets[name]):
            assembler.add(packet)
        assert not assembler.whole or assembler.whole.file.getvalue() == content
        return assembler.whole

    fuzz(dict(enumerate(packets)), parse, refusals=False)


def test_channel_files(tmp_path):
    h = phy.rayleigh_taps(2, 3, "short")
    seeds = {
        "h.npy": saved(lambda file: np.save(file, h)),
        "h.npz": saved(lambda file: np.savez_compressed(file, H=h)),
        "h.mat": saved(lambda file: savemat(file, {"H": h})),
        "z.mat": saved(lambda file: savemat(file, {"H": h}, do_compression=True)),
        "h.csv": b"user,a,b\n1,1+2i,0.5-1e-3j\n2,(3+4j),-7\n",
        "h.txt": b"H =\n\n   1.0e+03 *\n\n   1.5 + 2.0i   3.0 - 1.0i\n   0.1 + 0.0i   2.0 + 2.0i\n",
    }

    def parse(name, data):
        (tmp_path / name).write_bytes(data)
        found = read_channel(tmp_path / name, taps=True)
        assert np.isfinite(found).all() and found.ndim in (2, 3)
        return found

    fuzz(seeds, parse)


def test_result_files(tmp_path):
    def parse(name, data):
        (tmp_path / name).write_bytes(data)
        return read_csv(tmp_path / name)

    fuzz({"sweep.csv": next(ROOT.glob("python/tizx/qa/release/*/sweep.csv")).read_bytes()}, parse)


def test_captures(tmp_path):
    for name in FILES:
        written(tmp_path, name)
    for name, content in sigmf_files().items():
        (tmp_path / name[2:]).write_bytes(content)
    seeds = {path.name: path.read_bytes() for path in sorted(tmp_path.iterdir())}

    def parse(name, data):
        (tmp_path / name).write_bytes(data)
        try:
            with containers.opened(str(tmp_path / name.removesuffix(".hdr"))) as capture:
                return sum(map(len, capture.blocks))
        finally:
            (tmp_path / name).write_bytes(seeds[name])

    fuzz(seeds, parse)


def test_logic_analysers_files(tmp_path):
    """A session's metadata is damaged inside its zip file, whose CRC would else stop all."""
    pin = np.random.default_rng(0).integers(0, 4, 400).astype("u1")
    changes = "".join(f"#{9 * n} {word % 2}! b{word // 2} %\n" for n, word in enumerate(pin))
    wires = "$var wire 1 ! a $end\n$var wire 1 % b $end\n$enddefinitions $end\n"
    said = "$comment Acquisition with 2/8 channels at 9 MHz $end\n"
    seeds = {
        "a.vcd": f"$timescale 10 ns $end\n{wires}{changes}".encode(),
        "b.vcd": f"{said}$timescale 10 ns $end\n{wires}{changes}".encode(),
        "metadata": b"[device 1]\ncapturefile=logic-1\nsamplerate=9 MHz\nprobe1=D0\nunitsize=1\n",
    }

    def session(metadata):
        with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in ("version", b"2"), ("metadata", metadata), ("logic-1-1", pin):
                archive.writestr(zipfile.ZipInfo(name), bytes(data))
        return buffer.getvalue()

    def parse(name, data):
        (tmp_path / "file").write_bytes(session(data) if name == "metadata" else data)
        with containers.opened(str(tmp_path / "file")) as capture:
            return sum(map(len, capture.blocks))

    fuzz({**seeds, "a.sr": session(seeds["metadata"])}, parse)


def test_frames_of_the_two_way_link():
    node = Node(session=1)

    def parse(name, data):
        node.send(data)
        delivered = node.receive(data, 20, 0)
        assert len(Frame.unpack(data).pack()) == len(data)
        return node.next_frame(0) or delivered

    kinds = Frame(2, 1, True), Frame(2, 1, sequence=3, packets=(b"123", b"", bytes(40)))
    fuzz({str(kind): kind.pack() for kind in kinds}, parse)
