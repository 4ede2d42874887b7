"""The options of ``tail_dependence``, ``extremogram`` and ``bunching``."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from .._checks import is_list, one_or_more
from .._engine.arguments import FDR, LEVEL, TAIL, Argument
from .._engine.call import Call
from .._engine.model import Plan
from .._engine.options import Coordinate, Options, SeriesOptions, Setting, series_options
from .._engine.outputs import FLAG, Output, Outputs, count, limits_of, with_limits
from .._engine.sampling import (
    THRESHOLD_OUTPUT,
    ThresholdArguments,
    ThresholdOptions,
    read_run,
    read_threshold,
    threshold_output,
)
from .._engine.second_series import PairedSeries, read_second_series, signed_steps
from .._engine.settings import Values, level_setting, number_or_map, wrong_tail_notes
from .._engine.significance import with_significance
from .._engine.units import in_units_of, with_units_attribute
from .._stats.exceedances import step_numbers
from .._time.calendars import DAY, GREGORIAN, year_in_days
from .._time.durations import steps_in
from .._types import Numbers, Real
from .advice import ADVICE
from .bunches import BunchingModel
from .chi import OTHER_QUANTILE, OTHER_THRESHOLD, ChiModel
from .replicates import YearCuts

OTHER_TAIL = Argument("other_tail", TAIL.check)

_USUAL_QUANTILE = {"upper": 0.95, "lower": 0.05}
_FEWEST_YEARS = 4  # three years have six orders, so no test at 5% could reject
_MOST_REPLICATES = 128  # the test's work grows with their square, so more years go in groups
_EQUAL_PARTS = 20  # a convention: enough for a variance, and each still long
_LAGS_PER_PASS = 4  # about as much work as going through all values once
_WORK_BYTES = 32

_LAG = Output("lag in time steps", dims=("lag",))
_WINDOW = Output("window in time steps", dims=("window",))
_PVALUE = "p-value for no more pairs of extremes than the seasons give"


@dataclass(frozen=True, kw_only=True)
class PairArguments(ThresholdArguments):
    level: Real | None = None
    fdr: Real | None = None


@dataclass(frozen=True, kw_only=True)
class OtherArguments:
    other: object
    other_tail: str | None
    other_quantile: Numbers | None
    other_threshold: Numbers | None


@dataclass(frozen=True, kw_only=True)
class OtherOptions(Options):
    other: PairedSeries
    other_tail: str
    other_quantile: Values | None
    other_threshold: Values | None


@dataclass(frozen=True, kw_only=True)
class PairOptions(Options):
    series: SeriesOptions
    thresholds: ThresholdOptions
    second: OtherOptions | None
    run: Values | None
    distances: Setting  # the lags or the windows
    replicates: str
    level: float
    fdr: float


def plan_chi(given: PairArguments, lags: object, other: OtherArguments | None, call: Call) -> Plan:
    steps = one_or_more("lags", lags, lambda name, lag: signed_steps(name, lag, call.axis))
    if other is None and min(steps) < 1:
        raise ValueError(
            f"The lags of one series start at 1, not {min(steps)}: χ is 1 at lag 0, and the same "
            "backwards as forwards. Use lags such as range(1, 31)."
        )
    years = _replicates(call)
    _check_reach("lags", max(map(abs, steps)), years)
    second = None if other is None else _read_other(other, call)
    options = _read_options(given, _along(_LAG, steps, lags), years, call, second=second)
    model = ChiModel(
        np.array(steps, np.int64),
        years,
        options.level,
        by_quantile=options.thresholds.threshold is None,
        other=None if second is None else second.other.loader,
        other_by_quantile=second is None or second.other_threshold is None,
    )
    outputs = with_limits("chi", _by(_LAG, "chance of an extreme given another")) | {
        "expected": _by(_LAG, "chance of an extreme given another, from the seasons alone"),
        "chi_bar": _by(_LAG, "coefficient chi-bar of tail dependence"),
        "multiplication_factor": _by(_LAG, "likelihood multiplication factor"),
        "pvalue": _by(_LAG, _PVALUE),
        "n_joint": replace(count("number of pairs of extremes"), dims=_LAG.dims),
        **THRESHOLD_OUTPUT,
    }
    if second is not None and second.other_threshold is None:
        outputs["other_threshold"] = _in_other_units(second.other)
    return _plan(options, model, outputs, _LAG, len(steps))


def plan_bunching(given: PairArguments, window: object, call: Call) -> Plan:
    steps = one_or_more("window", window, lambda name, one: steps_in(name, one, call.axis))
    years, run = _replicates(call), read_run(given.run, call)
    _check_reach("window", max(steps), years)
    if min(steps) <= (longest_run := max(run.listed, default=1)):
        raise ValueError(
            f"window={min(steps)} steps must be longer than run={longest_run}, since no two events "
            "begin within a run of each other."
        )
    options = _read_options(given, _along(_WINDOW, steps, window), years, call, run=run)
    ratio = _by(_WINDOW, "ratio of close pairs of events to those expected")
    outputs = {
        "ripley_k": _by(_WINDOW, "mean number of other events within the window"),
        "dispersion": _by(_WINDOW, "variance over mean of the number of events in a window"),
        "ratio": ratio,
        **limits_of(ratio, "ratio_"),
        "pvalue": _by(_WINDOW, _PVALUE),
        "n_events": count("number of events"),
        **THRESHOLD_OUTPUT,
    }
    model = BunchingModel(np.array(steps, np.int64), years, options.level)
    return _plan(options, model, outputs, _WINDOW, len(steps))


def _by(coordinate: Output, long_name: str) -> Output:
    return Output(long_name, dims=coordinate.dims)


def _along(coordinate: Output, steps: list[int], given: object) -> Setting:
    values = np.array(steps if is_list(given) else steps[0], np.int32)
    return Setting(coords={coordinate.dims[0]: Coordinate(values, coordinate)})


def _check_reach(name: str, longest: int, years: YearCuts) -> None:
    if longest > (span := int(years.step[-1]) + 1) // 2:
        raise ValueError(
            f"{name} reaches {longest:,} steps, which is over half of the record's {span:,}. Use "
            "a shorter one."
        )


def _read_options(
    given: PairArguments,
    distances: Setting,
    years: YearCuts,
    call: Call,
    second: OtherOptions | None = None,
    run: Values | None = None,
) -> PairOptions:
    if not given.n_thresholds:
        given = replace(given, threshold_quantile=_USUAL_QUANTILE[call.tail])
    return PairOptions(
        series=series_options(call),
        thresholds=read_threshold(given, call),
        second=second,
        run=run,
        distances=distances,
        replicates="years" if years.follow_seasons else "equal parts",
        level=LEVEL.read(given.level),
        fdr=FDR.read(given.fdr),
    )


def _plan(
    options: PairOptions, model: ChiModel | BunchingModel, outputs: Outputs, along: Output, n: int
) -> Plan:
    significance, second = with_significance(options.fdr, options), options.second

    def finish(result: xr.Dataset, data: xr.DataArray) -> xr.Dataset:
        assert significance is not None
        result = significance(result, data)
        return result if second is None else second.other.with_cell_coords(result, data)

    return Plan(
        options,
        model,
        threshold_output(options.thresholds, outputs) | {"flag": replace(FLAG, dims=along.dims)},
        passes=2 + n // _LAGS_PER_PASS,
        advice=ADVICE,
        finish=finish,
        work_bytes=_WORK_BYTES,
    )


def _read_other(given: OtherArguments, call: Call) -> OtherOptions:
    if given.other_quantile is not None and given.other_threshold is not None:
        raise ValueError("Give at most one of other_threshold and other_quantile.")
    tail = OTHER_TAIL.read(given.other_tail, call.tail)
    other = read_second_series("other", given.other, tail, call)
    quantile = threshold = None
    notes: tuple[str, ...] = ()
    if given.other_quantile is not None:
        quantile = number_or_map(OTHER_QUANTILE, given.other_quantile, call)
        notes = wrong_tail_notes(OTHER_QUANTILE.name, quantile.listed, replace(call, tail=tail))
    if given.other_threshold is not None:
        levels = _converted(given.other_threshold, other.given)
        threshold = level_setting(OTHER_THRESHOLD, levels, call)
        output = _in_other_units(other)
        coords = {name: one._replace(output=output) for name, one in threshold.coords.items()}
        threshold = replace(threshold, coords=coords)
    return OtherOptions(
        other=other,
        other_tail=tail,
        other_quantile=quantile,
        other_threshold=threshold,
        notes=notes,
    )


def _converted(level: Any, other: xr.DataArray) -> Any:
    """Levels that have units of their own, in those of the other series."""
    level = with_units_attribute(level)
    if isinstance(level, xr.DataArray):
        return level.copy(deep=False, data=in_units_of(other, OTHER_THRESHOLD.name, level).data)
    return [_converted(one, other) for one in level] if isinstance(level, list | tuple) else level


def _in_other_units(other: PairedSeries) -> Output:
    return replace(OTHER_THRESHOLD.output, units=other.given.attrs.get("units"))


def _replicates(call: Call) -> YearCuts:
    """Each begins at the same time of day, so that a daily cycle is allowed for too."""
    axis = call.axis
    step = step_numbers(call.layout, np.arange(axis.size))
    year = DAY * year_in_days(GREGORIAN if axis.clock is None else axis.clock.calendar)
    n_years = 0 if axis.step is None else math.ceil(round(axis.duration / year, 2))
    if axis.step is not None and n_years >= _FEWEST_YEARS:
        together = math.ceil(n_years / _MOST_REPLICATES)
        seconds = DAY * np.round(np.arange(0, n_years, together) * year / DAY)
        if call.gaps == "ignore":
            start = np.searchsorted(axis.elapsed - axis.elapsed[0], seconds - axis.step / 2)
        else:
            start = np.round(seconds / axis.step).astype(np.int64)
    else:
        start = step[np.arange(_EQUAL_PARTS) * axis.size // _EQUAL_PARTS]
        per_day = 1 if axis.step is None else max(round(DAY / axis.step), 1)
        if axis.size >= _EQUAL_PARTS * per_day:
            start -= start % per_day
    first, after = np.searchsorted(step, start), np.searchsorted(step, [*start[1:], step[-1] + 1])
    stamped = after > first
    return YearCuts(step, start[stamped], step[after[stamped] - 1] + 1, n_years >= _FEWEST_YEARS)
