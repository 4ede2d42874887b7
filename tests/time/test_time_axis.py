"""Every form of time axis gives the answer of its clean equivalent, or a clear error."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

from tests.helpers import assert_same, dated, doubtful, grid, series
from xr_extremal import simulate

N = 1200
VALUES = dated(N).values
DAYS = pd.date_range("2000-01-01", periods=N)
JITTER = np.random.default_rng(0).uniform(-4, 4, N)


def cf_time(values, units, **attrs):
    return xr.Variable("time", values, {"units": units, **attrs})


def cftimes(start, calendar, freq="D"):
    return xr.date_range(start, periods=N, freq=freq, calendar=calendar, use_cftime=True)


DAILY = {
    **{unit: DAYS.as_unit(unit) for unit in ("s", "ms", "us", "ns")},
    "time zone": pd.date_range("2000-01-01", periods=N, tz="Europe/Paris"),
    "periods": DAYS.to_period("D"),
    "date objects": np.array([day.date() for day in DAYS]),
    "year 2300": np.datetime64("2300-01-01", "s") + np.arange(N) * np.timedelta64(1, "D"),
    **{name: cftimes("0850-01-01", name) for name in ("noleap", "360_day", "all_leap", "julian")},
    "calendar reform": cftimes("1581-01-01", "standard"),
    "undecoded": cf_time(np.arange(N) * 24.0, "hours since 1900-01-01", calendar="365_day"),
    "jitter": DAYS + pd.to_timedelta(JITTER, "s"),
    "undecoded jitter": cf_time(np.arange(N) + JITTER / 86400, "days since 2000-01-01"),
    "lead time": pd.to_timedelta(np.arange(N), "D"),
    "plain days": cf_time(np.arange(N), "days"),
}
OTHER_STEPS = {
    "none": None,
    "counter": np.arange(N),
    "decimal years": 1900 + np.arange(N) / 12,
    "hours across clock changes": pd.date_range(
        "2000-03-01", periods=N, freq="h", tz="Europe/Paris"
    ),
    "month starts": pd.date_range("1900", periods=N, freq="MS"),
    "month ends": pd.date_range("1900", periods=N, freq="ME"),
    "mid-months": pd.date_range("1900", periods=N, freq="MS") + pd.Timedelta("14D"),
    "30 days": pd.date_range("1900", periods=N, freq="30D"),
    "years": cftimes("0850-01-01", "noleap", "YS"),
    "months since": cf_time(np.arange(N) + 0.5, "months since 1960-01-01"),
}


@pytest.fixture(scope="module")
def clean():
    return series(VALUES).extremal.fit(20)


@pytest.mark.parametrize("form", [*DAILY, *OTHER_STEPS])
def test_regular_axes_have_no_gaps(form, clean):
    assert_same(series(VALUES, (DAILY | OTHER_STEPS)[form]).extremal.fit(20), clean)


@pytest.mark.parametrize("form", DAILY)
def test_durations(form, clean):
    assert_same(series(VALUES, DAILY[form]).extremal.fit("20D"), clean)


@pytest.mark.parametrize(
    "block",
    ["480h", datetime.timedelta(20), np.timedelta64(20, "D"), pd.Timedelta("20D"), np.int8(20)],
)
def test_kinds_of_block(block, clean):
    assert_same(series(VALUES, DAYS).extremal.fit(block), clean)


@pytest.mark.parametrize("form", [form for form in DAILY | OTHER_STEPS if form != "none"])
def test_one_absent_step_is_a_jump(form):
    data = series(VALUES, (DAILY | OTHER_STEPS)[form])
    present = np.arange(N) != 500
    assert_same(data[present].extremal.fit(20), data.where(present).extremal.fit(20), but=["flag"])
    ignored = data[present].extremal.fit(20, gaps="ignore")
    assert_same(ignored, series(VALUES[present]).extremal.fit(20))


@pytest.mark.parametrize(
    ("dim", "coords"),
    [
        *((name, {}) for name in ("valid_time", "TIME", "t")),
        ("when", {"when": DAYS}),
        ("k", {"k": ("k", np.arange(N), {"axis": "T"})}),
        ("k", {"k": ("k", np.arange(N), {"standard_name": "time"})}),
        ("obs", {"stamp": ("obs", DAYS)}),
        ("step", {"time": DAYS[0], "valid_time": ("step", DAYS), "step": DAYS - DAYS[0]}),
    ],
)
def test_finds_time_in_any_position(dim, coords, clean):
    data = xr.DataArray(np.tile(VALUES[:, None], (2, 1, 3)), dims=("a", dim, "b"), coords=coords)
    assert_same(data.extremal.fit(20).isel(a=1, b=2), clean)


def test_cf_metadata_comes_before_dates_and_dim_before_both(clean):
    coords = {"lead": ("lead", np.arange(N), {"axis": "T"}), "issued": DAYS[:2]}
    data = xr.DataArray(np.tile(VALUES, (2, 1)), dims=("issued", "lead"), coords=coords)
    assert_same(data.extremal.fit(20).isel(issued=0), clean)
    data = data.assign_coords(lead=DAYS)
    with pytest.raises(ValueError, match=r"ambiguous.*dim="):
        data.extremal.fit(20)
    assert_same(data.extremal.fit(20, dim="lead").isel(issued=0), clean)


@pytest.mark.parametrize("order", [np.arange(N)[::-1], np.random.default_rng(0).permutation(N)])
def test_unsorted_times(order, clean):
    data = series(VALUES, DAYS)
    for shuffled in (data[order], data[order].chunk(time=500)):
        assert_same(shuffled.extremal.fit(20), clean)
        xr.testing.assert_allclose(
            shuffled.extremal.deseasonalize(), data.extremal.deseasonalize()[order]
        )


HOURS = pd.date_range("2010-01-01", periods=N, freq="h")


@pytest.mark.parametrize(
    ("time", "error", "message"),
    [
        (DAYS[:700].append(DAYS[690:1190]), ValueError, r"duplicate.*2001-11-21.*drop_duplicates"),
        (DAYS.where(np.arange(N) != 7), ValueError, r"position 7.*NaT.*Drop"),
        (np.where(np.arange(N) == 7, np.nan, np.arange(N)), ValueError, "position 7"),
        (
            DAYS[:900].append(HOURS[:300]),
            ValueError,
            "step changes from 1 day to 1:00:00 at 2010-01-01",
        ),
        (
            DAYS[:300].append(HOURS[:900]),
            ValueError,
            "step changes from 1 day to 1:00:00 at 2010-01-01",
        ),
        (np.r_[:1000, 1000:1400:2], ValueError, "step changes from 1 to 2 at 1000"),
        (pd.bdate_range("2000", periods=N), ValueError, r'longest segment has 5 .*gaps="ignore"'),
        (DAYS.strftime("%F"), TypeError, "not times.*to_datetime"),
    ],
)
def test_ambiguous_axes_name_the_cause(time, error, message):
    with pytest.raises(error, match=message):
        series(VALUES, time).extremal.theta(20)


def test_times_that_differ_by_cell_are_refused():
    times = (("site", "time"), np.stack([DAYS, DAYS]))
    data = xr.DataArray(np.tile(VALUES, (2, 1)), dims=("site", "time"), coords={"when": times})
    with pytest.raises(ValueError, match="differ from cell to cell"):
        data.extremal.theta(20)


@doubtful
def test_many_scattered_absent_rows_are_not_a_change_of_step():
    data = dated(20_000)
    present = np.random.default_rng(0).random(data.size) > 0.3
    assert data[present].extremal.theta(4) == data.where(present).extremal.theta(4)


def test_the_order_of_segments_does_not_matter():
    time = np.r_[:600, 700:1300]
    for uncertainty in ("influence", "sandwich"):
        first, second = (
            series(values, time).extremal.fit(20, uncertainty=uncertainty)
            for values in (VALUES, np.roll(VALUES, 600))
        )
        assert_same(first, second)


@pytest.mark.parametrize("method", ["sliding", "disjoint"])
def test_gappy_maxar_data_gives_theta_b(method):
    data = simulate.max_ar(14610, sizes={"run": 100})
    holed = data.where(np.random.default_rng(0).random(data.shape) > 0.02)
    cases = [(data.sel(time=data.time.dt.season == "JJA"), 0), (holed, 0), (holed, 0.2)]
    for gappy, max_missing in cases:
        fit = gappy.chunk().extremal.theta(20, method=method, max_missing=max_missing)
        assert float(fit.mean()) == approx(0.525, abs=0.02)


def test_groupby_and_resample():
    data = grid(3653)
    seasons = data.groupby("time.season").map(lambda part: part.extremal.fit(10))
    winter = data.sel(time=data.time.dt.season == "DJF").extremal.fit(10)
    assert_same(seasons.sel(season="DJF"), winter)
    years = data.resample(time="YS").map(lambda part: part.extremal.theta(10))
    np.testing.assert_array_equal(years.isel(time=1), data.sel(time="1981").extremal.theta(10))
