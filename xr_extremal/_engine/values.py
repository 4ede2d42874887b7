"""Check the data's type, unpack it, and work out which of its values mean "missing"."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from netCDF4 import default_fillvals

from .units import without_pint

PACKING = {"_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"}
_KINDS = {"b": "boolean", "c": "complex", "M": "datetime", "m": "timedelta"}
# For these kinds astype(float) would count ticks, turn NaT into -9e18, or drop a part.
_CONVERSIONS = {
    "m": 'by dividing by a unit, as in data / numpy.timedelta64(1, "D")',
    "M": "with data.dt.dayofyear, or by subtracting a date and dividing by a unit",
    "c": "with abs(data) or data.real",
}


def holds_numbers(dtype: Any) -> bool:
    return dtype.kind in "iuf"


def conversion_advice(dtype: Any) -> str:
    how = _CONVERSIONS.get(dtype.kind, "with astype(float)")
    return f"Convert them to numbers first, for example {how}."


def _refuse_array_expressions() -> None:
    import dask.config

    if dask.config.get("array.query-planning", False):
        raise NotImplementedError(
            "dask's array expressions are not supported. Set its option array.query-planning to "
            "False before dask.array is imported, or load the data into memory."
        )


def plain(data: xr.DataArray) -> xr.DataArray:
    """The same data in a NumPy or dask array, with any pint units as an attribute."""
    if not holds_numbers(data.dtype):
        raise TypeError(
            f"The data must be real numbers, but {data.name or 'it'!s} holds "
            f"{_KINDS.get(data.dtype.kind, 'text or object')} values (dtype {data.dtype}). "
            + conversion_advice(data.dtype)
        )
    if data.chunks is not None:
        _refuse_array_expressions()
    if pd.api.types.is_extension_array_dtype(data.dtype):  # nullable or Arrow
        values = pd.Series(data.data).to_numpy(np.float64, na_value=np.nan)
        return data.copy(data=values.reshape(data.shape))
    return without_pint(data)


def decoded(data: xr.DataArray) -> xr.Variable:
    """The real values, with any packing and fill values that are still in attrs applied."""
    if not PACKING & data.attrs.keys():
        return data.variable
    raw = xr.Variable(data.dims, data.data, {k: v for k, v in data.attrs.items() if k in PACKING})
    return xr.decode_cf(xr.Dataset({"values": raw}))["values"].variable


def packing_notes(data: xr.DataArray) -> list[str]:
    """Floats with packing attributes may be unpacked already, unless a file holds them so."""
    neutral = {"scale_factor": 1, "add_offset": 0}
    names = [name for name, value in neutral.items() if data.attrs.get(name, value) != value]
    as_stored = "dtype" in data.encoding and data.encoding["dtype"] == data.dtype
    if not names or data.dtype.kind != "f" or as_stored:
        return []
    return [
        f"{data.name or 'The data'!s} holds floats but has {' and '.join(names)} in its attrs, "
        "which was applied. If the values are unpacked already, the results are wrong: delete that "
        "from attrs. If not, unpack them with xarray.decode_cf."
    ]


def undeclared_fill(values: xr.Variable) -> tuple[float, float]:
    """The range of values that stand for what netCDF stores where nothing was written."""
    encoding = values.encoding
    stored = np.dtype(encoding.get("dtype", values.dtype))
    # netCDF defines no fill that readers assume for bytes, and a declared one replaces its own.
    if stored.itemsize == 1 or (stored.kind != "f" and encoding.get("_FillValue") is not None):
        stored, encoding = np.dtype("f8"), {}
    fill = np.array(default_fillvals["f8" if stored.kind == "f" else stored.str[1:]])
    if stored.kind == "i" and str(encoding.get("_Unsigned")).lower() == "true":
        fill = fill.astype(stored).astype(f"u{stored.itemsize}")
    scale = np.asarray(encoding.get("scale_factor", 1), np.float64).item()
    centre = float(fill) * scale + np.asarray(encoding.get("add_offset", 0), np.float64).item()
    if stored.kind == "f":
        reach = 1e-3 * abs(centre)
    else:
        rounding = np.finfo(values.dtype if values.dtype.kind == "f" else np.float64).eps
        reach = max(abs(scale) / 2, 2 * float(rounding) * abs(float(fill) * scale))
    return centre - reach, centre + reach
