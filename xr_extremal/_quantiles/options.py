"""The options of ``fit``, and the plan that they make."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from .._engine.arguments import LEVEL
from .._engine.call import Call
from .._engine.capacity import bytes_for_blocks
from .._engine.model import Plan
from .._engine.options import Options, SeriesOptions, refuse_unused, series_options
from .._engine.sampling import MAX_MISSING, N_BLOCKS, read_block, read_fixed_theta
from .._engine.settings import Values
from .._index import (
    ESTIMATORS,
    THETA,
    GivenTheta,
    ThetaArguments,
    ThetaOptions,
    plan_index,
    plan_theta,
    read_theta_options,
    theta_model,
)
from .._stats.blocks import blocks_like
from .._tails import (
    QUANTILES,
    ShapeArguments,
    ShapeOptions,
    exceedance_probabilities,
    read_quantiles,
    read_shape,
)
from .._tails.gpd import GpdArguments, plan_gpd
from .._types import Numbers, Real
from .advice import QUANTILE_ADVICE, usual_threshold
from .model import QuantileModel


@dataclass(frozen=True, kw_only=True)
class FitArguments(ShapeArguments, ThetaArguments):
    quantiles: Numbers | None = None
    theta: Real | xr.DataArray | None = None


@dataclass(frozen=True, kw_only=True)
class QuantileArguments(FitArguments, GpdArguments):
    """Those of both routes to a quantile."""


@dataclass(frozen=True, kw_only=True)
class GivenThetaOptions(Options):
    series: SeriesOptions
    level: float
    block: Values
    theta: Values
    max_missing: float


@dataclass(frozen=True, kw_only=True)
class FitOptions(Options):
    index: ThetaOptions | GivenThetaOptions
    quantiles: Values
    shapes: ShapeOptions


def plan_quantiles(given: QuantileArguments, call: Call) -> Plan:
    if given.block is None and not given.n_thresholds:
        raise ValueError(
            "marginal_quantile needs to know which extremes to fit. Give a threshold, as in "
            f"{usual_threshold(call.tail)}. A block suits only series with one θ at all levels."
        )
    by_threshold = given.n_thresholds and given.block is None
    return plan_gpd(given, call) if by_threshold else plan_fit(given, call)


def plan_fit(given: FitArguments, call: Call) -> Plan:
    if given.quantiles is None:
        return plan_index(given, call)
    index = _read_estimate(given, call) if given.theta is None else _read_given_theta(given, call)
    options = FitOptions(
        index=index, quantiles=read_quantiles(given.quantiles, call), shapes=read_shape(given, call)
    )
    blocks = blocks_like(False, index.max_missing or 0.0)
    asked = exceedance_probabilities(options.quantiles, call)
    with_theta = partial(
        QuantileModel,
        blocks=blocks,
        prior=options.shapes.prior,
        quantiles=asked,
        confidence=None if call.only else index.level,
    )
    if isinstance(index, ThetaOptions):
        refuse_unused(given, options, index.description)
        theta = theta_model(index, given, call)
        plan = replace(plan_theta(index, theta, call), options=options, model=with_theta(theta))
    else:
        refuse_unused(given, options, "a fixed theta")
        work_bytes = bytes_for_blocks(min(index.block.listed, default=np.inf))
        model = with_theta(GivenTheta(blocks))
        plan = Plan(options, model, THETA | N_BLOCKS, work_bytes=work_bytes)
    return replace(
        plan,
        outputs=plan.outputs | QUANTILES,
        passes=plan.passes + (0 if call.only else 2 * asked.size),
        advice={**plan.advice, **QUANTILE_ADVICE},
    )


def _read_estimate(given: FitArguments, call: Call) -> ThetaOptions:
    options = read_theta_options(given, call)
    if not ESTIMATORS[options.estimator].methods:
        raise ValueError(
            f"quantiles need block maxima, which {options.description} does not use. Use gpd, or "
            "pass the estimate on: marginal_quantile(quantiles, block=..., theta=estimate)."
        )
    if options.extrapolate and options.n_resamples and not call.only:
        raise ValueError(
            "quantiles rest on θ_b, which a bootstrap with extrapolate=True does not resample. "
            'Use uncertainty="influence".'
        )
    return options


def _read_given_theta(given: FitArguments, call: Call) -> GivenThetaOptions:
    return GivenThetaOptions(
        series=series_options(call),
        level=LEVEL.read(given.level),
        block=read_block(given.block, call),
        theta=read_fixed_theta(given.theta, call),
        max_missing=MAX_MISSING.read(given.max_missing),
    )
