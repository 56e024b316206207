"""Every installed example compiles with an empty HOME, and runs."""

import ast
import inspect
import re
import sys

import pytest
import yaml
from gnuradio import tizx
from gnuradio.tizx.cli import locations
from support import (
    TIZX,
    assert_refused,
    compiled,
    drive,
    home,
    interval,
    isolated,
    loopback,
    random_bytes,
    run,
)

EXAMPLES = sorted(locations.examples().glob("*.grc"))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return compiled(EXAMPLES, tmp_path_factory.mktemp("examples"))


def test_a_flowgraph_that_does_not_compile_is_named(tmp_path):
    text = (
        (locations.examples() / "headless.grc").read_text().replace("tizx_mapper", "tizx_nothing")
    )
    (tmp_path / "broken.grc").write_text(text)
    done = run(*TIZX, "grc", "broken.grc", "--compile", cwd=tmp_path, env=home(tmp_path))
    assert_refused(done, "cannot compile broken.grc")


def test_headless(tmp_path):
    settings = dict(**home(tmp_path), DISPLAY="", WAYLAND_DISPLAY="", QT_QPA_PLATFORM="")
    done = run(*TIZX, "grc", "single_user", "--run", cwd=tmp_path, env=settings)
    assert done.returncode == 2 and "DISPLAY is not set" in done.stderr
    done = run(*TIZX, "grc", "headless", "--run", cwd=tmp_path, env=settings)
    counts = ast.literal_eval(done.stdout.splitlines()[-1])
    assert counts["words"] == 400_000 and 0.25e-3 < counts["ser"] < 1e-3


def test_a_value_that_a_block_refuses_is_named(tmp_path):
    command = *TIZX, "grc", "headless", "--run", "--m-rx", 9
    assert_refused(run(*command, cwd=tmp_path, env=home(tmp_path)), "m_rx")


@pytest.mark.parametrize("name", ["usrp", "soapy", "usrp_downlink"])
def test_with_a_radio(built, tmp_path, name):
    device = loopback("air", delay=999, noise=0.001, offset=0.002, mix=int(name == "usrp_downlink"))
    printed = drive(built, name, device, wrap=isolated, cwd=tmp_path)
    assert "reached its goal" in printed and "snr_db" in printed


@pytest.mark.parametrize(
    ("name", "profile"),
    [("usrp", "b200"), ("soapy", "hackrf"), ("chain_usrp", "b200"), ("chain_soapy", "hackrf")],
)
def test_with_the_profile_of_a_real_radio(built, tmp_path, name, profile):
    device = loopback("air", profile=profile, noise=0.004)
    assert "reached its goal" in drive(built, name, device, wrap=isolated, cwd=tmp_path)


@pytest.mark.parametrize(
    ("name", "users", "words"),
    [
        ("chain_channel_model", 1, 400_000),
        ("chain_two_users", 2, 400_000),
        ("space_time", 2, 102_400),
    ],
)
def test_the_target_is_met(built, name, users, words):
    printed = run(sys.executable, built / f"{name}.py", "--target-ser", 3e-3).stdout.splitlines()
    meters = [ast.literal_eval(line) for line in printed if line.startswith("{'words'")]
    assert len(meters) == users
    for counts in meters:
        low, high = interval(counts["word_errors"], counts["words"])
        assert counts["words"] == words and low > 0.2 * 3e-3 and high < 3e-3


def test_a_precoder_of_ones_own_over_the_air(built):
    counts = ast.literal_eval(
        run(sys.executable, built / "own_precoder.py").stdout.splitlines()[-2]
    )
    assert counts["words"] == 80_000 and counts["ser"] < 0.01 and not counts["lost_frames"]
    assert len((built / "own_precoder_precoder.py").read_text().splitlines()) <= 20


def test_soft_bits_help_a_decoder_of_gr_fec(built):
    soft, hard = map(
        ast.literal_eval, run(sys.executable, built / "soft_fec.py").stdout.splitlines()
    )
    assert soft["bits"] == hard["bits"] > 390_000
    assert interval(soft["bit_errors"], soft["bits"]).high < 0.25 * hard["ber"]


def test_a_file_as_a_stream(built, tmp_path):
    (tmp_path / "file").write_bytes(data := random_bytes(256_000 + 7).tobytes())
    run(sys.executable, built / "file_stream.py", "--source", "file", "--copy", "got", cwd=tmp_path)
    assert (tmp_path / "got").read_bytes() == data


def test_a_transmitter_needs_a_frequency(built, tmp_path):
    command = sys.executable, built / "usrp_tx.py", "--device", "type=soapy," + loopback("air")
    done = run(*isolated(*command), cwd=tmp_path)
    assert done.returncode == 1 and "Set freq" in done.stderr
    assert not (tmp_path / "air.tx").exists()


@pytest.mark.parametrize("name", [name for name in tizx._MODULES if name.islower()])
def test_each_block_has_a_definition_that_fits_it(name):
    definition = yaml.safe_load((locations.blocks() / f"tizx_{name}.block.yml").read_text())
    block = getattr(tizx, name)
    assert block.__doc__ and definition["asserts"]  # GRC shows the docstring
    arguments = inspect.signature(block.__init__).parameters
    assert set(re.findall(r"(\w+)=", definition["templates"]["make"])) <= set(arguments)
    for callback in definition["templates"].get("callbacks", []):
        assert callable(getattr(block, callback.replace("${mode}", "gamma").split("(")[0]))
    for parameter in definition["parameters"]:
        default = getattr(arguments.get(parameter["id"]), "default", None)
        if default not in (None, inspect.Parameter.empty) and parameter["id"] != "samp_rate":
            written = parameter["default"]
            assert default == (written if isinstance(default, str) else ast.literal_eval(written))
