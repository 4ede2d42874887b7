"""Small positive definite systems. LAPACK would cost more to call than to run.

Slow twin: ``test_cholesky`` in tests/stats/test_small_kernels.py.
"""

import numpy as np

from .._arrays import Floats
from .._jit.decorators import leaf


@leaf
def solve_positive(matrix: Floats, ridge: float, rhs: Floats, work: Floats, out: Floats) -> bool:
    """Solve (matrix + ridge I) out = rhs by Cholesky. Return whether that is positive definite."""
    n = rhs.size
    for i in range(n):
        for j in range(i + 1):
            total = matrix[i, j] + (ridge if i == j else 0.0)
            for k in range(j):
                total -= work[i, k] * work[j, k]
            if i == j and not total > 0:
                return False
            work[i, j] = np.sqrt(total) if i == j else total / work[j, j]
        total = rhs[i]
        for k in range(i):
            total -= work[i, k] * out[k]
        out[i] = total / work[i, i]
    for i in range(n - 1, -1, -1):
        total = out[i]
        for k in range(i + 1, n):
            total -= work[k, i] * out[k]
        out[i] = total / work[i, i]
    return True
