"""The persistence and local dimension of states, from their distances to the steps of a record.

Faranda, Messori and Yiou (2017): for a state ζ, let g(t) = −log ‖x(t) − ζ‖, and let u be its
q-quantile. The steps with g > u are the neighbours. The local dimension is 1 / mean(g − u) over
them, and θ is Süveges's (2007) estimate from the gaps between them. The slow twin is ``recurrence``
in tests/recurrence/slow_recurrence.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._flags import Flag
from .._index.gap_likelihoods import kgaps_maximum

_N_GROUPS = 40
_DOUBTFUL_NEIGHBOURS = 10
_DOUBTFUL_CLUSTERS = 5
_TOLERATED_TIES = 0.1  # as a share of the neighbours
_NEAR_COPY = 25  # times the others' mean of g − u, which an exponential all but never reaches


class Recurrence(NamedTuple):
    theta: Floats
    se: Floats
    local_dimension: Floats
    flag: Ints


class _Gaps(NamedTuple):
    """The gaps between successive neighbours, for all states end to end."""

    state: Ints
    start: Ints  # the neighbour before the gap
    is_zero: Mask  # the neighbours are one step apart
    n_ends: Ints  # of clusters, that are seen beside the gap: 2, unless a break hides one
    length: Floats  # S, less half a step for each side of a break


def recurrence_of(squares: Floats, rounding: Floats, joined: Mask, q: float) -> Recurrence:
    """From the squared distances by (state, step), which are overwritten.

    Squares that differ by less than a state's ``rounding`` are equal. ``joined`` says whether each
    step is followed by the next without a break.
    """
    n_states, n_steps = squares.shape
    is_copy = squares <= rounding[:, None]
    n_copies = np.count_nonzero(is_copy, axis=1)
    squares[is_copy] = np.inf  # g = −∞: a state is not its own neighbour

    rank, share = divmod(round((1 - q) * (n_steps - 1), 9), 1)
    nearest = np.partition(squares, int(rank) + 1, axis=1)[:, : int(rank) + 2]
    radius = nearest[:, :-1].max(1) ** (1 - share) * nearest[:, -1] ** share  # exp(−2u)
    radius[np.isinf(radius)] = 0
    state, step = np.divmod(np.flatnonzero(squares < (radius - rounding)[:, None]), n_steps)
    own = squares[state, step]
    n = np.bincount(state, minlength=n_states)
    dimension = n / np.bincount(state, np.log(radius[state] / own) / 2, n_states)

    gaps = _find_gaps(state, step, joined)
    n_zero, n_ends, length = (
        np.bincount(gaps.state, term, n_states).astype(float)
        for term in (gaps.is_zero, gaps.n_ends, gaps.length)
    )
    n_without_ties = rank + (share > 0)
    rate = (1 - q) * n / n_without_ties
    theta = kgaps_maximum(n_zero, n_ends, rate * length)

    inner = own < np.median(nearest, axis=1)[state]
    inner_gaps = _find_gaps(state[inner], step[inner], joined)
    se = theta * _relative_error(gaps, inner_gaps, n_states, n_steps)

    few = (n < _DOUBTFUL_NEIGHBOURS) | (n_ends / 2 + 1 < _DOUBTFUL_CLUSTERS)
    tied = np.maximum(n_copies - 2, n_without_ties - n - 1) > _TOLERATED_TIES * n_without_ties
    # A record holds its own states exactly, so only a state from elsewhere has a near copy.
    closest = np.log(radius / nearest.min(1)) / 2
    tied |= (n_copies == 0) & (closest > _NEAR_COPY * (n / dimension - closest) / (n - 1))
    cut = n_zero + n_ends / 2 < (n - 1) / 2
    flag = few * Flag.FEW_EXCEEDANCES | tied * Flag.HEAVY_TIES | cut * Flag.FRAGMENTED
    return Recurrence(theta, se, dimension, np.where(n_copies == n_steps, Flag.CONSTANT, flag))


def _find_gaps(state: Ints, step: Ints, joined: Mask) -> _Gaps:
    """Only pairs of steps that are joined count, so a break cuts a gap into censored parts."""
    same = state[1:] == state[:-1]
    start, end = step[:-1][same], step[1:][same]
    adjacent = end == start + 1
    n_ends = np.where(adjacent, 0, joined[start].astype(np.int64) + joined[end - 1])
    pairs_before = np.append(0, joined.cumsum())
    length = np.where(adjacent, 0, pairs_before[end] - pairs_before[start] - n_ends / 2)
    return _Gaps(state[1:][same], start, adjacent & joined[start], n_ends, length)


def _relative_error(gaps: _Gaps, inner_gaps: _Gaps, n_states: int, n_steps: int) -> Floats:
    """θ̂ is close to C / N, the clusters per neighbour. Its error comes from stretches of time.

    The quantile fixes N, so a stretch with many neighbours shrinks the radius. That costs clusters
    at the rate β = d log C / d log N, which the nearer half of the neighbours shows.
    """

    def by_group(of: _Gaps) -> tuple[Floats, Floats]:
        group = of.state * _N_GROUPS + of.start * _N_GROUPS // n_steps
        clusters, neighbours = (
            np.bincount(group, term, n_states * _N_GROUPS).reshape(n_states, _N_GROUPS)
            for term in (of.n_ends / 2, of.n_ends / 2 + of.is_zero)
        )
        return clusters.astype(float), neighbours.astype(float)

    clusters, neighbours = by_group(gaps)
    c, n, inner_c, inner_n = (
        x.sum(1, keepdims=True) for x in (clusters, neighbours, *by_group(inner_gaps))
    )
    beta = np.fmax(np.fmin(np.log(c / inner_c) / np.log(n / inner_n), 1), 0)
    influence = clusters - beta * c / n * neighbours
    # One cluster more or less is always in doubt, even where no two neighbours are adjacent.
    return np.sqrt(_N_GROUPS * influence.var(1, ddof=1) + 1) / c[:, 0]
