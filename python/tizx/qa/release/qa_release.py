"""What a release offered still works, and what it stored still opens.

Each folder here is named after a release's commit, and holds what that release made.
"""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio.tizx.experiments import read_csv, sweep
from gnuradio.tizx.link import Receiver
from gnuradio.tizx.link.format.report import Report
from release import surface
from support import compiled, drive, isolated, loopback, run, tizx, tizx_json

RELEASES = [path.parent for path in sorted(Path(__file__).parent.glob("*/surface.json"))]
FIRST, SECOND = map(Path(__file__).with_name, ("2bb0bfc", "bce72d2"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def pinned(release, part):
    entries = json.loads((release / "surface.json").read_text())[part]
    assert entries
    return entries.items()


def takes_the_same_calls(old, new):
    by_name = {name: [name, kind, default] for name, kind, default in new}
    positional = [p for p in old if p[1] == "POSITIONAL_OR_KEYWORD"]
    kept = all(
        name in by_name and default in (None, by_name[name][2]) for name, _, default in old
    ) and [p[:2] for p in new[: len(positional)]] == [p[:2] for p in positional]
    required = {name for name, _, default in old if default is None}
    return kept and all(p[2] is not None or p[0] in required or "VAR" in p[1] for p in new)


def test_the_comparison_of_signatures_can_fail():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert takes_the_same_calls([a, b], [a, b, ["c", "KEYWORD_ONLY", "2"]])
    for broken in [a], [b, a], [a, [*b[:2], "2"]], [a, b, ["c", "KEYWORD_ONLY", None]]:
        assert not takes_the_same_calls([a, b], broken)


@each_release
def test_names_and_signatures(release):
    now = surface.names()
    for name, old in pinned(release, "names"):
        assert name in now
        assert old is None or takes_the_same_calls(old, now[name]), name


@each_release
def test_blocks_parameters_and_ports(release):
    now = surface.blocks()
    for name, old in pinned(release, "blocks"):
        for key, parameter in old["parameters"].items():
            new = now[name]["parameters"][key]
            assert new["default"] == parameter["default"], (name, key)
            assert set(parameter["options"]) <= set(new["options"]), (name, key)
        for side in "inputs", "outputs":
            ports = iter(now[name][side])
            assert all(port in ports for port in old[side]), (name, side)  # and in that order


@each_release
def test_flags(release):
    now = surface.flags()
    for flag, old in pinned(release, "flags"):
        new = now[flag]
        assert (new["default"], new["nargs"]) == (old["default"], old["nargs"]), flag
        assert not new["options"] or set(old["options"]) <= set(new["options"]), flag
    old = dict(pinned(release, "flags"))
    commands = {flag.split()[0] for flag in old}
    for flag, new in now.items():
        if new["required"] and flag.split()[0] in commands:
            assert old[flag]["required"], flag


@each_release
def test_json_fields(release):
    assert {name for name, _ in pinned(release, "json")} <= set(surface.json_fields())


@pytest.mark.parametrize("sync", ["full", "1bit"])
@pytest.mark.parametrize(
    "recording", sorted(FIRST.parent.glob("*/recordings/*.sigmf-meta")), ids=lambda path: path.stem
)
def test_recordings(tmp_path, recording, sync):
    result = tizx_json("rx", "--from", recording, "--output", tmp_path / "got", "--sync", sync)
    assert result["bad_crcs"] == result["missed"] == 0
    assert (tmp_path / "got").read_bytes() == bytes(range(256))


def test_a_sounding_and_its_report():
    samples = (np.fromfile(FIRST / "sounding.ci8", np.int8) / 128).view(complex)
    (reception,) = Receiver().feed(samples)
    stored = Report.unpack((FIRST / "report.json").read_bytes())
    for report in reception.report, stored:
        assert report.sounding == 17
        assert report.row[1] / report.row[0] == pytest.approx((-3 + 5j) / (6 + 2j), abs=0.01)
        assert report.noise == pytest.approx(0.01**2, rel=0.15)


def test_a_report_with_taps_and_a_tally():
    report = Report.unpack((SECOND / "report.json").read_bytes())
    assert (report.sounding, report.tally) == (17, ((7, b"\1\2\3"),))
    direct, late = report.taps[0, [9, 13]]  # two symbols apart
    assert abs(late / direct) == pytest.approx(1 / 3, abs=0.05)


@each_release
def test_a_result_file_opens_and_resumes(release, tmp_path):
    shutil.copy(release / "sweep.csv", tmp_path)
    stored = read_csv(release / "sweep.csv")
    resumed = sweep(output=tmp_path, gamma=[2, 3], max_words=20000)
    assert [{name: row[name] for name in old} for row, old in zip(resumed, stored)] == stored
    assert resumed == read_csv(tmp_path / "sweep.csv") and resumed[1]["bits_per_hz_95"] > 3
    if release == SECOND:  # a seed's counts move with the solver, and by a few with the processor
        again = sweep(gamma=[2, 3], max_words=20000)
        assert [r["ser"] for r in again] == pytest.approx([r["ser"] for r in stored], abs=1.1e-4)


def test_a_measurement_and_its_table(tmp_path):
    """Its recording holds bursts of frames, each with a note."""
    points = tizx_json("measure", "--from", SECOND / "measure.ci8", "--output", tmp_path)["points"]
    stored = read_csv(SECOND / "measure.csv")
    assert len(points) == len(stored) == 2
    for point, row in zip(points, stored):
        assert {name: point[name] for name in row} == pytest.approx(row, rel=0.1)


def test_a_part_file_is_completed(tmp_path):
    for name in "copy.part", "copy.part.json":
        shutil.copy(SECOND / name, tmp_path)
    (tmp_path / "file").write_bytes(bytes(range(256)))
    tizx("tx", "file", "--to", "air.cf32", "--packet-bytes", 145, cwd=tmp_path)
    air = np.fromfile(tmp_path / "air.cf32", np.complex64)
    air[len(air) // 2 - 600 :].tofile(tmp_path / "air.cf32")
    assert tizx_json("rx", "--from", "air.cf32", "--output", "copy", cwd=tmp_path)["packets"] == 1
    assert (tmp_path / "copy").read_bytes() == bytes(range(256))


@pytest.fixture(scope="module", params=RELEASES, ids=lambda path: path.name)
def built(request, tmp_path_factory):
    flowgraphs = sorted(request.param.glob("flowgraphs/*.grc"))
    return compiled(flowgraphs, tmp_path_factory.mktemp(request.param.name))


@pytest.mark.parametrize(
    "name", ["headless", "single_user", "multiuser", "packet_link", "one_bit_link", "downlink"]
)
def test_flowgraphs(built, name):
    assert "reached its goal" in drive(built, name)


@pytest.mark.parametrize("name", ["usrp", "soapy", "usrp_downlink"])
def test_flowgraphs_with_a_radio(built, tmp_path, name):
    device = loopback("air", delay=999, noise=0.001, offset=0.002, mix=int(name == "usrp_downlink"))
    assert "reached its goal" in drive(built, name, device, wrap=isolated, cwd=tmp_path)


@pytest.mark.parametrize("built", [SECOND], indirect=True, ids=[SECOND.name])
@pytest.mark.parametrize("name", ["chain_two_users", "space_time", "own_precoder", "soft_fec"])
def test_flowgraphs_that_print_their_errors(built, name):
    done = run(sys.executable, built / f"{name}.py")
    assert done.returncode == 0 and 0 < float(done.stdout.split("'ber': ")[1].split(",")[0]) < 0.05
