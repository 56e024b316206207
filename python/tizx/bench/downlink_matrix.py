"""Runs `tizx downlink` over sizes, targets and path losses, and prints the extremes.

python -m gnuradio.tizx.bench.downlink_matrix [--sync 1bit] [--m-rx 2] [--seed 2]
"""

import itertools
import json
import subprocess
import sys

import numpy as np

LOSSES = 0, 10, 20


def downlink(users: int, antennas: int, target: float, loss: int) -> list[dict]:
    command = [sys.executable, "-m", "gnuradio.tizx", "downlink", "--json", "--seed", "1"]
    command += f"--users {users} --antennas {antennas} --target-ser {target}".split()
    done = subprocess.run([*command, f"--path-loss-db={loss}", *sys.argv[1:]], capture_output=True)
    if not done.stdout:
        sys.exit(done.stderr.decode())
    return json.loads(done.stdout)["users"]


def main() -> None:
    print("size  target  SER / target  power off loss  worst leakage  unreachable  undetected")
    for (users, antennas), target in itertools.product([(2, 2), (4, 8)], [1e-2, 1e-3, 1e-4]):
        runs = [downlink(users, antennas, target, loss) for loss in LOSSES]
        table = {
            name: np.array([[u[name] for u in run] for run in runs])
            for name in runs[0][0]
            if name != "rounds"
        }
        ratio = table["ser"] / target
        power = np.ptp(table["tx_power_db"] - np.array(LOSSES)[:, None], axis=0).max()
        leakage = np.nanmax(table["leakage_db"].astype(float))
        print(
            f"{users}x{antennas}   {target:.0e}   {ratio.min():.2f} to {ratio.max():.2f}"
            f"{power:13.2f} dB{leakage:12.1f} dB"
            f"{np.sum(~table['target_reachable']):13}{table['packets_undetected'].sum():12}"
        )


if __name__ == "__main__":
    main()
