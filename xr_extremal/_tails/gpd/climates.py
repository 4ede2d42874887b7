"""A generalized Pareto fit whose threshold follows covariates (Northrop and Jonathan 2011).

The record is moved to its mean climate and fitted there, and the fit is carried to other climates.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints, Mask
from ..._diagnostics.rule import rule
from ..._engine.model import Batch, Spec
from ..._engine.sampling import THRESHOLD_QUANTILE
from ..._flags import Flag
from ..._stats.distributions import two_sided_p
from ..._stats.groups import Groups, effective_df
from ..._stats.layout import Results, valid_per_row
from ..._stats.sums import group_total
from ..._stats.years import YearlyRecord
from ..regression import Regression
from .exposure import months_of_steps
from .fit import GpdFit
from .inference import independent_groups
from .moving_threshold import MovingThreshold, follow_covariates
from .rounding import rounding_survives
from .sample import ExcessSample, ExcessSettings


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

    def flags(self, batch: Batch, sample: ExcessSample, fit: GpdFit) -> Ints:
        """For the sample and fit of the moved record. The batch is the one that was given."""
        row, position, _ = sample.found.exceedances
        recorded, moved = batch.rows[row, position], self.moving.rows[row, position]
        flag = rounding_survives(row, recorded, moved, fit.centre)
        flag |= scale_follows_covariate(_test_scale(batch.covariates, sample, fit, self.groups))
        flag |= np.where(np.isnan(self.moving.slope_se).any(1), Flag.NO_INTERVAL, 0)
        return np.where(self.moving.flag, self.moving.flag, flag)


class ScaleTests(NamedTuple):
    """Score tests for a covariate in the log of the scale, as (covariate, row)."""

    pvalue: Floats
    change: Floats  # of the log of the scale, for one standard deviation of the covariate


def _test_scale(
    covariates: Floats, sample: ExcessSample, fit: GpdFit, groups: Groups
) -> ScaleTests:
    """The groups are the replicates."""
    row, position, n, by_scale = sample.row, sample.position, fit.size, fit.excess_scores()[0]
    tests = ScaleTests(*np.empty((2, len(covariates), n.size)))
    for j, covariate in enumerate(covariates):
        x = covariate[row % len(covariate), position]
        x = x - (np.bincount(row, x, n.size) / n)[row]
        sums = groups.sums(row, position, x * by_scale)[0]
        score, n_groups = group_total(sums), np.count_nonzero(sums, axis=1)
        squares = np.where(sums != 0, sums - (score / n_groups)[:, None], 0) ** 2
        tests.pvalue[j] = two_sided_p(score / np.sqrt(group_total(squares)), effective_df(squares))
        tests.change[j] = score / np.sqrt(n * np.bincount(row, x**2, n.size))
    return tests


@rule(Flag.POOR_FIT, source='a convention; studies/thresholds.py ("warming") counts false alarms')
def scale_follows_covariate(
    tests: ScaleTests, *, significance: float = 0.005, least: float = 0.03
) -> Mask:
    """A score test finds, at the {significance:.1%} level, that the scale of the excesses still
    follows a covariate, by over {least:.0%} for one standard deviation of it.

    The covariates share the level, by Bonferroni's rule.
    """
    clear = tests.pvalue < significance / len(tests.pvalue)
    return np.asarray((clear & (np.abs(tests.change) > least)).any(0))


def find_climates(
    batch: Batch,
    spec: Spec,
    record: YearlyRecord | None,
    settings: ExcessSettings,
    regression: Regression,
) -> Climates:
    share = 1 - spec[THRESHOLD_QUANTILE]
    if settings.rule.years is not None:  # that which leaves so many peaks in the record as it is
        share = settings.rule.find(batch, spec, screen=False, record=record).spells.rate
    groups = independent_groups(batch, valid_per_row(batch.rows), record, settings.years)
    months = months_of_steps(batch.layout) if batch.layout.bin_months.size else None
    moving = follow_covariates(
        batch.rows, batch.covariates, share, regression.proportional, groups, months
    )
    asked = regression.at.for_rows(spec)
    return Climates(moving, groups, [np.where(np.isnan(at), moving.last, at) for at in asked])
