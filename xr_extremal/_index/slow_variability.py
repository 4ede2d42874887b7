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
from .._jit.decorators import helper, kernel
from .._stats.exceedances import LEADING, Spells
from .ranks import Ranked
from .scores import Scores
from .tuning import Uncertainty

CLEAR_MEMORY = 2.58  # chance passes this once in 200 records
N_STRETCHES = 64
_FEWEST_COSINES, MOST_COSINES = 4, 20
_DF_PER_COSINE = 4  # so that the cosines are much slower than the usual window
SHORTEST_CELL = 20  # steps; memory that fades within them is weather, and no slow swing


@helper
def _memory(u: Floats) -> float:
    total = squares = 0.0
    for i in range(u.size - 4):
        p = u[i + 4] * (u[i] + u[i + 1] + u[i + 2])
        total, squares = total + p, squares + p * p
    return float(total / np.sqrt(squares))


@helper
def memory_of_scores(ranked: Ranked, scores: Scores, block: int, n_steps: int) -> float:
    """A cell holds a block. Each group of blocks adds its V - mean(V) at its middle."""
    length = max(block, SHORTEST_CELL)
    u, origin = np.zeros(n_steps // length + 1), 0
    for i in range(ranked.start.size):
        middle = np.int64(ranked.start[i]) + ranked.n_blocks[i] // 2
        while middle >= origin + n_steps:  # pooled series share their cells
            origin += n_steps
        cell = np.uint32(np.uint32(middle - origin) // np.uint32(length))
        u[cell] += ranked.n_blocks[i] * (scores.values[i] - scores.mean)
    return _memory(u)


@kernel
def memory_of_exceedances(spells: Spells, run: Ints, n_steps: int, n_series: int) -> Floats:
    """A cell holds a run, and sums the exceedances less those expected of its valid values."""
    memory = np.empty(run.size)
    for row in range(run.size):
        rate, length, stop = spells.rate[row], max(run[row], SHORTEST_CELL), spells.first[row + 1]
        u, seen = np.full(n_steps // length + 1, -rate * length * n_series), 0
        u[-1] = -rate * (n_steps % length) * n_series
        for i in range(spells.first[row], stop + 1):
            resumes = spells.end[i] - spells.length[i] if i < stop else n_steps * n_series
            if rate > 0:  # a row without data would cost a pass for nothing
                for missing in range(seen, resumes):
                    u[missing % n_steps // length] += rate
            if i < stop:
                exceeds = spells.kind[i] & LEADING
                u[spells.end[i] % n_steps // length] += exceeds
                seen = spells.end[i] + exceeds
        memory[row] = _memory(u)
    return memory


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
