"""The paper's two figures of how the SER varies from trial to trial."""

import numpy as np
from matplotlib.figure import Figure

from ...phy.errors import confidence_interval
from ..plots import new_figure, style
from ..results import Row
from ..sweeps.point import Point
from ..sweeps.schemes import scheme_of
from ..sweeps.trial import run_frames

# The paper writes "10e-2", and gives no trial size. This one expects 20 errors at the bound.
TARGET_SER = 1e-2
TRIAL_WORDS = 2000


def cdf_figure(
    lengths: dict[int, int], users: int, trials: int, seed: int
) -> tuple[list[Row], Figure]:
    """`lengths` gives N for each M_Rx."""
    title = f"$N_t$ = $N_u$ = {users}, {trials:,} trials of {TRIAL_WORDS:,} words"
    figure, rows = new_figure("SER of a trial", "CDF, with 95 % interval", title=title), []
    axes = figure.axes[0]
    for index, (m_rx, n) in enumerate(lengths.items()):
        point = Point("qos", m_rx, n, users, users, target_ser=TARGET_SER)
        frames = TRIAL_WORDS // (users * scheme_of(point).words)
        rng = np.random.default_rng([seed, m_rx, users])
        errors = [run_frames(point, None, frames, 1, rng).word_errors for _ in range(trials)]
        within = np.cumsum(np.bincount(errors, minlength=int(1.5 * TARGET_SER * TRIAL_WORDS)))
        ser = np.arange(len(within)) / TRIAL_WORDS
        low, high = np.transpose([confidence_interval(count, trials) for count in within])

        colour = style(index)["color"]
        label = f"$M_{{Rx}}$ = {m_rx}, N = {n}"
        axes.step(
            ser, within / trials, where="post", color=colour, ls=["-", "-."][index], label=label
        )
        axes.fill_between(ser, low, high, step="post", color=colour, alpha=0.2, linewidth=0)
        common = dict(
            m_rx=m_rx, n_symbols=n, users=users, seed=seed, trials=trials, trial_words=TRIAL_WORDS
        )
        rows += [
            dict(common, ser=s, trials_within=count, cdf=count / trials, cdf_low=a, cdf_high=b)
            for s, count, a, b in zip(ser, within, low, high)
        ]
    axes.axvline(TARGET_SER, color="0.3", linestyle="--", linewidth=1, label="Target")
    axes.locator_params(axis="x", nbins=6)
    axes.legend(fontsize=8, loc="lower right")
    return rows, figure
