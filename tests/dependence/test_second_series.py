"""``other`` and ``alongside`` are aligned by the usual rule, and cleaned like the data."""

import tracemalloc

import distributed
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xr_extremal
from tests.helpers import assert_same, dated, doubtful, grid, has
from xr_extremal import Flag

pytestmark = doubtful
FILL = 9.969209968386869e36


@pytest.fixture
def pair():
    data = dated(4400)
    return data, (data + dated(4400, seed=1)).rename("y")


def chi(data, other, **options):
    return data.extremal.tail_dependence(other, [-1, 0, 2], **options)


def test_a_partial_overlap_costs_the_data_nothing_of_its_threshold(pair):
    data, other = pair
    found = chi(data, other[1000:3000][::-1])
    assert_same(found, chi(data, other[1000:3000].reindex_like(data)))
    assert_allclose(found.threshold, data.quantile(0.95))
    assert_allclose(found.other_threshold, other[1000:3000].quantile(0.95))


def test_fill_values_and_packing(pair):
    data, other = pair
    other = other.round(1).where(other.time.dt.day != 3)
    expected = chi(data, other)
    for bad in (FILL, np.inf):
        found = chi(data, other.fillna(bad))
        assert_same(found, expected, but=["flag"])
        assert has(found, Flag.INVALID_VALUES).all()
    packed = (-10 * other).round().fillna(999).astype("i2")
    assert_same(chi(data, packed.assign_attrs(scale_factor=-0.1, _FillValue=999)), expected)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_finer_series_is_averaged_without_its_fill_values(lazy):
    data, other = dated(1500), dated(6000, freq="6h", seed=1)
    other[::7] = np.nan
    filled = other.fillna(FILL)
    found = chi(data, filled.chunk(time=999) if lazy else filled)
    assert_same(found, chi(data, other.resample(time="D").mean()))


def test_the_other_series_has_its_own_tail_and_units(pair):
    data, other = pair
    expected = chi(data, other)
    assert_same(chi(data, -other, other_tail="lower"), expected, but=["other_threshold"])
    low = chi(-data, other, tail="lower", other_tail="upper", other_quantile=0.95)
    assert_same(low, expected, but=["threshold"])
    low = chi(data, -other, other_tail="lower", other_quantile=0.05)
    assert_allclose(low.other_threshold, -expected.other_threshold)

    fixed = chi(data, other, other_threshold=5)
    kelvin, level = (273.15 - other).assign_attrs(units="K"), xr.DataArray(-5.0)
    for given in (level, level.broadcast_like(other)):
        options = {"other_tail": "lower", "other_threshold": given.assign_attrs(units="degC")}
        assert_same(chi(data.assign_attrs(units="m"), kelvin, **options), fixed)
    listed = chi(data, other.assign_attrs(units="K"), other_threshold=[4, 5])
    assert_same(listed.sel(other_threshold=5), fixed)
    assert listed.other_threshold.units == "K"


def test_by_default_the_other_threshold_is_as_rare_as_the_data_s(pair):
    data, other = pair
    found = chi(data, other, threshold=4)
    assert (other > found.other_threshold).sum() == (data > 4).sum()


def test_one_gauge_meets_a_grid_from_either_side(no_compute):
    cells = grid(1600).assign_coords(height=(("lat", "lon"), np.ones((3, 4))))
    gauge = cells.isel(lat=1, lon=2, drop=True)
    for first, second in ((cells, gauge), (gauge, cells)):
        found = chi(first, second)
        assert_same(found, chi(*(one.broadcast_like(cells) for one in (first, second))))
        assert found.chi.sel(lag=0, lat=20, lon=3) == 1 and "height" in found.coords
    with no_compute():
        lazy = chi(gauge, cells.chunk(lat=1, time=500))
    assert lazy.chi.chunksizes["lat"] == (1, 1, 1)
    xr.testing.assert_identical(lazy.compute(), found)


def test_bad_cells_of_the_other_series():
    data, other = grid(1600), grid(1600, seed=1)
    other[:, 0, 0], other[:, 0, 1] = np.nan, 1
    found = chi(data, other).isel(lat=0, lag=0)
    assert found.flag.values[:2].tolist() == [Flag.NO_DATA, Flag.CONSTANT]
    assert found.chi.isnull().values.tolist() == [True, True, False, False]


def test_flags_from_stationarize_come_along(pair):
    data, other = pair
    assert has(chi(data, (other / 6).round().extremal.stationarize()), Flag.HEAVY_TIES).all()


