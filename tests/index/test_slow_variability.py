"""Errors of θ that allow for slow variability, tests of its trend, and short blocks."""

import re
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import signal, stats

from studies import weather
from tests.helpers import assert_same, doubtful, has, series
from tests.index import slow, slow_theta
from xr_extremal import ExtremalWarning, Flag, compare, simulate
from xr_extremal._diagnostics.exceedances import flagged_spells
from xr_extremal._index import gap_likelihoods, iwls
from xr_extremal._index import model as theta_model
from xr_extremal._index.estimators import ESTIMATORS
from xr_extremal._index.gap_likelihoods import kgaps_maximum
from xr_extremal._index.semiparametric import SHORTFALL, screened
from xr_extremal._index.slow_variability import cosine_variance, memory_of_exceedances
from xr_extremal._index.trend import model as theta_trend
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
        with monkeypatch.context() as patch:
            patch.setattr(theta_model, "CLEAR_MEMORY", np.inf)
            return function(*args, **keywords)

    return call


def with_holes(values, rng, share):
    return np.where(rng.random(values.shape) < share, np.nan, values)


@doubtful
@settings(max_examples=15)
@given(seeds, st.sampled_from([3, 20, 27]), st.booleans(), st.sampled_from([0, 0.01]))
def test_the_memory_of_scores(seed, b, sliding, missing):
    rng = np.random.default_rng(seed)
    x = with_holes(ar(rng, (400,), 0.9), rng, missing)
    blocks = slow.Blocks(series(x, np.arange(x.size)), b, sliding)
    with np.errstate(all="ignore"):
        found = screened(
            x[None], plain_layout(np.array([0, 400])), BlockSpec(np.array([b]), sliding, 0.0)
        )
    assert found.more["memory"][0] == approx(slow_theta.memory_of_scores(blocks), abs=1e-9)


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
@pytest.mark.slow
def test_the_wider_error_is_that_of_the_lowest_cosines(unscreened):
    data = swinging(12, 1500, memory=100).assign_coords(time=np.arange(1500))
    data[:, 700:730] = np.nan
    fit, usual = data.extremal.fit(10), unscreened(data.extremal.fit, 10)
    wider = np.flatnonzero(fit.se > usual.se)
    assert wider.size >= 2 and (fit.se >= usual.se).all()
    for run in wider[:2]:
        blocks, one = slow.Blocks(data[run], 10, True), fit.isel(run=run)
        variance, df = slow_theta.slow_variance(blocks, blocks.influence_variance()[1])
        variance *= SHORTFALL  # whose size the next test checks
        assert one.se**2 == approx(variance, rel=1e-9)
        limits = slow.likelihood_limits(
            blocks.theta, blocks.theta**2 / variance, stats.f.ppf(0.95, 1, df)
        )
        assert (one.lower, one.upper) == approx(limits, rel=1e-7)


@doubtful
@pytest.mark.slow
def test_the_widened_variance_is_that_of_the_estimates():
    """On the records for which the factor was chosen. 500 runs give a variance to about 7%."""
    fit = weather.records(weather.enso, 500, 40, 0).extremal.stationarize().extremal.fit(20)
    assert float((fit.se**2).mean() / fit.theta.var()) == approx(1, abs=0.2)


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
        {"block": 20, "method": "disjoint", "estimator": "berghaus-bucher"},
        {**KGAPS, "uncertainty": "influence"},
        {"estimator": "runs", "threshold_quantile": 0.95, "uncertainty": "influence"},
    ],
)
def test_only_cells_that_show_slow_swings_are_widened(how, unscreened):
    data = xr.concat(
        [
            swinging(40, 7300, memory=500),
            simulate.gaussian_ar1(7300, 0.7, sizes={"run": 60})
            .drop_vars("time")
            .reset_coords(drop=True),
        ],
        "run",
    )
    fit, usual = data.extremal.fit(**how), unscreened(data.extremal.fit, **how)
    wider = (fit.se > usual.se * (1 + 1e-12)).values
    assert wider[:40].sum() >= 5 and wider[40:].sum() <= 2
    assert_same(fit.isel(run=~wider), usual.isel(run=~wider))
    assert (fit.lower < usual.lower)[wider].all() and (fit.upper > usual.upper)[wider].all()
    xr.testing.assert_equal(fit.theta, usual.theta)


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
        np.testing.assert_allclose(fit[name][:20][taken[:20]], robust[name][:20][taken[:20]])
    # Where only the blocks show memory, "influence" does not try the cosines.
    assert (fit.se >= robust.se * (1 - 1e-9))[taken].all()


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


