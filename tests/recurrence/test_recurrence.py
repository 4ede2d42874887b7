"""θ and the local dimension for the states of a field."""

import json

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from tests.helpers import doubtful, has
from tests.recurrence import slow_recurrence as slow
from xr_extremal import ExtremalWarning, Flag, recurrence

GRID = ["lat", "lon"]


def field(n=1500, phi=0.8, seed=0, **more):
    sizes = {"time": n, **more, "lat": 2, "lon": 3}
    noise = np.random.default_rng(seed).standard_normal(tuple(sizes.values()))
    coords = {"time": xr.date_range("1980", periods=n), "lat": [30.0, 60], "lon": [0.0, 1, 2]}
    return xr.DataArray(lfilter([1], [1, -phi], noise, 0), coords, list(sizes), "z", {"units": "K"})


def flat(data):
    return data.transpose("time", ...).values.reshape(data.sizes["time"], -1)


def assert_slow(result, data, every=1, rtol=1e-7, **options):
    expected = slow.recurrence(flat(data)[::every], flat(data), **options)
    found = [result.theta[::every], result.local_dimension[::every]]
    np.testing.assert_allclose(found, expected, rtol=rtol)


def assert_close(first, second):
    for name in ("theta", "se", "local_dimension", "flag"):
        xr.testing.assert_allclose(first[name], second[name], rtol=1e-8)


@doubtful
def test_agrees_with_cdsk(shared):
    peer = json.loads((shared / "reference" / "workflows.json").read_text())["recurrence"]
    lorenz = xr.DataArray(pd.read_csv(shared / "data" / "lorenz63.csv").values, dims=("time", "v"))
    result = recurrence(lorenz, "v").isel(time=peer["states"])
    for name in ("theta", "local_dimension"):
        np.testing.assert_allclose(result[name], peer[name], rtol=1e-9)
    np.testing.assert_allclose(result.persistence, 1 / result.theta)


@doubtful
@pytest.mark.parametrize("offset", [0, 1e5])
def test_agrees_with_the_slow_version_on_a_real_field_in_float32(shared, offset):
    data = xr.load_dataset(shared / "data" / "pcic_360day.nc").tasmin.squeeze()
    data = (data + offset).astype("f4")
    assert_slow(recurrence(data, GRID), data, every=120)


@doubtful
def test_undeclared_fill_in_a_real_file_is_a_mask(shared):
    data = xr.load_dataset(shared / "data" / "vic_runoff.nc").Streaminputs[:2500]
    result = recurrence(data, data.dims[1:])
    assert_slow(result, data.where(data < 1e30), every=100, rtol=1e-6)


@doubtful
@settings(max_examples=25)
@given(
    seed=st.integers(0, 10**6),
    n=st.sampled_from([81, 101, 120]),
    q=st.sampled_from([0.7, 0.9]),
    missing=st.sampled_from([0, 0.02]),
    jumps=st.sampled_from([0, 0.05]),
    rounded=st.booleans(),
)
def test_agrees_with_the_slow_version_on_awkward_fields(seed, n, q, missing, jumps, rounded):
    rng = np.random.default_rng(seed)
    data = field(n, seed=seed)
    data = (data.round() if rounded else data).where(rng.random(data.shape) >= missing)
    data[:, 0, 0], data[7] = np.nan, data[40].values
    data["time"] = times = np.cumsum(1 + 5 * (rng.random(n) < jumps))
    weights = xr.DataArray([[1, 2, 0], [1, np.nan, 3]], dims=GRID)
    shuffled = data.isel(time=rng.permutation(n))
    result = recurrence(shuffled, GRID, threshold_quantile=q, weights=weights).sortby("time")
    assert_slow(result, data, 4, q=q, weights=weights.values.ravel(), times=times)


