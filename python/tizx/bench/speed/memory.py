"""Peak memory of `simulate`, `tx` and `rx`, for a file and for one ten times its size.

python -m gnuradio.tizx.bench.speed.memory
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from ...link import ComparatorFrontEnd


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
    ("tx file --to coded.cf32 --coded 3.0", 2 * 10**4, None),
    ("rx --from pin.ri1 --rate 9M --output copy", 2 * 10**4, "copy"),
]


def record_pin(folder: Path) -> None:
    """In pieces, since a child's peak starts from its parent's."""
    front_end = ComparatorFrontEnd()
    with (folder / "coded.cf32").open("rb") as samples, (folder / "pin.ri1").open("wb") as pin:
        signs = np.zeros(0, bool)
        while piece := samples.read(1 << 15):
            signs = np.append(signs, front_end.signs(np.frombuffer(piece, np.complex64)) > 0)
            whole, signs = np.split(signs, [len(signs) // 8 * 8])
            pin.write(np.packbits(whole).tobytes())


def main() -> None:
    with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
        for job, size, result in JOBS:
            peaks = []
            for folder, factor in (small, 1), (large, 10):
                data = np.random.default_rng(0).bytes(factor * size)
                Path(folder, "file").write_bytes(data)
                if "pin.ri1" in job:
                    record_pin(Path(folder))
                peaks.append(peak_mb(*job.split(), folder=folder))
                if result and Path(folder, result).read_bytes() != data:
                    sys.exit(f"tizx {job} changed the file")
            print(f"{job}: {peaks[0]:.0f} MB, and {peaks[1] / peaks[0]:.2f} times that")


if __name__ == "__main__":
    main()
