"""The options of ``climatology``."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import probability, whole_number
from ..._engine.arguments import Argument, Arguments
from ..._engine.call import Call
from ..._engine.model import Plan
from ..._engine.options import Coordinate, Options, SeriesOptions, series_options
from ..._engine.outputs import DataUnits, Output
from ..._engine.settings import wrong_tail_notes
from ..._time.calendars import DAY, Dates
from ..._time.cycles import MONTH_DAY
from ..._types import Length, Real
from ..advice import CLIMATOLOGY_ADVICE
from .baseline import baseline_days, days_of_year, pools_of, record_days
from .day_pools import DayPools
from .model import SHORTEST_BASELINE, ClimatologyModel

_LONGEST_WINDOW = 181  # days

_ALONG = (MONTH_DAY,)
_LABEL = Output("day of the year, as 100 times the month plus the day", None, dims=_ALONG)
_OUTPUTS = {
    "threshold": Output("seasonal threshold", DataUnits.LEVEL, dims=_ALONG, always_known=True),
    "seasonal_mean": Output("seasonal mean", DataUnits.LEVEL, dims=_ALONG),
}


def _odd_days(name: str, value: Any) -> int:
    days = value
    if isinstance(value, str | datetime.timedelta | np.timedelta64):
        try:
            days = pd.Timedelta(value) / pd.Timedelta(days=1)
        except ValueError:
            days = np.nan
        if not float(days).is_integer():
            raise ValueError(
                f'{name} must be a number of days, such as 11 or "11D", not {value!r}.'
            )
    days = whole_number(name, days, 1, _LONGEST_WINDOW)
    if days % 2 == 0:
        raise ValueError(
            f"{name} is centred on a day, so it must be an odd number of days, such as {days + 1}."
        )
    return days


QUANTILE = Argument("quantile", probability)
BASELINE: Argument[Any] = Argument("baseline")
WINDOW = Argument("window", _odd_days, 11)
SMOOTH = Argument("smooth", _odd_days, 1)  # None, unlike the signature's default, means none


@dataclass(frozen=True, kw_only=True)
class ClimatologyArguments(Arguments):
    quantile: Real | None
    baseline: object
    window: Length | None
    smooth: Length | None


@dataclass(frozen=True, kw_only=True)
class ClimatologyOptions(Options):
    series: SeriesOptions
    quantile: float
    window: int
    smooth: int
    baseline: str


def plan_climatology(given: ClimatologyArguments, call: Call) -> Plan:
    upper = call.tail == "upper"
    q = QUANTILE.read(given.quantile, 0.9 if upper else 0.1)
    window, smooth = WINDOW.read(given.window), SMOOTH.read(given.smooth)
    dates, steps_per_day = _dates_and_steps_per_day(call, window)
    days, labels = record_days(dates), days_of_year(dates.calendar)
    baseline = baseline_days(BASELINE.read(given.baseline), days)
    options = ClimatologyOptions(
        series=series_options(call, with_step=False),
        quantile=q,
        window=window,
        smooth=smooth,
        baseline=f"{days.date(baseline[0])} to {days.date(baseline[-1])}",
        notes=() if upper else wrong_tail_notes(QUANTILE.name, [q], call),
    )
    pools = pools_of(days, baseline, labels, window // 2)
    _check_length(pools, window * steps_per_day, options.baseline)
    model = ClimatologyModel(pools, q if upper else 1 - q, window, smooth, window * steps_per_day)
    coords = {MONTH_DAY: Coordinate(labels.astype(np.int32), _LABEL)}
    return Plan(options, model, _OUTPUTS, own_coords=coords, passes=4, advice=CLIMATOLOGY_ADVICE)


def _dates_and_steps_per_day(call: Call, window: int) -> tuple[Dates, float]:
    axis = call.axis
    if axis.dates is None or axis.step is None:
        raise ValueError(
            f"climatology needs dates, but {axis.dim!r} has no time coordinate with them. Assign "
            "one, for example with xarray.date_range."
        )
    if axis.step_months or axis.step > 1.01 * window * DAY:
        raise ValueError(
            f"The steps of {axis.dim!r} are too long for a window of {window} days. Widen the "
            'window or, for monthly data, use data.groupby("time.month").quantile(0.9) and .mean().'
        )
    return axis.dates, DAY / axis.step


def _check_length(pools: DayPools, values_per_year: float, span: str) -> None:
    n_steps = np.append(0, (~pools.is_padding).sum(1)[pools.groups].cumsum())
    sizes = np.diff(n_steps[pools.first])
    years = np.median(sizes[sizes > 0]) / values_per_year if sizes.any() else 0
    if years < SHORTEST_BASELINE - 0.5:
        raise ValueError(
            f"The baseline, {span}, is too short: it holds a typical day of the year {years:.1f} "
            f"times, and a climatology needs at least {SHORTEST_BASELINE} years. Use a longer "
            "baseline or record; 30 years is usual."
        )
