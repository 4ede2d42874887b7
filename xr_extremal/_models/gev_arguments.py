"""The arguments of ``gev``, and the plan that they make."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from .._core.call import Call
from .._core.model import Plan
from .._core.outputs import DataUnits, Output, Outputs, with_se
from .._flags import Flag, describe
from .._kernels.samples.blocks import BlockSpec, blocks_like
from .._kernels.tails.parameters import ANCHOR, LOG_SCALE
from .._kernels.theta.tuning import block_tuning
from .._time.calendars import DAY
from .._time.durations import first_month
from .._time.sampling import year_table
from .._types import Boolean, Real
from .covariates import CovariateArguments, Regression, read_regression
from .gev import GevModel
from .levels import SHAPE_SIGN, YearlyArguments, read_prior, read_yearly_questions
from .sampling import N_BLOCKS, BlockArguments, read_block, read_fixed_theta, read_max_missing
from .theta import GivenTheta, ThetaModel

_PLACED = {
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

_TREND = "the maxima have a trend that the model lacks, so the fit holds for no one time; "
_ADVICE = {
    Flag.SEASONAL: 'the maxima of short blocks differ by season; use block="YS" or one season',
    Flag.CYCLE: "the maxima of short blocks follow the day or the tide; use blocks of a day",
    Flag.TREND: _TREND + 'add covariates="time" or another covariate, or use a shorter period',
    Flag.NOT_CONVERGED: f"{describe(Flag.NOT_CONVERGED).meaning}; use more or longer blocks or "
    "shape_prior, and covariates that vary",
}
_POOR_YEARS = f"{describe(Flag.POOR_FIT).meaning}; use gpd(threshold_quantile=0.98)"


@dataclass(frozen=True, kw_only=True)
class GevArguments(BlockArguments, YearlyArguments, CovariateArguments):
    marginal: Boolean | None = None
    theta: Real | xr.DataArray | None = None


def plan_gev(call: Call, arguments: GevArguments) -> Plan:
    call.read_tail()
    call.read_pool()
    call.notes += call.axis.notes
    sliding = call.choose("method", arguments.method, "disjoint", "sliding") == "sliding"
    month, years, advice = first_month(arguments.block), None, _ADVICE
    if month is None:
        read_block(call, arguments.block)
    else:
        _check_calendar_years(call, arguments, sliding)
        years, advice = year_table(call.axis, month), advice | {Flag.POOR_FIT: _POOR_YEARS}
    max_missing = read_max_missing(call, arguments.max_missing, 0.0 if month is None else 0.1)
    blocks, prior = blocks_like(sliding, max_missing), read_prior(call, arguments.shape_prior)

    questions, confidence = read_yearly_questions(call, arguments), None
    if questions:
        years = years or year_table(call.axis)
        confidence = None if sliding else call.confidence(arguments.level)
    outputs, regression = _PLACED | _FIXED | questions.outputs, None
    if arguments.covariates is not None:
        regression = read_regression(call, arguments, month or 0)
        outputs = _with_covariates(outputs, regression)
    marginal = _read_marginal(call, arguments, blocks)
    call.refuse_unused(
        "this GEV fit (level needs return_periods or values, and disjoint blocks; theta needs "
        "marginal=True; vary and at need covariates)"
    )
    model = GevModel(
        blocks=blocks,
        calendar_years=month is not None,
        years=years,
        steps_per_day=0.99 * DAY / (call.axis.step or np.nan),
        prior=prior,
        regression=regression,
        questions=questions,
        confidence=None if call.only else confidence,
        marginal=marginal,
    )
    passes = (1 + questions.passes * (month is None)) * (1 + 20 * sliding)
    return Plan(model, outputs | (_MARGINAL if marginal else {}), passes, advice=advice)


def _with_covariates(outputs: Outputs, regression: Regression) -> Outputs:
    placed = {
        name: output if name in _FIXED else replace(output, dims=regression.at_dims + output.dims)
        for name, output in outputs.items()
    }
    for target in np.unique(regression.target).tolist():
        placed |= _SLOPES[target]
    return placed | _TEST


def _read_marginal(
    call: Call, arguments: GevArguments, blocks: BlockSpec
) -> ThetaModel | GivenTheta | None:
    if not call.switch("marginal", arguments.marginal, False):
        return None
    if arguments.covariates is not None:
        raise ValueError(
            "marginal=True needs a stationary series, and does not apply with covariates."
        )
    if arguments.theta is None:
        return ThetaModel("northrop", block_tuning(blocks, "influence"))
    read_fixed_theta(call, arguments.theta)
    return GivenTheta(blocks)


def _check_calendar_years(call: Call, arguments: GevArguments, sliding: bool) -> None:
    axis = call.axis
    block = call.take("block", arguments.block, None, lambda _, value: str(value))
    if axis.dates is None:
        raise ValueError(
            f"block={block!r} means calendar years, but {axis.dim!r} has no time coordinate "
            "with dates. Assign one, or give block as a number of steps."
        )
    if sliding or arguments.marginal:
        raise ValueError(
            'method="sliding" and marginal=True do not apply to calendar years. Give block as '
            'a number of steps or a duration such as "365D".'
        )
    if axis.dates.month[-1] - axis.dates.month[0] < 11:
        raise ValueError(f"block={block!r} is longer than the record, which is under a year.")
