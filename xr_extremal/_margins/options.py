"""The options of ``stationarize``."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._arrays import Ints
from .._engine.arguments import SEED, TAIL, Arguments, switch
from .._engine.call import Call
from .._engine.inherited import (
    BLOCK_DAYS,
    BLOCK_DAYS_PER_YEAR,
    LONGEST_BLOCK,
    TRAVELLING,
    carried,
    carrier_name,
    carriers,
    with_carriers,
)
from .._engine.model import Plan
from .._engine.options import Options, series_options
from .._engine.outputs import FLAG
from .._flags import Flag
from .._time.calendars import DAY, Dates, year_in_days
from .._time.layout import start_dates
from .._types import Boolean, Integer, Tail
from .advice import FORECAST_ADVICE, PERCENTILE_ADVICE
from .eras import describe_eras
from .local_ranks import Windows, make_windows
from .model import TAIL_FLAGS, PercentileModel
from .transform import SERIES, dates_and_steps_per_year, series_plan

# docs/validation/stationarize.md measures the bias that each of these choices leaves.
_REACH_IN_DAYS = 15  # a month: the seasons change little in it, and ten years fill it well
_WINDOW_IN_DAYS = 2 * _REACH_IN_DAYS + 1
_MOST_TIMES_OF_DAY = 96  # a convention: a daily cycle changes little in a quarter of an hour
_USUAL_BLOCK = 20  # days, or steps if they are longer: the block at which ties are judged
_FEWEST_YEARS, _ENOUGH_YEARS = 3, 10  # for a result, and for one without a flag
_FEWEST_RUNS, _ENOUGH_RUNS = 10, 20  # the same for forecasts that start at one time of year

TREND = switch("trend", True, defines_estimate=False)
CARRY_FLAGS = switch("carry_flags", True, defines_estimate=False)


class Seasons(NamedTuple):
    """Which values are ranked together."""

    windows: Windows
    months: Ints  # for each step of the row
    fewest: float  # values in a window, below which there is no result
    enough: float  # and below which it is doubtful
    longest_block: int  # in days


@dataclass(frozen=True, kw_only=True)
class PercentileArguments(Arguments):
    trend: Boolean | None
    seed: Integer | None
    tail: Tail | None
    carry_flags: Boolean | None


@dataclass(frozen=True, kw_only=True)
class PercentileOptions(Options):
    trend: bool
    seed: int
    percentiles_for: str | None
    pool: str | None
    series_ranked_together: int | None
    longest_block_in_days: int
    carry_flags: bool


def plan_stationarize(given: PercentileArguments, call: Call) -> Plan:
    tail, starts = TAIL.read_optional(given.tail), _starts_of_runs(call)
    seasons = _of_record(call) if starts is None else _of_runs(call, starts)
    options = PercentileOptions(
        trend=TREND.read(given.trend),
        seed=SEED.read(given.seed),
        percentiles_for=tail and f"{tail} tail",
        pool=series_options(call).pool,
        series_ranked_together=call.layout.n_series if call.pool else None,
        longest_block_in_days=seasons.longest_block,
        carry_flags=CARRY_FLAGS.read(given.carry_flags),
    )
    sign = {"upper": 1, "lower": -1, None: 0}[tail]
    eras = describe_eras(seasons.months) if options.trend else None
    block = round(_USUAL_BLOCK * max(DAY / (call.axis.step or DAY), 1))
    model = PercentileModel(
        seasons.windows,
        eras,
        options.seed,
        sign,
        block,
        seasons.fewest,
        seasons.enough,
        call.axis.order,
    )
    advice = PERCENTILE_ADVICE if starts is None else FORECAST_ADVICE
    plan = series_plan(call, options, model, "local percentile", 6, advice)
    names = [series.name for series in call.series.values()]

    def finish(result: xr.Dataset, data: xr.DataArray) -> xr.Dataset:
        assert plan.finish is not None
        if not options.carry_flags:
            return plan.finish(result, data).drop_vars(carriers(data))
        flags = {
            carrier_name(data.name, tail): _carrier(result, data, tail, call) for tail in TAIL_FLAGS
        }
        series = with_carriers(plan.finish(result, data)[SERIES], flags, names)
        return series.to_dataset()

    outputs = plan.outputs | dict.fromkeys(TAIL_FLAGS.values(), FLAG)
    return replace(plan, outputs=outputs, finish=finish, work_bytes=100)


def _carrier(result: xr.Dataset, data: xr.DataArray, tail: str, call: Call) -> xr.Variable:
    """What the next call is to know about one tail of each cell.

    It holds only what puts an estimate in doubt. Land, gaps, constant cells and invalid values
    are plain NaN by now, and each needless mark keeps two results of one name from merging.
    """
    status, own = result["flag"].variable, result[TAIL_FLAGS[tail]].variable
    flags = (own & TRAVELLING.value).where((status & (Flag.NO_DATA | Flag.CONSTANT).value) == 0, 0)
    if (earlier := carried(data, tail, (*call.pool, call.axis.dim))) is not None:
        flags = flags | earlier.set_dims(dict(flags.sizes))
    attrs = FLAG.attributes({}) | {"long_name": f"what stationarize found in the {tail} tail"}
    return xr.Variable(flags.dims, flags.data.astype(np.int32), attrs)


def _starts_of_runs(call: Call) -> Dates | None:
    """For forecasts along a lead time."""
    if call.axis.dates is not None:
        return None
    if (starts := start_dates(call.data, call.pool)) is not None:
        return starts
    others = tuple(dim for dim in call.data.dims if dim != call.axis.dim)
    if dated := [dim for dim in others if start_dates(call.data, (dim,)) is not None]:
        raise ValueError(
            f"{call.axis.dim!r} has no dates. If it is a lead time, name the dimension of the "
            f"start dates in pool, with that of any members, as in pool={[*call.pool, dated[0]]}."
        )
    return None


def _of_record(call: Call) -> Seasons:
    axis, n_series = call.axis, call.layout.n_series
    dates, per_year = dates_and_steps_per_year(call)
    assert axis.step is not None
    of_year = np.unique(dates.month % 12, return_inverse=True)[1]
    years = n_series * int(np.bincount(of_year, np.diff(dates.month, prepend=-(10**9)) != 0).max())
    if years < _FEWEST_YEARS:
        raise ValueError(
            f"stationarize ranks each value among other years, and needs at least {_FEWEST_YEARS} "
            f"(better {_ENOUGH_YEARS}). For a shorter record, select one season."
        )
    ring, per_day, n_rings = np.zeros(axis.size, np.int64), DAY / axis.step, 1
    if per_day > 1.1:
        whole = abs(per_day - round(per_day)) < 0.002 * per_day
        n_rings = (
            min(round(per_day), _MOST_TIMES_OF_DAY) if whole else np.clip(round(per_day), 4, 24)
        )
        ring = np.floor((dates.day - dates.day[0]) * n_rings + 0.49).astype(np.int64) % n_rings
    if axis.step > 27 * DAY:
        place, ring_size, reach = dates.month % 12 if axis.yearly is None else ring, 12, 0
        share = 1 / np.unique(place).size
    else:
        (place, ring_size), reach = _day_of_year(dates), _REACH_IN_DAYS
        share = _WINDOW_IN_DAYS / ring_size / n_rings
    ring, months, place = (np.tile(each, n_series) for each in (ring, dates.month, place))
    # What a year adds to a window. Seasons cut those at their ends short, and gaps cost some more.
    yearly = 0.72 * max(share * per_year, min(per_year, 1))
    # Each window holds its due share of high percentiles, so blocks that span several windows have
    # maxima that are too alike. studies/stationarity.py measures the bias at this length.
    longest = BLOCK_DAYS + BLOCK_DAYS_PER_YEAR * years
    return Seasons(
        make_windows(ring, months // 12, place, ring_size, reach),
        months,
        fewest=_FEWEST_YEARS * yearly,
        enough=_ENOUGH_YEARS * yearly if years >= _ENOUGH_YEARS else np.inf,
        longest_block=longest if per_year > 13 else round(years * 366 / per_year),
    )


def _of_runs(call: Call, starts: Dates) -> Seasons:
    """Rank each lead among the runs that start at about its time of year, at its time of day."""
    n_leads, (place, ring_size) = call.axis.size, _day_of_year(starts)
    hour = np.unique(np.round(starts.day % 1 * 24) % 24, return_inverse=True)[1]
    ring = (hour[:, None] * n_leads + np.arange(n_leads)).ravel()
    months, place = np.repeat(starts.month, n_leads), np.repeat(place, n_leads)
    windows = make_windows(ring, months // 12, place, ring_size, _REACH_IN_DAYS)
    in_slot = np.bincount(windows.slot, minlength=windows.twin.size).astype(np.float64)
    runs = int(windows.sums(in_slot)[in_slot > 0].max())
    if runs < _FEWEST_RUNS:
        raise ValueError(
            f"stationarize ranks each run among those that start within {_REACH_IN_DAYS} days of "
            f"its time of year, and needs at least {_FEWEST_RUNS} (better {_ENOUGH_RUNS}), not "
            f"{runs}. Name the members in pool too, or fit the raw runs of one start month."
        )
    longest = BLOCK_DAYS + BLOCK_DAYS_PER_YEAR * runs
    return Seasons(windows, months, 0, _ENOUGH_RUNS, longest)


def _day_of_year(dates: Dates) -> tuple[Ints, int]:
    """Leap years are squeezed into the days of a common one, whose number is returned too."""
    n_days = int(year_in_days(dates.calendar))
    days, length = dates.days_into_year()
    return ((np.floor(days + 1e-9) + 0.5) * n_days / length).astype(np.int64), n_days


def is_stationarized(data: xr.DataArray) -> bool:
    return ": stationarize(" in data.attrs.get("history", "")


def longest_sound_block(call: Call) -> float:
    """In steps. Infinite unless the data comes from ``stationarize``."""
    series = call.series.values()
    days = min(one.attrs.get(LONGEST_BLOCK, np.inf) for one in series)
    return np.floor(days * DAY / call.axis.step + 1e-6) if call.axis.step else np.inf


def percentile_notes(call: Call) -> tuple[str, ...]:
    """For calls that ask for levels."""
    if not any(map(is_stationarized, call.series.values())):
        return ()
    return (
        "The data are percentiles from stationarize, which have no tail to fit. Quantiles, return "
        "levels and return periods need the raw data.",
    )
