"""Quantiles and ranks within rows that may hold NaN. Quantiles follow NumPy's default."""

import numpy as np

from ..util.jit import Floats, Ints


def _place(n_valid: Ints, q: float | Floats) -> tuple[Ints, Ints, Floats]:
    """The two ranks that a quantile lies between, and the weight of the higher."""
    last = np.maximum(n_valid - 1, 0)
    position = np.nan_to_num(q * last)
    # A position that is whole but for rounding must give that value, or ties would exceed it.
    below = np.floor(position + 1e-9).astype(np.int64)
    weight = np.where(np.isnan(q), np.nan, np.maximum(position - below, 0))
    return below, np.minimum(below + 1, last), weight


def sorted_quantile(rows: Floats, q: float | Floats) -> Floats:
    """For rows that are sorted and end in their NaNs."""
    below, above, weight = _place((rows == rows).sum(1), q)
    low, high = (rows[np.arange(len(rows)), rank] for rank in (below, above))
    return low + weight * (high - low)


def row_quantile(rows: Floats, q: Floats) -> Floats:
    return sorted_quantile(np.sort(rows, axis=1), q)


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
