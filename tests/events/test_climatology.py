"""The threshold and mean for each day of the year."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.events import slow_heatwaves
from tests.helpers import assert_same, dated, doubtful, series
from xr_extremal import ExtremalWarning, Flag

CALENDARS = ["standard", "noleap", "all_leap", "360_day"]


@doubtful
@pytest.mark.slow
@settings(max_examples=16)
@given(
    st.integers(0, 2**32),
    st.sampled_from(CALENDARS),
    st.sampled_from([0.02, 0.5, 0.9, 0.999]),
    st.sampled_from([1, 5, 11]),
    st.sampled_from([1, 7, 31]),
)
def test_climatology_matches_the_definition(seed, calendar, q, window, smooth):
    rng = np.random.default_rng(seed)
    time = xr.date_range("1979-03-05", periods=2000, calendar=calendar, use_cftime=True)
    values = np.round(3 * np.cos(np.arange(2000) / 58) + rng.normal(size=2000), rng.integers(3))
    values[rng.random(2000) < rng.choice([0, 0.1, 0.4])] = np.nan
    data = series(values, time).drop_isel(time=range(700, 740))
    if rng.integers(3) == 0:
        data = data.where(data.time.dt.month.isin([12, 1, 2]))
    found = data.extremal.climatology(q, baseline=slice(1980, 1983), window=window, smooth=smooth)
    expected = slow_heatwaves.climatology(data, q, 1980, 1983, window, smooth)
    assert found.month_day.values.tolist() == list(expected)
    both = np.c_[found.threshold, found.seasonal_mean]
    np.testing.assert_allclose(both, list(expected.values()), atol=1e-12)


def by_date(calendar, freq="D"):
    """Each value is the label of its day."""
    time = xr.date_range("1999", "2011", freq=freq, calendar=calendar, inclusive="left")
    data = series(np.zeros(time.size), time)
    return data + 100 * data.time.dt.month + data.time.dt.day


@doubtful
@pytest.mark.parametrize("source", CALENDARS)
def test_a_date_meets_itself_in_any_year_and_calendar_through_a_file(source, tmp_path):
    by_date(source).extremal.climatology(window=1, smooth=None).to_netcdf(tmp_path / "normal.nc")
    normal = xr.load_dataset(tmp_path / "normal.nc")
    for calendar in CALENDARS:
        data = by_date(calendar)[:800] + 1000 * (np.arange(800) % 2)
        found = data.extremal.events(
            threshold=normal.threshold + 500, relative_to=normal.seasonal_mean
        )
        shared = found.peak_time.dt.day <= 28
        assert found.n_events == 400 and (found.max_intensity[shared] == 1000).all()
        assert (abs(found.max_intensity - 1000) < 40).all()


def test_steps_shorter_than_a_day_are_pooled():
    hourly = by_date("standard", "6h")
    found = (hourly + hourly.time.dt.hour).extremal.climatology(0.9, window="1D", smooth=1)
    assert (
        found.threshold.sel(month_day=301) == 319 and found.seasonal_mean.sel(month_day=301) == 310
    )
    assert found.flag == 0


def test_the_lower_tail_mirrors_the_upper():
    data = dated(4400)
    upper, lower = data.extremal.climatology(), (-data).extremal.climatology(tail="lower")
    np.testing.assert_allclose(lower.threshold, -upper.threshold)
    np.testing.assert_allclose(lower.seasonal_mean, -upper.seasonal_mean)
    assert_same((-data).extremal.climatology(0.1), lower)


def test_absent_steps_count_as_missing_and_order_does_not_matter():
    data = dated(5500)
    holed = data.where((np.arange(5500) % 400 < 380) | (np.arange(5500) > 5400))
    found = holed.dropna("time")[::-1].extremal.climatology()
    assert_same(found, holed.extremal.climatology(), but=["flag"])


def test_values_tied_under_sea_ice_never_exceed_the_threshold():
    data = dated(4400)
    data = data.where(data.time.dt.month.isin([7, 8, 9]), -1.8)
    normal = data.extremal.climatology()
    assert (normal.threshold.sel(month_day=slice(101, 531)) == -1.8).all()


def test_a_record_of_summers_keeps_its_seasonal_slope():
    data = series(np.zeros(4383), pd.date_range("2000", periods=4383))
    data = data + (data.time.dt.dayofyear - data.time.dt.is_leap_year)
    normal = data[data.time.dt.season == "JJA"].extremal.climatology(baseline=("2000", "2011"))
    assert abs(normal.seasonal_mean.sel(month_day=601) - 152) < 3 and normal.flag == 0
    assert normal.threshold.sel(month_day=115).isnull()


@pytest.mark.parametrize(
    "baseline",
    [
        slice(1981, 1990),
        ("1981-01", "1990-12"),
        slice(pd.Timestamp("1981-01-01"), np.datetime64("1990-12-31")),
    ],
)
def test_ways_to_write_a_baseline(baseline):
    found = dated(4400).extremal.climatology(baseline=baseline)
    assert found.baseline == "1981-01-01 to 1990-12-31" and found.flag == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"baseline": slice("1950", "1979")}, "outside the record, which runs from 1980-01-01"),
        ({"baseline": slice("1971", "1990")}, "outside the record"),
        ({"baseline": slice("2000", None)}, "outside the record"),
        ({"baseline": slice("1981", "1982")}, "too short"),
        ({"baseline": slice("1990", "1981")}, "before it begins"),
        ({"baseline": slice("spring", None)}, "years or dates"),
        ({"baseline": "1981-1990"}, "must be a slice"),
        ({"window": 10}, "odd number"),
        ({"smooth": "36h"}, "number of days"),
        ({"quantile": 90}, "between 0 and 1"),
    ],
)
def test_wrong_calls_are_named_before_any_compute(arguments, message, no_compute):
    with no_compute(), pytest.raises((ValueError, TypeError), match=message):
        dated(4400).chunk().extremal.climatology(**arguments)


def test_records_without_days_are_refused():
    with pytest.raises(ValueError, match="needs dates"):
        series(np.arange(5000.0)).extremal.climatology()
    with pytest.raises(ValueError, match=r"time\.month"):
        dated(400, freq="MS").extremal.climatology(window=61)


def test_few_years_are_flagged_and_a_longer_baseline_helps():
    data = xr.concat([dated(7305), dated(7305).where(lambda x: x.time.dt.year > 1984)], "cell")
    with pytest.warns(ExtremalWarning, match="1 of 2 results.*longer baseline"):
        short = data.extremal.climatology(baseline=slice("1980", "1990"))
    assert (short.flag & Flag.FEW_BLOCKS).values.tolist() == [0, Flag.FEW_BLOCKS]
    assert not (data.extremal.climatology().flag & Flag.FEW_BLOCKS).any()
