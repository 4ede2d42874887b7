"""Quantiles and ranks within rows that may hold NaN. Quantiles follow NumPy's default."""

import numpy as np

from ..util.jit import Floats, Ints, kernel

# A position that is whole but for rounding must give that value, or ties would exceed it.
_WHOLE = 1e-9
_SAMPLE, _MARGIN = 400, 3.0  # values that place the cut, and its distance in standard errors


def _place(n_valid: Ints, q: float | Floats) -> tuple[Ints, Ints, Floats]:
    """The two ranks that a quantile lies between, and the weight of the higher."""
    last = np.maximum(n_valid - 1, 0)
    position = np.nan_to_num(q * last)
    below = np.floor(position + _WHOLE).astype(np.int64)
    weight = np.where(np.isnan(q), np.nan, np.maximum(position - below, 0))
    return below, np.minimum(below + 1, last), weight


def sorted_quantile(rows: Floats, q: float | Floats) -> Floats:
    """For rows that are sorted and end in their NaNs."""
    below, above, weight = _place((rows == rows).sum(1), q)
    low, high = (rows[np.arange(len(rows)), rank] for rank in (below, above))
    return low + weight * (high - low)


def row_quantile(rows: Floats, q: Floats) -> Floats:
    """Sorts only the values from a little below each quantile upwards."""
    sample = np.sort(rows[:, :: rows.shape[1] // _SAMPLE | 1], axis=1)
    margin = _MARGIN * np.sqrt(q * (1 - q) / sample.shape[1]) + 2 / sample.shape[1]
    cut = sorted_quantile(sample, np.maximum(q - margin, 0))
    kept, found = np.empty(rows.shape[1] + 1), np.full(len(rows), np.nan)
    for row, (x, p) in enumerate(zip(rows, q.tolist(), strict=True)):
        n_valid, n_kept, n_equal = _keep_above(x, cut[row], kept)
        if n_valid == 0 or p != p:
            continue
        position = p * (n_valid - 1)
        below = int(position + _WHOLE)
        if below < n_valid - n_kept - n_equal or cut[row] != cut[row]:  # the sample misled
            n_valid, n_kept, n_equal = _keep_above(x, -np.inf, kept)
        kept[:n_kept].sort()
        ranks = (rank - (n_valid - n_kept) for rank in (below, min(below + 1, n_valid - 1)))
        low, high = (kept[rank] if rank >= 0 else cut[row] for rank in ranks)
        found[row] = low + max(position - below, 0) * (high - low)
    return found


@kernel
def _keep_above(x: Floats, cut: float, kept: Floats) -> tuple[int, int, int]:
    """Copy the values above the cut. Count all valid values, those, and the ones equal to it."""
    n_valid = n_equal = 0
    for t in range(x.size):
        n_valid, n_equal = n_valid + (x[t] == x[t]), n_equal + (x[t] == cut)
    n = 0
    for t in range(x.size):
        kept[np.uint64(n)] = x[t]
        n += x[t] > cut
    return n_valid, n, n_equal


def average_ranks(rows: Floats) -> Floats:
    """From 1, with the mean rank for ties. NaNs rank last."""
    order = np.argsort(rows, axis=1)
    ordered, place = np.take_along_axis(rows, order, 1), np.arange(rows.shape[1])
    new = np.diff(ordered, axis=1, prepend=np.nan, append=np.nan) != 0
    first = np.maximum.accumulate(np.where(new[:, :-1], place, 0), axis=1)
    last = np.minimum.accumulate(np.where(new[:, 1:], place, place.size)[:, ::-1], axis=1)[:, ::-1]
    ranks = np.empty(rows.shape)
    np.put_along_axis(ranks, order, (first + last) / 2 + 1, 1)
    return ranks
