"""Quantiles, ranks and lists of high values, against NumPy and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import rankdata

from xr_extremal._stats.quantiles import average_ranks, row_quantile, values_above

seeds = st.integers(0, 2**32)


def awkward_rows(rng, n):
    rows = rng.normal(size=(6, n))
    rows[1] = rows[1].round()
    rows[2] = np.maximum(rows[2] - 2, 0)
    rows[3, rng.random(n) < 0.3] = np.nan
    # The sample that places the cut sees only the largest value, or no value at all.
    rows[4, :: n // 400 | 1], rows[5, :: n // 400 | 1] = 9, np.nan
    return rows


@pytest.mark.filterwarnings("ignore:All-NaN")
@given(seeds, st.sampled_from([1, 2, 7, 500, 2500]))
def test_each_row_gets_its_own_quantile(seed, n):
    rng = np.random.default_rng(seed)
    rows, q = awkward_rows(rng, n), rng.choice([0, 1, 0.5, 0.95, rng.random()], 6)
    expected = [np.nanquantile(x, one) for x, one in zip(rows, q, strict=True)]
    np.testing.assert_allclose(row_quantile(rows, q), expected, rtol=0, atol=1e-11)


def test_a_row_without_a_probability_has_no_quantile():
    found = row_quantile(np.tile(np.arange(9.0), (2, 1)), np.array([np.nan, 0.5]))
    np.testing.assert_array_equal(found, [np.nan, 4])


def test_a_place_that_is_whole_but_for_rounding_gives_that_value():
    assert 0.29 * 100 < 29
    assert row_quantile(np.arange(101.0)[None], np.array([0.29])) == 29


@given(seeds, st.integers(1, 40))
def test_values_above(seed, n):
    rng = np.random.default_rng(seed)
    rows, levels = awkward_rows(rng, n), rng.choice([-9, 0, 1, np.nan], 6)
    high = rows > levels[:, None]
    np.testing.assert_array_equal(values_above(rows, levels), (*np.nonzero(high), rows[high]))


@given(seeds, st.integers(1, 40))
def test_average_ranks(seed, n):
    rows = awkward_rows(np.random.default_rng(seed), n)[:5]
    expected = rankdata(rows, axis=1, nan_policy="omit")
    np.testing.assert_array_equal(np.where(np.isnan(rows), np.nan, average_ranks(rows)), expected)
