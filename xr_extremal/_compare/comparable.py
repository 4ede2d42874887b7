"""Whether two results estimate the same thing, going by the declarations of the arguments."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._engine.arguments import DECLARED
from .._engine.labels import SETTING
from .._engine.units import same_units
from .._margins import is_stationarized
from .._time.durations import first_month

# Files of versions 0.1 and 0.2 do not mark the coordinates that their call made.
_UNMARKED_SETTINGS = {
    "block": "block length in time steps",
    "run": "run length in time steps",
    "threshold": "threshold",
    "threshold_quantile": "non-exceedance probability of the threshold",
    "quantile": "non-exceedance probability",
    "return_period": "return period",
    "value": "value whose return period is sought",
    "covariate": "name of the covariate",
    "period": "middle year of the period",
}
_ANSWERS = {"return_period": "return_level", "value": "period", "quantile": "marginal_quantile"}


def setting_coords(value: xr.DataArray) -> list[Hashable]:
    """The coordinates that hold an argument's values, and not the caller's own labels."""
    covariates = str(value.attrs.get("covariates", "")).split()
    return [
        name
        for name, coord in value.coords.items()
        if SETTING in coord.attrs
        or name in covariates
        or coord.attrs.get("long_name", "") == _UNMARKED_SETTINGS.get(str(name))
    ]


def other_questions(value: xr.DataArray) -> list[Hashable]:
    """A single period, value or quantile labels a whole fit, though one variable answers it."""
    return [
        question
        for question, answer in _ANSWERS.items()
        if question in setting_coords(value)
        and not value[question].ndim
        and value[question].attrs.get(SETTING) in ("fit", "gev", "gpd", None)  # None: unmarked
        and not str(value.name).endswith((answer, "difference", "ratio"))
    ]


def check_comparable(first: xr.DataArray, second: xr.DataArray) -> None:
    a, b = _settings(first), _settings(second)
    if _steps_differ(first, second):
        a["time_step"], b["time_step"] = first.attrs["time_step"], second.attrs["time_step"]
    if not same_units(first.attrs.get("units"), second.attrs.get("units")):
        a["units"], b["units"] = first.attrs["units"], second.attrs["units"]
    unlike = [name for name in a | b if not _same(a.get(name, ()), b.get(name, ()))]
    own_lists = {*setting_coords(first), *setting_coords(second)} & ({*first.dims} ^ {*second.dims})
    own_lists &= {argument.dim for argument in DECLARED.values()}
    if own_lists or not all(_is_default(name, a) and _is_default(name, b) for name in unlike):
        differing = [f"{name} ({a.get(name)} and {b.get(name)})" for name in unlike]
        differing += [f"{dim} (a list in one only)" for dim in own_lists]
        raise ValueError(
            f"before and after differ in their settings: {', '.join(differing)}. That alone would "
            "make a difference, so fit both in the same way."
        )


def _settings(value: xr.DataArray) -> dict[str, Any]:
    """Those that decide what is estimated, as attributes or as one entry of a list."""
    found: dict[str, Any] = {"stationarize()": is_stationarized(value)}
    made = setting_coords(value)
    for argument in DECLARED.values():
        if argument.defines_estimate and argument.name in value.attrs:
            found[argument.name] = value.attrs[argument.name]
        if argument.dim in made and not value[argument.dim].ndim:
            found[str(argument.dim)] = value[argument.dim].values
    if not str(value.name).endswith("period"):  # nothing else depends on `values`
        found.pop("value", None)
    for name in other_questions(value):
        found.pop(str(name), None)
    return found


def _is_default(name: str, settings: dict[str, Any]) -> bool:
    """A result says nothing of an argument that was added after it was stored."""
    if name not in settings:
        return True
    return name in DECLARED and _same(settings[name], DECLARED[name].default)


def _steps_differ(first: xr.DataArray, second: xr.DataArray) -> bool:
    """Lengths in steps mean the same only if the steps do. A calendar year is always a year."""
    steps = [value.attrs.get("time_step") for value in (first, second)]
    if None in steps or all(_by_calendar_years(value) for value in (first, second)):
        return False
    return bool(abs(first.attrs["time_step"] / second.attrs["time_step"] - 1) > 0.02)


def _by_calendar_years(value: xr.DataArray) -> bool:
    return first_month(value.attrs.get("block")) is not None


def _same(first: object, second: object) -> bool:
    """NumPy 2.0's array_equal fails between text and numbers."""
    return bool(np.asarray(first).tolist() == np.asarray(second).tolist())
