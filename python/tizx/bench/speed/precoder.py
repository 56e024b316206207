"""The precoders beside general solvers and themselves. Symbols are complex."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from scipy.linalg import convolution_matrix

from ... import phy
from ...phy.oversampling import TUNINGS
from ...phy.pulses import PULSE
from ...phy.rails import energy_of, random_patterns, split_rails
from .timing import Rate, compare, timed

_CUT = "DAQP, K cut in rank"


def comparisons(repeats: int) -> Iterator[dict[str, Any]]:
    short, medium, long = _patterns(1000, 20), _patterns(100, 256), _patterns(2, 25_600)
    few = medium[:6]
    for name, ours, patterns in (
        ("precoder, N = 256", _ours(np.tile(few, (20, 1))), few),
        ("precoder, N = 20, batch", _ours(np.tile(short, (3, 1))), short),
    ):
        yield compare(name, ours, "DAQP", _single_user_daqp(patterns, cut=False), repeats)
        yield compare(name, ours, _CUT, _single_user_daqp(patterns), repeats)
    for m_rx in sorted(TUNINGS.keys() - {3}):
        some = _patterns(6, 256, m_rx)
        ours, peer = _ours(np.tile(some, (8, 1)), m_rx), _single_user_daqp(some, m_rx)
        yield compare(f"precoder, N = 256, M_Rx = {m_rx}", ours, _CUT, peer, min(repeats, 3))
    filtered = _ours(medium, rx_taps="butter:4:0.6")
    yield compare(
        "precoder, Butterworth filter", filtered, "itself, N = 256", _ours(medium), repeats
    )
    reference = phy.ReferencePrecoder(3, 20)
    cvxpy = timed(lambda: reference.solve(short[:10], 1), 10 * 20)
    yield compare("precoder, N = 20, batch", _ours(short), "CVXPY, paper's form", cvxpy, repeats)
    yield compare("precoder, N = 25,600", _ours(long), "itself, N = 256", _ours(medium), repeats)

    shares = [_ours(share) for share in np.split(_patterns(1000, 256), 20)]
    with ThreadPoolExecutor(2) as two, ThreadPoolExecutor(1) as one:

        def on(pool: ThreadPoolExecutor) -> Rate:
            return timed(lambda: list(pool.map(lambda work: work(), shares)), 256_000)

        yield compare("precoder, two threads", on(two), "one thread", on(one), repeats)


def space_time_comparisons(repeats: int) -> Iterator[dict[str, Any]]:
    h, patterns = phy.rayleigh_taps(4, 4, "equal"), _patterns(4, 64, seed=0)
    # A new precoder each time, so that its set-up counts. The peer's does not.
    ours = timed(
        lambda: [phy.SpaceTimePrecoder(3, h).waveform(patterns, 1) for _ in range(20)], 20 * 64
    )
    peer = _space_time_daqp(h, patterns)
    yield compare("space-time, 4 x 4, N = 64", ours, _CUT, peer, min(repeats, 3))
    short, long, name = _two_users(256, 100), _two_users(25_600, 1), "space-time, 2 x 2, N = 256"
    yield compare(name, short, "default symbol rate", lambda: 1e6 / PULSE.sps, repeats)
    yield compare("space-time, N = 25,600", long, "itself, N = 256", short, repeats)


def _patterns(frames: int, symbols: int, m_rx: int = 3, seed: int | None = None) -> np.ndarray:
    return random_patterns(phy.Codebook(m_rx), frames, symbols, symbols if seed is None else seed)


def _ours(patterns: np.ndarray, m_rx: int = 3, **options: Any) -> Rate:
    precoder = phy.QosPrecoder(m_rx, **options)
    return timed(lambda: precoder.waveform(patterns, 1).size, patterns[:, 1:].size / m_rx)


def _two_users(symbols: int, frames: int) -> Rate:
    """On one core, over four multipath channels."""
    precoders = [phy.SpaceTimePrecoder(3, phy.rayleigh_taps(2, 2, "room", n)) for n in range(4)]
    patterns = [_patterns(2, symbols, seed=seed) for seed in range(frames)]
    work = [(precoder, pattern) for precoder in precoders for pattern in patterns]
    return timed(lambda: [p.waveform(x, 1).size for p, x in work], len(work) * symbols)


def _single_user_daqp(patterns: np.ndarray, m_rx: int = 3, cut: bool = True) -> Rate:
    precoder, n = phy.QosPrecoder(m_rx), patterns.shape[1]
    covariance = precoder.modulation.noise_covariance(n) + 1e-12 * np.eye(n)
    root = _cut_root(covariance) if cut else np.linalg.cholesky(covariance)
    ours = energy_of(precoder.waveform(patterns, 1))
    return _daqp(root, split_rails(patterns).reshape(-1, n), ours, patterns[:, 1:].size / m_rx)


def _space_time_daqp(h: np.ndarray, patterns: np.ndarray) -> Rate:
    precoder = phy.SpaceTimePrecoder(3, h)
    x, taps = precoder.waveform(patterns, 1), precoder.rx_taps.astype(float)
    paths = np.apply_along_axis(np.convolve, -1, h, taps)
    matrix = np.block([[convolution_matrix(g, x.shape[1], "valid")[::2] for g in u] for u in paths])
    root = _cut_root(matrix @ matrix.conj().T)
    real = np.block([[root.real, -root.imag], [root.imag, root.real]])
    return _daqp(real, split_rails(patterns).reshape(1, -1), energy_of(x), 64)


def _cut_root(covariance: np.ndarray) -> np.ndarray:
    """Without the eigenvectors that the filter all but stops. That is a smaller problem, with
    nearly the same solution."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors[:, values > 1e-5] * np.sqrt(values[values > 1e-5]))


def _daqp(root: np.ndarray, signs: np.ndarray, ours: float, symbols: float) -> Rate:
    """For each row C of `signs`: min |x|^2 with C L x >= 1 and K = L L', which is DAQP's own form.
    Only the time that it reports for solving counts: no set-up, and no Python."""
    try:
        import daqp
    except ModuleNotFoundError as error:
        raise ImportError("the benchmark needs DAQP: pip install '.[bench]' in gr-tizx") from error
    rows, columns = root.shape

    def rate() -> float:
        seconds = energy = 0.0
        for row in signs:
            problem = np.eye(columns), np.zeros(columns), np.ascontiguousarray(row[:, None] * root)
            bounds = np.full(rows, 1e30), np.ones(rows), np.zeros(rows, np.int32)
            _, cost, _, info = daqp.solve(*problem, *bounds, iter_limit=10**5)
            seconds, energy = seconds + info["solve_time"], energy + 2 * cost
        if not -0.01 <= 10 * np.log10(ours / energy) <= 0.15:
            raise ValueError("DAQP finds another energy than ours, so the times mean nothing")
        return symbols / seconds

    return rate
