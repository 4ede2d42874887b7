"""Whether missing values bias the number and the length of events."""

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._engine.model import Batch
from .._flags import Flag
from .._stats.declustering import keep_then_join, ranges
from .._stats.exceedances import Exceedances, step_numbers
from .._time.periods import Periods
from .peaks import Found

_TOLERATED_CHANGE, _FEWEST_CUTS = 0.05, 3
_TOLERATED_LOSS = 0.1
_STRAY_SHARE = 0.1  # a month with less, as a share of the best month, lies outside the season


def cut_by_gaps(batch: Batch, found: Found, min_duration: int = 1, join: int = 0) -> Ints:
    """Flag the rows whose events would differ if short gaps between exceedances were closed."""
    n_rows, n_steps = batch.rows.shape
    if batch.layout.edges.size == 2 and (found.spells.n_valid == n_steps).all():
        return np.zeros(n_rows, np.int64)
    exceedances = found.exceedances
    step = step_numbers(batch.layout, exceedances.position)
    cut = _follows_short_gap(found.rows, exceedances, step, min_duration)
    often = np.bincount(exceedances.row[cut], minlength=n_rows) >= _FEWEST_CUTS
    if not often.any():
        return np.zeros(n_rows, np.int64)

    def totals(begins: Mask) -> Floats:
        clusters = exceedances._replace(begins_cluster=begins)
        events = keep_then_join(clusters, step, clusters.row, min_duration, join)
        return _number_and_steps(events, step_numbers(batch.layout, events.position), n_rows)

    seen, closed = totals(exceedances.begins_cluster), totals(exceedances.begins_cluster & ~cut)
    differs = (np.abs(seen - closed) > _TOLERATED_CHANGE * closed).any(0)
    return np.where(often & differs, Flag.FRAGMENTED, 0)


def _number_and_steps(exceedances: Exceedances, step: Ints, n_rows: int) -> Floats:
    """How many clusters each row has, and their summed duration."""
    row, _, begins = exceedances
    steps = np.where(begins, 1, np.diff(step, prepend=0))
    return np.array([np.bincount(row, one, n_rows) for one in (begins, steps)], np.float64)


def _follows_short_gap(rows: Floats, exceedances: Exceedances, step: Ints, least: int) -> Mask:
    """Mark each cluster's start that nothing but a gap parts from the cluster before.

    A gap is short if a cluster of the mean duration, or of the ``least``, could span it.
    """
    row, position, begins = exceedances
    number, steps = _number_and_steps(exceedances, step, len(rows))
    longest = np.maximum(np.ceil(steps / np.maximum(number, 1)), least)
    after = np.flatnonzero(begins[1:] & (np.diff(row) == 0)) + 1
    after = after[step[after] - step[after - 1] - 1 <= longest[row[after]]]
    first, last = position[after - 1] + 1, position[after] - 1
    owner = np.arange(after.size).repeat(last - first + 1)
    is_calm = ~np.isnan(rows[row[after][owner], ranges(first, last)])
    marked = np.zeros(row.size, bool)
    marked[np.delete(after, owner[is_calm])] = True
    return marked


def valid_by_month(rows: Floats, periods: Periods) -> Floats:
    has_steps = np.diff(periods.month_edges) > 0
    valid = np.zeros((len(rows), has_steps.size))
    starts = periods.month_edges[:-1][has_steps]
    valid[:, has_steps] = np.add.reduceat(~np.isnan(rows), starts, axis=1, dtype=np.int32)
    return valid


def period_coverage(valid: Floats, periods: Periods) -> Floats:
    """Months of the year that a row hardly samples do not count, so that summers are whole."""
    sampled = _sampled_months(valid, periods)
    in_season = _by_period(sampled, periods) > 0
    counts = sampled | ~in_season.repeat(periods.months_each, axis=1)
    present, whole = (_by_period(counts * one, periods) for one in (valid, periods.steps_in_month))
    # Stray values keep a period from being empty.
    present = np.where(present > 0, present, _by_period(valid, periods))
    return np.minimum(present / whole, 1)


def has_thin_periods(
    coverage: Floats, valid: Floats, exceedances: Exceedances, periods: Periods
) -> Mask:
    """Whether periods lack many of their values, or those of the months in which events come."""
    month = np.searchsorted(periods.month_edges, exceedances.position, "right") - 1
    of_year, n_rows = periods.month_of_year, len(valid)
    above = np.bincount(12 * exceedances.row + of_year[month], minlength=12 * n_rows)
    values = np.stack([valid[:, of_year == m].sum(1) for m in range(12)], axis=1)
    rate = (above.reshape(n_rows, 12) / np.maximum(values, 1))[:, of_year]
    # The exceedances to expect in each period: if it were whole, and among the values it lacks.
    lacking = np.maximum(periods.steps_in_month - valid, 0)
    sampled = _sampled_months(valid, periods)
    whole, missed = (
        (coverage > 0) * _by_period(sampled * rate * steps, periods)
        for steps in (periods.steps_in_month, lacking)
    )
    # Records seldom begin and end with a period, so the first and last may be thinner.
    least = np.full(coverage.shape[1], 0.5)
    least[[0, -1]] = 0.25
    thin = (coverage > 0) & (coverage < least * coverage.max(1, keepdims=True))
    thin |= (missed > (1 - least) * whole) & (missed >= 1)
    all_missed, all_whole = missed[:, 1:-1].sum(1), whole[:, 1:-1].sum(1)
    return np.asarray(thin.any(1) | (all_missed > np.maximum(_TOLERATED_LOSS * all_whole, 1)))


def _sampled_months(valid: Floats, periods: Periods) -> Mask:
    share = valid / periods.steps_in_month
    best = np.stack([share[:, periods.month_of_year == m].max(1, initial=0) for m in range(12)], 1)
    return (best >= _STRAY_SHARE * best.max(1, keepdims=True))[:, periods.month_of_year]


def _by_period(by_month: Floats | Mask, periods: Periods) -> Floats:
    return by_month.reshape(len(by_month), -1, periods.months_each).sum(2, dtype=np.float64)
