"""The GEV parameters that block maxima and θ imply for single values (Northrop 2015).

By his equation (1), F = G^p with p = 1 / (bθ). By (2), F then has the location μ + σ (p^ξ - 1) / ξ
and the scale σ p^ξ. Slow twin: ``test_the_implied_location_and_its_error_follow_the_formula`` in
tests/tails/test_gev.py.
"""

import numpy as np

from ..._arrays import Floats
from ..._likelihood.gev import GevFit
from ..._likelihood.intervals import estimate_levels
from ..._likelihood.parameters import LOG_SCALE, LOG_THETA, SHAPE
from ..._stats.layout import Layout, Results
from ..._stats.maxima import Maxima, block_numbers
from ..._stats.sums import group_total, sum_by


def single_values(fit: GevFit, maxima: Maxima, layout: Layout) -> Results:
    """Location and scale of G to the power 1 / (bθ)."""
    variates = -np.log(maxima.mean_size)[:, None]
    loc, y, c = estimate_levels(fit, variates, None), fit.reduced(variates)[:, 0], fit.covariance
    scale = fit.scale * np.exp(fit.shape * y)
    variance = c[:, LOG_SCALE, LOG_SCALE] + y * (
        2 * c[:, LOG_SCALE, SHAPE] + y * c[:, SHAPE, SHAPE]
    )
    shared = _se_by_stretch(fit, variates, maxima, layout)
    return {
        "marginal_loc": loc.value,
        "marginal_loc_se": np.where(np.isnan(shared + loc.se[:, 0]), loc.se[:, 0], shared),
        "marginal_scale": scale,
        "marginal_scale_se": scale * np.sqrt(variance + fit.shape**2 * fit.theta.log_variance),
    }


def _se_by_stretch(fit: GevFit, variates: Floats, maxima: Maxima, layout: Layout) -> Floats:
    """A level's standard error, or NaN if θ̂ has no shares by stretch of time.

    The GEV and θ̂ rest on the same maxima, and their errors partly cancel. So their shares are
    added within each stretch, and then squared.
    """
    if fit.theta.by_stretch is None:
        return np.full(len(fit.flag), np.nan)
    gradient, used = fit.level_gradients(variates)[:, 0], fit.values == fit.values
    weight = np.sqrt(fit.theta.log_variance / group_total(fit.theta.by_stretch**2))
    of_theta = -fit.theta.by_stretch * (weight * gradient[:, LOG_THETA])[:, None]
    of_maxima = (fit.scores().T * (fit.naive_covariance * gradient[:, None]).sum(2)).sum(2).T
    time, n = block_numbers(maxima, layout), of_theta.shape[1]
    n_times = np.max(time, axis=1, where=used, initial=0, keepdims=True) + 1
    of_gev = sum_by(used * n * (2 * time + 1) // (2 * n_times), np.where(used, of_maxima, 0), n)
    # A sandwich of few maxima runs low, so the GEV's part is never less than its likelihood says.
    own = np.delete(gradient[:, None] * fit.naive_covariance * gradient[..., None], LOG_THETA, 1)
    of_gev *= np.sqrt(np.maximum(own.sum((1, 2)) / group_total(of_gev**2), 1))[:, None]
    return fit.unit * np.sqrt(group_total((of_gev + of_theta) ** 2))
