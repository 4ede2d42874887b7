"""The options of ``gev``, and the plan that they make."""

import itertools
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from ..._arrays import Mask
from ..._checks import choice
from ..._engine.arguments import LEVEL, switch
from ..._engine.call import Call
from ..._engine.capacity import bytes_for_blocks
from ..._engine.model import Plan
from ..._engine.options import Options, SeriesOptions, refuse_unused, series_options
from ..._engine.outputs import DataUnits, Output, Outputs, with_se
from ..._engine.sampling import MAX_MISSING, METHOD, N_BLOCKS, read_block, read_fixed_theta
from ..._engine.settings import Values
from ..._engine.significance import with_significance
from ..._engine.units import temperature_metadata
from ..._events import WITHOUT_EVENTS
from ..._flags import Flag
from ..._index import GivenTheta, ThetaModel, block_tuning
from ..._likelihood.fitters import GEV_FITTERS
from ..._likelihood.parameters import LOCATION, LOG_SCALE
from ..._stats.blocks import blocks_like
from ..._stats.years import Years
from ..._time.axis import TimeAxis
from ..._time.calendars import DAY
from ..._time.durations import first_month
from ..._time.sampling import year_table
from ..._types import Boolean, Lengths, Method, Real
from ..covariate_options import CovariateOptions, read_covariate_options, with_climate
from ..options import ShapeOptions, TailArguments, YearlyOptions, read_shape, read_yearly_options
from ..questions import SHAPE_SIGN
from ..regression import Regression
from .advice import GEV_ADVICE, ONLY_WITH_EVENTS
from .model import GevModel

PLACED = {
    **with_se("loc", Output("GEV location", DataUnits.LEVEL)),
    **with_se("scale", Output("GEV scale", DataUnits.SPREAD)),
}
_FIXED = {
    **with_se("shape", Output("GEV shape", attrs=SHAPE_SIGN)),
    "log_likelihood": Output("GEV log-likelihood"),
    **N_BLOCKS,
}
_MARGINAL = {
    **with_se("marginal_loc", Output("GEV location for single values", DataUnits.LEVEL)),
    **with_se("marginal_scale", Output("GEV scale for single values", DataUnits.SPREAD)),
}
_PER_UNIT = {"comment": 'per unit of the covariate, or per decade for "time"'}
_SLOPES = {
    LOCATION: with_se(
        "loc_slope",
        Output("slope of the GEV location", DataUnits.SHIFT, dims=("covariate",), attrs=_PER_UNIT),
    ),
    LOG_SCALE: with_se(
        "log_scale_slope",
        Output("slope of the log of the GEV scale", dims=("covariate",), attrs=_PER_UNIT),
    ),
}
_PER_YEAR = {"blocks_per_year": Output("number of blocks in the sampled part of a year")}
_TEST = {"pvalue": Output("p-value of the likelihood ratio against the stationary fit")}

# For each value of a pool of sliding maxima, as tests/engine/test_peaks_of_memory.py measures them.
_SLIDING_BYTES = 25
_BYTES_PER_BLOCK = 400  # for the distinct maxima within one block's length
_EVERY_MAXIMUM_BYTES = 310  # where each value's maximum is kept, as with covariates

MARGINAL = switch("marginal", False, defines_estimate=False)


@dataclass(frozen=True, kw_only=True)
class GevArguments(TailArguments):
    block: Lengths | None = None
    estimator: str | None = None
    method: Method | None = None
    max_missing: Real | None = None
    marginal: Boolean | None = None
    theta: Real | xr.DataArray | None = None


@dataclass(frozen=True, kw_only=True)
class CalendarYears(Values):
    first_month: int
    years: Years


@dataclass(frozen=True, kw_only=True)
class MaximaOptions(Options):
    """The sample and the model, apart from all that is asked of them."""

    series: SeriesOptions
    method: str
    block: Values
    max_missing: float
    shapes: ShapeOptions
    regression: CovariateOptions | None


@dataclass(frozen=True, kw_only=True)
class GevOptions(Options):
    maxima: MaximaOptions
    yearly: YearlyOptions
    level: float | None
    marginal: bool
    theta: Values | None
    estimator: str | None  # None for maximum likelihood, of which no stored result speaks


