"""The parameters p that the tail models share, and what is known of them apart from the sample."""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Mask
from .newton import Bounds

# The GEV has μ, log σ, ξ and log θ, and then any slopes.
LOCATION, LOG_SCALE, SHAPE, LOG_THETA = range(4)
N_SHARED = 4
#: In place of μ, the Pareto model has the log of its rate of exceedance, ζ.
LOG_RATE = LOCATION


class ShapePrior(NamedTuple):
    """Each field holds for all rows, or is an array with a value for each."""

    mean: Floats | float = 0.0
    precision: Floats | float = 0.0
    fixed: Mask | bool = False  # whether ξ is held at the mean

    def starts(self, shapes: Floats) -> Floats:
        """These (row, start) shapes. A row whose shape is fixed has that one, and then NaN."""
        only = np.full(shapes.shape, np.nan)
        only[:, 0] = self.mean
        return np.where(np.reshape(self.fixed, (-1, 1)), only, shapes)


NO_PRIOR = ShapePrior()


def parameter_bounds(
    n_rows: int,
    n: int,
    prior: ShapePrior,
    theta_is_free: Mask | bool = False,
    theta_cap: float = np.inf,
) -> Bounds:
    free, ceiling = np.ones((n_rows, n), bool), np.full(n, np.inf)
    free[:, SHAPE], free[:, LOG_THETA] = np.logical_not(prior.fixed), theta_is_free
    ceiling[LOG_THETA] = np.log(theta_cap)
    # Conventions that keep a step from a poor start from leaping to another ridge.
    longest_step = np.full(n, 2.0)
    longest_step[[LOCATION, LOG_SCALE, SHAPE, LOG_THETA]] = np.inf, 1, 1 / 3, 1
    return Bounds(free, np.full(n, -np.inf), ceiling, longest_step)