def test_labels_and_storage(tmp_path):
    data = field().assign_coords(height=2.0)
    data[5] = np.nan
    before = data.copy(deep=True)
    result = recurrence(data, GRID)
    xr.testing.assert_identical(data, before)
    assert list(result) == ["theta", "se", "persistence", "local_dimension", "flag"]
    assert set(result.coords) == {"time", "height"} and result.attrs["over"] == "lat lon"
    np.testing.assert_allclose(result.persistence / np.timedelta64(1, "D"), 1 / result.theta)
    assert result.flag[5] == Flag.NO_DATA and result.flag[6] == Flag.MISSING
    result.to_netcdf(tmp_path / "states.nc")
    stored = xr.load_dataset(tmp_path / "states.nc", decode_timedelta=True)
    assert_close(stored, result)
    np.testing.assert_allclose(stored.persistence / np.timedelta64(1, "D"), 1 / result.theta)


@pytest.mark.parametrize("chunks", [{}, {"time": 333, "lon": 2}, {"member": 1, "lat": 1}])
def test_lazy_members_are_kept_apart_whatever_the_chunks(chunks, no_compute, monkeypatch):
    data = field(1200, member=2)
    data[:, 0, 0, 0] = data[9] = np.nan
    weights = np.cos(np.deg2rad(data.lat))
    eager = recurrence(data, GRID, weights=weights)
    assert eager.theta.dims == ("time", "member")
    assert_close(eager.isel(member=1), recurrence(data.isel(member=1), GRID, weights=weights))
    monkeypatch.setattr("xr_extremal._recurrence.distances._BLOCK_VALUES", 2048)  # two cells
    monkeypatch.setattr("xr_extremal._recurrence.distances._STRIP_VALUES", 1200 * 500)
    with no_compute():
        lazy = recurrence(data.chunk(chunks), GRID[::-1], weights=weights)
    assert_close(lazy.compute(), eager)


def test_datasets_and_trees():
    data = xr.Dataset({"a": field(), "b": field(seed=1)})
    tree = recurrence(xr.DataTree.from_dict({"run": data}), GRID, reference=data)
    np.testing.assert_allclose(tree["run"]["b_theta"], recurrence(data.b, GRID).theta)


@pytest.mark.parametrize("lazy", [False, True])
def test_forecasts_among_a_reference(lazy):
    record, forecast = field(), field(4, seed=1, member=3).rename(time="lead")
    celsius = (record - 273.15).assign_attrs(units="degC")
    result = recurrence(forecast.chunk(lead=3) if lazy else forecast, GRID, reference=celsius)
    assert result.theta.dims == ("lead", "member")
    expected = slow.recurrence(forecast.values.reshape(12, -1), flat(record))
    np.testing.assert_allclose(result.theta.values.ravel(), expected[0], rtol=1e-7)
    np.testing.assert_allclose(result.local_dimension.values.ravel(), expected[1], rtol=1e-7)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_state_of_the_reference_is_not_its_own_neighbour_even_in_float32(lazy):
    record = field() + 280
    day = record.isel(time=700).astype("f4")
    alone = recurrence(day.chunk() if lazy else day, GRID, reference=record)
    whole = recurrence(record, GRID).isel(time=700)
    assert float(alone.theta) == pytest.approx(float(whole.theta))
    assert float(alone.local_dimension) == pytest.approx(float(whole.local_dimension), rel=1e-3)


def test_a_cell_that_is_sometimes_missing_costs_the_step_until_it_is_masked():
    data = field()
    data[:300, 0, 0] = np.nan
    with pytest.warns(ExtremalWarning, match="FRAGMENTED in 1500 of 1500.*weights="):
        result = recurrence(data, GRID)
    assert result.theta[:300].isnull().all() and result.theta[300:].notnull().all()
    with pytest.warns(ExtremalWarning, match="FRAGMENTED"):
        recurrence(data.chunk(), GRID).compute()
    masked = recurrence(data, GRID, weights=data.notnull().all("time"))
    assert_close(masked, recurrence(data.stack(cell=GRID)[:, 1:], "cell"))


@doubtful
def test_repeated_constant_and_empty_fields_are_flagged():
    data = field(member=3)
    data[100:120, 0], data[:, 1], data[:, 2] = 0.1, 0.1, np.nan
    result = recurrence(data, GRID)
    assert has(result, Flag.HEAVY_TIES)[100:120, 0].all()
    assert np.isfinite(result.local_dimension[:, 0]).all()
    assert (result.flag[:, 1:] == [Flag.CONSTANT, Flag.NO_DATA]).all()
    assert result.theta[:, 1:].isnull().all()