def read_maxima_options(given: GevArguments, call: Call) -> MaximaOptions:
    method = METHOD.choose(given.method, "disjoint", "sliding")
    if (month := first_month(given.block)) is None:
        block = read_block(given.block, call)
    else:
        _check_calendar_years(given, method, call)
        years = year_table(call.axis, month)
        block = CalendarYears(attribute=str(given.block), first_month=month, years=years)
    max_missing = MAX_MISSING.read(given.max_missing, 0.0 if month is None else 0.1)
    shapes, regression = read_shape(given, call), None
    if given.covariates is not None:
        unused = partial(_steps_outside_blocks, block, max_missing, call.axis)
        regression = read_covariate_options(
            given, call, month or 0, unused if method == "disjoint" else None
        )
    return MaximaOptions(
        series=series_options(call),
        method=method,
        block=block,
        max_missing=max_missing,
        shapes=shapes,
        regression=regression,
        notes=call.axis.notes,
    )


def read_gev_options(given: GevArguments, call: Call) -> GevOptions:
    maxima = read_maxima_options(given, call)
    if maxima.regression is not None:
        maxima = replace(maxima, regression=with_climate(maxima.regression, given.at, call))
    marginal = MARGINAL.read(given.marginal)
    if marginal and maxima.regression is not None:
        raise ValueError(
            "marginal=True needs a stationary series, and does not apply with covariates."
        )
    estimator = choice(
        "estimator", "mle" if given.estimator is None else given.estimator, [*GEV_FITTERS]
    )
    if estimator == "lmoments":
        _check_l_moments(maxima, marginal)
    options = GevOptions(
        estimator=None if estimator == "mle" else estimator,
        maxima=maxima,
        yearly=read_yearly_options(given, call),
        level=LEVEL.read(given.level) if given.asks_of_years else None,
        marginal=marginal,
        theta=read_fixed_theta(given.theta, call) if marginal and given.theta is not None else None,
    )
    refuse_unused(
        replace(given, estimator=None),
        options,
        "this GEV fit (level needs return_periods or values; theta needs "
        "marginal=True; vary, at and fdr need covariates)",
    )
    return options


def maxima_model(
    options: MaximaOptions, call: Call, regression: Regression | None, in_years: bool
) -> GevModel:
    """The fit alone. ``in_years`` says whether yearly chances will be asked of it."""
    years = options.block.years if isinstance(options.block, CalendarYears) else None
    if years is None and (in_years or call.axis.step is not None):
        years = year_table(call.axis)
    return GevModel(
        blocks=blocks_like(options.method == "sliding", options.max_missing),
        calendar_years=isinstance(options.block, CalendarYears),
        years=years,
        steps_per_day=0.99 * DAY / (call.axis.step or np.nan),
        prior=options.shapes.prior,
        regression=regression,
        in_years=in_years,
        may_end_at_zero=call.tail == "lower" and not _has_temperatures(call),
    )


def gev_model(options: GevOptions, call: Call) -> GevModel:
    questions, covariates = options.yearly.questions(call), options.maxima.regression
    regression = covariates.regression(covariates.at) if covariates and covariates.at else None
    model = maxima_model(options.maxima, call, regression, in_years=bool(questions))
    marginal: ThetaModel | GivenTheta | None = None
    if options.theta is not None:
        marginal = GivenTheta(model.blocks)
    elif options.marginal:
        marginal = ThetaModel("northrop", block_tuning(model.blocks, "influence"))
    confidence = None if call.only else options.level
    model = replace(model, fitter=options.estimator or "mle")
    return replace(model, questions=questions, confidence=confidence, marginal=marginal)


