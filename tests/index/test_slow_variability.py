"""Errors of θ that allow for slow variability, tests of its trend, and short blocks."""

import re
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import signal, stats

from studies import weather
from studies.change import spells_on_noise
from tests.helpers import assert_same, doubtful, has, records, series
from tests.index import slow, slow_theta
from tests.index.slow_theta import no_jackknife
from xr_extremal import ExtremalWarning, Flag, compare, simulate
from xr_extremal._diagnostics.exceedances import flagged_spells
from xr_extremal._index import gap_likelihoods
from xr_extremal._index import model as theta_model
from xr_extremal._index.estimators import ESTIMATORS
from xr_extremal._index.gap_likelihoods import kgaps_maximum
from xr_extremal._index.slow_variability import memory_of_blocks, memory_of_exceedances
from xr_extremal._index.tuning import block_tuning
from xr_extremal._stats.blocks import BlockSpec
from xr_extremal._stats.layout import plain_layout

KGAPS = {"estimator": "kgaps", "threshold_quantile": 0.95}
seeds = st.integers(0, 2**32)


def ar(rng, shape, phi):
    noise = rng.standard_normal(shape)
    noise[..., 0] /= np.sqrt(1 - phi**2)
    return signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], noise)


def swinging(runs, n=14600, seed=0, memory=180):
    """30% of the variance comes and goes slowly."""
    rng = np.random.default_rng(seed)
    values = 0.7**0.5 * ar(rng, (runs, n), 0.7) + 0.3**0.5 * ar(rng, (runs, n), np.exp(-1 / memory))
    return xr.DataArray(values, dims=("run", "time"))


def along_record(data):
    return xr.DataArray(np.linspace(0, 1, data.sizes["time"]), dims="time")


@pytest.fixture
def unscreened(monkeypatch):
    def call(function, *args, **keywords):
        with monkeypatch.context() as patch, no_jackknife():
            patch.setattr(
                theta_model, "_varies_slowly", lambda batch, *_: np.zeros(len(batch.rows), bool)
            )
            return function(*args, **keywords)

    return call


def with_holes(values, rng, share):
    return np.where(rng.random(values.shape) < share, np.nan, values)


@doubtful
@settings(max_examples=15)
@given(seeds, st.sampled_from([3, 27]), st.sampled_from([0, 0.01]))
def test_the_memory_of_scores(seed, run, missing):
    rng = np.random.default_rng(seed)
    x = with_holes(ar(rng, (400,), 0.9), rng, missing)
    blocks = slow.Blocks(series(x, np.arange(x.size)), max(run, 20), True, 0.1)
    with np.errstate(all="ignore"):
        found = memory_of_blocks(x[None], plain_layout(np.array([0, 400])), np.array([run]))
    assert found[0] == approx(slow_theta.memory_of_scores(blocks), abs=1e-9)


@given(seeds, st.integers(1, 3), st.sampled_from([1, 30]), st.sampled_from([0, 0.2]))
def test_the_memory_of_exceedances(seed, n_series, run, missing):
    rng = np.random.default_rng(seed)
    x = with_holes(ar(rng, (n_series, int(rng.integers(300, 400))), 0.9), rng, missing)
    layout, u = (
        plain_layout(np.array([0, x.shape[1]])).pooled((n_series,)),
        np.nanquantile(x, [0.8]),
    )
    spells = flagged_spells(x.reshape(1, -1), layout, u, np.array([run]), screen=False)
    found = memory_of_exceedances(spells, np.array([run]), x.shape[1], n_series)
    assert found[0] == approx(slow_theta.memory_of_exceedances(x, u[0], run), abs=1e-9)


@doubtful
@settings(max_examples=30)
@given(
    records(longest=250),
    st.integers(1, 6),
    st.booleans(),
    st.sampled_from([0, 0.3]),
    st.booleans(),
    st.booleans(),
)
def test_the_jackknife(record, b, sliding, max_missing, spread, linear):
    blocks = slow.Blocks(slow.as_read(record, max_missing), b, sliding, max_missing, spread, linear)
    assume(blocks.enough and blocks.scores.any())
    fit = record.extremal.fit(
        b,
        estimator="berghaus-bucher" if linear else "northrop",
        method="sliding" if sliding else "disjoint",
        max_missing=max_missing,
        ties="spread" if spread else "max",
        uncertainty="jackknife",
        clip=False,
    )
    with np.errstate(all="ignore"):
        logs = np.log(slow_theta.without_each_stretch(blocks, slow_theta.stretches(blocks)))
    if logs.size < 4:
        assert np.isnan(fit.se) and has(fit, Flag.NO_INTERVAL)
        return
    assume(np.isfinite(logs).all() and 1e-6 < np.ptp(logs) < 2)
    variance = slow_theta.jackknife_variance(logs)
    assert (fit.se / fit.theta) ** 2 == approx(variance, rel=1e-8)
    assert fit.slow_df == logs.size - 1
    limits = slow.likelihood_limits(blocks.theta, 1 / variance, stats.f.ppf(0.95, 1, logs.size - 1))
    assert (fit.lower, fit.upper) == approx(limits, rel=1e-6)


