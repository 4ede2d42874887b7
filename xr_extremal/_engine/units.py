"""Put levels in the units of the data."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import xarray as xr

from .spellings import canonical, conversion_factor, has_units_library

# Kelvin per unit, and the reading at absolute zero.
_TEMPERATURES = {"K": (1.0, 0.0), "degC": (1.0, -273.15), "degF": (5 / 9, -459.67)}


class Conversion(NamedTuple):
    factor: float = 1.0
    zero: float = 0.0
    new_zero: float = 0.0

    def apply(self, values: xr.Variable) -> xr.Variable:
        if self == Conversion():
            return values
        return (values.astype(float) - self.zero) * self.factor + self.new_zero


def same_units(first: object, second: object) -> bool:
    """Unknown units are taken to match."""
    if not first or not second or canonical(first) == canonical(second):
        return True
    if {canonical(first), canonical(second)} & _TEMPERATURES.keys():
        return False
    return conversion_factor(str(first), str(second)) == 1


def temperature_metadata(attrs: Mapping[Any, Any], difference: bool) -> dict[str, str]:
    """CF's attribute that tells a difference of temperatures from a reading."""
    if canonical(attrs.get("units")) not in _TEMPERATURES:
        return {}
    if difference:
        return {"units_metadata": "temperature: difference"}
    return {key: attrs[key] for key in attrs.keys() & {"units_metadata"}}


def is_quantity(value: object) -> bool:
    return hasattr(value, "magnitude") and hasattr(value, "units")


def without_pint(data: xr.DataArray) -> xr.DataArray:
    array = data.variable._data  # .data would read a lazily opened file
    if not is_quantity(array):
        return data
    return data.copy(data=array.magnitude).assign_attrs(units=f"{array.units:D}")  # type: ignore[union-attr]


def with_units_attribute(value: Any) -> Any:
    """Turn a bare pint quantity into a DataArray, or a list of them, whose units are then used."""
    if isinstance(value, xr.DataArray):
        return without_pint(value)
    if not is_quantity(value):
        return value
    if getattr(value.magnitude, "ndim", 0):
        return [with_units_attribute(one) for one in value]
    return xr.DataArray(value.magnitude, attrs={"units": f"{value.units:D}"})


def _is_difference(attrs: Mapping[Any, Any]) -> bool:
    return "difference" in str(attrs.get("units_metadata")) or "delta_" in str(attrs.get("units"))


def find_conversion(data: xr.DataArray, name: str, values: xr.DataArray) -> Conversion:
    """From the units of the values to those of the data."""
    own, wanted = values.attrs.get("units"), data.attrs.get("units")
    if same_units(own, wanted):
        return Conversion()
    scales = [
        _TEMPERATURES[unit] for unit in map(canonical, (own, wanted)) if unit in _TEMPERATURES
    ]
    if len(scales) == 2:
        (size, zero), (new_size, new_zero) = scales
        if _is_difference(data.attrs) or _is_difference(values.attrs):
            return Conversion(size / new_size)
        return Conversion(size / new_size, zero, new_zero)
    if not scales and (factor := conversion_factor(str(own), str(wanted))):
        return Conversion(factor)
    hint = " Units of one kind are converted for you if cf-units or pint is installed."
    raise ValueError(
        f"{name} is in {own!r}, but {data.name or 'the data'!s} is in {wanted!r}. Convert it, or "
        f"delete its units attribute if that is out of date.{'' if has_units_library() else hint}"
    )


def in_units_of(data: xr.DataArray, name: str, values: xr.DataArray) -> xr.Variable:
    return find_conversion(data, name, values).apply(values.variable)
