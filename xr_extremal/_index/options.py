"""The arguments of ``theta``, ``se`` and ``fit``, and the plan that they make."""

from dataclasses import replace

from .._arrays import Ints
from .._checks import real_number
from .._engine.arguments import LEVEL, SEED, Argument, between, one_of, switch
from .._engine.call import Call
from .._engine.inherited import REASONS
from .._engine.model import Plan
from .._engine.outputs import FLAG, Output, with_limits
from .._engine.sampling import (
    BLOCK,
    MAX_MISSING,
    METHOD,
    RUN,
    has_threshold,
    read_block,
    read_run,
    read_threshold,
    threshold_output,
)
from .._flags import Flag
from .._margins.options import longest_sound_block
from .._stats.blocks import blocks_like
from .._time.durations import check_fits, is_auto
from .block_choice import LEAST_BLOCKS, SHORTEST, block_ladder
from .bootstrap import Resampling
from .estimators import BIAS_CORRECTION, BOOTSTRAPS, ESTIMATORS, TIES, Estimator
from .model import ThetaModel
from .tuning import Tuning, block_tuning

_LONG_RUN = 128  # steps
_LENGTHENING = 4  # doubles the clusters per block even where they grow only like its root
_USE_INFLUENCE = (
    "the extremes come and go slowly, which the likelihood's interval does not allow for; use "
    'uncertainty="influence"'
)

THETA = with_limits("theta", Output("extremal index"), prefix="")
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


def plan_theta(call: Call) -> Plan:
    call.read_tail()
    call.read_pool()
    plan = read_theta(call, call.read(LEVEL))
    call.refuse_unused(describe_estimator(call))
    return plan


def with_slow_df(plan: Plan) -> Plan:
    """Add what ``compare`` needs of a fit, after the variables of earlier versions."""
    return replace(plan, outputs={**plan.outputs, "flag": FLAG, "slow_df": _SLOW_DF})


def describe_estimator(call: Call) -> str:
    estimator, uncertainty = call.settings["estimator"], call.settings["uncertainty"]
    return f"estimator={estimator!r} with {uncertainty} uncertainty"


def read_theta(call: Call, confidence: float, calibrated: bool = False) -> Plan:
    """Plan no more than ``call.only`` needs. The plan's model is a ThetaModel.

    With ``calibrated``, the default uncertainty is "influence" wherever there is one.
    """
    name = call.read(ESTIMATOR)
    estimator = ESTIMATORS[name]
    outputs, passes = THETA | estimator.outputs, 1
    extrapolate = _read_extrapolate(call, name)
    ladder = _read_block(call, name, extrapolate)
    if ladder is not None:
        outputs, passes = outputs | _BLOCK_SIZE, (ladder.size + 1) // 2
    tuning = replace(_read_tuning(call, estimator), extrapolate=extrapolate)

    wanted = call.only in (None, "se")
    uncertainty = _read_uncertainty(call, estimator, calibrated)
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
        resampling = _read_resampling(call)
        outputs, passes = outputs | _BOOTSTRAP, passes + resampling.n_resamples * wanted
    tuning = replace(tuning, uncertainty=uncertainty if wanted else None, confidence=confidence)
    clip = call.read(CLIP)
    reports_theta = call.function in ("theta", "se", "fit")
    model = ThetaModel(
        name,
        tuning,
        clip,
        resampling,
        ladder,
        flags_short_block=reports_theta,
        as_published=call.given(UNCERTAINTY) == "likelihood",
    )
    advice = {Flag.SHORT_BLOCK: _longer_block(call), Flag.DEPENDENT_PEAKS: _USE_INFLUENCE}
    plan = Plan(model, threshold_output(call, outputs), passes, advice=advice)
    if not estimator.methods:
        return replace(plan, advice=advice | {Flag.FEW_BLOCKS: REASONS[Flag.FEW_BLOCKS]})
    return plan


