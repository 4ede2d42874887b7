"""Lead times, pooled seasons, unwritten stamps and very long axes."""

import tracemalloc

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

from tests.helpers import assert_same, dated, doubtful, grid, series
from xr_extremal import ExtremalWarning
from xr_extremal._engine import pooling

SUMMERS = xr.DataArray(np.random.default_rng(0).gumbel(size=(60, 92)), dims=("init", "lead"))
LEADS = pd.to_timedelta(np.arange(92), "D")


def blocks_per_year(data):
    fit = data.extremal.gev(data.sizes[data.dims[1]], pool="init", return_periods=50)
    reduced = 1 + fit["shape"] * (fit.return_level - fit["loc"]) / fit.scale
    return float(-np.log(0.98) * reduced ** (1 / fit["shape"]))


@pytest.mark.parametrize(
    ("starts", "expected"),
    [
        (np.arange(1960, 2020), 1),
        (pd.to_datetime([f"{year}-06-01" for year in range(1960, 2020)]), 1),
        (pd.date_range("1990", periods=60, freq="6MS"), 2),
        (pd.date_range("1990", periods=60, freq="MS"), 365.2425 / 92),
    ],
    ids=["years", "each June", "twice a year", "each month"],
)
def test_pooled_forecasts_sample_the_seasons_in_which_they_run(starts, expected):
    data = SUMMERS.assign_coords(init=starts, lead=LEADS)
    assert blocks_per_year(data) == approx(expected, rel=0.02)


def test_pooled_seasons_with_dates():
    days = pd.date_range("2023", "2023-12-31")
    summers = SUMMERS.rename(lead="time").assign_coords(time=days[151:243])
    assert blocks_per_year(summers) == approx(1)
    masked = summers.reindex(time=days)
    levels = [x.extremal.return_level(50, 92, pool="init") for x in (summers, masked)]
    assert levels[0].item() == approx(levels[1].item())


def test_pooled_seasons_without_dates_are_a_doubt():
    monthly = SUMMERS[:, :3].assign_coords(lead=("lead", [1, 2, 3], {"units": "months"}))
    for data in (SUMMERS.assign_coords(lead=LEADS), monthly):
        with pytest.warns(ExtremalWarning, match="under a year.*starting dates"):
            assert blocks_per_year(data) == approx(1, rel=0.02)


def hindcast():
    coords = {"init": np.arange(1970, 2010), "lead": ("lead", np.arange(1, 10), {"units": "years"})}
    noise = xr.DataArray(np.random.default_rng(0).gumbel(size=(40, 9)), coords, ("init", "lead"))
    return noise + 0.03 * (noise.init + noise.lead - 1990)


@doubtful
def test_a_calendar_year_along_a_lead_time_is_the_year_that_is_forecast():
    data = hindcast()
    decades = ((data.init + data.lead) / 10).drop_attrs().assign_coords(lead=data.lead)
    expected = data.extremal.gev(pool="init", covariates={"x": decades}, at={"x": 202})
    assert_same(
        data.extremal.gev(pool="init", covariates="time", at={"time": 2020}), expected, rtol=1e-6
    )
    assert expected["loc"] == approx(0.9, abs=0.3)
    with pytest.raises(ValueError, match=r"lead time.*'init'"):
        data.drop_vars("init").extremal.gev(pool="init", covariates="time", at={"time": 2020})


def test_a_year_far_from_the_record_is_pointed_out():
    control = series(dated(60).values).rename(time="year").assign_coords(year=np.arange(1, 61))
    with pytest.warns(ExtremalWarning, match="2020, far outside the record"):
        control.extremal.gev(covariates="time", at={"time": 2020})


def test_a_counter_is_not_taken_for_years():
    with pytest.raises(ValueError, match="no time coordinate"):
        series(dated(60).values, np.arange(60)).extremal.gev(1, return_periods=10)


@pytest.mark.parametrize(
    ("fill", "attrs"),
    [(9.969209968386869e36, {}), (1e20, {}), (-2147483647, {}), (-999, {"_FillValue": -999})],
)
def test_a_fill_value_among_the_times_is_named_and_the_advice_works(fill, attrs):
    days = np.append(np.arange(1999), fill)
    data = dated(2000).assign_coords(
        time=("time", days, {"units": "days since 1980-01-01", **attrs})
    )
    with pytest.raises(ValueError, match=r"position 1999.*fill value") as error:
        data.extremal.theta(20)
    mended = eval(str(error.value).split("as in ")[1].removesuffix("."))
    assert mended.extremal.theta(20) == dated(2000)[:-1].extremal.theta(20)


def test_too_many_combinations_are_refused_before_they_are_built():
    named = dict.fromkeys("abc", dated(2000))
    with pytest.raises(ValueError, match="1,000,000,000 combinations; the limit"):
        dated(2000).extremal.gev(50, covariates=named, at=dict.fromkeys(named, np.arange(1000)))


@pytest.mark.parametrize(
    ("function", "keyword", "hint"),
    [
        ("marginal_quantile", "quantiles", "Did you mean 'q'"),
        ("return_level", "return_period", "Did you mean 'return_periods'"),
        ("theta_trend", "covariates", "Did you mean 'covariate'"),
        ("gpd", "treshold", "Did you mean 'threshold'"),
        ("theta", "quantity", "It takes block"),
        ("gev", "ties", "It takes block"),
    ],
)
def test_a_hint_names_what_was_meant_or_nothing(function, keyword, hint):
    with pytest.raises(TypeError, match=hint):
        getattr(dated(100).extremal, function)(**{keyword: 1})


def lazy_zeros(n, time=None):
    data = xr.DataArray(dask.array.zeros(n, dtype="f4", chunks=-1), dims="time")
    return data if time is None else data.assign_coords(time=time)


@pytest.mark.parametrize("freq", [None, "10min"])
def test_a_lazy_call_needs_few_bytes_a_step(freq):
    n = 2_000_000
    data = lazy_zeros(n, freq and pd.date_range("1950", periods=n, freq=freq))
    data[:1000].extremal.theta(20)
    tracemalloc.start()
    try:
        data.extremal.theta(20)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 24 * n


def test_an_axis_that_cannot_fit_is_refused(monkeypatch):
    with pytest.raises(ValueError, match=r"1,000,000,000,000 steps, over the limit.*coarsen"):
        lazy_zeros(10**12).extremal.theta(20)
    monkeypatch.setattr(pooling, "machine_memory", lambda: 2_000_000 * pooling.BYTES_PER_STEP)
    assert lazy_zeros(2_000_000).extremal.theta(20).chunks is not None
    with pytest.raises(ValueError, match="limit of 2,000,000"):
        lazy_zeros(2_000_001).extremal.theta(20)
    with pytest.raises(ValueError, match="limit of 1,142,857"):
        lazy_zeros(2_000_000).extremal.clusters(threshold=lazy_zeros(2_000_000))


@doubtful
@pytest.mark.skipif(
    not hasattr(getattr(xr, "indexes", None), "NDPointIndex"), reason="needs a newer xarray"
)
def test_recurrence_with_an_index_that_is_not_from_pandas():
    plain = grid(400).drop_vars(["lat", "lon"]).rename(lat="j", lon="i")
    place = (("j", "i"), np.arange(12.0).reshape(3, 4))
    data = plain.assign_coords(lat=place, lon=place)
    data = data.set_xindex(["lat", "lon"], xr.indexes.NDPointIndex)
    found, expected = (
        x.extremal.recurrence(["j", "i"], weights=xr.ones_like(x.isel(time=0)), reference=x)
        for x in (data, plain)
    )
    assert_same(found, expected)