@pytest.mark.slow
def test_the_other_grid_is_not_copied():
    time = xr.date_range("2000", periods=1500)
    values = np.random.default_rng(0).random((1500, 2400), np.float32)
    other = xr.DataArray(values, {"time": time}, ["time", "cell"])
    data = other.isel(cell=0).shift(time=1)
    options = {"other": other[100:], "lags": range(1, 4)}
    data.extremal.tail_dependence(other[:, :2])
    with pytest.MonkeyPatch.context() as patch, xr_extremal.set_options(threads=1):
        patch.setattr("xr_extremal._engine.tiles._TILE_VALUES", 1 << 15)
        tracemalloc.start()
        data.extremal.tail_dependence(**options)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < values.nbytes / 2


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (lambda x: x.assign_coords(time=x.time + np.timedelta64(9999, "D")), ValueError, "no time"),
        (lambda x: x.assign_coords(lat=x.lat + 1), ValueError, "not on the data's grid"),
        (lambda x: x.rename(lat="latitude"), ValueError, "same names"),
        (lambda x: x.isel(time=0), ValueError, "along time"),
        (lambda x: x.to_dataset(), TypeError, "must be a DataArray"),
        (lambda x: x > 0, TypeError, "real numbers"),
    ],
)
def test_wrong_series_are_refused_at_the_call(change, error, message, no_compute):
    data = grid().chunk()
    with no_compute(), pytest.raises(error, match=message):
        chi(data, change(data))
    with no_compute(), pytest.raises(error, match=message):
        data.extremal.events(threshold=3, largest=2, alongside=change(data))


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_alongside_is_the_highest_value_near_each_peak(pair, tail):
    data, other = pair
    data = data.sel(time=data.time.dt.day != 9)
    other = other.where(other.time.dt.day % 5 > 0)[300:].assign_attrs(units="m")
    options = {"threshold_quantile": 0.9 if tail == "upper" else 0.1, "tail": tail}
    found = data.extremal.events(**options, alongside=other.fillna(FILL), window=[0, "2D"])
    plain = data.extremal.events(**options)
    for name in set(plain) - {"flag"}:
        assert_array_equal(found[name], plain[name])
    whole = other.to_series()
    for window in (0, 2):
        reach = np.timedelta64(window, "D")
        expected = [whole[t - reach : t + reach].max() for t in found.peak_time.values]
        assert_array_equal(found.alongside.sel(window=window), expected)
    assert found.alongside.units == "m" and has(found, Flag.INVALID_VALUES)


@pytest.mark.parametrize("lazy", [False, True])
def test_alongside_is_the_highest_of_a_finer_series(lazy):
    data, other = dated(1500), dated(6000, freq="6h", seed=1)
    other[::7] = np.nan
    filled = other.fillna(FILL).drop_isel(time=range(400, 800))
    found = data.extremal.events(
        threshold=2, largest=40, alongside=filled.chunk(time=999) if lazy else filled, window=[0, 1]
    ).compute()
    daily = filled.where(filled != FILL).resample(time="D").max()
    for window in (0, 1):
        near = daily.rolling(time=2 * window + 1, center=True, min_periods=1).max()
        assert_array_equal(found.alongside.sel(window=window), near.sel(time=found.peak_time))


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
@pytest.mark.parametrize("rows", ["summers", "high values"])
def test_alongside_looks_where_the_data_has_no_row(pair, rows, calendar):
    data, other = (one.convert_calendar(calendar) for one in pair)
    kept = data.time.dt.season == "JJA" if rows == "summers" else data > data.median()
    data = data[kept.values]
    found = data[::-1].extremal.events(threshold_quantile=0.8, alongside=other, window=5)
    within_record = other.sel(time=slice(*data.time.values[[0, -1]]))
    near = within_record.rolling(time=11, center=True, min_periods=1).max()
    assert_array_equal(found.alongside, near.sel(time=found.peak_time))


def test_absent_rows_of_the_data_are_like_missing_values(pair):
    data, other = pair
    kept = data > data.median()
    kept[[0, -1]] = True
    found = chi(data[kept.values], other)
    assert_same(found, chi(data.where(kept), other))
    joint = (data > found.threshold) & (other.shift(time=-2) > found.other_threshold)
    assert found.n_joint.sel(lag=2) == joint.sum()


def test_absent_days_keep_their_dates_when_the_clocks_change(pair):
    kept = (pair[0].time.dt.day < 4).values
    zoned = [one.assign_coords(time=one.indexes["time"].tz_localize("US/Eastern")) for one in pair]
    found, expected = (
        data[kept].extremal.events(threshold_quantile=0.5, alongside=other, window=range(15))
        for data, other in (zoned, pair)
    )
    assert_array_equal(found.alongside, expected.alongside)


def test_a_series_without_labels_goes_by_position_despite_absent_rows(pair):
    data, other = (one[(one.time.dt.day != 9).values] for one in pair)
    bare = other.drop_vars("time")
    assert_array_equal(chi(data, bare).n_joint, chi(data, other).n_joint)
    found = data.extremal.events(threshold=3, alongside=bare)
    assert_array_equal(found.alongside, other.sel(time=found.peak_time))


def test_alongside_follows_the_order_of_the_largest_on_a_lazy_grid():
    data = grid()
    found = data.chunk(lat=1).extremal.events(threshold=3, largest=4, alongside=2 * data, window=0)
    assert_array_equal(found.alongside, 2 * found.peak)
    gauge = data.isel(lat=0, lon=0, drop=True)
    found = data.extremal.events(threshold=3, largest=4, alongside=gauge)
    assert_array_equal(found.alongside, gauge.sel(time=found.peak_time))
    assert data.extremal.events(threshold=99, alongside=gauge).alongside.size == 0


def test_a_window_needs_a_series_and_a_length(pair):
    data, other = pair
    with pytest.raises(ValueError, match="window does not apply"):
        data.extremal.events(threshold=3, window=2)
    with pytest.raises(ValueError, match="at least 0"):
        data.extremal.events(threshold=3, alongside=other, window="-1D")


@pytest.mark.slow
def test_a_lazy_pair_of_grids_on_two_workers():
    data, other = grid(4000), grid(4000) + grid(4000, seed=1)
    expected = chi(data, other[50:])
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster):
        found = chi(data.chunk(time=1000, lat=1), other[50:].chunk(time=700, lon=3)).compute()
    xr.testing.assert_identical(found, expected)
