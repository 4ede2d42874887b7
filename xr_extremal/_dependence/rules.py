"""What can make a count of joint extremes mislead."""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._diagnostics.rule import rule
from .._flags import Flag
from .permutation import Excess
from .replicates import MISSING, YearTable, daily_rate

_STUDY = "studies/dependence.py"


@rule(Flag.FEW_BLOCKS, source="a convention, as for blocks: the years are the only replicates")
def few_years_in_common(used: Mask, *, fewest: int = 10) -> Mask:
    """The series that are paired have values in under {fewest} of the same years."""
    return used.sum(1, keepdims=True) < fewest


@rule(Flag.FEW_EXCEEDANCES, source=_STUDY)
def pairs_in_few_years(joint: Floats, used: Mask, *, fewest: float = 5) -> Mask:
    """The pairs of extremes fall in effectively under {fewest:g} years, and under half of all.

    That number is (Σ j)² / Σ j² for yearly counts j. The limits rest on their scatter.
    """
    effective = joint.sum(1) ** 2 / np.maximum((joint**2).sum(1), 1)
    return effective < np.minimum(fewest, used.sum(1, keepdims=True) / 2)


@rule(Flag.FEW_EXCEEDANCES, source="a convention, set so that a threshold at the median passes")
def paired_values_mostly_extreme(table: YearTable, *, share: float = 0.6) -> Mask:
    """Over {share:.0%} of the values of a series that is paired exceed its threshold."""
    return table.rate[:, None] > share


class RateTrend(NamedTuple):
    """A straight line through the yearly rates of extremes, by (row, 1)."""

    change: Floats  # its standard deviation over the record as a share of the rate, with its sign
    t: Floats  # the slope over its standard error


def rate_trend(table: YearTable, start: Ints, used: Mask) -> RateTrend:
    """Each year is set against what its own days bring on average, so gaps make no trend."""
    usual = np.einsum("rsyd,rsd->ry", table.own != MISSING, daily_rate(table.own)) * used
    weight = usual / usual.sum(1, keepdims=True)

    def mean(by_year: Floats) -> Floats:
        return (weight * by_year).sum(1, keepdims=True)

    time, rate = (
        start - mean(start.astype(np.float64)),
        np.where(usual > 0, table.n_extreme / usual, 0),
    )
    change = mean(time * rate) / np.sqrt(mean(time**2))
    scatter = mean((rate - mean(rate)) ** 2) - change**2
    return RateTrend(change, change / np.sqrt(scatter / (used.sum(1, keepdims=True) - 2)))


@rule(Flag.TREND, source=_STUDY)
def trends_make_pairs(
    first: RateTrend,
    second: RateTrend,
    expected: Floats,
    excess: Excess,
    *,
    t: float = 3.0,
    errors: float = 0.25,
    share: float = 0.1,
) -> Mask:
    """Both rates of extremes have a trend of {t:g} standard errors, which moves the number of pairs
    by {errors:g} of its standard error and by {share:.0%} of its excess.

    Rates that vary together raise the expected number by their relative covariance.
    """
    moved = np.abs(expected * first.change * second.change)
    matters = moved > np.maximum(errors * np.sqrt(excess.variance), share * np.abs(excess.observed))
    return matters & (np.abs(first.t) > t) & (np.abs(second.t) > t)
