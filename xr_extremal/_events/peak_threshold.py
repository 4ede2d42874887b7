"""Choose the run that ends a cluster, and the threshold that leaves a given number of clusters.

The slow twins are ``automatic_run`` and ``threshold_for`` in tests/tails/slow_peaks.py.
"""

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Ints
from .._jit.decorators import kernel
from .._stats.exceedances import step_numbers
from .._stats.layout import Layout
from .._stats.quantiles import row_quantile, values_above

# Quantiles, for rows with too few clusters above their floor. The first saves time. The search
# ends at the median, by convention, since a value below that is no extreme.
_LOWER_FLOORS = (0.8, 0.5)


def separating_run(times: Ints, first: Ints, theta: Floats) -> Ints:
    """Ferro and Segers (2003), section 4: N exceedances fall into C = ⌊θN⌋ + 1 clusters.

    So the C - 1 longest times between them separate clusters, and the C-th longest is the run.
    """
    n_times = np.diff(first)
    n_clusters = np.floor(theta * (n_times + 1)) + 1
    has_run = n_clusters <= n_times
    # One sort serves all rows, once each is shifted past the one before.
    shift = np.repeat(np.arange(theta.size), n_times) * times.max(initial=0)
    rising = np.sort(times + shift) - shift
    run = np.ones(theta.size, np.int64)
    run[has_run] = rising[first[1:][has_run] - n_clusters[has_run].astype(np.int64)]
    return run


def threshold_leaving(
    rows: Floats, layout: Layout, run: Ints, wanted: Floats, floor: Floats
) -> tuple[Floats, Ints]:
    """The highest threshold with the wanted number of clusters, or else that with the most.

    Also returns their number. The search stays above each row's ``floor`` if it can.
    """
    threshold, count = _search_above(rows, layout, run, wanted, floor)
    for q in _LOWER_FLOORS:
        if (short := np.flatnonzero(count < wanted)).size:
            own = rows if short.size == len(rows) else rows[short]  # a pool is too large to copy
            lower = row_quantile(own, np.full(short.size, q))
            found = _search_above(own, layout, run[short], wanted[short], lower)
            threshold[short], count[short] = found
    return threshold, count


def _search_above(
    rows: Floats, layout: Layout, run: Ints, wanted: Floats, floor: Floats
) -> tuple[Floats, Ints]:
    """With M the highest value in the run before it, X begins a cluster for any u in [M, X)."""
    row, position, values = values_above(rows, floor)
    first = np.searchsorted(row, np.arange(len(rows) + 1))
    levels = _pair_with_earlier(first, step_numbers(layout, position), values, run, floor)
    n_clusters = _sort_and_count(levels)

    reached = np.fmin(wanted, n_clusters.max(1))
    best = np.arange(len(rows)), np.argmax(n_clusters >= reached[:, None], axis=1)
    lowest_peak, count = levels[best], n_clusters[best].astype(np.int64)
    # Midway between two recorded values, which is where rounded ones truly pass it.
    next_value, is_lower = floor.copy(), values < lowest_peak[row]
    np.maximum.at(next_value, row[is_lower], values[is_lower])
    return np.where(count > 0, (lowest_peak + next_value) / 2, floor), count


def _pair_with_earlier(first: Ints, time: Ints, values: Floats, run: Ints, floor: Floats) -> Floats:
    """Rows of X, M, X, M, ... for the values that can begin a cluster, padded with -inf."""
    pairs = np.full((run.size, 2 * np.diff(first).max() + 1), -np.inf)
    n_pairs = np.zeros(run.size, np.int64)
    _fill_pairs(first, time, values, np.array(run), floor, pairs, n_pairs)
    return pairs[:, : 2 * n_pairs.max() + 1]


@kernel
def _fill_pairs(
    first: Ints, time: Ints, values: Floats, run: Ints, floor: Floats, pairs: Floats, n_pairs: Ints
) -> None:
    for row in range(run.size):
        n = 0
        for i in range(first[row], first[row + 1]):
            j, highest = i - 1, floor[row]
            while j >= first[row] and time[i] - time[j] <= run[row] and highest < values[i]:
                highest = values[j] if values[j] > highest else highest
                j -= 1
            if highest < values[i]:
                pairs[row, 2 * n], pairs[row, 2 * n + 1] = values[i], highest
                n += 1
        n_pairs[row] = n


def _sort_and_count(levels: Floats) -> NDArray[np.int32]:
    """Sort rows of X, M, X, M, ... from the highest down, and count the clusters just below each.

    A falling threshold gains a cluster at each X, and loses one at each M.
    """
    order = np.argsort(levels, axis=1)[:, ::-1]
    levels[...] = np.take_along_axis(levels, order, 1)
    change = np.resize(np.array([1, -1], np.int32), levels.shape[1])[order]
    n_clusters = change.cumsum(1, out=change)
    # Tied levels are passed together, so only the last of them has a count. No padding has one.
    n_clusters[:, :-1][levels[:, :-1] == levels[:, 1:]] = 0
    n_clusters[:, -1] = 0
    return n_clusters
