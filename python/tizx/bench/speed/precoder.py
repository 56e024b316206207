"""The precoder beside general solvers and itself, at M_Rx = 3. Symbols are complex."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ... import phy
from ...phy.rails import join_rails, split_rails
from .timing import Rate, compare, timed

_PRECODER = phy.QosPrecoder(3)


def comparisons(repeats: int) -> Iterator[dict[str, Any]]:
    short, medium, long = _patterns(1000, 20), _patterns(100, 256), _patterns(2, 25_600)
    few = medium[:6]
    for name, ours, patterns, goal, cut_goal in (
        ("precoder, N = 256", _ours(np.tile(few, (20, 1))), few, 500, 550),
        ("precoder, N = 20, batch", _ours(np.tile(short, (3, 1))), short, 5, 8),
    ):
        yield compare(name, ours, "DAQP", _daqp(patterns), goal, repeats)
        yield compare(
            name, ours, "DAQP, K cut in rank", _daqp(patterns, cut=True), cut_goal, repeats
        )
    reference = phy.ReferencePrecoder(3, 20)
    cvxpy = timed(lambda: reference.solve(short[:10], 1), 10 * 20)
    yield compare(
        "precoder, N = 20, batch", _ours(short), "CVXPY, paper's form", cvxpy, 1000, repeats
    )
    yield compare(
        "precoder, N = 25,600", _ours(long), "itself, N = 256", _ours(medium), 0.5, repeats
    )

    shares = np.split(_patterns(1000, 256), 20)
    with ThreadPoolExecutor(2) as two, ThreadPoolExecutor(1) as one:

        def on(pool: ThreadPoolExecutor) -> Rate:
            return timed(
                lambda: list(pool.map(lambda p: _PRECODER.waveform(p, 1).size, shares)), 256_000
            )

        yield compare("precoder, two threads", on(two), "one thread", on(one), 1.7, repeats)


def _patterns(frames: int, symbols: int) -> np.ndarray:
    words = np.random.default_rng(symbols).integers(0, 4, (2, frames, symbols))
    return join_rails(phy.Codebook(3).pattern(words))


def _ours(patterns: np.ndarray) -> Rate:
    return timed(lambda: _PRECODER.waveform(patterns, 1), patterns[:, 1:].size / 3)


def _daqp(patterns: np.ndarray, *, cut: bool = False) -> Rate:
    """The least-distance form, min |x|^2 with C L x >= 1 and K = L L', which is DAQP's own. Only
    the time that it reports for solving counts: no set-up, and no Python.

    With `cut`, L lacks the eigenvectors that the filter all but stops. That is a smaller
    problem, with nearly the same solution.
    """
    try:
        import daqp
    except ModuleNotFoundError as error:
        raise ImportError("the benchmark needs DAQP: pip install '.[bench]' in gr-tizx") from error

    n = patterns.shape[1]
    kernel = _PRECODER.modulation.noise_covariance(n) + 1e-12 * np.eye(n)
    values, vectors = np.linalg.eigh(kernel)
    kept = values > 1e-5
    root = vectors[:, kept] * np.sqrt(values[kept]) if cut else np.linalg.cholesky(kernel)
    cost_terms = np.eye(root.shape[1]), np.zeros(root.shape[1])
    rails = split_rails(patterns).reshape(-1, n)
    ours = np.sum(np.abs(_PRECODER.waveform(patterns, 1)) ** 2, dtype=float)

    def rate() -> float:
        seconds = energy = 0.0
        for rail in rails:
            bounds = np.full(n, 1e30), np.ones(n), np.zeros(n, np.int32)
            _, cost, _, info = daqp.solve(
                *cost_terms, np.ascontiguousarray(rail[:, None] * root), *bounds
            )
            seconds, energy = seconds + info["solve_time"], energy + 2 * cost
        if not 0 <= 10 * np.log10(ours / energy) <= 0.1:
            raise ValueError(
                "DAQP and the precoder disagree on the energy, so their times mean nothing"
            )
        return patterns[:, 1:].size / 3 / seconds

    return rate
