"""What each cell lends to its neighbours: its L-moment shape, and the jackknife of that.

Slow twin: ``jackknife`` in tests/regional/slow.py.
"""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Floats, Ints
from ..._engine.model import Batch, Model, Spec
from ..._engine.sampling import BLOCK
from ..._flags import Flag
from ..._likelihood.gev import MIN_MAXIMA, l_moment_shape, shape_from_moments, standardize
from ..._stats.layout import Results
from ..._stats.maxima import Maxima
from ..._stats.sums import group_total
from ..gev import GevModel

#: The field that is 1 where a cell's position is known, and 0 elsewhere.
LOCATED = "position"


@dataclass(frozen=True)
class LenderModel(Model):
    gev: GevModel  # takes the maxima
    n_periods: int  # the stretches of time that the jackknife leaves out of all cells together

    def fit(self, batch: Batch, spec: Spec) -> Results:
        maxima = self.gev.sample(batch, spec).maxima
        sample = standardize(maxima)
        shape, errors = l_moment_shape(sample.ordered, sample.size), jackknife(sample.values)
        lends = sample.usable & np.isfinite(shape + errors.sum(1))
        row, place = np.nonzero(lends[:, None] & ~np.isnan(maxima.values))
        by_period = np.zeros((len(shape), self.n_periods))
        period = self._periods(batch, spec, maxima)[row, place]
        np.add.at(by_period, (row, period), errors[row, place])

        reason = np.where(sample.size < MIN_MAXIMA, Flag.FEW_BLOCKS, Flag.HEAVY_TIES)
        unplaced = np.where(spec.values.get(LOCATED, 1), 0, Flag.INVALID_VALUES)
        return {
            "lent_shape": np.where(lends, shape, 0),
            "lent_maxima": np.where(lends, sample.size, 0),
            "lent_errors": by_period,
            "flag": np.where(lends, 0, reason) | unplaced,
        }

    def _periods(self, batch: Batch, spec: Spec, maxima: Maxima) -> Ints:
        """That of each maximum. One storm must fall in the same period in every cell."""
        n_steps = batch.layout.n_steps
        if self.gev.calendar_years and (years := self.gev.years) is not None:
            year = years.year[np.minimum(maxima.start, n_steps - 1)]
            return year * self.n_periods // len(years.steps)
        # Gaps shift a cell's blocks against its neighbours', so go by the time of the maximum.
        steps = np.minimum(maxima.start[..., None] + np.arange(spec[BLOCK][0]), n_steps - 1)
        blocks = np.take_along_axis(batch.rows[:, None], steps, axis=2)
        time: Ints = maxima.start + (blocks == maxima.values[..., None]).argmax(2)
        return time * self.n_periods // n_steps


def jackknife(values: Floats) -> Floats:
    """Each maximum's share in the error of its row's shape. Their squares sum to its variance."""
    order = np.argsort(values, axis=1)
    ordered = np.take_along_axis(values, order, 1)
    present, rank = ~np.isnan(ordered), np.arange(values.shape[1], dtype=np.float64)
    y, n = np.where(present, ordered, 0), present.sum(1, keepdims=True)

    def others(own_weight: Floats, lower_weight: Floats) -> Floats:
        """A weighted sum without each value in turn, so that those above it move down a rank."""
        below, upto = np.cumsum(y * own_weight, 1), np.cumsum(y * lower_weight, 1)
        total: Floats = below - y * own_weight + upto[:, -1:] - upto
        return total

    b0 = others(np.ones_like(rank), np.ones_like(rank))
    b1 = others(rank, rank - 1) / (n - 2)
    b2 = others(rank * (rank - 1), (rank - 1) * (rank - 2)) / ((n - 2) * (n - 3))
    without = np.where(present, shape_from_moments(b0, b1, b2), 0)
    by_rank = np.sqrt((n - 1) / n) * (group_total(without)[:, None] / n - without)
    errors = np.empty_like(values)
    np.put_along_axis(errors, order, np.where(present, by_rank, 0), 1)
    return errors
