import io
import json
import os
import pty
import select
import shlex
import shutil
import signal
import struct
import subprocess
import tarfile

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, zeromq
from gnuradio.tizx.io.sockets import open_socket
from gnuradio.tizx.link import Transmitter, transfer
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly
from support import TIZX, assert_refused, random_bytes, run, tizx, tizx_json

sigmf = pytest.importorskip("sigmf")
FILE = random_bytes(2000).tobytes()  # nine packets of 239 bytes


def packets_of(data, size=256):
    return list(transfer.Sender(io.BytesIO(data), size))


def air(packets):
    return np.concatenate([Transmitter().burst(p, n).samples for n, p in enumerate(packets)])


def receive(folder, source, *args, status=0):
    return tizx_json("rx", "--from", source, "--output", "got", *args, cwd=folder, status=status)


@pytest.fixture(scope="module")
def sent(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sent")
    (folder / "file").write_bytes(FILE)
    assert tizx("tx", "file", "--to", "x.sigmf-meta", "--freq", "915M", cwd=folder).returncode == 0
    return folder


def test_what_we_write_is_valid_sigmf(sent):
    recording = sigmf.sigmffile.fromfile(str(sent / "x.sigmf-meta"))  # this checks the hash too
    recording.validate()
    assert recording.get_captures()[0]["core:frequency"] == 915e6
    assert 0.3 < np.abs(recording.read_samples()).max() < 1


@pytest.mark.parametrize("name", ["x", "x.sigmf-data", "x.sigmf", "y.sigmf", "y.sigmf.gz"])
def test_any_name_and_archives(sent, tmp_path, name):
    if name.startswith("y"):
        with tarfile.open(sent / name, "w:gz" if name.endswith("gz") else "w") as archive:
            for suffix in "data", "meta":
                archive.add(sent / f"x.sigmf-{suffix}", f"../y/y.sigmf-{suffix}")
    assert receive(tmp_path, sent / name)["complete"]
    assert [path.name for path in tmp_path.iterdir()] == ["got"]
    assert (tmp_path / "got").read_bytes() == FILE


@pytest.mark.parametrize(
    ("datatype", "dtype", "scale", "zero"),
    [
        ("cf32_be", ">f4", 1e-4, 0),
        ("ci16_le", "<i2", 2047, 0),
        ("ci16_be", ">i2", 32767, 0),
        ("ci8", "i1", 127, 0),
        ("cu8", "u1", 127, 127.5),
    ],
)
def test_someone_elses_recording(sent, tmp_path, datatype, dtype, scale, zero):
    samples = resample_poly(np.fromfile(sent / "x.sigmf-data", np.complex64), 256, 125)
    rails = samples.astype(np.complex64).view(np.float32) * scale + zero
    data = (rails if "f" in dtype else np.rint(rails)).astype(dtype).tobytes()
    (tmp_path / "r.sigmf-data").write_bytes(data[:-301])  # cut off within a sample
    fields = {"core:datatype": datatype, "core:sample_rate": 2.048e6, "core:version": "1.0.0"}
    (tmp_path / "r.sigmf-meta").write_text(json.dumps({"global": fields}), "utf-8-sig")
    assert receive(tmp_path, "r", "--symbol-rate", 1e6 / 6)["complete"]
    assert (tmp_path / "got").read_bytes() == FILE


@pytest.mark.parametrize("data", [b"", b"\n", bytes(range(256))], ids=len)
def test_pipes(data):
    samples = tizx(
        "tx", "-", "--to", "-", "--m-rx", 2, "--format", "ci16", input=data, text=False
    ).stdout
    done = tizx("rx", "--from", "-", "--output", "-", "--format", "ci16", input=samples, text=False)
    assert (done.returncode, done.stdout) == (0, data)


def test_zeromq(sent, tmp_path):
    address = f"zmq:ipc://{tmp_path}/socket"
    with subprocess.Popen(
        [*TIZX, "tx", sent / "file", "--to", address, "--repeat", "30"]
    ) as sender:
        assert receive(tmp_path, address, "--timeout", 30)["complete"]
        assert sender.wait(30) == 0


@pytest.mark.parametrize("pass_tags", [False, True])
@pytest.mark.parametrize("kind", ["push", "pub"])
def test_gnu_radios_zeromq_sinks(sent, tmp_path, kind, pass_tags):
    address, graph = f"ipc://{tmp_path}/socket", gr.top_block()
    values = [(7, 0.5), {"a": [1j, "b", None]}, np.arange(3.0), 2**40]
    marks = [(97 * n, pmt.intern("key"), pmt.to_pmt(v)) for n, v in enumerate(values * 50)]
    source = blocks.vector_source_c(
        np.fromfile(sent / "x.sigmf-data", np.complex64).tolist(),
        True,
        tags=list(map(gr.tag_utils.python_to_tag, marks)),
    )
    topic = dict(key="iq") if kind == "pub" and pass_tags else {}
    sink = getattr(zeromq, f"{kind}_sink")(8, 1, address, 100, pass_tags, **topic)
    graph.connect(source, blocks.throttle(8, 1e6), sink)
    graph.start()
    try:
        assert receive(tmp_path, f"zmq:{address}", "--timeout", 30)["bad_crcs"] == 0
    finally:
        graph.stop()
        # GNU Radio's PUSH sink polls and then sends. If its reader leaves between the two, it
        # waits for another.
        with open_socket("PULL", address, bind=False, RCVHWM=0):
            graph.wait()


def test_losses_are_listed_and_repeats_fill_them(tmp_path):
    packets = packets_of(FILE)
    air(packets[1:4] + packets[5:8]).tofile(tmp_path / "once")
    (tmp_path / "got").write_text("earlier")
    assert receive(tmp_path, "once", status=1)["missing"] == [[0, 239], [956, 1195], [1912, 2000]]
    assert (tmp_path / "got.part").read_bytes() == bytes(239) + FILE[239:956] + bytes(239) + FILE[
        1195:1912
    ] + bytes(88)
    assert (tmp_path / "got").read_text() == "earlier"
    assert (
        "0-238, 956-1194, 1912-1999"
        in tizx("rx", "--from", "once", "--output", "got", cwd=tmp_path).stderr
    )

    (tmp_path / "got.part").unlink()
    air(packets[1:4] + packets[5:8] + packets[::2]).tofile(tmp_path / "twice")
    receive(tmp_path, "twice")
    assert (tmp_path / "got").read_bytes() == FILE and not list(tmp_path.glob("got.*"))


def test_later_runs_fill_the_gaps_of_a_part(tmp_path):
    for turn, received in enumerate([717, 1434, 2000]):
        air(packets_of(FILE)[turn::3]).tofile(tmp_path / "air")
        assert receive(tmp_path, "air", status=int(turn < 2))["received_bytes"] == received
    assert (tmp_path / "got").read_bytes() == FILE and not list(tmp_path.glob("got.*"))


def test_a_part_without_notes_counts_if_it_fills_every_gap(tmp_path):
    """As the first release left it."""
    air(packets_of(FILE)[3:]).tofile(tmp_path / "air")
    (tmp_path / "got.part").write_bytes(FILE[:478] + bytes(1522))
    assert receive(tmp_path, "air", status=1)["missing"] == [[0, 717]]
    assert (tmp_path / "got.part").read_bytes() == bytes(717) + FILE[717:]
    (tmp_path / "got.part.json").unlink()
    (tmp_path / "got.part").write_bytes(FILE[:717] + bytes(1283))
    assert receive(tmp_path, "air")["received_bytes"] == 2000
    assert (tmp_path / "got").read_bytes() == FILE


@pytest.mark.parametrize("spoil", ["another file", "edited", "notes"])
def test_a_part_that_does_not_fit_is_kept_apart(tmp_path, spoil):
    air(packets_of(FILE[::-1] if spoil == "another file" else FILE)[:4]).tofile(tmp_path / "air")
    receive(tmp_path, "air", status=1)
    if spoil == "edited":
        (tmp_path / "got.part").write_bytes(b"!" * 2000)
    if spoil == "notes":
        (tmp_path / "got.part.json").write_text('{"received": [[1e999, "x"]]}')
    earlier = (tmp_path / "got.part").read_bytes()
    air(packets_of(FILE)[5:]).tofile(tmp_path / "air")
    assert receive(tmp_path, "air", status=1)["missing"] == [[0, 1195]]
    assert (tmp_path / "got.part.old").read_bytes() == earlier


@pytest.mark.parametrize("data", ["Grüße\n".encode(), b"\x1b]0;title\x07", FILE], ids=len)
def test_only_text_goes_to_a_terminal(tmp_path, data):
    air(packets_of(data)).tofile(tmp_path / "air")
    ours, theirs = pty.openpty()
    command = [*TIZX, "rx", "--from", "air", "--output", "-"]
    done = subprocess.run(command, cwd=tmp_path, stdout=theirs, stderr=subprocess.PIPE, text=True)
    shown = os.read(ours, 100) if select.select([ours], [], [], 0.2)[0] else b""
    if data.startswith(b"Gr"):
        assert (done.returncode, shown.strip()) == (0, data.strip())
    else:
        assert (done.returncode, shown) == (2, b"") and "tizx-rx.bin" in done.stderr
        assert (tmp_path / "tizx-rx.bin").read_bytes() == data


def test_two_transfers_never_mix(tmp_path):
    first, second = packets_of(FILE), packets_of(FILE[::-1])
    air(first[:6] + second[6:]).tofile(tmp_path / "air")
    assert receive(tmp_path, "air", status=1)["other_transfers"] == 1
    assert (tmp_path / "got.part").read_bytes() == FILE[:1434] + bytes(566)


def test_a_claimed_size_fills_nothing(tmp_path):
    claims = [
        struct.pack(">B8sII", 1, bytes([n] * 8), size, size - 1) + b"x"
        for n, size in enumerate([2**32 - 1, 2**27])
    ]
    air([*claims, b"short"]).tofile(tmp_path / "air")
    result = receive(tmp_path, "air", status=1)
    assert (result["refused_size"], result["foreign_packets"]) == (2**32 - 1, 1)
    assert (tmp_path / "got.part").stat().st_blocks * 512 < 1 << 20


def test_ctrl_c_keeps_what_arrived(tmp_path):
    command = [*TIZX, "rx", "--from", "-", "--output", "got", "--json"]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as process:
        # Far more silence than a pipe holds, so the packets have been read when this returns.
        process.stdin.write(air(packets_of(FILE)[:3]).tobytes() + bytes(1 << 22))
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 1
        assert json.load(process.stdout)["received_bytes"] == 717
    assert (tmp_path / "got.part").read_bytes()[:717] == FILE[:717]


@given(st.lists(st.tuples(st.integers(0, 59), st.integers(0, 12)), max_size=12))
def test_missing_ranges_are_what_has_not_arrived(pieces):
    record, arrived = transfer.Transfer(b"", 60, io.BytesIO()), set()
    for offset, size in pieces:
        record.add(offset, bytes(min(size, 60 - offset)))
        arrived |= set(range(offset, min(offset + size, 60)))
    assert [n for start, end in record.missing() for n in range(start, end)] == sorted(
        set(range(60)) - arrived
    )
    assert record.received == len(arrived)


def test_a_file_that_fails_its_hash_is_not_whole():
    assembler, packets = transfer.Assembler(io.BytesIO, 10_000), packets_of(FILE)
    for packet in [*packets[:-1], packets[-1][:-1] + b"!"]:
        assembler.add(packet)
    assert assembler.whole is None


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        ("tx file --to uhd:", "needs --freq"),
        ("tx file --to out --packet-bytes 4097", "18 to 4,096"),
        ("tx file --to out --sps 4", "multiple of m_rx"),
        ("tx file --to uhd", "write uhd:"),
        ("tx file --to file", "would overwrite"),
        ("tx /dev/zero --to out", "not a regular file"),
        ("tx file --to zmq:nowhere", "ZeroMQ address"),
        ("rx --from missing.sigmf-meta --output got", "No such file"),
        ("rx --from bad.sigmf-meta --output got", "not JSON"),
        ("rx --from bad.sigmf --output got", "bad.sigmf"),
        ("rx --from x --output x.sigmf-data", "would overwrite"),
        ("rx --from x --output nowhere/got", "no folder"),
        ("rx --from x --output got --symbol-rate 900k", "samples per symbol"),
        ("rx --from file --output got --format rf32", "sample format"),
        ("rx --from x --output - --json", "standard output"),
    ],
)
def test_bad_input(sent, tmp_path, args, cause):
    shutil.copytree(sent, tmp_path, dirs_exist_ok=True)
    for name in "bad.sigmf-meta", "bad.sigmf":
        (tmp_path / name).write_text("{")
    assert_refused(tizx(*args.split(), cwd=tmp_path), cause)
    assert (tmp_path / "file").read_bytes() == FILE


