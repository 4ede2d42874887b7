"""A GEV that follows covariates, through the link of link.py.

Slow twin: ``log_likelihood`` in tests/tails/slow_tails.py.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._arrays import Floats
from ..._flags import Flag
from ..._likelihood.gev import GevFit, fit_gev
from ..._likelihood.levels import fields_from
from ..._likelihood.likelihood import Samples
from ..._likelihood.link import Link, least_squares, shift_and_stretch, standardized
from ..._likelihood.newton import find_optima
from ..._likelihood.parameters import ANCHOR, LOG_SCALE, N_SHARED, SHAPE, parameter_bounds
from ..._stats.maxima import Maxima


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

    def samples(self) -> Samples:
        design = np.ascontiguousarray(self.design)
        return super().samples()._replace(link=self.link, design=design, zero=self.zero)

    def design_at(self, covariates: Floats) -> Floats:
        return (covariates - self.covariate_centre) / self.covariate_unit

    def _moves(self, design: Floats) -> tuple[Floats, Floats]:
        loc, slopes = self.parameters[:, ANCHOR, None], self.parameters[:, N_SHARED:]
        return shift_and_stretch(self.link, slopes, design, loc, self.zero[:, None])

    def _jacobian(self, design: Floats) -> Floats:
        """The derivatives of μ(x), log σ(x) and ξ in p, as (row, k, 3, parameter)."""
        n = self.parameters.shape[1]
        jacobian = np.tile(np.eye(3, n), (*design.shape[:2], 1, 1))
        jacobian[..., self.link.target, np.arange(N_SHARED, n)] = design
        if self.link.proportional:
            factor = jacobian[..., ANCHOR, ANCHOR] = np.exp(self._moves(design)[1])
            loc = (self.parameters[:, ANCHOR] - self.zero)[:, None] * factor
            jacobian[..., ANCHOR, N_SHARED:] = loc[..., None] * design
        return jacobian

    def at(self, covariates: Floats) -> Self:
        """The same fit, described at these (row, slope) values of the covariates."""
        there, parameters = self.design_at(covariates)[:, None], self.parameters.copy()
        parameters[:, [ANCHOR, LOG_SCALE]] += np.hstack(self._moves(there))
        move = np.tile(np.eye(parameters.shape[1]), (len(there), 1, 1))
        move[:, : SHAPE + 1] = self._jacobian(there)[:, 0]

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
        unit = np.where(self.link.target == ANCHOR, self.unit[:, None], 1) / self.covariate_unit
        return unit * self.parameters[:, N_SHARED:], unit * self.se(slice(N_SHARED, None))

    def residuals(self) -> Floats:
        loc, (shift, stretch) = self.parameters[:, ANCHOR, None], self._moves(self.design)
        values = loc + (self.values - loc - shift) * np.exp(-stretch)
        return self.variates(self.centre[:, None] + self.unit[:, None] * values)

    def scores(self) -> Floats:
        chain: Floats = np.einsum("krm,rmkp->prm", self.value_scores(), self._jacobian(self.design))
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
    starts[(screened > 0) & np.isnan(stationary.peak)] = np.nan
    bounds = parameter_bounds(starts.shape[2], fit.prior)
    found = find_optima(fit.samples(), starts, bounds, try_all=True)
    found.covariance[maxima.overlap > 1] = np.nan
    flag = screened | (np.isnan(found.peak) & (screened != Flag.FEW_BLOCKS)) * Flag.NOT_CONVERGED
    flag |= (maxima.n_blocks < 3 * bounds.free.sum()) * Flag.FEW_BLOCKS
    return replace(fit, **fields_from(found, flag))


def _starts(maxima: Maxima, stationary: CovariateFit) -> Floats:
    """From least squares, and from no slopes, since either can fail."""
    link, design, zero = stationary.link, stationary.design, stationary.zero[:, None]
    if link.proportional:
        slopes = least_squares(design, stationary.values) * -zero / (1 + zero**2)
    else:
        slopes = least_squares(design * (link.target == ANCHOR), stationary.values)
    shift, stretch = shift_and_stretch(link, slopes, design, 0 * zero, zero)
    residuals = (stationary.values - shift) * np.exp(-stretch)
    rest = fit_gev(maxima._replace(values=residuals), stationary.prior)
    from_rest = np.column_stack([rest.loc, np.log(rest.scale), rest.parameters[:, SHAPE:], slopes])
    return np.stack([from_rest, np.hstack([stationary.parameters, 0 * slopes])], axis=1)
