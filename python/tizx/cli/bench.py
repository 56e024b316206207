"""Measures the precoder and the packet blocks, each beside a peer in the same run."""

import argparse
import platform
from typing import Any

from ..bench.speed import modem, precoder, real_time
from ..phy import checks
from ..phy.workers import CORES
from .common import options

_RESULTS = 56


def configure(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "--repeats", type=int, default=7, help="runs whose median counts")
    options.add(parser, "--json")


def run(args: argparse.Namespace) -> int:
    repeats = checks.integer("--repeats", args.repeats, 1, 1000)
    rows: list[dict[str, Any]] = []
    latency, sustained, status = {}, {}, 0
    with options.Progress("measuring", "results") as progress:
        try:
            parts = precoder.comparisons, precoder.space_time_comparisons, modem.comparisons
            for part in *parts, modem.coded_comparisons:
                for row in part(repeats):
                    rows.append(row)
                    progress.show(len(rows), _RESULTS)
            latency = {sync: real_time.latency_ms(sync) for sync in ("full", "1bit")}
            for name, rate in real_time.sustained_rates():
                sustained[name] = rate
                progress.show(len(rows) + len(sustained), _RESULTS)
        except KeyboardInterrupt:
            status = 1

    lines = [f"{'work':30}{'symbols/s':>11}  {'peer':21}{'symbols/s':>10}{'ratio':>9}"]
    for row in rows:
        lines.append(
            f"{row['work']:30}{row['symbols_per_second']:11,.0f}  {row['peer']:21}"
            f"{row['peer_symbols_per_second']:10,.0f}{row['ratio']:9.2f}"
        )
    lines += [
        "",
        "latency of a 256-byte packet: " + ", ".join(f"{k} {v:.1f} ms" for k, v in latency.items()),
        "",
        *(
            f"{name:18} sustains {rate / 1e6:5.1f} M samples per second"
            for name, rate in sustained.items()
        ),
    ]
    result = {
        "version": 1,
        "machine": platform.machine(),
        "cores": CORES,
        "comparisons": rows,
        "latency_ms": latency,
        "sustained_sample_rate": sustained,
    }
    options.report(args, result, lines)
    return status
