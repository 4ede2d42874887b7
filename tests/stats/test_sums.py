"""Sums and counts by group, against NumPy."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xr_extremal._stats.counts import count_by_bin
from xr_extremal._stats.layout import valid_per_row
from xr_extremal._stats.sums import sum_by, sum_values

seeds, sizes = st.integers(0, 2**32), st.integers(1, 90)


@given(seeds, sizes)
def test_counts_by_bin(seed, n):
    rng = np.random.default_rng(seed)
    rows, levels = rng.choice([np.nan, 0, 1, 2], (3, n)), np.array([0, 1, np.nan])
    edges = np.sort(rng.integers(n + 1, size=5))
    found = count_by_bin(rows, edges, levels)
    for i, (start, stop) in enumerate(pairwise(edges)):
        part = rows[:, start:stop]
        np.testing.assert_array_equal(found.valid[:, i], np.isfinite(part).sum(1))
        np.testing.assert_array_equal(found.above[:, i], (part > levels[:, None]).sum(1))
    np.testing.assert_array_equal(valid_per_row(rows), np.isfinite(rows).sum(1))


@given(seeds, sizes)
def test_sums_by_group(seed, n):
    rng = np.random.default_rng(seed)
    group = np.repeat(rng.integers(5, size=n), rng.integers(1, 4, n)).astype(np.uint32)
    rows = rng.choice([np.nan, -1.5, 2.0, 7.0], (3, group.size))
    terms = (1.0 * ~np.isnan(rows), np.nan_to_num(rows), np.nan_to_num(rows) ** 2)
    for found, term in zip(sum_values(rows, group, 6), terms, strict=True):
        expected = [[one[group == g].sum() for g in range(6)] for one in term]
        np.testing.assert_array_equal(found, expected)
        np.testing.assert_array_equal(sum_by(group, term, 6), expected)


def test_each_row_may_have_its_own_groups():
    found = sum_by(np.array([[0, 0, 1], [2, 0, 2]]), np.array([[1.0, 2, 4], [8, 16, 32]]), 3)
    assert found.tolist() == [[3, 4, 0], [16, 0, 40]]


@pytest.mark.parametrize("stray", [-1, 3])
def test_a_group_outside_the_table_is_refused(stray):
    with pytest.raises(IndexError, match=r"range\(3\)"):
        sum_by(np.array([0, stray]), np.ones((2, 2)), 3)
