"""Peak memory of `simulate`, `tx` and `rx`, for a file and for one ten times its size.

python -m gnuradio.tizx.bench.speed.memory
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np


def peak_mb(*args: str, folder: str) -> float:
    command = [sys.executable, "-m", "gnuradio.tizx", *args]
    child = subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"tizx {' '.join(args)} failed")
    return usage.ru_maxrss / 1024


JOBS = [
    ("simulate file --users 2 --antennas 4 --target-ser 1e-12 --output .", 10**6, "user1.bin"),
    ("tx file --to air.sigmf-meta", 10**5, None),
    ("rx --from air.sigmf-meta --output copy", 10**5, "copy"),
]


def main() -> None:
    with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
        for job, size, result in JOBS:
            peaks = []
            for folder, factor in (small, 1), (large, 10):
                data = np.random.default_rng(0).bytes(factor * size)
                Path(folder, "file").write_bytes(data)
                peaks.append(peak_mb(*job.split(), folder=folder))
                if result and Path(folder, result).read_bytes() != data:
                    sys.exit(f"tizx {job} changed the file")
            print(f"{job.split()[0]}: {peaks[0]:.0f} MB, and {peaks[1] / peaks[0]:.2f} times that")


if __name__ == "__main__":
    main()
