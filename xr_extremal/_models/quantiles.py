"""Marginal quantiles from block maxima and θ, as in Northrop (2015)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from .._core.call import Call
from .._core.model import Batch, Model, Plan, Spec
from .._kernels.samples.blocks import BlockSpec, blocks_like
from .._kernels.samples.layout import Results
from .._kernels.samples.maxima import block_maxima
from .._kernels.tails.gev_fit import fit_gev
from .._kernels.tails.levels import estimate_levels
from .._kernels.util.jit import Floats
from .._types import Numbers, Real
from .estimators import ESTIMATORS
from .levels import QUANTILES, read_quantiles
from .sampling import N_BLOCKS, read_block, read_fixed_theta, read_max_missing
from .theta import GivenTheta, ThetaModel
from .theta_arguments import THETA, ThetaArguments, describe_estimator, plan_theta, read_theta


@dataclass(frozen=True, kw_only=True)
class FitArguments(ThetaArguments):
    quantiles: Numbers | None = None
    theta: Real | xr.DataArray | None = None


@dataclass(frozen=True)
class QuantileModel(Model):
    theta: ThetaModel | GivenTheta
    blocks: BlockSpec
    rates: Floats  # -log q
    confidence: float | None  # None finds no limits

    def fit(self, batch: Batch, spec: Spec) -> Results:
        return next(self.fit_each(batch, [spec]))

    def fit_each(self, batch: Batch, specs: Sequence[Spec]) -> Iterator[Results]:
        for results, known, block in self.theta.estimate_each(batch, specs):
            maxima = block_maxima(batch.rows, batch.layout, self.blocks._replace(length=block))
            fit = fit_gev(maxima).with_theta(known)
            variates = -np.log(np.outer(maxima.mean_size, self.rates))
            quantiles = estimate_levels(fit, variates, self.confidence)
            results["flag"] = results["flag"] | fit.flag | quantiles.flag
            yield {"n_blocks": maxima.n_blocks} | results | quantiles.named("marginal_quantile")


def plan_fit(call: Call, arguments: FitArguments) -> Plan:
    if arguments.quantiles is None:
        return plan_theta(call, arguments)
    call.read_tail()
    confidence = call.confidence(arguments.level)
    theta: ThetaModel | GivenTheta
    if arguments.theta is None:
        plan = read_theta(call, arguments, confidence)
        assert isinstance(plan.model, ThetaModel)
        theta, outputs, passes = plan.model, plan.outputs, plan.passes
        context, blocks = (
            describe_estimator(call),
            blocks_like(False, theta.tuning.blocks.max_missing),
        )
        if not ESTIMATORS[theta.estimator].methods:
            raise ValueError(
                f"quantiles need block maxima, which {context} does not use. Estimate theta first, "
                "then pass it on: marginal_quantile(quantiles, block=..., theta=estimate)."
            )
    else:
        read_block(call, arguments.block)
        read_fixed_theta(call, arguments.theta)
        blocks = blocks_like(False, read_max_missing(call, arguments.max_missing))
        theta, outputs, passes, context = GivenTheta(blocks), THETA | N_BLOCKS, 1, "a fixed theta"
    rates = read_quantiles(call, arguments.quantiles)
    call.refuse_unused(context)
    model = QuantileModel(theta, blocks, rates, None if call.only else confidence)
    return Plan(model, outputs | QUANTILES, passes + (0 if call.only else 4 * rates.size))
