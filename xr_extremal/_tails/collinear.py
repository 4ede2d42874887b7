"""Covariates whose slopes no record can tell apart, as when one is given twice."""

import numpy as np

from .._arrays import Floats, Mask
from .._diagnostics.rule import rule
from .._flags import Flag
from .._likelihood.link import standardized
from .._stats.sums import group_total


@rule(
    Flag.NOT_CONVERGED,
    source="errors then grow about 700-fold, and a copy in single precision gives 1e-10",
)
def covariates_are_collinear(correlation: Floats, *, least: float = 1e-6) -> Mask:
    """The covariates repeat each other: their correlation matrix has an eigenvalue under {least:g}.

    The last two axes hold the matrix.
    """
    return np.asarray(np.linalg.eigvalsh(np.nan_to_num(correlation))[..., 0] < least)


def without_collinear(covariates: Floats, used: Mask) -> Floats:
    """Make such rows of (row, value, covariate) constant, so that their fits fail."""
    if covariates.shape[2] == 1:
        return covariates
    design = standardized(covariates, used)[0]
    products = group_total(design[..., None] * design[:, :, None])
    collinear = covariates_are_collinear(products / np.maximum(used.sum(1), 1)[:, None, None])
    return np.where(collinear[:, None, None], 0.0, covariates)
