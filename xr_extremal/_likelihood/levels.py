"""Levels of a fitted tail, with delta-method standard errors and profile-likelihood limits.

A level is named by a Gumbel variate, which each model turns into a probability in its own way.
For a level with gradient g and parameters with covariance C, the error is √(g'Cg). Slow twins:
``level`` in tests/tails/slow_tails.py, and ``profile_deviance`` in tests/index/slow.py.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from scipy.special import exprel, ndtri

from .._arrays import Floats, Ints
from .._flags import Flag
from .._stats.distributions import t_quantile
from .._stats.groups import effective_df, group_df
from .._stats.layout import Results
from .._stats.sums import group_total
from .likelihood import Samples, plain_samples, score_rows
from .newton import Optima
from .parameters import (
    LOG_SCALE,
    LOG_THETA,
    SHAPE,
    ShapePrior,
    irregular,
    parameter_bounds,
)
from .profile import Searches, level_gradient_rows, level_limit_rows

_FEWEST_EFFECTIVE = 12


class KnownTheta(NamedTuple):
    """What is known of θ in each row."""

    estimate: Floats  # not capped
    log_variance: Floats  # 0 where θ is fixed
    information: Floats  # K of its adjusted log-likelihood; 0 where θ is fixed
    cap: float
    by_stretch: Floats | None = None  # each stretch of time's share of the error in -log θ̂


def fixed_theta(theta: Floats) -> KnownTheta:
    return KnownTheta(theta, np.zeros_like(theta), np.zeros_like(theta), np.inf)


class Estimate(NamedTuple):
    """Arrays of (row, k), and a flag per row."""

    value: Floats
    se: Floats
    lower: Floats
    upper: Floats
    flag: Ints

    def named(self, name: str) -> Results:
        sides = {f"{name}_lower": self.lower, f"{name}_upper": self.upper}
        return {name: self.value, f"{name}_se": self.se, **sides}


@dataclass(frozen=True, kw_only=True)
class TailFit(ABC):
    """A fit to each row's sample, standardized so that units and offsets cannot matter."""

    pareto: ClassVar[bool]
    values: Floats  # (sample - centre) / unit, then NaN
    size: Ints
    centre: Floats
    unit: Floats
    parameters: Floats  # NaN without a fit
    naive_covariance: Floats  # from the curvature of the likelihood
    covariance: Floats  # adjusted for dependence, where that applies
    #: Each independent group's share of the parameters' errors, as (row, group, parameter).
    influence: Floats | None = None
    #: Per row, the degrees of freedom of the covariance, if the influence does not tell them all.
    df: Floats | float = np.inf
    prior: ShapePrior
    theta: KnownTheta
    flag: Ints
    peak: Floats  # the standardized sample's log-likelihood, with the prior's term

    @property
    def unpenalised_peak(self) -> Floats:
        """In the data's units."""
        penalty = self.prior.precision * (self.shape - self.prior.mean) ** 2 / 2
        return self.peak + penalty - self.size * np.log(self.unit)

    @property
    def scale(self) -> Floats:
        return self.unit * np.exp(self.parameters[:, LOG_SCALE])

    @property
    def scale_se(self) -> Floats:
        return self.scale * self.se(LOG_SCALE)

    @property
    def shape(self) -> Floats:
        return self.parameters[:, SHAPE]

    def se(self, parameter: int | slice) -> Floats:
        return np.sqrt(np.diagonal(self.covariance, axis1=1, axis2=2)[:, parameter])

    def with_theta(self, theta: KnownTheta) -> Self:
        """Let the levels depend on θ, whose estimate counts as independent of this fit."""
        parameters = self.parameters.copy()
        naive, adjusted = self.naive_covariance.copy(), self.covariance.copy()
        parameters[:, LOG_THETA] = np.log(np.minimum(theta.estimate, theta.cap))
        naive[:, LOG_THETA, LOG_THETA] = adjusted[:, LOG_THETA, LOG_THETA] = theta.log_variance
        changes = {"parameters": parameters, "naive_covariance": naive, "covariance": adjusted}
        return replace(self, theta=theta, **changes)  # type: ignore[arg-type]

    def samples(self) -> Samples:
        return plain_samples(self.values, self.size, self.prior)._replace(
            theta_information=np.array(self.theta.information, np.float64),
            log_theta=np.log(self.theta.estimate),
        )

    def value_scores(self) -> Floats:
        """The derivatives of each value's term in its μ, log σ and ξ, as (3, row, value)."""
        scores = np.zeros((3, *self.values.shape))
        score_rows(self.samples(), self.parameters, scores)
        return scores

    def level_gradients(self, variates: Floats) -> Floats:
        """(row, variate, parameter), for the standardized level."""
        gradients = np.zeros((*variates.shape, self.parameters.shape[1]))
        variates = np.array(variates, order="C")
        level_gradient_rows(self.pareto, self.parameters, variates, gradients)
        return gradients

    def outside_error(self, levels: Floats) -> tuple[Floats, Floats] | None:
        """The standard error and degrees of freedom of any part that the likelihood lacks."""
        return None

    def levels(self, variates: Floats) -> Floats:
        """The level for each (row, variate)."""
        y = self.reduced(variates)
        return self.origin[:, None] + self.scale[:, None] * y * exprel(self.shape[:, None] * y)

    def variates(self, levels: Floats) -> Floats:
        """The inverse of ``levels``: infinite beyond an end of the distribution."""
        z, shape = (levels - self.origin[:, None]) / self.scale[:, None], self.shape[:, None]
        u = np.maximum(shape * z, -1)
        return self.unreduced(np.where(np.abs(u) < 1e-12, z, np.log1p(u) / shape))

    def lowest_variate(self) -> Floats:
        """Per row, as a column: how far down limits may be sought."""
        return np.full((len(self.flag), 1), -np.inf)

    @property
    @abstractmethod
    def origin(self) -> Floats:
        """The level at which the reduced variate is 0."""

    @abstractmethod
    def reduced(self, variates: Floats) -> Floats:
        """The y for which the level is origin + σ (exp(ξy) - 1) / ξ."""

    @abstractmethod
    def unreduced(self, y: Floats) -> Floats: ...

    def adjusted(self, scores: Floats, n_groups: Ints) -> Self:
        """Allow for dependence, given the scores' sums as (parameter, row, group).

        ``n_groups`` counts those that inform each (parameter, row), or each row.
        """
        scores = np.moveaxis(scores * np.sqrt(n_groups / group_df(n_groups))[..., None], 0, 2)
        influence = (self.naive_covariance[:, None] * scores[:, :, None]).sum(3)
        covariance = group_total(influence[..., None] * influence[:, :, None])
        # The prior is information of its own, which dependence does not touch.
        through = self.naive_covariance[:, SHAPE]
        covariance += self.prior.precision * through[:, :, None] * through[:, None]
        return replace(self, covariance=covariance, influence=influence)

    def widening(self, naive: Floats, adjusted: Floats, gradients: Floats, p: float) -> Floats:
        """The root of the deviance at a limit, for quantities with these two variances.

        The adjusted variance is itself an estimate, and a poor one if a few groups make up most of
        it. So the cut-off is Student's, with Satterthwaite's degrees of freedom.
        """
        df = np.broadcast_to(np.reshape(self.df, (-1, 1)), naive.shape)
        if self.influence is not None:
            squares = (self.influence[:, :, None] * gradients[:, None]).sum(3) ** 2
            df = np.minimum(df, effective_df(squares))
        # A sample that happens to lack large clusters gives a variance that is too small.
        return t_quantile(df, p) * np.sqrt(np.maximum(adjusted / naive, 1))


