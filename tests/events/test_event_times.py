"""Lists of events can be stored, pickled and put in trees, whatever the time axis."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

pytestmark = pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")

N = 40
DAYS = pd.date_range("2000-01-01", periods=N)
AXES = {
    "datetime64": DAYS,
    "across 2262": pd.date_range("2262-04-01", periods=N, unit="s"),
    "after 2262": pd.date_range("2300-01-01", periods=N, unit="s"),
    "before 1678": pd.date_range("1600-01-01", periods=N, unit="s"),
    "periods": DAYS.to_period("D"),
    "dates": pd.Index(DAYS.date),
    "timestamps": pd.Index(list(DAYS), dtype=object),
    "zoned": DAYS.tz_localize("UTC"),
    "noleap": xr.date_range("2300-01-01", periods=N, calendar="noleap", use_cftime=True),
    "durations": pd.to_timedelta(np.arange(N), "h"),
    "numbers": np.arange(N),
    "text": [f"run {i}" for i in range(N)],
    "intervals": pd.interval_range(0, N),
}
every_axis = pytest.mark.parametrize("axis", AXES)


def two_cells(axis):
    """Above 1.5 the first cell has an event at steps 3 and 30, and the second at step 20."""
    values = np.zeros((N, 2))
    values[[3, 30], 0], values[20, 1], values[[8, 12], :] = 2, 2, 1
    return xr.DataArray(values, {"time": AXES[axis]}, ("time", "cell"), name="x")


def events(data, threshold=1.5, **options):
    return data.extremal.events(threshold=threshold, gaps="ignore", **options)


def as_text(labels, axis):
    return [str(label)[:10] if axis != "durations" else pd.Timedelta(label) for label in labels]


@every_axis
@pytest.mark.parametrize("how", ["NETCDF4", "NETCDF3_CLASSIC", "lazy"])
def test_times_survive_a_file(axis, how, tmp_path):
    data, path = two_cells(axis), tmp_path / "events.nc"
    if how == "lazy":
        found = pickle.loads(pickle.dumps(events(data.chunk(cell=1), largest=2)))
        found.to_netcdf(path)
    else:
        events(data).to_netcdf(path, format=how)
    stored = xr.load_dataset(path, decode_timedelta=axis == "durations")
    starts = stored.start.values[stored.peak.notnull().values]
    expected = [AXES[axis][i] for i in (3, 20, 30)]
    assert as_text(starts, axis) == as_text(
        np.array(expected, float) if axis == "numbers" else expected, axis
    )


@every_axis
def test_a_list_without_events_can_be_stored(axis, tmp_path):
    events(two_cells(axis), 5).to_netcdf(tmp_path / "events.nc")
    assert xr.load_dataset(tmp_path / "events.nc", decode_timedelta=False).sizes["event"] == 0


@pytest.mark.filterwarnings("ignore:.*(Zarr|zarr|specification)")
@pytest.mark.parametrize("axis", ["after 2262", "periods", "noleap"])
def test_times_survive_a_zarr_store(axis, tmp_path):
    events(two_cells(axis)).to_zarr(tmp_path / "events.zarr")
    assert (
        str(xr.open_zarr(tmp_path / "events.zarr").start.values[1, 0])[:10]
        == str(AXES[axis][30])[:10]
    )


@pytest.mark.parametrize("axis", ["datetime64", "after 2262", "noleap", "numbers"])
def test_a_tree_with_data_in_parents(axis, tmp_path):
    data = two_cells(axis).to_dataset()
    nodes = {"a": data, "a/more": 2 * data, "a/none": data / 2, "ab": data}
    for tree, widths in ((nodes, [4, 4, 4, 2]), ({"/": data / 2, **nodes}, [4, 4, 4, 4])):
        found = events(xr.DataTree.from_dict(tree))
        assert [found[path].sizes["event"] for path in nodes] == widths
        padded = events(data.isel(cell=[1]), largest=4)
        xr.testing.assert_equal(found["a"].to_dataset().isel(cell=[1]), padded)
        assert (found["a/none"].x_n_events == 0).all() and found["a/none"].x_peak.isnull().all()
        found.to_netcdf(tmp_path / "tree.nc")
