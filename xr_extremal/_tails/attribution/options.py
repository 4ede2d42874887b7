"""The options of ``attribution``."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import xarray as xr

from ..._arrays import Floats
from ..._engine.arguments import LEVEL, Argument, Kind
from ..._engine.call import Call, real_numbers
from ..._engine.covariates import COVARIATES, read_at, years_of_steps
from ..._engine.model import Plan
from ..._engine.outputs import DataUnits, Output, Outputs, limits_of
from ..._engine.units import with_units_attribute
from ..._flags import Flag
from ..._margins.options import note_percentiles
from ..gev.model import GevModel
from ..gev.options import PLACED, read_gev
from ..gev.screens import FAR_CLIMATE
from ..questions import VALUE
from ..regression import Regression
from .model import _LIMITED, EVENT_PERIOD, AttributionModel

FACTUAL: Argument[Any] = Argument("factual", defines_estimate=False)
COUNTERFACTUAL: Argument[Any] = Argument("counterfactual", defines_estimate=False)
_OWN: Outputs = {
    **{
        key: one
        for name, output in _LIMITED.items()
        for key, one in ({name: output} | limits_of(output, f"{name}_")).items()
    },
    "event": Output("value of the event", DataUnits.LEVEL),
    "factual": Output("factual value of the covariate", None, dims=("covariate",)),
    "counterfactual": Output("counterfactual value of the covariate", None, dims=("covariate",)),
}
_ADVICE = {
    Flag.UNSTABLE_LEVEL: "the record cannot support this comparison; if the ratio is NaN, the "
    "event lies beyond the fitted tail in both climates, so include the event in the record, or "
    f"give it as a return_period; {FAR_CLIMATE}",
    Flag.FEW_EXCEEDANCES: "the event is passed every year, in the record and in both climates, so "
    'its ratio of 1 says nothing; check its units, and use tail="lower" for a low value',
}


def plan_attribution(call: Call) -> Plan:
    if not call.has(COVARIATES):
        raise TypeError('attribution needs covariates, such as covariates={"gmst": gmst}.')
    plan = read_gev(call, in_years=True, at=FACTUAL)
    assert isinstance(plan.model, GevModel) and plan.model.regression is not None
    regression = plan.model.regression
    counterfactual, dims = _read_counterfactual(call, regression)
    _read_event(call)
    note_percentiles(call)
    model = AttributionModel(
        plan.model, regression, counterfactual, call.has(EVENT_PERIOD), call.read(LEVEL)
    )
    call.refuse_unused("attribution")
    dims = regression.at_dims + dims
    own = {name: replace(one, dims=dims + one.dims) for name, one in (_OWN | PLACED).items()}
    outputs = {name: own[name] for name in _OWN} | plan.outputs | own
    passes = 60 * len(regression.at) * len(counterfactual)
    return replace(
        plan, model=model, outputs=outputs, passes=passes, advice={**plan.advice, **_ADVICE}
    )


def _read_counterfactual(call: Call, regression: Regression) -> tuple[Floats, tuple[str, ...]]:
    """Lists add dimensions named ``counterfactual_<covariate>``."""
    given, fields = call.given(COUNTERFACTUAL), [f for f in call.fields if f.kind is Kind.COVARIATE]
    named: dict[str, object] = {
        field.name: "time" if is_time else field.values
        for field, is_time in zip(fields, regression.is_time, strict=True)
    }
    if given is None or (isinstance(given, Mapping) and not given):
        example = {next(iter(named)): 1900 if regression.is_time[0] else 0}
        raise TypeError(
            f"attribution needs the climate to compare with, such as counterfactual={example}."
        )
    factual = {dim: call.coords.pop(dim) for dim in regression.at_dims}
    values, dims = read_at(call, named, COUNTERFACTUAL)
    call.coords |= {f"counterfactual_{dim}": call.coords.pop(dim) for dim in dims} | factual
    left_out = [name for name in named if name not in given]
    described = [
        f"{part.removesuffix('last block')}factual" if part.rpartition(":")[0] in left_out else part
        for part in str(call.settings[COUNTERFACTUAL.name]).split(", ")
    ]
    call.record(COUNTERFACTUAL, ", ".join(described))
    return values, tuple(f"counterfactual_{dim}" for dim in dims)


def _read_event(call: Call) -> None:
    if call.has(VALUE) == call.has(EVENT_PERIOD):
        raise TypeError(
            "Give the event either as a value, such as attribution(36.0, ...), or as a factual "
            "return_period in years, but not as both."
        )
    argument = VALUE if call.has(VALUE) else EVENT_PERIOD
    given = with_units_attribute(call.given(argument))
    if isinstance(given, xr.DataArray) and not call.has(FACTUAL):
        _note_other_year(call, given)
    if not isinstance(given, xr.DataArray):
        call.sweep(argument, given)
    elif given.ndim != 1 or {*call.data.dims} & {*given.dims}:
        call.per_cell(argument, given)
    elif argument is VALUE:
        call.sweep(VALUE, call.in_data_units("value", real_numbers("value", given)).values)
    else:
        call.sweep(argument, given.values)


def _note_other_year(call: Call, event: xr.DataArray) -> None:
    """An event that was selected from a record still carries its date."""
    label = event.coords.get("year", event.coords.get(call.axis.dim))
    if label is None or label.ndim or label.chunks or call.axis.clock is None:
        return
    if label.dtype.kind == "M" or hasattr(label.item(), "year"):
        year = float(label.dt.year)
    elif label.name == "year" and label.dtype.kind in "iuf":
        year = float(label)
    else:
        return
    last = years_of_steps(call)[-1]
    if abs(year - last) > 1.5:  # the last block may be a year before the last step
        call.notes.append(
            f"The event is from {year:.0f}, but it is judged in the climate of the last block, and "
            f"the record ends in {last:.0f}. Give factual, with the covariates' values in the year "
            "that you mean."
        )
