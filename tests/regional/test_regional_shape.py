import tracemalloc

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.helpers import assert_same, doubtful
from tests.regional import slow
from xr_extremal import ExtremalWarning, Flag, compare, regional_shape, simulate
from xr_extremal._tails.regional.neighbours import neighbour_means

seeds = st.integers(0, 10**6)
GRID = ["lat", "lon"]


def maxima(years=30, seed=0, shape=0.1, **sizes):
    gumbel = np.random.default_rng(seed).gumbel(size=(years, *sizes.values()))
    coords = {"year": 1971 + np.arange(years)}
    return xr.DataArray(np.expm1(shape * gumbel) / shape, coords, ["year", *sizes], name="rx1")


def globe(seed=0):
    data = maxima(seed=seed, lat=7, lon=12)
    return data.assign_coords(lat=np.linspace(-90, 90, 7), lon=np.arange(0.0, 360, 30))


def stations(data, x, y=0.0, units="km"):
    x, y = np.broadcast_arrays(np.array(x, float), y)
    return data.assign_coords(
        x=("station", x, {"units": units}), y=("station", y, {"units": units})
    )


def means(*arguments):
    return np.concatenate([part for _, part in neighbour_means(*arguments)])


@settings(max_examples=15)
@given(seed=seeds)
def test_stations_with_uneven_records_follow_the_formulas(seed):
    rng = np.random.default_rng(seed)
    data = maxima(seed=seed, station=8) + maxima(seed=seed + 1)
    data = data.where(rng.random(data.shape) < rng.uniform(0.6, 1, 8))
    places = 10 * np.column_stack(np.divmod(rng.choice(49, 8, replace=False), 7))
    prior = regional_shape(stations(data, *places.T), "station", radius="15km")
    expected = slow.regional_prior(data.values.T, places / 15)
    assert_allclose([prior.shape_mean, prior.shape_sd], expected, atol=1e-9)
    everywhere = regional_shape(data, "station")
    expected = slow.regional_prior(data.values.T, 0 * places)
    assert_allclose([everywhere.shape_mean, everywhere.shape_sd], expected, atol=1e-9)


def test_boxes_of_many_cells_give_nearly_the_gaussian_means():
    rng = np.random.default_rng(0)
    positions, weights = rng.uniform(0, 6, (2200, 2)), rng.integers(0, 40, 2200).astype(float)
    values = np.column_stack([np.sin(positions[:, 0]), np.sign(positions[:, 1] - 3)])
    expected = slow.gaussian_means(positions, weights, values)
    assert_allclose(means(positions, weights, values), expected, atol=0.05)


def test_memory_does_not_follow_the_number_of_pairs():
    positions = np.random.default_rng(0).uniform(0, 4, (20_000, 2))  # nearly all within reach
    tracemalloc.start()
    means(positions, np.ones(len(positions)), positions)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6  # all pairs would take 3 GB


@pytest.mark.parametrize("copies", [1, 20])
def test_a_record_alone_or_among_its_copies_learns_nothing(copies):
    data = maxima().expand_dims(station=copies) * xr.DataArray(
        1 + np.arange(copies), dims="station"
    )
    prior = regional_shape(data, "station")
    assert_allclose(prior.shape_mean, 0, atol=1e-12)
    assert_allclose(prior.shape_sd, 0.25)


def test_the_priors_error_is_uncorrelated_with_the_cells_own():
    data = maxima(run=600, station=6) + 1.5 * maxima(seed=1, run=600)
    own = np.array([slow.l_moment_shape(row) for row in data[..., 0].values.T])
    other = np.array([slow.l_moment_shape(row) for row in data[..., 1].values.T])
    mean = regional_shape(data, "station").shape_mean[:, 0]
    assert np.corrcoef(own, other)[0, 1] > 0.4
    assert abs(np.corrcoef(own, mean)[0, 1]) < 0.2


@pytest.mark.parametrize("radius", ["3000km", 0.9, None])
def test_the_date_line_is_a_place_like_any_other(radius):
    data = globe()
    turned = data.assign_coords(lon=(data.lon + 180) % 360 - 180).sortby("lon")
    found = regional_shape(turned, GRID, radius=radius).roll(lon=6)
    assert_same(found, regional_shape(data, GRID, radius=radius))