def fields_from(found: Optima, flag: Ints) -> dict[str, Any]:
    """The fields of a new TailFit that do not depend on its model."""
    return {
        "parameters": found.parameters,
        "naive_covariance": found.covariance,
        "covariance": found.covariance,
        "peak": found.peak,
        "theta": fixed_theta(np.ones(flag.size)),
        "flag": flag | irregular(found.parameters[:, SHAPE]) * Flag.IRREGULAR_SHAPE,
    }


def _variance(covariance: Floats, gradients: Floats) -> tuple[Floats, Floats]:
    """The variance of each quantity, and its covariance with each parameter."""
    cross = (covariance[:, None] * gradients[:, :, None]).sum(3)
    variance = (cross * gradients).sum(2)
    return np.where((variance > 0) & (variance < np.inf), variance, np.nan), cross


def profile_limits(
    fit: TailFit,
    estimate: Floats,
    gradients: Floats,
    search: Callable[[Searches], None],
    sides: Floats,
    confidence: float,
) -> tuple[Floats, Floats]:
    """The lower (side -1) or upper (+1) limit of each (row, quantity), or NaN if not found.

    Also returns how far each search got. For a dependent sample, the deviance is scaled by the
    ratio of the quantity's two variances.
    """
    naive, cross = _variance(fit.naive_covariance, gradients)
    adjusted = _variance(fit.covariance, gradients)[0]
    wanted = fit.widening(naive, adjusted, gradients, 0.5 + confidence / 2)
    # Scaled down to a handful of values, a likelihood has no bounds. From there on, go in a line.
    furthest = ndtri(0.5 + confidence / 2) * np.sqrt(np.maximum(fit.size / _FEWEST_EFFECTIVE, 1))
    root = np.minimum(wanted, furthest[:, None])
    information, cap = fit.theta.information, fit.theta.cap
    bounds = parameter_bounds(gradients.shape[2], fit.prior, bool((information > 0).any()), cap)
    capped = fit.parameters[:, LOG_THETA] - np.log(fit.theta.estimate)
    peak = fit.peak + information * (capped - np.expm1(capped))
    arrays = (estimate, sides * root * np.sqrt(naive), root, cross / naive[..., None])
    start, step, root, tangent = (np.array(array, order="C") for array in arrays)
    limit, reached = np.full((2, *estimate.shape), np.nan)
    search(Searches(fit.parameters, peak, bounds, start, step, root, tangent, limit, reached))
    return estimate + wanted / root * (limit - estimate), reached


