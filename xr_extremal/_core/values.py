"""Check the data's type, and work out which of its values mean "missing"."""

import numpy as np
import xarray as xr

_PACKING = {"_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"}

# What netCDF stores where nothing was written. It defines none that readers assume for bytes.
_FLOAT_FILL = 9.969209968386869e36
_INTEGER_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
}


def decoded(data: xr.DataArray) -> xr.Variable:
    """The real values, with any packing and fill values that are still in attrs applied."""
    if data.dtype.kind not in "iuf":
        kinds = {"b": "boolean", "c": "complex", "M": "datetime", "m": "timedelta"}
        raise TypeError(
            f"The data must be real numbers, but {data.name or 'it'!s} holds "
            f"{kinds.get(data.dtype.kind, 'text or object')} values (dtype {data.dtype}). Convert "
            "them to numbers first, for example with astype(float)."
        )
    if not _PACKING & data.attrs.keys():
        return data.variable
    raw = xr.Variable(data.dims, data.data, {k: v for k, v in data.attrs.items() if k in _PACKING})
    return xr.decode_cf(xr.Dataset({"values": raw}))["values"].variable


def undeclared_fill(values: xr.Variable) -> tuple[float, float]:
    """The range of values that stand for netCDF's default fill."""
    if values.dtype.kind != "f":
        fill = float(_INTEGER_FILLS.get(values.dtype.str[1:], np.nan))
        return fill, fill
    encoding = values.encoding
    stored = np.dtype(encoding.get("dtype", values.dtype)).str[1:]
    if stored in ("i2", "i4") and encoding.get("_FillValue") is None:
        scale = float(encoding.get("scale_factor", 1))
        fill = _INTEGER_FILLS[stored] * scale + float(encoding.get("add_offset", 0))
        return fill - abs(scale) / 2, fill + abs(scale) / 2
    return _FLOAT_FILL * (1 - 1e-3), _FLOAT_FILL * (1 + 1e-3)
