"""The figures of docs/net.md. It needs ping, iperf3, curl and tshark, and a network namespace.

python -m gnuradio.tizx.bench.net [--sync 1bit] [--soak MINUTES]
"""

import argparse
import json
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np

from .testbed import ADDRESSES, Testbed

_INTERVAL = 0.1  # seconds in each of iperf3's reports


def ping(bed: Testbed, count: int) -> str:
    printed = bed.hosts[0].run("ping", "-c", count, "-i", 0.1, ADDRESSES[1])
    times = [float(ms) for ms in re.findall(r"time=([\d.]+)", printed)]
    return (
        f"mean {np.mean(times):.0f} ms, worst {max(times):.0f}, {len(times)} of {count} came back"
    )


def download(
    bed: Testbed, seconds: int, events: Mapping[float, Callable[[], object]]
) -> np.ndarray:
    """kbit/s at the receiver of one TCP connection, in each interval. `events` are by time."""
    server = bed.hosts[1].start("iperf3", "-s", "-1", "--forceflush")
    assert server.stdout and server.stdout.readline()
    command = "iperf3", "-c", ADDRESSES[1], "-R", "-t", seconds, "-i", _INTERVAL, "-J", "-l", 1448
    client = bed.hosts[0].start(*command)
    assert any("Interval" in line for line in server.stdout)  # after its first second
    start = time.monotonic() - 1
    for at, event in events.items():
        time.sleep(max(start + at - time.monotonic(), 0))
        event()
    intervals = json.loads(client.communicate(timeout=seconds + 60)[0])["intervals"]
    server.communicate(timeout=60)
    return np.array([entry["sum"]["bits_per_second"] / 1e3 for entry in intervals])


def rate(rates: np.ndarray, start: float, end: float) -> float:
    return float(rates[round(start / _INTERVAL) : round(end / _INTERVAL)].mean())


def pause(rates: np.ndarray) -> float:
    moving = np.flatnonzero(np.append(rates, 1))
    return float(np.diff(moving).max() - 1) * _INTERVAL


def figures(bed: Testbed, folder: Path) -> None:
    print("ping, idle:", ping(bed, 50))
    loaded = {2.0: lambda: print("ping, during a download:", ping(bed, 80))}
    usual = rate(download(bed, 12, loaded), 1, 12)
    print(f"TCP at 18 dB, beside that ping: {usual:.0f} kbit/s")
    usual = rate(download(bed, 10, {}), 1, 10)
    print(f"TCP at 18 dB: {usual:.0f} kbit/s")

    bed.set(loss=0.1)
    lossy = rate(download(bed, 20, {}), 1, 20)
    print(f"one burst in ten lost: {lossy:.0f} kbit/s, or {100 * lossy / usual:.0f} %")

    bed.set(loss=0, es_n0_db=25)
    rates = download(bed, 15, {5: partial(bed.set, es_n0_db=13), 10: partial(bed.set, es_n0_db=25)})
    steps = ", ".join(f"{rate(rates, end - 3, end):.0f}" for end in (5, 10, 15))
    print(f"25, 13 and 25 dB: {steps} kbit/s, longest pause {pause(rates):.1f} s")

    bed.set(es_n0_db=18)
    rates = download(bed, 18, {2: partial(bed.set, loss=1), 12: partial(bed.set, loss=0)})
    print(f"10 s of silence: pause {pause(rates):.1f} s, then {rate(rates, 15, 18):.0f} kbit/s")
    rates = download(bed, 14, {2: partial(bed.restart, 0), 7: partial(bed.restart, 1)})
    print(f"each node restarts: pause {pause(rates):.1f} s, then {rate(rates, 11, 14):.0f} kbit/s")

    totals = bed.stop()
    listed = subprocess.check_output(["tshark", "-r", folder / "0.pcap"], text=True).splitlines()
    print(f"tshark lists {len(listed)} packets of the {totals[0]['delivered_packets']} delivered")


def soak(bed: Testbed, folder: Path, minutes: float) -> None:
    """Downloads random files with curl, while the channel changes."""
    rng, url, end = np.random.default_rng(0), bed.serve(folder), time.monotonic() + 60 * minutes
    good, wrong, memory = 0, 0, []
    while time.monotonic() < end:
        bed.set(es_n0_db=rng.uniform(13, 26), loss=rng.choice([0, 0, 0.1]))
        (folder / "file").write_bytes(data := rng.bytes(500_000))
        bed.hosts[0].run("curl", "-sSf", "--noproxy", "*", "-o", folder / "copy", f"{url}/file")
        same = (folder / "copy").read_bytes() == data
        good, wrong = good + same * len(data), wrong + (not same)
        pages = [int(Path(f"/proc/{node.pid}/statm").read_text().split()[1]) for node in bed.nodes]
        memory.append([4096e-6 * count for count in pages])
    print(f"{good / 1e6:.1f} MB arrived, and {wrong} files were wrong")
    for number, quarter in enumerate(np.array_split(np.array(memory), 4), 1):
        print(f"memory in quarter {number}: {quarter.max(axis=0).round(1)} MB")
    print(*bed.stop(), sep="\n")
    # TCP would hide a wrong byte, so the packets' own checksums are counted too.
    checks = "-o", "tcp.check_checksum:TRUE", "-Y", "tcp.checksum.status == 0"
    fields = "-T", "fields", "-e", "tcp.checksum", "-e", "tcp.checksum_calculated"
    for n in 0, 1:
        command = ["tshark", "-r", str(folder / f"{n}.pcap"), *checks, *fields]
        flagged = subprocess.check_output(command, text=True).splitlines()
        # Linux sends a sum of 0 as 0xffff, its equal in ones' complement, and tshark objects.
        zeros = flagged.count("0xffff\t0x0000")
        print(f"node {n}: {len(flagged) - zeros} wrong checksums, and {zeros} of 0xffff for 0")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sync", default="full")
    parser.add_argument("--soak", type=float, metavar="MINUTES")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, Testbed(Path(name), 18, "--sync", args.sync) as bed:
        if args.soak:
            soak(bed, Path(name), args.soak)
        else:
            figures(bed, Path(name))


if __name__ == "__main__":
    main()
