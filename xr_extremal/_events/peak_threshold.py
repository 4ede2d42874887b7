"""Choose the run that ends a cluster, and the threshold that leaves a given number of clusters.

The slow twins are ``automatic_run`` and ``threshold_for`` in tests/tails/slow_peaks.py.
"""

import numpy as np

from .._arrays import Floats, Ints
from .._jit.decorators import kernel
from .._stats.exceedances import step_numbers
from .._stats.layout import Layout
from .._stats.quantiles import row_quantile, values_above

_LOWER_FLOORS = (0.8, 0.5)  # quantiles, for rows that have too few clusters above the first


def separating_run(times: Ints, first: Ints, theta: Floats) -> Ints:
    """Ferro and Segers (2003), section 4: N exceedances fall into C = ⌊θN⌋ + 1 clusters.

    So the C - 1 longest times between them separate clusters, and the C-th longest is the run.
    """
    run = np.ones(theta.size, np.int64)
    for row in np.flatnonzero(theta < 1):
        own = times[first[row] : first[row + 1]]
        rank = own.size - (int(theta[row] * (own.size + 1)) + 1)
        if rank >= 0:
            run[row] = np.partition(own, rank)[rank]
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
            lower = row_quantile(rows[short], np.full(short.size, q))
            found = _search_above(rows[short], layout, run[short], wanted[short], lower)
            threshold[short], count[short] = found
    return threshold, count


def _search_above(
    rows: Floats, layout: Layout, run: Ints, wanted: Floats, floor: Floats
) -> tuple[Floats, Ints]:
    """With M the highest value in the run before it, X begins a cluster for any u in [M, X)."""
    row, position, values = values_above(rows, floor)
    first, earlier = np.searchsorted(row, np.arange(len(rows) + 1)), floor[row]
    _highest_before(first, step_numbers(layout, position), values, run, earlier)
    threshold, count = floor.copy(), np.zeros(len(rows), np.int64)
    for i in np.flatnonzero(np.diff(first)):
        x, m = values[first[i] : first[i + 1]], earlier[first[i] : first[i + 1]]
        tops, bottoms = np.sort(x[m < x]), np.sort(m[m < x])
        just_below = bottoms.searchsorted(tops) - tops.searchsorted(tops)  # clusters, for each top
        best = np.flatnonzero(just_below >= min(wanted[i], just_below.max()))[-1]
        # Midway between two recorded values, which is where rounded ones truly pass it.
        threshold[i] = (tops[best] + x.max(where=x < tops[best], initial=floor[i])) / 2
        count[i] = just_below[best]
    return threshold, count


@kernel
def _highest_before(first: Ints, time: Ints, values: Floats, run: Ints, highest: Floats) -> None:
    """Raise ``highest`` to M, or just as far as shows that M is not below the value itself."""
    for row in range(run.size):
        for i in range(first[row], first[row + 1]):
            j = i - 1
            while j >= first[row] and time[i] - time[j] <= run[row] and highest[i] < values[i]:
                highest[i] = max(highest[i], values[j])
                j -= 1
