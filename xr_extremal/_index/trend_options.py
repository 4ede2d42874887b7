"""The options of ``theta_trend``."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from .._arrays import Ints
from .._engine.arguments import FDR, LEVEL, Argument, between
from .._engine.call import Call
from .._engine.covariates import add_covariate, years_of_steps
from .._engine.model import Plan
from .._engine.outputs import Output, with_limits, with_se
from .._engine.sampling import BLOCK
from .._engine.significance import significant
from .._flags import Flag, describe
from .._time.durations import is_auto
from .model import ThetaModel
from .options import describe_estimator, read_theta
from .trend import _FEWEST_PERIODS, TrendModel

_BY_PERIOD = with_se("theta", Output("extremal index", dims=("period",)))
_ADVICE = {
    Flag.TREND: "the margins have a trend or step, which can pass for a change in θ; use "
    "stationarize()",
    Flag.FEW_BLOCKS: "a period holds under 10 blocks, or under 3 periods have an estimate; use "
    f"fewer periods, or {describe(Flag.FEW_BLOCKS).advice}",
    Flag.NOT_CONVERGED: "a period's fit found no optimum, or the covariate is the same in all "
    "periods, so the slope is NaN; use fewer periods, and a covariate that varies between them",
}


COVARIATE: Argument[Any] = Argument("covariate", default="time")
PERIODS = Argument(
    "periods", between(_FEWEST_PERIODS, 1000), 8, defines_estimate=False, dim="period"
)


def plan_trend(call: Call) -> Plan:
    call.read_tail()
    call.read_pool()
    if is_auto(call.given(BLOCK)):
        raise ValueError('block="auto" would give each period its own bias. Give one block length.')
    plan = read_theta(call, call.read(LEVEL), calibrated=True)
    assert isinstance(plan.model, ThetaModel)
    covariate = call.use(COVARIATE)
    name = (
        covariate
        if isinstance(covariate, str)
        else str(getattr(covariate, "name", None) or "covariate")
    )
    add_covariate(call, name, covariate)
    call.record(COVARIATE, name)
    edges = _period_edges(call, call.read(PERIODS))
    fdr = call.read(FDR)
    call.refuse_unused(describe_estimator(call))

    per = "decade" if isinstance(covariate, str) else f"unit of {name}"
    units = "0.1 year-1" if isinstance(covariate, str) else None
    outputs = with_limits("slope", Output(f"slope of log extremal index per {per}", units), "")
    outputs |= {"pvalue": Output("p-value for no change"), **_BY_PERIOD}
    _label_periods(call, edges)

    def finish(result: xr.Dataset, data: xr.DataArray) -> xr.Dataset:
        return result.assign(significant=significant(result["pvalue"], fdr, call.coords))

    model, advice = TrendModel(plan.model, edges), {**plan.advice, **_ADVICE}
    return replace(
        plan, model=model, outputs=outputs, passes=2 * plan.passes, advice=advice, finish=finish
    )


def _period_edges(call: Call, n: int) -> Ints:
    """Whole years from the first month, if there are enough, and otherwise equal parts."""
    axis = call.axis
    edges = np.arange(n + 1) * axis.size // n
    if axis.dates is not None:
        year = (axis.dates.month - axis.dates.month[0]) // 12
        starts = np.flatnonzero(np.diff(year, prepend=-1))
        if axis.size - starts[-1] < axis.size / starts.size / 2:  # a stub joins the year before
            starts = starts[:-1]
        if starts.size >= n:
            edges = np.append(starts, axis.size)[
                np.round(np.arange(n + 1) * starts.size / n).astype(int)
            ]
    longest = max(call.lists.get("block", [1]))
    if np.diff(edges).min() < longest:
        raise ValueError(
            f"{n} periods leave {np.diff(edges).min()} steps in the shortest, which cannot hold a "
            f"block of {longest}. Use fewer periods or a shorter block."
        )
    return edges


def _label_periods(call: Call, edges: Ints) -> None:
    if call.axis.dates is None:
        first, last, what = edges[:-1], edges[1:] - 1, Output("middle step of the period")
        middle = (first + last) / 2
    else:
        years = years_of_steps(call)
        middle = np.round((years[edges[:-1]] + years[edges[1:] - 1]) / 2, 2)
        what = Output("middle year of the period", "years")
    call.coords["period"] = (middle, what)
