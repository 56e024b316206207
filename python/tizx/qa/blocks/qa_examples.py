"""Every installed example compiles with an empty HOME, and runs."""

import ast
import inspect
import re
import sys

import pytest
import yaml
from gnuradio import tizx
from gnuradio.tizx.cli import locations
from support import compiled, drive, isolated, loopback, run

EXAMPLES = sorted(locations.examples().glob("*.grc"))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return compiled(EXAMPLES, tmp_path_factory.mktemp("examples"))


def test_headless(built):
    counts = ast.literal_eval(run(sys.executable, built / "headless.py").stdout.splitlines()[-1])
    assert counts["words"] == 400_000 and 0.25e-3 < counts["ser"] < 1e-3


@pytest.mark.parametrize(
    "name", ["single_user", "multiuser", "packet_link", "one_bit_link", "downlink"]
)
def test_with_a_window(built, name):
    assert "reached its goal" in drive(built, name)


@pytest.mark.parametrize("name", ["usrp", "soapy", "usrp_downlink"])
def test_with_a_radio(built, tmp_path, name):
    device = loopback("air", delay=999, noise=0.001, offset=0.002, mix=int(name == "usrp_downlink"))
    printed = drive(built, name, device, wrap=isolated, cwd=tmp_path)
    assert "reached its goal" in printed and "snr_db" in printed


def test_a_transmitter_needs_a_frequency(built, tmp_path):
    command = sys.executable, built / "usrp_tx.py", "--device", "type=soapy," + loopback("air")
    done = run(*isolated(*command), cwd=tmp_path)
    assert done.returncode == 1 and "Set freq" in done.stderr
    assert not (tmp_path / "air").exists()


@pytest.mark.parametrize(
    "name", [name for name in tizx.__all__ if inspect.isclass(getattr(tizx, name))]
)
def test_each_block_has_a_definition_that_fits_it(name):
    definition = yaml.safe_load((locations.blocks() / f"tizx_{name}.block.yml").read_text())
    assert definition["documentation"] and definition["asserts"]
    block = getattr(tizx, name)
    arguments = inspect.signature(block.__init__).parameters
    assert set(re.findall(r"(\w+)=", definition["templates"]["make"])) <= set(arguments)
    for callback in definition["templates"].get("callbacks", []):
        assert callable(getattr(block, callback.replace("${mode}", "gamma").split("(")[0]))
    for parameter in definition["parameters"]:
        default = getattr(arguments.get(parameter["id"]), "default", None)
        if default is not None and parameter["id"] != "samp_rate":
            written = parameter["default"]
            assert default == (written if isinstance(default, str) else ast.literal_eval(written))
