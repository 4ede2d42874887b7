"""Hold a fitted tail against the record that it came from."""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from .._arrays import Floats, Ints, Mask
from .._diagnostics.rule import rule
from .._flags import Flag
from .._likelihood.fit import TailFit
from .._likelihood.gev import GevFit
from .._likelihood.intervals import Estimate
from .._stats.groups import find_groups
from .._stats.layout import Layout
from .._stats.quantiles import average_ranks, sorted_quantile, values_above
from .._stats.sums import group_total, sum_by

_FALSE_ALARMS = "Conventions, whose false alarms are counted in studies/level_coverage.py."
# Where counts are checked. These are conventions too.
_COMMONEST_CHECK = 0.01  # a level as common as this is one that users check by counting
_EXPECTED_COUNTS = (50.0, 15.0)  # of the rarest levels that a record can check
_FEWEST_EXPECTED = 5  # the usual least for a normal approximation to a count
_MARGIN, _HIGHEST_MARGIN = 3, 0.9  # values are kept down to a level so much commoner, for ties
_LEAST_TIE = 3  # equal values, which show that a record is rounded
_RANK_SHARES = (0.0, 0.05, 0.1, 0.25, 0.5)  # of the maxima, from the top: the ranks to check


def check_probabilities(asked: Floats, n_valid: Ints, highest: Floats) -> Floats:
    """The probabilities of exceedance at which to count, as (row, check), with NaN for none.

    These are the ones asked for and, for any that is further out, those that the record can check
    up to ``highest``, from where the model is meant to hold. The first only bounds the others.
    """
    top = np.minimum(highest, _COMMONEST_CHECK)[:, None]
    usual = np.hstack([top, np.minimum(np.divide(_EXPECTED_COUNTS, n_valid[:, None]), top)])
    usual[usual < asked.min()] = np.nan
    checks = np.hstack([usual, np.broadcast_to(asked, (len(usual), asked.size))])
    checks[checks * n_valid[:, None] < _FEWEST_EXPECTED] = np.nan
    commonest = np.fmax.reduce(checks, axis=1, keepdims=True)
    return np.hstack([np.minimum(_MARGIN * commonest, _HIGHEST_MARGIN), checks])


def _off_by(factor: float, observed: Floats, expected: Floats) -> Mask:
    return (observed > factor * expected) | (observed < expected / factor)


@rule(Flag.POOR_FIT, source=_FALSE_ALARMS)
def counts_miss_quantile(
    observed: Floats, expected: Floats, dispersion: Floats, *, factor: float = 1.25, z: float = 2.7
) -> Mask:
    """The count above a quantile is off by a factor of {factor} and by {z} standard errors.

    The root of a count has a variance of a quarter, times the dispersion that clusters cause.
    """
    distance = 2 * np.abs(np.sqrt(observed + 0.25) - np.sqrt(expected + 0.25))
    return _off_by(factor, observed, expected) & (distance / np.sqrt(dispersion) > z)


@rule(Flag.POOR_FIT, source=_FALSE_ALARMS)
def counts_miss_common_quantile(
    observed: Floats, expected: Floats, probability: Floats, *, factor: float = 2.0
) -> Mask:
    """The count above the 0.99 quantile, or a lower one, is off by a factor of {factor:g}."""
    common = probability > 0.99 * _COMMONEST_CHECK  # whatever the rounding
    return common & _off_by(factor, observed, expected)


def counts_contradict(
    rows: Floats, layout: Layout, n_valid: Ints, levels: Floats, probabilities: Floats
) -> Mask:
    """Whether far more or fewer values exceed the levels than the model says, given clustering."""
    row, position, values = values_above(rows, levels[:, 0])
    groups = find_groups(rows, layout, n_valid)
    # Few values pass any level but the first.
    kept = np.flatnonzero(values > np.fmin.reduce(levels[:, 1:], axis=1)[row])
    above = values[kept] > levels[row[kept], 1:].T
    by_group = groups.sums(row[kept], position[kept], *above)
    size, observed = groups.valid_counts(rows, n_valid), by_group.sum(2)
    squares = ((by_group - observed[..., None] * size / n_valid[:, None]) ** 2).cumsum(2)[..., -1]
    # A high level may have been spared large clusters by chance, which the lower ones show.
    dispersion = np.maximum((squares / np.maximum(observed, 1)).max(0), 1)
    probability, fitted = probabilities[:, 1:].T, ~np.isnan(levels[:, 1:].T)
    expected = probability * n_valid

    def contradicts(counts: Floats) -> Mask:
        flag = counts_miss_quantile(counts, expected, dispersion)
        flag |= counts_miss_common_quantile(counts, expected, probability)
        return fitted & (flag > 0)

    for check, one in zip(*np.nonzero(contradicts(observed)), strict=True):
        own = values[slice(*np.searchsorted(row, [one, one + 1]))]
        observed[check, one] += _tie_allowance(
            own, levels[one, check + 1], observed[check, one] < expected[check, one]
        )
    return np.any(contradicts(observed), axis=0)


def _tie_allowance(values: Floats, level: float, too_few: bool) -> float:
    """Of rounded values next to the level, up to half were truly on its other side."""
    near = values[values <= level] if too_few else -values[values > level]
    tied = np.count_nonzero(near == near.max(initial=-np.inf))
    if tied < _LEAST_TIE:
        return 0.0
    return tied / 2 if too_few else -tied / 2


