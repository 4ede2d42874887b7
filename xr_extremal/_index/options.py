"""The options of ``theta``, ``se`` and ``fit``, and the plan that they make."""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Ints
from .._checks import real_number
from .._engine.arguments import LEVEL, SEED, Argument, between, one_of, switch
from .._engine.call import Call
from .._engine.capacity import bytes_for_blocks
from .._engine.model import Plan
from .._engine.options import Options, SeriesOptions, refuse_unused, series_options
from .._engine.outputs import FLAG, Output, with_limits
from .._engine.sampling import (
    CENSORED,
    MAX_MISSING,
    METHOD,
    RUN,
    ThresholdArguments,
    ThresholdOptions,
    read_block,
    read_run,
    read_threshold,
    threshold_output,
)
from .._engine.settings import Values
from .._margins import longest_sound_block
from .._stats.blocks import blocks_like
from .._time.durations import check_fits, is_auto
from .._types import (
    Boolean,
    Censored,
    EstimatorName,
    Integer,
    Lengths,
    Method,
    Real,
    Ties,
    UncertaintyName,
)
from .advice import theta_advice
from .block_choice import LEAST_BLOCKS, SHORTEST_BLOCK, block_ladder
from .bootstrap import Resampling
from .estimators import BIAS_CORRECTION, BOOTSTRAPS, ESTIMATORS, TIES, Estimator
from .model import ThetaModel
from .tuning import Censoring, block_tuning

_LONG_RUN = 128  # steps: a seasonal forecast, whose whole length "auto" may use as a block

THETA = with_limits("theta", Output("extremal index"), prefix="")
_FOR_ITS_BLOCK = (
    "This is theta_b, which holds for its block length. It can lie far above the extremal index "
    "itself, which extrapolate=True estimates."
)
_BLOCK_SIZE = {"block_size": Output("chosen block length in time steps")}
_SLOW_DF = Output("degrees of freedom of se if widened for slow variability, and otherwise 0")
_BOOTSTRAP = {
    "theta_bias_adjusted": Output("extremal index less its bootstrap bias"),
    "bootstrap_block": Output("mean length of the resampled stretches in time steps"),
}


ESTIMATOR = Argument("estimator", one_of(*ESTIMATORS), "northrop")
EXTRAPOLATE = switch("extrapolate", False, off_applies_anywhere=True)
CLIP = switch("clip", True)
UNCERTAINTY: Argument[str] = Argument("uncertainty", defines_estimate=False)
N_RESAMPLES = Argument("n_resamples", between(2, 1_000_000), 1000, defines_estimate=False)
BOOTSTRAP_BLOCK = Argument("bootstrap_block", real_number, defines_estimate=False)


@dataclass(frozen=True, kw_only=True)
class ThetaArguments(ThresholdArguments):
    block: Lengths | None = None
    estimator: EstimatorName | None = None
    method: Method | None = None
    ties: Ties | None = None
    max_missing: Real | None = None
    censored: Censored | None = None
    bias_correction: Boolean | None = None
    extrapolate: Boolean | None = None
    uncertainty: UncertaintyName | None = None
    level: Real | None = None
    n_resamples: Integer | None = None
    seed: Integer | None = None
    bootstrap_block: Real | None = None
    clip: Boolean | None = None


@dataclass(frozen=True, kw_only=True)
class AutoBlock(Values):
    ladder: Ints  # the candidates


@dataclass(frozen=True, kw_only=True)
class ThetaOptions(Options):
    series: SeriesOptions
    level: float
    estimator: str
    extrapolate: bool | None
    block: Values | None
    method: str | None
    max_missing: float | None
    ties: str | None
    thresholds: ThresholdOptions
    run: Values | None
    censored: Censoring | None
    bias_correction: bool | None
    uncertainty: str
    bootstrap_block: float | None
    seed: int | None
    n_resamples: int | None
    clip: bool

    @property
    def description(self) -> str:
        return f"estimator={self.estimator!r} with {self.uncertainty} uncertainty"


