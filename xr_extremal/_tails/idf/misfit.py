"""How far the durations' own maxima lie from the curve, which real rain only nearly follows.

All goes by their normal scores z = Φ⁻¹(G(y)), as (row, duration, year). Where the curve holds,
these have mean 0 and variance 1 at every duration.
"""

import numpy as np
from scipy.special import chdtri, ndtri

from ..._arrays import Floats, Mask
from ..._diagnostics.rule import rule
from ..._flags import Flag
from ..._likelihood.gev import MIN_MAXIMA


def normal_scores(rates: Floats) -> Floats:
    """From -log G."""
    return -ndtri(-np.expm1(-rates))


def known_mean(values: Floats, axis: int, least: int = 1) -> Floats:
    """The mean without NaN, if there are so many values."""
    n = (values == values).sum(axis)
    total = np.where(values == values, values, 0).cumsum(axis).take(-1, axis)
    return np.where(n >= least, total / n, np.nan)


def scatter_about_curve(z: Floats, rate: float) -> Floats:
    """The standard deviation of the durations' true Gumbel variates about that of one level.

    A duration's own quantile lies (mean - 0) + z_T (sd - 1) from the curve's z_T. The mean square
    of that, less what chance gives, is a moment estimate of the variance between durations.
    """
    z_level = normal_scores(np.array(rate))
    shift = z + z_level * (z**2 - 1) / 2
    # What a year's durations share is an error of the whole curve, which the likelihood has.
    shift -= known_mean(shift, 1, least=2)[:, None]
    mean, square = (known_mean(x, 2, MIN_MAXIMA) for x in (shift, shift**2))
    by_chance = (square - mean**2) / ((shift == shift).sum(2) - 1)
    variance = np.fmax(known_mean(mean**2 - by_chance, 1), 0)
    normal_density = np.exp(-(z_level**2) / 2) / np.sqrt(2 * np.pi)
    scatter: Floats = np.sqrt(variance) * normal_density / (rate * np.exp(-rate))
    return scatter


@rule(
    Flag.POOR_FIT,
    source="χ² with two degrees of freedom, and Bonferroni's division by the number of durations "
    "that are independent in effect. studies/idf.py counts false alarms and catches.",
)
def duration_leaves_the_curve(
    z: Floats, design_effect: Floats, *, significance: float = 0.02
) -> Mask:
    """The maxima of one duration differ in level or spread from the curve of all durations, at the
    {significance:.0%} level.
    """
    mean, square = (known_mean(x, 2, MIN_MAXIMA) for x in (z, z**2))
    deviances = (z == z).sum(2) * (square - 1 - np.log(square - mean**2))
    n_tests = np.maximum((deviances == deviances).sum(1) / design_effect, 1)
    leaves: Mask = np.fmax.reduce(deviances, axis=1) > chdtri(2, significance / n_tests)
    return leaves
