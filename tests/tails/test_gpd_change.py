"""Generalized Pareto fits to records that warm, or whose gaps depend on the season."""

import tracemalloc

import numpy as np
import pytest
import xarray as xr
from pytest import approx
from scipy.stats import norm

from tests.helpers import assert_same, dated, doubtful, has
from tests.tails import slow_peaks
from tests.weather_like import ar, season
from xr_extremal import ExtremalWarning, Flag
from xr_extremal._tails.gpd import quantile_regression
from xr_extremal._tails.gpd.drift import yearly_anomalies
from xr_extremal._time.axis import read_time_axis

HIGH = {"threshold_quantile": 0.98}
NOISE = ar(0.7, 30, runs=40)
STEADY = 10 * season(NOISE) + 3.5 * NOISE
STEADY = STEADY.transpose("cell", "time")
GMST = xr.DataArray(np.linspace(-2, 0, 30), {"year": 1980 + np.arange(30)}, name="gmst")
WARMTH = GMST.sel(year=NOISE.time.dt.year).drop_vars("year")
BY_GMST = {"covariates": {"gmst": GMST}, **HIGH}
CLOSED = (NOISE.time.dt.year < 1995) & ~NOISE.time.dt.month.isin(range(5, 10))


def coverage(fit, truth, name="marginal_quantile"):
    return float(((fit[f"{name}_lower"] < truth) & (truth < fit[f"{name}_upper"])).mean())


def test_the_rate_is_weighted_by_calendar_month():
    data = dated(365 * 12, calendar="noleap", use_cftime=True)
    data = (data + 2 * season(data)).where((data.time.dt.year > 1985) | (season(data) > 0))
    fit = data.extremal.gpd(threshold=5, censored="all")
    assert fit.rate == approx(slow_peaks.rate_by_month(data, 5), rel=1e-3)
    assert fit.rate < 0.9 * fit.n_exceedances / data.count()


@doubtful
@pytest.mark.parametrize("masked", [True, False])
def test_a_station_that_ran_only_in_summer_for_half_its_years(masked):
    data = STEADY.where(~CLOSED) if masked else STEADY[:, ~CLOSED]
    fit = data.extremal.gpd(quantiles=0.99, censored="all", **HIGH)
    assert coverage(fit, np.quantile(STEADY, 0.99)) >= 0.85
    assert fit.marginal_quantile_se.mean() == approx(float(fit.marginal_quantile.std()), rel=0.3)
    assert has(fit, Flag.TREND | Flag.POOR_FIT).mean() <= 0.05


def test_yearly_anomalies_match_the_formula():
    data = STEADY[0].where(~CLOSED)
    layout, position = read_time_axis(data).layout(), np.flatnonzero(data > 14)
    found, _ = yearly_anomalies(data.values[None], layout, 0 * position, position)
    np.testing.assert_allclose(found[0, 0], slow_peaks.yearly_anomalies(data, 14), atol=1e-10)


@doubtful
def test_warming_is_flagged_and_the_advice_gives_todays_quantiles():
    with pytest.warns(ExtremalWarning, match=r'TREND.*use covariates="time"'):
        plain = (STEADY + WARMTH).extremal.gpd(quantiles=0.99, **HIGH)
    assert has(plain, Flag.TREND).mean() >= 0.75
    fit = (STEADY + WARMTH).extremal.gpd(quantiles=0.99, covariates="time", **HIGH)
    assert coverage(fit, np.quantile(STEADY, 0.99)) >= 0.85
    assert (fit.flag > 0).mean() <= 0.05 and fit.significant.mean() > 0.8
    assert fit.loc_slope.mean() == approx(20 / 29, abs=0.1)


@doubtful
@pytest.mark.parametrize("how", [HIGH, {"peaks_per_year": 2}])
def test_a_shift_moves_every_level_by_the_slope(how):
    data, ask = (STEADY + WARMTH)[:3], {"covariates": {"gmst": GMST}, **how}
    fit = data.extremal.gpd(at={"gmst": [-2, 0]}, quantiles=0.999, return_periods=[5, 20], **ask)
    for name in ("threshold", "marginal_quantile", "return_level"):
        change = fit[name].diff("gmst") - 2 * fit.loc_slope
        np.testing.assert_allclose(change, 0, atol=1e-9)
    today = data.extremal.return_level(20, **ask)
    np.testing.assert_allclose(today, fit.return_level.sel(gmst=0, return_period=20))
    assert data.extremal.return_period(today, **ask).values == approx([20] * 3)


