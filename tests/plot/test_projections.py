"""A map lies where its grid does, or is refused."""

import matplotlib.pyplot as plt
import numpy as np
import pyproj
import pytest
import xarray as xr
from cartopy import crs

from tests.helpers import doubtful
from xr_extremal import ExtremalWarning

pytestmark = pytest.mark.usefixtures("close_figures")

POLE = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}
LAEA = {
    "grid_mapping_name": "lambert_azimuthal_equal_area",
    "longitude_of_projection_origin": 10.0,
    "latitude_of_projection_origin": 52.0,
    "false_easting": 4321000.0,
    "false_northing": 3210000.0,
}
LAEA_IN_KM = LAEA | {"false_easting": 4321.0, "false_northing": 3210.0}
SATELLITE = {
    "grid_mapping_name": "geostationary",
    "longitude_of_projection_origin": -75.0,
    "perspective_point_height": 35786023.0,
    "sweep_angle_axis": "x",
}
EUROPE = crs.LambertAzimuthalEqualArea(10, 52, 4321000, 3210000)
ROTATED = crs.RotatedPole(-162, 39.25)
STEPS = np.array([-1.0, 0, 1])


def result(centre, step, units, mapping=None, names=("x", "y")):
    """Nine cells around a centre."""
    attrs = {"units": units} if units else {}
    coords = {name: (name, c + step * STEPS, attrs) for name, c in zip(names, centre, strict=True)}
    cells = xr.DataArray(np.arange(9.0).reshape(3, 3), coords, names[::-1], "loc")
    return cells if mapping is None else cells.assign_coords(crs=((), 0, mapping))


def with_degrees(cells, system):
    y, x = cells.dims
    points = crs.PlateCarree().transform_points(system, *np.meshgrid(cells[x], cells[y]))
    return cells.assign_coords(lon=((y, x), points[..., 0]), lat=((y, x), points[..., 1]))


def draw(cells, **options):
    ax = plt.figure().add_subplot(projection=crs.PlateCarree())
    return cells.extremal.plot.map(ax=ax, **options)


def assert_centred_on(mesh, place):
    """The pixel at this longitude and latitude has the middle cell's colour."""
    mesh.figure.canvas.draw()
    pixels = np.asarray(mesh.figure.canvas.buffer_rgba())[::-1] / 255
    x, y = mesh.axes.transData.transform(place).astype(int)
    assert pixels[y, x] == pytest.approx(mesh.to_rgba(4.0), abs=0.01)


@pytest.mark.parametrize(
    ("cells", "place"),
    [
        (result((0, 0), 1, "degrees", POLE, ("rlon", "rlat")), (18, 50.75)),
        (result((0, 0), 1, "degrees_east", POLE, ("rlon", "rlat")), (18, 50.75)),
        (result((0, 0), 1, None, POLE), (18, 50.75)),
        (result((30, 0), 1, "degrees", POLE | {"north_pole_grid_longitude": 30.0}), (18, 50.75)),
        (result((4321e3, 3210e3), 5e4, "m", LAEA), (10, 52)),
        (result((4321, 3210), 50, "km", LAEA_IN_KM), (10, 52)),
        (result((4321, 3210), 50, "km", LAEA), (10, 52)),
        (result((4321, 3210), 50, "km", pyproj.CRS(3035).to_cf()), (10, 52)),
        (result((5e5, 0), 5e4, None, {"spatial_ref": pyproj.CRS(32633).to_wkt()}), (15, 0)),
        (result((0.03, 0), 0.003, "rad", SATELLITE), (-65.28, 0)),
        (result((5, 40), 1, None, {"grid_mapping_name": "latitude_longitude"}), (5, 40)),
    ],
)
def test_the_grid_mapping_places_the_map(cells, place):
    assert_centred_on(draw(cells), place)


def test_the_mapping_may_be_a_variable_or_one_of_several():
    cells = result((4321e3, 3210e3), 5e4, "m", LAEA)
    assert_centred_on(draw(cells.to_dataset().reset_coords("crs")), (10, 52))
    cells = cells.assign_coords(pole=((), 0, POLE))
    for text in ("crs", "pole: rlon rlat crs: x y"):
        assert_centred_on(draw(cells.assign_attrs(grid_mapping=text)), (10, 52))


@pytest.mark.parametrize(
    ("cells", "system", "place"),
    [
        (with_degrees(result((4321e3, 3210e3), 5e4, "m"), EUROPE), EUROPE, (10, 52)),
        (with_degrees(result((4321e3, 3210e3), 5e4, "m"), EUROPE), crs.PlateCarree(), (10, 52)),
        (result((4321, 3210), 50, "km"), EUROPE, (10, 52)),
        (result((4321e3, 3210e3), 5e4, None, POLE), EUROPE, (10, 52)),
        (
            with_degrees(result((0, 0), 1, None, None, ("rlon", "rlat")), ROTATED),
            ROTATED,
            (18, 50.75),
        ),
        (result((0, 0), 1, None, None, ("lon", "lat")), ROTATED, (18, 50.75)),
    ],
)
def test_transform_is_honoured(cells, system, place):
    assert_centred_on(draw(cells, transform=system), place)


@pytest.mark.parametrize(
    ("cells", "system"),
    [
        (result((0, 0), 1, "degrees", None, ("rlon", "rlat")), None),
        (result((2000, 3000), 1, None), None),
        (result((20, 30), 1, None, LAEA), None),
        (result((20, 30), 1, "degrees", LAEA), None),
        (result((20, 30), 1, "m", POLE), None),
        (result((20, 30), 1, "m", {"grid_mapping_name": "unheard_of"}), None),
        (result((20, 30), 1, "m", LAEA).drop_vars(["x", "y"]), None),
        (result((20, 30), 1, "km"), crs.PlateCarree()),
        (with_degrees(result((4e6, 3e6), 5e4, "m"), EUROPE).drop_vars(["x", "y"]), EUROPE),
        (with_degrees(result((0, 0), 1, None), ROTATED).drop_vars(["x", "y"]), ROTATED),
    ],
)
def test_an_unknown_place_is_refused(cells, system):
    with pytest.raises(ValueError, match="transform="):
        draw(cells, transform=system)


def test_the_advice_for_degrees_without_units_works():
    cells = result((20, 30), 1, None)
    with pytest.warns(ExtremalWarning, match="taken as longitude and latitude.*transform="):
        assert_centred_on(draw(cells), (20, 30))
    assert_centred_on(draw(cells, transform=crs.PlateCarree()), (20, 30))
    assert_centred_on(draw(cells, x="x", y="y"), (20, 30))
    with pytest.raises(ValueError, match="needs a cartopy axis"):
        cells.extremal.plot.map(ax=plt.subplots()[1], transform=EUROPE)


@doubtful
def test_stations_at_x_and_y(shared):
    rain = xr.load_dataset(shared / "data" / "swiss_rain_maxima.nc").rx1
    points = rain.extremal.gev().extremal.plot.map()
    np.testing.assert_array_equal(points.get_offsets().T, [rain.x, rain.y])
