"""Find variability that is slower than the usual variance allows for, and take it in.

The screen asks whether the extremes, summed in short cells u_i of time, still depend on those two
to four cells earlier. With p_i = u_i (u_i-2 + u_i-3 + u_i-4), its statistic, the *memory*, is
Σ p / √Σ p². That is about standard normal if they do not, however uneven the cells are.

The remedy is the mean square of the K lowest cosine frequencies of the influence terms, which has K
degrees of freedom (Lazarus et al. 2018). The slow twins are in tests/index/slow_theta.py.
"""

from dataclasses import replace

import numpy as np
from scipy.fft import dct

from .._arrays import Floats, Ints, Mask
from .._diagnostics.rule import rule
from .._flags import Flag
from .._jit.decorators import kernel
from .._stats.blocks import sum_by_index
from .._stats.exceedances import LEADING, InterExceedanceTimes
from .._stats.layout import Layout
from .scores import BlockScores, RankedBlocks
from .tuning import Uncertainty

CLEAR_MEMORY = 2.58  # chance passes this once in 200 records
N_STRETCHES = 64  # over three to each cosine, so that summing in them loses little
#: Conventions, which studies/slow_variability.py checks. Fewer cosines give a useless interval; in
#: 40 years, the most cover the periods of four years and more.
_FEWEST_COSINES, MOST_COSINES = 4, 20
_DF_PER_COSINE = 4  # so that the cosines are much slower than the usual window
SHORTEST_CELL = 20  # steps; memory that fades within them is weather, and no slow swing


def _memory(u: Floats) -> Floats:
    """From u by (row, cell). Running sums give the same digits however many empty cells follow."""
    p = np.zeros(u.shape)
    p[:, 4:] = u[:, 4:] * (u[:, :-4] + u[:, 1:-3] + u[:, 2:-2])
    return p.cumsum(1)[:, -1] / np.sqrt((p**2).cumsum(1)[:, -1])


def memory_of_scores(sample: RankedBlocks, scores: BlockScores, layout: Layout) -> Floats:
    """A cell holds a block. Each group of blocks adds its V - mean(V) at its middle."""
    groups, n_rows, n_steps = sample.groups, scores.mean.size, layout.n_steps
    length = max(sample.blocks.length, SHORTEST_CELL)
    n_cells = n_steps // length + 1
    middle = groups.start + groups.n_blocks // 2
    middle -= middle // n_steps * n_steps  # pooled series share their cells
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


def cosine_variance(terms: Floats, df: Floats) -> tuple[Floats, Ints]:
    """The variance of each row's total, and the number of cosines, for usual variances of df."""
    n_cosines = np.fmin(np.fmax(df // _DF_PER_COSINE, 1), MOST_COSINES).astype(np.int64)
    squares = terms.shape[1] * dct(terms, norm="ortho")[:, 1:] ** 2
    return squares.cumsum(1)[np.arange(df.size), n_cosines - 1] / n_cosines, n_cosines


def allow_for_slow_variability(usual: Uncertainty, shown: Mask) -> Uncertainty:
    """Take the cosines' variance in the rows that have shown memory, if it is the larger."""
    rows = np.flatnonzero(shown & (usual.df >= _DF_PER_COSINE * _FEWEST_COSINES))
    if usual.by_stretch is None or rows.size == 0:
        return usual
    variance = 1 / usual.information[rows]
    slow, n_cosines = cosine_variance(usual.by_stretch[rows], usual.df[rows])
    larger = slow > variance
    factor, df = np.ones(shown.size), usual.df.copy()
    factor[rows[larger]] = (usual.shortfall * slow / variance)[larger]
    df[rows[larger]] = n_cosines[larger]
    return replace(usual, se=usual.se * factor**0.5, information=usual.information / factor, df=df)
