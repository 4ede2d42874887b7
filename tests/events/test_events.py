"""Lists of events, and thresholds that vary along the record."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tests.events import slow_heatwaves
from tests.helpers import assert_same, dated, doubtful, grid, records, series
from xr_extremal import ExtremalWarning, Flag


@doubtful
@pytest.mark.slow
@given(records(), st.floats(0.5, 0.95), st.integers(1, 10), st.integers(1, 3), st.integers(0, 9))
def test_events_match_a_plain_walk(record, q, run, min_duration, join):
    u = np.nanquantile(record, q)
    assume(record.max() > record.min())
    rule = {"run": run, "min_duration": min_duration, "join": join}
    expected = slow_heatwaves.events(record.time.values, record.values, u, **rule)
    found = record.extremal.events(threshold=u, **rule)
    summary = record.extremal.clusters(threshold=u, **rule)
    assert found.n_events == summary.n_clusters == len(expected)
    if expected:
        for name in ("start", "end", "peak_time", "peak", "size", "duration", "excess"):
            np.testing.assert_allclose(found[name], [one[name] for one in expected], err_msg=name)
        assert summary.max_duration == found.duration.max()
        assert summary.max_size == found["size"].max()
        np.testing.assert_allclose(summary.mean_size, found["size"].mean())


@doubtful
@pytest.mark.slow
@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(1, 3), st.integers(0, 4), st.sampled_from([1, -1]))
def test_intensities_match_a_plain_walk(seed, min_duration, join, sign):
    rng, time = np.random.default_rng(seed), np.arange(150)
    x, mean = np.convolve(rng.normal(size=152), np.ones(3), "valid"), rng.normal(0, 0.3, 150)
    x[rng.random(150) < 0.05] = np.nan
    u, rule = mean + rng.uniform(-0.1, 1.5, 150), {"min_duration": min_duration, "join": join}
    expected = slow_heatwaves.events(time, x, u, mean=mean, **rule)
    found = series(sign * x, time).extremal.events(
        threshold=series(sign * u, time),
        relative_to=series(sign * mean, time),
        tail="upper" if sign > 0 else "lower",
        **rule,
    )
    assert found.n_events == len(expected)
    for name in expected[0] if expected else ():
        turned = sign if name == "peak" or name.endswith("intensity") else 1
        np.testing.assert_allclose(turned * found[name], [e[name] for e in expected], err_msg=name)


def test_run_joins_before_the_filter_and_join_after_it():
    data = series([1, 1, 0, 1, 1, 0, 0, 0, 1, 1, 1, 0, 0, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0])
    before = data.extremal.events(threshold=0.5, min_duration=3, run=3)
    after = data.extremal.events(threshold=0.5, min_duration=3, join=2)
    assert before.start.values.tolist() == [0, 8] and before.duration.values.tolist() == [5, 8]
    assert after.start.values.tolist() == [8] and after.duration.values.tolist() == [8]


def test_largest_goes_by_the_anomaly():
    data, mean = series([0, 9, 0, 0, 5, 0.0]), series([7, 7, 7, 0, 0, 0.0])
    assert data.extremal.events(threshold=mean + 1, largest=1).peak == 9
    found = data.extremal.events(threshold=mean + 1, relative_to=mean, largest=2)
    assert found.peak.values.tolist() == [5, 9] and found.category.values.tolist() == [4, 2]


def test_relative_to_may_be_a_number_or_a_map_in_other_units():
    data = grid()
    expected = data.extremal.events(threshold=4, relative_to=1, largest=3)
    np.testing.assert_allclose(expected.max_intensity, expected.peak - 1)
    celsius = xr.full_like(data.isel(time=0, drop=True), 1 - 273.15).assign_attrs(units="degC")
    assert_same(
        data.extremal.events(threshold=4, relative_to=celsius, largest=3),
        expected,
        but=("start", "end", "peak_time"),
    )


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize(
    ("function", "arguments"),
    [("events", {}), ("clusters", {"min_duration": 2}), ("clusters", {"freq": "YS"})],
)
def test_only_a_threshold_that_most_values_exceed_is_flagged(function, arguments, tail):
    data = dated(1461)
    common, rare = data.quantile([0.2, 0.999] if tail == "upper" else [0.8, 0.001]).values
    call = getattr(data.extremal, function)
    with pytest.warns(ExtremalWarning, match="most values exceed"):
        assert call(threshold=common, tail=tail, **arguments).flag == Flag.FEW_EXCEEDANCES
    assert call(threshold=rare, tail=tail, **arguments).flag == 0
    other = "lower" if tail == "upper" else "upper"
    assert call(threshold=common, tail=other, **arguments).flag == 0


@doubtful
@pytest.mark.parametrize("absent", [False, True])
def test_a_gap_shorter_than_the_run_does_not_split_an_event(absent):
    hours = pd.date_range("2000-01-01", periods=60, freq="h")
    data = series(np.zeros(60), hours)
    data[[10, 13, 30, 35]], data[[11, 12, 31, 32, 33, 34]] = 1, np.nan
    data = data.dropna("time") if absent else data
    found = data.extremal.events(threshold=0.5, run="4h")
    assert found.duration.values.tolist() == [4, 1, 1]
    assert data.extremal.clusters(threshold=0.5, run="4h").n_clusters == 3
    monthly = data.extremal.clusters(threshold=0.5, run="4h", freq="MS")
    assert monthly.n_steps == 6 and monthly.longest == 4


@doubtful
@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_a_chosen_threshold_and_run_give_the_events_that_they_would_if_given(tail):
    data = xr.concat([dated(7305, seed=seed) for seed in (0, 1)], "cell")
    found = data.extremal.events(peaks_per_year=3, tail=tail)
    assert (abs(found.n_events - 60) <= 1).all()
    given = {"threshold": found.threshold, "run": found.run_length, "tail": tail}
    same = data.extremal.events(**given)
    xr.testing.assert_equal(found[list(same)], same)
    for options in ({}, {"freq": "YS"}):
        chosen = data.chunk(cell=1).extremal.clusters(peaks_per_year=3, tail=tail, **options)
        assert (chosen.n_clusters.sum(list(set(chosen.dims) - {"cell"})) == found.n_events).all()
        xr.testing.assert_equal(chosen.threshold.compute(), found.threshold)
    auto = data.extremal.events(threshold=found.threshold, run="auto", tail=tail)
    xr.testing.assert_equal(auto.run_length, found.run_length)
    xr.testing.assert_equal(auto.start, found.start)


def test_more_peaks_than_the_record_holds_are_flagged():
    with pytest.warns(ExtremalWarning, match="smaller peaks_per_year"):
        dated(3653).extremal.events(peaks_per_year=100, run=10)
    assert dated(3653).extremal.events(peaks_per_year=4, run=10).flag == 0


def test_a_table_for_one_series():
    days = pd.date_range("2000-01-01", periods=12)
    data = series([0, 3, 5, 0, 4, 0, 0, 0, 9, 0, 0, 0], days)
    table = data.extremal.events(threshold=2, run="2D").to_dataframe()
    assert list(table.start) == list(days[[1, 8]]) and list(table.end) == list(days[[4, 8]])
    assert table[["peak", "size", "duration", "excess"]].values.tolist() == [
        [5, 3, 4, 6],
        [9, 1, 1, 7],
    ]
    backwards = data[::-1].extremal.events(threshold=2, run=2, largest=3)
    assert list(backwards.peak_time.to_index()) == [days[8], days[2], pd.NaT]


def test_cells_with_fewer_events_end_in_missing_values():
    data = grid()
    found = data.extremal.events(threshold=4)
    xr.testing.assert_equal(
        found.n_events.variable, data.extremal.clusters(threshold=4).n_clusters.variable
    )
    assert (found.peak.count("event") == found.n_events).all() and found.peak.units == "K"
    assert found.sizes["event"] == found.n_events.max()
    assert data.extremal.events(threshold=99).sizes["event"] == 0
    with pytest.raises(ValueError, match="largest=n"):
        data.chunk().extremal.events(threshold=4)


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_events_can_be_stored(tmp_path, calendar):
    data = xr.concat([dated(2000, calendar=calendar, seed=seed) for seed in (0, 1)], "cell")
    found = data.extremal.events(threshold=4)
    found.to_netcdf(tmp_path / "events.nc")
    stored = xr.load_dataset(tmp_path / "events.nc")
    assert found.n_events[0] != found.n_events[1]
    for cell in range(2):
        own = {"cell": cell, "event": slice(int(found.n_events[cell]))}
        xr.testing.assert_equal(stored.isel(own), found.isel(own))


@doubtful
@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
@pytest.mark.parametrize("part", ["dayofyear", "month", "season", "year"])
@pytest.mark.parametrize("lazy", [False, True])
def test_thresholds_by_part_of_the_year_follow_the_record(calendar, part, lazy):
    data = xr.concat([dated(4000, calendar=calendar, seed=seed) for seed in (0, 1)], "cell")
    limits = data.groupby(f"time.{part}").max() - 1.5
    along_time = limits.sel({part: data[f"time.{part}"]})
    for how in (limits, limits.isel({part: slice(None, None, -1)}), along_time[:, ::-1]):
        found = data.extremal.fit(estimator="kgaps", threshold=how.chunk(cell=1) if lazy else how)
        expected = (data - along_time).extremal.fit(estimator="kgaps", threshold=0)
        assert_same(found, expected.drop_vars("threshold"))


@doubtful
def test_events_over_a_climatology_keep_the_datas_own_peaks():
    data = dated(4000)
    limits = data.groupby("time.dayofyear").max()[:365] - 0.5
    along_time = limits.sel(dayofyear=np.minimum(data.time.dt.dayofyear, 365))
    found = data.extremal.events(threshold=limits)
    np.testing.assert_array_equal(found.peak, data.sel(time=found.peak_time))
    np.testing.assert_allclose(found.excess.sum(), np.maximum(data - along_time, 0).sum())
    with pytest.raises(ValueError, match=r"does not cover the record.*1980-04-10"):
        data.extremal.events(threshold=limits[:100])
    with pytest.raises(ValueError, match="no one value"):
        data.extremal.gpd(threshold=limits, return_periods=10)
