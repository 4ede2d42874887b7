"""The options of ``theta_trend``."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._arrays import Ints
from ..._engine.arguments import FDR, Argument, between
from ..._engine.call import Call
from ..._engine.covariates import read_covariate, years_of_steps
from ..._engine.model import Plan
from ..._engine.options import Coordinate, Options, Setting, refuse_unused
from ..._engine.outputs import Output, with_limits, with_se
from ..._engine.settings import Values
from ..._engine.significance import with_significance
from ..._time.durations import is_auto
from ..._types import Integer, Real
from ..advice import TREND_ADVICE
from ..options import ThetaArguments, ThetaOptions, plan_theta, read_theta_options, theta_model
from .model import FEWEST_PERIODS, TrendModel

_BY_PERIOD = with_se("theta", Output("extremal index", dims=("period",)))


COVARIATE: Argument[Any] = Argument("covariate", default="time")
PERIODS = Argument(
    "periods", between(FEWEST_PERIODS, 1000), 8, defines_estimate=False, dim="period"
)


@dataclass(frozen=True, kw_only=True)
class TrendArguments(ThetaArguments):
    covariate: object = None
    periods: Integer | None = None
    fdr: Real | None = None


@dataclass(frozen=True, kw_only=True)
class TrendOptions(Options):
    theta: ThetaOptions
    covariate: Setting
    periods: int
    fdr: float


def plan_trend(given: TrendArguments, call: Call) -> Plan:
    if is_auto(given.block):
        raise ValueError('block="auto" would give each period its own bias. Give one block length.')
    covariate = COVARIATE.read(given.covariate)
    is_time = isinstance(covariate, str)
    name = covariate if is_time else str(getattr(covariate, "name", None) or "covariate")
    options = TrendOptions(
        theta=read_theta_options(given, call, calibrated=True),
        covariate=read_covariate(name, covariate, call),
        periods=PERIODS.read(given.periods),
        fdr=FDR.read(given.fdr),
    )
    edges = _period_edges(call, options.periods, options.theta.block)
    refuse_unused(given, options, options.theta.description)

    per, units = ("decade", "0.1 year-1") if is_time else (f"unit of {name}", None)
    outputs = with_limits("slope", Output(f"slope of log extremal index per {per}", units), "")
    theta = theta_model(options.theta, given, call)
    plan = plan_theta(options.theta, theta, call)
    return replace(
        plan,
        options=options,
        model=TrendModel(theta, edges),
        outputs=outputs | {"pvalue": Output("p-value for no change"), **_BY_PERIOD},
        own_coords={"period": _period_labels(call, edges)},
        passes=2 * plan.passes,
        advice={**plan.advice, **TREND_ADVICE},
        finish=with_significance(options.fdr, options),
    )


def _period_edges(call: Call, n: int, block: Values | None) -> Ints:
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
    longest = max(block.listed, default=1) if block else 1
    if np.diff(edges).min() < longest:
        raise ValueError(
            f"{n} periods leave {np.diff(edges).min()} steps in the shortest, which cannot hold a "
            f"block of {longest}. Use fewer periods or a shorter block."
        )
    return edges


def _period_labels(call: Call, edges: Ints) -> Coordinate:
    if call.axis.dates is None:
        first, last, what = edges[:-1], edges[1:] - 1, Output("middle step of the period")
        middle = (first + last) / 2
    else:
        years = years_of_steps(call)
        middle = np.round((years[edges[:-1]] + years[edges[1:] - 1]) / 2, 2)
        what = Output("middle year of the period", "years")
    return Coordinate(middle, what)
