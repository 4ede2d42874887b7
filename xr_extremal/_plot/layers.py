"""What a map shows: one variable of a result, and which of its cells to mark."""

import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtr

from .._engine.significance import significant
from .._flags import Flag
from .._types import AnyData
from .common import computed
from .labels import amount, interval_name, name_of, number, with_units
from .projections import is_grid_mapping

# What is drawn by default, in order. A fit's θ is known by its plain ``se``.
_MAIN = (
    *("probability_ratio", "ratio", "difference", "slope", "se", "return_level"),
    *("marginal_quantile", "period", "loc_slope", "log_scale_slope", "loc", "scale", "mean_size"),
    *("chi", "n_events", "theta", "threshold"),
)
_NO_CHANGE = {"probability_ratio": 1, "intensity_change": 0, "relative_change": 0}
# After stationarize, land that held an undeclared fill value has only INVALID_VALUES.
_REASONS_TO_FAIL = (Flag.WARNS | Flag.CONSTANT) & ~Flag.INVALID_VALUES
_FALSE_DISCOVERY_RATE = 0.1  # the default of compare and theta_trend


class Layers(NamedTuple):
    name: str  # without the prefix that a Dataset's results have
    value: xr.DataArray
    flag: xr.Variable
    significant: xr.Variable
    significance: str  # what that means, for the legend
    eventless: xr.Variable  # where a summary of events is NaN because there were none

    def isel(self, where: Mapping[Hashable, Any]) -> "Layers":
        flag, marked, eventless = (
            layer.isel(where, missing_dims="ignore")
            for layer in (self.flag, self.significant, self.eventless)
        )
        value = self.value.isel(where)
        return self._replace(value=value, flag=flag, significant=marked, eventless=eventless)

    @property
    def answered(self) -> xr.Variable:
        return self.value.variable.notnull() | self.eventless

    @property
    def warning_flags(self) -> xr.Variable:
        """The flags that warn, on the cells that have an answer."""
        return (self.flag & Flag.WARNS.value) * self.answered

    @property
    def failed(self) -> xr.Variable:
        """The cells that have data, and a reason for having no answer."""
        reason = self.flag & _REASONS_TO_FAIL.value > 0
        return reason & (self.flag & Flag.NO_DATA.value == 0) & ~self.answered


def find_layers(result: AnyData, variable: str | None) -> Layers:
    if isinstance(result, xr.DataArray):
        variables = {str(result.name or "value"): result}
    else:
        found = {str(name): result[name] for name in result.data_vars}
        mappings = {
            name: v.variable for name, v in found.items() if is_grid_mapping(v) and not v.ndim
        }
        variables = {k: v.assign_coords(mappings) for k, v in found.items() if k not in mappings}
    prefixes = _prefixes(variables)
    if variable is None or variable not in variables:
        variable = _main_variable(list(variables), prefixes, variable)
    prefix = max((p for p in prefixes if variable.startswith(p)), key=len, default="")
    own = {name.removeprefix(prefix): v for name, v in variables.items() if name.startswith(prefix)}
    name = variable.removeprefix(prefix)
    level = re.sub("_(se|lower|upper)$", "", name)
    wanted = (name, f"{level}_flag", "flag", "significant", *_companions(name))
    if "mean_size" in own:  # a result of clusters
        wanted += ("n_clusters", "coverage")
    own = computed({key: own[key] for key in wanted if key in own})
    flag = own.get(f"{level}_flag", own.get("flag", xr.DataArray(0)))
    marked, meaning = _significance(name, own)
    flags, marks = (layer.variable.fillna(0).astype(int) for layer in (flag, marked))  # if masked
    value, eventless = _as_numbers(own[name]), xr.Variable((), False)
    if "n_clusters" in own and set(own["n_clusters"].dims) <= set(value.dims):
        n_events = own["n_clusters"].variable
        eventless = (n_events == 0) & value.variable.isnull()
        if "coverage" in own:  # a period that lacks data stays blank, whatever its cell's flag
            flags = flags * (n_events.notnull() | own["coverage"].variable.isnull())
    return Layers(name, value, flags, marks, meaning, eventless)


