"""Years, rates and durations follow each cell's own dates, however it was sampled."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.helpers import assert_same, dated, doubtful, has, series
from xr_extremal import ExtremalWarning, Flag
from xr_extremal._stats.own_steps import own_steps
from xr_extremal._stats.years import yearly_record
from xr_extremal._time.axis import read_time_axis
from xr_extremal._time.sampling import year_table

N_YEARS = 12
HOURS = pd.date_range("2001", "2012-12-31 23:00", freq="h")
DAYS = pd.date_range("1981", "2010-12-31")
HOUR = pd.Timedelta("1h")
RULE = {"threshold": 10.0, "run": "2D"}


def storms(rng):
    """Each lasts a whole day at one height, so that any reading on that day sees its peak."""
    days = pd.date_range(HOURS[0], HOURS[-1])[3:-3:6]
    days = days[(rng.random(days.size) < 0.3) & ~days.is_year_start & ~days.is_year_end]
    return pd.Series(10 + rng.exponential(2, days.size), days)


def read_at(times, heights):
    calm = np.random.default_rng(0).random(times.size)
    return series(np.fmax(heights.reindex(times.floor("D")).values, calm), times)


def every(step, start=HOURS[0]):
    return pd.date_range(start, HOURS[-1], freq=step)


def joined(early, late, at):
    return early[early < at].append(late[late >= at])


def by_day(times):
    return times[(times.hour >= 6) & (times.hour < 18)]


def tides():
    high = every("745min")
    return high.append(high[:-1] + pd.Timedelta("460min")).sort_values()


SCHEDULES = {
    "three readings": HOURS[HOURS.hour.isin([6, 13, 19])],
    "readings move": joined(HOURS[HOURS.hour.isin([7, 14, 21])], every("6h"), "2007-05-09"),
    "finer": joined(every("6h"), HOURS, "2010-08-17"),
    "coarser": joined(HOURS, every("D"), "2003-02-01"),
    "finer in summer": HOURS[HOURS.month.isin([6, 7, 8]) | (HOURS.hour % 6 == 0)],
    "stamps move": joined(every("3h"), every("3h", "2001-01-01 00:40"), "2005-03-03"),
    "tides": tides(),
    "daily, then by daylight": joined(every("D"), HOURS[HOURS.hour < 12], "2006-04-01"),
    "finer by daylight": by_day(joined(HOURS, every("20min"), "2009")),
}


def storms_per_year(data, **options):
    options = RULE | {"decluster": True, "convention": "recurrence"} | options
    return 1 / data.extremal.return_period(10 + 1e-9, **options)


def annual_maxima(data):
    years = year_table(read_time_axis(data))
    record = yearly_record(data.values[None], years)
    return record.maxima[record.holding(0.9)]


def check_storms_stay(data, heights):
    by_year = heights.groupby(heights.index.year)
    counts = data.extremal.clusters(**RULE, freq="YS")
    np.testing.assert_array_equal(counts.n_clusters, by_year.size())
    np.testing.assert_array_equal(annual_maxima(data), by_year.max())
    level = level_20(series(by_year.max().values).extremal.gev(1))  # 12 maxima may have no fit
    np.testing.assert_allclose(data.extremal.return_level(20), level, rtol=1e-6)
    assert storms_per_year(data) == approx(heights.size / N_YEARS, rel=0.01)
    return counts


def level_20(fit):
    shape = float(fit["shape"])
    return float(fit["loc"] + fit.scale * ((-np.log(0.95)) ** -shape - 1) / shape)


@doubtful
@pytest.mark.parametrize("name", SCHEDULES)
def test_storms_do_not_depend_on_the_schedule(name):
    heights = storms(np.random.default_rng(1))
    counts = check_storms_stay(read_at(SCHEDULES[name], heights), heights)
    assert counts.coverage.values == approx(1, abs=0.02)
    assert not has(counts, Flag.FRAGMENTED)


def random_schedule(rng):
    """Thinned to some hours of the day or to a step of its own, and shifted."""
    if rng.random() < 0.5:
        times = HOURS[HOURS.hour.isin(rng.choice(23, rng.integers(1, 16), replace=False))]
        return times + pd.Timedelta(minutes=10 * rng.integers(6))
    return every(f"{rng.choice([2, 3, 5, 7, 12, 24])}h", HOURS[rng.integers(2)])


@doubtful
@settings(max_examples=10, phases=[Phase.generate])  # a seed cannot be made simpler
@given(st.integers(0, 2**32))
def test_any_thinning_shift_or_regrouping_leaves_the_storms(seed):
    rng = np.random.default_rng(seed)
    heights, times = storms(rng), random_schedule(rng)
    for at in np.sort(rng.choice(HOURS, rng.integers(3))):
        times = joined(times, random_schedule(rng), pd.Timestamp(at).floor("D"))
    data = read_at(times, heights)
    # A neighbour's stamps put NaN between this cell's own.
    shared = data.reindex(time=times.union(random_schedule(rng)))
    for form in (data, shared):
        try:
            check_storms_stay(form, heights)
        except ValueError as refusal:
            assert re.search("run=.2D. is .* time steps of", str(refusal))


@doubtful
@pytest.mark.parametrize("name", ["three readings", "readings move", "finer", "coarser"])
def test_absent_rows_and_nan_agree_and_losses_still_count(name):
    heights, times = storms(np.random.default_rng(2)), SCHEDULES[name]
    absent = read_at(times[(times < "2005-03") | (times >= "2005-09")], heights)
    masked = absent.reindex(time=HOURS)
    seen = heights[(heights.index < "2005-03") | (heights.index >= "2005-09")]
    for data in (absent, masked):
        assert data.extremal.gev().n_blocks == N_YEARS - 1
        assert storms_per_year(data) == approx(seen.size / (N_YEARS - 0.5), rel=0.01)
        coverage = data.extremal.clusters(**RULE, freq="YS").coverage
        assert coverage.sel(time="2005").item() == approx(181 / 365, abs=0.01)
    assert absent.extremal.return_level(20) == masked.extremal.return_level(20)


@doubtful
@pytest.mark.parametrize("lost", [0.15, 0.5, 0.9])
def test_random_losses_are_no_longer_step(lost):
    data = dated(DAYS.size, DAYS[0]).where(np.random.default_rng(0).random(DAYS.size) > lost)
    record = yearly_record(data.values[None], year_table(read_time_axis(data)))
    assert record.n_years == approx(30 * (1 - lost), rel=0.06)
    assert not record.holding(0.95).any()


@doubtful
def test_pooled_series_keep_their_own_stamps():
    heights = storms(np.random.default_rng(3))
    members = [read_at(every("D", start), heights) for start in ("2001", "2001-01-01 12:00")]
    pool = xr.concat([*members, read_at(every("6h"), heights)], "member", join="outer")
    assert storms_per_year(pool, pool="member") == approx(heights.size / N_YEARS, rel=0.01)
    assert pool.extremal.gev(pool="member").n_blocks == 3 * N_YEARS


CALENDAR_STEPS = {
    "dekads": DAYS.day.isin([1, 11, 21]),
    "dekads at their ends": DAYS.day.isin([10, 20]) | DAYS.is_month_end,
    "8-day composites": DAYS.day_of_year % 8 == 1,
}


@doubtful
@pytest.mark.parametrize("name", CALENDAR_STEPS)
def test_steps_that_follow_the_calendar_are_regular(name):
    daily = dated(DAYS.size, DAYS[0])
    data = daily[CALENDAR_STEPS[name]]
    assert data.extremal.theta(10) == series(data.values).extremal.theta(10)
    present = np.arange(data.size) != 100
    assert data[present].extremal.theta(10) == data.where(present).extremal.theta(10)
    level = data.groupby("time.year").max().extremal.return_level(50)
    for form in (data, daily.where(CALENDAR_STEPS[name])):
        assert form.extremal.return_level(50) == approx(level)


def test_a_duration_must_fit_the_timetable():
    data = dated(3000).assign_coords(time=SCHEDULES["three readings"][:3000])
    assert data.extremal.theta("7D") == data.extremal.theta(21)
    with pytest.raises(ValueError, match=r"differ within each day.*whole days"):
        data.extremal.theta("160h")


def test_a_change_by_less_than_jitter_is_a_change():
    times = joined(every("6h"), every("400min"), "2007")
    with pytest.raises(ValueError, match="step changes"):
        dated(times.size).assign_coords(time=times).extremal.theta(20)


def test_a_few_odd_intervals_are_no_change_of_step():
    data = dated(20_000, freq="h")
    time = data.indexes["time"]
    moved = data.assign_coords(time=time.where(time < time[7000], time - HOUR / 3))
    assert moved.extremal.theta("20h") == data.extremal.theta(20)
    kept = (time < time[500]) | (time > time[560]) | (time.hour % 2 == 0)
    assert data[kept].extremal.theta(20) == data.where(kept).extremal.theta(20)


@doubtful
@pytest.mark.parametrize("year", ["YS", "YS-OCT"])
@pytest.mark.parametrize("n_gauges", [3, 12])
def test_each_gauge_has_its_own_annual_peaks(year, n_gauges):
    rng, gauges = np.random.default_rng(0), []
    starts = pd.date_range("1980", periods=30, freq=year)
    for _ in range(n_gauges):
        days = starts + pd.to_timedelta(rng.integers(365, size=30), "D")
        gauges.append(series(rng.gumbel(size=30), days)[rng.integers(5) :])
    table = xr.concat(gauges, "gauge", join="outer")
    alone = [series(one.values).extremal.gev(1).pipe(level_20) for one in gauges]
    assert table.extremal.return_level(20).values == approx(alone, rel=1e-6)
    assert not has(table.extremal.gev(), Flag.FRAGMENTED).any()
    assert table.extremal.gev(pool="gauge").n_blocks == table.count()


def test_dates_without_a_rhythm_are_flagged():
    rng = np.random.default_rng(0)
    times = every("min", "2002")[np.unique(rng.integers(5_000_000, size=3000))]
    data = series(rng.gumbel(size=times.size), times)
    with pytest.warns(ExtremalWarning, match="FRAGMENTED"):
        data.extremal.gev()
    with pytest.warns(ExtremalWarning, match="FRAGMENTED"):
        data.extremal.gpd(threshold=3.0, run="1D", decluster=True, return_periods=10)


@doubtful
def test_a_regular_record_with_gaps_is_not_searched_for_rhythms(monkeypatch):
    monkeypatch.setattr("xr_extremal._stats.own_steps._rhythms", None)
    data = dated(DAYS.size, DAYS[0])[100:]
    data = data.where(
        (np.random.default_rng(0).random(data.size) > 0.02) & (DAYS[100:] < "2009-04")
    )
    assert data.extremal.gev().n_blocks == 27
    coverage = data.extremal.clusters(threshold=3.0, freq="YS").coverage
    assert coverage.sel(time="1990").item() == approx(data.sel(time="1990").count() / 365)


def test_each_value_stands_for_the_step_of_its_rhythm():
    times = np.r_[0:300:3, 300:340, 350:400].astype(float)
    own = own_steps(times, 1.0)
    np.testing.assert_array_equal(own.lengths, np.repeat([3, 1], [100, 90]))
    assert own.watched(np.array([-5, 151, 345, 500])).tolist() == [151, 189, 50]
    assert own_steps(times[100:], 1.0) is None


CHANGED = dated(SCHEDULES["finer"].size).assign_coords(time=SCHEDULES["finer"])


@doubtful
@pytest.mark.parametrize(
    "call",
    [
        lambda x: x.theta(20),
        lambda x: x.theta(estimator="intervals", threshold_quantile=0.95),
        lambda x: x.gev(100)["shape"],
        lambda x: x.gpd(threshold_quantile=0.95, run="1D").theta,
        lambda x: x.clusters(threshold=3.0).n_clusters,
        lambda x: x.clusters(peaks_per_year=3).n_clusters,
    ],
)
def test_what_needs_one_step_is_refused_and_the_advice_works(call):
    with pytest.raises(ValueError, match=r"changes from 6:00:00 to 1:00:00.*one step") as refusal:
        call(CHANGED.extremal)
    mended = eval(re.search(r"as in (.*first\(\))", str(refusal.value))[1], {"data": CHANGED})
    assert call(mended.extremal) == call(CHANGED[CHANGED.time.dt.hour % 6 == 0].extremal)


def test_a_change_of_step_is_pointed_out_and_lengths_name_their_unit():
    with pytest.warns(ExtremalWarning, match="step changes.*must mean the same"):
        CHANGED.extremal.gev()
    data = xr.zeros_like(CHANGED)
    data.loc["2002-01-01":"2002-01-01 12:00"] = data.loc["2012-01-01":"2012-01-01 12:00"] = 1
    events = data.extremal.events(threshold=0.5, run="1D")
    assert events.duration.values.tolist() == [13, 13] and events.attrs["time_step"] == 3600
    with pytest.raises(ValueError, match='Leave out gaps="ignore"'):
        data.extremal.events(threshold=0.5, run="1D", gaps="ignore")


N = 1500
AXES = {
    "days": pd.date_range("2000", periods=N),
    "zoned hours": pd.date_range("2000-03", periods=N, freq="h", tz="Europe/Paris"),
    "360-day": xr.date_range("2000", periods=N, calendar="360_day", use_cftime=True),
    "month ends": pd.date_range("1900", periods=N, freq="ME"),
    "digits": pd.date_range("2000", periods=N).strftime("%Y%m%d").astype(int),
    "counter": np.arange(N),
    "lead time": pd.to_timedelta(np.arange(N), "h"),
    "timetable": SCHEDULES["three readings"][:N],
}
KEPT = (np.random.default_rng(0).random(N) > 0.04) | (np.arange(N) % (N - 1) == 0)
KEPT[600:640] = False


@doubtful
@pytest.mark.parametrize("name", AXES)
def test_max_missing_counts_absent_rows(name):
    data = series(dated(N).values, AXES[name])
    absent, masked = (x.extremal.fit(30, max_missing=0.1) for x in (data[KEPT], data.where(KEPT)))
    assert_same(absent, masked)


@doubtful
def test_max_missing_counts_absent_rows_in_any_form():
    data = (100 * dated(N)).clip(max=30_000).astype(np.int16).assign_attrs(scale_factor=0.01)
    masked = (0.01 * data).drop_attrs().where(KEPT)
    expected = masked.extremal.gev(30, max_missing=0.1, covariates={"x": masked.time.dt.month})
    absent = data[KEPT][::-1]
    covariates = {"x": absent.time.dt.month}
    assert_same(
        absent.extremal.gev(30, max_missing=0.1, covariates=covariates), expected, rtol=1e-5
    )
    lazy = absent.to_dataset(name="x").chunk(time=500).extremal.theta(30, max_missing=0.1).x
    assert lazy.chunks is not None and lazy == masked.extremal.theta(30, max_missing=0.1)
    assert absent.dtype == np.int16 and absent.attrs == {"scale_factor": 0.01}


@doubtful
def test_no_block_overhangs_a_selected_season():
    summers = dated(DAYS.size, DAYS[0])[DAYS.month.isin([6, 7, 8])].drop_isel(time=[40, 500])
    assert summers.extremal.fit(20, max_missing=0.2).n_blocks == 30 * (92 - 19)


@doubtful
def test_plots_read_the_record_as_the_fit_does():
    plt = pytest.importorskip("matplotlib.pyplot")
    from xr_extremal._plot.samples import block_extremes

    data, options = dated(N)[KEPT], {"block": 30, "max_missing": 0.1}
    assert block_extremes(data, options).values.size == data.extremal.gev(**options).n_blocks
    figure, ax = plt.subplots()
    CHANGED.drop_isel(time=range(50, 60)).extremal.plot.events(threshold=9.0, run="1D", ax=ax)
    plt.close(figure)
    assert np.isnan(ax.lines[0].get_ydata()).sum() == 1


@doubtful
def test_real_stations_on_a_finer_axis(shared):
    daily = xr.load_dataset(shared / "data" / "ahccd.nc").tasmax
    noon = daily.assign_coords(time=daily.indexes["time"].shift(12, "h"))
    both = xr.concat([daily, noon], "stamp", join="outer")
    for options in ({}, {"threshold": 30.0, "run": "3D", "decluster": True}):
        expected = daily.extremal.return_level(50, **options)
        for stamp in range(2):
            found = both.isel(stamp=stamp).extremal.return_level(50, **options)
            np.testing.assert_allclose(found, expected, rtol=1e-3)
