"""Each year's highest total over each duration.

A window belongs to the year of its last step, and counts only if it is unbroken. Slow twin:
``slow_window_maxima`` in tests/tails/test_idf_sample.py.
"""

import numpy as np

from ..._arrays import Floats, Ints
from ..._jit.decorators import kernel
from ..._stats.maxima import Maxima
from ..._stats.own_steps import steps_filled
from ..._stats.years import YearlyRecord, Years, yearly_record


def as_maxima(values: Floats) -> Maxima:
    """Each row of values, which has NaN for the years without one, as a sample of its own."""
    n, year = (values == values).sum(1), np.indices(values.shape)[1]
    return Maxima(values, year, year + 1, n, np.ones(n.size), np.ones_like(n)).without_missing()


def window_record(rows: Floats, segments: Ints, years: Years, steps: Ints) -> YearlyRecord:
    """A record with one series for each duration, whose values are the sums over its windows."""
    rows = np.ascontiguousarray(_of_one_step(rows, segments, years))
    values = yearly_record(rows, years)
    maxima, n_windows = np.zeros((2, len(rows), steps.size, years.edges.size - 1))
    total, unbroken = np.zeros(rows.shape[1] + 1), np.zeros(rows.shape[1], np.int64)
    _window_maxima(rows, segments, years.edges, steps, total, unbroken, maxima, n_windows)
    # No window can end in the first steps of a record or of a season, so those are no loss.
    counted = np.minimum(n_windows + (steps[:, None] - 1), values.n_valid)
    return values._replace(maxima=maxima, n_valid=np.where(n_windows > 0, counted, 0))


def _of_one_step(rows: Floats, segments: Ints, years: Years) -> Floats:
    """Without the totals of longer steps: an hour's rain is not that of ten minutes."""
    if years.timeline is None:
        return rows
    times, _, step = years.timeline
    valid = rows == rows
    may_skip = np.flatnonzero(valid.any(1) & (~valid.all(1) | (segments.size > 2)))
    if not may_skip.size:
        return rows
    rows, numbers = rows.copy(), np.round((times - times[0]) / step).astype(np.int64)
    for row in may_skip:
        at = np.flatnonzero(valid[row])
        rows[row, at[steps_filled(numbers[at], step) > 1]] = np.nan
    return rows


@kernel
def _window_maxima(
    rows: Floats,
    segments: Ints,
    year_edges: Ints,
    steps: Ints,
    total: Floats,
    unbroken: Ints,
    maxima: Floats,
    n_windows: Floats,
) -> None:
    """``total`` and ``unbroken`` are work space: a running sum, and the steps since a break."""
    for row in range(rows.shape[0]):
        x, running = rows[row], 0.0
        for segment in range(segments.size - 1):
            length = 0
            for t in range(segments[segment], segments[segment + 1]):
                if x[t] == x[t]:
                    running, length = running + x[t], length + 1
                else:
                    length = 0
                total[t + 1], unbroken[t] = running, length
        for year in range(year_edges.size - 1):
            for k in range(steps.size):
                width = steps[k]
                first, stop = max(year_edges[year], width - 1), year_edges[year + 1]
                after, before = total[first + 1 :], total[first + 1 - width :]
                lengths, highest, n = unbroken[first:], -np.inf, 0
                for i in range(stop - first):
                    if lengths[i] >= width:
                        highest, n = max(highest, after[i] - before[i]), n + 1
                maxima[row, k, year] = highest if n else np.nan
                n_windows[row, k, year] = n
