"""The stationary bootstrap."""

import tracemalloc

import numpy as np
import pytest
import xarray as xr
from arch.bootstrap import optimal_block_length
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import xr_extremal
from tests.helpers import assert_same, dated, doubtful, grid, series
from xr_extremal import simulate
from xr_extremal._index.bootstrap import Resampling, resample_estimates
from xr_extremal._stats.blocks import BlockSpec
from xr_extremal._stats.layout import plain_layout

BOOTSTRAP = {"block": 20, "uncertainty": "bootstrap-se", "n_resamples": 50}


@doubtful
@given(st.integers(0, 10**6), st.integers(60, 3000), st.floats(-0.9, 0.99))
def test_block_length_matches_arch(seed, n, phi):
    data = simulate.gaussian_ar1(n, phi, seed=seed)
    fit = data.extremal.fit(5, uncertainty="bootstrap", n_resamples=2)
    expected = optimal_block_length(data.values).stationary.item()
    assert fit.bootstrap_block == approx(max(expected, 1), rel=1e-8)


def resamples(values, edges, mean_length, n=400):
    kept = []

    def keep(rows, layout, origins):
        kept.append(rows.copy())
        return np.ones(len(rows))

    one = np.ones(1, np.int64)
    blocks, resampling = BlockSpec(one, False, 0.0), Resampling(n, 0, mean_length)
    resample_estimates(
        values[None], plain_layout(np.array(edges)), blocks, resampling, keep, 0 * one
    )
    return np.concatenate(kept)


@pytest.mark.parametrize("mean_length", [1.0, 10.0])
def test_resamples_are_uniform_with_geometric_stretches(mean_length):
    drawn = resamples(np.arange(500.0), [0, 500], mean_length)
    assert (np.diff(drawn) % 500 != 1).mean() == approx(1 / mean_length, rel=0.03)
    assert np.bincount(drawn.ravel().astype(int) // 100) / drawn.size == approx(0.2, abs=0.015)


def test_resamples_keep_every_break():
    values = np.arange(300.0)
    values[200:230] = np.nan
    drawn = resamples(values, [0, 100, 300], 50.0)
    for last in (99, 199, 299):
        # What follows a segment's end is its break, unless the resampling restarts just there.
        following = drawn[:, 1:][drawn[:, :-1] == last]
        assert np.isnan(following).mean() == approx(1 - 1 / 50, abs=0.025)


@doubtful
@pytest.mark.parametrize("ties", ["spread", "max"])
@pytest.mark.parametrize("estimator", ["northrop", "berghaus-bucher", "ratio"])
def test_each_resample_is_estimated_as_a_record_would_be(estimator, ties):
    values = np.round(3 * simulate.gaussian_ar1(1000).values)
    settings = {"block": 10, "estimator": estimator, "ties": ties, "clip": False}
    drawn = xr.DataArray(resamples(values, [0, 1000], 25.0, n=30), dims=("resample", "time"))
    se = series(values).extremal.se(
        uncertainty="bootstrap-se", n_resamples=30, bootstrap_block=25, **settings
    )
    assert se == approx(float(drawn.extremal.theta(**settings).std(ddof=1)), rel=1e-9)


def test_seed_decides_the_result_and_nothing_else_does():
    data = grid()
    data[100:140, 0, 0] = np.nan
    first = data.extremal.fit(**BOOTSTRAP)
    with xr_extremal.set_options(threads=1):
        xr.testing.assert_identical(first, data.extremal.fit(**BOOTSTRAP))
    for scheduler in ("synchronous", "threads"):
        lazy = data.chunk(lat=1, lon=3).extremal.fit(**BOOTSTRAP)
        xr.testing.assert_identical(first, lazy.compute(scheduler=scheduler))
    assert (first.se != data.extremal.se(seed=1, **BOOTSTRAP)).all()


def test_block_length_can_be_set():
    fit = dated(2000).extremal.fit(bootstrap_block=1, **BOOTSTRAP)
    assert fit.bootstrap_block == 1
    # Resampling single values destroys the clusters, so the resamples' θ is about 1.
    assert fit.theta**2 / fit.theta_bias_adjusted == approx(1, abs=0.05)


@doubtful
@pytest.mark.parametrize("tuning", [{"block": 20}, {"estimator": "kgaps", "threshold": 3}])
def test_the_two_bootstraps_differ_only_in_where_the_interval_lies(tuning):
    centred, basic = (
        dated(5000).extremal.fit(uncertainty=name, **tuning)
        for name in ("bootstrap-se", "bootstrap")
    )
    assert_same(centred, basic, but=["lower", "upper"])
    for fit, middle in ((centred, centred.theta), (basic, basic.theta_bias_adjusted)):
        assert np.sqrt(fit.lower * fit.upper) == approx(float(middle), rel=0.015)
    assert centred.upper / centred.lower == approx(float(basic.upper / basic.lower), rel=0.03)


def test_missing_ends_change_nothing():
    values = dated(1000).values
    padded = series(np.pad(values, 7, constant_values=np.nan)).extremal.fit(**BOOTSTRAP)
    assert_same(series(values).extremal.fit(**BOOTSTRAP), padded, but=["flag"])


def test_resamples_are_not_held_in_memory():
    data = dated(2000)
    data.extremal.se(**BOOTSTRAP)
    tracemalloc.start()
    data.extremal.se(**BOOTSTRAP | {"n_resamples": 5000})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000 * data.nbytes / 10


@doubtful
def test_resamples_allow_as_much_missing_as_the_record():
    values = dated(1000).values.copy()
    values[5::10] = np.nan  # no block is whole
    drawn = xr.DataArray(resamples(values, [0, 1000], 25.0, n=30), dims=("resample", "time"))
    settings = {"block": 20, "max_missing": 0.3, "clip": False}
    se = series(values).extremal.se(
        uncertainty="bootstrap-se", n_resamples=30, bootstrap_block=25, **settings
    )
    assert se == approx(float(drawn.extremal.theta(**settings).std(ddof=1)), rel=0.3)