def read_theta_options(given: ThetaArguments, call: Call, calibrated: bool = False) -> ThetaOptions:
    """With ``calibrated``, the default uncertainty is "influence" wherever there is one."""
    name = ESTIMATOR.read(given.estimator)
    estimator, extrapolate = ESTIMATORS[name], _read_extrapolate(given, name)
    block, takes = _read_block(given, call, name, extrapolate), estimator.options
    method = METHOD.choose(given.method, *estimator.methods) if estimator.methods else None
    thresholds = ThresholdOptions()
    if estimator.threshold != "none":
        thresholds = read_threshold(given, call, required=estimator.threshold == "required")
    uncertainty = _read_uncertainty(given.uncertainty, call, estimator, calibrated)
    resamples = uncertainty in BOOTSTRAPS
    return ThetaOptions(
        series=series_options(call),
        level=LEVEL.read(given.level),
        estimator=name,
        extrapolate=extrapolate or None,
        block=block,
        method=method,
        max_missing=MAX_MISSING.read(given.max_missing) if estimator.methods else None,
        ties=TIES.read(given.ties) if TIES in takes else None,
        thresholds=thresholds,
        run=read_run(given.run, call) if RUN in takes else None,
        censored=CENSORED.read(given.censored) if CENSORED in takes else None,
        bias_correction=(
            BIAS_CORRECTION.read(given.bias_correction) if BIAS_CORRECTION in takes else None
        ),
        uncertainty=uncertainty,
        bootstrap_block=_read_bootstrap_block(given.bootstrap_block, call) if resamples else None,
        seed=SEED.read(given.seed) if resamples or SEED in takes else None,
        n_resamples=N_RESAMPLES.read(given.n_resamples) if resamples else None,
        clip=CLIP.read(given.clip),
        notes=_uncertainty_notes(uncertainty, method, call),
    )


def plan_index(given: ThetaArguments, call: Call) -> Plan:
    """For a call that asks for θ and nothing else."""
    options = read_theta_options(given, call)
    refuse_unused(given, options, options.description)
    return plan_theta(options, theta_model(options, given, call), call)


def theta_model(options: ThetaOptions, given: ThetaArguments, call: Call) -> ThetaModel:
    """It finds an uncertainty only if the call wants one."""
    blocks = blocks_like(options.method == "sliding", options.max_missing or 0.0)
    own = {
        one.name: getattr(options, one.name)
        for one in (CENSORED, BIAS_CORRECTION, SEED)
        if one in ESTIMATORS[options.estimator].options
    }
    tuning = replace(
        block_tuning(blocks, options.uncertainty if call.only in (None, "se") else None),
        confidence=options.level,
        extrapolate=bool(options.extrapolate),
        spread_ties=options.ties != "max",
        **own,
    )
    resampling = None
    if options.n_resamples is not None and options.seed is not None:
        resampling = Resampling(options.n_resamples, options.seed, options.bootstrap_block)
    return ThetaModel(
        options.estimator,
        tuning,
        options.clip,
        resampling,
        options.block.ladder if isinstance(options.block, AutoBlock) else None,
        flags_short_block=call.function in ("theta", "se", "fit"),
        as_published=given.uncertainty == "likelihood",
    )


def plan_theta(options: ThetaOptions, model: ThetaModel, call: Call) -> Plan:
    outputs, passes = THETA | ESTIMATORS[options.estimator].outputs, 1
    if options.block is not None and not options.extrapolate:
        outputs["theta"] = replace(outputs["theta"], attrs={"comment": _FOR_ITS_BLOCK})
    if model.ladder is not None:
        outputs, passes = outputs | _BLOCK_SIZE, (model.ladder.size + 1) // 2
    if model.resampling is not None:
        outputs = outputs | _BOOTSTRAP
        passes += 0 if model.tuning.uncertainty is None else model.resampling.n_resamples
    return Plan(
        options,
        model,
        threshold_output(options.thresholds, outputs),
        passes=passes,
        advice=theta_advice(call, options.block),
        work_bytes=bytes_for_blocks(_shortest_block(options)),
    )


def with_slow_df(plan: Plan) -> Plan:
    """Add what ``compare`` needs of a fit, after the variables of earlier versions."""
    return replace(plan, outputs={**plan.outputs, "flag": FLAG, "slow_df": _SLOW_DF})


