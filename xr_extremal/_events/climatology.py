"""A threshold and a mean for each day of the year."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats
from .._engine.model import Batch, Model, Spec
from .._flags import Flag
from .._stats.layout import Results
from .day_pools import Pools, pool_days, smooth_around_year

_LEAP_DAY = 59  # its place in a year of 366 days
# In years' worth of values: for the baseline, for one day of one cell, and to go without a flag.
_SHORTEST_BASELINE, _LEAST_YEARS, _SAFE_YEARS = 3, 2, 10


@dataclass(frozen=True)
class ClimatologyModel(Model):
    pools: Pools
    q: float  # for the upper tail
    window: int
    smooth: int
    values_per_year: float  # that one year adds to a pool

    def fit(self, batch: Batch, spec: Spec) -> Results:
        quantile, mean, size = pool_days(batch.rows, self.pools, self.q)
        years = np.floor(size / self.values_per_year + 0.5)
        # The pools thin out at both ends of a season that is all there is, which does no harm.
        n_thin = ((size > 0) & (years < _SAFE_YEARS)).sum(1)
        doubtful = (n_thin > 2 * self.window) | (years.max(1) < _SAFE_YEARS)
        return {
            "threshold": self._smoothed(np.where(years < _LEAST_YEARS, np.nan, quantile)),
            "seasonal_mean": self._smoothed(np.where(years < _LEAST_YEARS, np.nan, mean)),
            "flag": doubtful * Flag.FEW_BLOCKS,
        }

    def _smoothed(self, days: Floats) -> Floats:
        if days.shape[1] == 366:
            before, after = days[:, _LEAP_DAY - 1], days[:, _LEAP_DAY + 1]
            days[:, _LEAP_DAY] = np.where(np.isnan(after), before, (before + after) / 2)
        return smooth_around_year(days, self.smooth // 2)