def test_a_lower_quantile_cures_too_few_neighbours():
    with pytest.warns(ExtremalWarning, match="FEW_EXCEEDANCES.*lower threshold_quantile"):
        recurrence(field(400, 0.5), GRID)
    assert not recurrence(field(400, 0.5), GRID, threshold_quantile=0.9).flag.any()


@pytest.mark.slow
def test_seasons_do_not_bias_theta_and_its_error_is_honest():
    states = field(10, seed=1).isel(time=slice(4, None))
    records = field(12_000, member=60)
    winters = records.sel(time=records.time.dt.season == "DJF")
    whole, cut = (recurrence(states, GRID, reference=x) for x in (records, winters))
    assert float(cut.theta.mean()) == pytest.approx(float(whole.theta.mean()), abs=0.015)
    for result in (whole, cut):
        ratio = np.sqrt((result.se**2).mean() / result.theta.var("member", ddof=1).mean())
        assert 0.88 < ratio < 1.2


def test_weights_may_be_negative_by_rounding():
    data = field().assign_coords(lat=np.float32([60, 90]))
    weights = np.cos(np.deg2rad(data.lat))
    assert weights[1] < 0
    assert_close(recurrence(data, GRID, weights=weights), recurrence(data[:, :1], GRID))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"over": "time"}, "over must name"),
        ({"over": []}, "use fit"),
        ({"over": ["lat", "lat"]}, "once each"),
        ({"threshold_quantile": 0.02}, "pass 0.98"),
        ({"threshold_quantile": 0.9999}, "under two neighbours"),
        ({"threshold_quantile": [0.9, 0.98]}, "must be a number"),
        ({"weights": [1, 2]}, "must be a DataArray"),
        ({"weights": np.cos(field().lat)}, "deg2rad"),
        ({"weights": field().notnull()}, "cannot vary along 'time'"),
        ({"weights": field().lat[:1]}, "not on the data's grid"),
        ({"weights": xr.DataArray([1, 2], dims="latitude")}, "the data lacks"),
        ({"reference": field().isel(lon=0)}, "reference lacks the dimension 'lon'"),
        ({"reference": field().assign_coords(lon=[5, 6, 7])}, "not on the data's grid"),
        ({"reference": field().assign_attrs(units="hPa")}, "Convert it"),
        ({"reference": field().to_dataset(name="other")}, "no variable 'z'"),
        ({"reference": np.zeros(3)}, "must be a DataArray or Dataset"),
    ],
)
def test_wrong_calls(options, message, no_compute):
    with no_compute(), pytest.raises((TypeError, ValueError), match=message):
        recurrence(field().chunk(), **{"over": GRID} | options)


def test_a_record_too_long_is_refused_but_serves_as_a_reference(no_compute):
    hourly = xr.DataArray(dask.array.zeros((350_000, 1060), chunks=(8760, -1)), dims=("time", "x"))
    with no_compute():
        with pytest.raises(ValueError, match=r"350,000 states with 350,000 steps over 1,060 cells"):
            recurrence(hourly, "x")
        assert recurrence(hourly[:100], "x", reference=hourly).theta.shape == (100,)


@pytest.mark.parametrize(("decimals", "share"), [(2, 0.9), (4, 1)])
def test_a_rounded_copy_in_the_reference_is_flagged(decimals, share):
    """The coarser the rounding, the more a copy looks like any other neighbour."""
    record = field()
    states = record[:100].round(decimals)
    with pytest.warns(ExtremalWarning, match="leave out of a reference"):
        found = recurrence(states, GRID, reference=record)
    assert has(found, Flag.HEAVY_TIES).mean() >= share
    apart = recurrence(states, GRID, reference=record[100:])
    assert not apart.flag.any()
    assert found.local_dimension.mean() < 0.7 * apart.local_dimension.mean()


@doubtful
@pytest.mark.parametrize("phi", [0, 0.8, 0.99])
def test_states_of_another_run_have_no_near_copy(phi):
    found = recurrence(field(phi=phi, seed=1), GRID, reference=field(phi=phi))
    assert not has(found, Flag.HEAVY_TIES).any()