def _longer_block(call: Call) -> str:
    """What to say of SHORT_BLOCK. A lazy result warns before all its cells are known."""
    axis, given = call.axis, call.lists.get("block")
    most_for_record = axis.size * call.layout.n_series // LEAST_BLOCKS
    longest = int(min(most_for_record, axis.longest_segment, longest_sound_block(call)))
    fault = "the block is under about twice as long as its clusters, so theta is too high"
    if is_auto(call.given(BLOCK)) or (given and longest < 1.5 * min(given)):
        return (
            f"{fault}; the record allows blocks of up to {longest} steps, and if those are flagged "
            "too, read theta as an upper bound"
        )
    if not given:
        return f"{fault}; give those cells {_LENGTHENING} times their block, up to {longest} steps"
    better = min(_LENGTHENING * int(min(given)), longest)
    return f"{fault}; use block={better}, and a longer one in any cell that is still flagged"


def _read_uncertainty(call: Call, estimator: Estimator, calibrated: bool) -> str:
    given, choices = call.given(UNCERTAINTY), estimator.uncertainties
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
    return call.choose(UNCERTAINTY, *choices)


def _read_extrapolate(call: Call, name: str) -> bool:
    if not call.option(EXTRAPOLATE):
        return False
    if not ESTIMATORS[name].extrapolates:
        able = " and ".join(repr(key) for key, one in ESTIMATORS.items() if one.extrapolates)
        raise ValueError(f"extrapolate does not apply to estimator={name!r}, only to {able}.")
    if call.given(BIAS_CORRECTION) or call.given(UNCERTAINTY) in ("sandwich", "naive"):
        raise ValueError(
            'bias_correction and the uncertainties "sandwich" and "naive" are for one block '
            "length, and do not apply with extrapolate=True. Leave them out."
        )
    return True


def _read_block(call: Call, name: str, extrapolate: bool) -> Ints | None:
    """Returns the candidates if the block is to be chosen."""
    estimator, axis = ESTIMATORS[name], call.axis
    sound = max(longest_sound_block(call), SHORTEST)
    if is_auto(call.given(BLOCK)) and estimator.chooses_block:
        call.record(BLOCK, "auto")
        n_values = axis.size * call.layout.n_series
        # Short pooled runs may lend a block their whole length, but long ones need not.
        per_series = max(axis.size // LEAST_BLOCKS, _LONG_RUN)
        longest = int(min(n_values // LEAST_BLOCKS, per_series, axis.longest_segment, sound))
        return block_ladder(max(longest, check_fits(SHORTEST, axis)), n_values, extrapolate)
    if not call.has(BLOCK) and estimator.threshold == "none" and has_threshold(call):
        raise ValueError(
            f"A threshold does not apply to estimator={name!r}. Give block instead, or choose a "
            'threshold estimator such as estimator="kgaps".'
        )
    if estimator.methods:
        read_block(call)
        if max(call.lists.get("block", [0])) > sound:
            call.notes.append(
                f"Blocks of over {sound:.0f} steps are too long for the years that stationarize "
                "had, and put θ̂ too high. Use a shorter block, or one season of the raw data."
            )
        if extrapolate and 1 in call.lists.get("block", ()):
            raise ValueError(
                "extrapolate=True also uses half the block, so block must be at least 2."
            )
    elif call.has(BLOCK):
        raise ValueError(
            f"block does not apply to estimator={name!r}, which takes threshold or "
            "threshold_quantile instead."
        )
    return None


def _read_tuning(call: Call, estimator: Estimator) -> Tuning:
    sliding, max_missing = False, 0.0
    if estimator.methods:
        sliding = call.choose(METHOD, *estimator.methods) == "sliding"
        max_missing = call.read(MAX_MISSING)
    tuning = block_tuning(blocks_like(sliding, max_missing))
    if TIES in estimator.options:
        tuning = replace(tuning, spread_ties=call.read(TIES) == "spread")
    if estimator.threshold != "none":
        read_threshold(call, required=estimator.threshold == "required")
    if RUN in estimator.options:
        read_run(call)
    # Each other option sets the field of its own name.
    others = (option for option in estimator.options if option not in (TIES, RUN))
    return replace(tuning, **{option.name: call.read(option) for option in others})


def _read_resampling(call: Call) -> Resampling:
    mean_length = None
    if call.has(BOOTSTRAP_BLOCK):
        mean_length = call.read(BOOTSTRAP_BLOCK)
        if not 1 <= mean_length <= call.axis.size:
            raise ValueError(
                f"bootstrap_block must be from 1 to the record's {call.axis.size} steps."
            )
    seed = call.read(SEED)
    n_resamples = call.read(N_RESAMPLES)
    return Resampling(n_resamples, seed, mean_length)
