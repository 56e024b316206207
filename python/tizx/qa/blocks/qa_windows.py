"""The examples' canvases, and their windows on a small screen."""

import sys

import pytest
import yaml
from gnuradio.tizx.cli import locations
from support import QA, compiled, drive, home, isolated, loopback, run

EXAMPLES = sorted(locations.examples().glob("*.grc"))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    windows = [path for path in EXAMPLES if "generate_options: qt_gui" in path.read_text()]
    return compiled(windows, tmp_path_factory.mktemp("windows"))


def test_no_canvas_has_overlaps_or_crossings(tmp_path, screen):
    tangled = yaml.safe_load((locations.examples() / "headless.grc").read_text())
    for block in tangled["blocks"]:
        if block["name"] == "adc":
            block["states"]["coordinate"] = [900, 8]
        elif block["name"] == "m_rx":
            block["states"]["coordinate"] = [16, 16]
    (tmp_path / "tangled.grc").write_text(yaml.safe_dump(tangled))
    settings = {**home(tmp_path), "GRC_BLOCKS_PATH": str(locations.blocks()), **screen}
    done = run(sys.executable, QA / "canvas.py", *EXAMPLES, tmp_path / "tangled.grc", env=settings)
    assert done.returncode == 0, done.stderr
    assert all("tangled.grc" in line for line in done.stdout.splitlines()), done.stdout
    assert all(fault in done.stdout for fault in ("overlaps", "crosses", "runs through"))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_each_canvas_says_what_to_try(example):
    assert "\n\nTry: " in yaml.safe_load(example.read_text())["options"]["parameters"]["comment"]


@pytest.mark.parametrize(
    "name",
    [
        *("single_user", "multiuser", "chain_on_air", "packet_link", "one_bit_link", "downlink"),
        *("comparator_link", "two_way_link"),
    ],
)
def test_a_window_shows_the_truth(built, screen, name):
    assert "reached its goal" in drive(built, name, driver="watch_example.py", env=screen)


@pytest.mark.parametrize(
    ("name", "radio"),
    [
        ("radio_link", loopback("air", profile="hackrf", noise=0.004)),
        ("radio_chain", loopback("air", profile="b200", noise=0.004)),
        ("radio_downlink", loopback("air", delay=999, noise=0.001, mix=1)),
    ],
    ids=["link", "chain", "downlink"],
)
def test_a_window_on_a_radio(built, screen, tmp_path, name, radio):
    options = dict(driver="watch_example.py", env=screen, wrap=isolated, cwd=tmp_path)
    assert "reached its goal" in drive(built, name, radio, **options)
