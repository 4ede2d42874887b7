"""Two climates of one fit with covariates. They share their errors, but for that of the slope."""

import numpy as np
import xarray as xr

from .._engine.warning import warn
from .comparable import setting_coords

_UNKNOWN = (
    "Without log_likelihood, compare cannot tell whether these are two climates of one fit, and "
    "takes them as independent. Pass the whole results."
)
_LEVELS = ("loc", "threshold", "return_level", "marginal_quantile")
# What ``at`` says in place of a value. Two results that both say so may well differ.
_UNSTATED = ("per cell", "along its dimension")
_SLOPE_OF = {"loc": "loc_slope", "proportional": "log_scale_slope"}


def from_one_fit(before: xr.Dataset, after: xr.Dataset, prefix: str) -> xr.Variable | None:
    """The cells in which both results have the same likelihood, if they have covariates."""
    sides, name = (before, after), f"{prefix}log_likelihood"
    if not all(any("covariates" in v.attrs for v in side.data_vars.values()) for side in sides):
        return None
    if not all(name in side for side in sides):
        warn([_UNKNOWN])
        return None
    # Either may have been stored in single precision.
    return before[name].variable.astype("f4") == after[name].variable.astype("f4")


def error_within_fit(
    before: xr.Dataset, after: xr.Dataset, variable: str, prefix: str
) -> xr.Variable | None:
    """The standard error of the change in a level, or None if the results do not hold enough."""
    first, second = before[variable], after[variable]
    vary, a, b = first.attrs.get("vary"), _climate(first), _climate(second)
    moved = [name for name in a if a[name] != b.get(name) or a[name] in _UNSTATED or len(a) == 1]
    slope_name = prefix + _SLOPE_OF.get(str(vary), "")
    if variable.removeprefix(prefix) not in _LEVELS or len(moved) != 1 or slope_name not in before:
        return None
    slope, slope_se = (
        _for_covariate(before[name], moved[0]) for name in (slope_name, f"{slope_name}_se")
    )
    x, y = first.variable, second.variable
    if vary == "loc":  # y - x = slope Δ
        return abs((y - x) / slope) * slope_se
    # log(y / x) = slope Δ, whose variance gives the covariance of x and y.
    of_log_ratio = (np.log(y / x) / slope * slope_se) ** 2
    x_se, y_se = before[f"{variable}_se"].variable, after[f"{variable}_se"].variable
    covariance = x * y * ((x_se / x) ** 2 + (y_se / y) ** 2 - of_log_ratio) / 2
    return (x_se**2 + y_se**2 - 2 * covariance) ** 0.5


def _for_covariate(slope: xr.DataArray, name: str) -> xr.Variable:
    return (slope.sel(covariate=name) if "covariate" in slope.dims else slope).variable


def _climate(value: xr.DataArray) -> dict[str, str]:
    """Each covariate's value, from a coordinate or from the attribute ``at``."""
    described = (part.partition(": ") for part in str(value.attrs.get("at", "")).split(", "))
    made = setting_coords(value)
    return {name: str(value[name].values) if name in made else text for name, _, text in described}
