"""A generalized Pareto fit whose threshold follows covariates (Northrop and Jonathan 2011).

The record is moved to its mean climate and fitted there, and the fit is carried to other climates.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints, Mask
from ..._engine.model import Batch, Spec
from ..._engine.sampling import THRESHOLD_QUANTILE
from ..._flags import Flag
from ..._stats.distributions import two_sided_p
from ..._stats.groups import Groups, effective_df
from ..._stats.layout import Results, valid_per_row
from ..._stats.sums import group_total
from ..._stats.years import YearlyRecord
from ..regression import Regression
from .fit import GpdFit
from .moving_threshold import MovingThreshold, follow_covariates
from .rounding import rounding_survives
from .sample import ExcessFitter, Fitted

_SIGNIFICANCE = 0.005
_LEAST_STRETCH = 0.03  # of the scale, for one standard deviation of a covariate


class Climates(NamedTuple):
    moving: MovingThreshold
    groups: Groups
    at: list[Floats]  # each climate that was asked for, as (row, covariate)

    @property
    def results(self) -> Results:
        name = "log_scale_slope" if self.moving.proportional else "loc_slope"
        slopes = {name: self.moving.slopes, f"{name}_se": self.moving.slope_se}
        return slopes | {"pvalue": self.moving.pvalue}

    def carry(self, fit: GpdFit) -> list[GpdFit]:
        return [self.moving.carry(fit, covariates) for covariates in self.at]

    def flags(self, batch: Batch, fitted: Fitted) -> Ints:
        """For the fit to the moved record. The batch is the one that was given."""
        row, position, _ = fitted.found.exceedances
        recorded, moved = batch.rows[row, position], self.moving.rows[row, position]
        flag = rounding_survives(row, recorded, moved, fitted.fit.centre) * Flag.HEAVY_TIES
        flag |= self._scale_follows(batch, fitted) * Flag.POOR_FIT
        unsure = np.isnan(self.moving.slope_se + 0 * self.moving.slopes).any(1)
        return np.where(self.moving.flag, self.moving.flag, flag | unsure * Flag.NO_INTERVAL)

    def _scale_follows(self, batch: Batch, fitted: Fitted) -> Mask:
        """A score test for a covariate in the log of the scale, with the groups as replicates."""
        row, position, n = fitted.row, fitted.position, fitted.fit.size
        by_scale, found = fitted.fit.excess_scores()[0], np.zeros(n.size, bool)
        for covariate in batch.covariates:
            x = covariate[row % len(covariate), position]
            x = x - (np.bincount(row, x, n.size) / n)[row]
            sums = self.groups.sums(row, position, x * by_scale)[0]
            score, count = group_total(sums), group_total(sums != 0)
            squares = (sums - (sums != 0) * (score / count)[:, None]) ** 2
            p = two_sided_p(score / np.sqrt(group_total(squares)), effective_df(squares))
            stretch = np.abs(score) / np.sqrt(n * np.bincount(row, x**2, n.size))
            found |= (p < _SIGNIFICANCE / len(batch.covariates)) & (stretch > _LEAST_STRETCH)
        return found


def find_climates(
    batch: Batch,
    spec: Spec,
    record: YearlyRecord | None,
    fitter: ExcessFitter,
    regression: Regression,
) -> Climates:
    share = 1 - spec[THRESHOLD_QUANTILE]
    if fitter.rule.years is not None:  # that which leaves so many peaks in the record as it is
        share = fitter.rule.find(batch, spec, screen=False, record=record).spells.rate
    groups = fitter.groups(batch, valid_per_row(batch.rows), record)
    layout, months = batch.layout, None
    if layout.bin_months.size:
        months = np.tile(layout.bin_months[layout.series_bins], layout.n_series)
    moving = follow_covariates(
        batch.rows, batch.covariates, share, regression.proportional, groups, months
    )
    return Climates(
        moving, groups, [np.where(np.isnan(at), moving.last, at) for at in regression.at]
    )
