"""The advice that the fits of a tail share."""

import numpy as np

from .._engine.advice import remedy
from .._engine.situation import Situation
from .._flags import CANNOT_ANSWER, Flag
from .._time.durations import first_month

WEAK_PRIOR = "shape_prior=(0, 0.25)"
_LOW_FLOWS = "fit np.log(data) with shape_prior=(0, 0.2), and take np.exp of the levels"
_MAP = 20  # cells, a convention: fewer neighbours teach little more than the weak prior
_ORDERS_OF_MAGNITUDE = 1e6  # from the median to the maximum, which no rain or flow spans


def years_block(situation: Situation) -> str:
    """Years that do not split the season of the extremes."""
    return 'block="YS-JUL"' if situation.peaks_around_new_year else 'block="YS"'


def unless_winter(situation: Situation) -> str:
    """What to add to ``years_block`` if the season is unknown."""
    unknown = situation.peaks_around_new_year is None
    return ', with "YS-JUL" for extremes around New Year' if unknown else ""


def for_shape(situation: Situation) -> str:
    """A shape that the record leaves open needs knowledge from elsewhere."""
    low_flows = situation.call.tail == "lower" and situation.are_amounts
    if low_flows and situation.sample is not None and np.nanmin(situation.sample) > 0:
        return _LOW_FLOWS
    if {"shape", "shape_prior"} & situation.options.keys():
        return f"even with the shape constrained, {CANNOT_ANSWER}"
    return _use_prior(situation, situation.n_cells)


def _use_prior(situation: Situation, n_series: int) -> str:
    """That from the neighbours is offered only for a stationary GEV of years."""
    options = situation.options
    of_years = first_month(options.get("block")) is not None and "covariates" not in options
    regional = of_years and n_series >= _MAP
    step = "take shape_prior from regional_shape()" if regional else f"use {WEAK_PRIOR}"
    return f"leave out estimator and {step}" if options.get("estimator") == "lmoments" else step


def _for_mixed(situation: Situation) -> str:
    return f"leave out pool, and {_use_prior(situation, situation.call.layout.n_series)}"


def for_unstable_level(situation: Situation) -> str:
    climates = str(situation.options.get("at", "")).split(", ")
    if all(one.endswith("last block") for one in climates if one):
        return for_shape(situation)
    return (
        "if at is on the covariate's own scale, and moves covariates that follow each other "
        f"together, {for_shape(situation)}"
    )


def _for_irregular_shape(situation: Situation) -> str:
    values = situation.sample
    if values is None or situation.call.tail == "lower" or np.nanmin(values) <= 0:
        return for_shape(situation)
    if np.nanmax(values) > _ORDERS_OF_MAGNITUDE * np.nanmedian(values):
        return "fit the logarithm of values that span so many orders of magnitude"
    return for_shape(situation)


def for_failed_fit(situation: Situation) -> str:
    if "covariates" not in situation.options:
        return for_shape(situation)
    return f"if the covariates vary, and not in step with each other, {for_shape(situation)}"


def _for_no_interval(situation: Situation) -> str:
    if situation.call.pool and situation.n_years < 4:  # the years that the series may share
        return f"without a longer record, {CANNOT_ANSWER}"
    return for_shape(situation)


def for_trend(situation: Situation) -> str:
    if "time" in str(situation.options.get("covariates", "")).split():
        return f"without a covariate that follows it, {CANNOT_ANSWER}"
    in_proportion = situation.are_amounts and situation.call.tail == "upper"
    return 'use covariates="time"' + (', vary="proportional"' if in_proportion else "")


def other_link(situation: Situation) -> str | None:
    """The value of ``vary`` that suits the data, unless the call has it."""
    vary, values = situation.options.get("vary"), situation.sample
    if vary == "loc" and values is None:
        return 'use vary="proportional" for rain and flow'
    if vary == "loc" and situation.are_amounts:
        return 'use vary="proportional"'
    signed = values is not None and np.nanmin(values) < 0 and not situation.are_amounts
    if vary == "proportional" and signed:
        return 'use vary="loc", unless you can fit the amounts themselves'
    return None


TAIL_ADVICE = (
    remedy(Flag.UNSTABLE_LEVEL, for_unstable_level)
    | remedy(Flag.IRREGULAR_SHAPE, _for_irregular_shape)
    | remedy(Flag.NOT_CONVERGED, for_failed_fit)
    | remedy(Flag.NO_INTERVAL, _for_no_interval)
    | remedy(Flag.MIXED, _for_mixed)
)
