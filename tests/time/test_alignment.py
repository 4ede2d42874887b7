"""The rule of alignment: values stand for intervals, which are matched by overlap."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tests.helpers import dated, doubtful, series
from xr_extremal import ExtremalWarning
from xr_extremal._time.align import follow_record
from xr_extremal._time.axis import read_time_axis

DAYS = pd.date_range("1990", "2019-12-31")
DAILY = dated(DAYS.size, "1990-01-01")
MONTHS = pd.date_range("1989", "2020-12", freq="MS")
INDEX = series(np.random.default_rng(1).normal(size=MONTHS.size), MONTHS)


def noise(time):
    return series(np.random.default_rng(2).normal(size=len(time)), time)


def without_freq(data):
    """As after a round trip through a file."""
    return data.assign_coords(time=pd.DatetimeIndex(list(data.indexes["time"])))


def aligned(other, record, first_month=0, notes=0):
    """The other series at each step of the record."""
    found = follow_record(
        "x", other, [other.dims[0]], "slot", read_time_axis(record), first_month, None, True
    )
    assert len(found.notes) == notes, found.notes
    return np.where(found.slots < 0, np.nan, found.values.values[found.slots])


def slope(data, covariate, block="YS"):
    return data.extremal.gev(block, covariates={"x": covariate}).loc_slope.values.item()


FREQS = ["6h", "D", "5D", "7D", "W", "MS", "ME", "QS-DEC", "QE", "YS", "YE", "YS-OCT", "YE-JUN"]


@given(st.sampled_from(FREQS), st.sampled_from(FREQS), st.integers(0, 400), st.booleans())
def test_overlap_agrees_with_going_through_every_hour(own, others, offset, lazy):
    hours = pd.date_range("2000", "2008", freq="6h").to_series()

    def steps_of(freq, times):
        groups = times.resample(freq)
        return groups.size().index, groups.transform("first").factorize()[0]

    stamps, piece = steps_of(others, hours)
    other, inner = noise(stamps), slice(1600 + 4 * offset, -1600)
    labels, step = steps_of(own, hours[inner])
    table = pd.DataFrame({"step": step, "piece": piece[inner]}).value_counts().reset_index()
    shortest = np.minimum(np.bincount(piece)[table.piece], np.bincount(step)[table.step])
    weight = table["count"] / shortest
    total = np.bincount(table.step, weight * other.values[table.piece])
    expected = total / np.bincount(table.step, weight)
    found = aligned(other.chunk(time=50) if lazy else other, noise(labels))
    np.testing.assert_allclose(found[1:-1], expected[1:-1], atol=1e-12)


@pytest.mark.parametrize(("freq", "shift"), [("QS-DEC", "45D"), ("YS", "182D"), ("MS", "14D")])
def test_a_stamp_in_the_middle_stands_for_the_whole_period(freq, shift):
    means = INDEX.resample(time=freq).mean()
    centred = means.assign_coords(time=means.time + pd.Timedelta(shift))
    expected = means.reindex(time=DAYS, method="ffill")
    np.testing.assert_array_equal(aligned(centred, DAILY), expected)
    np.testing.assert_allclose(aligned(INDEX, centred), means)


@pytest.mark.parametrize("freq", ["D", "MS", "QS-DEC", "YS"])
def test_partial_periods_at_the_ends_as_cdo_stamps_them(freq):
    time = pd.date_range("2000-01-25 18:00", "2009-12-05 03:00", freq="3h")
    maxima = noise(time).resample(time=freq).max()
    middles = time.to_series().resample(freq).mean().to_numpy()
    centred, regular = read_time_axis(maxima.assign_coords(time=middles)), read_time_axis(maxima)
    assert centred.step == approx(regular.step) and centred.edges.tolist() == [0, maxima.size]
    found = aligned(maxima, maxima.assign_coords(time=middles))
    np.testing.assert_array_equal(found, maxima)


def test_bounds_tell_which_months_a_value_stands_for():
    means = INDEX[9:-3].resample(time="YS-OCT").mean()
    starts = means.indexes["time"]

    def with_bounds(values, lower, upper):
        time = ("time", lower + (upper - lower) // 2, {"bounds": "edges"})
        edges = (("time", "side"), np.stack([lower, upper], 1))
        return xr.Dataset({"x": ("time", values), "edges": edges}, {"time": time})

    bounded = with_bounds(means.values, starts, starts.shift(1))
    found = DAILY.extremal.gev(covariates=bounded).loc_slope.item()
    assert found == approx(slope(DAILY, means.reindex(time=DAYS, method="ffill")))
    summers = with_bounds(means.values, starts.shift(8, "MS"), starts.shift(11, "MS"))
    expected = INDEX[MONTHS.month.isin([6, 7, 8])].groupby("time.year").mean()[1:]
    np.testing.assert_allclose(aligned(INDEX, summers), expected)


@pytest.mark.parametrize("month", [3, 6, 9])
def test_one_season_a_year_is_not_blended_with_the_next(month):
    means = without_freq(INDEX[MONTHS.month == month])
    found = aligned(means, DAILY.groupby("time.year").max(), notes=1)
    np.testing.assert_array_equal(found, means[1:-1])
    with pytest.warns(ExtremalWarning, match="when each year begins.*along 'year'"):
        warned = slope(DAILY, means)
    assert slope(DAILY, means.groupby("time.year").mean()) == warned
    season = DAILY[(DAYS.month >= month) & (DAYS.month < month + 3)]
    np.testing.assert_array_equal(aligned(means, season), means[season.time.dt.year.values - 1989])


def test_water_years_without_a_block_are_assumed_to_begin_in_october():
    levels = xr.DataArray(np.arange(1989.0, 2021), {"water_year": np.arange(1989, 2021)})
    np.testing.assert_array_equal(aligned(levels, DAILY, notes=1), DAYS.year + (DAYS.month > 9))
    np.testing.assert_array_equal(aligned(levels, DAILY, 6), DAYS.year + (DAYS.month > 6))
    np.testing.assert_array_equal(aligned(levels, DAILY, 3), DAYS.year - (DAYS.month < 4))


@pytest.mark.parametrize("zone", ["Asia/Kolkata", "America/New_York"])
@pytest.mark.parametrize("freq", ["30min", "3h", "D", "MS"])
def test_zones_are_matched_by_instant(zone, freq):
    record = noise(pd.date_range("2001", "2002", freq="30min", tz="UTC"))
    for own_zone in ("UTC", "Europe/Paris" if freq in ("D", "MS") else "UTC"):
        other = noise(pd.date_range("2000-12", "2002-02", freq=freq, tz=own_zone))
        expected = (
            other.to_series().tz_convert("UTC").reindex(record.indexes["time"], method="ffill")
        )
        moved = record.assign_coords(time=record.indexes["time"].tz_convert(zone))
        np.testing.assert_array_equal(aligned(other, moved), expected)


def test_hours_with_and_without_a_zone_are_a_doubt():
    naive = noise(pd.date_range("2001", periods=200, freq="h"))
    for zone, notes in (("Asia/Tokyo", 1), ("UTC", 0)):
        zoned = naive.assign_coords(time=naive.indexes["time"].tz_localize(zone))
        np.testing.assert_array_equal(aligned(naive, zoned, notes=notes), naive)


def test_month_starts_are_not_taken_for_the_ends_that_stamp_the_record():
    edges = MONTHS[12:-11]
    late = noise(edges[1:]).to_dataset(name="x")
    late["edges"] = (("time", "side"), np.stack([edges[:-1], edges[1:]], 1))
    late.time.attrs["bounds"] = "edges"
    np.testing.assert_array_equal(aligned(INDEX, late), INDEX[12:-12])
    np.testing.assert_array_equal(aligned(late.x, late.isel(time=slice(5, None))), late.x[5:])
    by_stamp = late.x.groupby("time.month").mean()
    np.testing.assert_array_equal(aligned(by_stamp, late, notes=1), by_stamp[edges[1:].month - 1])


@pytest.mark.parametrize("calendar", ["noleap", "360_day"])
def test_a_day_that_a_calendar_lacks_takes_the_last_of_its_month(calendar):
    time = xr.date_range("1990", "2020", calendar=calendar, use_cftime=True)
    last = 30 if calendar == "360_day" else np.where(DAYS.month == 2, 28, 31)
    found = aligned(series(100 * time.month + time.day, time), DAILY)
    np.testing.assert_array_equal(found, 100 * DAYS.month + np.minimum(DAYS.day, last))


@pytest.mark.parametrize("part", ["month", "season", "quarter", "dayofyear", "dayofweek", "hour"])
@pytest.mark.parametrize("freq", ["6h", "7D", "MS", "QS-DEC"])
def test_what_groupby_gives_meets_its_own_groups(part, freq):
    record = noise(pd.date_range("1999-12", "2005", freq=freq))
    means = record.groupby(f"time.{part}").mean()
    np.testing.assert_array_equal(aligned(means, record), means.sel({part: record[f"time.{part}"]}))


def test_a_finer_climatology_is_averaged():
    normal = INDEX.groupby("time.month").mean()
    expected = normal.sel(month=INDEX.time.dt.month)[2:-1].resample(time="QS-DEC").mean()
    np.testing.assert_allclose(aligned(normal, expected), expected)
    daily = DAILY.groupby("time.dayofyear").mean()
    expected = daily.sel(dayofyear=DAILY.time.dt.dayofyear).resample(time="MS").mean()
    np.testing.assert_allclose(aligned(daily, expected), expected)


@pytest.mark.parametrize(
    "place", ["%m-%d", "%m", "%m-%d %H"], ids=["ydaymean", "ymonmean", "yhourmean"]
)
def test_cdos_climatologies_are_stamped_in_the_last_year_of_each_value(place):
    time = pd.date_range("2003", "2009-03-10", freq="12h")
    last = time.to_series().groupby(time.strftime(place)).max()
    normal = noise(last.to_numpy())
    expected = normal[last.index.get_indexer(time.strftime(place))]
    np.testing.assert_array_equal(aligned(normal, noise(time), notes=1), expected)
    normal.time.attrs["climatology"] = "climatology_bounds"
    np.testing.assert_array_equal(aligned(normal, noise(time)), expected)


def test_one_year_of_a_covariate_is_not_repeated():
    with pytest.raises(ValueError, match="does not cover"):
        slope(DAILY, INDEX[12:24])


def test_a_year_of_thresholds_along_an_unknown_name_is_pointed_out():
    levels = xr.DataArray(np.linspace(3, 4, 365), dims="d")
    with pytest.warns(ExtremalWarning, match="rename that to 'dayofyear'"):
        DAILY[:2000].extremal.clusters(threshold=levels)


# Only the steps that are used


SUMMER = DAILY.time.dt.season == "JJA"
SUMMER_INDEX = INDEX[MONTHS.month.isin([6, 7, 8])]


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("covariate", [INDEX, SUMMER_INDEX, SUMMER_INDEX.reindex_like(INDEX)])
def test_masking_a_season_is_selecting_it(covariate, lazy):
    masked = DAILY.where(SUMMER).chunk(time=4000) if lazy else DAILY.where(SUMMER)
    assert slope(masked, covariate) == approx(slope(DAILY[SUMMER], INDEX))


def test_values_outside_the_covariates_season_are_never_lost_in_silence():
    with pytest.raises(ValueError, match=r"does not cover.*1990-01-01"):
        slope(DAILY, SUMMER_INDEX)
    with pytest.warns(ExtremalWarning, match=r"does not cover.*left out"):
        slope(DAILY.chunk(), SUMMER_INDEX)


@doubtful
@pytest.mark.parametrize("block", ["YS", "YS-OCT", 365])
@pytest.mark.parametrize("lazy", [False, True])
def test_a_covariate_may_lack_what_no_block_holds(block, lazy):
    data = DAILY.sel(time=slice("2019-03-10"))
    data = data.chunk() if lazy else data
    short = INDEX.sel(time=slice("2018-12"))
    assert slope(data, short, block) == approx(slope(data, INDEX, block))
    with pytest.raises(ValueError, match="does not cover"):
        slope(data, short[:-5], block)


def test_a_quarter_of_a_year_does_not_stand_for_a_year():
    maxima = DAILY[273:-92].resample(time="YS-OCT").max()
    with pytest.raises(ValueError, match=r"does not cover.*2018-10-01"):
        slope(maxima, INDEX.groupby("time.year").mean().sel(year=slice(2018)), "YS-OCT")
