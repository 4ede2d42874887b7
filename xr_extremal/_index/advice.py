"""What to do about the flags of θ and of its trend."""

from .._engine.call import Call
from .._engine.inherited import REASONS
from .._engine.settings import Values
from .._flags import Flag, describe
from .._margins import longest_sound_block
from .block_choice import LEAST_BLOCKS

_LENGTHENING = 4  # doubles the clusters per block even where they grow only like its root
_USE_INFLUENCE = (
    "the extremes come and go slowly, which the likelihood's interval does not allow for; use "
    'uncertainty="influence"'
)
TREND_ADVICE = {
    Flag.TREND: "the margins have a trend or step, which can pass for a change in θ; use "
    "stationarize()",
    Flag.FEW_BLOCKS: "a period holds under 10 blocks, or under 3 periods have an estimate; use "
    f"fewer periods, or {describe(Flag.FEW_BLOCKS).advice}",
    Flag.NOT_CONVERGED: "a period's fit found no optimum, or the covariate is the same in all "
    "periods, so the slope is NaN; use fewer periods, and a covariate that varies between them",
}


def theta_advice(call: Call, block: Values | None) -> dict[Flag, str]:
    """``block`` is None for the threshold estimators."""
    if block is None:  # so FEW_BLOCKS came with the data
        return {Flag.DEPENDENT_PEAKS: _USE_INFLUENCE, Flag.FEW_BLOCKS: REASONS[Flag.FEW_BLOCKS]}
    return {Flag.DEPENDENT_PEAKS: _USE_INFLUENCE, Flag.SHORT_BLOCK: _longer_block(call, block)}


def _longer_block(call: Call, block: Values) -> str:
    """What to say of SHORT_BLOCK. A lazy result warns before all its cells are known."""
    axis, given = call.axis, block.listed
    most_for_record = axis.size * call.layout.n_series // LEAST_BLOCKS
    longest = int(min(most_for_record, axis.longest_segment, longest_sound_block(call)))
    fault = "the block is under about twice as long as its clusters, so theta is too high"
    if block.arrays:
        return f"{fault}; give those cells {_LENGTHENING} times their block, up to {longest} steps"
    if not given or longest < 1.5 * min(given):
        return (
            f"{fault}; the record allows blocks of up to {longest} steps, and if those are flagged "
            "too, read theta as an upper bound"
        )
    better = min(_LENGTHENING * int(min(given)), longest)
    return f"{fault}; use block={better}, and a longer one in any cell that is still flagged"
