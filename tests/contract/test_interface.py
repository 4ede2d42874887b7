"""Labels, attributes, storage, Datasets and wrong calls."""

import warnings

import numpy as np
import pytest
import xarray as xr

import xr_extremal
from tests.helpers import dated, grid, series
from xr_extremal import ExtremalWarning, Flag

CORE = ["theta", "se", "lower", "upper"]
LIMITS = ("", "_se", "_lower", "_upper")


@pytest.fixture
def projected():
    data = grid().rename(lat="y", lon="x").rename("tas")
    lat = xr.DataArray(np.arange(12.0).reshape(3, 4), dims=("y", "x"), attrs={"bounds": "lat_bnds"})
    data = data.assign_coords(
        lat=lat,
        station=("x", list("abcd")),
        crs=((), 0, {"grid_mapping_name": "lambert_conformal_conic"}),
        month=data.time.dt.month,
    )
    data.attrs |= {"standard_name": "air_temperature", "valid_range": [0, 9], "grid_mapping": "crs"}
    data.attrs |= {"history": "made up", "cell_methods": "time: mean"}
    data.encoding = {"dtype": "i2", "scale_factor": 0.1, "_FillValue": -1}
    return data


def test_output_variables():
    data = dated(6000)
    assert list(data.extremal.fit(20)) == [*CORE, "n_blocks", "flag", "slow_df"]
    quantiles = data.extremal.fit(20, quantiles=[0.999])
    assert set(quantiles) == {
        *CORE,
        "slow_df",
        "n_blocks",
        "flag",
        "marginal_quantile_flag",
        *(f"marginal_quantile{s}" for s in LIMITS),
    }
    gaps = data.extremal.fit(estimator="dgaps", threshold=3)
    assert set(gaps) == {
        *CORE,
        "slow_df",
        "n_exceedances",
        "threshold",
        "imt",
        "imt_pvalue",
        "flag",
    }
    parameters = {name + s for name in ("loc", "scale", "shape") for s in LIMITS[:2]}
    gev = data.extremal.gev(20, return_periods=[100])
    others = {"log_likelihood", "n_blocks", "blocks_per_year", "flag", "return_level_flag"}
    assert set(gev) == parameters | others | {f"return_level{s}" for s in LIMITS}
    assert "scipy" in gev["shape"].comment and gev.return_period.units == "years"


def test_single_variables_are_those_of_the_datasets():
    data = grid()
    fit = xr_extremal.fit(data, 20, quantiles=[0.999])
    pairs = [
        (data.extremal.theta(20), fit.theta),
        (xr_extremal.se(data, 20), fit.se),
        (data.extremal.marginal_quantile([0.999], 20), fit.marginal_quantile),
        (
            data.extremal.return_level([10], 20),
            data.extremal.gev(20, return_periods=[10]).return_level,
        ),
    ]
    for alone, member in pairs:
        xr.testing.assert_equal(alone, member)
        assert (alone.name, alone.units) == (member.name, member.units)


def test_single_variables_skip_the_work_they_do_not_need(monkeypatch):
    def refuse(*args, **kwargs):
        raise AssertionError("computed an uncertainty")

    monkeypatch.setattr("xr_extremal._index.model.resample_estimates", refuse)
    monkeypatch.setattr("xr_extremal._likelihood.intervals.level_limits", refuse)
    data = dated(6000)
    assert data.extremal.theta(20, uncertainty="bootstrap") == data.extremal.theta(20)
    assert data.extremal.marginal_quantile(
        0.99, 20, uncertainty="bootstrap"
    ) < data.extremal.return_level(100)


