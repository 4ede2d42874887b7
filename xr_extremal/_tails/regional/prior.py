"""From the shapes of a map's cells to a normal prior for each. See docs/methods/regional.md.

Slow twin: ``regional_prior`` in tests/regional/slow.py.
"""

import numpy as np

from ..._arrays import Floats
from .neighbours import neighbour_means

WEAK_SD = 0.25  # of the prior about 0 that is left where the neighbours say nothing
#: The SD of the true difference between a cell's shape and the mean around it. Chosen by
#: simulation: see docs/validation/regional.md.
TRUE_DIFFERENCE = 0.09


def learn_prior(
    positions: Floats, n_maxima: Floats, shape: Floats, errors: Floats
) -> tuple[Floats, Floats]:
    """The mean and SD for each cell of one region, or NaN where ``shape`` is NaN.

    ``positions`` are (cell, axis) in radii, and ``errors`` the jackknife's, as (cell, period).
    """
    precision, pull = np.zeros_like(shape), np.zeros_like(shape)
    placed = np.flatnonzero(np.isfinite(shape + positions.sum(1)))
    own = np.column_stack([shape, errors])[placed]
    for cells, around in neighbour_means(positions[placed], n_maxima[placed], own):
        precision[placed[cells]], pull[placed[cells]] = _evidence(own[cells], around)
    variance = np.where(np.isnan(shape), np.nan, 1 / (precision + WEAK_SD**-2))
    return variance * pull, np.sqrt(variance)


def _evidence(own: Floats, around: Floats) -> tuple[Floats, Floats]:
    """The precision of what the neighbours add to a cell's own years, and that times their shape.

    Each row is a shape and then its errors. If ρ is the slope of the error of the regional mean x̄
    on that of the cell's x, then x̄ - ρx is uncorrelated with x, and estimates (1 - ρ) ξ.
    """
    x, errors, mean, mean_errors = own[:, 0], own[:, 1:], around[:, 0], around[:, 1:]
    own_variance = (errors**2).sum(1)
    slope = (mean_errors * errors).sum(1) / np.where(own_variance > 0, own_variance, np.inf)
    rho = np.clip(slope, 0, 1)
    variance = ((mean_errors - rho[:, None] * errors) ** 2).sum(1) + TRUE_DIFFERENCE**2
    precision, pull = (1 - rho) ** 2 / variance, (1 - rho) * (mean - rho * x) / variance
    return np.nan_to_num(precision), np.nan_to_num(pull)
