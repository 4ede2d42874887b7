"""Each fast kernel against its slow version, on awkward records."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.stats import chi2
from scipy.stats import f as f_distribution
from scipy.stats import t as t_distribution

from tests.helpers import doubtful, has, records, series
from tests.index import slow
from tests.index.slow_theta import no_jackknife
from tests.tails import slow_peaks
from xr_extremal import Flag, simulate
from xr_extremal._index.limits import likelihood_interval
from xr_extremal._index.ranks import find_levels, find_slots
from xr_extremal._stats.quantiles import row_quantile

pytestmark = doubtful
block_settings = st.fixed_dictionaries(
    {
        "block": st.integers(1, 12),
        "method": st.sampled_from(["sliding", "disjoint"]),
        "ties": st.sampled_from(["spread", "max"]),
        "max_missing": st.sampled_from([0, 0, 0.3]),
    }
)
semiparametric = st.sampled_from(["northrop", "berghaus-bucher"])


def slow_blocks(record, settings, estimator="northrop"):
    return slow.Blocks(
        slow.as_read(record, settings["max_missing"]),
        settings["block"],
        settings["method"] == "sliding",
        settings["max_missing"],
        settings.get("ties") == "spread",
        estimator == "berghaus-bucher",
    )


@given(records(longest=3000) | st.lists(st.floats(-1.7e308, 1.7e308), min_size=1).map(series))
def test_slots_are_those_of_a_binary_search(record):
    values = record.values.copy()
    distinct = np.unique(record.dropna("time")[::3])
    levels = find_levels(np.repeat(distinct, 2), np.array([2 * distinct.size]))
    with np.errstate(over="ignore"):
        slots = find_slots(values, np.array([0, values.size]), levels)
    expected = sum(np.searchsorted(distinct, values, side) for side in ("left", "right"))
    np.testing.assert_array_equal(slots, np.where(np.isnan(values), 0, expected))


@given(records(), block_settings, semiparametric)
def test_theta(record, settings, estimator):
    blocks = slow_blocks(record, settings, estimator)
    fit = record.extremal.fit(estimator=estimator, clip=False, **settings)
    assert fit.n_blocks == blocks.n
    if blocks.enough and blocks.scores.any():
        assert fit.theta == pytest.approx(blocks.theta, rel=1e-9)
    else:
        assert np.isnan(fit.theta)
        assert has(fit, Flag.FEW_BLOCKS | Flag.CONSTANT | Flag.HEAVY_TIES)


@given(records(), block_settings)
def test_sandwich(record, settings):
    blocks = slow_blocks(record, settings)
    assume(blocks.enough)
    fit = record.extremal.fit(uncertainty="sandwich", clip=False, **settings)
    variance = blocks.sandwich_variance()
    if variance > 0:
        assert fit.se**2 == pytest.approx(variance, rel=1e-9)
        limits = slow.likelihood_limits(blocks.theta, blocks.theta**2 / variance)
        assert (fit.lower, fit.upper) == pytest.approx(limits, rel=1e-8)
    else:
        assert np.isnan(fit.se) and has(fit, Flag.NO_INTERVAL)


@no_jackknife()
@given(records(), block_settings, semiparametric, st.sampled_from([0.8, 0.95, 0.99]))
def test_influence(record, settings, estimator, level):
    blocks = slow_blocks(record, settings, estimator)
    assume(blocks.enough and blocks.scores.any())
    fit = record.extremal.fit(estimator=estimator, clip=False, level=level, **settings)
    variance, df = blocks.influence_variance()
    if not variance > 1e-18:
        assert np.isnan(fit.lower) and has(fit, Flag.NO_INTERVAL)
        return
    if estimator == "northrop":
        assert fit.se**2 == pytest.approx(variance, rel=1e-9)
    information, critical = blocks.theta**2 / variance, f_distribution.ppf(level, 1, df)
    assume(critical / information < 500)  # beyond that the lower limit underflows
    limits = slow.likelihood_limits(blocks.theta, information, critical)
    assert (fit.lower, fit.upper) == pytest.approx(limits, rel=1e-7)


@given(records(), block_settings)
def test_ratio(record, settings):
    settings["ties"] = "max"
    blocks = slow_blocks(record, settings)
    assume(blocks.enough and np.ptp(blocks.maxima) > 0)
    share = (blocks.maxima[None] <= blocks.maxima[:, None]).mean(1)
    theta = record.extremal.theta(estimator="ratio", clip=False, **settings)
    assert theta == pytest.approx(-np.log(share).mean() * blocks.theta, rel=1e-9)


@given(records(), block_settings)
def test_blocks_estimator(record, settings):
    del settings["ties"]
    blocks = slow_blocks(record, settings)
    assume(blocks.enough)
    u = np.median(blocks.maxima)
    theta = record.extremal.theta(estimator="blocks", clip=False, **settings)
    if u < blocks.maxima.max():
        marginal = np.log((blocks.x[blocks.used] <= u).mean())
        expected = np.log((blocks.maxima <= u).mean()) / (blocks.sizes.mean() * marginal)
        assert theta == pytest.approx(expected, rel=1e-9)
    else:
        assert np.isnan(theta)


@given(records(), st.floats(0.5, 0.95), st.integers(1, 4))
def test_clusters_and_runs(record, q, run):
    found = record.extremal.clusters(threshold_quantile=q, run=run)
    assume(not has(found, Flag.CONSTANT))
    assert found.threshold == pytest.approx(np.nanquantile(record, q), rel=1e-9)
    expected = slow_peaks.clusters(record, float(found.threshold), run)
    sizes = [cluster.size for cluster in expected]
    assert (found.n_clusters, found.n_exceedances) == (len(sizes), sum(sizes))
    if sum(sizes) > 1:
        assert found.max_size == max(sizes)
        assert found.max_duration == max(np.ptp(cluster) + 1 for cluster in expected)
        theta = record.extremal.theta(estimator="runs", threshold_quantile=q, run=run)
        assert (theta, found.mean_size) == pytest.approx((1 / np.mean(sizes), np.mean(sizes)))


@given(records(), st.floats(0.5, 0.9))
def test_intervals_and_iwls(record, q):
    u = np.nanquantile(record, q)
    times = slow.bridged_times(record, u)
    assume(times.size > 1 and (times.max() > 2 or (record > u).mean() >= 0.25))
    for name, expected in {"intervals": slow.intervals(times), "iwls": slow.iwls(times)}.items():
        theta = record.extremal.theta(estimator=name, threshold=u, clip=False)
        assert theta == pytest.approx(expected, rel=1e-9, nan_ok=True)


@given(records(), st.integers(1, 4), st.sampled_from([True, False, "all"]), st.booleans())
def test_gaps(record, run, censored, d_gaps):
    u = np.nanquantile(record, 0.8)
    estimator = "dgaps" if d_gaps else "kgaps"
    fit = record.extremal.fit(estimator=estimator, threshold=u, run=run, censored=censored)
    terms = slow.gap_terms(record, u, run, censored, d_gaps)
    assume(fit.n_exceedances > 1 and terms)
    theta, se, imt = slow.fit_gaps(terms)
    if theta < 1e-5:
        assert np.isnan(fit.theta) and has(fit, Flag.FEW_EXCEEDANCES)
        return
    assert fit.theta == pytest.approx(theta, abs=1e-6)
    if not np.isnan(se):
        assert fit.se == pytest.approx(se, rel=1e-4)
        assert fit.imt == pytest.approx(imt, rel=2e-3, abs=1e-4)
        assert fit.imt_pvalue == pytest.approx(chi2.sf(fit.imt, 1))
        fall = sum(term(theta) - term(float(fit.lower)) for term in terms)
        assert 2 * fall == pytest.approx(3.841459, rel=1e-5)


@given(records(longest=3000), st.floats(0, 1), st.booleans())
def test_quantiles_by_selection(record, q, misleading):
    values = record.values.copy()
    if misleading:  # the sample that places the cut sees only the largest value
        values[:: values.size // 400 | 1] = np.nanmax(values)
    found = row_quantile(values[None], np.array([q]))
    low, high = (np.nanquantile(values, np.clip(q + d, 0, 1)) for d in (-1e-9, 1e-9))
    assert low - 1e-9 * abs(low) <= found[0] <= high + 1e-9 * abs(high)


def test_limits_exist_however_small_or_large_the_error():
    information = np.geomspace(0.01, 1e12, 2000)
    for ratio in likelihood_interval(np.ones(2000), information, 0.95):
        deviance = 2 * information * (ratio - 1 - np.log(ratio))
        assert deviance == pytest.approx(chi2.ppf(0.95, 1), rel=1e-6)


@given(st.integers(0, 10**6), st.sampled_from(["intervals", "runs"]))
def test_threshold_influence_is_a_jackknife_over_stretches_of_time(seed, estimator):
    values = simulate.max_ar(2000, seed=seed).values
    u = np.quantile(values, 0.9)
    at = np.flatnonzero(values > u)
    times = np.diff(at)

    def estimate(kept):
        if estimator == "runs":
            return np.append(True, times > 1)[kept].mean()
        return slow.intervals(times[kept[1:]])

    theta = estimate(at >= 0)
    logs = np.log([estimate(at // 50 != group) for group in range(40)])
    fit = series(values).extremal.fit(
        estimator=estimator, threshold=u, uncertainty="influence", clip=False
    )
    assume(fit.slow_df == 0)  # one record in 200 seems to vary slowly, and gets another error
    assert fit.se == pytest.approx(theta * np.sqrt(39 * logs.var()), rel=1e-9)
    assert fit.upper - fit.lower > 1.9 * t_distribution.ppf(0.975, 39) * fit.se
