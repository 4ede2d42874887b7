"""The arguments of ``theta``, ``se`` and ``fit``, and the plan that they make."""

from dataclasses import dataclass, replace

from .._checks import real_number
from .._core.call import Call
from .._core.model import Plan
from .._core.outputs import Output, with_limits
from .._kernels.samples.blocks import blocks_like
from .._kernels.theta.block_choice import LEAST_BLOCKS, SHORTEST, block_ladder
from .._kernels.theta.bootstrap import Resampling
from .._kernels.theta.tuning import Tuning, block_tuning
from .._kernels.util.jit import Ints
from .._time.durations import check_fits, is_auto
from .._types import Boolean, Censored, EstimatorName, Integer, Real, Ties, UncertaintyName
from .estimators import BOOTSTRAPS, ESTIMATORS, Estimator
from .sampling import (
    BlockArguments,
    ThresholdArguments,
    read_block,
    read_censored,
    read_max_missing,
    read_run,
    read_threshold,
    threshold_output,
)
from .stationarize import longest_sound_block
from .theta import ThetaModel

MAX_RESAMPLES = 1_000_000
_LONG_RUN = 128  # steps

THETA = with_limits("theta", Output("extremal index"), prefix="")
_BLOCK_SIZE = {"block_size": Output("chosen block length in time steps")}
_BOOTSTRAP = {
    "theta_bias_adjusted": Output("extremal index less its bootstrap bias"),
    "bootstrap_block": Output("mean length of the resampled stretches in time steps"),
}


@dataclass(frozen=True, kw_only=True)
class ThetaArguments(BlockArguments, ThresholdArguments):
    estimator: EstimatorName | None = None
    ties: Ties | None = None
    censored: Censored | None = None
    bias_correction: Boolean | None = None
    extrapolate: Boolean | None = None
    uncertainty: UncertaintyName | None = None
    level: Real | None = None
    n_resamples: Integer | None = None
    seed: Integer | None = None
    bootstrap_block: Real | None = None
    clip: Boolean | None = None


def plan_theta(call: Call, arguments: ThetaArguments) -> Plan:
    call.read_tail()
    call.read_pool()
    plan = read_theta(call, arguments, call.confidence(arguments.level))
    call.refuse_unused(describe_estimator(call))
    return plan


def describe_estimator(call: Call) -> str:
    estimator, uncertainty = call.settings["estimator"], call.settings["uncertainty"]
    return f"estimator={estimator!r} with {uncertainty} uncertainty"


def read_theta(
    call: Call, arguments: ThetaArguments, confidence: float, calibrated: bool = False
) -> Plan:
    """Plan no more than ``call.only`` needs. The plan's model is a ThetaModel.

    With ``calibrated``, the default uncertainty is "influence" wherever there is one.
    """
    name = call.choose("estimator", arguments.estimator, *ESTIMATORS)
    estimator = ESTIMATORS[name]
    outputs, passes = THETA | estimator.outputs, 1
    extrapolate = _read_extrapolate(call, arguments, name)
    ladder = _read_block(call, arguments, name, extrapolate)
    if ladder is not None:
        outputs, passes = outputs | _BLOCK_SIZE, (ladder.size + 1) // 2
    tuning = replace(_read_tuning(call, arguments, estimator), extrapolate=extrapolate)

    wanted = call.only in (None, "se")
    uncertainty = _read_uncertainty(call, arguments.uncertainty, estimator, calibrated)
    if uncertainty == "naive" and tuning.blocks.sliding and wanted:
        call.notes.append(
            "The naive standard error treats overlapping sliding blocks as independent, and is far "
            'too small. Use the default, uncertainty="influence".'
        )
    if uncertainty == "bootstrap" and call.function == "fit":
        call.notes.append(
            "The basic bootstrap interval and theta_bias_adjusted overcorrect, because resampling "
            "breaks clusters, and the interval covers far less than its level. "
            'uncertainty="bootstrap-se" centres it on the estimate.'
        )
    resampling = None
    if uncertainty in BOOTSTRAPS:
        resampling = _read_resampling(call, arguments)
        outputs, passes = outputs | _BOOTSTRAP, passes + resampling.n_resamples * wanted
    tuning = replace(tuning, uncertainty=uncertainty if wanted else None, confidence=confidence)
    clip = call.switch("clip", arguments.clip, True)
    return Plan(
        ThetaModel(name, tuning, clip, resampling, ladder), threshold_output(call, outputs), passes
    )


