"""The options that the tail models share."""

from typing import Any

import numpy as np
import xarray as xr

from .._arrays import Floats
from .._checks import MAX_LIST, is_list, probability, real_number
from .._engine.arguments import Argument, one_of
from .._engine.call import Call, real_numbers
from .._engine.outputs import Output
from .._engine.units import with_units_attribute
from .._likelihood.parameters import NO_PRIOR, ShapePrior
from .._margins.options import note_percentiles
from .questions import VALUE, YearlyQuestions

_SHORT = 'with convention="recurrence"'


def _mean_and_sd(name: str, value: Any) -> list[float]:
    if not is_list(value) or len(value) != 2:
        raise TypeError(f"{name} must be a pair (mean, sd), such as (0.1, 0.1), not {value!r}.")
    mean, sd = (real_number(name, part) for part in value)
    if not (mean > -1 and sd >= 1e-6):
        raise ValueError(f"{name} needs a mean above -1 and an sd of 1e-6 or more, not {value!r}.")
    return [mean, sd]


def _return_period(name: str, value: Any) -> float:
    if real_number(name, value) <= 0:
        raise ValueError(f"{name} are in years and must be positive, not {value}.")
    return float(value)


SHAPE_PRIOR = Argument("shape_prior", _mean_and_sd)
QUANTILE_LIST = Argument("quantiles", probability, dim="quantile")
RETURN_PERIODS = Argument("return_periods", _return_period, dim="return_period")
VALUES = Argument("values", real_number, dim="value")
CONVENTION = Argument("convention", one_of("annual", "recurrence"), "annual")


def read_prior(call: Call) -> ShapePrior:
    if not call.has(SHAPE_PRIOR):
        return NO_PRIOR
    mean, sd = call.read(SHAPE_PRIOR)
    return ShapePrior(mean, sd**-2)


def read_quantiles(call: Call) -> Floats:
    """The probability that one value lies further out in the tail."""
    output = Output("non-exceedance probability", dims=("quantile",))
    q = call.coordinate(QUANTILE_LIST, call.given(QUANTILE_LIST), output)
    call.note_wrong_tail("quantiles", q)
    note_percentiles(call)
    return 1 - q if call.sign > 0 else q


def read_yearly_questions(call: Call) -> YearlyQuestions:
    if not call.has(RETURN_PERIODS, VALUES):
        return YearlyQuestions()
    note_percentiles(call)
    recurrence = call.read(CONVENTION) == "recurrence"
    rates = _read_rates(call, recurrence) if call.has(RETURN_PERIODS) else None
    return YearlyQuestions(rates, _read_values(call) if call.has(VALUES) else None, recurrence)


def _read_rates(call: Call, recurrence: bool) -> Floats:
    output = Output("return period", "years", dims=("return_period",))
    periods = call.coordinate(RETURN_PERIODS, call.given(RETURN_PERIODS), output)
    if not recurrence and periods.min() <= 1:
        raise ValueError(
            f"return_periods are in years and must be above 1, not {periods.min():g}. Levels that "
            f"come once a year or more often are defined {_SHORT}."
        )
    return 1 / periods if recurrence else -np.log1p(-1 / periods)


def _read_values(call: Call) -> Floats:
    values = with_units_attribute(call.use(VALUES))
    if isinstance(values, xr.DataArray) and (call.cell_dims & set(values.dims) or not values.ndim):
        call.per_cell(VALUE, values)
        return np.empty(0)
    if isinstance(values, xr.DataArray):
        values = call.in_data_units("values", real_numbers("values", values))
    if not is_list(values) or not 0 < len(values) <= MAX_LIST:
        return call.sign * call.coordinate(VALUES, values, VALUE.output)
    # Unlike the values of a setting these may repeat, as a record's own maxima do.
    listed = [real_number(VALUES.name, x) for x in call.each_in_data_units(VALUES.name, values)]
    call.coords[VALUE.name] = (listed, VALUE.output)
    return call.sign * np.array(listed)


def _shape(name: str, value: Any) -> float:
    if real_number(name, value) <= -1:
        raise ValueError(f"{name} must be above -1, where the likelihood has a peak, not {value}.")
    return float(value)


FIXED_SHAPE = Argument("shape", _shape)


def read_shape(call: Call) -> ShapePrior:
    if not call.has(FIXED_SHAPE):
        return read_prior(call)
    if call.has(SHAPE_PRIOR):
        raise ValueError(
            "shape fixes ξ, which leaves nothing for shape_prior to do. Give only one."
        )
    return ShapePrior(call.read(FIXED_SHAPE), fixed=True)
