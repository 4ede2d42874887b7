"""The difference between two results from separate samples."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtr, ndtri

from .._checks import probability
from .._core.advice import Advice, flag_notes, warn
from .._core.call import Setting
from .._core.labels import CONVENTIONS, keep_grid_mapping, provenance
from .._core.outputs import FLAG, DataUnits, Output, with_limits
from .._core.units import same_units
from .._flags import DOUBTFUL, Flag
from .significance import significant
from .stationarize import is_stationarized

# The settings that decide what is estimated. Each is absent where it does not apply or is off.
_MUST_MATCH = (
    "tail",
    "estimator",
    "block",
    "method",
    "ties",
    "threshold",
    "threshold_quantile",
    "run",
    "censored",
    "bias_correction",
    "extrapolate",
    "clip",
    "theta",
    "decluster",
    "shape_prior",
    "covariates",
    "vary",
    "covariate",
)
# The dimensions that come from a call's arguments, each of whose values makes a map of its own.
_SETTING_DIMS = (
    "block",
    "run",
    "threshold",
    "threshold_quantile",
    "quantile",
    "return_period",
    "covariate",
    "period",
)


def compare(
    before: xr.Dataset, after: xr.Dataset, variable: str, level: Any, fdr: Any
) -> xr.Dataset:
    confidence, rate = probability("level", level), probability("fdr", fdr)
    first, second = (
        _side(result, variable, name) for result, name in ((before, "before"), (after, "after"))
    )
    _check_settings(first.value, second.value)
    try:
        first, second = xr.align(first, second, join="exact", copy=False)
    except ValueError as error:
        raise ValueError(
            "before and after differ in their grid or in a list of settings. Match them with sel "
            f"or reindex_like. ({error})"
        ) from None

    difference = second.value.variable - first.value.variable
    se = (first.se.variable**2 + second.se.variable**2) ** 0.5
    reach, statistic = float(ndtri(0.5 + confidence / 2)) * se, abs(difference) / se.where(se > 0)
    pvalue = statistic.copy(data=2 * ndtr(-statistic.data))
    flag = first.flag.variable | second.flag.variable
    lacking = difference.notnull() & pvalue.isnull()
    lacking = lacking.any([dim for dim in lacking.dims if dim not in flag.dims])
    flag = (flag | lacking * Flag.NO_INTERVAL.value).astype(np.int32)

    source, what = first.value, first.value.attrs.get("long_name", variable)
    settings: dict[str, Setting] = {"variable": variable, "level": confidence, "fdr": rate}
    attrs = provenance(source.attrs, "compare", settings)
    outputs = with_limits("difference", Output(f"change in the {what}", DataUnits.SHIFT), "")
    outputs |= {"pvalue": Output("p-value for no change"), "flag": FLAG}
    arrays = (difference, se, difference - reach, difference + reach, pvalue, flag)
    result = xr.Dataset(
        coords=_shared_coords(first, second),
        attrs=CONVENTIONS | {"title": f"Change in the {what}"} | attrs,
    )
    for (name, output), array in zip(outputs.items(), arrays, strict=True):
        labelled = xr.Variable(array.dims, array.data, output.attributes(source.attrs) | attrs)
        keep_grid_mapping(source, labelled, result.coords)
        result[name] = labelled
    own_maps = (*_SETTING_DIMS, *str(source.attrs.get("covariates", "")).split())
    warn(flag_notes(result["flag"], Advice("", DOUBTFUL, {})))
    return result.assign(significant=significant(result["pvalue"], rate, own_maps))


def _shared_coords(first: xr.Dataset, second: xr.Dataset) -> xr.Coordinates:
    """Those of either side, but for any that are known to differ. Lazy ones are not read."""
    differing = [
        name
        for name in first.coords.keys() & second.coords.keys()
        if first[name].chunks is None
        and second[name].chunks is None
        and not first[name].variable.equals(second[name].variable)
    ]
    sides = (side.coords.to_dataset().drop_vars(differing) for side in (first, second))
    return xr.merge(sides, compat="override", join="exact").coords


def _side(result: object, variable: str, name: str) -> xr.Dataset:
    """The variable, its standard error and its flags, as ``value``, ``se`` and ``flag``."""
    if not isinstance(result, xr.Dataset):
        raise TypeError(
            f"{name} must be the Dataset from fit, gev, gpd or theta_trend, not a "
            f"{type(result).__name__}: compare needs its standard errors."
        )
    errors = {key: se for key in map(str, result.data_vars) if (se := _se_name(result, key))}
    if variable not in errors:
        raise ValueError(
            f"{name} has no variable {variable!r} with a standard error. Set variable= to one of "
            f"{list(errors)}."
        )
    flags = [
        str(key)
        for key in result.data_vars
        if variable.startswith(str(key).removesuffix("flag")) and str(key).endswith("flag")
    ]
    # A masked result holds its flags as floats.
    flag = result[max(flags, key=len)].fillna(Flag.NO_DATA.value) if flags else xr.DataArray(0)
    value = result[variable]
    value = value.assign_attrs(result.attrs | value.attrs)
    return xr.Dataset(
        {"value": value, "se": result[errors[variable]], "flag": flag.astype(np.int32)}
    )


def _se_name(result: xr.Dataset, variable: str) -> str | None:
    """The main variable of a result has the plain ``se``, after any prefix."""
    names = [f"{variable}_se"]
    names += [
        variable.removesuffix(main) + "se"
        for main in ("theta", "slope", "difference")
        if variable.endswith(main)
    ]
    return next((name for name in names if name in result.data_vars), None)


def _check_settings(first: xr.DataArray, second: xr.DataArray) -> None:
    def settings(value: xr.DataArray) -> dict[Hashable, Any]:
        found: dict[Hashable, Any] = {key: value.attrs.get(key) for key in _MUST_MATCH}
        found["bias_correction"] = found["bias_correction"] or None
        found |= {
            d: value[d].values for d in _SETTING_DIMS if d in value.coords and not value[d].ndim
        }
        found["stationarize()"] = is_stationarized(value)
        return found

    a, b = settings(first), settings(second)
    # Lengths in steps mean the same only if the steps do. Older results do not record theirs.
    if all("time_step" in value.attrs for value in (first, second)):
        ratio = first.attrs["time_step"] / second.attrs["time_step"]
        if abs(ratio - 1) > 0.02:
            a["time_step"], b["time_step"] = first.attrs["time_step"], second.attrs["time_step"]
    if not same_units(first.attrs.get("units"), second.attrs.get("units")):
        a["units"], b["units"] = first.attrs["units"], second.attrs["units"]
    differing = [
        f"{key} ({a.get(key)} and {b.get(key)})"
        for key in a | b
        if not np.array_equal(a.get(key, None), b.get(key, None))  # type: ignore[arg-type]
    ]
    own = set(first.dims) ^ set(second.dims)
    differing += [f"{dim} (a list in one only)" for dim in own if dim in _SETTING_DIMS]
    if differing:
        raise ValueError(
            f"before and after differ in their settings: {', '.join(differing)}. That alone would "
            "make a difference, so fit both in the same way."
        )