def plan_maxima(options: Options, maxima: MaximaOptions, model: GevModel, call: Call) -> Plan:
    outputs = _outputs(model.questions.outputs, model.regression)
    passes = 1 if model.calendar_years else 1 + model.questions.passes
    shortest = min(maxima.block.listed, default=np.inf)
    work_bytes = bytes_for_blocks(shortest)
    if model.distinct:
        passes, work_bytes = 3 * passes, _SLIDING_BYTES + round(_BYTES_PER_BLOCK / shortest)
    elif model.blocks.sliding:  # there is a maximum for every value
        passes, work_bytes = 21 * passes, _EVERY_MAXIMUM_BYTES
    advice, warns = dict(GEV_ADVICE), Flag.WARNS
    if any(WITHOUT_EVENTS in one.attrs for one in call.series.values()):
        advice[Flag.MISSING], warns = ONLY_WITH_EVENTS, warns | Flag.MISSING
    return Plan(
        options,
        model,
        outputs | (_MARGINAL if model.marginal else {}),
        passes=passes,
        iterates=model.calendar_years,
        advice=advice,
        warns=warns,
        finish=with_significance(maxima.regression.fdr if maxima.regression else None, options),
        work_bytes=work_bytes,
    )


def plan_gev(given: GevArguments, call: Call) -> Plan:
    options = read_gev_options(given, call)
    model = gev_model(options, call)
    # Covariates, and the shares of θ's error, differ between the blocks of one run.
    distinct = model.blocks.sliding and model.regression is None and model.marginal is None
    plan = plan_maxima(options, options.maxima, replace(model, distinct=distinct), call)
    has_short_blocks = model.years is not None and not model.calendar_years
    return replace(plan, outputs=plan.outputs | (_PER_YEAR if has_short_blocks else {}))


def _has_temperatures(call: Call) -> bool:
    series = call.series.values()
    return any(temperature_metadata(one.attrs, difference=True) for one in series)


def _outputs(answers: Outputs, regression: Regression | None) -> Outputs:
    outputs = PLACED | _FIXED | answers
    if regression is None:
        return outputs
    placed = {
        name: output if name in _FIXED else replace(output, dims=regression.at_dims + output.dims)
        for name, output in outputs.items()
    }
    for target in np.unique(regression.link.target).tolist():
        placed |= _SLOPES[target]
    return placed | _TEST


def _steps_outside_blocks(block: Values, max_missing: float, axis: TimeAxis, present: Mask) -> Mask:
    """Those of years with too few values, or beyond the last whole block of each segment."""
    if isinstance(block, CalendarYears):
        years = block.years
        counts = np.bincount(years.year[present], minlength=len(years.steps))
        least = (1 - max_missing) * years.sampled(present).expected
        return (counts < least - 1e-6)[years.year]
    unused, lengths = np.zeros(axis.size, bool), np.array(block.listed or [1], np.int64)
    for start, stop in itertools.pairwise(axis.edges):
        unused[stop - ((stop - start) % lengths).min() : stop] = True
    return unused


def _check_l_moments(maxima: MaximaOptions, marginal: bool) -> None:
    shape = maxima.shapes.shape
    needs_likelihood = {
        "covariates": maxima.regression is not None,
        "shape_prior": maxima.shapes.shape_prior is not None,
        'method="sliding"': maxima.method == "sliding",
        "marginal=True": marginal,
        "pool": maxima.series.pool is not None,
        "a shape of 1 or more, which has no mean": shape is not None and shape.mean >= 1,
    }
    if asked := [name for name, given in needs_likelihood.items() if given]:
        raise ValueError(
            f'estimator="lmoments" does not work with {" or ".join(asked)}. Use estimator="mle".'
        )


def _check_calendar_years(given: GevArguments, method: str, call: Call) -> None:
    block, axis = str(given.block), call.axis
    if axis.clock is None:
        raise ValueError(
            f"block={block!r} means calendar years, but {axis.dim!r} has no time coordinate "
            "with dates. Assign one, or give block as a number of steps."
        )
    if method == "sliding" or given.marginal:
        raise ValueError(
            'method="sliding" and marginal=True do not apply to calendar years. Give block as '
            'a number of steps or a duration such as "365D".'
        )
    if np.diff(axis.clock.months([0, -1]))[0] < 11:
        hint = f" For pooled seasons, give the season's length, block={axis.size}."
        raise ValueError(
            f"block={block!r} is longer than the record, which is under a year."
            + (hint if call.pool else "")
        )
