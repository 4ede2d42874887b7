"""NumPy's default quantile of each row, with a probability for each."""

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
