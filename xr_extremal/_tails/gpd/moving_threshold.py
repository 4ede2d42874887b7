"""A threshold that follows covariates, so that it is exceeded equally often in every climate.

Northrop and Jonathan (2011) find it by quantile regression. With t the values, or their logarithms
for a change in proportion, and P the share that is to exceed it, the line a + βx minimises

    Σ b log(1 + exp((t - a - βx) / b)) + P (a + βx),

which becomes the usual check loss as the bandwidth b goes to 0. Without that smoothing, rounded
values would hold β at 0. Slow twin: ``threshold_slopes`` in tests/tails/slow_tails.py.

At the minimum, Σ x (A - P) = 0, where A is the smoothed indicator of exceedance. If some years lack
a season, that takes the seasonal cycle of A for an effect of x. The equation is then solved with
x - c in place of x, where c is the mean climate of the years that have the value's calendar month.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, fdtrc

from ..._arrays import Floats, Ints
from ..._flags import Flag
from ..._likelihood.link import least_squares, standardized
from ..._stats.groups import FEWEST_FOR_VARIANCE, Groups, effective_df
from ..._stats.sums import group_total
from .fit import MIN_EXCESSES, GpdFit

_BANDWIDTH = 1 / 3  # in median excesses
_MAX_STEPS = 100
_UNBALANCED = 0.03  # standard deviations of a covariate: more than scattered gaps give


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
        return np.hypot(super().scale_se, self.proportional * self.scale * self.move_se)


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
        return (np.exp(move), 0 * move) if self.proportional else (np.ones_like(move), move)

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


def follow_covariates(
    rows: Floats,
    covariates: Floats,
    share: Floats,
    proportional: bool,
    groups: Groups,
    months: Ints | None = None,
) -> MovingThreshold:
    """``covariates`` is (covariate, row, step), in which one row may stand for all.

    ``months`` has 12 * year + month - 1 for each step, if there are dates.
    """
    k = len(covariates)
    moved, flag = np.full(rows.shape, np.nan), np.zeros(len(rows), np.int64)
    mean, last, slopes = np.full((3, len(rows), k), np.nan)
    influence = np.full((len(rows), groups.size, k), np.nan)
    for row, record in enumerate(rows):
        place = np.flatnonzero(record == record)
        y, x = record[place], covariates[:, row % covariates.shape[1], place].T
        if not MIN_EXCESSES <= share[row] * y.size < y.size:
            flag[row] = Flag.FEW_EXCEEDANCES
            continue
        design, mean[row], unit = (a[0] for a in standardized(x[None], np.ones((1, y.size), bool)))
        threshold = np.quantile(y, 1 - share[row])
        if threshold in (y.min(), y.max()):  # it lies in a pile of ties, as in a dry cell
            flag[row] = Flag.FEW_EXCEEDANCES
            continue
        sign = np.sign(threshold) if proportional else 1.0
        t = sign * np.log(np.maximum(sign * y, 0)) if proportional else y
        found = _regress(t, design, share[row], None if months is None else months[place])
        if found is None:
            flag[row] = Flag.NOT_CONVERGED
            continue
        slopes[row], group = sign * found[0] / unit, groups.of(np.full(place.size, row), place)
        move = (x - mean[row]) @ slopes[row]
        moved[row, place] = y * np.exp(-move) if proportional else y - move
        last[row] = x[group == group[np.argmax(place % groups.n_steps)]].mean(0)
        n_groups = np.count_nonzero(np.bincount(group))
        if n_groups >= FEWEST_FOR_VARIANCE + k:
            sums = np.transpose([np.bincount(group, term, groups.size) for term in found[1]])
            influence[row] = sums / unit * np.sqrt(n_groups / (n_groups - 1 - k))
    return MovingThreshold(moved, proportional, mean, last, slopes, influence, flag)


def _climate_of_months(design: Floats, month: Ints, year: Ints) -> Floats:
    """c as (covariate, value). Yearly means leave a covariate's own seasonal cycle out of it."""
    return np.array([_means(_means(x, year - year.min()), month) for x in design.T])


def _means(values: Floats, label: Ints) -> Floats:
    """For each value, the mean of all that have its label."""
    return (np.bincount(label, values) / np.maximum(np.bincount(label), 1))[label]


def _regress(
    t: Floats, design: Floats, share: float, months: Ints | None
) -> tuple[Floats, Floats] | None:
    """β, and each value's share of its error as (covariate, value)."""
    finite = np.isfinite(t)
    if not (finite.any() and np.isfinite(design).all()):
        return None
    slopes = least_squares(design[None], np.where(finite, t - t[finite].mean(), 0)[None])[0]
    residuals = t - design @ slopes
    level = np.quantile(residuals, 1 - share, method="lower")
    excesses = residuals[finite & (residuals > level)] - level
    if not (excesses.size and np.isfinite(level)):
        return None
    bandwidth, line = _BANDWIDTH * np.median(excesses), np.append(level, slopes)
    basis = np.vstack([np.ones(t.size), design.T])
    weights, expected = basis.copy(), np.full(t.size, share)
    if months is not None:
        year, month = np.divmod(months, 12)
        climate = _climate_of_months(design, month, year)
        # If each month has only one climate, nothing is left to tell the two effects apart.
        left = (design.T - climate).std(1).min()
        if unbalanced := min(climate.std(1).max(), left) > _UNBALANCED:
            weights[1:] -= climate
    for _ in range(_MAX_STEPS):
        above = expit((t - line @ basis) / bandwidth)
        inverse = np.linalg.pinv((weights * (above * (1 - above))) @ basis.T / bandwidth)
        step = inverse @ (weights @ (above - share))
        reach = np.abs(step @ basis).max() / bandwidth
        if reach < 1e-8:
            if months is not None and unbalanced:  # a year's lack of a season is no error
                expected = _means(above, month)
            return line[1:], inverse[1:] @ weights * (above - expected)
        line += step * np.log1p(reach) / reach  # Newton's step, damped so that the loss must fall
    return None
