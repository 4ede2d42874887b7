"""The persistence and local dimension of states, from their distances to the steps of a record.

Faranda, Messori and Yiou (2017): for a state ζ, let g(t) = −log ‖x(t) − ζ‖, and let u be its
q-quantile. The steps with g > u are the neighbours. The local dimension is 1 / mean(g − u) over
them, and θ is Süveges's (2007) estimate from the gaps between them. The slow twin is ``recurrence``
in tests/recurrence/slow_recurrence.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._diagnostics.rule import rule
from .._flags import Flag
from .._index import kgaps_maximum

# Stretches of time for the standard error: a convention, as for the other estimators of θ.
# studies/recurrence_error.py measures the errors that it gives.
_N_GROUPS = 40


class Recurrence(NamedTuple):
    theta: Floats
    se: Floats
    local_dimension: Floats
    flag: Ints


class _Neighbours(NamedTuple):
    # For each neighbour, by state and then by time.
    state: Ints
    step: Ints
    excess: Floats  # g − u
    is_inner: Mask  # in the nearer half
    # For each state.
    number: Ints
    largest_excess: Floats
    n_copies: Ints  # steps at no distance from it
    number_without_ties: float


class _NeighbourGaps(NamedTuple):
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
    near = _find_neighbours(squares, rounding, q)
    total_excess = np.bincount(near.state, near.excess, n_states).astype(float)

    gaps = _find_gaps(near.state, near.step, joined)
    n_zero, n_ends, length = (
        np.bincount(gaps.state, term, n_states).astype(float)
        for term in (gaps.is_zero, gaps.n_ends, gaps.length)
    )
    rate = (1 - q) * near.number / near.number_without_ties
    theta = kgaps_maximum(n_zero, n_ends, rate * length)

    inner_gaps = _find_gaps(near.state[near.is_inner], near.step[near.is_inner], joined)
    se = theta * _relative_error(gaps, inner_gaps, n_states, n_steps)

    flag = few_neighbours(near.number) | few_visits(n_ends / 2 + 1)
    flag |= tied_distances(near) | near_copy_of_state(near, total_excess)
    flag |= breaks_part_neighbours(near.number, n_zero + n_ends / 2)
    flag[near.n_copies == n_steps] = Flag.CONSTANT
    return Recurrence(theta, se, near.number / total_excess, flag)


def _find_neighbours(squares: Floats, rounding: Floats, q: float) -> _Neighbours:
    n_states, n_steps = squares.shape
    is_copy = squares <= rounding[:, None]
    squares[is_copy] = np.inf  # g = −∞: a state is not its own neighbour

    # Rounding to nine places keeps a place that is whole from falling just short of that.
    rank, share = divmod(round((1 - q) * (n_steps - 1), 9), 1)
    nearest = np.partition(squares, int(rank) + 1, axis=1)[:, : int(rank) + 2]
    radius = nearest[:, :-1].max(1) ** (1 - share) * nearest[:, -1] ** share  # exp(−2u)
    radius[np.isinf(radius)] = 0
    state, step = np.divmod(np.flatnonzero(squares < (radius - rounding)[:, None]), n_steps)
    own = squares[state, step]
    return _Neighbours(
        state=state,
        step=step,
        excess=np.log(radius[state] / own) / 2,
        is_inner=own < np.median(nearest, axis=1)[state],
        number=np.bincount(state, minlength=n_states),
        largest_excess=np.log(radius / nearest.min(1)) / 2,
        n_copies=np.count_nonzero(is_copy, axis=1),
        number_without_ties=rank + 1 if share > 0 else rank,
    )


def _find_gaps(state: Ints, step: Ints, joined: Mask) -> _NeighbourGaps:
    """Only pairs of steps that are joined count, so a break cuts a gap into censored parts."""
    same = state[1:] == state[:-1]
    start, end = step[:-1][same], step[1:][same]
    adjacent = end == start + 1
    n_ends = np.where(adjacent, 0, joined[start].astype(np.int64) + joined[end - 1])
    pairs_before = np.append(0, joined.cumsum())
    length = np.where(adjacent, 0, pairs_before[end] - pairs_before[start] - n_ends / 2)
    return _NeighbourGaps(state[1:][same], start, adjacent & joined[start], n_ends, length)


def _relative_error(
    gaps: _NeighbourGaps, inner_gaps: _NeighbourGaps, n_states: int, n_steps: int
) -> Floats:
    """θ̂ is close to C / N, the clusters per neighbour. Its error comes from stretches of time.

    The quantile fixes N, so a stretch with many neighbours shrinks the radius. That costs clusters
    at the rate β = d log C / d log N, which the nearer half of the neighbours shows.
    """

    def by_group(of: _NeighbourGaps) -> tuple[Floats, Floats]:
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


@rule(Flag.FEW_EXCEEDANCES, source="a convention, as for the exceedances of a threshold")
def few_neighbours(n_neighbours: Ints, *, fewest: int = 10) -> Mask:
    """A state has under {fewest} neighbours."""
    return n_neighbours < fewest


@rule(Flag.FEW_EXCEEDANCES, source="a convention, as for the clusters of K-gaps")
def few_visits(n_clusters: Floats, *, fewest: int = 5) -> Mask:
    """The neighbours of a state form under {fewest} clusters."""
    return n_clusters < fewest


@rule(Flag.HEAVY_TIES, source="a convention, against repeated or coarsely rounded fields")
def tied_distances(near: _Neighbours, *, share: float = 0.1) -> Mask:
    """Copies of a state, or ties at its threshold, number over {share:.0%} of its neighbours.

    The state itself, one more copy and one tie are not counted.
    """
    n_tied = np.maximum(near.n_copies - 2, near.number_without_ties - near.number - 1)
    return n_tied > share * near.number_without_ties


@rule(Flag.HEAVY_TIES, source="30 exponential values reach it less than once in a million states")
def near_copy_of_state(near: _Neighbours, total_excess: Floats, *, times: float = 25) -> Mask:
    """The nearest neighbour's excess is over {times} times the mean of the others.

    A record holds its own states exactly, so only a state from elsewhere has a near copy.
    """
    mean_of_others = (total_excess - near.largest_excess) / (near.number - 1)
    return (near.n_copies == 0) & (near.largest_excess > times * mean_of_others)


@rule(Flag.FRAGMENTED, source="a convention, as for the clusters above a threshold")
def breaks_part_neighbours(n_neighbours: Ints, n_seen: Floats, *, share: float = 0.5) -> Mask:
    """Breaks in time hide over {share:.0%} of the gaps between the neighbours of a state."""
    return n_seen < (1 - share) * (n_neighbours - 1)
