"""Compare units as CF and pint spell them, and convert temperatures."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import xarray as xr

_SPELLINGS = {
    "K": "k kelvin degk deg_k degreek degree_k degrees_k degree_kelvin degrees_kelvin",
    "degC": "c °c celsius degc deg_c degreec degree_c degrees_c degree_celsius degrees_celsius",
    "degF": "f °f fahrenheit degf deg_f degree_f degrees_f degree_fahrenheit degrees_fahrenheit",
    "m": "meter meters metre metres",
    "cm": "centimeter centimeters centimetre centimetres",
    "mm": "millimeter millimeters millimetre millimetres",
    "km": "kilometer kilometers kilometre kilometres",
    "kg": "kilogram kilograms",
    "s": "sec second seconds",
    "h": "hr hour hours",
    "d": "day days",
    "Pa": "pascal pascals",
    "hPa": "hectopascal mb mbar millibar",
    "W": "watt watts",
    "%": "percent",
    "": "dimensionless",
}
_SYMBOLS = {word: symbol for symbol, words in _SPELLINGS.items() for word in words.split()}
_FACTOR = re.compile(r"(/?)\s*((?:[^\W\d]|[°%])+|\d+\.?\d*(?:e-?\d+)?)\s*(?:\^|\*\*)?\s*(-?\d+)?")
# Kelvin per unit, and the reading at absolute zero.
_TEMPERATURES = {"K": (1.0, 0.0), "degC": (1.0, -273.15), "degF": (5 / 9, -459.67)}


def _canonical(units: object) -> str:
    text = re.sub(r"(?i)\b(deg(?:rees?)?) +", r"\1_", str(units))
    powers: Counter[str] = Counter()
    for per, word, power in _FACTOR.findall(text):
        powers[_SYMBOLS.get(word.lower(), word)] += int(power or 1) * (-1 if per else 1)
    factors = (f"{word}{n}" if n != 1 else word for word, n in powers.items() if word not in "1")
    return " ".join(sorted(factors))


def same_units(first: object, second: object) -> bool:
    """Unknown units are taken to match."""
    return not first or not second or _canonical(first) == _canonical(second)


def temperature_metadata(attrs: Mapping[Any, Any], difference: bool) -> dict[str, str]:
    """CF's attribute that tells a difference of temperatures from a reading."""
    if _canonical(attrs.get("units")) not in _TEMPERATURES:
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
    """Turn a bare pint quantity into a DataArray, whose units are then checked."""
    if isinstance(value, xr.DataArray) or not is_quantity(value):
        return value
    if value.ndim:
        raise TypeError("Give a list with units as plain numbers in the units of the data.")
    return xr.DataArray(value.magnitude, attrs={"units": f"{value.units:D}"})


def in_units_of(data: xr.DataArray, name: str, values: xr.DataArray) -> xr.Variable:
    own, wanted = values.attrs.get("units"), data.attrs.get("units")
    if same_units(own, wanted):
        return values.variable
    if not {_canonical(own), _canonical(wanted)} <= _TEMPERATURES.keys():
        raise ValueError(
            f"{name} is in {own!r}, but {data.name or 'the data'!s} is in {wanted!r}. Convert it, "
            "or delete its units attribute if that is out of date."
        )
    (size, zero), (new_size, new_zero) = (_TEMPERATURES[_canonical(u)] for u in (own, wanted))
    if "difference" in data.attrs.get("units_metadata", ""):
        zero = new_zero = 0.0
    return (values.variable.astype(float) - zero) * (size / new_size) + new_zero