def _prefixes(names: Mapping[str, Any]) -> list[str]:
    """One for each variable of the data. A flag beside a variable of its own name is no such."""
    return [
        name.removesuffix("flag")
        for name in names
        if name.endswith("flag") and name.removesuffix("_flag") not in names.keys() - {name}
    ]


def _companions(name: str) -> list[str]:
    return [f"{name}_{end}" for end in ("se", "lower", "upper")]


def _main_variable(names: list[str], prefixes: list[str], wanted: str | None) -> str:
    if wanted is not None:
        choices = [p + wanted for p in prefixes if p + wanted in names]
        prefixes = [p for p in prefixes if p == f"{wanted}_"]
    else:
        choices = [] if prefixes else names
    for prefix in prefixes:
        present = [prefix + name for name in _MAIN if prefix + name in names]
        is_fit = present[:1] == [prefix + "se"] and prefix + "theta" in names
        choices += [prefix + "theta"] if is_fit else present[:1]
    if len(choices) != 1:
        raise ValueError(f"Name what to draw with variable=, as one of {choices or names}.")
    return choices[0]


def _as_numbers(value: xr.DataArray) -> xr.DataArray:
    if value.dtype.kind == "m":
        return value.copy(data=value.values / np.timedelta64(1, "D")).assign_attrs(units="days")
    if value.dtype.kind not in "biuf":
        raise TypeError(
            f"A map shows numbers, but {value.name!r} holds {value.dtype}. For dates, draw a part "
            "of them such as .dt.year."
        )
    return value.copy(data=value.values.astype(float))


def _significance(name: str, own: dict[str, xr.DataArray]) -> tuple[xr.DataArray, str]:
    value = own[name]
    se, lower, upper = (own.get(key) for key in _companions(name))
    if name in _NO_CHANGE and lower is not None and upper is not None:
        interval, null = interval_name(value.attrs.get("level", 0.95)), _NO_CHANGE[name]
        return (lower > null) | (upper < null), f"{interval} excludes {null}"
    if name != "chi" and not name.endswith(("difference", "ratio", "slope")):
        return xr.DataArray(False), ""
    # A fit's own test is of all its slopes together, and the fits of 0.2.0 lack its map.
    several = any(" " in str(value.attrs.get(key, "")) for key in ("covariates", "vary"))
    if se is not None and (several or "significant" not in own):
        pvalue = 2 * ndtr(-abs(value / se))
        marked = significant(pvalue, _FALSE_DISCOVERY_RATE, ["covariate"])
        return xr.DataArray(marked), "significant"
    return own.get("significant", xr.DataArray(False)), "significant"


def scale_label(layers: Layers) -> str:
    """The variable's name, with the period, quantile or value that it is for."""
    value = layers.value
    fixed = {name: coord for name, coord in value.coords.items() if coord.size == 1}
    text = name_of(value) or "value"
    text = text.replace(
        "ratio of the factual to the counterfactual yearly chance", "probability ratio"
    )
    if "return_period" in fixed:
        years = number(fixed["return_period"].item())
        text = text.replace("return level", f"{years}-year return level")
    if "quantile" in fixed:
        text = text.replace("marginal quantile", f"{fixed['quantile'].item():g} quantile")
    if "counterfactual" in value.attrs and layers.name.startswith(tuple(_NO_CHANGE)):
        period = fixed.get("return_period", value.attrs.get("return_period", "unknown"))
        if not isinstance(period, str):
            text += f", for the {number(float(np.squeeze(period)))}-year event"
    if "value" in fixed and "return period" in text:
        event = amount(float(f"{fixed['value'].item():.4g}"), fixed["value"])
        text = text.replace("return period", f"return period of {event}")
    text = with_units(text, value, 34)
    if "covariate" in fixed and "slope" in layers.name:
        name = fixed["covariate"].item()
        text += "\nper decade" if name == "time" else f"\nper unit of {name}"
    return text
