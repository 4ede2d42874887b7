"""The small parts of a fit, each against its definition."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import special, stats

from xr_extremal import Flag
from xr_extremal._likelihood import gev as gev_fit
from xr_extremal._likelihood.cholesky import solve_positive
from xr_extremal._likelihood.density import growth, reduce_values, reduced_derivatives
from xr_extremal._tails.checks import effective_number

seeds = st.integers(0, 2**32)


@given(seeds, st.integers(1, 6), st.floats(0, 3))
def test_cholesky(seed, n, ridge):
    rng = np.random.default_rng(seed)
    root, rhs, found = rng.normal(size=(n, n + 2)), rng.normal(size=n), np.zeros(n)
    matrix = root @ root.T - 2 * rng.random() * np.eye(n)
    ridged = matrix + ridge * np.eye(n)
    positive = solve_positive(matrix, ridge, rhs, np.zeros((n, n)), found)
    assert positive == (np.linalg.eigvalsh(ridged).min() > 0)
    if positive:
        assert found == approx(np.linalg.solve(ridged, rhs))


@given(seeds, st.sampled_from([1, 4]))
def test_maxima_that_share_their_years_count_for_less(seed, n_series):
    rng = np.random.default_rng(seed)
    maxima = rng.normal(size=(n_series, 10)) + rng.normal(size=10)
    ranks = stats.rankdata(maxima).reshape(maxima.shape) - (maxima.size + 1) / 2
    inflation = max((ranks.sum(0) ** 2).sum() / (ranks**2).sum(), 1)
    found = effective_number(maxima.reshape(1, -1), np.tile(np.arange(10), (1, n_series)))
    assert found == approx(maxima.size / inflation)


@given(seeds, st.integers(3, 60), st.sampled_from([0.01, 1, 3]))
def test_the_screen_and_the_first_shape_of_a_gev_fit(seed, n, step):
    y = np.sort(np.round(np.random.default_rng(seed).gumbel(size=n) / step))
    flag, usable, shape = np.zeros(1, np.int64), np.zeros(1, bool), np.zeros(1)
    gev_fit._screen_rows(y[None], np.array([n]), np.ones(1, np.int64), flag, usable, shape)
    copies = np.unique(y, return_counts=True)[1]
    piled = copies[0] >= max(3, 0.1 * n) or copies.max() >= max(4, n / 4)
    assert bool(flag[0] & Flag.HEAVY_TIES) == (n >= 5 and piled)
    assert bool(flag[0] & Flag.FEW_BLOCKS) == (n < 10)
    assert usable[0] == (n >= 5 and copies[0] < max(3, n / 4))
    if usable[0]:
        b = [np.mean(y * special.comb(np.arange(n), r) / special.comb(n - 1, r)) for r in range(3)]
        c = (2 * b[1] - b[0]) / (3 * b[2] - b[0]) - np.log(2) / np.log(3)
        assert shape[0] == approx(max(-7.8590 * c - 2.9554 * c**2, -0.8), abs=1e-9)


@given(st.floats(-3, 3), st.floats(-14, -0.6), st.sampled_from([-1, 0, 1]))
def test_the_reduced_variate_through_a_shape_of_zero(z, log_shape, sign):
    shape, w, k = sign * 10**log_shape, np.zeros(1), np.arange(300)
    series = np.polynomial.Polynomial(z * (-z) ** k / (k + 1))  # of log(1 + ξz) / ξ, in ξ
    assert reduce_values(np.array([z]), shape, w)
    assert w[0] == approx(series(shape), rel=1e-14)
    expected = 1 / (1 + shape * z), series.deriv()(shape), series.deriv(2)(shape)
    assert reduced_derivatives(z, w[0], shape) == approx(expected, rel=1e-10)
    assert growth(w[0], shape)[0] == approx(z, rel=1e-13)
