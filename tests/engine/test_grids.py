"""Arguments for each cell must describe the data's own cells."""

import numpy as np
import pytest
import xarray as xr

from tests.helpers import assert_same, doubtful
from xr_extremal import ExtremalWarning, simulate

LABELS = {
    "x": np.array([3.0, np.nan, 1.0]),
    "gauge": np.array(["Bern", "Sion", "Chur"]),
    "code": np.array(["b", None, "c"], object),
}
BARE = np.log(simulate.max_ar(7305, sizes={"station": 3}, seed=1))
BARE = BARE.drop_vars("station", errors="ignore").reset_coords(drop=True)
CALLS = {
    "shape_prior": lambda x, like: x.extremal.gev(
        shape_prior=like.extremal.regional_shape("station")
    ),
    "shape": lambda x, like: x.extremal.gev(shape=like.mean("time") / 10),
    "values": lambda x, like: x.extremal.gev(values=like.max("time")),
    "threshold": lambda x, like: x.extremal.gpd(threshold=like.mean("time") + 3),
    "covariates": lambda x, like: x.extremal.gev(covariates={"own": like}),
}


@doubtful
@pytest.mark.parametrize("label", LABELS)
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_stations_in_another_order_are_refused(call, label):
    data = BARE.assign_coords({label: ("station", LABELS[label])})
    with pytest.raises(ValueError, match=f"another order, as '{label}' shows"):
        call(data.isel(station=[2, 0, 1]), data)


@doubtful
def test_rounded_coordinates_still_match():
    data = BARE.assign_coords(x=("station", [0.1, np.nan, 0.3]))
    rounded = data.assign_coords(x=data.x.astype(np.float32))
    assert_same(CALLS["shape"](data, rounded), CALLS["shape"](data, data))


def test_a_curvilinear_map_may_be_transposed_but_not_flipped():
    lat = ("j", "i"), [[1.0, 2.0], [3.0, 4.0]]
    data = xr.concat([BARE.isel(station=[0, 1]).rename(station="i")] * 2, "j").assign_coords(
        lat=lat
    )
    fit = data.extremal.gev(shape=data.lat.T / 100)
    np.testing.assert_allclose(fit["shape"].transpose("j", "i"), data.lat / 100)
    with pytest.raises(ValueError, match="another order"):
        data.extremal.gev(shape=data.lat[::-1] / 100)


@pytest.mark.parametrize("label", ["station", "x"])
def test_one_cell_with_the_whole_maps_prior_warns(label):
    data = BARE.assign_coords({label: ("station", [5, 6, 7])})
    prior, cell = data.extremal.regional_shape("station"), data.isel(station=0)
    with pytest.warns(ExtremalWarning, match="Select from it as you did from the data"):
        cell.extremal.gev(shape_prior=prior)
    assert not cell.extremal.gev(shape_prior=prior.isel(station=0)).dims


def test_a_radius_of_more_cells_than_the_region_has_warns():
    with pytest.warns(ExtremalWarning, match='radius="300km"'):
        BARE.extremal.regional_shape("station", radius=300)
    BARE.extremal.regional_shape("station", radius=3)
