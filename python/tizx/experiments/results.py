"""Result files: plain CSV with a row for each point, and the format version in every row."""

import csv
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import phy
from ..phy.receive_filters import bound_options
from .sweeps.point import BASELINES, WITH_MARGIN, Point
from .sweeps.runner import Budget
from .sweeps.schemes import scheme_of
from .sweeps.trial import Tally

FORMAT_VERSION = 1
_MAX_BYTES = 1 << 26
_TEXT = ("scheme", "channel", "sweep_id", "series", "sync", "profile", "rx_filter")

Row = dict[str, Any]


def row_of(point: Point, tally: Tally, budget: Budget) -> Row:
    """A point's parameters, counts, rates with 95 % intervals, and energies."""
    scheme = scheme_of(point)
    margin = scheme.gamma if point.scheme in WITH_MARGIN else None
    bits_per_symbol, known = scheme.bits_per_symbol, bound_options(scheme.modulation)
    es_n0_db = 10 * math.log10(tally.energy / tally.trials)
    m_tx = 1 if point.scheme in BASELINES else point.m_rx
    energy = tally.antenna_energy / tally.trials
    snr = phy.required_snr(energy, point.n_symbols, m_tx, rolloff=point.rolloff)
    return {
        **{k: str(v) if isinstance(v, str) else v for k, v in point.named().items()},
        "seed": budget.seed,
        "stop_errors": budget.errors,
        "stop_words": budget.max_words,
        "words": tally.words,
        "word_errors": tally.word_errors,
        "ser": tally.ser,
        **dict(zip(("ser_low", "ser_high"), tally.ser_interval())),
        "bits": tally.bits,
        "bit_errors": tally.bit_errors,
        "ber": tally.ber,
        **dict(zip(("ber_low", "ber_high"), tally.ber_interval())),
        "margin": margin,
        "ser_bound": margin and phy.ser_bound(point.m_rx, margin, **known),
        "ber_bound": margin and phy.ber_bound(point.m_rx, margin, **known),
        "bits_per_symbol": bits_per_symbol,
        "measured_es_n0_db": es_n0_db,
        "measured_eb_n0_db": es_n0_db - 10 * math.log10(bits_per_symbol),
        "required_snr_db": 10 * math.log10(snr),
    }


def write_csv(path: Path, rows: Sequence[Row]) -> None:
    """Replaces `path` in one step, so that an interruption leaves the old file or the new."""
    rows = [{"format_version": FORMAT_VERSION, **row} for row in rows]
    scratch = path.with_name(path.name + ".new")
    with scratch.open("w", newline="") as file:
        writer = csv.DictWriter(file, list({name: 0 for row in rows for name in row}))
        writer.writeheader()
        writer.writerows(rows)
    os.replace(scratch, path)


def read_csv(path: str | Path) -> list[Row]:
    """The rows of a sweep.csv or measure.csv: a dictionary for each point, by column name, with
    numbers as numbers and empty cells as None.
    """
    if Path(path).stat().st_size > _MAX_BYTES:
        raise ValueError(f"{path} is too large to be a result file")
    try:
        with open(path, newline="", encoding="utf-8-sig") as file:
            rows = [
                {name: _value(name, text) for name, text in row.items()}
                for row in csv.DictReader(file)
            ]
    except (ValueError, TypeError, AttributeError, csv.Error) as error:
        raise ValueError(f"{path} is damaged, or no result file of gr-tizx: {error}") from None
    for row in rows:
        if row.pop("format_version", None) != FORMAT_VERSION:
            raise ValueError(f"{path} is not a result file of format version {FORMAT_VERSION}")
    return rows


def _value(name: str, text: str) -> Any:
    if name in _TEXT or text == "":
        return text or None
    return int(text) if text.lstrip("-").isdigit() else float(text)
