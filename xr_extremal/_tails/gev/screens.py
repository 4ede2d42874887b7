"""Questions that a fit with covariates can answer in form, but not in substance."""

import numpy as np

from ..._arrays import Floats, Mask
from ..._diagnostics.rule import rule
from ..._flags import Flag
from ..._likelihood.link import RIDGE
from .covariate_fit import CovariateFit


@rule(
    Flag.UNSTABLE_LEVEL,
    source="It admits the year 1850, which lies 18 standard deviations from a record of 1991-2020.",
)
def climate_is_far_outside(fit: CovariateFit, *, farthest: float = 20.0) -> Mask:
    """A climate lies over {farthest:g} standard deviations from the covariates of the record.

    The distance is Mahalanobis's, which also finds usual values in a combination never seen.
    """
    used = (fit.values == fit.values)[..., None]
    design, n = np.where(used, np.nan_to_num(fit.design), 0), np.maximum(used.sum(1), 1)
    offset = design.sum(1) / n
    centred = np.where(used, design - offset[:, None], 0)
    covariance = centred.transpose(0, 2, 1) @ centred / n[..., None]
    scaled = np.linalg.solve(covariance + RIDGE * np.eye(offset.shape[1]), offset[..., None])
    far: Mask = (offset * scaled[..., 0]).sum(1) > farthest**2
    return far & ~np.isnan(fit.loc)


@rule(Flag.POOR_FIT, source="Conventions. The margin allows for models' specks of negative rain.")
def maxima_straddle_zero(fit: CovariateFit, *, share: float = 0.1, margin: float = 0.05) -> Mask:
    """Over {share:.0%} of the maxima lie on each side of 0, by {margin} of their interquartile
    range, so a change in proportion means nothing.
    """
    values = fit.values - fit.zero[:, None]
    fewer = np.minimum((values > margin).sum(1), (values < -margin).sum(1))
    both: Mask = fewer > share * fit.size
    return both


@rule(Flag.UNSTABLE_LEVEL, source="Flows and other amounts cannot be negative.")
def level_passes_zero(maxima: Floats, levels: Floats) -> Mask:
    """A low return level is negative, though no value of the record is.

    Both come with their signs turned, and the levels as (row, climate, period).
    """
    never_passed = np.fmax.reduce(maxima, axis=1) <= 0
    return never_passed[:, None, None] & (levels > 0)