def test_the_jackknife_of_iwls():
    x = swinging(1, 4000).values
    tuning = replace(block_tuning(BlockSpec(np.array([1]), False, 0.0)), threshold=np.ones(1))
    found = iwls.jackknife(x, plain_layout(np.array([0, 4000])), tuning)

    def estimate(times):
        record = np.zeros(times.sum() + 1)
        record[np.append(0, times.cumsum())] = 1
        rows, layout = record[None], plain_layout(np.array([0, record.size]))
        bare = replace(tuning, threshold=np.zeros(1), screen=False)
        return ESTIMATORS["iwls"].estimate(rows, layout, bare).theta[0]

    above = np.flatnonzero(x[0] > 1)
    without = np.log([estimate(np.diff(above)[above[1:] // 100 != group]) for group in range(40)])
    assert 1 / found.information[0] == approx(39 * without.var())


def test_the_excess_of_cosines_is_standard_normal_for_independent_terms():
    terms, df = np.random.default_rng(0).standard_normal((8, 4000, 64)), np.full(4000, 63.0)
    periods = []
    for one in terms:
        variance, n = cosine_variance(one, df)
        periods.append({"cosine_ratio": variance / (64 * one.var(1, ddof=1)), "n_cosines": n})
    z = theta_trend._excess_of_cosines(periods, np.ones((4000, 8), bool), np.full((4000, 8), 63.0))
    assert (z.mean(), z.std()) == approx((0, 1), abs=0.06)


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
    se, df = 0.01 * np.sqrt([2, 2.4, 2]), [np.inf, 8, 12]
    np.testing.assert_allclose(change.se, se)
    np.testing.assert_allclose(change.pvalue, 2 * stats.t.sf(0.03 / se, df))
    np.testing.assert_allclose(change.upper, 0.03 + stats.t.ppf(0.95, df) * se)
    np.testing.assert_allclose(change.lower, 0.03 - stats.t.ppf(0.95, df) * se)
    old = compare(before, after.drop_vars("slow_df"), level=0.9)
    xr.testing.assert_allclose(old.pvalue[:2], change.pvalue[:2])


@pytest.mark.parametrize(("n_slow", "found"), [(0, True), (5, True), (20, False)])
def test_a_map_of_slow_cells_is_evidence_about_its_other_cells(n_slow, found):
    """z = 3.25 passes the rule for 50 cells, and t with 20 degrees of freedom does not."""
    before = stored_fit([0.5] * 50, 20 * (np.arange(50) < n_slow))
    change = compare(before, stored_fit([0.5] * 49 + [0.546], 0))
    assert change.significant[-1] == found
    assert change.pvalue[-1] == approx(2 * stats.norm.sf(4.6 / 2**0.5))


# theta_trend


@doubtful
def test_a_slopes_error_comes_from_the_scatter_where_the_record_swings():
    data = swinging(10)
    fit = data.extremal.theta_trend(20, covariate=along_record(data), level=0.9)
    x = along_record(data).values.reshape(8, -1).mean(1)
    lines = [stats.linregress(x, np.log(theta)) for theta in fit.theta.transpose("run", ...)]
    textbook = np.isclose(fit.se, [line.stderr for line in lines], rtol=1e-9)
    assert textbook.sum() >= 7
    np.testing.assert_allclose(
        fit.pvalue[textbook], np.array([one.pvalue for one in lines])[textbook]
    )
    np.testing.assert_allclose(((fit.upper - fit.slope) / fit.se)[textbook], stats.t.ppf(0.95, 6))
    assert (fit.pvalue >= np.array([line.pvalue for line in lines]) - 1e-9).mean() >= 0.9


@doubtful
@pytest.mark.parametrize("level", [0.8, 0.99])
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
