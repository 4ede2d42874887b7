"""The options that the tail models share."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from .._arrays import Floats
from .._checks import MAX_LIST, is_list, probability, real_number
from .._engine.arguments import Argument, Arguments, one_of
from .._engine.call import Call
from .._engine.options import Coordinate, Options
from .._engine.outputs import Output
from .._engine.settings import (
    Values,
    coordinate,
    in_data_units,
    per_cell,
    real_numbers,
    wrong_tail_notes,
)
from .._engine.units import with_units_attribute
from .._likelihood.parameters import NO_PRIOR, ShapePrior
from .._margins import percentile_notes
from .._types import At, Convention, Covariates, Numbers, Prior, Real, Vary
from .questions import VALUE, YearlyQuestions
from .shape_options import ShapeSetting, read_fixed_shape, read_shape_prior


def _return_period(name: str, value: Any) -> float:
    if real_number(name, value) <= 0:
        raise ValueError(f"{name} are in years and must be positive, not {value}.")
    return float(value)


QUANTILE_LIST = Argument("quantiles", probability, dim="quantile")
RETURN_PERIODS = Argument("return_periods", _return_period, dim="return_period")
VALUES = Argument("values", real_number, dim="value")
CONVENTION = Argument("convention", one_of("annual", "recurrence"), "annual")


@dataclass(frozen=True, kw_only=True)
class ShapeArguments(Arguments):
    shape: Real | xr.DataArray | None = None
    shape_prior: Prior | None = None


@dataclass(frozen=True, kw_only=True)
class TailArguments(ShapeArguments):
    """Those that ``gev`` and ``gpd`` share."""

    return_periods: Numbers | None = None
    values: Numbers | None = None
    convention: Convention | None = None
    level: Real | None = None
    covariates: Covariates | None = None
    vary: Vary | None = None
    at: At | None = None
    fdr: Real | None = None

    @property
    def asks_of_years(self) -> bool:
        return self.return_periods is not None or self.values is not None


@dataclass(frozen=True, kw_only=True)
class ShapeOptions(Options):
    shape: ShapeSetting | None
    shape_prior: ShapeSetting | None

    @property
    def prior(self) -> ShapePrior:
        """What holds for all cells. A model adds the maps with ``prior_for_rows``."""
        if self.shape is not None:
            return ShapePrior(self.shape.mean, fixed=True)
        if self.shape_prior is None:
            return NO_PRIOR
        return ShapePrior(self.shape_prior.mean, self.shape_prior.sd**-2)


@dataclass(frozen=True, kw_only=True)
class YearlyOptions(Options):
    convention: str | None = None
    return_periods: Values | None = None
    values: Values | None = None
    value: str | None = None  # the attribute that says that each cell has its own

    def questions(self, call: Call) -> YearlyQuestions:
        recurrence, rates, values = self.convention == "recurrence", None, None
        if self.return_periods is not None:
            chances = 1 / np.array(self.return_periods.listed)
            rates = chances if recurrence else -np.log1p(-chances)
        if self.values is not None:
            values = call.sign * np.array(self.values.listed, np.float64)
        return YearlyQuestions(rates, values, recurrence)


def read_shape(given: ShapeArguments, call: Call) -> ShapeOptions:
    if given.shape is not None and given.shape_prior is not None:
        raise ValueError(
            "shape fixes ξ, which leaves nothing for shape_prior to do. Give only one."
        )
    return ShapeOptions(
        shape=None if given.shape is None else read_fixed_shape(given.shape, call),
        shape_prior=None
        if given.shape_prior is None
        else read_shape_prior(given.shape_prior, call),
    )


def read_quantiles(given: object, call: Call) -> Values:
    output = Output("non-exceedance probability", dims=("quantile",))
    quantiles = coordinate(QUANTILE_LIST, given, call, output)
    notes = wrong_tail_notes("quantiles", quantiles.listed, call) + percentile_notes(call)
    return replace(quantiles, notes=notes)


def exceedance_probabilities(quantiles: Values, call: Call) -> Floats:
    """The probability that one value lies further out in the tail."""
    q = np.array(quantiles.listed)
    return 1 - q if call.tail == "upper" else q


def read_yearly_options(given: TailArguments, call: Call) -> YearlyOptions:
    if not given.asks_of_years:
        return YearlyOptions()
    convention = CONVENTION.read(given.convention)
    periods = (
        None
        if given.return_periods is None
        else _read_periods(given.return_periods, convention, call)
    )
    values = None if given.values is None else _read_values(given.values, call)
    return YearlyOptions(
        convention=convention,
        return_periods=periods,
        values=values and replace(values, attribute=None),
        value="per cell" if values and values.arrays else None,
        notes=percentile_notes(call),
    )


def _read_periods(given: object, convention: str, call: Call) -> Values:
    output = Output("return period", "years", dims=("return_period",))
    periods = coordinate(RETURN_PERIODS, given, call, output)
    if convention == "annual" and (shortest := min(periods.listed)) <= 1:
        raise ValueError(
            f"return_periods are in years and must be above 1, not {shortest:g}. Levels that come "
            'once a year or more often are defined with convention="recurrence".'
        )
    return periods


def _read_values(given: Any, call: Call) -> Values:
    given = with_units_attribute(given)
    if isinstance(given, xr.DataArray):
        if call.cell_dims & set(given.dims) or not given.ndim:
            return per_cell(VALUE, given, call)
        given = real_numbers("values", given)
    if not is_list(given) or not 0 < len(given) <= MAX_LIST:
        return coordinate(VALUES, given, call, VALUE.output)
    # Unlike the values of a setting these may repeat, as a record's own maxima do.
    levels, converted = in_data_units(VALUES.name, given, call)
    listed = [real_number(VALUES.name, level) for level in levels]
    coords = {VALUE.name: Coordinate(listed, VALUE.output)}
    return Values(listed=listed, coords=coords, converted=converted)
