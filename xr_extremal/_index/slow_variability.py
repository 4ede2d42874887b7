"""Find the records whose exceedances come and go slowly.

The default errors of K-gaps, D-gaps and IWLS give way to costlier or wider ones only in those. The
screen asks whether the exceedances, summed in short cells u_i of time, still depend on those two to
four cells earlier. With p_i = u_i (u_i-2 + u_i-3 + u_i-4), its statistic, the *memory*, is
Σ p / √Σ p². That is about standard normal if they do not, however uneven the cells are. The slow
twins are in tests/index/slow_theta.py.
"""

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._diagnostics.rule import rule
from .._flags import Flag
from .._jit.decorators import kernel
from .._stats.blocks import BlockSpec, batches, sum_by_index
from .._stats.exceedances import LEADING, InterExceedanceTimes
from .._stats.layout import Layout
from .scan import have_too_few, take_sample
from .scores import RankedBlocks, northrop_scores
from .tuning import block_tuning

CLEAR_MEMORY = 2.58  # chance passes this once in 200 records
SHORTEST_CELL = 20  # steps; memory that fades within them is weather, and no slow swing
_MISSING_IN_BLOCK = 0.1  # a convention, so that scattered gaps leave the screen enough blocks


def _memory(u: Floats) -> Floats:
    """From u by (row, cell). Running sums give the same digits however many empty cells follow."""
    p = np.zeros(u.shape)
    p[:, 4:] = u[:, 4:] * (u[:, :-4] + u[:, 1:-3] + u[:, 2:-2])
    return p.cumsum(1)[:, -1] / np.sqrt((p**2).cumsum(1)[:, -1])


def memory_of_blocks(rows: Floats, layout: Layout, run: Ints) -> Floats:
    """Northrop's scores show more than exceedances do, but cost too much to try in every row."""
    blocks = BlockSpec(np.maximum(run, SHORTEST_CELL), True, _MISSING_IN_BLOCK)
    memory = np.empty(len(rows))
    for batch, (length,) in batches(blocks.length[None], rows.shape[1]):
        sample = take_sample(rows[batch], layout, length, block_tuning(blocks))
        memory[batch] = np.where(have_too_few(sample.blocks), np.nan, _of_scores(sample, layout))
    return memory


def _of_scores(sample: RankedBlocks, layout: Layout) -> Floats:
    """A cell holds a block. Each group of blocks adds its V - mean(V) at its middle."""
    groups, length, scores = sample.groups, sample.blocks.length, northrop_scores(sample)
    n_rows, n_cells = scores.mean.size, layout.n_steps // length + 1
    middle = (groups.start + groups.n_blocks // 2) % layout.n_steps  # pooled series share cells
    cell = groups.from_rows(n_cells * np.arange(n_rows)) + middle // length
    excess = (scores.values - groups.from_rows(scores.mean)) * groups.n_blocks
    return _memory(sum_by_index(cell, excess, n_rows * n_cells).reshape(n_rows, n_cells))


def memory_of_exceedances(
    spells: InterExceedanceTimes, run: Ints, n_steps: int, n_series: int
) -> Floats:
    """A cell holds a run, and sums the exceedances less those expected of its valid values."""
    length = np.maximum(run, SHORTEST_CELL)
    cell_start = length[:, None] * np.arange(n_steps // length.min() + 1)
    n_values = n_series * np.clip(n_steps - cell_start, 0, length[:, None])
    u = -spells.rate[:, None] * n_values
    _add_exceedances(spells, length, n_steps, n_series, u)
    return _memory(u)


@kernel
def _add_exceedances(
    spells: InterExceedanceTimes, length: Ints, n_steps: int, n_series: int, u: Floats
) -> None:
    """Add 1 for each exceedance, and give back the rate for each value that is missing."""
    for row in range(length.size):
        rate, stop, seen = spells.rate[row], spells.first[row + 1], 0
        if not rate > 0:
            continue
        for i in range(spells.first[row], stop + 1):
            resumes = spells.end[i] - spells.length[i] if i < stop else n_steps * n_series
            for missing in range(seen, resumes):
                u[row, missing % n_steps // length[row]] += rate
            if i < stop:
                seen = spells.end[i]
                if spells.kind[i] & LEADING:  # an exceedance ends it
                    u[row, seen % n_steps // length[row]] += 1
                    seen += 1


@rule(Flag.DEPENDENT_PEAKS, source="a convention, which studies/slow_variability.py checks")
def likelihood_misses_slow_variability(
    robust_se: Floats, se: Floats, *, factor: float = 1.25
) -> Mask:
    """Slow variability makes the error of θ̂ over {factor} times the one from the likelihood."""
    return robust_se > factor * se
