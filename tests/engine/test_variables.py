"""No series of a Dataset or a tree is passed over in silence, and any labels will do."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.helpers import dated, doubtful, grid
from xr_extremal import ExtremalWarning

MARKS = {"flag_values": [0, 1], "flag_meanings": "sea land"}
INHERITED = {
    "axis": {"axis": "T"},
    "time": {"standard_name": "time"},
    "mask": MARKS,
    "latitude": {"standard_name": "latitude"},
    "degrees": {"units": "degrees_north"},
    "grid mapping": {"grid_mapping_name": "latitude_longitude"},
}


@doubtful
@pytest.mark.parametrize("attrs", INHERITED.values(), ids=INHERITED)
@pytest.mark.parametrize("dtype", [float, int])
def test_attributes_from_arithmetic_do_not_hide_a_series(attrs, dtype):
    x = (1000 * grid(4400)[:, :, :1]).astype(dtype).assign_attrs(units="K")
    data = xr.Dataset({"x": x, "y": x.assign_attrs(attrs)})
    theta = data.extremal.theta(20)
    assert list(theta) == ["x", "y"]
    np.testing.assert_array_equal(theta.y, theta.x)
    assert data.extremal.stationarize().y.max() < 1


@pytest.mark.parametrize(
    "attrs",
    [
        MARKS,
        {"units": "days since 2000-01-01"},
        {"standard_name": "air_temperature standard_error"},
        {"units": "degrees_east"},
    ],
)
def test_floats_that_are_left_out_are_named(attrs):
    data = xr.Dataset({"x": dated(2000), "y": dated(2000).assign_attrs(attrs)})
    with pytest.warns(ExtremalWarning, match=r"'y' is left out.*ds\['y'\]"):
        assert list(data.extremal.theta(20)) == ["x"]
    assert data.y.extremal.theta(20) == data.x.extremal.theta(20)
    assert list(data.set_coords("y").extremal.theta(20)) == ["x"]


def test_flags_that_a_file_holds_as_integers_need_no_warning():
    data = xr.Dataset({"x": dated(2000), "qc": ("time", np.zeros(2000), MARKS, {"dtype": "i1"})})
    assert list(data.extremal.theta(20)) == ["x"]


@doubtful
def test_a_node_takes_the_bounds_of_the_root():
    edges = pd.date_range("2000", periods=241, freq="MS")
    time = xr.Variable("time", edges[1:], {"bounds": "edges"})
    root = xr.Dataset({"edges": (("time", "side"), np.c_[edges[:-1], edges[1:]])}, {"time": time})
    run = xr.Dataset({"x": ("time", dated(240).values)})
    found = xr.DataTree.from_dict({"/": root, "a/run": run}).extremal.clusters(
        threshold=1, freq="YS"
    )
    expected = (run.x.values.reshape(20, 12) > 1).sum(1)
    np.testing.assert_array_equal(found["a/run"].x_n_exceedances, expected)
    assert not found.data_vars


@doubtful
@pytest.mark.skipif(
    not hasattr(getattr(xr, "indexes", None), "NDPointIndex"), reason="needs a newer xarray"
)
@pytest.mark.parametrize("form", ["lazy", "undated"])
def test_an_index_that_is_not_from_pandas(form):
    plain = grid(4400).drop_vars(["lat", "lon"]).rename(lat="j", lon="i")
    place = (("j", "i"), np.arange(12.0).reshape(3, 4))
    data = plain.assign_coords(lat=place, lon=place)
    data = data.set_xindex(["lat", "lon"], xr.indexes.NDPointIndex)
    data = data.chunk(i=2) if form == "lazy" else data.drop_vars("time")
    theta = data.extremal.theta(20)
    np.testing.assert_array_equal(theta, plain.extremal.theta(20))
    assert "lat" in theta.xindexes
    if form == "lazy":
        np.testing.assert_array_equal(data.extremal.stationarize(), plain.extremal.stationarize())


@doubtful
@pytest.mark.parametrize("labels", [pd.Categorical(list("cab")), pd.Categorical([7, 3, 5])])
def test_categorical_labels_can_be_written(labels, tmp_path):
    data = grid().isel(lon=0, drop=True).assign_coords(lat=pd.Index(labels), kind=("lat", labels))
    fit = data.extremal.clusters(threshold_quantile=0.9)
    fit.to_netcdf(tmp_path / "fit.nc")
    stored = xr.load_dataset(tmp_path / "fit.nc")
    assert stored.lat.values.tolist() == stored.kind.values.tolist() == list(labels)
    again = data.extremal.clusters(threshold=fit.threshold)
    np.testing.assert_array_equal(again.n_exceedances, fit.n_exceedances)


def test_array_expressions_are_refused_in_words():
    lazy = grid().chunk(lat=1)
    with (
        dask.config.set({"array.query-planning": True}),
        pytest.raises(NotImplementedError, match="query-planning"),
    ):
        lazy.extremal.theta(20)


def test_the_advice_on_durations_keeps_missing_values():
    spells = dated(40).copy(data=pd.to_timedelta([np.nan, *range(39)], "D"))
    with pytest.raises(TypeError, match=r'data / numpy.timedelta64\(1, "D"\)'):
        spells.extremal.theta(2)
    with pytest.raises(TypeError, match=r"threshold must hold.*timedelta64"):
        dated(40).extremal.clusters(threshold=spells)


@doubtful
@pytest.mark.slow
def test_a_pool_of_over_a_million_values_is_stationarized():
    time = pd.date_range("2000", "2009-12-31")
    values = np.random.default_rng(0).normal(size=(280, time.size))
    data = xr.DataArray(values, {"time": time}, ("member", "time"))
    u = data.extremal.stationarize(pool="member")
    assert u.size > 10**6 and float((u > 0.9).mean()) == pytest.approx(0.1, abs=1e-3)
