"""A map paints each value where it belongs, and marks the doubtful ones."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from cartopy import crs
from helpers import doubtful, grid
from pytest import approx

import xr_extremal
from xr_extremal import Flag, simulate

pytestmark = pytest.mark.usefixtures("close_figures")


@doubtful
@pytest.mark.parametrize("form", ["regular", "curvilinear", "stations"])
def test_map(form):
    data = grid()
    data[100:, 1, 2], data[:, 0, 0] = np.nan, np.nan
    if form == "curvilinear":
        lat, lon = xr.broadcast(data.lat, data.lon)
        data = data.rename(lat="j", lon="i").assign_coords(
            latitude=(("j", "i"), lat.values), longitude=(("j", "i"), lon.values)
        )
    elif form == "stations":
        data = data.stack(station=("lat", "lon")).reset_index("station")
    for source, arguments in ((data, [20]), (data.extremal.fit(20), [])):
        artist = source.extremal.plot.map(*arguments, ax=plt.subplots()[1])
        assert artist.get_clim() == (0, 1)
        shown = np.sort(artist.get_array().compressed())
        np.testing.assert_array_equal(shown, np.sort(data.extremal.theta(20), axis=None)[:-1])
        assert artist.axes.collections[1].get_offsets().tolist() == [[3, 20]]


def test_map_on_a_cartopy_axis():
    ax = plt.axes(projection=crs.Mercator())
    grid().extremal.plot.map(20, ax=ax)
    assert ax.get_extent(crs.PlateCarree()) == approx((0.5, 4.5, 5, 35), abs=0.01)


def fit_on(lon):
    data = simulate.max_ar(500, sizes={"lat": 2, "lon": len(lon)}).reset_coords(drop=True)
    return data.assign_coords(lon=np.array(lon, float), lat=[40.0, 41]).extremal.fit(10)


@pytest.mark.parametrize("curvilinear", [False, True])
@pytest.mark.parametrize(
    "lon",
    [
        [0, 2, 4, 356, 358],
        [356, 358, 0, 2, 4],
        [176, 178, -180, -178, -176],
        [-180, -178, -176, 176, 178],
        [4, 2, 0, 358, 356],
    ],
)
def test_a_region_across_a_seam(lon, curvilinear):
    fit = drawn = fit_on(lon)
    if curvilinear:
        north, east = (c.variable.data for c in xr.broadcast(fit.lat, fit.lon))
        drawn = fit.drop_vars(["lat", "lon"]).rename(lat="j", lon="i")
        drawn = drawn.assign_coords(lat=(("j", "i"), north), lon=(("j", "i"), east))
    mesh = drawn.extremal.plot.map()
    corners = mesh.get_coordinates()
    assert np.ptp(corners[..., 0]) == 10
    centres = (corners[1:, 1:] + corners[:-1, :-1]).reshape(-1, 2) / 2
    wrapped = fit.theta.assign_coords(lon=fit.lon % 360)
    expected = [wrapped.sel(lon=x % 360, lat=y) for x, y in centres]
    assert mesh.get_array().ravel().tolist() == expected


@pytest.mark.parametrize(
    ("across", "up"),
    [({"units": "degree_east"}, {"units": "degree_north"}), ({"axis": "X"}, {"axis": "Y"})],
)
def test_positions_are_found_by_their_attributes(across, up):
    fit = fit_on([5, 6, 7]).transpose("lon", "lat").rename(lon="xi", lat="eta")
    if "axis" in across:
        fit.xi.attrs, fit.eta.attrs = across, up
    else:
        east, north = xr.broadcast(fit.xi, fit.eta)
        fit = fit.drop_vars(["xi", "eta"]).assign_coords(
            lon_rho=(east.dims, east.values, across), lat_rho=(east.dims, north.values, up)
        )
    assert fit.extremal.plot.map().get_coordinates().mean((0, 1)).tolist() == [6, 40.5]


def test_a_masked_fit():
    fit = fit_on([0, 1, 2])
    assert fit.where(fit.lon > 0).extremal.plot.map().get_array().count() == 4


@doubtful
@pytest.mark.parametrize(
    ("call", "variable", "shown"),
    [
        (lambda x: x.extremal.theta(20), None, None),
        (lambda x: x.to_dataset().extremal.fit(20), None, "x_theta"),
        (lambda x: x.to_dataset().extremal.fit(20), "se", "x_se"),
        (lambda x: x.extremal.gev(), "shape", "shape"),
        (lambda x: x.extremal.gev(return_periods=50), None, "return_level"),
        (lambda x: x.extremal.gpd(threshold=3.0, quantiles=[0.999]), None, "marginal_quantile"),
        (lambda x: x.extremal.theta_trend(20), None, "slope"),
    ],
)
def test_any_result(call, variable, shown):
    result = call(grid(7305))
    mesh = result.extremal.plot.map(variable=variable, vmin=-1, vmax=2, cmap="magma")
    expected = result if shown is None else result[shown]
    assert np.sort(mesh.get_array(), None).tolist() == np.sort(expected, None).tolist()
    assert (mesh.get_clim(), mesh.get_cmap().name) == ((-1, 2), "magma")


def test_change_gets_a_diverging_scale_and_dots():
    before = grid(4000)
    after = grid(4000, seed=1)
    after[:, 2, 0] = np.log(simulate.max_ar(4000, 0.1).values)
    change = xr_extremal.compare(before.extremal.fit(20), after.extremal.fit(20), fdr=0.01)
    mesh = change.extremal.plot.map()
    assert mesh.get_clim() == (change.difference.min(), -change.difference.min())
    assert mesh.axes.collections[-1].get_offsets().tolist() == [[1, 30]]


def test_the_legend_names_the_flags_and_small_values_fill_the_scale():
    fit = fit_on([0, 1, 2])
    fit.theta.values /= 10
    fit.flag.values[0] = [Flag.SEASONAL, Flag.SEASONAL | Flag.MISSING, Flag.TREND]
    mesh = fit.extremal.plot.map()
    assert [text.get_text() for text in mesh.axes.get_legend().get_texts()] == ["SEASONAL", "TREND"]
    assert mesh.get_clim() == (fit.theta.min(), fit.theta.max())


@doubtful
def test_panels_share_one_scale():
    fit = grid().extremal.fit([10, 20, 40])
    panels = fit.extremal.plot.map(variable="se", col="block", col_wrap=2)
    for ax, block in zip(panels.axs.flat, fit.block.values, strict=False):
        assert ax.get_title() == f"block = {block}"
        assert ax.collections[0].get_array().max() == fit.se.sel(block=block).max()
        assert ax.collections[0].get_clim() == (fit.se.min(), fit.se.max())
