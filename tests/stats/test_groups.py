"""The groups that standard errors take as independent."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from xr_extremal._stats.groups import effective_df, find_groups
from xr_extremal._stats.layout import plain_layout, valid_per_row

seeds = st.integers(0, 2**32)


def with_gaps(rng, shape, share=0.2):
    return np.where(rng.random(shape) < share, np.nan, rng.integers(-3, 4, shape))


@given(seeds, st.integers(60, 1500))
def test_groups_share_out_the_times_with_data(seed, n):
    rows = with_gaps(np.random.default_rng(seed), (2, n), np.array([[0], [0.3]]))
    groups = find_groups(rows, plain_layout(np.array([0, n])), valid_per_row(rows))
    for row, x in enumerate(rows):
        times = np.flatnonzero(~np.isnan(x))
        group = groups.of(np.full(times.size, row), times)
        sizes = np.bincount(group)
        assert sizes.size == min(times.size // 25, 40) and np.ptp(sizes) <= 1
        assert (np.diff(group) >= 0).all()
        counts = groups.valid_counts(rows, valid_per_row(rows))[row]
        assert np.trim_zeros(counts).tolist() == sizes.tolist()


@given(seeds, st.integers(3, 40))
def test_satterthwaites_degrees_of_freedom(seed, n):
    squares = np.random.default_rng(seed).standard_t(3, n) ** 2
    expected = np.clip(2 * squares.sum() ** 2 / (n * squares.var()), 2, n - 1)
    assert effective_df(np.append(squares, [0, 0])[None]) == approx(expected)