@doubtful
@pytest.mark.parametrize("process", [weather.gaussian, weather.enso, weather.recession])
def test_the_tables_give_nearly_the_error_of_refits(process):
    values = process(np.random.default_rng(0), (3, 14600), 365)
    fit = xr.DataArray(values, dims=("run", "time")).extremal.fit(20, uncertainty="jackknife")
    variances = [slow_theta.jackknife_variance(np.log(slow_theta.refitted(x, 20))) for x in values]
    # On recessions their error is 2–5% larger.
    ratio = fit.se / fit.theta / np.sqrt(variances)
    assert ((ratio > 0.97) & (ratio < (1.06 if process is weather.recession else 1.03))).all()


@doubtful
@pytest.mark.parametrize("sliding", [True, False])
def test_an_extrapolation_leaves_the_same_stretches_out_of_both_blocks(sliding):
    record = swinging(1, 700)[0].assign_coords(time=np.arange(700))
    record[[100, 108, 116, 400]] = np.nan
    long, short = (slow.Blocks(record, b, sliding) for b in (10, 5))
    at_b, at_a = (
        one.b * one.theta * np.log(slow_theta.without_each_stretch(one, slow_theta.stretches(long)))
        for one in (long, short)
    )
    method = "sliding" if sliding else "disjoint"
    fit = record.extremal.fit(10, method=method, extrapolate=True, uncertainty="jackknife")
    assert fit.se**2 == approx(slow_theta.jackknife_variance((at_b - at_a) / 5))


