"""Yearly maxima, and how much of a year a series samples."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from xr_extremal._stats.years import Years, yearly_record

seeds = st.integers(0, 2**32)


def with_gaps(rng, shape, share=0.2):
    return np.where(rng.random(shape) < share, np.nan, rng.integers(-3, 4, shape))


@given(seeds)
def test_yearly_maxima_and_counts(seed):
    rng = np.random.default_rng(seed)
    year, month = np.divmod(np.arange(3, 50), 12)
    series = with_gaps(rng, (2, 3, year.size), rng.random())
    found = yearly_record(series.reshape(2, -1), Years(year, month, np.ones((5, 12)), np.ones(12)))
    for one in range(5):
        own = series[..., year == one]
        np.testing.assert_array_equal(found.maxima[..., one], np.fmax.reduce(own, axis=2))
        np.testing.assert_array_equal(found.n_valid[..., one], (~np.isnan(own)).sum(2))


def test_a_year_without_steps_has_no_maximum():
    year, month = np.repeat([0, 2], 12), np.tile(np.arange(12), 2)
    found = yearly_record(np.arange(24.0)[None], Years(year, month, np.ones((3, 12)), np.ones(12)))
    np.testing.assert_array_equal(found.maxima, [[[11, np.nan, 23]]])
    assert found.n_valid.tolist() == [[[12, 0, 12]]]


def test_each_row_samples_its_own_months():
    year, month = np.divmod(np.arange(48), 12)
    rows = np.where([month >= 0, month < 3, np.arange(48) != 17], 1.0, np.nan)
    found = yearly_record(rows, Years(year, month, np.ones((4, 12)), np.ones(12)))
    assert found.per_year.tolist() == [12, 3, 12]
    assert found.n_years == approx([4, 4, 47 / 12])
