"""A threshold and a mean for each day of the year."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Floats, Mask
from ..._diagnostics.rule import rule
from ..._engine.model import Batch, Model, Spec
from ..._flags import Flag
from ..._stats.layout import Results
from .day_pools import DayPools, pool_days, smooth_around_year

_LEAP_DAY = 59  # its place in a year of 366 days
# In years' worth of values. The first two are conventions, against a threshold that follows the
# weather of one year.
SHORTEST_BASELINE = 3
LEAST_YEARS = 2  # for one day of one cell
SAFE_YEARS = 10


@rule(Flag.FEW_BLOCKS, source="Schlegel et al. (2019): 10 years give much the same events as 30")
def thin_climatology(
    size: Floats, years: Floats, window: int, *, fewest: int = SAFE_YEARS, windows: int = 2
) -> Mask:
    """All days of a climatology, or over {windows} windows of them, rest on under {fewest} years.

    The pools thin out at both ends of a season that is all there is, which does no harm.
    """
    n_thin = ((size > 0) & (years < fewest)).sum(1)
    return (n_thin > windows * window) | (years.max(1) < fewest)


@dataclass(frozen=True)
class ClimatologyModel(Model):
    pools: DayPools
    q: float  # for the upper tail
    window: int
    smooth: int
    values_per_year: float  # that one year adds to a pool

    def fit(self, batch: Batch, spec: Spec) -> Results:
        quantile, mean, size = pool_days(batch.rows, self.pools, self.q)
        years = np.floor(size / self.values_per_year + 0.5)
        return {
            "threshold": self._smoothed(np.where(years < LEAST_YEARS, np.nan, quantile)),
            "seasonal_mean": self._smoothed(np.where(years < LEAST_YEARS, np.nan, mean)),
            "flag": thin_climatology(size, years, self.window),
        }

    def _smoothed(self, days: Floats) -> Floats:
        if days.shape[1] == 366:
            before, after = days[:, _LEAP_DAY - 1], days[:, _LEAP_DAY + 1]
            days[:, _LEAP_DAY] = np.where(np.isnan(after), before, (before + after) / 2)
        return smooth_around_year(days, self.smooth // 2)