def test_a_pole_has_the_same_neighbours_at_every_longitude():
    data = globe()
    data[:, -1] = data[:, -1, 0].values[:, None]
    prior = regional_shape(data, GRID, radius="3000km").isel(lat=-1)
    assert_allclose(prior.shape_mean, prior.shape_mean[0].item())
    assert (prior.shape_sd < 0.24).all()


def test_every_way_to_give_positions_agrees():
    data = globe()
    expected = regional_shape(data, GRID, radius="3000km")
    lat, lon = (one.values for one in xr.broadcast(data.lat, data.lon))
    bare = data.drop_vars(GRID).rename(lat="j", lon="i")
    radians = {
        f"c{name[:3]}": (("j", "i"), np.deg2rad(values), {"standard_name": name, "units": "radian"})
        for name, values in (("latitude", lat), ("longitude", lon))
    }
    for grid in (
        bare.assign_coords(nav_lat=(("j", "i"), lat), nav_lon=(("j", "i"), lon)),
        bare.assign_coords(radians),
        data.rename(lat="rlat", lon="rlon"),
    ):
        assert_same(regional_shape(grid, grid.dims[1:], radius="3e6 m"), expected)
    listed = regional_shape(data.stack(cell=GRID), "cell", radius="3000km")
    assert_same(listed.unstack(), expected)


def test_a_distance_on_the_sphere_on_a_projection_and_in_cells_agree():
    data = maxima(y=5, x=6)
    expected = regional_shape(data, ["y", "x"], radius=1.5)
    metres = {d: (d, 1000.0 * np.arange(data.sizes[d]), {"units": "m"}) for d in "yx"}
    assert_same(regional_shape(data.assign_coords(metres), ["x", "y"], radius="1.5km"), expected)
    north = data.assign_coords(lat=60 + data.y / 111.195, lon=2 * data.x / 111.195)
    found = regional_shape(north, ["y", "x"], radius="1.5km")
    assert_allclose(found.shape_mean, expected.shape_mean, atol=1e-3)


def test_bad_cells_lend_nothing_and_short_records_still_borrow():
    data = stations(maxima(station=10), [*range(9), np.nan])
    expected = regional_shape(data[:, :5], "station", radius="5km")
    data[:, 5], data[:, 6], data[4:, 7], data[:20, 8] = np.nan, 1.0, np.nan, -9.0
    with pytest.warns(ExtremalWarning, match="no valid position"):
        prior = regional_shape(data, "station", radius="5km")
    assert_same(prior.isel(station=slice(5)), expected)
    flags = [Flag.NO_DATA, Flag.CONSTANT, Flag.FEW_BLOCKS, Flag.HEAVY_TIES, Flag.INVALID_VALUES]
    assert (prior.flag[5:] & ~Flag.MISSING).values.tolist() == flags
    assert prior.shape_mean[5:7].isnull().all() and prior.shape_sd[5:7].isnull().all()
    assert (prior.shape_sd[7:9] < 0.15).all()
    assert (prior.shape_mean[9], prior.shape_sd[9]) == (0, 0.25)
    assert regional_shape(data[:, 5:7], "station", radius="5km").shape_mean.isnull().all()


def test_lazy_results_ignore_chunks_and_read_the_data_once(no_compute):
    data = xr.concat([globe(), globe(1)], "member")
    data = data.assign_coords(lat2=(data.lat + 0 * data.lon).assign_attrs(units="degrees_north"))
    data = data.drop_vars("lat").rename(lat="j")
    reads = []

    def read(block):
        reads.append(block.size)
        return block

    lazy = data.chunk(member=1, year=11, j=3, lon=5)
    lazy = lazy.copy(data=lazy.data.map_blocks(read, meta=lazy.data._meta))
    with no_compute():
        prior = regional_shape(lazy, ["j", "lon"], radius="3000km")
        lazy.extremal.gev(shape_prior=prior)
    expected = regional_shape(data, ["j", "lon"], radius="3000km")
    xr.testing.assert_identical(prior.compute(), expected)
    assert sum(reads) == data.size
    assert_same(expected.isel(member=1), regional_shape(globe(1), GRID, radius="3000km"))


