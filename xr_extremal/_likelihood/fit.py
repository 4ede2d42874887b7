"""A tail that was fitted to a sample, with what is known of its errors."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from .._arrays import Floats, Ints
from .._stats.groups import group_df
from .._stats.sums import group_total
from .likelihood import WithTheta, with_prior
from .newton import Bounds, Likelihood, Optima
from .parameters import LOG_SCALE, LOG_THETA, SHAPE, ShapePrior, parameter_bounds
from .rules import irregular_shape
from .tails import TailDistribution


class KnownTheta(NamedTuple):
    """What is known of θ in each row."""

    estimate: Floats  # not capped
    log_variance: Floats  # 0 where θ is fixed
    information: Floats  # K of its adjusted log-likelihood; 0 where θ is fixed
    cap: float
    by_stretch: Floats | None = None  # each stretch of time's share of the error in -log θ̂


def fixed_theta(theta: Floats) -> KnownTheta:
    return KnownTheta(theta, np.zeros_like(theta), np.zeros_like(theta), np.inf)


@dataclass(frozen=True, kw_only=True)
class TailFit(TailDistribution):
    """A fit to each row's sample, standardized so that units and offsets cannot matter."""

    values: Floats  # (sample - centre) / unit, then NaN
    size: Ints
    naive_covariance: Floats  # from the curvature of the likelihood
    covariance: Floats  # adjusted for dependence, where that applies
    #: Each independent group's share of the parameters' errors, as (row, group, parameter).
    influence: Floats | None = None
    #: Per row, the degrees of freedom of the covariance, if the influence does not tell them all.
    df: Floats | float = np.inf
    prior: ShapePrior
    theta: KnownTheta
    flag: Ints
    penalised_log_likelihood: Floats  # of the standardized sample, with the prior's term
    interval: str = "profile"  # the entry of INTERVALS that gives its limits

    @property
    def penalty(self) -> Floats:
        return self.prior.precision * (self.shape - self.prior.mean) ** 2 / 2

    @property
    def log_likelihood(self) -> Floats:
        """In the data's units, and without the prior."""
        return self.penalised_log_likelihood + self.penalty - self.size * np.log(self.unit)

    @property
    def scale_se(self) -> Floats:
        return self.scale * self.se(LOG_SCALE)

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

    @abstractmethod
    def sample_likelihood(self) -> Likelihood:
        """That of the values alone."""

    def likelihood(self) -> Likelihood:
        """With the terms for the prior and for θ."""
        found = with_prior(self.sample_likelihood(), self.prior)
        if not self.theta.information.any():
            return found
        return WithTheta(found, self.theta.estimate, self.theta.information)

    def bounds(self) -> Bounds:
        """Where a profile may take the parameters."""
        (n_rows, n), theta = self.parameters.shape, self.theta
        return parameter_bounds(n_rows, n, self.prior, theta.information > 0, theta.cap)

    def outside_error(self, levels: Floats) -> tuple[Floats, Floats] | None:
        """The standard error and degrees of freedom of any part that the likelihood lacks."""
        return None

    def adjusted(self, scores: Floats, n_groups: Ints) -> Self:
        """Allow for dependence, given the scores' sums as (parameter, row, group).

        ``n_groups`` counts those that inform each (parameter, row), or each row.
        """
        scores = np.moveaxis(scores * np.sqrt(n_groups / group_df(n_groups))[..., None], 0, 2)
        influence = (self.naive_covariance[:, None] * scores[:, :, None]).sum(3)
        covariance = group_total(influence[..., None] * influence[:, :, None])
        # The prior is information of its own, which dependence does not touch.
        through = self.naive_covariance[:, SHAPE]
        covariance += (
            np.reshape(self.prior.precision, (-1, 1, 1)) * through[:, :, None] * through[:, None]
        )
        return replace(self, covariance=covariance, influence=influence)


def fields_from(found: Optima, flag: Ints) -> dict[str, Any]:
    """The fields of a new TailFit that do not depend on its model."""
    return {
        "parameters": found.parameters,
        "naive_covariance": found.covariance,
        "covariance": found.covariance,
        "penalised_log_likelihood": found.log_likelihood,
        "theta": fixed_theta(np.ones(flag.size)),
        "flag": flag | irregular_shape(found.parameters[:, SHAPE]),
    }