def test_labels(projected):
    before = projected.copy(deep=True)
    fit = projected.extremal.fit(20, quantiles=[0.99])
    assert set(fit.coords) == {"y", "x", "lat", "station", "crs", "quantile"}
    assert (fit.theta.units, fit.marginal_quantile_se.units) == ("1", "K")
    settings = {"block": 20, "method": "sliding", "ties": "spread", "grid_mapping": "crs"}
    assert settings.items() <= fit.theta.attrs.items()
    assert fit.history.startswith("made up\nxr_extremal") and "bounds" not in fit.lat.attrs
    for variable in fit.data_vars.values():
        assert not {"standard_name", "valid_range", "cell_methods"} & variable.attrs.keys()
        assert not variable.encoding
    meanings = dict(zip(fit.flag.flag_meanings.upper().split(), fit.flag.flag_masks, strict=True))
    assert meanings == {flag.name: flag.value for flag in Flag}
    xr.testing.assert_identical(projected, before)


@pytest.mark.filterwarnings("ignore:.*Zarr")
@pytest.mark.parametrize("chunks", [None, {"time": 500, "x": (1, 2, 1)}])
def test_round_trips(projected, tmp_path, chunks):
    data = projected.chunk(chunks) if chunks else projected
    results = [
        data.extremal.fit([10, 20], quantiles=[0.99, 0.999]),
        data.extremal.gev(20, return_periods=10),
        data.extremal.fit(estimator="kgaps", threshold_quantile=[0.9, 0.95]),
    ]
    for i, result in enumerate(results):
        result.to_netcdf(tmp_path / f"{i}.nc")
        result.to_zarr(tmp_path / f"{i}.zarr", consolidated=False)
        xr.testing.assert_identical(xr.load_dataset(tmp_path / f"{i}.nc"), result.compute())
        stored = xr.open_zarr(tmp_path / f"{i}.zarr", consolidated=False)
        xr.testing.assert_identical(stored.compute(), result.compute())


def test_datasets(projected):
    data = xr.Dataset({"tas": projected, "site": projected.isel(x=0, y=0, drop=True)}).reset_coords(
        "crs"
    )
    data["edges"] = (("time", "two"), np.zeros((data.time.size, 2)))
    data.time.attrs["bounds"] = "edges"
    data["note"] = ("time", np.full(data.time.size, "ok"))
    data["area"] = data.lat * 2
    theta = data.extremal.theta(20)
    assert (
        list(theta) == ["tas", "site"] and theta.tas.grid_mapping == "crs" and "crs" in theta.coords
    )
    xr.testing.assert_equal(theta.tas, projected.extremal.theta(20))
    assert theta.site == theta.tas[0, 0]
    fit = data.extremal.fit(20)
    assert list(fit) == [
        f"{v}_{name}" for v in theta for name in (*CORE, "n_blocks", "flag", "slow_df")
    ]
    with pytest.raises(ValueError, match="no numeric data variable"):
        data[["note", "area"]].extremal.theta(20)


def test_stacked_and_empty_cells():
    data = grid()
    stacked = data.stack(cell=("lat", "lon")).extremal.theta(20)
    xr.testing.assert_equal(stacked.unstack(), data.extremal.theta(20))
    for empty in (data[:, :0], data[:, :0].chunk()):
        assert empty.extremal.fit(20, quantiles=[0.99]).compute().marginal_quantile.shape == (
            1,
            0,
            4,
        )


def test_one_warning_with_counts_at_the_callers_line_and_none_for_land():
    data = grid()
    data[:, 0] = np.nan
    data.extremal.theta(20)
    data[100:, 1, :2], data[3, 2, 0] = np.nan, np.inf
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        xr.Dataset({"a": data, "b": data}).extremal.se(20, uncertainty="naive")
    (warning,) = caught
    assert warning.category is ExtremalWarning and warning.filename == __file__
    for text in ("a: FEW_BLOCKS in 2 of 8", "b: INVALID_VALUES in 1 of 8", "far too small"):
        assert text in str(warning.message)


def test_quantiles_in_the_other_tail_warn():
    with pytest.warns(ExtremalWarning, match="outside the lower tail"):
        dated(2000).chunk().extremal.marginal_quantile(0.999, 20, tail="lower")