def maxima_contradict(rates: Floats, n_effective: Floats, fitted_to_them: bool) -> Mask:
    """Test maxima by their rates, which are -log of the model's probability of a lower one.

    NaN marks no maximum, and infinity one that is too low for the model to describe.
    """
    n = (rates == rates).sum(1)[:, None]
    exceeded = np.sort(-np.expm1(-rates), axis=1)
    worth = n_effective[:, None] / np.maximum(n, 1)
    flag = maxima_miss_their_ranks(exceeded, n, worth)
    if fitted_to_them:  # a fit hides its errors from the test of ranks
        flag |= maxima_miss_the_curve(exceeded, n, worth)
    return flag > 0


@rule(Flag.POOR_FIT, source=_FALSE_ALARMS)
def maxima_miss_their_ranks(
    exceeded: Floats, n: Ints, worth: Floats, *, factor: float = 1.5, significance: float = 0.002
) -> Mask:
    """The largest annual maxima are off by a factor of {factor} in rarity, at the
    {significance:.1%} level.

    ``exceeded`` holds the model's chances of passing each of n maxima, in rising order, so that
    the k-th has a beta distribution. Each maximum is ``worth`` so many independent ones.
    """
    rank = np.maximum(np.ceil(np.multiply(_RANK_SHARES, n)), 1).astype(np.int64)
    probability = np.take_along_axis(exceeded, rank - 1, 1)
    # Rounded maxima share their ranks, so each side of the test takes the kinder end.
    first = (exceeded[:, None] < probability[..., None]).sum(2) + 1
    last = (exceeded[:, None] <= probability[..., None]).sum(2)

    def chance_of_less(k: Ints) -> Floats:
        return betainc(np.maximum(k * worth, 1), np.maximum((n + 1 - k) * worth, 1), probability)

    too_rare = (chance_of_less(first) < significance) & (probability * factor < first / (n + 1))
    too_common = (chance_of_less(last) > 1 - significance) & (probability < 1)
    too_common &= -np.log1p(-probability) > -factor * np.log1p(-last / (n + 1))
    return (too_rare | too_common).any(1) & (n[:, 0] > 1)


@rule(Flag.POOR_FIT, source=f"The distance is Anderson and Darling's. {_FALSE_ALARMS}")
def maxima_miss_the_curve(
    exceeded: Floats, n: Ints, worth: Floats, *, distance: float = 1.2, least: float = 0.1
) -> Mask:
    """The annual maxima lie at an Anderson-Darling distance of over {distance} from their fit, and
    somewhere {least} from it in probability.
    """
    misfit = exceeded - (average_ranks(exceeded) - 0.5) / n
    terms = np.nan_to_num(misfit**2 / np.maximum(exceeded * (1 - exceeded), 0.25 / n))
    large = np.fmax.reduce(np.abs(misfit), axis=1) > least
    return large & (group_total(terms) * worth[:, 0] > distance)


def effective_number(rates: Floats, year: Ints) -> Floats:
    """How many independent maxima these are worth, if those of one year depend on each other."""
    used = rates == rates
    n = used.sum(1)
    if (np.diff(year) > 0).all():  # each has a year of its own
        return 1.0 * n
    centred = np.where(used, average_ranks(rates) - (n[:, None] + 1) / 2, 0)
    years, which = np.unique(year, return_inverse=True)
    squares = group_total(sum_by(which.reshape(year.shape), centred, years.size) ** 2)
    return n / np.maximum(squares / np.maximum((centred**2).sum(1), 1), 1)


class Reach(NamedTuple):
    """How far each (row, level) goes beyond the sample.

    Distances are in spreads, from the sample's median to its maximum, so units cannot matter.
    """

    beyond: Floats  # the maximum
    se: Floats
    expected: Floats  # how often a record of this length would pass the level


@rule(Flag.UNSTABLE_LEVEL, source=_FALSE_ALARMS)
def rare_level_is_loose(
    reach: Reach, *, records: float = 3.0, beyond: float = 3.0, se: float = 1.5
) -> Mask:
    """A level that is rarer than once in {records:g} records lies {beyond:g} spreads beyond the
    sample's maximum, or has an error of {se} spreads (from its median to its maximum).
    """
    return (reach.expected < 1 / records) & ((reach.beyond > beyond) | (reach.se > se))


@rule(Flag.UNSTABLE_LEVEL, source=_FALSE_ALARMS)
def level_is_far_beyond_sample(reach: Reach, *, beyond: float = 30.0) -> Mask:
    """A level lies {beyond:g} spreads (from the sample's median to its maximum) beyond it."""
    return reach.beyond > beyond


def unstable_levels(fit: TailFit, levels: Estimate, expected: Floats) -> Ints:
    """Flags each level that lies so far beyond the sample, or is so unsure, that it says little."""
    ordered = np.sort(fit.values, axis=1)
    median, top = (fit.unit * sorted_quantile(ordered, q) for q in (0.5, 1.0))
    if isinstance(fit, GevFit) and fit.repeats is not None:
        median = np.zeros_like(top)  # the centre, which allows for the repeats
    spread = (top - median)[:, None]
    beyond = levels.value - (fit.centre + top)[:, None]
    reach = Reach(beyond / spread, levels.se / spread, expected)
    return rare_level_is_loose(reach) | level_is_far_beyond_sample(reach)
