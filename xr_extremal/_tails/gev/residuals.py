"""What the residuals of a fit with covariates say of it.

Slow twins: ``persistence`` and ``spread_statistic`` in tests/tails/slow_tails.py.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ..._arrays import Floats, Ints, Mask
from ..._diagnostics.rule import rule
from ..._flags import Flag
from ..._likelihood.parameters import LOCATION, LOG_SCALE, N_SHARED
from ..._stats.sums import group_total, sum_by
from .covariate_fit import CovariateFit

_PERSISTENCE_Z = 2.0  # standard errors, which about 2% of independent records pass
# Conventions, whose coverage is measured in studies/maxima.py.
_FEWEST_TIMES = 10  # from which a correlation is worth estimating
_HIGHEST_CORRELATION = 0.9  # the correction for bias could otherwise pass 1
_FEWEST_DF = 3  # the fewest for which Student's t has a variance
_LEAST_CHANCE = 1e-9  # keeps a normal score finite


def allow_for_persistence(
    fit: CovariateFit, residuals: Floats, time: Ints, rows: Mask
) -> CovariateFit:
    """Widen the errors in those of the rows whose maxima are clearly correlated in time.

    ``time`` numbers each maximum's block from 0, and pooled maxima share a number. If residuals
    and a covariate are autoregressions with correlations ρ and c, the variance of its slope grows
    by (1 + ρc) / (1 - ρc) (Bartlett 1935). The location has c = 1. The scale and shape depend on
    squares, whose correlation is about ρ².
    """
    used, k = fit.values == fit.values, fit.link.target.size
    n = np.max(time, axis=1, where=used, initial=0) + 1
    normal = ndtri(np.clip(np.exp(-np.exp(-residuals)), _LEAST_CHANCE, 1 - _LEAST_CHANCE))
    found = _lag_one(normal, used, time)
    # Fitting a mean and a trend lowers the estimate by about (2 + 4ρ) / n.
    clear = rows & (n >= _FEWEST_TIMES) & ((found + 2 / n) * np.sqrt(n) > _PERSISTENCE_Z)
    if not clear.any():
        return fit
    rho = np.where(clear, np.minimum(found + (2 + 4 * found) / n, _HIGHEST_CORRELATION), 0)[:, None]
    of_covariates = np.transpose([_lag_one(fit.design[..., j], used, time) for j in range(k)])
    c = np.hstack([np.ones((len(n), N_SHARED)), np.fmax(of_covariates, 0)])
    moves_location = np.append(np.arange(N_SHARED), fit.link.target) == LOCATION
    moves_location[N_SHARED:] |= fit.link.proportional
    product = c * np.where(moves_location, rho, rho**2)
    factor = np.sqrt((1 + product) / (1 - product))
    df = np.maximum(n / factor[:, LOCATION] ** 2 - 1 - k, _FEWEST_DF)
    return replace(
        fit,
        covariance=fit.covariance * factor[:, :, None] * factor[:, None],
        influence=None if fit.influence is None else fit.influence * factor[:, None],
        df=np.minimum(fit.df, np.where(clear, df, np.inf)),
    )


def _lag_one(values: Floats, used: Mask, time: Ints) -> Floats:
    """The autocorrelation of the sums at each time."""
    values = np.where(used, values, 0)
    centred = values - used * (group_total(values) / used.sum(1))[:, None]
    sums = sum_by(time * used, centred, values.shape[1])
    return group_total(sums * np.pad(sums[:, 1:], ((0, 0), (0, 1)))) / group_total(sums**2)


def spread_statistic(fit: CovariateFit) -> Floats:
    """Rao's score test of a slope in log σ, as a normal variate for each (row, covariate).

    The slope in μ was fitted, so its part of the score is taken out. Dependence between maxima
    inflates the variance as it does that of log σ.
    """
    by_loc, by_scale, _ = fit.value_scores()
    overlap = group_total(by_loc * by_scale) / group_total(by_loc**2)
    score = by_scale - overlap[:, None] * by_loc
    naive, adjusted = (c[:, LOG_SCALE, LOG_SCALE] for c in (fit.naive_covariance, fit.covariance))
    variance = group_total(score**2) * np.maximum(adjusted / naive, 1) / fit.power
    return group_total(fit.design * score[..., None]) / np.sqrt(variance)[:, None]


@rule(Flag.POOR_FIT, source="Rao's score test. Its level and power are in studies/maxima.py.")
def spread_follows_covariate(fit: CovariateFit, *, significance: float = 0.005) -> Mask:
    """A fit only shifts, but its spread follows a covariate, at the {significance:.1%} level."""
    critical = -ndtri(significance / 2 / fit.link.target.size)
    return np.any(np.abs(spread_statistic(fit)) > critical, axis=1)
