"""Newton steps for many small problems. LAPACK would fail them all if one were not concave.

Slow twin: ``test_a_newton_step`` in tests/tails/test_likelihood.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Mask
from .._jit.decorators import kernel

_LARGEST_RIDGE = 1e30  # ends the attempts on a Hessian that is not finite


class NewtonSteps(NamedTuple):
    step: Floats  # (problem, parameter)
    ridge: Floats  # 0 where the function is concave
    decrement: Floats  # gradient · step: twice the rise that the step promises


def newton_steps(gradient: Floats, hessian: Floats, free: Mask, least_ridge: Floats) -> NewtonSteps:
    """Solve (ridge I - hessian) step = gradient in the free parameters, and leave the others.

    The ridge is the first of 0, ``least_ridge``, 4 ``least_ridge``, ... that makes the matrix
    positive definite (Nocedal and Wright 2006, algorithm 3.3). If none does, the step is NaN.
    """
    count, n = gradient.shape
    found = NewtonSteps(np.where(free, gradient, 0.0), np.zeros(count), np.zeros(count))
    _solve(hessian, free, least_ridge, np.empty((n, n)), found)
    return found


@kernel
def _solve(
    hessian: Floats, free: Mask, least_ridge: Floats, factor: Floats, found: NewtonSteps
) -> None:
    """The steps arrive as gradients, and ``factor`` is room for Cholesky's lower triangle."""
    step, ridges, decrement = found
    count, n = step.shape
    for k in range(count):
        ridge, i = 0.0, 0
        while i < n:
            total = 0.0
            for j in range(i + 1):
                total = -hessian[k, i, j] if free[k, i] & free[k, j] else 0.0
                for m in range(j):
                    total -= factor[i, m] * factor[j, m]
                if j < i:
                    factor[i, j] = total / factor[j, j]
            diagonal = total + ridge if free[k, i] else 1.0
            if diagonal > 0 or ridge > _LARGEST_RIDGE:
                factor[i, i] = np.sqrt(diagonal) if diagonal > 0 else np.nan
                i += 1
            else:  # start again
                ridge, i = 4 * ridge if ridge > 0 else least_ridge[k], 0
        ridges[k] = ridge
        for i in range(n):
            for j in range(i):
                step[k, i] -= factor[i, j] * step[k, j]
            step[k, i] /= factor[i, i]
            decrement[k] += step[k, i] * step[k, i]
        for i in range(n - 1, -1, -1):
            for j in range(i + 1, n):
                step[k, i] -= factor[j, i] * step[k, j]
            step[k, i] /= factor[i, i]
