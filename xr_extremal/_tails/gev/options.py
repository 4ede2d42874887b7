"""The arguments of ``gev``, and the plan that they make."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._engine.arguments import LEVEL, Argument, switch
from ..._engine.call import Call
from ..._engine.covariates import AT, COVARIATES
from ..._engine.model import Plan
from ..._engine.outputs import DataUnits, Output, Outputs, with_se
from ..._engine.sampling import (
    BLOCK,
    GIVEN_THETA,
    MAX_MISSING,
    METHOD,
    N_BLOCKS,
    read_block,
    read_fixed_theta,
)
from ..._engine.units import temperature_metadata
from ..._engine.variables import series_of
from ..._events.summary_options import WITHOUT_EVENTS
from ..._flags import DOUBTFUL, Flag
from ..._index.model import GivenTheta, ThetaModel
from ..._index.tuning import block_tuning
from ..._likelihood.parameters import ANCHOR, LOG_SCALE
from ..._stats.blocks import BlockSpec, blocks_like
from ..._time.calendars import DAY
from ..._time.durations import first_month
from ..._time.sampling import year_table
from ..covariate_options import read_regression, with_significance
from ..options import RETURN_PERIODS, VALUES, read_shape, read_yearly_questions
from ..questions import SHAPE_SIGN
from ..regression import Regression
from .advice import ONLY_WITH_EVENTS, gev_advice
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
    ANCHOR: with_se(
        "loc_slope",
        Output("slope of the GEV location", DataUnits.SHIFT, dims=("covariate",), attrs=_PER_UNIT),
    ),
    LOG_SCALE: with_se(
        "log_scale_slope",
        Output("slope of the log of the GEV scale", dims=("covariate",), attrs=_PER_UNIT),
    ),
}
_TEST = {"pvalue": Output("p-value of the likelihood ratio against the stationary fit")}

MARGINAL = switch("marginal", False, defines_estimate=False)


def plan_gev(call: Call) -> Plan:
    plan = read_gev(call, call.has(RETURN_PERIODS, VALUES))
    model, questions, confidence = plan.model, read_yearly_questions(call), None
    assert isinstance(model, GevModel)
    if questions and not model.blocks.sliding:
        confidence = call.read(LEVEL)
    marginal = _read_marginal(call, model.blocks)
    call.refuse_unused(
        "this GEV fit (level needs return_periods or values, and disjoint blocks; theta needs "
        "marginal=True; vary, at and fdr need covariates)"
    )
    confidence = None if call.only else confidence
    outputs = _outputs(questions.outputs, model.regression) | (_MARGINAL if marginal else {})
    passes = (1 + questions.passes * (not model.calendar_years)) * (1 + 20 * model.blocks.sliding)
    model = replace(model, questions=questions, confidence=confidence, marginal=marginal)
    return replace(plan, model=model, outputs=outputs, passes=passes)


def read_gev(call: Call, in_years: bool, at: Argument[Any] = AT) -> Plan:
    """The plan of the fit alone. ``in_years`` says whether yearly chances will be asked of it."""
    call.read_tail()
    call.read_pool()
    call.notes += call.axis.notes
    sliding = call.choose(METHOD, "disjoint", "sliding") == "sliding"
    month, years = first_month(call.given(BLOCK)), None
    if month is None:
        read_block(call)
        years = year_table(call.axis) if in_years else None
    else:
        _check_calendar_years(call, sliding)
        years = year_table(call.axis, month)
    max_missing = call.read(MAX_MISSING, 0.0 if month is None else 0.1)
    prior = read_shape(call)
    regression = read_regression(call, month or 0, at=at) if call.has(COVARIATES) else None
    model = GevModel(
        blocks=blocks_like(sliding, max_missing),
        calendar_years=month is not None,
        years=years,
        steps_per_day=0.99 * DAY / (call.axis.step or np.nan),
        prior=prior,
        regression=regression,
        in_years=in_years,
        may_end_at_zero=call.tail == "lower" and not _has_temperatures(call),
    )
    finish = None if regression is None else with_significance(call, regression)
    advice, warns = gev_advice(call, model), DOUBTFUL
    if any(WITHOUT_EVENTS in one.attrs for one in series_of(call.data, call.axis.dim).values()):
        advice[Flag.MISSING], warns = ONLY_WITH_EVENTS, warns | Flag.MISSING
    return Plan(model, _outputs({}, regression), advice=advice, finish=finish, warns=warns)


def _has_temperatures(call: Call) -> bool:
    series = series_of(call.data, call.axis.dim).values()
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


def _read_marginal(call: Call, blocks: BlockSpec) -> ThetaModel | GivenTheta | None:
    if not call.read(MARGINAL):
        return None
    if call.has(COVARIATES):
        raise ValueError(
            "marginal=True needs a stationary series, and does not apply with covariates."
        )
    if not call.has(GIVEN_THETA):
        return ThetaModel("northrop", block_tuning(blocks, "influence"))
    read_fixed_theta(call)
    return GivenTheta(blocks)


def _check_calendar_years(call: Call, sliding: bool) -> None:
    axis = call.axis
    block = str(call.given(BLOCK))
    call.record(BLOCK, block)
    if axis.clock is None:
        raise ValueError(
            f"block={block!r} means calendar years, but {axis.dim!r} has no time coordinate "
            "with dates. Assign one, or give block as a number of steps."
        )
    if sliding or call.given(MARGINAL):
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