KGAPS = {"estimator": "kgaps", "threshold": 2}
WRONG_CALLS = [
    ("theta", {}, "block is required"),
    ("theta", {"block": 0}, "at least 1"),
    ("theta", {"block": 2.5}, "whole number"),
    ("theta", {"block": True}, "whole number"),
    ("theta", {"block": 5000}, "longer than the record"),
    ("theta", {"block": []}, "0 values"),
    ("theta", {"block": [20, "20D"]}, "twice"),
    ("theta", {"block": range(1, 10**7)}, "limit"),
    ("theta", {"block": "36h"}, "1.50 time steps"),
    ("theta", {"block": "20"}, "duration"),
    ("theta", {"block": "YS"}, "gev and return_level only"),
    ("theta", {"block": "auto", "estimator": "gomes"}, "auto"),
    ("theta", {"block": 20, "method": "rolling"}, "method must be one of"),
    ("theta", {"block": 20, "metod": "sliding"}, "Did you mean 'method'"),
    ("theta", {"block": 20, "estimator": "best"}, "estimator must be one of"),
    ("theta", {"block": 20, "dim": "depth"}, "not one of the dimensions"),
    ("theta", {"block": 20, "gaps": "fill"}, "gaps must be"),
    ("theta", {"block": 20, "tail": "both"}, "tail must be"),
    ("theta", {"block": 20, "clip": "yes"}, "True or False"),
    ("theta", {"block": 20, "max_missing": 10}, "share"),
    ("theta", {"block": 20, "threshold": 1}, "threshold does not apply"),
    ("theta", {"threshold": 1}, "threshold does not apply"),
    ("theta", {"block": 20, "run": 1}, "run does not apply"),
    ("theta", {"block": 20, "seed": 1}, "seed does not apply"),
    ("theta", {"block": 20, "bias_correction": True}, "bias_correction does not apply"),
    ("theta", {"block": 20, "estimator": "gomes", "method": "sliding"}, "method must be"),
    ("theta", {"block": 20, "estimator": "blocks", "ties": "max"}, "ties does not apply"),
    ("theta", {"estimator": "kgaps"}, "exactly one"),
    ("theta", {**KGAPS, "threshold_quantile": 0.9}, "exactly one"),
    ("theta", {**KGAPS, "block": 20}, "block does not apply"),
    ("theta", {**KGAPS, "method": "sliding"}, "method does not apply"),
    ("theta", {**KGAPS, "run": 0}, "run must be at least 1"),
    ("theta", {**KGAPS, "threshold": np.nan}, "finite"),
    ("theta", {**KGAPS, "threshold": grid()[1:]}, "does not cover the record"),
    ("theta", {**KGAPS, "threshold": grid()[0].assign_attrs(units="m")}, "is in 'm'"),
    ("theta", {"estimator": "runs", "threshold_quantile": grid()}, "cannot vary along the time"),
    ("theta", {"block": grid()[0]}, "whole number"),
    ("theta", {**KGAPS, "run": "36h"}, "1.50 time steps"),
    ("theta", {**KGAPS, "extrapolate": True}, "extrapolate does not apply"),
    ("theta", {"block": 1, "extrapolate": True}, "at least 2"),
    ("se", {"block": 20, "extrapolate": True, "uncertainty": "sandwich"}, "one block length"),
    ("fit", {"block": 20, "shape_prior": (0, 1)}, "shape_prior does not apply"),
    ("gev", {"shape_prior": 0.1}, "pair"),
    ("gev", {"shape_prior": (0.1, 0)}, "sd"),
    ("gpd", {}, "exactly one"),
    ("gpd", {"threshold_quantile": 0.98, "quantiles": 0.9}, "further out"),
    ("gpd", {"threshold": 3, "level": 0.9}, "level does not apply"),
    ("gpd", {"threshold": 3, "decluster": True, "censored": "all"}, "censored does not apply"),
    ("marginal_quantile", {"q": 0.999, "threshold": 3, "ties": "max"}, "ties does not apply"),
    ("return_level", {"return_periods": 10, "block": "YS", "threshold": 3}, "not both"),
    ("return_level", {"return_periods": 10, "decluster": True}, "decluster does not apply"),
    ("return_period", {"values": 3, "threshold": 2, "covariates": "time"}, "must follow them"),
    ("events", {"threshold": 3, "largest": 0}, "at least 1"),
    ("theta_trend", {"block": "auto"}, "one block length"),
    ("theta_trend", {"block": 20, "periods": 2}, "at least 3"),
    ("theta_trend", {"block": 200}, "fewer periods"),
    ("stationarize", {"trend": "linear"}, "True or False"),
    ("theta", {**KGAPS, "threshold": grid()[0, :2]}, "not on the data's grid"),
    ("theta", {**KGAPS, "threshold": np.arange(999), "run": range(1, 99)}, "combinations"),
    ("theta", {**KGAPS, "estimator": "runs", "censored": True}, "censored does not apply"),
    ("se", {**KGAPS, "uncertainty": "sandwich"}, "uncertainty must be"),
    ("se", {"block": 20, "uncertainty": "bootstrap", "n_resamples": 10**9}, "limit of 1,000,000"),
    ("se", {"block": 20, "uncertainty": "bootstrap", "bootstrap_block": 0}, "bootstrap_block"),
    ("fit", {"block": 20, "level": 95}, "between 0 and 1"),
    ("fit", {"block": 20, "quantiles": [99]}, "between 0 and 1"),
    ("fit", {"block": 20, "theta": 1}, "theta does not apply"),
    ("fit", {"block": 20, "quantiles": 0.99, "theta": 2}, "at most 1"),
    ("fit", {"block": 20, "quantiles": 0.99, "theta": 1, "ties": "max"}, "fixed theta"),
    ("fit", {**KGAPS, "quantiles": 0.99}, "need block maxima"),
    ("gev", {"return_periods": [1]}, "above 1"),
    ("gev", {"method": "sliding"}, "calendar years"),
    ("gev", {"block": 20, "ties": "max"}, "unexpected keyword"),
    ("gev", {"block": 20, "theta": 1}, "marginal=True"),
    ("clusters", {}, "exactly one"),
    ("deseasonalize", {"harmonics": 0}, "at least 1"),
]


