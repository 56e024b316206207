"""Measures the precoder and the packet blocks, each beside a peer in the same run."""

import argparse
import itertools
import platform

from ..bench import link, precoder, space_time
from ..phy import checks
from ..phy.workers import CORES
from . import options

_COMPARISONS, _OTHERS = 24, 2


def configure(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "--repeats", type=int, default=7, help="runs whose median counts")
    options.add(parser, "--json")


def run(args: argparse.Namespace) -> int:
    repeats, rows, total = (
        checks.integer("--repeats", args.repeats, 1, 1000),
        [],
        _COMPARISONS + _OTHERS,
    )
    with options.Progress("measuring", "results") as progress:
        for row in itertools.chain(
            precoder.comparisons(repeats),
            space_time.comparisons(repeats),
            link.comparisons(repeats),
            link.coded_comparisons(repeats),
        ):
            rows.append(row)
            progress.show(len(rows), total)
        latency = {sync: link.latency_ms(sync) for sync in ("full", "1bit")}
        progress.show(total - 1, total)
        sustained = {end: link.sustained_rate(end) for end in ("tx", "full", "1bit")}
        progress.show(total, total)

    lines = [f"{'work':30}{'symbols/s':>11}  {'peer':21}{'symbols/s':>10}{'ratio':>9}  goal"]
    for row in rows:
        goal = f"{row['goal']:g} {'met' if row['met'] else 'MISSED'}" if row["goal"] else ""
        lines.append(
            f"{row['work']:30}{row['symbols_per_second']:11,.0f}  {row['peer']:21}"
            f"{row['peer_symbols_per_second']:10,.0f}{row['ratio']:9.2f}  {goal}"
        )
    lines += [
        "",
        "latency of a 256-byte packet: " + ", ".join(f"{k} {v:.1f} ms" for k, v in latency.items()),
        "sustained sample rate: " + ", ".join(f"{k} {v / 1e6:.1f} M" for k, v in sustained.items()),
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
    return 0
