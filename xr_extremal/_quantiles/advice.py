"""What to do about the flags of quantiles from block maxima. A threshold is the cure for most."""

from .._engine.advice import remedy
from .._engine.situation import Line, Situation
from .._flags import Flag
from .._tails import TAIL_ADVICE


def usual_threshold(tail: str) -> str:
    return f"threshold_quantile={0.98 if tail == 'upper' else 0.02}"


def _use_threshold(situation: Situation) -> str:
    return f"for quantiles use gpd({usual_threshold(situation.call.tail)})"


def _for_trend(situation: Situation) -> str:
    return f'for quantiles use gpd({usual_threshold(situation.call.tail)}, covariates="time")'


QUANTILE_ADVICE: dict[Flag, Line] = {
    **{flag: TAIL_ADVICE[flag] for flag in Flag.UNSTABLE_LEVEL | Flag.IRREGULAR_SHAPE | Flag.MIXED},
    **remedy(Flag.POOR_FIT, _use_threshold),
    **remedy(Flag.NOT_CONVERGED, _use_threshold),
    **remedy(Flag.SEASONAL, _use_threshold),
    **remedy(Flag.CYCLE, _use_threshold),
    **remedy(Flag.HEAVY_TIES, _use_threshold),
    **remedy(Flag.TREND, _for_trend),
}
