"""Return levels and periods from a finished fit, for questions that broadcast against it."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .._arrays import Floats, Ints
from .._engine.advice import advise
from .._engine.arguments import GAPS, TAIL, Arguments
from .._engine.call import Call
from .._engine.labels import CONVENTIONS, SETTING, keep_grid_mapping, provenance
from .._engine.lazy_warnings import warn_when_computed
from .._engine.model import Plan
from .._engine.outputs import DataUnits, Output
from .._engine.pipeline import run_plan
from .._engine.warning import Advice, flag_notes, warn
from .._flags import Flag
from .options import CONVENTION
from .stored_answers import TailKind, TailParameters, levels_for, periods_for
from .stored_fit import StoredFit, fits_in
from .stored_questions import read_periods, read_values

_Formula = Callable[[TailParameters, TailKind, Floats], tuple[Floats, Ints]]

_ANSWER, _FLAG = 0, 1  # the columns in which a chunk returns them
_OWN_ATTRIBUTES = ("long_name", "units", "units_metadata", "grid_mapping", "value", "title")
_UNTOLD = (
    "The result lacks {name!r}, and some cells hold no finite level or period that would tell it, "
    "so their answers are NaN. Fit again."
)
_ALTERED = (
    "The parameters and attributes do not give the levels or periods that the result itself holds, "
    "so these answers may be wrong. After xr.concat, all fits have the tail and block of the "
    "first. Read each fit before you join, average or convert it."
)
_MOST_MISMATCH = 0.1  # scales, which leaves room for a result that was stored with few digits
_TELLING_PERIODS = (1.01, 1e6)  # years; beyond these, a period hardly fixes its level
_ADVICE = Advice(
    "",
    Flag.WARNS,
    {
        Flag.UNSTABLE_LEVEL: "the record cannot support a level so far out; ask for a less rare "
        "one, or fit again with shape_prior, or with peaks_per_year=4 in place of a low threshold",
        Flag.TREND: 'the record has a trend that the fit lacks; fit again with covariates="time"',
        Flag.SEASONAL: 'the maxima of short blocks differ by season; fit again with block="YS"',
        Flag.CYCLE: "the maxima follow the day or the tide; fit again with blocks of a day",
        Flag.HEAVY_TIES: "many of the fitted values are tied; fit again for the remedy that suits",
        Flag.FEW_EXCEEDANCES: "there are few exceedances, or a level lies below the threshold and "
        "is NaN; fit again with a less extreme threshold",
    },
)


@dataclass(frozen=True)
class StoredQuestion:
    function: str
    argument: str
    variable: str
    output: Output
    formula: _Formula


LEVELS = StoredQuestion(
    "return_level",
    "return_periods",
    "return_level",
    Output("return level", DataUnits.LEVEL),
    levels_for,
)
PERIODS = StoredQuestion(
    "return_period", "values", "period", Output("return period", "years"), periods_for
)


def answer_from_result(
    question: StoredQuestion, result: Any, given: Arguments, reading: Mapping[str, Any]
) -> Any:
    """``reading`` has the arguments that say how to read a record, which a result has settled."""
    arguments = {name: value for name, value in vars(given).items() if value is not None}
    asked, convention = arguments.pop(question.argument), arguments.pop("convention", None)
    tail = reading.get("tail")
    unusual = [name for name, one in reading.items() if name != "gaps" or one != GAPS.default]
    if settled := [name for name in (*arguments, *unusual) if name != "tail"]:
        raise ValueError(
            f"This is a result of gev or gpd, so the fit has settled {' and '.join(settled)}. "
            f"Leave that out, or call {question.function} on the data."
        )
    fits, convention = fits_in(result), CONVENTION.read_optional(convention)
    answers = {}
    for series, fit in fits.items():
        if tail is not None and TAIL.read(tail) != fit.settings["tail"]:
            raise ValueError(
                f"The result is a fit to the {fit.settings['tail']} tail. Leave out tail, or call "
                f"{question.function} on the data."
            )
        answer = _answer(question, fit, series, asked, convention, _ADVICE)
        if _contradicts_itself(fit):
            warn([_ALTERED])
        settings = {"convention": answer.attrs["convention"]}
        answers[series] = answer.assign_attrs(provenance(answer.attrs, question.function, settings))
    return _together(answers, question)


def periods_after_fit(call: Call, plan: Plan, values: Any) -> Any:
    """Fit once, with a plan that asks for any level so that it checks the yearly chances."""
    results = run_plan(replace(call, only=None), replace(plan, warns=Flag(0)))
    answers = {}
    for series, result in results.items():
        advice = advise(plan, call, call.series[series], "")
        answers[series] = _answer(PERIODS, StoredFit(result, ""), series, values, None, advice)
    return _together(answers, PERIODS)


def _together(answers: Mapping[Hashable, xr.DataArray], question: StoredQuestion) -> Any:
    if list(answers) == [None]:
        return answers[None]
    first = next(iter(answers.values()))
    shared = {key: value for key, value in first.attrs.items() if key not in _OWN_ATTRIBUTES}
    attrs = CONVENTIONS | {"title": f"Results of xr_extremal.{question.function}"} | shared
    named = {series or question.variable: one for series, one in answers.items()}
    return xr.Dataset(named, attrs=attrs)


def _answer(
    question: StoredQuestion,
    fit: StoredFit,
    series: Hashable,
    given: Any,
    convention: str | None,
    advice: Advice,
) -> xr.DataArray:
    kind = fit.kind(convention)
    if question is LEVELS:
        asked = read_periods(given, fit, kind.recurrence)
    else:
        asked = read_values(given, fit, series)
    coords = _coordinates(fit, asked, question.argument)
    packed = _apply(question.formula, kind, fit.parameters(_per_year(fit)), asked.variable)
    advice = advice._replace(prefix=f"{series}: " if series else "")
    packed = warn_when_computed(packed, slice(_FLAG, None), advice)
    if packed.chunks is None:
        warn(flag_notes(xr.DataArray(packed[..., _FLAG].astype(np.int64)), advice))

    attrs = {key: value for key, value in fit.settings.items() if key not in _OWN_ATTRIBUTES}
    attrs = question.output.attributes(fit.origin.attrs) | attrs
    attrs["convention"] = "recurrence" if kind.recurrence else "annual"
    settings = [d for d in fit.scale.dims if d in coords and SETTING in coords[d].attrs]
    answer = packed[..., _ANSWER].transpose(*dict.fromkeys([*settings, *asked.dims]), ...)
    answer.attrs = attrs
    keep_grid_mapping(fit.scale, answer, coords)
    labelled = xr.DataArray(answer, coords, name=question.variable)
    labelled.encoding = answer.encoding
    return labelled


def _coordinates(fit: StoredFit, asked: xr.DataArray, argument: str) -> xr.Coordinates:
    """Those of the fit's cells and climates, and of the question. The fit's own come first."""
    cells = fit.scale.drop_vars(fit.question_dims, errors="ignore")
    try:
        xr.align(cells, asked, join="exact", copy=False)
    except ValueError as error:
        raise ValueError(
            f"{argument} shares a dimension with the fit, but not its labels. Match them with sel "
            f"or reindex_like, or rename that dimension. ({error})"
        ) from None
    # A label that one side has selected gives way to the other side's dimension.
    own = cells.coords.to_dataset().drop_vars(set(asked.dims) - set(cells.dims), errors="ignore")
    others = asked.coords.to_dataset().drop_vars({*own.coords, *cells.dims}, errors="ignore").copy()
    for coord in others.variables.values():
        coord.attrs.pop("bounds", None)
        coord.encoding.pop("bounds", None)
    return xr.merge([own, others], compat="override", join="exact").coords


def _per_year(fit: StoredFit) -> xr.Variable:
    """A result that does not state it may hold a level, whose yearly rate is proportional to it."""
    if (stated := fit.per_year()) is not None:
        return stated
    if (known := fit.known_answers()) is None:
        raise ValueError(
            f"The result lacks {fit.prefix + fit.per_year_name!r}, and holds no return level that "
            "would tell it, so its chances cannot be put in years. Fit data with dates again, with "
            f"return_periods, or assign {fit.per_year_name!r} for the sampled part of a year."
        )
    (levels, periods), kind = known, fit.kind()
    if_one_a_year = fit.parameters(per_year=xr.Variable((), 1.0))
    waits = _apply(periods_for, kind._replace(recurrence=True), if_one_a_year, levels)[..., _ANSWER]
    rates = xr.apply_ufunc(_quietly(kind.yearly_rates), periods, dask="parallelized")
    # A period that is infinite, or 1 to within rounding, says nothing.
    each: xr.Variable = rates.where((rates > 0) & (rates < np.inf)) * waits
    per_year = each.mean([dim for dim in each.dims if dim in fit.question_dims], skipna=True)
    if per_year.chunks is None and (per_year.isnull() & fit.scale.variable.notnull()).any():
        warn([_UNTOLD.format(name=fit.prefix + fit.per_year_name)])
    return per_year


def _contradicts_itself(fit: StoredFit) -> bool:
    """Whether its parameters miss the levels that it holds. A lazy result is not read."""
    known, per_year = fit.known_answers(), fit.per_year()
    if known is None or per_year is None:
        return False
    (levels, periods), parameters = known, fit.parameters(per_year)
    if any(one.chunks for one in (levels, periods, *parameters)):
        return False
    shortest, longest = _TELLING_PERIODS
    telling = periods.where((periods > shortest) & (periods < longest))
    found = _apply(levels_for, fit.kind(), parameters, telling)[..., _ANSWER]
    return bool((abs(found - levels) > _MOST_MISMATCH * fit.scale.variable).any())


def _quietly(function: Callable[..., Floats]) -> Callable[..., Floats]:
    return partial(_call_quietly, function)


def _call_quietly(function: Callable[..., Floats], *arrays: Floats) -> Floats:
    with np.errstate(all="ignore"):  # empty cells and infinite periods are ordinary
        return function(*arrays)


def _apply(
    formula: _Formula, kind: TailKind, parameters: Sequence[xr.Variable], asked: xr.Variable
) -> xr.Variable:
    """The answers and their flags, along a last dimension."""
    packed: xr.Variable = xr.apply_ufunc(
        _quietly(partial(_by_rows, formula, kind)),
        *parameters,
        asked.to_base_variable(),
        output_core_dims=[["_column"]],
        dask="parallelized",
        output_dtypes=[np.float64],
        dask_gufunc_kwargs={"output_sizes": {"_column": 2}, "allow_rechunk": True},
        keep_attrs=False,
    )
    return packed


def _by_rows(formula: _Formula, kind: TailKind, *arrays: Floats) -> Floats:
    """The questions' own axes come last, so each row of parameters has a row of questions."""
    *parameters, asked = arrays
    shape = np.broadcast_shapes(*map(np.shape, arrays))
    of_cells = np.broadcast_shapes((1,) * len(shape), *map(np.shape, parameters))
    n_axes = max((axis + 1 for axis, size in enumerate(of_cells) if size != 1), default=0)
    of_rows = shape[:n_axes] + of_cells[n_axes:]
    rows = TailParameters(*(np.broadcast_to(one, of_rows).ravel() for one in parameters))
    questions = np.broadcast_to(asked, shape).astype(np.float64)
    questions = questions.reshape(rows.shape.size, np.prod(shape[n_axes:], dtype=int))
    packed: Floats = np.stack(formula(rows, kind, questions), axis=-1, dtype=np.float64)
    return packed.reshape(*shape, 2)
