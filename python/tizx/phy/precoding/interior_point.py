"""A slow and sure solver for the few QoS problems on which ADMM stalls."""

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

_MAX_STEPS = 80
_HOPELESS = 1e6  # float32 cannot carry a margin of 1 on such weights


def pulse_weights(autocorrelation: np.ndarray, target: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """Solves one rail's dual, min w'Kw / 2 - w'target, by a primal-dual interior-point method.

    K is the banded Toeplitz matrix of `autocorrelation`, so a step takes linear time. A weight has
    its target's sign unless `exact` is set, and is zero at a free sample.
    """
    used = np.flatnonzero(exact | (target != 0))
    goal, bounded = target[used].astype(float), ~exact[used]
    sign = np.where(bounded, np.sign(goal), 0)
    band = np.zeros((min(len(autocorrelation), len(used)), len(used)))
    padded = np.append(autocorrelation, 0)
    for k, row in enumerate(band):
        row[: len(used) - k] = padded[
            np.minimum(used[k:] - used[: len(used) - k], len(autocorrelation))
        ]
    kernel = np.concatenate([autocorrelation[:0:-1], autocorrelation])

    weights = np.zeros(len(target))
    weights[used] = 10 * sign
    slack = 10.0 * bounded
    for _ in range(_MAX_STEPS):
        received = np.convolve(weights, kernel)[len(autocorrelation) - 1 :][used]
        size = np.where(bounded, sign * weights[used], 1)
        gap = size @ slack
        if (
            gap < 1e-6 * weights[used] @ goal
            and np.abs(received - goal - sign * slack).max() < 1e-6
        ):
            break
        if size.max() > _HOPELESS:
            break
        centre = 0.15 * gap / max(bounded.sum(), 1)
        band[0] = autocorrelation[0] * (1 + 1e-13) + slack / size
        factor = cholesky_banded(band, lower=True, check_finite=False)
        step = cho_solve_banded((factor, True), goal - received + sign * centre / size)
        slack_step = bounded * (centre - slack * sign * step) / size - slack
        shrink = -min((sign * step / size).min(), (slack_step / (slack + ~bounded)).min())
        length = 0.99 / max(shrink, 0.99)
        weights[used] += length * step
        slack += length * slack_step
    return weights
