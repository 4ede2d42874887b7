"""What to do about the flags of θ and of its trend."""

from functools import partial

from .._engine.advice import for_gaps, for_seasons, remedy
from .._engine.call import Call
from .._engine.settings import Values
from .._engine.situation import Line, Situation
from .._flags import CANNOT_ANSWER, Flag
from .._margins import longest_sound_block
from .block_choice import LEAST_BLOCKS

_LENGTHENING = 4  # doubles the clusters per block even where they grow only like its root
_WORTHWHILE = 1.5  # a block that is longer by less changes little
_MOST_MISSING = 0.5  # a block with less of its values seldom holds its maximum
_SEASONS = 4.5  # four a year, and some room for the blocks that their ends cut
_USE_INFLUENCE = (
    "the extremes come and go slowly, which the likelihood's interval does not allow for; use "
    'uncertainty="influence"'
)


def _loses_blocks_to_gaps(situation: Situation) -> bool:
    return situation.gaps == "short" and situation.number("max_missing") < _MOST_MISSING


def _for_few_blocks(situation: Situation) -> str:
    if _loses_blocks_to_gaps(situation):
        return f"raise max_missing to {_MOST_MISSING}"
    return for_gaps(situation) if situation.gaps == "padding" else "use a shorter block"


def _for_seasons(block: Values, situation: Situation) -> str:
    """A season of a short record may hold too few of the present blocks."""
    step, longest = for_seasons(situation), int(situation.n_values / _SEASONS // LEAST_BLOCKS)
    too_long = block.listed and min(block.listed) > longest > 1
    return f"{step}, with block={longest}" if too_long and step.endswith("one season") else step


def _thin_periods(situation: Situation) -> str:
    step = _for_few_blocks(situation) if _loses_blocks_to_gaps(situation) else "use fewer periods"
    return f"a period holds under 10 blocks, or under 3 periods have an estimate; {step}"


TREND_ADVICE: dict[Flag, Line] = {
    Flag.FEW_BLOCKS: _thin_periods,
    Flag.NOT_CONVERGED: "a period has no estimate, or the covariate is the same in all, so the "
    "slope is NaN; use long periods, and a covariate that varies between them",
}


def theta_advice(call: Call, block: Values | None) -> dict[Flag, Line]:
    """``block`` is None for the threshold estimators."""
    if block is None:
        return {Flag.DEPENDENT_PEAKS: _USE_INFLUENCE}
    return {
        Flag.DEPENDENT_PEAKS: _USE_INFLUENCE,
        **remedy(Flag.FEW_BLOCKS, _for_few_blocks),
        **remedy(Flag.SEASONAL, partial(_for_seasons, block)),
        **remedy(Flag.NO_INTERVAL, _for_few_blocks),
        **remedy(Flag.SHORT_BLOCK, partial(_for_short_block, call, block)),
        **remedy(Flag.HEAVY_TIES, partial(_for_ties, call, block)),
    }


def _longest_block(call: Call, situation: Situation) -> int:
    for_record = situation.n_values // LEAST_BLOCKS
    return int(min(for_record, call.axis.longest_segment, longest_sound_block(call)))


def _longer_block(block: Values, longest: int) -> str | None:
    """None if the record allows none."""
    if block.arrays:
        return f"give those cells {_LENGTHENING} times their block, up to {longest} steps"
    if not block.listed or longest < _WORTHWHILE * min(block.listed):
        return None
    return f"use block={min(_LENGTHENING * int(min(block.listed)), longest)}"


def _for_short_block(call: Call, block: Values, situation: Situation) -> str:
    longest = _longest_block(call, situation)
    return _longer_block(block, longest) or (
        f"with blocks of up to {longest} steps, {CANNOT_ANSWER}, so read θ̂ as an upper bound"
    )


def _for_ties(call: Call, block: Values, situation: Situation) -> str:
    if situation.options.get("ties") == "max":
        return 'use ties="spread"'
    longest = _longest_block(call, situation)
    return _longer_block(block, longest) or f"with blocks of up to {longest} steps, {CANNOT_ANSWER}"
