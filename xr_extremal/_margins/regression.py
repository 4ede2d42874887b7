"""Least squares on values that share their predictors in groups, such as the days of a month.

Only the groups' sums need a pass over the values. The rest is NumPy on tables of (row, group).
Slow twin: ``test_eras_match_plain_regressions`` in tests/margins/test_stationarize.py.
"""

import numpy as np

from .._arrays import Floats, Indices
from .._jit.decorators import kernel

# Enough to hide the cost of each NumPy call, and few enough to keep tables small.
ROWS_AT_ONCE = 128


@kernel
def rescale(rows: Floats, group: Indices, centre: Floats, factor: Floats) -> None:
    """Replace x by (x - centre) factor, which are given by (row, group)."""
    for row in range(rows.shape[0]):
        x, own_centre, own_factor = rows[row], centre[row], factor[row]
        for t in range(x.size):
            x[t] = (x[t] - own_centre[group[t]]) * own_factor[group[t]]


class GroupedLeastSquares:
    """The curve A (A'NA + λI)⁻¹ A's, for terms A, counts N and sums s by group.

    The ridge λ is given per value: a season alone leaves harmonics nearly collinear. Each row has
    its own matrix products, so that its result does not depend on its neighbours.
    """

    def __init__(self, terms: Floats, n: Floats, ridge: float) -> None:
        """``terms`` is A', as (term, group) or (row, term, group)."""
        self.terms, n = terms, one_row_if_equal(n)
        penalty = ridge * np.maximum(n.sum(1), 1)[:, None, None] * np.eye(terms.shape[-2])
        # With A'NA + λI = LL', this is L⁻¹, which loses far fewer digits than the whole inverse.
        self.root = np.linalg.inv(np.linalg.cholesky((terms * n[:, None]) @ terms.mT + penalty))

    def curve(self, sums: Floats) -> Floats:
        whitened = self.root @ (self.terms @ sums[..., None])
        return (whitened.mT @ self.root @ self.terms)[:, 0]


def one_row_if_equal(n: Floats) -> Floats:
    """One row of counts that stands for all, if they are equal, as those of complete rows are."""
    return n[:1] if (n == n[0]).all() else n
