"""The change between two results."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtri

from .._checks import probability
from .._engine.labels import CONVENTIONS, keep_grid_mapping, provenance
from .._engine.options import Attribute
from .._engine.outputs import FLAG, DataUnits, Output, Outputs, limits_of, with_limits
from .._engine.significance import significant
from .._engine.warning import Advice, flag_notes, warn
from .._flags import DOUBTFUL, Flag, describe
from .comparable import check_comparable, setting_coords
from .differences import SkewedEstimate, difference, from_limits, ratio_limits
from .one_fit import error_within_fit, from_one_fit
from .slow_change import SideError, allow_for_slow_variability, pvalue_on_map

_ONE_FIT = (
    "before and after come from one fit, so they are not independent, and they do not hold the "
    "error of this change. Use attribution() for two climates of one fit"
)
_LEVEL_ADVICE = {
    flag: f"{describe(flag).meaning}; follow the warning of the fit that has this flag"
    for flag in Flag
} | {
    Flag.TREND: "a sample has a trend, so its fit holds for no one time; fit both with "
    'covariates="time", or take shorter periods',
    Flag.SEASONAL: 'the maxima of short blocks differ by season; fit both with block="YS"',
    Flag.CYCLE: "the maxima of short blocks follow the day or the tide; use blocks of a day",
    Flag.NO_INTERVAL: "a side lacks a limit, so follow the warning of the fit that has this flag, "
    "or both come from one fit, which needs attribution()",
}


class Side(NamedTuple):
    """One result, and the variable of it that is compared."""

    result: xr.Dataset
    variable: str

    @property
    def value(self) -> xr.DataArray:
        value = self.result[self.variable]
        return value.assign_attrs(self.result.attrs | value.attrs)

    @property
    def prefix(self) -> str:
        """The name of the series, where the result came from a Dataset."""
        names = (str(name) for name in self.result.data_vars)
        prefixes = [name.removesuffix("flag") for name in names if name.endswith("flag")]
        return max(filter(self.variable.startswith, prefixes), key=len, default="")

    @property
    def flag(self) -> xr.Variable:
        """A masked result holds its flags as floats."""
        flag = self.result.get(f"{self.prefix}flag", xr.DataArray(0))
        return flag.variable.fillna(Flag.NO_DATA.value).astype(np.int32)

    @property
    def se(self) -> xr.Variable | None:
        """The main variable of a result has the plain ``se``, after any prefix."""
        names = [f"{self.variable}_se"]
        names += [
            self.variable.removesuffix(main) + "se"
            for main in ("theta", "slope", "difference")
            if self.variable.endswith(main)
        ]
        return next((self.result[name].variable for name in names if name in self.result), None)

    @property
    def limits(self) -> list[xr.Variable]:
        """Those from a profile, which only levels and periods have."""
        names = [f"{self.variable}_{side}" for side in ("lower", "upper")]
        known = "level" in self.value.attrs and all(name in self.result for name in names)
        return [self.result[name].variable for name in names] if known else []

    @property
    def slow_df(self) -> xr.Variable | None:
        """Positive where the error of θ was widened. Results of 0.1 and 0.2 do not hold it."""
        name = self.variable.removesuffix("theta") + "slow_df"
        if not self.variable.endswith("theta") or name not in self.result:
            return None
        return self.result[name].variable

    @property
    def is_period(self) -> bool:
        return self.variable.endswith("period") and bool(self.limits)

    def estimate(self) -> SkewedEstimate:
        """For a period, that of the yearly chance, which is finite where the period is not."""
        value, se = self.value.variable, self.se
        if not self.limits:
            assert se is not None
            return SkewedEstimate(value, se, se)
        (lower, upper), z = self.limits, _normal_limit(self.value.attrs["level"])
        if self.is_period:
            return from_limits(1 / value, 1 / upper, 1 / lower, z)
        found = from_limits(value, lower, upper, z)
        if se is None:
            return found
        return SkewedEstimate(value, found.below.fillna(se), found.above.fillna(se))


def compare(
    before: xr.Dataset, after: xr.Dataset, variable: str, level: Any, fdr: Any
) -> xr.Dataset:
    confidence, rate = probability("level", level), probability("fdr", fdr)
    first, second = _side(before, variable, "before"), _side(after, variable, "after")
    check_comparable(first.value, second.value)
    _check_grids(first.value, second.value)

    source, what = first.value, first.value.attrs.get("long_name", variable)
    with np.errstate(all="ignore"):  # infinite periods and limits are ordinary
        arrays = _change(first, second, _normal_limit(confidence))
        on_map = arrays["pvalue"]
        if first.slow_df is not None or second.slow_df is not None:
            errors = [SideError(side.se, side.slow_df) for side in (first, second)]
            arrays, slow = allow_for_slow_variability(arrays, errors, confidence)
            on_map = pvalue_on_map(arrays, slow, setting_coords(source))
    flag = first.flag | second.flag
    lacking = first.value.variable.notnull() & second.value.variable.notnull()
    lacking &= arrays["pvalue"].isnull()
    lacking = lacking.any([dim for dim in lacking.dims if dim not in flag.dims])
    arrays["flag"] = (flag | lacking * Flag.NO_INTERVAL.value).astype(np.int32)

    settings: dict[str, Attribute] = {"variable": variable, "level": confidence, "fdr": rate}
    attrs = provenance(source.attrs, "compare", settings)
    result = xr.Dataset(
        coords=_shared_coords(first, second),
        attrs=CONVENTIONS | {"title": f"Change in the {what}"} | attrs,
    )
    for name, output in _outputs(what).items():
        if name in arrays:
            described = output.attributes(source.attrs) | attrs
            labelled = xr.Variable(arrays[name].dims, arrays[name].data, described)
            keep_grid_mapping(source, labelled, result.coords)
            result[name] = labelled
    is_theta = "theta" in variable or ("estimator" in source.attrs and not first.limits)
    warn(flag_notes(result["flag"], Advice("", DOUBTFUL, {} if is_theta else _LEVEL_ADVICE)))
    judged = result["pvalue"].copy(data=on_map.transpose(*result["pvalue"].dims).data)
    return result.assign(significant=significant(judged, rate, setting_coords(source)))


def _outputs(what: str) -> Outputs:
    ratio = Output(f"{what} after, over that before")
    return {
        **with_limits("difference", Output(f"change in the {what}", DataUnits.SHIFT), ""),
        "ratio": ratio,
        **limits_of(ratio, "ratio_"),
        "pvalue": Output("p-value for no change"),
        "flag": FLAG,
    }


def _change(first: Side, second: Side, z: float) -> dict[str, xr.Variable]:
    before, after = first.estimate(), second.estimate()
    change = difference(before, after)
    errors = first.se, second.se
    se = (change.below + change.above) / 2
    if errors[0] is not None and errors[1] is not None:
        se = (errors[0] ** 2 + errors[1] ** 2) ** 0.5
    if (shared := from_one_fit(first.result, second.result, first.prefix)) is not None:
        own = _error_within_fit(first, second, shared, change.value)
        se, below, above = (part.where(~shared, own) for part in (se, change.below, change.above))
        change = SkewedEstimate(change.value, below, above)
    found = {"difference": second.value.variable - first.value.variable, "pvalue": change.pvalue()}
    if not first.is_period:
        lower, upper = change.limits(z)
        return found | {"se": se, "lower": lower, "upper": upper}
    lower, upper = (limit.where(se.notnull()) for limit in ratio_limits(before, after, z))
    return found | {"ratio": before.value / after.value, "ratio_lower": lower, "ratio_upper": upper}


def _error_within_fit(
    first: Side, second: Side, shared: xr.Variable, change: xr.Variable
) -> xr.Variable:
    """NaN where it is unknown. Lazy results cannot be looked at, so they get a flag instead."""
    error = error_within_fit(first.result, second.result, first.variable, first.prefix)
    if error is not None:
        return error
    if shared.chunks is None and change.chunks is None and (shared & (abs(change) > 0)).any():
        raise ValueError(f"{_ONE_FIT}.")
    return change * np.nan


def _normal_limit(confidence: float) -> float:
    return float(ndtri(0.5 + confidence / 2))


def _check_grids(first: xr.DataArray, second: xr.DataArray) -> None:
    try:
        xr.align(first, second, join="exact", copy=False)
    except ValueError as error:
        raise ValueError(
            "before and after differ in their grid or in a list of settings. Match them with sel "
            f"or reindex_like. ({error})"
        ) from None


def _shared_coords(*sides: Side) -> xr.Coordinates:
    """Those of either side, but for any that are known to differ. Lazy ones are not read."""
    first, second = (side.value.coords.to_dataset() for side in sides)
    differing = [
        name
        for name in first.coords.keys() & second.coords.keys()
        if first[name].chunks is None
        and second[name].chunks is None
        and not first[name].variable.equals(second[name].variable)
    ]
    kept = (side.drop_vars(differing) for side in (first, second))
    return xr.merge(kept, compat="override", join="exact").coords


def _side(result: object, variable: str, name: str) -> Side:
    if not isinstance(result, xr.Dataset):
        raise TypeError(
            f"{name} must be the Dataset from fit, gev, gpd or theta_trend, not a "
            f"{type(result).__name__}: compare needs its standard errors."
        )
    sides = (Side(result, str(key)) for key in result.data_vars)
    usable = {side.variable: side for side in sides if side.se is not None or side.limits}
    if variable not in usable:
        raise ValueError(
            f"{name} has no variable {variable!r} with a standard error or limits. Set variable= "
            f"to one of {list(usable)}."
        )
    return usable[variable]