@doubtful
def test_the_lower_tail_and_lazy_data_give_the_same():
    data = (STEADY + WARMTH)[:3].copy()
    data[2] = np.nan
    fit = data.extremal.gpd(quantiles=0.999, **BY_GMST)
    assert_same(fit, data.chunk(cell=1).extremal.gpd(quantiles=0.999, **BY_GMST).compute())
    low = BY_GMST | {"threshold_quantile": 0.02, "tail": "lower"}
    mirrored = (-data).extremal.gpd(quantiles=0.001, **low)
    np.testing.assert_allclose(mirrored.marginal_quantile_lower, -fit.marginal_quantile_upper)
    np.testing.assert_allclose(mirrored.loc_slope, -fit.loc_slope)
    assert fit.flag[2] == Flag.NO_DATA


@doubtful
def test_rain_that_scales_rejects_a_shift_and_the_advice_works():
    rain = np.maximum(NOISE - 0.25, 0) ** 2 * np.exp(0.14 * WARMTH)
    how = {"quantiles": 0.9999, "pool": "cell", **BY_GMST}
    with pytest.warns(ExtremalWarning, match='POOR_FIT.*vary="proportional"'):
        rain.extremal.gpd(**how)
    fit = rain.extremal.gpd(vary="proportional", **how)
    assert fit.flag == 0 and coverage(fit, (norm.ppf(0.9999) - 0.25) ** 2) == 1
    assert fit.log_scale_slope.item() == approx(0.14, abs=3 * fit.log_scale_slope_se.item())


@doubtful
@pytest.mark.parametrize("gaps", [False, True])
def test_a_regression_in_pieces_is_that_of_the_whole_pool(gaps, monkeypatch):
    data = (STEADY + WARMTH)[:3].where(~(CLOSED & gaps))
    how = {"covariates": {"gmst": GMST, "cycle": season(NOISE)}, "pool": "cell", **HIGH}
    whole = data.extremal.gpd(quantiles=0.999, **how)
    monkeypatch.setattr(quantile_regression, "_VALUES_AT_ONCE", 1000)
    assert_same(whole, data.extremal.gpd(quantiles=0.999, **how), rtol=1e-6)


@doubtful
def test_a_pool_with_a_covariate_needs_few_copies_of_its_values():
    STEADY[:2].extremal.gpd(pool="cell", **BY_GMST)  # compiles
    tracemalloc.start()
    try:
        STEADY.extremal.gpd(pool="cell", **BY_GMST)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 60 * STEADY.size


def test_rounding_that_a_small_slope_hides_is_flagged_and_the_advice_works():
    rounded = (STEADY[:4] / 2).round()
    with pytest.warns(ExtremalWarning, match="HEAVY_TIES in 4 of 4.*uniform noise"):
        rounded.extremal.gpd(**BY_GMST)
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, rounded.shape)
    found = (rounded + noise).extremal.marginal_quantile(0.999, **BY_GMST)
    assert found.mean() == approx(np.quantile(STEADY, 0.999) / 2, abs=0.4)


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"threshold": 15, "covariates": "time"}, "must follow them"),
        ({"vary": "scale", **BY_GMST}, "'loc', 'proportional'"),
        ({"at": {"time": 2000}, **HIGH}, "need covariates"),
    ],
)
def test_wrong_calls(how, message):
    with pytest.raises(ValueError, match=message):
        STEADY.extremal.gpd(**how)


@doubtful
def test_the_error_of_the_shape_is_at_least_that_of_independent_excesses():
    data = ar(0, 30, runs=20)
    data[:, ::2] = -9  # so every exceedance is a cluster
    adjusted, plain = (data.extremal.gpd(decluster=on, **HIGH) for on in (False, True))
    np.testing.assert_allclose(adjusted["shape"], plain["shape"])
    assert (adjusted.shape_se >= plain.shape_se * (1 - 1e-9)).all()


@doubtful
@pytest.mark.slow
@pytest.mark.parametrize("how", [{}, HIGH, {"peaks_per_year": 4}])
def test_members_that_share_their_few_years_are_no_replicates(how):
    own = ar(0.7, 6, runs=800)
    own = xr.DataArray(own.values.reshape(40, 20, -1), own.coords, ["cell", "member", "time"])
    anomaly = 0.3 * np.random.default_rng(1).standard_normal((40, 1, 6)).repeat(365, 2)
    for data in (own, own + anomaly):
        model = data.extremal.gpd if how else data.extremal.gev
        fit = model(return_periods=2, pool="member", **how)
        assert fit.return_level_se.mean() == approx(float(fit.return_level.std()), rel=0.3)
