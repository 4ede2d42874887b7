"""The interval of the adjusted log-likelihood K (log θ - θ / θ̂).

With K = n that is the log of equation (5) of Northrop (2015). The slow twin is
``likelihood_limits`` in tests/index/slow.py.
"""

import numpy as np
from scipy.special import ndtri

from .._arrays import Floats
from .._stats.distributions import t_quantile

_NEWTON_STEPS = 6  # enough for K from 0.01 to 1e12, as a test shows


def calibrated_information(information: Floats, df: Floats, confidence: float) -> Floats:
    """Scale K so that a χ² cut-off gives the interval that an F(1, df) cut-off would."""
    p = 0.5 + confidence / 2
    return information * (ndtri(p) / t_quantile(df, p)) ** 2


def likelihood_interval(
    theta: Floats, information: Floats, confidence: float
) -> tuple[Floats, Floats]:
    """Solve 2K (exp(s) - 1 - s) = χ² for s = log(θ / θ̂).

    The left side is convex, so Newton's method closes in from outside for every K.
    """
    drop = ndtri(0.5 + confidence / 2) ** 2 / (2 * information)
    reach = drop + np.sqrt(2 * drop)
    s = np.stack([-reach, np.log1p(reach)])
    for _ in range(_NEWTON_STEPS):
        rise = np.expm1(s)
        s -= (rise - s - drop) / rise
    lower, upper = theta * np.exp(s)
    return lower, upper