@doubtful
@pytest.mark.parametrize(("n_series", "n_steps"), [(3, 200), (40, 15)])
def test_pooled_series_share_their_stretches_unless_they_are_short(n_series, n_steps):
    data = xr.DataArray(
        ar(np.random.default_rng(0), (n_series, n_steps), 0.5), dims=("init", "time")
    )
    position = np.arange(data.size)
    blocks = slow.Blocks(series(data.values.ravel(), position + position // n_steps), 4, True)
    stretch = slow_theta.stretches(blocks, n_steps) if n_steps > 100 else position // (2 * n_steps)
    fit = data.extremal.fit(4, pool="init", uncertainty="jackknife")
    logs = np.log(slow_theta.without_each_stretch(blocks, stretch))
    assert (fit.se / fit.theta) ** 2 == approx(slow_theta.jackknife_variance(logs))


@doubtful
@pytest.mark.slow
def test_the_error_holds_for_a_river_with_recessions():
    river = weather.records(weather.recession, 600, 40, 0).extremal
    fit = river.fit(20)
    assert fit.se.mean() / fit.theta.std() >= 0.9
    assert (river.theta_trend(20).pvalue < 0.05).mean() <= 0.08


def test_theta_alone_runs_no_jackknife(monkeypatch):
    monkeypatch.setattr("xr_extremal._index.scan.cut_stretches", None)
    assert 0 < simulate.max_ar(2000).extremal.theta("auto") < 1


def test_only_an_estimate_that_is_not_extrapolated_says_that_it_holds_for_its_block():
    data = simulate.max_ar(2000).extremal
    for theta in (data.theta(20), data.fit("auto").theta):
        assert "holds for its block" in theta.attrs["comment"]
    for theta in (data.theta(20, extrapolate=True), data.theta(**KGAPS)):
        assert "comment" not in theta.attrs


@doubtful
@pytest.mark.slow
def test_intervals_and_tests_hold_with_slow_swings(unscreened):
    data = swinging(300)

    def coverage(fit):
        return ((fit.lower <= fit.theta.mean()) & (fit.theta.mean() <= fit.upper)).mean()

    assert (
        coverage(unscreened(data.extremal.fit, 20)) < 0.8 < 0.88 < coverage(data.extremal.fit(20))
    )
    trend = data.extremal.theta_trend(20, covariate=along_record(data))
    assert 0.02 < (trend.pvalue < 0.05).mean() < 0.08
    halves = (data[:, part].extremal.fit(20) for part in (slice(7300), slice(7300, None)))
    assert (compare(*halves).pvalue < 0.05).mean() < 0.13


@doubtful
@pytest.mark.parametrize(
    "how",
    [
        {"block": 20},
        {"block": 20, "extrapolate": True},
        {"block": 20, "method": "disjoint"},
    ],
)
def test_the_default_is_the_larger_of_the_influence_terms_and_the_jackknife(how, unscreened):
    data = xr.concat([swinging(10, 7300), swinging(10, 7300, memory=1)], "run").extremal
    fit, usual = data.fit(**how), unscreened(data.fit, **how)
    jackknife = data.fit(**how, uncertainty="jackknife")
    wider = (jackknife.se > usual.se).values
    assert wider.any() and not wider.all()  # so that both branches are checked
    xr.testing.assert_allclose(fit.isel(run=~wider), usual.isel(run=~wider))
    xr.testing.assert_allclose(fit.isel(run=wider), jackknife.isel(run=wider))
    np.testing.assert_array_equal(fit.slow_df, 19 * wider)


@doubtful
@pytest.mark.parametrize("extrapolate", [False, True])
def test_a_chosen_block_has_the_error_of_the_same_block_given(extrapolate, unscreened):
    data = swinging(12, memory=400).extremal
    auto = data.fit("auto", extrapolate=extrapolate)
    assert_same(auto.drop_vars("block_size"), data.fit(auto.block_size, extrapolate=extrapolate))
    assert (auto.se > unscreened(data.fit, "auto", extrapolate=extrapolate).se).any()


@doubtful
def test_pooled_members_that_swing_together_are_widened(unscreened):
    members = swinging(1) + ar(np.random.default_rng(1), (5, 1, 14600), 0.7)[:, 0] * xr.DataArray(
        np.full((5, 14600), 0.5), dims=("member", "time")
    )
    fit = members.extremal.fit
    assert fit(20, pool="member").se > 1.2 * unscreened(fit, 20, pool="member").se


@doubtful
def test_a_likelihood_that_misses_slow_swings_warns_and_the_advice_works(unscreened):
    data = swinging(40).extremal
    with pytest.warns(ExtremalWarning, match='DEPENDENT_PEAKS.*uncertainty="influence"'):
        published = data.fit(**KGAPS, uncertainty="likelihood")
    assert has(published, Flag.DEPENDENT_PEAKS).mean() > 0.7
    assert_same(published, unscreened(data.fit, **KGAPS), but=["flag"])
    fit = data.fit(**KGAPS, uncertainty="influence")
    assert not has(fit, Flag.DEPENDENT_PEAKS).any()
    assert fit.se.mean() / fit.theta.std() > 0.8


@doubtful
@pytest.mark.parametrize("estimator", ["kgaps", "dgaps"])
def test_the_default_takes_the_robust_error_where_the_likelihood_misses_slow_swings(estimator):
    rng = np.random.default_rng(2)
    values = np.vstack([swinging(20), ar(rng, (20, 14600), 0.97), ar(rng, (20, 14600), 0.5)])
    data, how = (
        xr.DataArray(values, dims=("run", "time")).extremal,
        KGAPS | {"estimator": estimator},
    )
    fit, published, robust = (
        data.fit(**how, uncertainty=name)[["theta", "se", "lower", "upper", "flag", "slow_df"]]
        for name in (None, "likelihood", "influence")
    )
    taken = (fit.slow_df > 0).values
    assert taken[:20].sum() >= 12 and taken[20:40].sum() >= 12 and taken[40:].sum() <= 1
    assert not has(fit, Flag.DEPENDENT_PEAKS).any()
    np.testing.assert_array_equal(taken, has(published, Flag.DEPENDENT_PEAKS))
    for name in ("se", "lower", "upper"):
        np.testing.assert_array_equal(fit[name][~taken], published[name][~taken])
        np.testing.assert_allclose(fit[name][taken], robust[name][taken])


@pytest.mark.parametrize("run", [1, 4])
def test_the_variance_by_cluster(run):
    rows = with_holes(ar(np.random.default_rng(0), (4, 600), 0.8), np.random.default_rng(1), 0.02)
    rows[[1, 3]] = np.nan
    runs, layout = np.full(4, run), plain_layout(np.array([0, 600]))
    with np.errstate(all="ignore"):
        spells = flagged_spells(rows, layout, np.ones(4), runs, False)
    fit = gap_likelihoods.fit_gaps(spells, runs, True)
    assert np.isnan(fit.by_cluster[[1, 3]]).all()
    for row in (0, 2):
        own = spells.row == row
        by_cluster = np.bincount(np.cumsum(spells.length[own] >= run), fit.influence[own])
        assert fit.by_cluster[row] == approx((by_cluster**2).sum())


@doubtful
def test_the_jackknife_of_iwls():
    x = swinging(1, 4000).values
    tuning = replace(block_tuning(BlockSpec(np.array([1]), False, 0.0)), threshold=np.ones(1))
    record = xr.DataArray(x[0], dims="time")
    found = record.extremal.fit(estimator="iwls", threshold=1, uncertainty="jackknife")

    def estimate(times):
        record = np.zeros(times.sum() + 1)
        record[np.append(0, times.cumsum())] = 1
        rows, layout = record[None], plain_layout(np.array([0, record.size]))
        bare = replace(tuning, threshold=np.zeros(1), screen=False)
        return ESTIMATORS["iwls"].estimate(rows, layout, bare).theta[0]

    above = np.flatnonzero(x[0] > 1)
    without = np.log([estimate(np.diff(above)[above[1:] // 100 != group]) for group in range(40)])
    assert (found.se / found.theta) ** 2 == approx(39 * without.var())


@doubtful
@pytest.mark.parametrize("estimator", ["kgaps", "dgaps"])
def test_the_jackknife_of_the_gaps_likelihoods(estimator):
    x, how = swinging(1, 2000).values[0], {"estimator": estimator, "threshold": 1, "run": 2}
    ends = np.flatnonzero(x > 1)
    times, group = np.diff(ends), (ends[1:] - 1) // 50

    def estimate(k):
        kept = np.append(2.0, np.concatenate([[0] * (t - 1) + [2] for t in times[group != k]]))
        return float(xr.DataArray(kept, dims="time").extremal.theta(**how))

    fit = xr.DataArray(x, dims="time").extremal.fit(**how, uncertainty="jackknife")
    logs = np.log([estimate(k) for k in range(40)])
    # The refits lack the two spells at the ends of the record.
    assert fit.se / fit.theta == approx(slow_theta.jackknife_variance(logs) ** 0.5, rel=0.05)


# compare


def stored_fit(theta, slow_df):
    """Cells with a standard error of 0.01."""
    theta = xr.DataArray(theta, dims="cell")
    return xr.Dataset({"theta": theta, "se": 0 * theta + 0.01, "slow_df": 0 * theta + slow_df})


@pytest.mark.parametrize("lazy", [False, True])
def test_compare_takes_students_t_where_either_side_is_slow(lazy):
    before, after = stored_fit([0.5] * 3, [0, 8, 20]), stored_fit([0.53] * 3, [0, 0, 12])
    change = compare(before.chunk(cell=2) if lazy else before, after, level=0.9)
    assert (change.significant.chunks is not None) == lazy
    se, df = 0.01 * np.sqrt(2), [np.inf, 4 * 8, 4 / (1 / 20 + 1 / 12)]
    np.testing.assert_allclose(change.se, se)
    np.testing.assert_allclose(change.pvalue, 2 * stats.t.sf(0.03 / se, df))
    np.testing.assert_allclose(change.upper, 0.03 + stats.t.ppf(0.95, df) * se)
    np.testing.assert_allclose(change.lower, 0.03 - stats.t.ppf(0.95, df) * se)
    old = compare(before, after.drop_vars("slow_df"), level=0.9)
    xr.testing.assert_allclose(old.pvalue[:2], change.pvalue[:2])


@doubtful
@pytest.mark.slow
def test_automatic_blocks_that_differ_do_not_pass_for_a_change():
    data = spells_on_noise(120)
    halves = data[:60].extremal, data[60:].extremal
    before, after = (half.fit("auto", extrapolate=True) for half in halves)
    with pytest.warns(ExtremalWarning, match=r"SHORT_BLOCK.*np.fmax\(before.block_size"):
        change = compare(before, after)
    found = change.pvalue < 0.05
    assert found.mean() > 0.1 > (found & ~has(change, Flag.SHORT_BLOCK)).mean()
    assert not has(change, Flag.SHORT_BLOCK)[~found].any()
    block = np.fmax(before.block_size, after.block_size)
    again = compare(*(half.fit(block, extrapolate=True) for half in halves))
    assert (again.pvalue < 0.05).mean() <= 0.1 and not has(again, Flag.SHORT_BLOCK).any()


# theta_trend


@doubtful
def test_a_slopes_error_comes_from_the_scatter_where_that_is_far_too_large():
    parts = [simulate.max_ar(2000, theta, seed=i) for i, theta in enumerate([0.3, 0.7] * 4)]
    data = xr.DataArray(np.concatenate(parts), dims="time")
    fit = data.extremal.theta_trend(20, covariate=along_record(data), level=0.9)
    line = stats.linregress(along_record(data).values.reshape(8, -1).mean(1), np.log(fit.theta))
    assert (fit.se, fit.pvalue) == approx((line.stderr, line.pvalue))
    assert (fit.upper - fit.slope) / fit.se == approx(stats.t.ppf(0.95, 6))


@doubtful
def test_the_periods_share_the_ratio_of_their_jackknives(unscreened):
    data = swinging(1, 1600, memory=50)[0].assign_coords(time=np.arange(1600))
    how = {"block": 5, "covariate": along_record(data), "periods": 5}
    fit, usual = data.extremal.theta_trend(**how), unscreened(data.extremal.theta_trend, **how)
    periods = [slow.Blocks(data[start : start + 320], 5, True) for start in range(0, 1600, 320)]
    logs = (np.log(slow_theta.without_each_stretch(one, np.arange(320) // 80)) for one in periods)
    own = np.array([one.influence_variance()[0] / one.theta**2 for one in periods])
    ratio = sum(map(slow_theta.jackknife_variance, logs)) / own.sum()
    shares = np.polyfit(np.arange(5) * 320 / 1599, np.eye(5), 1)[0]
    assert ratio > 1 and fit.slope == usual.slope
    assert fit.se**2 == approx(ratio * shares**2 @ own)
    assert fit.pvalue == approx(2 * stats.t.sf(abs(fit.slope / fit.se), 5 * 3))


@doubtful
@pytest.mark.parametrize("level", [0.8, 0.99])
@no_jackknife()
def test_a_slope_has_the_degrees_of_freedom_of_its_periods(level):
    """Periods of eight blocks have about five each, so a normal quantile is far too small."""
    data = simulate.max_ar(480, seed=4).assign_coords(time=np.arange(480))
    fit = data.extremal.theta_trend(20, covariate=along_record(data), periods=3, level=level)
    ends = [slow.Blocks(part, 20, True) for part in (data[:160], data[320:])]
    variance, df = np.transpose([blocks.influence_variance() for blocks in ends])
    variance /= [blocks.theta**2 for blocks in ends]
    satterthwaite, span = variance.sum() ** 2 / (variance**2 / df).sum(), 320 / 479
    assert satterthwaite < 12
    assert fit.se == approx(np.sqrt(variance.sum()) / span)
    assert fit.pvalue == approx(2 * stats.t.sf(abs(fit.slope / fit.se), satterthwaite))
    reach = stats.t.ppf(0.5 + level / 2, satterthwaite) * float(fit.se)
    assert [fit.lower.item(), fit.upper.item()] == approx(
        fit.slope.item() + np.array([-reach, reach])
    )


@doubtful
def test_each_block_of_a_trend_is_its_own_map_at_the_rate_asked():
    theta = np.linspace(0.5, 0.25, 30)
    parts = [
        simulate.max_ar(1500, xr.DataArray(t, dims="cell"), seed=i)
        for i, t in enumerate((np.full(30, 0.5), (0.5 + theta) / 2, theta))
    ]
    data = xr.DataArray(np.concatenate([part.values for part in parts]), dims=("time", "cell"))
    fit = data.extremal.theta_trend([10, 100], covariate=along_record(data), periods=3, fdr=0.3)
    for one in (fit.sel(block=block) for block in (10, 100)):
        np.testing.assert_array_equal(
            one.significant, stats.false_discovery_control(one.pvalue) <= 0.3
        )
    assert (
        fit.significant.values.ravel()
        != (stats.false_discovery_control(fit.pvalue.values.ravel()) <= 0.3)
    ).any()


@doubtful
def test_a_threshold_interval_has_students_degrees_of_freedom():
    """With 250 values there are ten groups, and so at most nine degrees of freedom."""
    fit = simulate.max_ar(250, seed=1).extremal.fit(
        estimator="intervals", threshold_quantile=0.8, uncertainty="influence", clip=False
    )
    ratio = float(fit.upper / fit.theta)
    cut_off = 2 * float(fit.theta / fit.se) ** 2 * (ratio - 1 - np.log(ratio))
    assert cut_off >= stats.f.ppf(0.95, 1, 9) - 1e-6


# Steep trends


@doubtful
@pytest.mark.parametrize("how", [KGAPS, {"block": 20}])
@pytest.mark.parametrize("size", [10, 30, -30])
def test_a_steep_trend_of_any_shape_is_flagged(how, size):
    t = np.linspace(0, 1, 7300)
    shapes = np.array([t, t**2, t > 0.5, 4 * (t - 0.5) ** 2])
    data = xr.DataArray(np.log(simulate.max_ar(7300).values) + size * shapes, dims=("run", "time"))
    assert has(data.extremal.fit(**how), Flag.TREND).all()


@doubtful
def test_a_series_that_wanders_has_no_steep_trend():
    data = xr.DataArray(ar(np.random.default_rng(0), (100, 7300), 0.999), dims=("run", "time"))
    assert has(data.extremal.fit(**KGAPS), Flag.TREND).mean() <= 0.01


# Blocks that are too short


@pytest.mark.parametrize("how", [{}, {"extrapolate": True}, {"estimator": "berghaus-bucher"}])
def test_a_short_block_is_flagged_and_the_one_named_will_do(how):
    data = xr.DataArray(ar(np.random.default_rng(0), (6, 30000), 0.99), dims=("run", "time"))
    with pytest.warns(ExtremalWarning, match="SHORT_BLOCK in 6 of 6") as caught:
        data.extremal.fit(40, **how)
    named = int(re.search(r"use block=(\d+)", str(caught[0].message))[1])
    assert not data.extremal.fit(named, **how).flag.any()


def test_the_named_block_removes_the_bias():
    data = simulate.max_ar(100_000, theta=0.02)
    with pytest.warns(ExtremalWarning, match="use block=160"):
        assert data.extremal.theta(40) > 0.04
    assert data.extremal.theta(160, extrapolate=True) == approx(0.02, rel=0.1)


def test_no_block_is_named_that_the_record_cannot_hold():
    with pytest.warns(ExtremalWarning, match="up to 50 steps.*upper bound"):
        simulate.max_ar(1000, theta=0.02, seed=1).extremal.fit(40)


@doubtful
def test_a_block_is_not_blamed_where_it_is_not_the_fault():
    persistent = simulate.max_ar(14610, theta=0.03)
    assert has(persistent.extremal.fit(20, estimator="blocks", n_resamples=2), Flag.SHORT_BLOCK)
    assert not has(persistent.extremal.theta_trend(20), Flag.SHORT_BLOCK)
    seasonal = np.log(simulate.max_ar(14610)) + 20 * np.cos(np.arange(14610) * 2 * np.pi / 365.25)
    assert seasonal.extremal.fit(20).flag == Flag.SEASONAL
    assert not simulate.max_ar(3000, theta=1).extremal.fit([1, 2, 5], clip=False).flag.any()


# The one pass


@doubtful
@pytest.mark.parametrize(
    "how", [{"uncertainty": "sandwich"}, {"estimator": "ratio", "n_resamples": 5}]
)
@pytest.mark.parametrize("decimals", [0, 9])
def test_each_block_of_a_list_gives_its_own_result(how, decimals):
    data = np.log(simulate.max_ar(2000)).round(decimals)
    listed = data.extremal.fit([30, 5, 12], **how)
    for block in (5, 12, 30):
        assert_same(listed.sel(block=block), data.extremal.fit(block, **how))


def test_the_closed_root_of_the_gaps_likelihood():
    data = simulate.max_ar(2000)
    gaps = np.diff(np.flatnonzero(data > data.quantile(0.9))) - 1
    root = kgaps_maximum(
        *np.array([[(gaps == 0).sum()], [2 * (gaps > 0).sum()], [0.1 * gaps.sum()]])
    )
    assert root[0] == approx(
        float(data.extremal.theta(estimator="kgaps", threshold_quantile=0.9, censored=False))
    )
