"""Lists of events, and thresholds that vary along the record."""

import numpy as np
import pandas as pd
import pytest
import slow
import xarray as xr
from helpers import assert_same, dated, doubtful, grid, records, series
from hypothesis import assume, given
from hypothesis import strategies as st


@doubtful
@given(records(), st.floats(0.5, 0.95), st.integers(1, 4), st.integers(1, 3))
def test_events_match_a_plain_walk(record, q, run, min_duration):
    u = np.nanquantile(record, q)
    assume(record.max() > record.min())
    expected = slow.events(record, u, run, min_duration)
    found = record.extremal.events(threshold=u, run=run, min_duration=min_duration)
    assert found.n_events == len(expected)
    for name in expected[0] if expected else ():
        np.testing.assert_allclose(found[name], [event[name] for event in expected], err_msg=name)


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
