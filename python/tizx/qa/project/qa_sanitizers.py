"""The kernels' tests again, under AddressSanitizer and UBSan."""

import sys
from pathlib import Path

from support import ROOT, run

TESTS = [
    "qa_pulses.py",
    "qa_precoder.py",
    "qa_shaping.py",
    "qa_receiver.py",
    "qa_ldpc.py",
    "qa_space_time.py",
]


def test_the_kernels(tmp_path):
    for command in (
        ["-S", ROOT, "-B", tmp_path, "-DTIZX_SANITIZE=ON", f"-DPython_EXECUTABLE={sys.executable}"],
        ["--build", tmp_path, "-j2"],
    ):
        done = run("cmake", *command, timeout=300)
        assert done.returncode == 0, done.stdout + done.stderr
    # Python is not built with the sanitizer, so its runtime must be loaded first.
    runtimes = [
        run("c++", f"-print-file-name={name}").stdout.strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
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
    files = [next(Path(__file__).parents[1].glob(f"*/{name}")) for name in TESTS]
    done = run(sys.executable, "-m", "pytest", "-q", "-s", "-x", *files, env=settings, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