@pytest.mark.parametrize(("function", "arguments", "message"), WRONG_CALLS)
def test_wrong_calls_fail_before_any_compute(function, arguments, message, no_compute):
    with no_compute(), pytest.raises((ValueError, TypeError), match=message):
        getattr(xr_extremal, function)(grid().chunk(), **arguments)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: xr_extremal.theta(np.zeros(100), 20), "needs an xarray"),
        (lambda: xr.DataArray(np.zeros(100), dims="x").extremal.theta(20), "no time dimension"),
        (lambda: series([]).extremal.theta(20), "empty"),
        (lambda: series(range(99)).extremal.theta("20D"), "no dates or units"),
        (lambda: dated(99, freq="MS").extremal.theta("90D"), "months"),
        (lambda: series(range(99)).extremal.gev("YS"), "calendar years"),
        (lambda: series(range(99)).extremal.return_level(10, 5), "Return periods are in years"),
        (lambda: series(range(99)).extremal.deseasonalize(), "needs dates"),
        (lambda: dated(200).extremal.gev("YS"), "longer than the record"),
        (lambda: dated(200).extremal.deseasonalize(), "at least one year"),
        (lambda: dated(99, freq="YS").extremal.deseasonalize(), "cannot resolve"),
        (lambda: grid().rename(lat="block").extremal.theta([10, 20]), "needs the name 'block'"),
    ],
)
def test_unsuitable_data_names_the_cause(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
