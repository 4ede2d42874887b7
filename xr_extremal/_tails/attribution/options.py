"""The options of ``attribution``."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from ..._engine.arguments import LEVEL, Argument, RowArgument
from ..._engine.call import Call
from ..._engine.covariates import CovariateValues, read_at, years_of_steps
from ..._engine.model import Plan
from ..._engine.options import Options
from ..._engine.outputs import DataUnits, Output, Outputs, limits_of
from ..._engine.settings import Values, per_cell, real_numbers, sweep
from ..._engine.units import with_units_attribute
from ..._margins import percentile_notes
from ..._types import At, Numbers
from ..gev.options import (
    PLACED,
    GevArguments,
    MaximaOptions,
    maxima_model,
    plan_maxima,
    read_maxima_options,
)
from ..questions import VALUE
from .advice import ATTRIBUTION_ADVICE
from .model import EVENT_PERIOD, LIMITED, AttributionModel

FACTUAL: Argument[Any] = Argument("factual", defines_estimate=False)
COUNTERFACTUAL: Argument[Any] = Argument("counterfactual", defines_estimate=False)
_OWN: Outputs = {
    **{
        key: one
        for name, output in LIMITED.items()
        for key, one in ({name: output} | limits_of(output, f"{name}_")).items()
    },
    "event": Output("value of the event", DataUnits.LEVEL),
    "factual": Output("factual value of the covariate", None, dims=("covariate",)),
    "counterfactual": Output("counterfactual value of the covariate", None, dims=("covariate",)),
}


@dataclass(frozen=True, kw_only=True)
class AttributionArguments(GevArguments):
    value: Numbers | None = None
    return_period: Numbers | None = None
    factual: At | None = None
    counterfactual: At | None = None


@dataclass(frozen=True, kw_only=True)
class AttributionOptions(Options):
    maxima: MaximaOptions
    factual: CovariateValues
    counterfactual: CovariateValues
    value: Values | None
    return_period: Values | None
    level: float


def read_attribution_options(given: AttributionArguments, call: Call) -> AttributionOptions:
    if given.covariates is None:
        raise TypeError('attribution needs covariates, such as covariates={"gmst": gmst}.')
    maxima = read_maxima_options(given, call)
    assert maxima.regression is not None
    covariates = maxima.regression.covariates
    factual = read_at(FACTUAL.name, given.factual, covariates, call)
    if not given.counterfactual and isinstance(given.counterfactual, Mapping | None):
        example = {next(iter(covariates.named)): 1900 if covariates.is_time[0] else 0}
        raise TypeError(
            f"attribution needs the climate to compare with, such as counterfactual={example}."
        )
    counterfactual = read_at(
        COUNTERFACTUAL.name, given.counterfactual, covariates, call, "factual", "counterfactual_"
    )
    if (given.value is None) == (given.return_period is None):
        raise TypeError(
            "Give the event either as a value, such as attribution(36.0, ...), or as a factual "
            "return_period in years, but not as both."
        )
    event = given.return_period if given.value is None else given.value
    regression = maxima.regression.asked_at(factual, call).asked_at(counterfactual, call)
    return AttributionOptions(
        maxima=replace(maxima, regression=regression),
        factual=factual,
        counterfactual=counterfactual,
        value=_read_event(VALUE, given.value, call),
        return_period=_read_event(EVENT_PERIOD, given.return_period, call),
        level=LEVEL.read(given.level),
        notes=(_other_year_notes(event, call) if given.factual is None else ())
        + percentile_notes(call),
    )


def plan_attribution(given: AttributionArguments, call: Call) -> Plan:
    options = read_attribution_options(given, call)
    assert options.maxima.regression is not None
    regression = options.maxima.regression.regression(options.factual)
    gev = maxima_model(options.maxima, call, regression, in_years=True)
    counterfactual, by_period = options.counterfactual.climates, options.value is None
    dims = options.factual.dims + options.counterfactual.dims
    own = {name: replace(one, dims=dims + one.dims) for name, one in (_OWN | PLACED).items()}
    plan = plan_maxima(options, options.maxima, gev, call)
    return replace(
        plan,
        model=AttributionModel(gev, regression, counterfactual, by_period, options.level),
        outputs={name: own[name] for name in _OWN} | plan.outputs | own,
        passes=(1 if gev.calendar_years else 60) * len(regression.at) * len(counterfactual),
        advice={**plan.advice, **ATTRIBUTION_ADVICE},
    )


def _read_event(argument: RowArgument, given: object, call: Call) -> Values | None:
    """A DataArray with one dimension of its own is a list."""
    if given is None:
        return None
    given = with_units_attribute(given)
    if not isinstance(given, xr.DataArray):
        return sweep(argument, given, call)
    if given.ndim != 1 or {*call.data.dims} & {*given.dims}:
        return per_cell(argument, given, call)
    return sweep(argument, real_numbers(argument.name, given), call)


def _other_year_notes(event: object, call: Call) -> tuple[str, ...]:
    """An event that was selected from a record still carries its date."""
    coords: Mapping[Any, xr.DataArray] = event.coords if isinstance(event, xr.DataArray) else {}
    label = coords.get("year", coords.get(call.axis.dim))
    if label is None or label.ndim or label.chunks or call.axis.clock is None:
        return ()
    if label.dtype.kind == "M" or hasattr(label.item(), "year"):
        year = float(label.dt.year)
    elif label.name == "year" and label.dtype.kind in "iuf":
        year = float(label)
    else:
        return ()
    last = years_of_steps(call)[-1]
    if abs(year - last) <= 1.5:  # the last block may be a year before the last step
        return ()
    return (
        f"The event is from {year:.0f}, but it is judged in the climate of the last block, and the "
        f"record ends in {last:.0f}. Give factual, with the covariates' values in the year that "
        "you mean.",
    )
