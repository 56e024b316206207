"""Sweeps over a grid of parameters, which resume after an interruption."""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...phy import Modulation
from ...phy.multipath import matrix_or_taps
from ...phy.precoding.joint import separated_gains
from ...phy.precoding.spatial import zero_forcing
from ...phy.pulses import PULSE
from ..results import Row, read_csv, row_of, write_csv
from .own import OwnScheme, resolved
from .point import BASELINES, FAULTS, Named, Point, digest, named_filter
from .rates import rate_columns
from .runner import Budget, measure
from .scheme import Scheme

MAX_POINTS = 10_000
PARAMETERS = [field.name for field in fields(Point)]


def sweep(
    *,
    output: str | Path | None = None,
    channel: ArrayLike | None = None,
    errors: int = 200,
    max_words: int = 10_000_000,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int, int], None] = lambda done, total, words: None,
    **axes: Any,
) -> list[Row]:
    """Measures every combination of `axes`, and returns a row for each.

    Args:
        axes: fields of `Point`, each a value or a list. Antennas default to the users. A `scheme`
            may be a subclass of `Scheme`, or "module:name", which is imported. An `rx_filter` may
            be an array of taps.
        output: a folder for sweep.csv and sweep.png. Points that are already there are kept.
        channel: H, users x antennas, perhaps x taps. Without it, each frame gets a Rayleigh draw.
        errors, max_words: a point stops at this many word errors, or else words.
        workers: threads; all cores by default.
        scheduler: the address of a Dask scheduler, to run there instead.
        progress: called with the points done, all points, and the words just simulated.

    >>> [row["word_errors"] > 0 for row in sweep(gamma=[2, 9], max_words=10_000)]
    [True, False]
    """
    budget = Budget(errors, max_words, seed)
    h = None if channel is None else matrix_or_taps(channel)
    points = _grid(axes, h)
    channel_id = "rayleigh" if h is None else digest(h.tobytes())
    code = sorted({p.scheme.version() for p in points if isinstance(p.scheme, OwnScheme)})
    common = {
        "channel": channel_id,
        "sweep_id": digest(repr((points, budget, channel_id, *code)).encode()),
    }

    path = None if output is None else Path(output, "sweep.csv")
    rows = {}
    if path is not None:
        rows = _finished_points(path, common["sweep_id"])
        path.parent.mkdir(parents=True, exist_ok=True)
        if h is not None:
            np.save(path.with_name("sweep_channel.npy"), h)

    def report(words: int = 0) -> None:
        progress(len(rows), len(points), words)

    def complete(point: Point, row: Row) -> None:
        receiver = {name: row.get(name, 0.0) for name in FAULTS}
        receiver["rx_filter"] = row.get("rx_filter")
        rows[point] = {**row, **receiver, **rate_columns(point, h, budget.seed)}
        if path is not None:
            write_csv(path, [rows[p] for p in points if p in rows])

    report()
    for point in points:  # earlier releases wrote fewer columns
        if point in rows and rows[point].get("achievable_rate") is None:
            complete(point, rows[point])
    missing = [point for point in points if point not in rows]
    run = measure(missing, budget, channel=h, workers=workers, scheduler=scheduler, on_words=report)
    for point, tally in run:
        complete(point, {**row_of(point, tally, budget), **common})
        report()
    ordered = [rows[point] for point in points]
    if path is not None:
        from .plot import sweep_figure

        sweep_figure(ordered).savefig(path.with_suffix(".png"))
    return ordered


def point_of(row: Row) -> Point:
    return Point(**{name: row[name] for name in PARAMETERS if row.get(name) is not None})


def _grid(axes: dict[str, Any], h: np.ndarray | None) -> list[Point]:
    if unknown := set(axes) - set(PARAMETERS):
        raise ValueError(f"cannot sweep {', '.join(unknown)}: choose from {', '.join(PARAMETERS)}")
    values = {name: _listed(axes[name]) for name in PARAMETERS if axes.get(name) is not None}
    if "scheme" in values:
        values["scheme"] = list(map(resolved, values["scheme"]))
        own = [scheme for scheme in values["scheme"] if isinstance(scheme, OwnScheme)]
        if len({scheme.value for scheme in own}) > len(set(own)):
            raise ValueError("two of the schemes have one name: give each class its own")
    if filters := values.get("rx_filter"):
        single = isinstance(filters[0], Number)  # one filter's taps, and no list of filters
        values["rx_filter"] = list(map(named_filter, [axes["rx_filter"]] if single else filters))
        rates = {Modulation(m_rx).sps for m_rx in values.get("m_rx", [3])}
        if len(rates) > 1 and any(isinstance(one, Named) for one in values["rx_filter"]):
            raise ValueError(
                f"taps have one sample rate, and these m_rx take {sorted(rates)} samples per "
                "symbol: sweep them apart, or give a design such as butter:4:0.6"
            )
    if h is not None:
        if h.ndim == 2:
            zero_forcing(h)
        else:
            separated_gains(Modulation(), h)
        if values.get("profile", ["flat"]) != ["flat"]:
            raise ValueError(
                "a profile is for Rayleigh draws: give a channel its multipath as taps"
            )
        for name, size in zip(("users", "antennas"), h.shape):
            if values.setdefault(name, [size]) != [size]:
                raise ValueError(f"the channel has shape {h.shape}, which {name} contradicts")
    if not 1 <= math.prod(map(len, values.values())) <= MAX_POINTS:
        raise ValueError(f"a sweep has 1 to {MAX_POINTS:,} points")

    points = []
    for combination in itertools.product(*values.values()):
        settings = dict(zip(values, combination))
        point = Point(**{"antennas": settings.get("users", 1), **settings})
        if h is not None and h.ndim == 3 and h.shape[2] > 1 and PULSE.sps % point.m_rx:
            raise ValueError(
                f"a channel's taps are at {PULSE.sps} samples per symbol, so m_rx must be 1, 2, 3 "
                f"or 6, not {point.m_rx}; a profile takes any"
            )
        if point.scheme in BASELINES and point.es_n0_db is not None:
            point = replace(point, m_rx=1)  # they do not oversample, so one curve will do
        if point.rx_filter:
            Scheme(point)  # refuses a bad filter before anything is written
        points.append(point)
    return list(dict.fromkeys(points))


def _listed(value: Any) -> list[Any]:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return list(itertools.islice(value, MAX_POINTS + 1))
    return [value]


def _finished_points(path: Path, sweep_id: str) -> dict[Point, Row]:
    rows = read_csv(path) if path.exists() else []
    if not all(
        set(PARAMETERS) <= {"profile", "rx_filter", *FAULTS, *row}
        and len(row.get("sweep_id") or "") == 13
        for row in rows
    ):
        raise ValueError(f"{path} is damaged: delete its broken rows, or choose another folder")
    if path.exists() and {row["sweep_id"] for row in rows} != {sweep_id}:
        raise ValueError(
            f"{path} holds a sweep with other parameters (its columns show them), or of a scheme "
            "whose code has changed: repeat them to resume it, or choose another output folder"
        )
    return {point_of(row): row for row in rows}
