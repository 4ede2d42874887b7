"""A map paints each value where it belongs, and marks the doubtful ones."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from cartopy import crs
from matplotlib.colors import LogNorm
from pytest import approx

import xr_extremal
from tests.helpers import doubtful, grid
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


def field(name, values, flag=0, **attrs):
    """A result made by hand, on two rows of cells."""
    values = np.reshape(np.array(values, float), (2, -1))
    flags = np.zeros(values.size, int) + np.array(flag, int)
    return xr.Dataset(
        {
            name: (("lat", "lon"), values, attrs),
            "flag": (("lat", "lon"), flags.reshape(values.shape)),
        },
        {"lat": [0.0, 1], "lon": np.arange(values.shape[1], dtype=float)},
    )


def marks(artist):
    """The places of each kind of mark, by its name in the legend."""
    return {c.get_label(): c.get_offsets().tolist() for c in artist.axes.collections[1:]}


def colours(artist):
    return [tuple(colour) for colour in artist.to_rgba(artist.get_array().ravel())]


def bar_label(artist):
    return artist.colorbar.ax.get_ylabel().replace("\n", " ")


@doubtful
def test_the_first_argument_names_the_variable_and_the_label_its_period():
    fit = grid(7305).assign_attrs(units="degC").extremal.gev(return_periods=[10, 100], values=8)
    mesh = fit.sel(return_period=100).extremal.plot.map("return_level_upper")
    assert mesh.get_array().max() == fit.return_level_upper.max()
    assert bar_label(mesh) == "upper limit of the 100-year return level [°C]"
    mesh = fit.extremal.plot.map("period", ax=plt.subplots()[1])
    assert bar_label(mesh) == "return period of 8 °C [years]"
    with pytest.raises(ValueError, match=r"one of .*return_level"):
        fit.extremal.plot.map("level")


@doubtful
@pytest.mark.parametrize("values", [7.0, [7.0], [7.0, 8.0], "map"])
@pytest.mark.parametrize("form", ["fit", "array", "dataset"])
def test_return_periods_in_every_form_get_a_log_scale(values, form):
    data = grid(7305)
    values = data.max("time") if values == "map" else values
    result = {
        "fit": lambda: data.extremal.gev(values=values),
        "array": lambda: data.extremal.return_period(values),
        "dataset": lambda: data.to_dataset().extremal.return_period(values),
    }[form]()
    if result.sizes.get("value", 1) > 1:
        panels = result.extremal.plot.map(col="value")
        assert panels.axs[0, 1].get_title() == "value = 8 K"
        mesh = panels.axs[0, 1].collections[0]
    else:
        mesh = result.extremal.plot.map()
    assert isinstance(mesh.norm, LogNorm) and mesh.get_array().count() == 12


@pytest.mark.parametrize("name", ["value", "flag", "significant", "theta"])
def test_a_coordinate_may_have_any_name(name):
    theta = fit_on([0, 1, 2]).theta
    mesh = theta.assign_coords({name: 3}).extremal.plot.map()
    assert mesh.get_array().T.tolist() == theta.values.tolist()


def test_periods_differ_in_colour_up_to_infinity():
    mesh = field("period", [2, 5, 20, 100, 1e4, np.inf]).extremal.plot.map()
    assert len(set(colours(mesh))) == 6 and colours(mesh)[-1][3] == 1
    assert mesh.colorbar.extend == "max" and mesh.colorbar.ax.texts[0].get_text() == "∞"
    mesh = field("period", [2, 5, 20, 1e12]).extremal.plot.map(ax=plt.subplots()[1])
    assert mesh.get_clim() == (2, 1e4) and not mesh.colorbar.ax.texts


def test_ratios_are_centred_on_one_and_stippled_by_their_limits():
    result = field("probability_ratio", [0, 0.5, 1, 2, 8, np.inf])
    ratio = result.probability_ratio
    result = result.assign(probability_ratio_lower=ratio / 3, probability_ratio_upper=ratio * 3)
    mesh = result.extremal.plot.map()
    assert mesh.get_clim() == (1 / 8, 8) and mesh.norm(1) == approx(0.5)
    assert len(set(colours(mesh))) == 6
    assert [text.get_text() for text in mesh.colorbar.ax.texts] == ["∞", "0"]
    assert marks(mesh) == {"95% interval excludes 1": [[0, 0], [1, 1], [2, 1]]}


@pytest.mark.parametrize(
    ("name", "values", "long_name", "limits"),
    [
        ("shape", [0.1, 0.2, 0.1, 0.3], "GEV shape", (-0.3, 0.3)),
        ("shape_se", [0.1, 0.2, 0.1, 0.3], "standard error of the GEV shape", (0.1, 0.3)),
        ("lower", [1, 2, 3, 4], "lower limit of the change in the return level", (-4, 4)),
        ("pvalue", [0.1, 0.2, 0.1, 0.3], "p-value for no change", (0.1, 0.3)),
        ("theta", [-0.1, 0.2, 0.1, 0.5], "extremal index", (-0.5, 0.5)),  # one less another
    ],
)
def test_signed_variables_are_centred_on_zero(name, values, long_name, limits):
    mesh = field(name, values, long_name=long_name).extremal.plot.map(name)
    assert mesh.get_clim() == limits


def test_the_scale_can_be_chosen():
    result = field("period", [2, 5, 20, 100])
    assert not isinstance(result.extremal.plot.map(norm="linear").norm, LogNorm)
    assert result.extremal.plot.map(vmin=0).get_clim() == (0, 100)
    assert result.extremal.plot.map(norm=LogNorm(1, 50)).colorbar.extend == "max"
    assert isinstance(field("loc", [2, 5, 20, 100]).extremal.plot.map(norm="log").norm, LogNorm)
    with pytest.raises(ValueError, match="norm must be"):
        result.extremal.plot.map(norm="root")


@pytest.mark.parametrize(("flag", "top"), [(Flag.UNSTABLE_LEVEL, 29), (0, 1e5)])
def test_a_wild_cell_sets_the_scale_only_if_it_is_trusted(flag, top):
    mesh = field("return_level", [*range(1, 30), 1e5], [0] * 29 + [flag]).extremal.plot.map()
    assert mesh.get_clim() == (1, top) and mesh.colorbar.extend == ("max" if flag else "neither")


def test_failed_fits_are_marked_but_land_is_not():
    flags = [0, Flag.NO_DATA, Flag.NOT_CONVERGED, Flag.CONSTANT]
    mesh = field("loc", [1, np.nan, np.nan, np.nan], flags).extremal.plot.map()
    assert marks(mesh) == {"fit failed": [[0, 1], [1, 1]]}
    filled = field("loc", [1, 2, 3, np.nan], [0, 0, 0, Flag.INVALID_VALUES])
    assert not marks(filled.extremal.plot.map(ax=plt.subplots()[1]))


@doubtful
def test_a_comparison_of_periods_is_drawn_as_their_ratio():
    before, after = grid(14610), grid(14610)
    after[:, 1, 2] += 3
    change = xr_extremal.compare(*(x.extremal.gev(values=7) for x in (before, after)), "period")
    mesh = change.extremal.plot.map()
    assert mesh.get_array().min() == change.ratio.min() and mesh.norm(1) == approx(0.5)
    assert marks(mesh)["significant"] == [[3, 20]]


def test_a_level_is_marked_by_its_own_flag():
    result = field("return_level", [1, 2, 3, 4], Flag.UNSTABLE_LEVEL)
    result["return_level_flag"] = result.flag.where(result.return_level > 3, 0)
    result["return_level_se"] = result.return_level
    assert marks(result.extremal.plot.map()) == {"UNSTABLE_LEVEL": [[1, 1]]}


@doubtful
@pytest.mark.parametrize("stored", [False, True])
def test_significant_slopes_are_stippled(stored):
    data = grid(14610)
    data[:, 1, 2] += np.linspace(0, 8, 14610)
    fit = data.extremal.gev(covariates="time")
    fit = fit.drop_vars("significant", errors="ignore") if stored else fit
    dots = marks(fit.extremal.plot.map())["significant"]
    assert [3, 20] in dots and len(dots) <= 2


def test_each_of_several_slopes_has_its_own_dots():
    result = field("loc_slope", [0, 0, 0, 9], covariates="gmst enso")
    result = result.assign(loc_slope_se=1 + 0 * result.flag, significant=result.flag == 0)
    assert marks(result.extremal.plot.map()) == {"significant": [[1, 1]]}


def test_marks_on_a_fine_grid_are_thinned_but_a_lone_one_stays():
    flags = np.zeros(1200, int)
    flags[:300], flags[-1] = Flag.TREND, Flag.TREND
    places = marks(field("loc", np.ones(1200), flags).extremal.plot.map())["TREND"]
    assert len(places) == 31 and places[-1] == [599, 1]


def test_marks_leave_the_colour_of_a_station_alone():
    result = field("loc_slope", [1, 2, 3, 4], [0, Flag.TREND, 0, 0])
    result["significant"] = result.loc_slope > 3
    points = result.stack(station=("lat", "lon")).reset_index("station").extremal.plot.map()
    ax = points.axes
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1] / 255
    places = ax.transData.transform(points.get_offsets()).astype(int)
    for (x, y), colour in zip(places, colours(points), strict=True):
        assert pixels[y, x] == approx(colour, abs=0.01)
    assert marks(points) == {"TREND": [[1, 0]], "significant": [[1, 1]]}
    assert [len(path.vertices) == 4 for path in points.get_paths()] == [False, True, False, False]


@pytest.mark.parametrize(
    ("names", "attrs", "factor"),
    [
        (("clon", "clat"), lambda kind: {"standard_name": kind, "units": "radian"}, np.pi / 180),
        (("lonCell", "latCell"), lambda kind: {"units": "rad"}, np.pi / 180),
        (("a", "b"), lambda kind: {"long_name": f"center {kind}", "units": "radians"}, np.pi / 180),
        (("lon", "lat"), lambda kind: {"units": "degrees"}, 1),
        (("lon", "lat"), lambda k: {"units": "degrees_west" if k[1] == "o" else "degree_S"}, -1),
    ],
)
@pytest.mark.parametrize("named", [False, True])
def test_positions_are_drawn_in_degrees_east_and_north(names, attrs, factor, named):
    degrees = {"longitude": np.array([5.0, 10, 15]), "latitude": np.array([45.0, 55, 50])}
    coords = {
        name: ("cell", factor * degrees[kind], attrs(kind))
        for name, kind in zip(names, degrees, strict=True)
    }
    result = xr.DataArray([1.0, 2, 3], coords, "cell")
    points = result.extremal.plot.map(**(dict(zip("xy", names, strict=True)) if named else {}))
    np.testing.assert_allclose(points.get_offsets().T, list(degrees.values()))
    assert points.axes.get_ylabel() == "latitude [°N]"
    assert result[names[0]].values == approx(factor * degrees["longitude"])


def test_metres_are_never_taken_for_degrees():
    result = field("loc", [1, 2, 3, 4])
    result.lon.attrs["units"] = result.lat.attrs["units"] = "km"
    assert result.extremal.plot.map().axes.get_xlabel() == "lon [km]"
    with pytest.raises(ValueError, match=r"in km.*transform="):
        result.extremal.plot.map(ax=plt.figure().add_subplot(projection=crs.Mercator()))


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_the_labels_of_a_projection_and_the_legend_have_room(layout):
    figure, ax = plt.subplots(layout=layout, subplot_kw={"projection": crs.PlateCarree()})
    mesh = field("loc", [1, 2, 3, 4], Flag.TREND).extremal.plot.map(ax=ax)
    lines = ax.gridlines(draw_labels=True)
    figure.draw_without_rendering()
    labels = [text.get_window_extent().x1 for text in lines.label_artists if text.get_visible()]
    assert ax.bbox.x1 < max(labels) < mesh.colorbar.ax.bbox.x0
    assert ax.get_legend().get_window_extent().y0 > -1
