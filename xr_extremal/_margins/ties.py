"""Order tied values so that spells stay spells. A purely random order would pull θ̂ towards 1.

A tied value is known only to lie in an interval: below the wet days, or within half a step of its
rounded value. It is drawn there from a Gaussian AR(1) with the row's own persistence φ, by Gibbs
sampling: given its neighbours, Zₜ is normal with mean φ (Zₜ₋₁ + Zₜ₊₁) / (1 + φ²) and variance
(1 - φ²) / (1 + φ²). Slow twin: ``redraw`` in tests/margins/slow_margins.py.
"""

from functools import cache

import numpy as np
from scipy.special import ndtri

from .._arrays import Floats, Mask
from .._jit.decorators import kernel, leaf
from .._stats.random import draw_uniform

# After this many draws outside its interval a value stays as it is. The chance of that does not
# depend on the value, so any number leaves the distribution right, and only sets the speed.
_TRIES = 3
_TABLE_SIZE = 2**12 + 1  # small enough for the cache; it ends at 3.7 standard deviations
_MOST_PERSISTENCE = 0.99  # a convention: at 1 the draws would have no spread


@cache
def probits() -> Floats:
    """Φ⁻¹ at the middles of equal parts of (0, 1)."""
    return ndtri((np.arange(_TABLE_SIZE) + 0.5) / _TABLE_SIZE)


@leaf
def interpolate(table: Floats, share: float) -> float:
    """In a table of a function at even steps from 0 to 1, for a share below 1."""
    place = share * (table.size - 1)
    j = np.uint64(place)
    return table[j] + (place - j) * (table[j + np.uint64(1)] - table[j])


def redraw(z: Floats, low: Floats, high: Floats, phi: float, sweeps: int, state: int) -> int:
    """Draw each inner value with low < high anew. Returns the random stream's next state."""
    return int(_gibbs_sweeps(z, low, high, float(phi), int(sweeps), probits(), np.uint64(state)))


@kernel
def _gibbs_sweeps(
    z: Floats, low: Floats, high: Floats, phi: float, sweeps: int, table: Floats, state: np.uint64
) -> np.uint64:
    pull = phi / (1 + phi * phi)
    spread = np.sqrt(1 - 2 * phi * pull)
    for _ in range(sweeps):
        for t in range(1, z.size - 1):
            if low[t] < high[t]:
                for _ in range(_TRIES):
                    u, state = draw_uniform(state)
                    drawn = pull * (z[t - 1] + z[t + 1]) + spread * interpolate(table, u)
                    if low[t] < drawn < high[t]:
                        z[t] = drawn
                        break
    return state


def order_pile(scores: Floats, tied: Mask, bound: Floats, rounds: int, state: int) -> None:
    """Redraw a row's ``tied`` normal scores below their ``bound``, estimating φ in each round."""
    valid = scores == scores
    z, high = scores[valid], np.where(tied, bound, -np.inf)[valid]
    low = np.full(z.size, -np.inf)
    for _ in range(rounds):
        state = redraw(z, low, high, _persistence(z), 1, state)
    scores[valid] = z


def _persistence(z: Floats) -> float:
    """The autocorrelation at lag 1. Unlike a matrix product, einsum wakes no threads."""
    squares, lagged = np.einsum("i,i", z, z), np.einsum("i,i", z[1:], z[:-1])
    centring = z.sum() ** 2 / max(z.size, 1)
    phi = (lagged - centring) / (squares - centring) if squares > centring else 0.0
    return min(max(phi, 0.0), _MOST_PERSISTENCE)
