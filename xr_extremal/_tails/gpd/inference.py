"""Errors of a generalized Pareto fit whose excesses may depend on each other.

The scores are summed in groups, usually years, that can be taken as independent. Their variance
gives the sandwich covariance and the Chandler-Bate adjustment. Slow twin:
``test_the_error_of_the_shape_allows_for_each_years_leverage`` in tests/tails/test_gpd_strained.py.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._engine.model import Batch
from ..._likelihood.parameters import LOG_SCALE, SHAPE
from ..._stats.groups import (
    FEWEST_GROUPS,
    Groups,
    either_groups,
    find_groups,
    share_their_years,
    year_groups,
)
from ..._stats.sums import group_total
from ..._stats.years import YearlyRecord, Years
from .fit import GpdFit
from .sample import ExcessSample

# A convention: leverage at most doubles a group's effect. studies/thresholds.py ("errors") holds
# the result against the true spread of the shape.
_MOST_LEVERAGE = 0.75
_NUDGE = 1e-6  # of the shape, for a derivative of the scores that is good to about as much


class GpdInference(NamedTuple):
    fit: GpdFit  # with the covariance that its limits use
    shape_se: Floats


def allow_for_dependence(
    fit: GpdFit, sample: ExcessSample, batch: Batch, years: Years | None
) -> GpdInference:
    if sample.are_peaks and batch.layout.n_series == 1:  # these count as independent
        return GpdInference(fit, fit.se(SHAPE))
    groups = independent_groups(batch, sample.n_valid, sample.record, years)
    n_valid = groups.valid_counts(sample.found.rows, sample.n_valid)
    ones = np.ones(sample.row.size)
    count, by_scale, by_shape = groups.sums(sample.row, sample.position, ones, *fit.excess_scores())

    surplus = count - (fit.size / sample.n_valid)[:, None] * n_valid
    if sample.seasons is not None:
        valid_by_bin = sample.found.spells.valid_by_bin
        weighted = sample.seasons.surplus(
            sample.row, sample.position, valid_by_bin, batch.layout, groups
        )
        surplus = np.where(sample.overrated[:, None] == 1, surplus, weighted)
    by_rate, by_theta = surplus / (1 - fit.rate[:, None]), np.zeros_like(count)

    with_values, with_excesses = (n_valid > 0).sum(1), (count > 0).sum(1)
    adjusted = fit.adjusted(
        np.array([by_rate, by_scale, by_shape, by_theta]),
        np.array([with_values, with_excesses, with_excesses, with_values]),
    )
    # A sample that lacks large excesses by chance makes the adjusted error too small.
    shape_se = np.maximum(fit.se(SHAPE), adjusted.se(SHAPE))
    if not sample.are_peaks:
        scores = np.array([by_scale, by_shape])
        shape_se = np.maximum(shape_se, _shape_se_with_leverage(adjusted, sample, groups, scores))
    return GpdInference(adjusted, shape_se)


def independent_groups(
    batch: Batch, n_valid: Ints, record: YearlyRecord | None, years: Years | None
) -> Groups:
    """Years, if a row has enough or its series share them, and otherwise stretches or series."""
    rows, layout = batch.rows, batch.layout
    if record is None or years is None:
        return find_groups(rows, layout, n_valid)
    n_years = (record.n_valid > 0).any(1).sum(1)
    by_year = (n_years >= FEWEST_GROUPS) | share_their_years(rows, layout, years.edges, n_years)
    if not by_year.any():
        return find_groups(rows, layout, n_valid)
    of_years = year_groups(rows, layout, years.edges, n_years)
    if by_year.all():
        return of_years
    return either_groups(by_year, of_years, find_groups(rows, layout, n_valid))


def _shape_se_with_leverage(
    fit: GpdFit, sample: ExcessSample, groups: Groups, scores: Floats
) -> Floats:
    """The root of Σ d² / (1 - h), or 0 if the shape is fixed.

    A group moves the shape by d, and holds the share h of the information on it. The fit bends
    towards a group with a large h, such as the year of a light tail's maximum, and so hides its d.
    The ``scores`` are each group's, for log σ and ξ.
    """
    variance = fit.naive_covariance[:, SHAPE, SHAPE, None]
    direction = fit.naive_covariance[:, SHAPE] / variance
    nudged = replace(fit, parameters=fit.parameters + _NUDGE * direction)
    nudged_scores = groups.sums(sample.row, sample.position, *nudged.excess_scores())
    along = variance * direction.T[[LOG_SCALE, SHAPE], :, None]
    moves, nudged_moves = (along * scores).sum(0), (along * nudged_scores).sum(0)
    leverage = np.clip((moves - nudged_moves) / _NUDGE, 0, _MOST_LEVERAGE)
    of_prior = fit.prior.precision * variance[:, 0] ** 2
    return np.nan_to_num(np.sqrt(group_total(moves**2 / (1 - leverage)) + of_prior))
