"""Standard errors and limits for the levels of a fit, and for other quantities.

For a quantity with gradient g and parameters with covariance C, the error is √(g'Cg). Slow twin:
``profile_deviance`` in tests/index/slow.py.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._arrays import Floats, Ints
from .._stats.distributions import t_quantile
from .._stats.groups import effective_df
from .._stats.layout import Results
from .fit import TailFit
from .l_moments import pivotal_limits
from .newton import Quantity
from .parameters import LOG_THETA
from .profile import Searches, find_limits

# Scaled down to a handful of values, a likelihood may never fall far enough to give a limit. It is
# followed as far as for this many, which is a convention, and from there on in a line.
_FEWEST_EFFECTIVE = 12


class Estimate(NamedTuple):
    """Arrays of (row, k)."""

    value: Floats
    se: Floats
    lower: Floats
    upper: Floats

    def named(self, name: str) -> Results:
        sides = {f"{name}_lower": self.lower, f"{name}_upper": self.upper}
        return {name: self.value, f"{name}_se": self.se, **sides}


class Profiled(NamedTuple):
    """Arrays of (row, k)."""

    estimate: Floats
    limit: Floats  # NaN if it was not found
    reached: Floats  # how far the search got


def _variance(covariance: Floats, gradients: Floats) -> tuple[Floats, Floats]:
    """The variance of each quantity, and its covariance with each parameter."""
    cross = (covariance[:, None] * gradients[:, :, None]).sum(3)
    variance = (cross * gradients).sum(2)
    return np.where((variance > 0) & (variance < np.inf), variance, np.nan), cross


def _chandler_bate_root(fit: TailFit, gradients: Floats, naive: Floats, p: float) -> Floats:
    """The root of the deviance at a limit, scaled by the ratio of a quantity's two variances.

    The adjusted variance is itself an estimate, and a poor one if a few groups make up most of it.
    So the cut-off is Student's, with Satterthwaite's degrees of freedom.
    """
    df = np.broadcast_to(np.reshape(fit.df, (-1, 1)), naive.shape)
    if fit.influence is not None:
        squares = (fit.influence[:, :, None] * gradients[:, None]).sum(3) ** 2
        df = np.minimum(df, effective_df(squares))
    # A sample that happens to lack large clusters gives a variance that is too small.
    inflation = np.maximum(_variance(fit.covariance, gradients)[0] / naive, 1)
    return t_quantile(df, p) * np.sqrt(inflation)


def profile_limits(
    fit: TailFit, quantity: Quantity, sides: Floats, confidence: float, leaders: Ints | None = None
) -> Profiled:
    """The lower (side -1) or upper (+1) limit of each (row, k) function of a quantity."""
    (n_rows, n), per_row, p = fit.parameters.shape, sides.shape[-1], 0.5 + confidence / 2
    estimate, gradients = fit.gradients(quantity, per_row)
    naive, cross = _variance(fit.naive_covariance, gradients)
    wanted = _chandler_bate_root(fit, gradients, naive, p)
    furthest = ndtri(p) * np.sqrt(np.maximum(fit.size / _FEWEST_EFFECTIVE, 1))
    root = np.minimum(wanted, furthest[:, None])

    # Where θ̂ was capped, its term of the likelihood is below 0 even at the optimum.
    theta, row = fit.theta, np.arange(n_rows).repeat(per_row)
    capped = fit.parameters[:, LOG_THETA] - np.log(theta.estimate)
    highest = fit.penalised_log_likelihood + theta.information * (capped - np.expm1(capped))
    searches = Searches(
        row=row,
        optimum=fit.parameters[row],
        log_likelihood=highest[row],
        estimate=estimate.ravel(),
        first_step=(sides * root * np.sqrt(naive)).ravel(),
        root=root.ravel(),
        tangent=(cross / naive[..., None]).reshape(-1, n),
    )
    found = find_limits(fit.likelihood(), fit.bounds(), quantity, searches, leaders)
    limit, reached = (part.reshape(estimate.shape) for part in found)
    return Profiled(estimate, estimate + wanted / root * (limit - estimate), reached)


def _profile_levels(fit: TailFit, variates: Floats, sides: Floats, confidence: float) -> Floats:
    found = profile_limits(fit, fit.level_quantity(variates), sides, confidence)
    return fit.centre[:, None] + fit.unit[:, None] * found.limit


#: Each method takes a fit, (row, k) variates, their sides and a confidence level, and gives the
#: limits of those levels. The limits of return periods follow from them, in periods.py.
INTERVALS: dict[str, Callable[[TailFit, Floats, Floats, float], Floats]] = {
    "profile": _profile_levels,
    "pivots": pivotal_limits,
}


def level_se(fit: TailFit, variates: Floats) -> Floats:
    se = fit.unit[:, None] * np.sqrt(_variance(fit.covariance, fit.level_gradients(variates))[0])
    outside = fit.outside_error(fit.levels(variates))
    return se if outside is None else np.hypot(se, outside[0])


def level_limits(fit: TailFit, variates: Floats, sides: Floats, confidence: float) -> Floats:
    """The lower (side -1) or upper (+1) limit of the level at each (row, variate)."""
    levels, limits = fit.levels(variates), INTERVALS[fit.interval](fit, variates, sides, confidence)
    if (outside := fit.outside_error(levels)) is None:
        return limits
    # The distances to the limits of independent parts add in squares (Zou and Donner 2008).
    se, df = outside
    return levels + sides * np.hypot(limits - levels, t_quantile(df, 0.5 + confidence / 2) * se)


def estimate_levels(fit: TailFit, variates: Floats, confidence: float | None) -> Estimate:
    """Without a confidence level, the limits are NaN."""
    value, se = fit.levels(variates), level_se(fit, variates)
    if confidence is None:
        return Estimate(value, se, value * np.nan, value * np.nan)
    sides = np.repeat([-1.0, 1.0], variates.shape[1])
    lower, upper = np.hsplit(level_limits(fit, np.tile(variates, 2), sides, confidence), 2)
    return Estimate(value, se, lower, upper)
