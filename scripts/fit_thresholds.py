"""Measures the Es/N0 that coded packets need, for the downlink's power control.

    .venv/bin/python scripts/fit_thresholds.py && scripts/setup

For each packet and draw of noise, bisection finds the level at which it just decodes. The table
keeps the median of those, and a deviation that covers their 99th percentile.
"""

import itertools
import json
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from gnuradio.tizx import phy
from gnuradio.tizx.experiments.impairments import noise_sigma
from gnuradio.tizx.link import Transmitter
from gnuradio.tizx.link.format import layout, modes, payload
from gnuradio.tizx.phy.precoding.spatial import white_noise

TABLE = Path(__file__).resolve().parents[1] / "python/tizx/downlink/thresholds.json"
PACKETS = {1: 100, 8: 100, 32: 100, 128: 100, 512: 50, 1500: 24, 4096: 12}  # by bytes


def thresholds(rate: float, size: int) -> list[float]:
    sender, rng, levels = Transmitter(coded=rate), np.random.default_rng(size), []
    needed = modes.CODED_MODES[rate].needed_db
    modulation = phy.Modulation(sender.m_rx)
    for number in range(PACKETS[size]):
        samples, header, air = sender.burst(rng.bytes(size), number)
        body = samples[layout.BODY_START * sender.sps :] * (layout.LEVEL / sender.level)
        places = layout.body_of(header).chunk_samples
        clean, noise = (modulation.receive(x)[places] for x in (body, white_noise(body.shape, rng)))
        low, high = needed - (12 if size < 100 else 3), needed + (4 if size < 500 else 2)
        while high - low > (0.5 if size < 100 else 0.15):
            level = (low + 2 * high) / 3  # a packet that fails takes longer
            signs = phy.quantise(clean + noise_sigma(level) * noise)
            good = payload.from_signs(header, signs) == air
            low, high = (low, level) if good else (level, high)
        levels.append((low + high) / 2)
    median, top = np.percentile(levels, [50, 99])
    return [
        size,
        round(median, 2),
        round(max((top - median) / 2.326, np.std(levels)), 2),
    ]


def main() -> None:
    with ProcessPoolExecutor() as pool:
        rows = pool.map(thresholds, *zip(*itertools.product(modes.CODED_MODES, PACKETS)))
        lines = (
            f'"{rate}": {json.dumps([next(rows) for _ in PACKETS])}' for rate in modes.CODED_MODES
        )
        TABLE.write_text("{" + ",\n ".join(lines) + "}\n")


if __name__ == "__main__":
    main()
