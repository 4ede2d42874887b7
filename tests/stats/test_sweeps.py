"""The passes on the vector units against NumPy, at every length of their remainders."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xr_extremal._engine.load import load_rows
from xr_extremal._index.ranks import Ranked
from xr_extremal._index.scores import total_by_bin
from xr_extremal._jit.decorators import kernel
from xr_extremal._stats.blocks import widen
from xr_extremal._stats.sums import sum_by, sum_values
from xr_extremal._stats.sweeps import (
    accumulate,
    list_changes,
    list_not_below,
    squared_differences,
    value_range,
)
from xr_extremal._stats.vectors import WIDTH

seeds, sizes = st.integers(0, 2**32), st.integers(1, 70)


@kernel
def sweep(values, limit, begin, stop, high, changes):
    n_high = list_not_below(values, limit, high)
    n_changes = list_changes(values, begin, stop, changes)
    return high[:n_high], changes[:n_changes], value_range(values)


@given(seeds, sizes)
def test_lists_and_range(seed, n):
    rng = np.random.default_rng(seed)
    values = rng.choice([np.nan, -1.5, 0.0, 2.0, 7.0], n, p=rng.dirichlet(np.ones(5)))
    begin, stop = np.sort(rng.choice(n + 1, 2, replace=False))
    # Nothing may be written beyond the stated lengths.
    space = np.full((2, n + 8), 999, np.uint32)
    high, changes, extremes = sweep(
        values, 2.0, begin, stop, space[0, :n], space[1, : stop - begin]
    )
    assert (space[0, n:] == 999).all() and (space[1, stop - begin :] == 999).all()
    assert list(high) == [t for t in range(n) if not values[t] < 2]
    assert list(changes) == [
        t for t in range(begin, stop) if t == begin or values[t] != values[t - 1]
    ]
    assert extremes == (
        np.fmin.reduce(values, initial=np.inf),
        np.fmax.reduce(values, initial=-np.inf),
    )


@kernel
def add_up(values, counts, lag):
    squares = squared_differences(values, lag)
    accumulate(values)
    accumulate(counts)
    return squares


@given(seeds, sizes)
def test_running_sums(seed, n):
    rng = np.random.default_rng(seed)
    x, counts, lag = rng.normal(size=n), rng.integers(0, 2**25, n, np.uint32), rng.integers(n) + 1
    sums = x.copy(), counts.copy()
    assert add_up(*sums, lag) == pytest.approx(((x[lag:] - x[:-lag]) ** 2).sum())
    np.testing.assert_allclose(sums, [x.cumsum(), counts.cumsum()], rtol=0, atol=1e-12)


@kernel
def slide(values, slots, window, length):
    widen(values, window, length)
    widen(slots, window, length)


@given(seeds, sizes)
def test_sliding_maxima(seed, n):
    rng = np.random.default_rng(seed)
    given_values = rng.normal(size=n), rng.integers(0, 2**32, n, np.uint32)
    maxima = [np.pad(values, (0, WIDTH), "maximum") for values in given_values]
    for window, length in pairwise([1, *np.sort(rng.integers(1, n + 1, 2))]):
        slide(*maxima, int(window), int(length))
        for values, found in zip(given_values, maxima, strict=True):
            expected = [values[t : t + length].max() for t in range(n - length + 1)]
            assert list(found[: len(expected)]) == expected


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@given(st.integers(1, 35), sizes, st.integers(0, 3))
def test_loading_time_first(dtype, n_cells, n_steps, margin):
    whole = np.arange(n_steps * (n_cells + margin), dtype=dtype).reshape(n_steps, -1)
    cells = whole[:, margin:].T
    np.testing.assert_array_equal(load_rows(cells, None, 1.0, (1e30, 1e31))[0], cells)


@kernel
def by_bin(ranked, scores, centre, edges, totals, counts):
    total_by_bin(ranked, scores, centre, edges, totals, counts)


@given(seeds, st.integers(0, 9))
def test_scores_by_bin(seed, centre):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 25, rng.integers(1, 12))
    start = np.cumsum(count + rng.choice([0, 0, 30], count.size)) - count
    size, scores = start[-1] + count[-1] + centre, rng.exponential(size=count.size)
    edges = np.unique([0, size, *rng.integers(0, size, 15)])
    ranked = Ranked(start.astype(np.uint32), count.astype(np.uint32), *[0] * 5)
    totals, counts = np.zeros((2, edges.size - 1))
    by_bin(ranked, scores, centre, edges, totals, counts)
    centres = np.concatenate([s + centre + np.arange(n) for s, n in zip(start, count, strict=True)])
    np.testing.assert_array_equal(counts, np.histogram(centres + 0.5, edges)[0])
    expected = np.histogram(centres + 0.5, edges, weights=np.repeat(scores, count))[0]
    np.testing.assert_allclose(totals, expected, atol=1e-11)
    assert (totals >= 0).all() and not totals[counts == 0].any()


@given(seeds, sizes)
def test_sums_by_group(seed, n):
    rng = np.random.default_rng(seed)
    group = np.repeat(rng.integers(5, size=n), rng.integers(1, 4, n)).astype(np.uint32)
    rows = rng.choice([np.nan, -1.5, 2.0, 7.0], (3, group.size))
    terms = (1.0 * ~np.isnan(rows), np.nan_to_num(rows), np.nan_to_num(rows) ** 2)
    for found, term in zip(sum_values(rows, group, 6), terms, strict=True):
        expected = [np.bincount(group, one, 6) for one in term]
        np.testing.assert_array_equal(found, expected)
        np.testing.assert_array_equal(sum_by(group, term, 6), expected)


@pytest.mark.parametrize("stray", [-1, 3])
def test_a_group_outside_the_table_is_refused(stray):
    with pytest.raises(IndexError, match=r"range\(3\)"):
        sum_by(np.array([0, stray]), np.ones((2, 2)), 3)
