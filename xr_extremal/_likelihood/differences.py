"""Makes any function of the parameters a quantity that can be held, by finite differences.

Slow twin: ``test_any_function_can_be_held`` in tests/tails/test_likelihood.py.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from .._arrays import Floats, Ints
from .newton import Derivatives

# Near the cube root of the machine's precision, which is best for a central difference. The
# Hessian is good to about 1e-5, but it sets only the pace of a search.
_DIFFERENCE = 1e-5
# Newton's method for the pivot leaves an error near the square of its last step.
_LAST_STEP, _MOST_STEPS = 1e-9, 30


@cache
def _stencil(n: int) -> tuple[Floats, Ints, Ints]:
    """Moves: none, up in each parameter, down in each, and up in each pair (i, j)."""
    up, (i, j) = _DIFFERENCE * np.eye(n), np.tril_indices(n, -1)
    return np.vstack([np.zeros(n), up, -up, up[i] + up[j]]), i, j


@dataclass(frozen=True)
class NumericalQuantity:
    #: Takes ``which`` and p as (point, problem, parameter), and gives ψ as (point, problem).
    function: Callable[[Ints, Floats], Floats]
    pivots: Ints  # the parameters that may serve as one

    def __call__(self, which: Ints, p: Floats) -> Derivatives:
        count, n = p.shape
        moves, i, j = _stencil(n)
        psi = self.function(which, p + moves[:, None]).T
        middle, up, down = psi[:, :1], psi[:, 1 : n + 1], psi[:, n + 1 : 2 * n + 1]
        second, each = np.empty((count, n, n)), np.arange(n)
        second[:, each, each] = up - 2 * middle + down
        second[:, i, j] = second[:, j, i] = psi[:, 2 * n + 1 :] - up[:, i] - up[:, j] + middle
        gradient = np.ascontiguousarray(up - down) / (2 * _DIFFERENCE)
        return Derivatives(middle[:, 0], gradient, second / _DIFFERENCE**2)

    def pivot(self, which: Ints, p: Floats, value: Floats) -> Ints:
        """The one that moves ψ most."""
        moves = _DIFFERENCE * np.eye(p.shape[1])[self.pivots, None]
        up, down = np.split(self.function(which, p + np.concatenate([moves, -moves])), 2)
        return self.pivots[np.fmax(np.abs(up - down), 0).argmax(0)]

    def meet(self, which: Ints, p: Floats, value: Floats, pivot: Ints) -> Floats:
        k, p, direction = np.arange(len(p)), p.copy(), np.eye(p.shape[1])[pivot]
        moves = np.multiply.outer([0, _DIFFERENCE, -_DIFFERENCE], direction)
        for _ in range(_MOST_STEPS):
            middle, up, down = self.function(which[k], p[k] + moves[:, k])
            step = (value[k] - middle) * (2 * _DIFFERENCE) / (up - down)
            p[k, pivot[k]] += step
            k = k[np.abs(step) > _LAST_STEP]
            if not k.size:
                break
        p[k] = np.nan
        return p[np.arange(len(p)), pivot]
