"""Return levels and periods from a finished fit."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx
from scipy.stats import genextreme

from tests.helpers import dated, doubtful, grid
from xr_extremal import ExtremalWarning, Flag

RELEASED = Path(__file__).parents[1] / "released"
WARMING = xr.DataArray(np.linspace(0, 1, 20), {"year": np.arange(1980, 2000)})
CLIMATES = {"covariates": {"g": WARMING}, "at": {"g": [0, 1]}}
FITS = [
    ("gev", {}),
    ("gev", {"block": "YS-JUL", "shape": 0}),
    ("gev", {"block": 30, "max_missing": 0.2}),
    ("gev", {"block": [20, 40], "method": "sliding", "max_missing": 0.2}),
    ("gev", {**CLIMATES, "vary": ["loc", "scale"]}),
    ("gev", {"block": 30, "max_missing": 0.2, "covariates": "time", "at": {"time": [1985, 1995]}}),
    ("gev", {"pool": "cell", "shape_prior": (0, 0.1)}),
    ("gpd", {"threshold_quantile": 0.95, "run": 2}),
    ("gpd", {"threshold": [2.5, 3.0], "decluster": True}),
    ("gpd", {"peaks_per_year": 5}),
    ("gpd", {"peaks_per_year": 5, **CLIMATES, "vary": "proportional"}),
    ("gev", {"shape": xr.DataArray([0, 0.1, -0.1, 0], dims="cell")}),
]


def record(seed=0):
    """One cell is whole, one has only winters, one has gaps, and one is empty."""
    data = xr.concat([dated(7305, seed=seed + i) for i in range(4)], "cell")
    data[1] = data[1].where(data.time.dt.month.isin([11, 12, 1, 2]))
    data[2, ::37], data[3] = np.nan, np.nan
    return data.assign_coords(cell=list("abcd")).assign_attrs(units="m")


def assert_agree(found, expected, rtol=1e-7):
    assert np.isfinite(expected).any()
    xr.testing.assert_allclose(found, expected, rtol=rtol)
    assert (found.name, found.attrs.get("units")) == (expected.name, expected.attrs.get("units"))


@doubtful
@pytest.mark.parametrize(("tail", "convention"), [("upper", "annual"), ("lower", "recurrence")])
@pytest.mark.parametrize(("function", "how"), FITS)
def test_a_result_agrees_with_a_refit(function, how, tail, convention):
    sign = 1 if tail == "upper" else -1
    data, how = sign * record(), how | {"tail": tail}
    for name, turned in (("threshold", np.negative), ("threshold_quantile", lambda q: 1 - q)):
        if name in how and tail == "lower":
            how[name] = turned(how[name])
    fit, values = getattr(data.extremal, function)(**how), sign * np.array([1.0, 7, 9])
    for question, asked in (("return_level", [1.5, 100]), ("return_period", values)):
        found = getattr(fit.extremal, question)(asked, convention=convention)
        assert_agree(found, getattr(data.extremal, question)(asked, convention=convention, **how))


@doubtful
@pytest.mark.parametrize("suffix", ["nc", "zarr"])
def test_a_reopened_result_stays_lazy_and_its_answers_can_be_stored(suffix, tmp_path, no_compute):
    data, path = record(), tmp_path / f"fit.{suffix}"
    fit = data.extremal.gpd(peaks_per_year=4, return_periods=3, convention="recurrence")
    options = {"consolidated": False} if suffix == "zarr" else {}
    fit = fit.assign_coords(cell=range(4))
    fit.to_netcdf(path) if suffix == "nc" else fit.to_zarr(path, **options)
    with xr.open_dataset(path, **options) as stored:
        flood = data.isel(time=slice(9)).assign_coords(cell=range(4)) + 6
        with no_compute():
            levels = stored.chunk(cell=2).extremal.return_level(3)
            periods = stored.chunk(cell=2).extremal.return_period(flood.chunk(cell=3, time=4))
        assert_agree(levels, fit.return_level)  # in the convention of the fit
        assert_agree(periods, fit.extremal.return_period(flood))
        periods.to_netcdf(tmp_path / "periods.nc")
    xr.testing.assert_identical(xr.load_dataarray(tmp_path / "periods.nc"), periods.compute())


@doubtful
def test_values_broadcast_and_follow_scipy():
    data = record()
    fit = data.extremal.gev(max_missing=0.8)
    flood = data.isel(time=slice(5)) + xr.DataArray([5, 6], {"member": [1, 2]})
    found = fit.extremal.return_period(flood)
    expected = xr.apply_ufunc(genextreme.sf, flood, -fit["shape"], fit["loc"], fit.scale)
    xr.testing.assert_allclose(found, 1 / expected)
    back = fit.extremal.return_level(found.where((found > 1.01) & (found < 1e6)))
    assert back.count() > 15 and abs(back - flood).max() < 1e-9


@doubtful
def test_selections_and_masks_of_a_result():
    fit = record().extremal.gpd(threshold=[2.5, 3], return_periods=[5, 50])
    whole = fit.extremal.return_level([7, 70])
    for where in ({"threshold": 3}, {"cell": "b"}, {"cell": ["c", "a"], "threshold": 2.5}):
        assert_agree(fit.sel(where).extremal.return_level([7, 70]), whole.sel(where))
    assert_agree(fit.sel(return_period=5).extremal.return_level([7, 70]), whole)
    kept = fit.cell != "a"
    assert_agree(fit.where(kept).extremal.return_level([7, 70]), whole.where(kept))
    assert_agree(
        fit[["scale", "shape", "rate", "theta", "values_per_year"]].extremal.return_level([7, 70]),
        whole,
    )


@doubtful
def test_datasets_and_trees():
    data = xr.Dataset({"pr": record(), "pr_max": record(4) + 1})
    fit = data.extremal.gev(30, max_missing=0.2)
    expected = data.extremal.return_level([5, 50], 30, max_missing=0.2)
    xr.testing.assert_allclose(fit.extremal.return_level([5, 50]), expected)
    xr.testing.assert_allclose(
        fit.extremal.return_period(expected), 0 * expected + expected.return_period
    )
    tree = xr.DataTree.from_dict({"a/b": fit, "c": data.pr.extremal.gev(30, max_missing=0.2)})
    found = tree.extremal.return_level([5, 50])
    xr.testing.assert_allclose(found["a/b"].to_dataset(), expected)
    xr.testing.assert_allclose(found["c"].return_level, expected.pr)


@doubtful
def test_a_record_that_was_merged_with_its_fit_is_still_a_record():
    data = dated(7305).rename("x")
    merged = xr.merge([data, data.extremal.gev()])
    assert merged.extremal.return_level(9, 30).x == data.extremal.return_level(9, 30)


@doubtful
def test_values_may_have_other_units_or_be_a_series():
    fit = (record() + 280).assign_attrs(units="K").extremal.gev(max_missing=0.8)
    values = xr.DataArray([287.0, 288, 286, 287], {"cell": list("abcd")})
    expected = fit.extremal.return_period(values)
    assert_agree(fit.extremal.return_period((values - 273.15).assign_attrs(units="degC")), expected)
    assert_agree(fit.extremal.return_period(values.to_series()[::-1]), expected)
    with pytest.warns(ExtremalWarning, match="was converted"):
        fit.extremal.return_period(values.assign_attrs(units="degC"))
    days = pd.Series([287.0, np.nan], pd.date_range("2020", periods=2))
    assert fit.extremal.return_period(days).sizes == {"time": 2, "cell": 4}


@doubtful
@pytest.mark.parametrize("name", ["gev", "gev_0_2_0", "gev_0_3_0", "gpd_0_2_0", "gpd_0_3_0"])
def test_results_of_earlier_releases_give_their_own_levels(name):
    stored = xr.load_dataset(RELEASED / f"{name}.nc")
    periods = stored.return_period.values
    np.testing.assert_allclose(stored.extremal.return_level(periods), stored.return_level)


@doubtful
def test_a_stored_period_serves_as_well_as_a_level_where_it_is_finite():
    stored = xr.load_dataset(RELEASED / "gpd_0_3_0.nc")
    with pytest.warns(ExtremalWarning, match="some cells hold no finite level"):
        found = stored.drop_vars("return_level").extremal.return_level(stored.return_period.values)
    finite = np.isfinite(stored.period).squeeze(drop=True)
    np.testing.assert_allclose(found, stored.return_level.where(finite))


@doubtful
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(("function", "how"), [FITS[2], FITS[5], FITS[7], FITS[9]])
def test_one_stored_level_tells_the_length_of_the_sampled_year(function, how, lazy):
    fit = getattr(record().extremal, function)(return_periods=[2, 20], **how)
    early = fit.drop_vars(["blocks_per_year", "values_per_year", "n_peaks"], errors="ignore")
    early = early.chunk() if lazy else early
    assert_agree(early.extremal.return_level(500), fit.extremal.return_level(500))
    with pytest.raises(ValueError, match=r"lacks '\w+_per_year'"):
        early.drop_vars("return_level").extremal.return_level(500)


def test_only_the_doubts_about_the_new_levels_warn():
    maxima = xr.DataArray(genextreme.rvs(-0.2, size=40, random_state=0), dims="year")
    with pytest.warns(ExtremalWarning, match="UNSTABLE_LEVEL"):
        fit = maxima.extremal.gev(return_periods=1e6)
    assert fit.extremal.return_level(20) == approx(float(maxima.extremal.return_level(20)))
    for result in (fit, fit.chunk().expand_dims(cell=1).chunk()):
        with pytest.warns(ExtremalWarning, match="UNSTABLE_LEVEL"):
            result.extremal.return_level(1e5).compute()
    with pytest.warns(ExtremalWarning, match="TREND.*covariates"):
        fit.assign(flag=fit.flag | Flag.TREND).extremal.return_period(2.0)


def test_a_light_tail_above_a_low_threshold_warns_as_its_fit_does():
    data = dated(10957).copy(data=np.random.default_rng(0).normal(size=10957))
    fit = data.extremal.gpd(threshold=0.8)
    for source, how in ((data, {"threshold": 0.8}), (fit, {})):
        assert source.extremal.return_level(2, **how) > 0.8
        with pytest.warns(ExtremalWarning, match="UNSTABLE_LEVEL.*peaks_per_year"):
            source.extremal.return_level(100, **how)


def test_a_fit_by_l_moments_needs_nothing_special():
    fit = dated(14610).extremal.gev(return_periods=[5, 50], estimator="lmoments")
    assert_agree(fit.extremal.return_level([5, 50]), fit.return_level)


def test_a_value_below_the_threshold_is_nan_and_warns():
    with pytest.warns(ExtremalWarning, match="FEW_EXCEEDANCES"):
        fit = dated(14610).extremal.gpd(peaks_per_year=4, values=0.0)
    assert np.isfinite(fit.extremal.return_period(7.0))
    with pytest.warns(ExtremalWarning, match="FEW_EXCEEDANCES in 1 of 2.*below the threshold"):
        assert fit.extremal.return_period([1.0, 7.0]).isnull().values.tolist() == [True, False]


@doubtful
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.extremal.return_level(10, 30), "settled block"),
        (lambda fit: fit.extremal.return_level(10, at={"g": 1}, pool="cell"), "at and pool"),
        (lambda fit: fit.extremal.return_level(10, tail="lower"), "upper tail"),
        (lambda fit: fit.extremal.return_level([1, 10]), "recurrence"),
        (lambda fit: fit.extremal.return_period([]), "empty"),
        (lambda fit: fit.extremal.return_period("high"), "must be a number"),
        (lambda fit: fit.extremal.return_period(fit["loc"][:2]), "not its labels"),
        (lambda fit: fit.extremal.return_period(fit["loc"].assign_attrs(units="K")), "'K'"),
        (lambda fit: fit.drop_vars("loc").extremal.return_level(10), "lacks the variable 'loc'"),
        (lambda fit: fit.drop_attrs().extremal.return_level(10), "lost its attributes"),
    ],
)
def test_wrong_questions(call, message, no_compute):
    with no_compute(), pytest.raises((TypeError, ValueError), match=message):
        call(record().chunk().extremal.gev())


@doubtful
def test_fits_that_have_no_years_or_no_one_threshold_say_so():
    undated = xr.DataArray(dated(3000).values, dims="time")
    with pytest.raises(ValueError, match="with dates"):
        undated.extremal.gev(30).extremal.return_level(10)
    data = dated(3000)
    with pytest.raises(ValueError, match="varies along the record"):
        data.extremal.gpd(threshold=3 + 0 * data).extremal.return_level(10)


@doubtful
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("how", [{}, {"peaks_per_year": 4, "convention": "recurrence"}, CLIMATES])
def test_a_record_takes_a_series_or_a_forecast_of_values(how, lazy, no_compute):
    data = record().chunk(cell=2) if lazy else record()
    flood = record().isel(time=slice(3)).fillna(0) + 7
    forecast = xr.DataArray(np.linspace(6, 9, 1200).reshape(40, 30), dims=("member", "step"))
    long = forecast.values.ravel()
    with no_compute():
        found = [data.extremal.return_period(x, **how) for x in (flood, forecast, long)]
        by_day = data.extremal.return_period(dated(1200).copy(data=long), **how)
    one_day = data.extremal.return_period(flood.isel(time=1, drop=True), **how)
    assert_agree(found[0].isel(time=1, drop=True), one_day)
    listed = data.extremal.return_period(long[:30], **how).compute()
    assert_agree(found[2].isel(value=slice(30)), listed)
    np.testing.assert_allclose(found[1].isel(member=0), listed)
    np.testing.assert_allclose(by_day.isel(time=slice(30)), listed)


def test_a_series_of_values_warns_once_as_the_fit_does():
    data = dated(14610) + np.linspace(0, 5, 14610)
    with pytest.warns(ExtremalWarning, match="TREND.*covariates") as caught:
        found = data.to_dataset(name="x").extremal.return_period(data[-2000:])
    assert "<function" not in str(caught[0].message)
    assert len(caught) == 1 and found.x.sizes == {"time": 2000}


@doubtful
def test_gpd_counts_the_peaks_that_it_fitted():
    data = grid()
    peaks = data.extremal.gpd(threshold=3, run=2, decluster=True)
    above = (data > 3).transpose("time", ...).values
    padded = np.concatenate([np.zeros_like(above[:2]), above])
    np.testing.assert_array_equal(peaks.n_peaks, (above & ~padded[1:-1] & ~padded[:-2]).sum(0))
    np.testing.assert_array_equal(data.extremal.gpd(threshold=3).n_peaks, above.sum(0))
