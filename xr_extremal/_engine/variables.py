"""Tell a Dataset's series from the variables that describe them.

Arithmetic merges the attributes of its operands, so ``tas - trend`` may claim to be a time, and
``tas * mask`` a flag. An attribute alone therefore never leaves floats out in silence.
"""

import re
from collections.abc import Hashable
from typing import Literal

import pandas as pd
import xarray as xr

from .._types import AnyData
from .values import holds_numbers, plain
from .warning import warn

_DIRECTIONS = {"longitude": "e(ast)?", "latitude": "n(orth)?"}
_FLAG_MARKS = ("flag_values", "flag_masks", "flag_meanings")
_POSITION_NAME = re.compile(r"(^x?|_)(lat|latitude|lon|long|longitude)(_|$)", re.IGNORECASE)


def series_of(data: AnyData, dim: Hashable) -> dict[Hashable, xr.DataArray]:
    if isinstance(data, xr.DataArray):
        return {None: plain(data)}
    names, doubts = _series_names(data, dim)
    warn(doubts)
    if not names:
        raise ValueError(f"The Dataset has no numeric data variable along {dim!r}.")
    data = _with_descriptions(data, dim)
    return {name: plain(data[name]) for name in names}


def referenced(variable: xr.DataArray, attribute: str) -> list[str]:
    """The variables that a CF attribute names, wherever xarray has put that attribute."""
    text = str(variable.attrs.get(attribute, variable.encoding.get(attribute, "")))
    words = text.split()
    # The long form of grid_mapping is "crs: x y".
    return [word[:-1] for word in words if word.endswith(":")] or words


def is_geographic(variable: xr.DataArray, kind: Literal["longitude", "latitude"]) -> bool:
    units = str(variable.attrs.get("units")).lower()
    return (
        variable.attrs.get("standard_name") == kind
        or bool(re.fullmatch(rf"degrees?_?{_DIRECTIONS[kind]}", units))
        or str(variable.name).lower() in (kind, kind[:3], f"nav_{kind[:3]}")
    )


def is_position(variable: xr.DataArray) -> bool:
    return is_geographic(variable, "longitude") or is_geographic(variable, "latitude")


def _with_descriptions(data: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """Make coordinates of grid mappings, positions and station names that are stored as data."""
    mappings = {name for v in data.data_vars.values() for name in referenced(v, "grid_mapping")}
    return data.set_coords(
        [
            name
            for name, variable in data.data_vars.items()
            if _is_own_position(variable, data, dim)
            or (dim not in variable.dims and (name in mappings or _names_a_station(variable)))
        ]
    )


def _names_a_station(variable: xr.DataArray) -> bool:
    standard_name = variable.attrs.get("standard_name")
    return "cf_role" in variable.attrs or standard_name in ("platform_name", "platform_id")


def _is_own_position(variable: xr.DataArray, data: xr.Dataset, dim: Hashable) -> bool:
    """Along time, it may only have the attributes of the latitude that it was weighted with."""
    if not is_position(variable):
        return False
    if dim not in variable.dims or _POSITION_NAME.search(str(variable.name)):
        return True
    others = (data[name] for name in data.variables if name != variable.name)
    return not any(is_position(other) and dim not in other.dims for other in others)


def _named_in(data: xr.Dataset, *attributes: str) -> set[str]:
    return {
        name
        for variable in data.variables
        for attribute in attributes
        for name in referenced(data[variable], attribute)
        if name != variable
    }


def bounds_in(data: xr.Dataset) -> set[Hashable]:
    by_name = (name for name in data.variables if str(name).endswith(("_bnds", "_bounds")))
    return {*by_name, *_named_in(data, "bounds", "climatology")}


def _is_stored_whole(variable: xr.DataArray) -> bool:
    """xarray reads integers that have a fill value as floats."""
    stored = variable.encoding.get("dtype", variable.dtype)
    packed = "scale_factor" in variable.encoding or "scale_factor" in variable.attrs
    return pd.api.types.is_integer_dtype(stored) and not packed


def _description(variable: xr.DataArray) -> str | None:
    """What its own attributes say that it is, if that is no series to analyse."""
    attrs = variable.attrs
    standard_name, units = str(attrs.get("standard_name")), str(attrs.get("units", ""))
    if " since " in units or " as %" in units:
        return "a time"
    if standard_name.endswith((" standard_error", " number_of_observations")):
        return "an ancillary variable"
    is_marked = any(mark in attrs for mark in _FLAG_MARKS) or standard_name.endswith("_flag")
    if is_marked and units.lower() in ("", "1", "none"):  # a flag has no units
        return "a flag"
    return None


def _series_names(data: xr.Dataset, dim: Hashable) -> tuple[list[Hashable], list[str]]:
    """The numeric variables along time to analyse, and a note for each doubtful omission."""
    certain = bounds_in(data) | _named_in(data, "grid_mapping")
    ancillary = _named_in(data, "ancillary_variables")
    names, doubts = [], []
    for name, variable in data.data_vars.items():
        if dim not in variable.dims or not holds_numbers(variable.dtype) or name in certain:
            continue
        role = "an ancillary variable" if name in ancillary else _description(variable)
        is_sure = _is_stored_whole(variable)
        if _is_own_position(variable, data, dim):
            role, is_sure = "a position", bool(_POSITION_NAME.search(str(name)))
        if role is None:
            names.append(name)
        elif not is_sure:
            doubts.append(
                f"{name!r} is left out, because attributes mark it as {role}. If it is data, "
                f"call this on ds[{name!r}]. If not, drop it or make it a coordinate."
            )
    return names, doubts
