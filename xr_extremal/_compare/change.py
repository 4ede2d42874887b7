"""The change between two results."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtri

from .._checks import boolean, probability
from .._engine.labels import CONVENTIONS, keep_grid_mapping, provenance
from .._engine.options import Attribute
from .._engine.outputs import FLAG, DataUnits, Output, Outputs, limits_of, with_limits
from .._engine.significance import significant
from .._engine.warning import Advice, flag_notes, warn
from .._flags import Flag
from .advice import change_advice
from .comparable import check_comparable, other_questions, setting_coords
from .differences import SkewedEstimate, difference, from_limits, ratio_limits
from .one_fit import error_within_fit, from_one_fit
from .relative import percent, relative_change
from .slow_change import SideError, allow_for_slow_variability
from .temperatures import has_arbitrary_zero, on_scale_of
from .unlike_blocks import UNLIKE_BLOCKS_ADVICE, unlike_blocks

_ONE_FIT = (
    "before and after come from one fit, so they are not independent, and they do not hold the "
    "error of this change. Use attribution() for two climates of one fit"
)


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
    def chosen_block(self) -> xr.Variable | None:
        """Only a θ from block="auto" has one."""
        name = f"{self.prefix}block_size"
        return self.result[name].variable if self.is_theta and name in self.result else None

    @property
    def is_theta(self) -> bool:
        """Names cannot tell, since a series may be called theta. Bare results have a plain se."""
        if "long_name" in self.value.attrs:
            return "extremal index" in self.value.attrs["long_name"]
        return f"{self.variable}_se" not in self.result and not self.limits

    @property
    def is_main(self) -> bool:
        """Whether it is what a fit was asked for, and not a parameter on the way."""
        has_plain_se = self.se is not None and f"{self.variable}_se" not in self.result
        return has_plain_se or bool(self.limits)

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
    before: xr.Dataset, after: xr.Dataset, variable: str | None, level: Any, fdr: Any, relative: Any
) -> xr.Dataset:
    confidence, rate = probability("level", level), probability("fdr", fdr)
    relative = boolean("relative", relative)
    first = _side(before, variable, "before")
    variable = _side(after, first.variable, "after", exact=True).variable
    second = Side(on_scale_of(before, after, variable), variable)
    if relative and has_arbitrary_zero(first.value):
        raise ValueError(
            f"A change in percent means nothing in {first.value.units!r}, whose zero is arbitrary. "
            "Leave out relative=True."
        )
    check_comparable(first.value, second.value)
    _check_grids(first.value, second.value)

    source, what = first.value, first.value.attrs.get("long_name", variable)
    with np.errstate(all="ignore"):  # infinite periods and limits are ordinary
        shared = from_one_fit(first.result, second.result, first.prefix)
        arrays = usual = _change(first, second, shared, _normal_limit(confidence))
        if first.slow_df is not None or second.slow_df is not None:
            errors = [SideError(side.se, side.slow_df) for side in (first, second)]
            arrays = allow_for_slow_variability(arrays, errors, confidence)
        if relative:
            arrays = _in_percent(first, second, shared, arrays, usual, _normal_limit(confidence))
    flag, advice = first.flag | second.flag, change_advice(first.is_theta, relative)
    if first.chosen_block is not None and second.chosen_block is not None:
        flag = flag | unlike_blocks(
            first.chosen_block, second.chosen_block, arrays["pvalue"], confidence
        )
        advice = {**advice, **UNLIKE_BLOCKS_ADVICE}
    lacking = first.value.variable.notnull() & second.value.variable.notnull()
    lacking &= arrays["pvalue"].isnull()
    lacking = lacking.any([dim for dim in lacking.dims if dim not in flag.dims])
    arrays["flag"] = (flag | lacking * Flag.NO_INTERVAL.value).astype(np.int32)

    settings: dict[str, Attribute] = {"variable": variable, "level": confidence, "fdr": rate}
    settings |= {"relative": True} if relative else {}
    attrs = provenance(source.attrs, "compare", settings)
    result = xr.Dataset(
        coords=_shared_coords(first, second),
        attrs=CONVENTIONS | {"title": f"Change in the {what}"} | attrs,
    )
    for name, output in _outputs(what, relative).items():
        if name in arrays:
            described = output.attributes(source.attrs) | attrs
            labelled = xr.Variable(arrays[name].dims, arrays[name].data, described)
            keep_grid_mapping(source, labelled, result.coords)
            result[name] = labelled
    warn(flag_notes(result["flag"], Advice("", Flag.WARNS, advice)))
    return result.assign(significant=significant(result["pvalue"], rate, setting_coords(source)))


def _outputs(what: str, relative: bool) -> Outputs:
    change = Output(f"change in the {what}", DataUnits.SHIFT)
    if relative:
        change = Output(f"relative change in the {what}", "percent")
    ratio = Output(f"{what} after, over that before")
    return {
        **with_limits("difference", change, ""),
        "ratio": ratio,
        **limits_of(ratio, "ratio_"),
        "pvalue": Output("p-value for no change"),
        "flag": FLAG,
    }


def _change(
    first: Side, second: Side, shared: xr.Variable | None, z: float
) -> dict[str, xr.Variable]:
    before, after = first.estimate(), second.estimate()
    change = difference(before, after)
    errors = first.se, second.se
    se = (change.below + change.above) / 2
    if errors[0] is not None and errors[1] is not None:
        se = (errors[0] ** 2 + errors[1] ** 2) ** 0.5
    if shared is not None:
        own = _error_within_fit(first, second, shared, change.value)
        se, below, above = (part.where(~shared, own) for part in (se, change.below, change.above))
        change = SkewedEstimate(change.value, below, above)
    found = {"difference": second.value.variable - first.value.variable, "pvalue": change.pvalue()}
    if not first.is_period:
        lower, upper = change.limits(z)
        return found | {"se": se, "lower": lower, "upper": upper}
    lower, upper = (limit.where(se.notnull()) for limit in ratio_limits(before, after, z))
    return found | {"ratio": before.value / after.value, "ratio_lower": lower, "ratio_upper": upper}


def _in_percent(
    first: Side,
    second: Side,
    shared: xr.Variable | None,
    change: dict[str, xr.Variable],
    usual: dict[str, xr.Variable],
    z: float,
) -> dict[str, xr.Variable]:
    """The limits reach zero just when those of ``change`` do, so its p-value holds for both.

    ``usual`` is the change before any widening for slow variability.
    """
    if first.is_period:
        ratios = {"difference": "ratio", "lower": "ratio_lower", "upper": "ratio_upper"}
        return change | {name: percent(change[ratio]) for name, ratio in ratios.items()}
    before, after = first.estimate(), second.estimate()
    a, b = (
        (estimate.below + estimate.above) / 2 if side.se is None else side.se
        for side, estimate in ((first, before), (second, after))
    )
    correlation: xr.Variable | float = 0.0
    if shared is not None:  # as for the difference, two climates of one fit go by standard errors
        correlation = ((a**2 + b**2 - usual["se"] ** 2) / (2 * a * b)).where(shared, 0)
        before, after = (
            SkewedEstimate(one.value, one.below.where(~shared, se), one.above.where(~shared, se))
            for one, se in ((before, a), (after, b))
        )
    wider_limits = (change["upper"] - change["lower"]) / (usual["upper"] - usual["lower"])
    found = relative_change(before, after, (a, b), correlation, z * wider_limits.fillna(1))
    return change | found | {"pvalue": change["pvalue"].where(found["difference"].notnull())}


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
    kept = (
        coords.drop_vars([*differing, *other_questions(side.value)], errors="ignore")
        for coords, side in zip((first, second), sides, strict=True)
    )
    return xr.merge(kept, compat="override", join="exact").coords


def _side(result: object, variable: str | None, name: str, exact: bool = False) -> Side:
    if not isinstance(result, xr.Dataset):
        raise TypeError(
            f"{name} must be the Dataset from fit, gev, gpd or theta_trend, not a "
            f"{type(result).__name__}: compare needs its standard errors."
        )
    sides = (Side(result, str(key)) for key in result.data_vars)
    usable = {side.variable: side for side in sides if side.se is not None or side.limits}
    wanted = "theta" if variable is None else variable
    if wanted in usable:
        return usable[wanted]
    if variable is None:
        candidates = [side for side in usable.values() if side.is_main]
    else:  # without the name of the series
        candidates = [side for side in usable.values() if side.variable == side.prefix + variable]
    if len(candidates) != 1 or exact:
        raise ValueError(
            f"{name} has no variable {wanted!r} with a standard error or limits. Set variable= "
            f"to one of {list(usable)}."
        )
    return candidates[0]
