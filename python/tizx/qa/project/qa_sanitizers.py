"""The kernels' tests again, under AddressSanitizer and UBSan."""

import sys
from pathlib import Path

from support import ROOT, run

TESTS = [
    "pulses",
    "precoder",
    "shaping",
    "receiver",
    "ldpc",
    "space_time",
    "multipath",
    "free_running",
]
# These are slow, and reach no other code.
SLOW = "cvxpy or costs or saves or rician or longest or several_blocks_at or package or never_saw"
SLOW += " or nine_packets"
# Of the coded link's, these reach the distribution matcher and the BCJR detector.
_TURBO = "turbo_equalisation_and_then_finer_signs_save_packets"
CODED = "enough_runs_give_their_data_back", _TURBO + "[4.0-18.2-0]", _TURBO + "[2.5-10.3-1]"


def test_the_kernels(tmp_path):
    for command in (
        ["-S", ROOT, "-B", tmp_path, "-DTIZX_SANITIZE=ON", f"-DPython_EXECUTABLE={sys.executable}"],
        ["--build", tmp_path, "-j2"],
    ):
        done = run("cmake", *command, timeout=900)
        assert done.returncode == 0, done.stdout + done.stderr
    # Python is not built with the sanitizer, so its runtime must be loaded first.
    runtimes = [
        run("c++", f"-print-file-name={name}").stdout.strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    if (condas := Path(sys.base_prefix, "lib/libstdc++.so.6")).exists():  # its GNU Radio needs it
        runtimes[1] = str(condas)
    settings = {
        "LD_PRELOAD": " ".join(runtimes),
        "ASAN_OPTIONS": "detect_leaks=0",  # the interpreter never frees everything
        "PYTHONPATH": str(tmp_path / "stage/python"),
    }
    loaded = run(
        sys.executable,
        "-c",
        "from gnuradio.tizx import _kernels as k; print(k.__file__)",
        env=settings,
    )
    assert loaded.stdout.startswith(str(tmp_path)), loaded.stderr
    files = [next(Path(__file__).parents[1].glob(f"*/qa_{name}.py")) for name in TESTS]
    files += [f"{Path(__file__).parents[1]}/link/qa_coded.py::test_{name}" for name in CODED]
    done = run(
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-s",
        "-x",
        "-k",
        f"not ({SLOW})",
        *files,
        env=settings,
        timeout=900,
    )
    assert done.returncode == 0, done.stdout + done.stderr