def level_se(fit: TailFit, variates: Floats) -> Floats:
    se = fit.unit[:, None] * np.sqrt(_variance(fit.covariance, fit.level_gradients(variates))[0])
    outside = fit.outside_error(fit.levels(variates))
    return se if outside is None else np.hypot(se, outside[0])


def level_limits(fit: TailFit, variates: Floats, sides: Floats, confidence: float) -> Floats:
    """The same for the level at each (row, variate), in the data's units."""
    levels, centre, unit = fit.levels(variates), fit.centre[:, None], fit.unit[:, None]
    search = partial(level_limit_rows, fit.samples(), np.array(variates, order="C"))
    estimate, gradients = (levels - centre) / unit, fit.level_gradients(variates)
    limits = centre + unit * profile_limits(fit, estimate, gradients, search, sides, confidence)[0]
    if (outside := fit.outside_error(levels)) is None:
        return limits
    # The distances to the limits of independent parts add in squares (Zou and Donner 2008).
    se, df = outside
    return levels + sides * np.hypot(limits - levels, t_quantile(df, 0.5 + confidence / 2) * se)


def estimate_levels(fit: TailFit, variates: Floats, confidence: float | None) -> Estimate:
    """Without a confidence level, the limits are NaN."""
    value, se = fit.levels(variates), level_se(fit, variates)
    if confidence is None:
        return Estimate(value, se, value * np.nan, value * np.nan, np.zeros(len(value), np.int64))
    sides = np.repeat([-1.0, 1.0], variates.shape[1])
    lower, upper = np.hsplit(level_limits(fit, np.tile(variates, 2), sides, confidence), 2)
    lacking = (np.isnan(se + lower + upper) & ~np.isnan(value)).any(1)
    return Estimate(value, se, lower, upper, np.where(lacking, Flag.NO_INTERVAL, 0))
