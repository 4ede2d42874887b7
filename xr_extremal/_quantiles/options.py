"""The options of ``fit``."""

from .._engine.arguments import LEVEL
from .._engine.call import Call
from .._engine.model import Plan
from .._engine.sampling import GIVEN_THETA, MAX_MISSING, N_BLOCKS, read_block, read_fixed_theta
from .._flags import Flag, describe
from .._index.estimators import ESTIMATORS
from .._index.model import GivenTheta, ThetaModel
from .._index.options import THETA, describe_estimator, plan_theta, read_theta
from .._stats.blocks import blocks_like
from .._tails.options import QUANTILE_LIST, read_prior, read_quantiles
from .._tails.questions import QUANTILES
from .model import QuantileModel

_INSTEAD = (
    "for quantiles in the data's units use gpd(threshold_quantile=0.98), or 0.02 for the lower tail"
)
_ADVICE = {
    flag: f"{describe(flag).meaning}; {_INSTEAD}" for flag in (Flag.POOR_FIT, Flag.NOT_CONVERGED)
} | {
    flag: f"{describe(flag).meaning}; for θ {describe(flag).advice}, and {_INSTEAD}"
    for flag in (Flag.SEASONAL, Flag.CYCLE, Flag.HEAVY_TIES)
}
_ADVICE[Flag.TREND] = (
    f"{describe(Flag.TREND).meaning}; for θ {describe(Flag.TREND).advice}, and "
    'for quantiles gpd(threshold_quantile=0.98, covariates="time")'
)


def plan_fit(call: Call) -> Plan:
    if not call.has(QUANTILE_LIST):
        return plan_theta(call)
    call.read_tail()
    call.read_pool()
    confidence = call.read(LEVEL)
    theta: ThetaModel | GivenTheta
    advice = _ADVICE
    if not call.has(GIVEN_THETA):
        plan = read_theta(call, confidence)
        assert isinstance(plan.model, ThetaModel)
        theta, outputs, passes = plan.model, plan.outputs, plan.passes
        advice = {**plan.advice, **_ADVICE}
        context, blocks = (
            describe_estimator(call),
            blocks_like(False, theta.tuning.blocks.max_missing),
        )
        if not ESTIMATORS[theta.estimator].methods:
            raise ValueError(
                f"quantiles need block maxima, which {context} does not use. Use gpd, or pass the "
                "estimate on: marginal_quantile(quantiles, block=..., theta=estimate)."
            )
        if theta.tuning.extrapolate and theta.resampling and not call.only:
            raise ValueError(
                "quantiles rest on θ_b, which a bootstrap with extrapolate=True does not resample. "
                'Use uncertainty="influence".'
            )
    else:
        read_block(call)
        read_fixed_theta(call)
        blocks = blocks_like(False, call.read(MAX_MISSING))
        theta, outputs, passes, context = GivenTheta(blocks), THETA | N_BLOCKS, 1, "a fixed theta"
    asked, prior = (
        read_quantiles(call),
        read_prior(call),
    )
    call.refuse_unused(context)
    model = QuantileModel(theta, blocks, prior, asked, None if call.only else confidence)
    return Plan(
        model, outputs | QUANTILES, passes + (0 if call.only else 2 * asked.size), advice=advice
    )
