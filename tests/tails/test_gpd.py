"""Peaks over a threshold, return periods, priors, and the checks of a fit."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import chi2, genextreme, genpareto, norm

from tests.helpers import assert_same, dated, doubtful, has, series
from tests.index import slow
from xr_extremal import ExtremalWarning, Flag, simulate

DAYS = 14610
HIGH = {"threshold_quantile": 0.98}


def annual(shape, n, seed=0):
    values = genextreme.rvs(-shape, size=n, random_state=np.random.default_rng(seed))
    return xr.DataArray(values, {"year": 1900 + np.arange(n)})


@doubtful
@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([-0.4, 0, 0.3, 1.2]), st.sampled_from([1e-9, 1, 1e6]))
def test_likelihood_is_never_below_scipys_in_any_units(seed, shape, unit):
    y = genpareto.rvs(shape, size=150, random_state=np.random.default_rng(seed))
    fit = series(unit * np.append(y, -np.ones(2000))).extremal.gpd(threshold=0)
    found = genpareto.logpdf(y, fit["shape"], 0, fit.scale / unit).sum()
    assert fit.log_likelihood + 150 * np.log(unit) == approx(found, abs=1e-7)
    assert found >= genpareto.logpdf(y, *genpareto.fit(y, shape, floc=0)).sum() - 1e-9


def test_limits_lie_on_the_profile_with_the_rate():
    data = dated(DAYS, calendar="noleap", use_cftime=True)
    fit = data.extremal.gpd(threshold=4, decluster=True, return_periods=50)
    y = data.extremal.events(threshold=4).peak.values - 4

    def profile(level):
        def log_likelihood(p):
            scale = (level - 4) / genpareto.isf(-np.log(0.98) / 365 / p[0], p[1])
            of_rate = y.size * np.log(p[0]) + (DAYS - y.size) * np.log1p(-p[0])
            return genpareto.logpdf(y, p[1], 0, scale).sum() + of_rate

        return -slow.best(log_likelihood, [float(fit.rate), 0.05]).fun

    for limit in (fit.return_level_lower, fit.return_level_upper):
        fall = profile(float(fit.return_level)) - profile(float(limit))
        assert 2 * fall == approx(chi2.ppf(0.95, 1), abs=1e-4)


def test_levels_follow_the_formulas():
    fit = dated(DAYS).extremal.gpd(quantiles=0.999, return_periods=100, run=2, **HIGH)
    yearly = 1 - 0.99 ** (1 / (365.2425 * fit.theta))
    for name, p in (("marginal_quantile", 0.001), ("return_level", yearly)):
        assert fit[name] == approx(
            genpareto.isf(p / fit.rate, fit["shape"], fit.threshold, fit.scale)
        )
    assert fit.theta == dated(DAYS).extremal.theta(estimator="kgaps", run=2, **HIGH)
    assert dated(DAYS).extremal.marginal_quantile(0.999, **HIGH) == fit.marginal_quantile
    assert dated(DAYS).extremal.return_level(100, run=2, **HIGH) == fit.return_level


@doubtful
@pytest.mark.parametrize("decluster", [False, True])
def test_errors_match_the_spread_of_clustered_data(decluster):
    data = np.log(simulate.max_ar(DAYS, sizes={"run": 400}))
    fit = data.extremal.gpd(quantiles=0.995, return_periods=5, decluster=decluster, **HIGH)
    truth = {
        "marginal_quantile": -np.log(-np.log(0.995)),
        "return_level": np.log(183.1 / -np.log(0.8)),
    }
    for name, value in truth.items():
        assert fit[f"{name}_se"].mean() == approx(float(fit[name].std()), rel=0.2)
        assert ((fit[f"{name}_lower"] < value) & (value < fit[f"{name}_upper"])).mean() > 0.89
    assert has(fit, Flag.POOR_FIT | Flag.UNSTABLE_LEVEL).mean() < 0.05


def test_a_season_gives_the_same_selected_or_masked():
    data, how = dated(DAYS), {"return_periods": 20, "censored": "all", "threshold_quantile": 0.95}
    summer = data.time.dt.season == "JJA"
    assert_same(
        data[summer].extremal.gpd(**how),
        data.where(summer).extremal.gpd(**how),
        but=["flag", "return_level_flag"],
    )


@doubtful
def test_rounding_moves_a_quantile_threshold_and_flags_a_given_one():
    data = np.log(simulate.max_ar(DAYS, sizes={"run": 40}))
    rounded = np.round(2 * data) / 2
    fit, exact = (x.extremal.gpd(quantiles=0.999, **HIGH) for x in (rounded, data))
    assert (fit.threshold % 0.5 == 0.25).all() and not has(fit, Flag.HEAVY_TIES).any()
    assert fit.marginal_quantile.mean() == approx(float(exact.marginal_quantile.mean()), abs=0.08)
    assert has(rounded.extremal.gpd(threshold=4), Flag.HEAVY_TIES).all()
    assert not has(rounded.extremal.gpd(threshold=4.25), Flag.HEAVY_TIES).any()


def test_a_cell_that_is_nearly_always_dry():
    rain = np.maximum(dated(DAYS) - 4.5, 0)
    with pytest.warns(ExtremalWarning, match="FEW_EXCEEDANCES.*below the threshold"):
        fit = rain.extremal.gpd(quantiles=[0.985, 0.999], **HIGH)
    assert fit.threshold == 0 and np.isnan(fit.marginal_quantile[0])
    assert fit.marginal_quantile_lower[1] < 6.907 - 4.5 < fit.marginal_quantile_upper[1]


@doubtful
@pytest.mark.parametrize("how", [{}, {"block": 30}, HIGH, {"decluster": True, **HIGH}])
def test_periods_and_their_limits_invert_the_levels(how):
    data = dated(DAYS)
    model = data.extremal.gpd if "threshold_quantile" in how else data.extremal.gev
    levels = model(return_periods=30, **how)
    values = [levels[f"return_level{part}"].item() for part in ("", "_lower", "_upper")]
    fit = model(values=values, **how)
    assert [fit.period[0], fit.period_upper[1], fit.period_lower[2]] == approx([30] * 3, rel=1e-4)
    np.testing.assert_array_equal(data.extremal.return_period(values, **how), fit.period)


def test_beyond_a_bounded_tail_the_period_is_infinite_with_a_lower_limit():
    data = annual(-0.3, 60)
    plain = data.extremal.gev()
    end = float(plain["loc"] - plain.scale / plain["shape"])
    with pytest.warns(ExtremalWarning, match="UNSTABLE_LEVEL"):
        fit = data.extremal.gev(values=[end + 0.05, 1000, -1000])
    assert list(fit.period) == list(fit.period_upper) == [np.inf, np.inf, 1]
    assert list(fit.period_lower[1:]) == [np.inf, 1]
    probability = 1 - 1 / float(fit.period_lower[0])
    assert slow.profile_deviance(data.values, plain, end + 0.05, probability) == approx(
        3.8415, abs=1e-3
    )


def test_each_cell_may_have_its_own_value():
    data = np.log(simulate.max_ar(DAYS, sizes={"cell": 3}))
    assert data.extremal.return_period(data.extremal.return_level(20)).values == approx([20] * 3)


@doubtful
def test_a_prior_is_a_penalty_on_the_shape():
    data, y = annual(0.3, 15), genpareto.rvs(0.3, size=40, random_state=np.random.default_rng(0))
    cases = [
        (
            data.extremal.gev(shape_prior=(0.1, 0.08)),
            lambda p: slow.gev_log_likelihood(data.values, p[2], *p[:2]),
        ),
        (
            series(np.append(y, -np.ones(999))).extremal.gpd(threshold=0, shape_prior=(0.1, 0.08)),
            lambda p: genpareto.logpdf(y, p[1], 0, p[0]).sum(),
        ),
    ]
    for fit, plain in cases:
        best = slow.best(
            lambda p, plain=plain: plain(p) + norm.logpdf(p[1], 0.1, 0.08), [1, 0.1, 0.1]
        ).x
        assert (fit.scale, fit["shape"]) == approx(best[:2], abs=1e-5)
        assert fit.log_likelihood == approx(plain(best), abs=1e-4)


def test_an_unstable_level_is_flagged_and_a_prior_mends_it():
    data = xr.DataArray(
        [1.3, 4.4, 1.0, 1.6, 1.15, 6.0, 1.2, 2.2, 1.1, 3.1, 1.4], {"year": np.arange(2000, 2011)}
    )
    with pytest.warns(ExtremalWarning, match="UNSTABLE_LEVEL.*shape_prior"):
        assert data.extremal.return_level(100) > 30
    assert not has(data.extremal.gev(return_periods=5), Flag.UNSTABLE_LEVEL)
    assert data.extremal.return_level(100, shape_prior=(0.2, 0.1)) < 12


@pytest.mark.parametrize("q", [0.99, 0.9999])
def test_block_quantiles_of_a_gaussian_series_are_flagged_and_gpd_is_not(q):
    data = simulate.gaussian_ar1(DAYS, 0.8, sizes={"run": 10})
    with pytest.warns(
        ExtremalWarning, match=r"POOR_FIT in 10 of 10.*gpd\(threshold_quantile=0.98\)"
    ):
        data.extremal.marginal_quantile(q, 20)
    assert data.extremal.marginal_quantile(q, **HIGH).mean() == approx(norm.ppf(q), abs=0.1)


@doubtful
def test_levels_that_contradict_the_annual_maxima_are_flagged():
    data = simulate.gaussian_ar1(DAYS, 0)
    rare_storms = data + 9 * (np.arange(DAYS) % 1500 == 700)
    assert has(rare_storms.extremal.gev(5, return_periods=50), Flag.POOR_FIT)
    # Each peak comes back after a pause, which a run of 1 takes for another storm.
    echoes = np.log(simulate.moving_maxima(DAYS, [0.2, 0] * 5))
    assert has(echoes.extremal.gpd(return_periods=50, **HIGH), Flag.POOR_FIT)
    assert not has(echoes.extremal.gpd(return_periods=50, run=2, **HIGH), Flag.POOR_FIT)
    two_kinds = annual(0, 80) + 12 * (np.random.default_rng(0).random(80) < 0.4)
    assert has(two_kinds.extremal.gev(return_periods=50), Flag.POOR_FIT)
