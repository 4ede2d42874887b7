"""Each value's percentile for its time of year, time of day and era."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Ints
from .._engine.model import Batch, Model, Spec
from .._flags import Flag
from .._stats.layout import Results
from .eras import Eras
from .local_ranks import Windows
from .percentiles import LOWER, UPPER, stationarize
from .rules import few_to_rank_among
from .transform import SERIES, in_given_order

TAIL_FLAGS = {
    "upper": "__extremal_upper__",
    "lower": "__extremal_lower__",
}  # outputs for their flags


@dataclass(frozen=True)
class PercentileModel(Model):
    windows: Windows
    eras: Eras | None
    seed: int
    tail: int  # UPPER or LOWER, or 0 for both
    block: int  # steps in a usual block
    fewest: float  # values in a window, below which there is no result
    enough: float  # and below which it is doubtful
    order: Ints | None

    def fit(self, batch: Batch, spec: Spec) -> Results:
        found = stationarize(batch.rows, self.windows, self.eras, self.seed, self.tail, self.block)
        batch.rows[found.window_size < self.fewest] = np.nan
        shared = few_to_rank_among(found.window_size, self.enough)
        shared |= np.where(np.isnan(np.fmax.reduce(batch.rows, axis=1)), Flag.NO_DATA, 0)
        upper, lower = found.upper_flag | shared, found.lower_flag | shared
        # Rain must not warn of its dry days unless they are asked for.
        flag = {UPPER: upper, LOWER: lower, 0: upper & lower}[self.tail] & ~Flag.NO_DATA
        series = in_given_order(batch, self.order)
        return {
            SERIES: series,
            TAIL_FLAGS["upper"]: upper,
            TAIL_FLAGS["lower"]: lower,
            "flag": flag,
        }
