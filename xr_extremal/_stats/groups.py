"""Cut each row into groups that can be taken as independent, for standard errors.

A group is a stretch of time, and holds all pooled series, which may depend on each other. Where
the series are too short for that, a group is all the series that share a label along one pooled
dimension, such as the members of one forecast. Slow twin:
``test_groups_share_out_the_times_with_data`` in tests/stats/test_groups.py.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from .._arrays import Floats, Ints, Mask
from .layout import Layout
from .quantiles import average_ranks, row_quantile
from .sums import group_total

# All the numbers here are conventions. A variance from g groups is itself uncertain by about
# √(2 / (g - 1)), which is 82% for 4, 47% for 10 and 23% for 40.
FEWEST_FOR_VARIANCE = 4
FEWEST_GROUPS = 10  # with fewer stretches of time, pooled series serve instead
_MOST_GROUPS = 40  # more would gain little, and cut more clusters
_SHORTEST_GROUP = 25  # values, so that a group outlasts a common cluster

# For the test of whether pooled series share their years.
_SIGNIFICANCE = 0.02
_HIGH_QUANTILE = 0.9
_FEW_VALUES = 30  # a year of no more has at most three high ones, so its mean rank serves
_WHOLE_YEAR = 0.95  # of the fullest year's values; a part of a year would bring in the seasons

# For the choice of the pooled dimension whose labels are the groups. Both ratios are 1 for
# independent series, and the bounds leave room for chance.
_FEWEST_LABELS = 5  # that can displace the longest dimension
_CLEARLY_LARGER = 2.0
_CLEARLY_DEPENDENT = 3.0

_BY_TIME = -1  # the label of all series in a row whose groups are stretches of time


class Groups(NamedTuple):
    edges: Ints  # (row, group + 1): positions within a series
    of_series: Ints  # (row, series): each one's group, unless the row is grouped by time
    n_steps: int

    @property
    def size(self) -> int:
        return max(self.edges.shape[1] - 1, int(self.of_series.max()) + 1)

    @property
    def are_by_time(self) -> Mask:
        return self.of_series[:, 0] == _BY_TIME

    def of(self, row: Ints, position: Ints) -> Ints:
        """The group of each position in its row."""
        step = position if self.of_series.shape[1] == 1 else position % self.n_steps
        if (self.edges == self.edges[0]).all():  # as for complete rows
            sizes = np.diff(self.edges[0, 1:-1], prepend=0, append=self.n_steps)
            by_time = np.repeat(np.arange(sizes.size), sizes)[step]
        else:
            # One search serves all rows, once each is shifted past the one before.
            inner = self.edges[:, 1:-1] + (self.n_steps + 1) * np.arange(len(self.edges))[:, None]
            by_time = np.searchsorted(inner.ravel(), step + (self.n_steps + 1) * row, side="right")
            by_time -= row * inner.shape[1]
        if self.are_by_time.all():
            return by_time
        by_series = self.of_series[row, position // self.n_steps]
        return np.where(by_series == _BY_TIME, by_time, by_series)

    def sums(self, row: Ints, position: Ints, *terms: Floats) -> Floats:
        """(term, row, group), for terms that lie at these positions of these rows."""
        shape = (len(self.edges), self.size)
        cell = row * shape[1] + self.of(row, position)
        totals = [np.bincount(cell, term, shape[0] * shape[1]) for term in terms]
        return np.array(totals, np.float64).reshape(len(terms), *shape)

    def valid_counts(self, rows: Floats, n_valid: Ints) -> Floats:
        """The number of values in each (row, group)."""
        n_series = self.of_series.shape[1]
        counts = np.zeros((len(rows), self.size))
        counts[:, : self.edges.shape[1] - 1] = n_series * np.diff(self.edges)
        for row in np.flatnonzero((n_valid < rows.shape[1]) | ~self.are_by_time):
            valid = (rows[row] == rows[row]).reshape(n_series, -1)
            if self.of_series[row, 0] != _BY_TIME:
                counts[row] = np.bincount(self.of_series[row], valid.sum(1), self.size)
            else:
                running = np.append(0, valid.sum(0).cumsum())
                counts[row, : self.edges.shape[1] - 1] = np.diff(running[self.edges[row]])
        return counts


def find_groups(
    rows: Floats, layout: Layout, n_valid: Ints, shortest: Ints | int = _SHORTEST_GROUP
) -> Groups:
    """Groups with equally many of the times at which a row has data, and ``shortest`` or more."""
    size, parts = layout.n_steps, np.arange(_MOST_GROUPS + 1)
    n_times = np.full(len(rows), size)
    times = {}
    for row in np.flatnonzero((n_valid < rows.shape[1]) & (n_valid > 0)):
        valid = (rows[row] == rows[row]).reshape(-1, size).any(0)
        times[row] = np.append(np.flatnonzero(valid), size)
        n_times[row] = times[row].size - 1
    n_groups = np.clip(n_times // shortest, 1, _MOST_GROUPS)[:, None]
    edges = np.minimum(parts, n_groups) * n_times[:, None] // n_groups
    for row, positions in times.items():
        edges[row] = positions[edges[row]]
    return Groups(edges, series_groups(rows, layout, n_groups[:, 0]), size)


def year_groups(rows: Floats, layout: Layout, year_edges: Ints, n_years: Ints) -> Groups:
    """The years or, where they are too few and the series share nothing of them, the series."""
    edges = np.broadcast_to(year_edges, (len(rows), year_edges.size))
    shared = share_their_years(rows, layout, year_edges, n_years)
    labels = series_groups(rows, layout, np.where(shared, FEWEST_GROUPS, n_years))
    return Groups(edges, labels, layout.n_steps)


def share_their_years(rows: Floats, layout: Layout, year_edges: Ints, n_years: Ints) -> Mask:
    """Whether pooled series of a few years have the same good and bad years, as hindcasts do.

    More such series cannot make up for the lack of years. This is an analysis of variance of the
    share of high values in each whole year of each series, or of the mean rank if values are few.
    """
    shared, starts = np.zeros(len(rows), bool), np.unique(year_edges)[:-1]
    for row in np.flatnonzero((n_years > 1) & (n_years < FEWEST_GROUPS) & (layout.n_series > 1)):
        series = rows[row].reshape(layout.n_series, -1)
        n = np.add.reduceat(series == series, starts, 1, np.int32)
        if n.max() > _FEW_VALUES:
            high = series > row_quantile(rows[row, None], np.array([_HIGH_QUANTILE]))
            total = np.add.reduceat(high, starts, 1, np.int32)
        else:
            ranks = average_ranks(rows[row, None]).reshape(series.shape)
            total = np.add.reduceat(ranks * (series == series), starts, 1)
        whole = n >= _WHOLE_YEAR * n.max()
        share, size = whole * np.sqrt(total / np.maximum(n, 1)), whole.sum(0)
        mean = share.sum(0) / np.maximum(size, 1)
        df_between, df_within = np.count_nonzero(size) - 1, size.sum() - np.count_nonzero(size)
        between = size @ (mean - share.sum() / size.sum()) ** 2 / df_between
        within = (whole * (share - mean) ** 2).sum() / df_within
        shared[row] = fdtrc(df_between, df_within, between / within) < _SIGNIFICANCE
    return shared


def either_groups(choose_first: Mask, first: Groups, second: Groups) -> Groups:
    width = max(first.edges.shape[1], second.edges.shape[1])
    a, b = (
        np.pad(g.edges, ((0, 0), (0, width - g.edges.shape[1])), "edge") for g in (first, second)
    )
    of_series = np.where(choose_first[:, None], first.of_series, second.of_series)
    return Groups(np.where(choose_first[:, None], a, b), of_series, first.n_steps)


def series_groups(rows: Floats, layout: Layout, n_stretches: Floats | Ints) -> Ints:
    """Label the series of each row that has too few stretches of time to serve as groups."""
    labels = np.full((len(rows), layout.n_series), _BY_TIME)
    few = (n_stretches < FEWEST_GROUPS) & (n_stretches < max(layout.pool_shape, default=0))
    for row in np.flatnonzero(few & (layout.n_series > 1)):
        labels[row] = _independent_labels(rows[row].reshape(*layout.pool_shape, -1))
    return labels


def _independent_labels(values: Floats) -> Ints | int:
    """Choose the longest dimension, unless series that share a label of another are more alike."""
    valid = values == values
    if not valid.any():
        return _BY_TIME
    high = np.where(valid, values > np.median(values[valid]), 0.0)
    high -= valid * high.sum() / valid.sum()
    shape = values.shape[:-1]
    best, labels = 0.0, None
    for axis in np.argsort(shape, kind="stable")[::-1].tolist():
        by_label = np.moveaxis(high, axis, 0).reshape(shape[axis], -1, values.shape[-1]).sum(1)
        variance = (by_label.sum(1) ** 2).sum()
        if labels is None or (shape[axis] >= _FEWEST_LABELS and variance > _CLEARLY_LARGER * best):
            best, labels = variance, np.indices(shape)[axis].ravel()
            # Groups that rise and fall together are no replicates.
            dependent = (by_label.sum(0) ** 2).sum() > _CLEARLY_DEPENDENT * (by_label**2).sum()
    return _BY_TIME if dependent or labels is None else labels


def group_df(n_groups: Ints | int) -> Floats:
    """The degrees of freedom of a variance from sums by group, which is (1 + 1 / df) Σ sum²."""
    return np.where(n_groups >= FEWEST_FOR_VARIANCE, n_groups - 1.0, np.nan)


def effective_df(squares: Floats, n: Ints | None = None) -> Floats:
    """Satterthwaite's degrees of freedom for a sum of squares along the axis after the rows'.

    They are few where a few groups make up most of it. Unless the number n of groups is given, a
    square of 0 stands for no group. The floor of 2 is a convention that keeps limits finite.
    """
    n = np.count_nonzero(squares, axis=1) if n is None else n
    total, fourth = group_total(squares), group_total(squares**2)
    df = np.where(total == 0, np.inf, 2 * total**2 / np.abs(fourth - total**2 / n))
    return np.maximum(np.minimum(df, n - 1), 2)