@doubtful
def test_days_give_the_prior_of_their_maxima():
    days = np.log(simulate.max_ar(7305, sizes={"cell": 5}))
    expected = regional_shape(days.resample(time="YS").max(), "cell")
    assert_same(regional_shape(days, "cell"), expected)
    assert_same(regional_shape(-days, "cell", tail="lower"), expected)
    steps = regional_shape(days, "cell", block=[365, 200]).sel(block=365)
    assert_same(
        steps, regional_shape(days[:7300].coarsen(time=365).max(), "cell", block=1), rtol=0.05
    )


@doubtful
def test_shared_storms_are_seen_where_gaps_shift_the_blocks():
    days = np.log(simulate.max_ar(6000)).expand_dims(cell=2, axis=1).copy()
    days[:60, 1] = np.nan
    assert (regional_shape(days, "cell", block=100).shape_sd > 0.19).all()


@doubtful
def test_a_fit_takes_the_prior_from_a_file_a_dataset_or_a_tree(tmp_path):
    data = globe()
    prior = regional_shape(data, GRID, radius="3000km")
    prior.to_netcdf(tmp_path / "prior.nc")
    stored = xr.load_dataset(tmp_path / "prior.nc")
    xr.testing.assert_identical(stored, prior)
    expected = data.extremal.gev(shape_prior=(prior.shape_mean, prior.shape_sd))
    assert_same(data.extremal.gev(shape_prior=stored), expected)
    both = xr.Dataset({"other": globe(1), "rx1": data})
    for holder in (both, xr.DataTree.from_dict({"a": both})):
        prior = holder.extremal.regional_shape(GRID, radius="3000km")
        fit = holder.extremal.gev(shape_prior=prior)
        assert_allclose((fit if holder is both else fit["a"])["rx1_shape"], expected["shape"])


@doubtful
def test_priors_of_another_tail_or_radius_do_not_pass_unnoticed():
    fits = [
        data.extremal.gev(shape_prior=regional_shape(data, GRID, radius=radius))
        for data, radius in ((globe(), 2), (globe(1), 2), (globe(1), 1))
    ]
    assert compare(fits[0], fits[1], "loc").pvalue.notnull().all()
    with pytest.raises(ValueError, match="radius 2 cells and regional, radius 1 cells"):
        compare(fits[0], fits[2], "loc")
    with pytest.raises(ValueError, match="learnt from the upper tail"):
        globe().extremal.gev(tail="lower", shape_prior=regional_shape(globe(), GRID))


@pytest.mark.parametrize(
    ("data", "over", "options", "message"),
    [
        (globe(), "year", {}, "over must name"),
        (globe(), ["lat", "lat"], {}, "over must name"),
        (maxima(), [], {}, r"shape_prior=\(0, 0.25\)"),
        (globe(), GRID, {"radius": "3 degrees"}, "a distance such as"),
        (globe(), GRID, {"radius": 0}, "above 0"),
        (globe(), GRID, {"radius": [1, 2]}, "a number of cells"),
        (globe(), GRID, {"block": xr.ones_like(globe().lat)}, "cannot differ by cell"),
        (globe(), "lon", {"radius": "300km"}, "Name all their dimensions"),
        (maxima(station=3), "station", {"radius": "30km"}, "set_coords"),
        (stations(maxima(station=2), [0, 1]), "station", {"radius": 30}, "in no order"),
        (stations(maxima(station=2), [0, 1], units=""), "station", {"radius": "1km"}, "units of"),
    ],
)
def test_wrong_calls_raise_before_any_compute(data, over, options, message, no_compute):
    with no_compute(), pytest.raises((TypeError, ValueError), match=message):
        regional_shape(data.chunk(), over, **options)


@doubtful
def test_ten_years_of_swiss_rain_give_usable_levels(shared):
    rain = xr.load_dataset(shared / "data" / "swiss_rain_maxima.nc").rx1
    short, long = rain.isel(year=slice(10)), rain.extremal.return_level(100)
    regional = short.extremal.return_level(100, shape_prior=regional_shape(short, "station"))
    plain = short.extremal.return_level(100)
    assert regional.notnull().all()
    assert abs(regional - long).mean() < 0.5 * abs(plain - long).mean()
