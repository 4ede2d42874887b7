"""The interval of the adjusted log-likelihood K (log θ - θ / θ̂)."""

import numpy as np
from scipy.special import lambertw, ndtri, stdtrit

from ..util.jit import Floats


def calibrated_information(information: Floats, df: Floats, confidence: float) -> Floats:
    """Scale K so that a χ² cut-off gives the interval that an F(1, df) cut-off would."""
    p = 0.5 + confidence / 2
    widening, finite = np.ones(df.shape), ~np.isinf(df)
    widening[finite] = stdtrit(df[finite], p) / ndtri(p)
    return information / widening**2


def likelihood_interval(
    theta: Floats, information: Floats, confidence: float
) -> tuple[Floats, Floats]:
    """Solve 2K (r - 1 - log r) = χ² for r = θ / θ̂, on the two real branches of Lambert's W."""
    argument = -np.exp(-1 - ndtri(0.5 + confidence / 2) ** 2 / (2 * information))
    # The starting values of Halley's method are poor next to the branch point, so ask for more.
    lower, upper = (-lambertw(argument, branch, tol=1e-14).real for branch in (0, -1))
    return theta * lower, theta * upper
