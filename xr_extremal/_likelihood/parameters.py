"""The parameters p that the tail models share, and what is known of them apart from the sample."""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Mask

# ANCHOR places the distribution: the GEV's location μ, or the log of the Pareto model's rate of
# exceedance ζ. Then come log σ, ξ, log θ and any slopes.
ANCHOR, LOG_SCALE, SHAPE, LOG_THETA = range(4)
N_SHARED = 4


class ShapePrior(NamedTuple):
    mean: float = 0.0
    precision: float = 0.0
    fixed: bool = False  # whether ξ is held at the mean


NO_PRIOR = ShapePrior()


class Bounds(NamedTuple):
    """Per parameter."""

    free: Mask
    ceiling: Floats
    longest_step: Floats


def parameter_bounds(
    n: int, prior: ShapePrior, theta_is_free: bool = False, theta_cap: float = np.inf
) -> Bounds:
    free, ceiling, longest_step = np.ones(n, bool), np.full(n, np.inf), np.full(n, 2.0)
    free[[SHAPE, LOG_THETA]] = not prior.fixed, theta_is_free
    ceiling[LOG_THETA] = np.log(theta_cap)
    longest_step[[ANCHOR, LOG_SCALE, SHAPE, LOG_THETA]] = np.inf, 1, 1 / 3, 1
    return Bounds(free, ceiling, longest_step)


def irregular(shape: Floats) -> Mask:
    return (shape <= -0.5) | (shape > 2)
