"""Hold a fitted tail against the record that it came from."""

import numpy as np
from scipy.special import betainc

from .._arrays import Floats, Ints, Mask
from .._likelihood.intervals import Estimate
from .._likelihood.levels import TailFit
from .._stats.groups import find_groups
from .._stats.layout import Layout
from .._stats.quantiles import average_ranks, sorted_quantile, values_above
from .._stats.sums import group_total, sum_by

_COMMONEST_CHECK = 0.01
_EXPECTED_COUNTS = (50.0, 15.0)
_FEWEST_EXPECTED = 5
_COUNT_FACTOR, _COUNT_Z = 1.25, 2.7
_GROSS_FACTOR = 2.0

_RANK_SHARES = (0.0, 0.05, 0.1, 0.25, 0.5)
_RANK_FACTOR, _RANK_SIGNIFICANCE = 1.5, 0.002
_DISTANCE, _LEAST_MISFIT = 1.2, 0.1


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
    return np.hstack([np.minimum(3 * np.fmax.reduce(checks, axis=1, keepdims=True), 0.9), checks])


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
    expected = (probabilities[:, 1:] * n_valid[:, None]).T

    def off_by(factor: float, counts: Floats) -> Mask:
        return (counts > factor * expected) | (counts < expected / factor)

    def contradicts(counts: Floats) -> Mask:
        z = 2 * np.abs(np.sqrt(counts + 0.25) - np.sqrt(expected + 0.25)) / np.sqrt(dispersion)
        # A level as common as this is one that users check by counting.
        common = (probabilities[:, 1:].T > 0.99 * _COMMONEST_CHECK) & off_by(_GROSS_FACTOR, counts)
        return ((off_by(_COUNT_FACTOR, counts) & (z > _COUNT_Z)) | common) & ~np.isnan(
            levels[:, 1:].T
        )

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
    return (tied > 2) * tied / (2 if too_few else -2)


def maxima_contradict(rates: Floats, n_effective: Floats, fitted_to_them: bool) -> Mask:
    """Test maxima by their rates, which are -log of the model's probability of a lower one.

    NaN marks no maximum, and infinity one that is too low for the model to describe. The extreme
    ones must not be far rarer or commoner than their ranks imply.
    """
    n = (rates == rates).sum(1)[:, None]
    exceeded = np.sort(-np.expm1(-rates), axis=1)
    rank = np.maximum(np.ceil(np.multiply(_RANK_SHARES, n)), 1).astype(np.int64)
    probability = np.take_along_axis(exceeded, rank - 1, 1)
    # Rounded maxima share their ranks, so each side of the test takes the kinder end.
    first = (exceeded[:, None] < probability[..., None]).sum(2) + 1
    last = (exceeded[:, None] <= probability[..., None]).sum(2)
    worth = n_effective[:, None] / np.maximum(n, 1)

    def chance_of_less(k: Ints) -> Floats:
        return betainc(np.maximum(k * worth, 1), np.maximum((n + 1 - k) * worth, 1), probability)

    too_rare = (chance_of_less(first) < _RANK_SIGNIFICANCE) & (
        probability * _RANK_FACTOR < first / (n + 1)
    )
    too_common = (chance_of_less(last) > 1 - _RANK_SIGNIFICANCE) & (probability < 1)
    too_common &= -np.log1p(-probability) > -_RANK_FACTOR * np.log1p(-last / (n + 1))
    found = (too_rare | too_common).any(1) & (n[:, 0] > 1)
    if fitted_to_them:
        # A fit hides its errors from the test above. This is Anderson and Darling's distance.
        misfit = exceeded - (average_ranks(exceeded) - 0.5) / n
        distance = np.nan_to_num(misfit**2 / np.maximum(exceeded * (1 - exceeded), 0.25 / n))
        large = np.fmax.reduce(np.abs(misfit), axis=1) > _LEAST_MISFIT
        found |= large & (distance.cumsum(1)[:, -1] * worth[:, 0] > _DISTANCE)
    return found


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


def unstable_levels(fit: TailFit, levels: Estimate, expected: Floats) -> Mask:
    """Whether each level lies so far beyond the sample, or is so uncertain, that it says little.

    ``expected`` is how often each would be passed in a record of this length. Distances are in
    units of that from the sample's median to its maximum, so units and offsets cannot matter.
    """
    ordered = np.sort(fit.values, axis=1)
    median, top = (fit.unit * sorted_quantile(ordered, q) for q in (0.5, 1.0))
    spread = (top - median)[:, None]
    beyond = (levels.value - (fit.centre + top)[:, None]) / spread
    far_out = expected < 1 / 3
    return (far_out & ((beyond > 3) | (levels.se > 1.5 * spread))) | (beyond > 30)
