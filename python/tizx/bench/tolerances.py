"""How much of each impairment each mode takes, as a Markdown table.

python -m gnuradio.tizx.bench.tolerances [PACKETS]

An impairment grows by steps until over a tenth of the 256-byte packets are lost. The others stay
as the link must always hold them, without multipath.
"""

import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..experiments.impairments import Impairments
from ..experiments.packets import packet_errors
from ..flowgraphs.fading import delivered_in_fading
from ..link import Transmitter

# 4 dB above where nine packets in ten arrive.
_MODES = {"Uncoded": (None, 25.7), "`--coded 3.0`": (3.0, 18.3), "`--coded 4.5`": (4.5, 26.2)}
_FADING_DB = 32


class _Ladder(NamedTuple):
    steps: Sequence[float]
    unit: str
    settings: Callable[[float], dict[str, Any]] | None  # for `Impairments`; None for fading


_PATHS_DB = -30, -25, -20, -15, -12, -10, -8, -6, -4, -3, -2
_LADDERS = {
    "Clock offset": _Ladder(
        (50, 100, 150, 200, 300, 400), " ppm", lambda x: dict(clock_ppm=x, extreme=True)
    ),
    "Phase walk, in one symbol": _Ladder(
        (0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.5, 0.7, 1), "°", lambda x: dict(phase_noise_degrees=x)
    ),
    "PLL phase noise, RMS": _Ladder((1, 1.5, 2, 3, 4, 5, 6, 8), "°", lambda x: dict(pll_degrees=x)),
    "DC, against the signal": _Ladder((-20, -10, -5, 0, 5, 10), " dB", lambda x: dict(dc_db=x)),
    "Amplifier back-off": _Ladder(
        (10, 8, 7, 6, 5, 4, 3, 2, 1, 0), " dB", lambda x: dict(back_off_db=x)
    ),
    "Converter ahead of the filter": _Ladder(
        (8, 6, 5, 4, 3, 2), " bits", lambda x: dict(bits=int(x))
    ),
    "Multipath within half a symbol": _Ladder(_PATHS_DB, " dB", lambda x: dict(echo_db=x)),
    "Multipath within ±4 symbols": _Ladder(
        _PATHS_DB, " dB", lambda x: dict(echo_db=x, echo_delays=(-4, 4))
    ),
    f"Doppler at 1 MS/s: Rician, K = 4, {_FADING_DB} dB": _Ladder(
        (2, 5, 10, 20, 40, 80, 120, 160, 240), " Hz", None
    ),
}


def limit(name: str, mode: str, sync: str, packets: int) -> str:
    ladder, (coded, es_n0_db), passed = _LADDERS[name], _MODES[mode], None
    sender = Transmitter(coded=coded)
    for step in ladder.steps:
        if ladder.settings:
            faults = replace(Impairments(echo_db=-np.inf), **ladder.settings(step))
            run = packet_errors(sender, sync, es_n0_db, packets, impairments=faults)
            lost = run["packet_errors"]
        else:
            lost = packets - delivered_in_fading(sender, sync, _FADING_DB, step / 1e6, packets)
        if lost > packets / 10:
            break
        passed = step
    text = "none" if passed is None else f"{passed:g}{ladder.unit}".replace("-", "\N{MINUS SIGN}")
    return text + " *" * (passed == ladder.steps[-1])


def main() -> None:
    packets = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    columns = [(mode, sync) for mode in _MODES for sync in ("full", "1bit")]
    print("| Impairment | " + " | ".join(f"{mode}, {sync}" for mode, sync in columns) + " |")
    print("| --- " * (len(columns) + 1) + "|")
    with ProcessPoolExecutor() as pool:
        for name in _LADDERS:
            cells = [pool.submit(limit, name, *column, packets) for column in columns]
            print(f"| {name} | " + " | ".join(cell.result() for cell in cells) + " |", flush=True)


if __name__ == "__main__":
    main()
