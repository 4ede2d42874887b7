"""Whether missing values bias the number and the length of events."""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._diagnostics.rule import rule
from .._engine.model import Batch
from .._flags import Flag
from .._stats.counts import count_by_bin
from .._stats.declustering import keep_then_join, ranges
from .._stats.exceedances import Exceedances, step_numbers
from .._stats.own_steps import NEARLY_COMPLETE, WORTH_CORRECTING, Pattern, own_steps
from .._stats.sums import sum_by
from .._time.periods import Periods
from .peaks import Declustered

# A convention: a month with less, as a share of the best month, lies outside the season.
_STRAY_SHARE = 0.1


@rule(Flag.FRAGMENTED, source="conventions, against counts and durations that gaps visibly bias")
def gaps_change_events(
    batch: Batch,
    found: Declustered,
    min_duration: int = 1,
    join: int = 0,
    *,
    fewest: int = 3,
    change: float = 0.05,
) -> Mask:
    """Closing {fewest} or more short gaps between exceedances would change the number of events,
    or their summed duration, by over {change:.0%}.
    """
    n_rows, n_steps = batch.rows.shape
    if batch.layout.edges.size == 2 and (found.spells.n_valid == n_steps).all():
        return np.zeros(n_rows, bool)
    exceedances = found.exceedances
    step = step_numbers(batch.layout, exceedances.position)
    cut = _follows_short_gap(found.rows, exceedances, step, min_duration)
    often = np.bincount(exceedances.row[cut], minlength=n_rows) >= fewest
    if not often.any():
        return np.zeros(n_rows, bool)

    def totals(begins: Mask) -> Floats:
        clusters = exceedances._replace(begins_cluster=begins)
        events = keep_then_join(clusters, step, clusters.row, min_duration, join)
        return _number_and_steps(events, step_numbers(batch.layout, events.position), n_rows)

    seen, closed = totals(exceedances.begins_cluster), totals(exceedances.begins_cluster & ~cut)
    differs = (np.abs(seen - closed) > change * closed).any(0)
    return often & differs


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
    """The steps that were watched, which outnumber the values of a row with longer steps."""
    valid = count_by_bin(rows, periods.month_edges).valid.astype(np.float64)
    lacking = (valid > 0) & (valid < NEARLY_COMPLETE * periods.steps_in_month)
    known: dict[bytes, Floats] = {}  # cells often share their gaps
    for row in np.flatnonzero(lacking.any(1)):
        has_value = rows[row] == rows[row]
        if (key := np.packbits(has_value).tobytes()) not in known:
            known[key] = _watched_by_month(has_value, valid[row], periods)
        valid[row] = known[key]
    return valid


def _watched_by_month(has_value: Mask, n_values: Floats, periods: Periods) -> Floats:
    own = own_steps(periods.times[has_value], periods.step)
    if own is None or own.pattern in (Pattern.ANNUAL_PEAKS, Pattern.HAPHAZARD):
        return n_values
    watched = own.watched(periods.month_starts) / periods.step
    is_coarser = (n_values > 0) & (n_values < (1 - WORTH_CORRECTING) * watched)
    return np.where(is_coarser, watched, n_values)


def period_coverage(valid: Floats, periods: Periods) -> Floats:
    """Months of the year that a row hardly samples do not count, so that summers are whole."""
    sampled = _sampled_months(valid, periods)
    in_season = _by_period(sampled, periods) > 0
    counts = sampled | ~in_season.repeat(periods.months_each, axis=1)
    present, whole = (_by_period(counts * one, periods) for one in (valid, periods.steps_in_month))
    # Stray values keep a period from being empty.
    present = np.where(present > 0, present, _by_period(valid, periods))
    return np.minimum(present / whole, 1)


_PERIOD_SOURCE = "conventions, looser at the ends since records seldom begin and end with a period"


@rule(Flag.FRAGMENTED, source=_PERIOD_SOURCE)
def thin_period(coverage: Floats, *, share: float = 0.5, at_ends: float = 0.25) -> Mask:
    """A period has values, but under {share:.0%} of the best period's coverage ({at_ends:.0%} for
    the first and the last).
    """
    least = _by_place(coverage.shape[1], share, at_ends) * coverage.max(1, keepdims=True)
    return np.asarray(((coverage > 0) & (coverage < least)).any(1))


class ExpectedExceedances(NamedTuple):
    """By (row, period), from each calendar month's rate. Periods without values have none."""

    whole: Floats  # if the period lacked nothing
    hidden: Floats  # among the values that it lacks


def expected_exceedances(
    coverage: Floats, valid: Floats, exceedances: Exceedances, periods: Periods
) -> ExpectedExceedances:
    month = np.searchsorted(periods.month_edges, exceedances.position, "right") - 1
    of_year, n_rows = periods.month_of_year, len(valid)
    above = np.bincount(12 * exceedances.row + of_year[month], minlength=12 * n_rows)
    rate = (above.reshape(n_rows, 12) / np.maximum(sum_by(of_year, valid, 12), 1))[:, of_year]
    rate = np.where(_sampled_months(valid, periods), rate, 0)
    whole, hidden = (
        np.where(coverage > 0, _by_period(rate * steps, periods), 0)
        for steps in (periods.steps_in_month, np.maximum(periods.steps_in_month - valid, 0))
    )
    return ExpectedExceedances(whole, hidden)


@rule(Flag.FRAGMENTED, source=_PERIOD_SOURCE)
def gaps_hide_a_periods_events(
    expected: ExpectedExceedances, *, share: float = 0.5, at_ends: float = 0.75
) -> Mask:
    """Gaps are expected to hide one or more of a period's exceedances, and over {share:.0%} of
    them ({at_ends:.0%} for the first and the last).
    """
    most = _by_place(expected.whole.shape[1], share, at_ends) * expected.whole
    return np.asarray(((expected.hidden > most) & (expected.hidden >= 1)).any(1))


@rule(Flag.FRAGMENTED, source="a convention, against small losses in many periods that add up")
def gaps_hide_many_events(expected: ExpectedExceedances, *, share: float = 0.1) -> Mask:
    """Between the first period and the last, gaps are expected to hide over one exceedance, and
    over {share:.0%} of them.
    """
    whole, hidden = (table[:, 1:-1].sum(1) for table in expected)
    return hidden > np.maximum(share * whole, 1)


def _by_place(n_periods: int, usual: float, at_ends: float) -> Floats:
    limits = np.full(n_periods, usual)
    limits[[0, -1]] = at_ends
    return limits


def _sampled_months(valid: Floats, periods: Periods) -> Mask:
    share = valid / periods.steps_in_month
    best = np.stack([share[:, periods.month_of_year == m].max(1, initial=0) for m in range(12)], 1)
    return (best >= _STRAY_SHARE * best.max(1, keepdims=True))[:, periods.month_of_year]


def _by_period(by_month: Floats | Mask, periods: Periods) -> Floats:
    return by_month.reshape(len(by_month), -1, periods.months_each).sum(2, dtype=np.float64)