def _shortest_block(options: ThetaOptions) -> float:
    if isinstance(options.block, AutoBlock):
        return 20 if options.extrapolate else 2  # about where the candidates begin in a large pool
    shortest = min(options.block.listed, default=np.inf) if options.block else np.inf
    return shortest / 2 if options.extrapolate else shortest


def _read_extrapolate(given: ThetaArguments, name: str) -> bool:
    if not EXTRAPOLATE.read(given.extrapolate):
        return False
    if not ESTIMATORS[name].extrapolates:
        able = " and ".join(repr(key) for key, one in ESTIMATORS.items() if one.extrapolates)
        raise ValueError(f"extrapolate does not apply to estimator={name!r}, only to {able}.")
    if given.bias_correction or given.uncertainty in ("sandwich", "naive"):
        raise ValueError(
            'bias_correction and the uncertainties "sandwich" and "naive" are for one block '
            "length, and do not apply with extrapolate=True. Leave them out."
        )
    return True


def _read_block(given: ThetaArguments, call: Call, name: str, extrapolate: bool) -> Values | None:
    estimator, sound = ESTIMATORS[name], max(longest_sound_block(call), SHORTEST_BLOCK)
    if is_auto(given.block) and estimator.chooses_block:
        return AutoBlock(attribute="auto", ladder=_candidates(call, sound, extrapolate))
    if given.block is None and estimator.threshold == "none" and given.n_thresholds:
        raise ValueError(
            f"A threshold does not apply to estimator={name!r}. Give block instead, or choose a "
            'threshold estimator such as estimator="kgaps".'
        )
    if not estimator.methods:
        if given.block is not None:
            raise ValueError(
                f"block does not apply to estimator={name!r}, which takes threshold or "
                "threshold_quantile instead."
            )
        return None
    block = read_block(given.block, call)
    if extrapolate and 1 in block.listed:
        raise ValueError("extrapolate=True also uses half the block, so block must be at least 2.")
    if max(block.listed, default=0) <= sound:
        return block
    too_long = (
        f"Blocks of over {sound:.0f} steps are too long for the years that stationarize had, and "
        "put θ̂ too high. Use a shorter block, or one season of the raw data."
    )
    return replace(block, notes=(too_long,))


def _candidates(call: Call, longest_sound: float, extrapolate: bool) -> Ints:
    axis, n_values = call.axis, call.axis.size * call.layout.n_series
    # Short pooled runs may lend a block their whole length, but long ones need not.
    per_series = max(axis.size // LEAST_BLOCKS, _LONG_RUN)
    longest = int(min(n_values // LEAST_BLOCKS, per_series, axis.longest_segment, longest_sound))
    return block_ladder(max(longest, check_fits(SHORTEST_BLOCK, axis)), n_values, extrapolate)


def _read_uncertainty(given: object, call: Call, estimator: Estimator, calibrated: bool) -> str:
    choices = estimator.uncertainties
    if calibrated or call.pool:
        choices = tuple(sorted(choices, key=lambda name: name != "influence"))
    if call.pool:
        robust = tuple(name for name in choices if name in ("influence", "jackknife", *BOOTSTRAPS))
        if given in choices and given not in robust:
            raise ValueError(
                f"uncertainty={given!r} takes pooled series as independent, and does not apply "
                f"with pool. Use {robust[0]!r}, the default."
            )
        choices = robust
    return UNCERTAINTY.choose(given, *choices)


def _uncertainty_notes(uncertainty: str, method: str | None, call: Call) -> tuple[str, ...]:
    if uncertainty == "naive" and method == "sliding" and call.only in (None, "se"):
        return (
            "The naive standard error treats overlapping sliding blocks as independent, and is far "
            'too small. Use the default, uncertainty="influence".',
        )
    if uncertainty == "bootstrap" and call.function == "fit":
        return (
            "The basic bootstrap interval and theta_bias_adjusted overcorrect, because resampling "
            "breaks clusters, and the interval covers far less than its level. "
            'uncertainty="bootstrap-se" centres it on the estimate.',
        )
    return ()


def _read_bootstrap_block(given: object, call: Call) -> float | None:
    mean_length = BOOTSTRAP_BLOCK.read_optional(given)
    if mean_length is not None and not 1 <= mean_length <= call.axis.size:
        raise ValueError(f"bootstrap_block must be from 1 to the record's {call.axis.size} steps.")
    return mean_length
