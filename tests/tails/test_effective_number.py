"""How many independent maxima a pool is worth."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from xr_extremal._tails.checks import effective_number

seeds = st.integers(0, 2**32)


@given(seeds, st.sampled_from([1, 4]))
def test_maxima_that_share_their_years_count_for_less(seed, n_series):
    rng = np.random.default_rng(seed)
    maxima = rng.normal(size=(n_series, 10)) + rng.normal(size=10)
    ranks = stats.rankdata(maxima).reshape(maxima.shape) - (maxima.size + 1) / 2
    inflation = max((ranks.sum(0) ** 2).sum() / (ranks**2).sum(), 1)
    found = effective_number(maxima.reshape(1, -1), np.tile(np.arange(10), (1, n_series)))
    assert found == approx(maxima.size / inflation)
