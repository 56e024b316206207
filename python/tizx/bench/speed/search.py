"""How fast a wide capture is searched, against the time that it takes to play.

python -m gnuradio.tizx.bench.speed.search
"""

import resource
import time

import numpy as np

from ...link.finder import Finder
from ...phy.precoding.spatial import white_noise

RATE = 10e6


def band(kind: str) -> np.ndarray:
    """A tenth of a second, with no burst in it."""
    rng, size = np.random.default_rng(0), int(RATE / 10)
    samples = white_noise((size,), rng)
    if kind == "crowded":  # 20 neighbours as wide as our signal, each 45 dB above the noise
        spectrum = np.fft.fft(white_noise((size,), rng))
        samples += np.fft.ifft(178 * spectrum * (np.fft.fftfreq(size, 1 / RATE) % 500e3 < 200e3))
    return samples


def main() -> None:
    for kind in "empty", "crowded":
        samples, finder, peaks = band(kind), Finder([6e-6 * RATE, 6]), []
        start = time.perf_counter()
        for _ in range(50):
            finder.jobs(samples)
            peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
        speed, growth = 5 / (time.perf_counter() - start), peaks[-1] / peaks[4]
        print(
            f"{kind}: {speed:.2f} times as fast as it plays; memory at 5 s is {growth:.2f} of 0.5 s"
        )


if __name__ == "__main__":
    main()
