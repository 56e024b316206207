"""A scheme's spectral efficiency, and the rate that an ideal code could reach over its signs.

For the sent signs X and the received ones Y, and any model q,

    I(X; Y) >= H(X) - E[sum over i of -log2 q(X_i | earlier X, nearby Y)].

H(X) is the data's. q is fitted to some frames, and the expectation is taken over others, so a poor
model only lowers the bound. A detector that iterates with its decoder can approach it.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike
from scipy.special import gammaln, stdtrit

from ...phy import Modulation, checks
from ...phy.multipath import channel_taps, matrix_or_taps
from ...phy.precoding.joint import separated_gains
from .own import resolved
from .point import Named, Point
from .trial import Batch

SHARES = (95, 99)  # percent of the power

_ROW_SYMBOLS = 20_000
_BLOCKS = 30  # of held-out data, whose means give the interval


class AchievableRate(NamedTuple):
    """In bits per complex symbol, with the ends of its 95 % confidence interval."""

    rate: float
    low: float
    high: float


def achievable_rate(
    point: Point, *, channel: ArrayLike | None = None, symbols: int = 200_000, seed: int = 0
) -> AchievableRate:
    """A lower bound on the bits per complex symbol that an ideal code could carry at `point`.

    It is the data's entropy, less the cross-entropy of a context-tree model of each sent sign,
    given the earlier ones and the received signs around it. Half of about `symbols` symbols fit the
    model, and the other half test it. For a scheme without a `pattern`, the model is a binary
    symmetric channel around its detector. `channel` is as in `sweep`, and sets the point's users
    and antennas. A scheme of your own is given as in `sweep` too.

    >>> round(achievable_rate(Point("qpsk", m_rx=1, es_n0_db=0)).rate, 1)
    0.7
    """
    h = None if channel is None else matrix_or_taps(channel)
    if h is not None:
        separated_gains(Modulation(), channel_taps(h))
        point = replace(point, users=h.shape[0], antennas=h.shape[1])
    if not isinstance(point.scheme, Named):
        point = replace(point, scheme=resolved(point.scheme))
    symbols = checks.integer("symbols", symbols, 1000, 2_000_000)
    return _rate(_batch(point, h, symbols, checks.seed(seed)))


def spectral_efficiency(point: Point) -> dict[str, float]:
    """The occupied bandwidths in symbol rates, and the data rate over each."""
    return _efficiency(_batch(point, None, _ROW_SYMBOLS, 0))


def rate_columns(
    point: Point, channel: np.ndarray | None, seed: int, symbols: int = _ROW_SYMBOLS
) -> dict[str, float]:
    """Both, for a row of results. They do not depend on the row's error counts."""
    batch = _batch(point, channel, symbols, seed)
    names = "achievable_rate", "achievable_rate_low", "achievable_rate_high"
    return {**_efficiency(batch), **dict(zip(names, _rate(batch)))}