@pytest.mark.parametrize("mode", ["", "gz"])
def test_an_archive_that_was_cut_off(sent, tmp_path, mode):
    path = tmp_path / "cut.sigmf"
    with tarfile.open(path, f"w:{mode}") as archive:
        for suffix in "meta", "data":
            archive.add(sent / f"x.sigmf-{suffix}", f"x.sigmf-{suffix}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    assert 900 < receive(tmp_path, path, status=1)["received_bytes"] < 1500


def test_other_names_for_the_standard_streams(sent):
    assert tizx("rx", "--from", sent / "x", "--output", "/dev/stdout", text=False).stdout == FILE
    with (sent / "file").open() as file:
        assert_refused(tizx("tx", "-", "--to", sent / "file", stdin=file), "would overwrite")


def test_a_coded_file_gets_its_share_of_the_air(tmp_path):
    (tmp_path / "file").write_bytes(data := random_bytes(10 * (4096 - 17)).tobytes())
    recording = tmp_path / "air.cf32"
    tizx("tx", tmp_path / "file", "--to", recording, "--coded", 3, "--packet-bytes", 4096)
    assert 8 * len(data) / (recording.stat().st_size / 8 / 6) > 2.55
    assert tizx_json("rx", "--from", recording, "--output", tmp_path / "got")["coded"] == 3
    assert (tmp_path / "got").read_bytes() == data


def read_only(folder, line, **options):
    """Runs a line of shell where `folder`/ro cannot be written, even by root."""
    (folder / "ro").mkdir(exist_ok=True)
    (folder / "home").mkdir(exist_ok=True)
    if run("unshare", "-rm", "true").returncode:
        pytest.skip("no mount namespace can be made here")
    script = f'tizx() {{ {shlex.join(TIZX)} "$@"; }}; mount -t tmpfs none ro && {line}'
    home = {"HOME": str(folder / "home")}
    return run("unshare", "-rm", "bash", "-c", script, cwd=folder, env=home, **options)


def test_no_data_is_lost_for_want_of_a_writable_folder(tmp_path):
    (tmp_path / "file").write_bytes(data := random_bytes(3000).tobytes())
    assert tizx("tx", "file", "--to", "air.cf32", cwd=tmp_path).returncode == 0
    inside = "mount -o remount,ro ro && cd ro &&"
    assert (
        read_only(tmp_path, f"{inside} tizx rx --from ../air.cf32 --output -", text=False).stdout
        == data
    )

    done = read_only(tmp_path, f"{inside} head -c 600000 ../air.cf32 | tizx rx --from - --output -")
    assert done.returncode == 1 and str(part := tmp_path / "home/tizx-rx.part") in done.stderr
    assert part.read_bytes()[:1000] == data[:1000]

    # The folder goes while the receiver listens. A pipe holds 64 kB, so it has begun to by then.
    (tmp_path / "gone").mkdir()
    feed = "(head -c 400000 air.cf32; rm -r gone; tail -c +400001 air.cf32)"
    done = read_only(tmp_path, f"{feed} | tizx rx --from - --output gone/copy")
    assert done.returncode == 2 and "what arrived is in copy" in done.stderr
    assert (tmp_path / "copy").read_bytes() == data
