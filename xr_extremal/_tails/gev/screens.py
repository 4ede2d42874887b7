"""Questions that a fit with covariates can answer in form, but not in substance."""

import numpy as np

from ..._arrays import Mask
from .covariate_fit import CovariateFit

# In standard deviations of the covariates. The year 1850 lies 18 from a record of 1991-2020.
_FARTHEST = 20.0
_SHARE_ON_EACH_SIDE = 0.1
_NEAR_ZERO = 0.05  # of the maxima's spread; models leave specks of negative rain

FAR_CLIMATE = (
    "if a climate lies far outside the record, check that it is given on the covariate's own "
    "scale (anomalies or absolute values), and move covariates that follow each other together"
)


def is_far_outside(fit: CovariateFit) -> Mask:
    """Whether the climate in which the fit is described is unlike any in the record.

    The distance is Mahalanobis's, which also finds usual values in a combination never seen.
    """
    used = (fit.values == fit.values)[..., None]
    design, n = np.where(used, np.nan_to_num(fit.design), 0), np.maximum(used.sum(1), 1)
    offset = design.sum(1) / n
    centred = np.where(used, design - offset[:, None], 0)
    covariance = centred.transpose(0, 2, 1) @ centred / n[..., None]
    # The ridge allows a covariate to appear twice, for the location and for the scale.
    scaled = np.linalg.solve(covariance + 1e-9 * np.eye(offset.shape[1]), offset[..., None])
    far: Mask = (offset * scaled[..., 0]).sum(1) > _FARTHEST**2
    return far & ~np.isnan(fit.loc)


def straddles_zero(fit: CovariateFit) -> Mask:
    """Whether many maxima lie on each side of 0, so that a change in proportion means nothing."""
    values, n = fit.values - fit.zero[:, None], (fit.values == fit.values).sum(1)
    fewer = np.minimum((values > _NEAR_ZERO).sum(1), (values < -_NEAR_ZERO).sum(1))
    both: Mask = fewer > _SHARE_ON_EACH_SIDE * n
    return both
