"""When the maxima contradict one curve for all durations."""

import numpy as np
from scipy.special import chdtri, ndtri

from ..._arrays import Floats, Mask
from ..._diagnostics.rule import rule
from ..._flags import Flag
from ..._likelihood.gev import MIN_MAXIMA


def duration_deviances(rates: Floats) -> Floats:
    """How far each duration's maxima lie from the model, from their (row, duration, year) -log G.

    Their normal scores should have mean 0 and variance 1. This is the likelihood ratio of that.
    """
    z, n = -ndtri(-np.expm1(-rates)), (rates == rates).sum(2)
    mean, square = np.nansum(z, axis=2) / n, np.nansum(z**2, axis=2) / n
    return np.where(n >= MIN_MAXIMA, n * (square - 1 - np.log(square - mean**2)), np.nan)


@rule(
    Flag.POOR_FIT,
    source="Bonferroni's bound for χ² with two degrees of freedom. See studies/idf.py.",
)
def duration_leaves_the_curve(deviances: Floats, *, significance: float = 0.05) -> Mask:
    """The maxima of one duration differ in level or spread from the curve of all durations, at the
    {significance:.0%} level.
    """
    n_durations = (deviances == deviances).sum(1)
    leaves: Mask = np.fmax.reduce(deviances, axis=1) > chdtri(2, significance / n_durations)
    return leaves


@rule(Flag.UNSTABLE_LEVEL, source="An amount of rain cannot be negative.")
def depth_is_negative(levels: Floats) -> Mask:
    """A fitted depth is negative, and is given as 0."""
    return levels < 0