def _read_uncertainty(call: Call, given: str | None, estimator: Estimator, calibrated: bool) -> str:
    choices = estimator.uncertainties
    if calibrated or call.pool:
        choices = tuple(sorted(choices, key=lambda name: name != "influence"))
    if call.pool:
        robust = tuple(name for name in choices if name in ("influence", *BOOTSTRAPS))
        if given in choices and given not in robust:
            raise ValueError(
                f"uncertainty={given!r} takes pooled series as independent, and does not apply "
                f"with pool. Use {robust[0]!r}, the default."
            )
        choices = robust
    return call.choose("uncertainty", given, *choices)


def _read_extrapolate(call: Call, arguments: ThetaArguments, name: str) -> bool:
    if not call.option("extrapolate", arguments.extrapolate):
        return False
    if not ESTIMATORS[name].extrapolates:
        able = " and ".join(repr(key) for key, one in ESTIMATORS.items() if one.extrapolates)
        raise ValueError(f"extrapolate does not apply to estimator={name!r}, only to {able}.")
    if arguments.bias_correction or arguments.uncertainty in ("sandwich", "naive"):
        raise ValueError(
            'bias_correction and the uncertainties "sandwich" and "naive" are for one block '
            "length, and do not apply with extrapolate=True. Leave them out."
        )
    return True


def _read_block(call: Call, arguments: ThetaArguments, name: str, extrapolate: bool) -> Ints | None:
    """Returns the candidates if the block is to be chosen."""
    estimator, axis = ESTIMATORS[name], call.axis
    sound = max(longest_sound_block(call), SHORTEST)
    if is_auto(arguments.block) and estimator.chooses_block:
        call.choose("block", None, "auto")
        n_values = axis.size * call.layout.n_series
        # Short pooled runs may lend a block their whole length, but long ones need not.
        per_series = max(axis.size // LEAST_BLOCKS, _LONG_RUN)
        longest = int(min(n_values // LEAST_BLOCKS, per_series, axis.longest_segment, sound))
        return block_ladder(max(longest, check_fits(SHORTEST, axis)), n_values, extrapolate)
    if arguments.block is None and estimator.threshold == "none" and arguments.has_threshold:
        raise ValueError(
            f"A threshold does not apply to estimator={name!r}. Give block instead, or choose a "
            'threshold estimator such as estimator="kgaps".'
        )
    if estimator.methods:
        read_block(call, arguments.block)
        if max(call.lists.get("block", [0])) > sound:
            call.notes.append(
                f"Blocks of over {sound:.0f} steps are too long for the years that stationarize "
                "had, and put θ̂ too high. Use a shorter block, or one season of the raw data."
            )
        if extrapolate and 1 in call.lists.get("block", ()):
            raise ValueError(
                "extrapolate=True also uses half the block, so block must be at least 2."
            )
    elif arguments.block is not None:
        raise ValueError(
            f"block does not apply to estimator={name!r}, which takes threshold or "
            "threshold_quantile instead."
        )
    return None


def _read_tuning(call: Call, arguments: ThetaArguments, estimator: Estimator) -> Tuning:
    sliding, max_missing = False, 0.0
    if estimator.methods:
        sliding = call.choose("method", arguments.method, *estimator.methods) == "sliding"
        max_missing = read_max_missing(call, arguments.max_missing)
    tuning = block_tuning(blocks_like(sliding, max_missing))
    if "ties" in estimator.options:
        ties = call.choose("ties", arguments.ties, "spread", "max")
        tuning = replace(tuning, spread_ties=ties == "spread")
    if estimator.threshold != "none":
        read_threshold(call, arguments, required=estimator.threshold == "required")
    if "run" in estimator.options:
        read_run(call, arguments.run)
    if "censored" in estimator.options:
        tuning = replace(tuning, censored=read_censored(call, arguments.censored))
    if "seed" in estimator.options:
        tuning = replace(tuning, seed=call.seed(arguments.seed))
    # Asking for no correction is true of every estimator.
    if "bias_correction" in estimator.options or arguments.bias_correction is False:
        correct = call.switch("bias_correction", arguments.bias_correction, False)
        tuning = replace(tuning, bias_correction=correct)
    return tuning


def _read_resampling(call: Call, arguments: ThetaArguments) -> Resampling:
    mean_length = None
    if arguments.bootstrap_block is not None:
        mean_length = call.take("bootstrap_block", arguments.bootstrap_block, None, real_number)
        if not 1 <= mean_length <= call.axis.size:
            raise ValueError(
                f"bootstrap_block must be from 1 to the record's {call.axis.size} steps."
            )
    seed = call.seed(arguments.seed)
    n_resamples = call.integer("n_resamples", arguments.n_resamples, 1000, 2, MAX_RESAMPLES)
    return Resampling(n_resamples, seed, mean_length)