def _batch(point: Point, channel: np.ndarray | None, symbols: int, seed: int) -> Batch:
    frames = 2 * -(-symbols // (2 * point.users * (point.n_symbols + 8)))
    return Batch(point, channel, frames, np.random.default_rng([seed, 5]))


def _efficiency(batch: Batch) -> dict[str, float]:
    rows = batch.arrived.radiated.reshape(-1, batch.arrived.radiated.shape[-1])
    size = scipy.fft.next_fast_len(max(rows.shape[1], 2048))
    spectra = scipy.fft.fft(rows[: max(1, (1 << 20) // size)], size)
    power = np.sum(spectra.real**2 + spectra.imag**2, axis=0, dtype=float)
    bins = np.minimum(np.arange(size), size - np.arange(size))  # from the carrier, on either side
    within = np.bincount(bins, power).cumsum() / power.sum()
    widths = (2 * np.arange(len(within)) + 1) * batch.scheme.modulation.sps / size
    columns = {}
    for share in SHARES:
        columns[f"bandwidth_{share}"] = width = float(np.interp(share / 100, within, widths))
        columns[f"bits_per_hz_{share}"] = batch.scheme.bits_per_symbol / width
    return columns


def _rate(batch: Batch) -> AchievableRate:
    scheme, half = batch.scheme, len(batch.sent) // 2
    received = next(batch.received(1))
    pattern = scheme.pattern(batch.sent) if scheme.quantised else None
    if pattern is None:
        wrong = batch.detected(received)[0] != batch.sent
        chance = (wrong[:half].sum() + 0.5) / (wrong[:half].size + 1)
        losses = -np.log2(np.where(wrong[half:], chance, 1 - chance))
    else:
        known = int(bool((pattern[..., 0] == 1 + 1j).all()))  # a pilot
        sent, heard = (np.stack([x.real < 0, x.imag < 0], axis=-2) for x in (pattern, received[0]))
        losses = sign_losses(sent, heard, known, scheme.modulation.m_rx, scheme.book)
    per_symbol = losses[0, 0].size / scheme.point.n_symbols
    blocks = np.array_split(losses.ravel(), min(_BLOCKS, losses.size))
    rate = scheme.bits_per_symbol - per_symbol * float(losses.mean())
    error = per_symbol * np.std([block.mean() for block in blocks], ddof=1) / np.sqrt(len(blocks))
    # Errors too rare to have been seen could still cost this much.
    unseen = per_symbol * 3 * np.log2(losses.size) / losses.size
    spread = float(max(stdtrit(len(blocks) - 1, 0.975) * error, unseen))
    ends = np.clip([rate, rate - spread, rate + spread], 0, scheme.bits_per_symbol)
    return AchievableRate(*ends.tolist())


def sign_losses(
    sent: np.ndarray, heard: np.ndarray, known: int, m_rx: int, book: Any
) -> np.ndarray:
    """-log2 q of each sign in the second half of the frames, but for the first `known` of each."""
    index = np.arange(sent.shape[-1])
    before = np.concatenate([np.zeros_like(sent[..., :1]), sent[..., :-1]], axis=-1)
    crossed = sent != before
    latest = np.maximum.accumulate(crossed * index, axis=-1)
    run = np.minimum(index - np.concatenate([latest[..., :1], latest[..., :-1]], -1), 2 * m_rx + 1)
    place = (index - known) % book.samples_per_word * known  # only words follow a pilot
    wide = np.pad(heard, [(0, 0)] * (heard.ndim - 1) + [(3 * m_rx, 3 * m_rx)], mode="edge")
    # The nearest first. Later signs say more, since the earlier sent ones are known.
    lags = sorted(range(-m_rx - 1, 2 * m_rx + 2), key=lambda lag: max(lag, -2.1 * lag))
    bits = [wide[..., 3 * m_rx + lag :][..., : len(index)] != before for lag in lags[: 6 * m_rx]]
    state = run * book.samples_per_word + place
    flat = [array[..., known:].ravel() for array in (crossed, state, *bits)]
    chances = _context_tree(flat[0], flat[1], flat[2:])
    losses = -np.log2(np.where(flat[0][len(chances) :], chances, 1 - chances))
    return losses.reshape(len(sent) // 2, sent.shape[1], -1)


def _context_tree(ones: np.ndarray, roots: np.ndarray, bits: list[np.ndarray]) -> np.ndarray:
    """P(one) in the second half, by context-tree weighting of the counts in the first.

    A node's context is one of `roots` and the first few `bits`. Each node's estimate is mixed with
    its children's, by how well either explains its counts. Willems, Shtarkov and Tjalkens, 1995.
    """
    half, nodes, parents, counts = len(ones) // 2, roots.astype(np.int32), [], []
    for bit in [*bits, None]:
        both = np.bincount(2 * nodes[:half] + ones[:half], minlength=2 * nodes.max() + 2)
        counts.append(both.reshape(-1, 2) + 0.5)
        if bit is not None:
            children = 2 * nodes + bit
            used = np.bincount(children) > 0
            parents.append(np.flatnonzero(used) // 2)
            nodes = (used.cumsum(dtype=np.int32) - 1).take(children)

    def evidence(count: np.ndarray) -> np.ndarray:
        return np.asarray(gammaln(count).sum(axis=1) - gammaln(count.sum(axis=1)) - np.log(np.pi))

    weighted, chances = evidence(counts[-1]), counts[-1][:, 1] / counts[-1].sum(axis=1)
    ancestors = np.arange(len(chances))  # of each leaf, at the depth in hand
    for count, parent in zip(counts[-2::-1], parents[::-1]):
        own, split = evidence(count), np.bincount(parent, weighted, len(count))
        weighted, ancestors = np.logaddexp(own, split) - np.log(2), parent[ancestors]
        trust = np.exp(own - np.log(2) - weighted)[ancestors]
        chances = trust * (count[:, 1] / count.sum(axis=1))[ancestors] + (1 - trust) * chances
    return np.asarray(chances[nodes[half:]])
