"""A GEV that follows covariates, through the link of link.py.

Slow twin: ``log_likelihood`` in tests/tails/slow_tails.py.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._arrays import Floats, Ints, Mask
from ..._diagnostics.rule import rule
from ..._flags import Flag
from ..._likelihood.density import GEV_EXPOSURE, reduced_variate, samples_of
from ..._likelihood.fit import fields_from
from ..._likelihood.gev import GevFit, fit_gev
from ..._likelihood.likelihood import LinkedLikelihood, Placement, Tempered
from ..._likelihood.link import CovariatePlacer, Link, least_squares, standardized
from ..._likelihood.newton import Likelihood, find_optima
from ..._likelihood.parameters import LOCATION, N_SHARED, SHAPE, parameter_bounds
from ..._stats.maxima import Maxima


@rule(Flag.FEW_BLOCKS, source="A convention: about as many as a fit without covariates needs.")
def few_maxima_per_parameter(n: Floats, n_parameters: Ints, *, least: int = 3) -> Mask:
    """A fit with covariates has fewer than {least} maxima for each parameter."""
    return n < least * n_parameters


@dataclass(frozen=True, kw_only=True)
class CovariateFit(GevFit):
    """Its location, scale and levels hold where the design is 0."""

    link: Link
    design: Floats  # (row, maximum, slope): (covariate - covariate_centre) / covariate_unit
    covariate_centre: Floats  # (row, slope)
    covariate_unit: Floats

    @property
    def zero(self) -> Floats:
        """Where the data's own 0 lies among the standardized values."""
        return -self.centre / self.unit

    def sample_likelihood(self) -> Likelihood:
        size = np.where(np.arange(self.values.shape[1]) < self.size[:, None], 1, 0).ravel()
        each_alone = samples_of(self.values.reshape(-1, 1), size, GEV_EXPOSURE)
        placer = CovariatePlacer(self.link, self.design, self.zero)
        whole = LinkedLikelihood(each_alone, placer, self.size)
        return whole if self.worth is None else Tempered(whole, self.worth)

    def design_at(self, covariates: Floats) -> Floats:
        return (covariates - self.covariate_centre) / self.covariate_unit

    def _placement(self, design: Floats) -> Placement:
        placer = CovariatePlacer(self.link, design, self.zero)
        return placer.place(np.arange(len(design)), self.parameters)

    def placed(self) -> tuple[Floats, Floats]:
        loc, log_scale = super().placed()
        slopes = self.parameters[:, None, N_SHARED:]
        shift, stretch = self.link.moves(slopes, self.design, loc, self.zero[:, None])
        return loc + shift, log_scale + stretch

    def at(self, covariates: Floats) -> Self:
        """The same fit, described at these (row, slope) values of the covariates."""
        there, parameters = self.design_at(covariates)[:, None], self.parameters.copy()
        move = np.tile(np.eye(parameters.shape[1]), (len(there), 1, 1))
        placement = self._placement(there)
        parameters[:, : SHAPE + 1] = placement.parameters[:, 0]
        move[:, : SHAPE + 1] = placement.jacobian[:, 0]

        def moved(vectors: Floats) -> Floats:
            return (move[:, None] * vectors[:, :, None]).sum(3)

        naive, adjusted = (
            moved(moved(matrix).transpose(0, 2, 1))
            for matrix in (self.naive_covariance, self.covariance)
        )
        return replace(
            self,
            parameters=parameters,
            naive_covariance=naive,
            covariance=adjusted,
            influence=None if self.influence is None else moved(self.influence),
            design=self.design - there,
            covariate_centre=covariates,
        )

    def slopes(self) -> tuple[Floats, Floats]:
        """Per unit of each covariate, with standard errors."""
        unit = np.where(self.link.target == LOCATION, self.unit[:, None], 1) / self.covariate_unit
        return unit * self.parameters[:, N_SHARED:], unit * self.se(slice(N_SHARED, None))

    def residuals(self) -> Floats:
        loc, log_scale = self.placed()
        return reduced_variate((self.values - loc) * np.exp(-log_scale), self.shape[:, None])

    def scores(self) -> Floats:
        own, jacobian = self.weights * self.value_scores(), self._placement(self.design).jacobian
        chain: Floats = np.einsum("krm,rmkp->prm", own, jacobian)
        return chain


def fit_with_covariates(
    maxima: Maxima, stationary: GevFit, covariates: Floats, link: Link
) -> CovariateFit:
    """``covariates`` is (row, maximum, slope)."""
    design, centre, unit = standardized(covariates, maxima.values == maxima.values)
    if link.proportional:  # so that a slope of 1 moves the location by about one unit
        leverage = np.hypot(1, stationary.centre / stationary.unit)[:, None]
        design, unit = design / leverage[:, None], unit * leverage
    fit = CovariateFit(
        **vars(stationary), link=link, design=design, covariate_centre=centre, covariate_unit=unit
    )
    starts, screened = _starts(maxima, fit), stationary.flag & (Flag.FEW_BLOCKS | Flag.HEAVY_TIES)
    starts[(screened > 0) & np.isnan(stationary.shape)] = np.nan
    bounds = parameter_bounds(len(starts), starts.shape[2], fit.prior)
    found = find_optima(fit.likelihood(), bounds, starts, try_all=True)
    failed = np.isnan(found.log_likelihood) & (screened != Flag.FEW_BLOCKS)
    flag = screened | failed * Flag.NOT_CONVERGED
    flag |= few_maxima_per_parameter(np.round(maxima.n_disjoint), bounds.free.sum(1))
    return replace(fit, **fields_from(found, flag))


def bartlett_factor(fit: CovariateFit, design_effect: Floats | float) -> Floats:
    """Brings the mean of the likelihood ratio statistic down to that of χ² in a short record.

    For k slopes among p coefficients of a normal regression it is 1 - (p - k/2 + 1) / n (Bartlett
    1938). Here the scale and a free shape count as coefficients too, less the share of the shape
    that a prior decides. studies/maxima.py ("trend_test") measures the result. The
    maxima are worth their number over the ``design_effect``.
    """
    k = fit.link.target.size
    p = parameter_bounds(fit.size.size, N_SHARED + k, fit.prior).free.sum(1)
    p = p - fit.prior.precision * fit.naive_covariance[:, SHAPE, SHAPE]
    return np.maximum(1 - (p - k / 2 + 1) * design_effect / (fit.power * fit.n_blocks), 0)


def _starts(maxima: Maxima, stationary: CovariateFit) -> Floats:
    """From least squares, and from no slopes, since either can fail."""
    link, design, zero = stationary.link, stationary.design, stationary.zero[:, None]
    if link.proportional:
        slopes = least_squares(design, stationary.values) * -zero / (1 + zero**2)
    else:
        slopes = least_squares(design * (link.target == LOCATION), stationary.values)
    shift, stretch = link.moves(slopes[:, None], design, np.zeros_like(zero), zero)
    residuals = (stationary.values - shift) * np.exp(-stretch)
    rest = fit_gev(maxima._replace(values=residuals), stationary.prior)
    from_rest = np.column_stack([rest.loc, np.log(rest.scale), rest.parameters[:, SHAPE:], slopes])
    return np.stack([from_rest, np.hstack([stationary.parameters, 0 * slopes])], axis=1)
