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
from .._stats.random import draw_uniform, start_stream

_TRIES = 3  # after which a value stays as it is
# Past both of these shares, the draws move θ̂ at the usual blocks by about 5% or more.
_MOST_DRY_BLOCKS, _MOST_WET_AFTER_WET = 0.15, 0.4


@cache
def probits() -> Floats:
    return ndtri((np.arange(4097) + 0.5) / 4097)


@leaf
def interpolate(table: Floats, share: float) -> float:
    """In a table of a function at even steps from 0 to 1, for a share below 1."""
    place = share * (table.size - 1)
    j = np.uint64(place)
    return table[j] + (place - j) * (table[j + np.uint64(1)] - table[j])


def redraw(z: Floats, low: Floats, high: Floats, phi: float, sweeps: int, state: int) -> int:
    """Draw each inner value with low < high anew. Returns the random stream's next state."""
    return _redraw(z, low, high, float(phi), int(sweeps), probits(), np.uint64(state))


@kernel
def _redraw(
    z: Floats, low: Floats, high: Floats, phi: float, sweeps: int, table: Floats, state: np.uint64
) -> int:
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
    return state  # type: ignore[return-value]


@kernel
def first_state(seed: int, stream: int) -> int:
    return start_stream(seed, ~stream)  # type: ignore[return-value]


def order_pile(scores: Floats, tied: Mask, bound: Floats, rounds: int, state: int) -> None:
    """Redraw a row's ``tied`` normal scores below their ``bound``, estimating φ in each round."""
    valid = scores == scores
    z, high = scores[valid], np.where(tied, bound, -np.inf)[valid]
    low = np.full(z.size, -np.inf)
    for _ in range(rounds):
        squares, lagged = np.einsum("i,i", z, z), np.einsum("i,i", z[1:], z[:-1])
        centring = z.sum() ** 2 / max(z.size, 1)
        phi = (lagged - centring) / (squares - centring) if squares > centring else 0.0
        state = redraw(z, low, high, min(max(phi, 0.0), 0.99), 1, state)
    scores[valid] = z


def pile_decides_maxima(tied: Mask, block: int) -> bool:
    """Whether the other tail's θ̂ rests on the draws, given which valid values are on the pile.

    The maximum of a block without a wet day is drawn. Where wet days come singly, any order of the
    dry ones gives about the same θ̂. Where they come in spells it depends on the process drawn
    from, and the record cannot say which is right.
    """
    blocks, wet = tied[: tied.size // block * block].reshape(-1, block), ~tied
    return bool(
        blocks.all(1).sum() > _MOST_DRY_BLOCKS * len(blocks)
        and (wet[1:] & wet[:-1]).sum() > _MOST_WET_AFTER_WET * wet.sum()
    )
