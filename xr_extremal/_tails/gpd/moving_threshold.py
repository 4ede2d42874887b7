"""A threshold that follows covariates, so that it is exceeded equally often in every climate.

Northrop and Jonathan (2011) find it by quantile regression, of the values or, for a change in
proportion, of their logarithms. Slow twin: ``threshold_slopes`` in tests/tails/slow_tails.py.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from ..._arrays import Floats, Indices, Ints
from ..._flags import Flag
from ..._stats.groups import FEWEST_FOR_VARIANCE, Groups, effective_df
from ..._stats.sums import group_total
from ..collinear import covariates_are_collinear
from .fit import MIN_EXCESSES, GpdFit
from .quantile_regression import FittedLine, RegressionData, fit_line

_CONSTANT = 1e-11  # of a covariate's mean: a spread this small is only rounding


@dataclass(frozen=True, kw_only=True)
class CarriedFit(GpdFit):
    """A fit that was carried to another climate by βx, an estimate that is independent of it."""

    proportional: bool
    move_se: Floats
    move_df: Floats

    def outside_error(self, levels: Floats) -> tuple[Floats, Floats]:
        factor = np.abs(levels) if self.proportional else np.ones_like(levels)
        return factor * self.move_se[:, None], self.move_df[:, None]

    @property
    def scale_se(self) -> Floats:
        factor = self.scale if self.proportional else 0.0
        return np.hypot(super().scale_se, factor * self.move_se)  # NaN if the move has no error


class MovingThreshold(NamedTuple):
    """Arrays of (row, covariate), unless they say otherwise."""

    rows: Floats  # the record, moved to its mean climate
    proportional: bool
    mean: Floats
    last: Floats  # the mean over the last group
    slopes: Floats  # of the threshold, or of the log of its factor
    influence: Floats  # (row, group, covariate): each group's share of the slopes' errors
    flag: Ints

    @property
    def slope_se(self) -> Floats:
        return np.sqrt(group_total(self.influence**2))

    @property
    def pvalue(self) -> Floats:
        """Wald's test that all slopes are 0."""
        unit, k = self.slope_se, self.slopes.shape[1]
        z, influence = self.slopes / unit, np.nan_to_num(self.influence / unit[:, None])
        correlation = group_total(influence[..., None] * influence[:, :, None])
        statistic = np.einsum("ri,rij,rj->r", z, np.linalg.pinv(correlation), z)
        return fdtrc(k, effective_df(influence**2).min(1), statistic / k)

    def _move(self, covariates: Floats) -> tuple[Floats, Floats]:
        """The factor and the shift from the mean climate to these covariates."""
        move = (self.slopes * (covariates - self.mean)).sum(1)
        if self.proportional:
            return np.exp(move), np.zeros_like(move)
        return np.ones_like(move), move

    def to(self, covariates: Floats) -> Floats:
        """The record, moved to that climate."""
        factor, shift = self._move(covariates)
        return self.rows * factor[:, None] + shift[:, None]

    def carry(self, fit: GpdFit, covariates: Floats) -> CarriedFit:
        """A fit to ``rows``, as it holds in that climate."""
        factor, shift = self._move(covariates)
        squares = (self.influence * (covariates - self.mean)[:, None]).sum(2) ** 2
        return CarriedFit(
            **vars(replace(fit, centre=fit.centre * factor + shift, unit=fit.unit * factor)),
            proportional=self.proportional,
            move_se=np.sqrt(group_total(squares)),
            move_df=effective_df(squares),
        )


class _RowFit(NamedTuple):
    """One row of the arrays of ``MovingThreshold``."""

    mean: Floats
    last: Floats
    slopes: Floats
    influence: Floats


