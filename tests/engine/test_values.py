"""Every form of values gives the answer of its clean equivalent, or a clear error."""

import dask.array
import netCDF4
import numpy as np
import pytest
import xarray as xr

from tests.helpers import assert_same, dated, doubtful, grid, has
from xr_extremal import ExtremalWarning, Flag

WHOLE = np.round(grid() * 20 + 50).clip(0, 255)


def fit(data):
    return data.extremal.fit(20, quantiles=0.999)


@pytest.mark.parametrize("dtype", ["f2", "f4", ">f4", ">f8", "u1", "i2", ">i4", "i8", "longdouble"])
def test_any_real_type_equals_float64(dtype):
    xr.testing.assert_equal(fit(WHOLE.astype(dtype)), fit(WHOLE))


def test_float32_equals_the_same_numbers_in_float64():
    data = grid().astype("f4")
    xr.testing.assert_equal(fit(data), fit(data.astype("f8")))


@pytest.mark.parametrize(
    "view",
    [
        lambda x: x.copy(data=np.asfortranarray(x)),
        lambda x: x.copy(data=np.ascontiguousarray(x.values[::-1, ::-1])[::-1, ::-1]),
        lambda x: x.copy(data=np.repeat(x.values, 2, axis=2)[:, :, ::2]),
        lambda x: x.copy(data=np.pad(x.values, 1)[1:-1, 1:-1, 1:-1]),
        lambda x: x.copy(data=np.ascontiguousarray(x.values[::-1])[::-1]),
        lambda x: x.transpose("lat", "time", "lon").pipe(lambda y: y.copy(data=y.values.copy())),
    ],
)
def test_any_memory_layout_and_the_input_is_left_alone(view):
    clean = grid()
    clean[5, 0, 0] = np.inf
    data = view(clean)
    data.values.flags.writeable = False
    before = data.copy(deep=True)
    with pytest.warns(ExtremalWarning, match="INVALID_VALUES"):
        xr.testing.assert_equal(fit(data), fit(clean))
    xr.testing.assert_equal(
        data.extremal.deseasonalize().transpose(*clean.dims), clean.extremal.deseasonalize()
    )
    xr.testing.assert_identical(data, before)


@pytest.mark.parametrize(
    ("bad", "dtype"),
    [
        (np.inf, "f8"),
        (-np.inf, "f4"),
        *((netCDF4.default_fillvals[t], t) for t in ("f4", "f8", "i2", "i4")),
    ],
)
def test_invalid_values_count_as_missing(bad, dtype):
    data, clean = WHOLE.astype(dtype), WHOLE.copy()
    for array, value in ((data, bad), (clean, np.nan)):
        array[700, 0, 0] = array[:, 1, 1] = value
    with pytest.warns(ExtremalWarning, match="INVALID_VALUES in 1 of 11"):
        result = fit(data)
    assert_same(result, fit(clean), but=["flag"])
    assert result.flag[0, 0] == Flag.INVALID_VALUES | Flag.MISSING
    assert result.flag[1, 1] == Flag.INVALID_VALUES | Flag.NO_DATA


def test_masked_arrays():
    clean = grid().where(lambda x: x > -1.9)
    masked = np.ma.masked_equal(clean.fillna(99).values, 99)
    for values in (masked, dask.array.from_array(masked, (500, 2, 2), asarray=False)):
        assert_same(fit(clean.copy(data=values)), fit(clean))


@pytest.mark.parametrize("chunks", [None, {}])
def test_packed_and_undecoded_files(tmp_path, chunks):
    packing = {"dtype": "i2", "scale_factor": -0.01, "add_offset": 5.0, "_FillValue": 9999}
    grid().where(lambda x: x > -1.9).to_netcdf(tmp_path / "x.nc", encoding={"x": packing})
    expected = fit(xr.load_dataarray(tmp_path / "x.nc"))
    with xr.open_dataset(tmp_path / "x.nc", decode_cf=False, chunks=chunks) as raw:
        assert_same(fit(raw.x), expected)
        assert raw.x.attrs["_FillValue"] == 9999


@doubtful
def test_undeclared_fill_in_packed_data(tmp_path):
    raw = WHOLE.astype("i2").assign_attrs(scale_factor=np.float32(0.1), add_offset=np.float32(270))
    raw[:100, 0, 0] = -32767
    raw.to_netcdf(tmp_path / "x.nc")
    result = xr.load_dataarray(tmp_path / "x.nc").extremal.fit(20, tail="lower")
    assert has(result, Flag.INVALID_VALUES).sum() == 1
    assert result.n_blocks[0, 0] == result.n_blocks[0, 1] - 100


@pytest.mark.parametrize(
    ("dtype", "word"), [(bool, "boolean"), (complex, "complex"), (str, "text"), (object, "object")]
)
def test_other_types_are_refused(dtype, word):
    with pytest.raises(TypeError, match=word):
        WHOLE.astype(dtype).extremal.theta(20)


def test_dry_cells_are_flagged_and_get_no_degenerate_gev():
    data = dated(6000)
    rain = xr.concat([np.maximum(data - wet, 0) for wet in (0, 1.8, 3, 20)], "site")
    with pytest.warns(ExtremalWarning, match="HEAVY_TIES in 2 of 4"):
        result = fit(rain)
    assert list(has(result, Flag.HEAVY_TIES)) == [False, True, True, False]
    assert np.isfinite(result.theta[:3]).all() and np.isfinite(result.marginal_quantile[0])
    assert np.isnan(result.marginal_quantile[2:]).all()


@pytest.mark.parametrize(
    "dtype", ["Int64", "UInt8", "Float32", "int64[pyarrow]", "double[pyarrow]"]
)
def test_nullable_and_arrow_columns(dtype):
    clean = WHOLE[:, 0, 0].reset_coords(drop=True).where(lambda x: x.time.dt.dayofyear != 9)
    column = clean.to_series().astype("Int64").astype(dtype)
    assert_same(fit(column.to_xarray()), fit(clean))
    assert column.to_frame().to_xarray().extremal.theta(20).x == clean.extremal.theta(20)


@doubtful
@pytest.mark.parametrize("dtype", ["u2", "u4", "i8", "u8", "f4", "f8"])
@pytest.mark.parametrize("packing", [{}, {"scale_factor": 0.5, "add_offset": 3.0}])
def test_steps_that_were_never_written(tmp_path, dtype, packing):
    values = WHOLE.values[:, 0, 0] + 3
    with netCDF4.Dataset(tmp_path / "x.nc", "w") as file:
        file.createDimension("time", values.size)
        variable = file.createVariable("x", dtype, ("time",))
        variable.setncatts(packing)
        variable[30:] = values[30:]
    for decode in (True, False):
        result = fit(xr.load_dataarray(tmp_path / "x.nc", mask_and_scale=decode))
        assert has(result, Flag.INVALID_VALUES)
        assert_same(result, fit(xr.DataArray(values[30:], dims="time")), but=["flag"])


def test_floats_with_a_scale_factor_left_over_are_not_scaled_in_silence():
    with pytest.warns(ExtremalWarning, match="floats but has scale_factor in its attrs"):
        grid().assign_attrs(scale_factor=0.02).extremal.gev(20)
