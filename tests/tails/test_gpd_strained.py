"""Generalized Pareto fits with gaps that repeat, with low thresholds and with light tails."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx
from scipy.stats import genpareto, norm

from tests.helpers import doubtful, has
from tests.weather_like import ar, season
from xr_extremal import ExtremalWarning, Flag

pytestmark = doubtful


@pytest.mark.slow
@pytest.mark.parametrize("hours", [range(0, 24, 3), range(6, 24)])
def test_hours_that_never_have_a_value_do_not_lower_the_rate_of_peaks(hours):
    data = ar(0.99, 10, per_day=24)[0]
    data = data.where(data.time.dt.hour.isin(hours))
    peaks = {"threshold": 2.0, "run": "3D"}
    fit = data.extremal.gpd(decluster=True, values=2.0, convention="recurrence", **peaks)
    above = data.time.values[data > 2]
    storms = 1 + (np.diff(above) > np.timedelta64(3, "D")).sum()
    assert fit.period.item() == approx(10 / storms, rel=0.01)


@pytest.mark.slow
def test_scattered_gaps_on_top_of_hours_that_are_never_sampled():
    data = ar(0.995, 10, per_day=24)[0]
    data = data.where(data.time.dt.hour % 3 == 0)
    holes = data.where(np.random.default_rng(1).random(data.size) > 0.2)
    how = {"threshold": 1.5, "run": "3D", "values": 1.5, "convention": "recurrence"}
    whole, found = (one.extremal.gpd(decluster=True, **how).period for one in (data, holes))
    assert found.item() == approx(whole.item(), rel=0.08)


@pytest.mark.parametrize("warming", [0, 0.5])
def test_years_that_lack_a_season_are_no_trend(warming):
    noise = ar(0.7, 30, runs=40)
    decades = (noise.time - noise.time[-183]) / np.timedelta64(3652, "D")
    steady = noise + 2 * season(noise)
    closed = (noise.time.dt.year < 1995) & ~noise.time.dt.month.isin(range(5, 10))
    data = (steady + warming * decades).where(~closed)
    fit = data.extremal.gpd(threshold_quantile=0.98, quantiles=0.999, covariates="time")
    assert float(fit.loc_slope.mean()) == approx(warming, abs=0.04)
    assert float(fit.loc_slope_se.mean() / fit.loc_slope.std()) == approx(1, abs=0.3)
    assert float(fit.marginal_quantile.mean()) == approx(np.quantile(steady, 0.999), abs=0.08)


@pytest.mark.slow
def test_a_seasonal_covariate_keeps_its_slope_where_years_lack_a_season():
    noise = ar(0.7, 30, runs=20)
    closed = (noise.time.dt.year < 1995) & ~noise.time.dt.month.isin(range(5, 10))
    data = (noise + 2 * season(noise)).where(~closed)
    fit = data.extremal.gpd(threshold_quantile=0.98, covariates={"cycle": season(noise)})
    assert float(fit.loc_slope.mean()) == approx(2, abs=0.05)


@pytest.mark.slow
def test_rare_levels_from_a_low_threshold_are_flagged_and_the_advice_works():
    data = ar(0, 30, runs=100)
    truth, periods = norm.ppf(0.99 ** (1 / 365.25)), {"return_periods": [2, 100]}
    with pytest.warns(ExtremalWarning, match="UNSTABLE_LEVEL.*peaks_per_year=4"):
        low = data.extremal.gpd(threshold_quantile=0.85, decluster=True, values=[3, 4], **periods)
    for flags in (low.return_level_flag, low.period_flag):
        common, rare = (flags & Flag.UNSTABLE_LEVEL > 0).mean("cell")
        assert common == 0 and rare > 0.9
    advised = data.extremal.gpd(peaks_per_year=4, **periods)
    assert not has(advised, Flag.UNSTABLE_LEVEL).any()
    before, after = ((fit.return_level_upper[1] > truth).mean() for fit in (low, advised))
    assert before < 0.7 and after > 0.85


@pytest.mark.slow
@pytest.mark.parametrize("how", [{"shape": -0.1}, {"shape_prior": (-0.1, 0.01)}])
def test_a_shape_that_was_given_is_not_blamed_on_the_threshold(how):
    fit = ar(0, 30).extremal.gpd(threshold_quantile=0.85, return_periods=100, **how)
    assert not has(fit, Flag.UNSTABLE_LEVEL).any()


def test_the_error_of_the_shape_allows_for_each_years_leverage():
    data = ar(0.9, 30, seed=3)[0]
    fit, above = data.extremal.gpd(threshold=1.8), data[data > 1.8]
    best, step = np.array([np.log(fit.scale), fit["shape"]]), 1e-4 * np.eye(2)

    def by_year(log_scale, shape):
        terms = genpareto.logpdf(above - 1.8, shape, scale=np.exp(log_scale))
        return np.bincount(above.time.dt.year, terms)

    def scores(at):
        return np.array([by_year(*at + e) - by_year(*at - e) for e in step]) / 2e-4

    information = np.array([scores(best - e) - scores(best + e) for e in step]) / 2e-4
    c = np.linalg.inv(information.sum(2))[1]
    leverage = np.clip(np.einsum("i,ijy,j->y", c, information, c) / c[1], 0, 0.75)
    expected = np.sqrt(((c @ scores(best)) ** 2 / (1 - leverage)).sum())
    assert expected > np.sqrt(c[1])
    assert fit.shape_se.item() == approx(expected, rel=1e-3)


@pytest.mark.slow
def test_marginal_quantile_takes_peaks_per_year():
    data = ar(0.7, 30, runs=20)
    found = data.extremal.marginal_quantile(0.999, peaks_per_year=4)
    fit = data.extremal.gpd(quantiles=0.999, peaks_per_year=4)
    xr.testing.assert_allclose(found, fit.marginal_quantile)
    assert float(found.mean()) == approx(norm.ppf(0.999), abs=0.06)
    with pytest.raises(ValueError, match="peaks_per_year"):
        data.extremal.marginal_quantile(0.999, block=20, peaks_per_year=4)


@pytest.mark.slow
def test_the_advice_on_dry_days_that_were_left_out_works():
    rain = np.maximum(ar(0.5, 30)[0] - 0.25, 0) ** 2
    with pytest.warns(ExtremalWarning, match=r"FRAGMENTED.*fillna\(0\)"):
        rain.where(rain > 0).extremal.return_level(10, peaks_per_year=4)
    assert (
        rain.where(rain > 0).fillna(0).extremal.gpd(peaks_per_year=4, return_periods=10).flag == 0
    )