def follow_covariates(
    rows: Floats,
    covariates: Floats,
    share: Floats,
    proportional: bool,
    groups: Groups,
    months: Ints | None = None,
) -> MovingThreshold:
    """``covariates`` is (covariate, row, step), in which one row may stand for all.

    ``months`` counts from the first January, for each step of one series, if there are dates.
    """
    k, flag = len(covariates), np.zeros(len(rows), np.int64)
    covariates = np.broadcast_to(covariates, (k, *rows.shape))
    mean, last, slopes = np.full((3, len(rows), k), np.nan)
    influence = np.full((len(rows), groups.size, k), np.nan)
    for row, values in enumerate(rows):
        own_groups = groups._replace(edges=groups.edges[[row]], of_series=groups.of_series[[row]])
        found = _fit_row(values, covariates[:, row], share[row], proportional, own_groups, months)
        if isinstance(found, Flag):
            flag[row] = found
        else:
            mean[row], last[row], slopes[row] = found.mean, found.last, found.slopes
            influence[row] = 0  # other rows may have more groups
            influence[row, : own_groups.size] = found.influence
    moved = _to_mean_climate(rows, covariates, mean, slopes, proportional)
    return MovingThreshold(moved, proportional, mean, last, slopes, influence, flag)


def _to_mean_climate(
    rows: Floats, covariates: Floats, mean: Floats, slopes: Floats, proportional: bool
) -> Floats:
    """X - β(x - x̄), or X exp(-β(x - x̄)). It works in place, since a pool is large."""
    move, term = np.zeros(rows.shape), np.empty(rows.shape)
    for j, covariate in enumerate(covariates):
        np.subtract(covariate, mean[:, j, None], out=term)
        term *= slopes[:, j, None]
        move -= term
    if proportional:
        return np.multiply(rows, np.exp(move, out=move), out=move)
    return np.add(rows, move, out=move)


def _fit_row(
    values: Floats,
    covariates: Floats,
    share: float,
    proportional: bool,
    groups: Groups,
    months: Ints | None,
) -> _RowFit | Flag:
    """Or the flag that says why there is no fit."""
    position = np.flatnonzero(values == values).astype(np.uint32)
    response = values[position]
    if not MIN_EXCESSES <= share * response.size < response.size:
        return Flag.FEW_EXCEEDANCES
    threshold = np.quantile(response, 1 - share)
    if threshold in (response.min(), response.max()):  # it lies in a pile of ties, as of dry days
        return Flag.FEW_EXCEEDANCES
    sign = 1.0
    if proportional:  # values on the other side of 0 from the threshold become infinite
        sign = np.sign(threshold)
        response = sign * np.log(np.maximum(sign * response, 0))

    design = np.empty((len(covariates), position.size))
    for x, covariate in zip(design, covariates, strict=True):
        x[:] = covariate[position]
    mean = design.mean(1)
    design -= mean[:, None]
    unit = np.sqrt(np.einsum("iv,iv->i", design, design) / position.size)
    if not (unit > _CONSTANT * np.abs(mean)).all():
        return Flag.NOT_CONVERGED
    design /= unit[:, None]
    if covariates_are_collinear(np.einsum("iv,jv->ij", design, design) / position.size):
        return Flag.NOT_CONVERGED

    data = RegressionData(position, response, design, months)
    if (fitted := fit_line(data, share)) is None:
        return Flag.NOT_CONVERGED
    last, influence = _by_group(fitted, data, groups)
    return _RowFit(mean, mean + unit * last, sign * fitted.line.slopes / unit, influence / unit)


def _by_group(fitted: FittedLine, data: RegressionData, groups: Groups) -> tuple[Floats, Floats]:
    """The mean of the design in the last group, and the influence as (group, covariate)."""
    k = len(data.design)
    n, (design, influence) = np.zeros(groups.size), np.zeros((2, k, groups.size))
    for piece, terms in fitted.influence(data):
        group = _group_of(piece.position, groups)
        n += np.bincount(group, minlength=n.size)
        design += [np.bincount(group, x, n.size) for x in piece.design]
        influence += [np.bincount(group, term, n.size) for term in terms]
    latest = np.argmax(data.position % groups.n_steps)
    last, n_groups = _group_of(data.position[latest, None], groups).item(), np.count_nonzero(n)
    # The line has used up 1 + k of the groups' degrees of freedom.
    df = n_groups - 1 - k if n_groups >= FEWEST_FOR_VARIANCE + k else np.nan
    return design[:, last] / n[last], influence.T * np.sqrt(n_groups / df)


def _group_of(position: Indices, groups: Groups) -> Ints:
    return groups.of(np.zeros(position.size, np.int64), position.astype(np.int64))
