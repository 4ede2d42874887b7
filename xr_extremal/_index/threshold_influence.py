"""Standard errors for the threshold estimators, from their terms summed over groups of time.

Unlike a likelihood's, they allow for dependent gaps and for the estimated rate of exceedance.
tests/index/test_kernels.py holds a slow jackknife.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._arrays import Floats, Ints
from .._stats.distributions import t_quantile
from .._stats.exceedances import InterExceedanceTimes
from .._stats.groups import Groups, effective_df, find_groups, group_df
from .._stats.layout import Layout
from .._stats.sums import group_total
from .tuning import Uncertainty, from_log_variance

_ROUNDING = 1e-9  # an estimate that is this close to 1 is 1


class Replicates:
    """The independent groups of a batch's rows."""

    def __init__(self, rows: Floats, layout: Layout, spells: InterExceedanceTimes) -> None:
        self.groups: Groups = find_groups(rows, layout, spells.n_valid)
        self.n_valid = self.groups.valid_counts(rows, spells.n_valid)
        self.count = (self.n_valid > 0).sum(1)

    def from_terms_at(self, theta: Floats, row: Ints, position: Ints, terms: Floats) -> Uncertainty:
        return self.from_terms(theta, self.groups.sums(row, position, terms)[0])

    def from_terms(self, theta: Floats, by_group: Floats) -> Uncertainty:
        """From each (row, group)'s share of the error in log θ̂."""
        present = self.n_valid > 0
        by_group = np.where(present, by_group, 0)
        by_group = by_group - present * (group_total(by_group) / self.count)[:, None]
        variance = group_total(by_group**2) * self.count / group_df(self.count)
        df = np.minimum(group_df(self.count), effective_df(by_group**2, self.count))
        return from_log_variance(theta, variance, df)

    def jackknife(
        self, estimate: Callable[..., Floats], row: Ints, position: Ints, *terms: Floats
    ) -> Uncertainty:
        """For an estimate that is a function of the totals of some terms."""
        sums = self.groups.sums(row, position, *terms)
        totals = sums.cumsum(2)[..., -1:]
        theta, without = estimate(*totals), estimate(*(totals - sums))
        return self.from_refits(theta[:, 0], without)

    def from_refits(self, theta: Floats, without: Floats) -> Uncertainty:
        """The jackknife of log θ̂, from the estimates without each (row, group)."""
        by_group = (1 - 1 / self.count[:, None]) * np.log(theta[:, None] / without)
        return self.from_terms(theta, by_group)


def as_proportion(theta: Floats, found: Uncertainty, n: Ints, confidence: float) -> Uncertainty:
    """Wilson's limits, for an estimate that is a share of n exceedances and cannot pass 1.

    The number of trials is that which gives the estimate its standard error, or n if θ̂ is 1.
    """
    at_one = theta > 1 - _ROUNDING
    t = t_quantile(found.df, 0.5 + confidence / 2)
    ratio = t**2 * np.where(at_one, 1 / n, found.se**2 / (theta * (1 - theta)))
    reach = np.sqrt(ratio * theta * (1 - theta) + ratio**2 / 4)
    lower, upper = ((theta + ratio / 2 + side * reach) / (1 + ratio) for side in (-1, 1))
    se = np.where(at_one, (1 - lower) / t, found.se)
    return replace(found, se=se, information=(theta / se) ** 2, limits=(lower, upper))
