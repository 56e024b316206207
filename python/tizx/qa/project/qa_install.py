"""Each way to install, used from another folder with a clean environment."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy
import pytest
from support import ROOT, run

BASE_PYTHON = Path(sys.base_prefix, "bin/python3")
SIMULATE = "simulate", "--bytes", 2000, "--target-ser", 1e-12, "--output", "out", "--json"


def check(*command, **options):
    done = run(*command, timeout=900, **{"env": {"PYTHONPATH": ""}, **options})
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def cleanly(folder, *command, **settings):
    environment = {"PATH": f"{sys.base_prefix}/bin:/usr/bin:/bin", "HOME": str(folder), **settings}
    return subprocess.run(
        list(map(str, command)),
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
        timeout=120,
    )


def assert_works(folder, command):
    done = cleanly(folder, command, *SIMULATE)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["users"][0]["words"] == 8000
    assert "single_user" in cleanly(folder, command, "grc", "--list").stdout


def venv(path, *options):
    check(BASE_PYTHON, "-m", "venv", *options, path)
    return path / "bin/python"


def doctor(folder, python, **settings):
    done = cleanly(
        folder, python, "-m", "gnuradio.tizx", "doctor", "--no-devices", "--json", **settings
    )
    return done.returncode, {check["check"]: check for check in json.loads(done.stdout)["checks"]}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A git repository of the sources as they are now."""
    copy = tmp_path_factory.mktemp("source") / "gr-tizx"
    shutil.copytree(
        ROOT, copy, ignore=shutil.ignore_patterns(".*", "build*", "dist", "out", "images", "site")
    )
    for step in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=qa", "-c", "user.email=qa@localhost", "commit", "-m", "qa"],
    ):
        check("git", *step, cwd=copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    """Built by pip from a git URL, which is the first half of installing from one."""
    folder = tmp_path_factory.mktemp("wheel")
    python = venv(folder / "venv", "--system-site-packages")
    unoptimised = {
        "PYTHONPATH": "",
        "SKBUILD_CMAKE_BUILD_TYPE": "None",
    }  # it builds in half the time
    command = "pip", "wheel", "--no-deps", "-w", folder, f"git+{source.as_uri()}"
    check(python, "-m", *command, env=unoptimised)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    python = venv(tmp_path_factory.mktemp("installed") / "venv", "--system-site-packages")
    check(python, "-m", "pip", "install", f"{wheel}[cvxpy]")
    return python


def test_pip_leaves_numpy_as_it_was(installed, tmp_path):
    assert_works(tmp_path, installed.with_name("tizx"))
    code = "import cvxpy, numpy; from gnuradio import gr; print(numpy.__file__)"
    assert cleanly(tmp_path, installed, "-c", code).stdout.strip() == numpy.__file__


def test_make_install_outlives_its_build_tree(tmp_path):
    if "TIZX_STAGE" not in os.environ:
        pytest.skip("there is no build tree: use ctest")
    build = Path(os.environ["TIZX_STAGE"]).parent
    check("cmake", "--install", build, "--prefix", tmp_path / "first")
    prefix = (tmp_path / "first").rename(tmp_path / "moved")
    for path in prefix.rglob("*"):
        assert not path.is_symlink()
        assert path.is_dir() or bytes(build) not in path.read_bytes(), path
    if run(BASE_PYTHON, "-I", "-c", "import scipy, matplotlib, tqdm").returncode:
        pytest.skip("only the venv has the packages that gr-tizx needs")
    launcher = (prefix / "bin/tizx").read_text().split("\n", 1)[1]
    (prefix / "bin/tizx").write_text(f"#!{BASE_PYTHON}\n{launcher}")  # which has no other copy
    assert_works(tmp_path, prefix / "bin/tizx")


def test_doctor_names_a_missing_grc_path(installed, tmp_path):
    status, checks = doctor(tmp_path, installed)
    assert status == 0
    if checks["GRC"]["status"] == "ok":
        pytest.skip("gr-tizx is also installed system-wide")
    path = checks["GRC"]["fix"].split("GRC_BLOCKS_PATH=")[1]
    assert doctor(tmp_path, installed, GRC_BLOCKS_PATH=path)[1]["GRC"]["status"] == "ok"


def test_doctor_names_a_wrong_python(wheel, tmp_path):
    python = venv(tmp_path / "venv")
    check(python, "-m", "pip", "install", "--no-deps", wheel)
    status, checks = doctor(tmp_path, python)
    assert status == 1 and "wrong Python" in checks["GNU Radio"]["detail"]
    assert "--system-site-packages" in checks["GNU Radio"]["fix"]
    done = cleanly(tmp_path, python.with_name("tizx"), *SIMULATE)
    assert done.returncode == 2 and "tizx doctor" in done.stderr and "Traceback" not in done.stderr


def test_doctor_names_a_numpy_clash(installed, tmp_path):
    (tmp_path / "numpy.py").write_text("__version__ = '9.0.0'")
    status, checks = doctor(tmp_path, installed, PYTHONPATH=str(tmp_path))
    assert status == 1 and "NumPy clash" in checks["GNU Radio"]["detail"]
    assert f"numpy=={numpy.__version__}" in checks["GNU Radio"]["fix"]


def test_cmake_refuses_a_pybind11_that_is_too_old_for_numpy(source, tmp_path):
    (tmp_path / "numpy.py").write_text("__version__ = '2.2.0'")
    (tmp_path / "pybind11.py").write_text(f"print({str(tmp_path)!r})")
    (tmp_path / "pybind11Config.cmake").touch()
    (tmp_path / "pybind11ConfigVersion.cmake").write_text("set(PACKAGE_VERSION 2.10.3)")
    nowhere = [
        f"-DCMAKE_FIND_USE_{kind}_PATH=OFF" for kind in ("CMAKE_SYSTEM", "CMAKE_ENVIRONMENT")
    ]
    nowhere.append(f"-DCMAKE_IGNORE_PREFIX_PATH=/;/usr;{sys.base_prefix}")
    options = "-S", source, "-B", tmp_path / "build", f"-DPython_EXECUTABLE={sys.executable}"
    done = run("cmake", *options, *nowhere, env={"PYTHONPATH": str(tmp_path)})
    assert done.returncode and "needs pybind11 2.12" in " ".join(done.stderr.split())


def test_doctor_names_kernels_that_load_and_do_not_work(installed, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "from gnuradio.tizx import _kernels\n_kernels.sanitised = lambda x: 0 * x.astype('c8')"
    )
    status, checks = doctor(tmp_path, installed, PYTHONPATH=str(tmp_path))
    assert status == 1 and "does not come back" in checks["kernels"]["detail"]
