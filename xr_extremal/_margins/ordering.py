"""Put the steps of each row in the order of their values, with ties in a random order.

Each value and its step are packed into one integer, so that a plain sort orders equal values by
their steps. The step takes the place of the value's last bits, so in a row of 40 daily years values
that agree to about eleven digits are tied. Slow twin: ``rising_order`` in
tests/margins/slow_margins.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Indices, Ints
from .._jit.decorators import kernel
from .._stats.random import States, draw_uniform

_MAGNITUDE = 2**63 - 1  # all bits of a float but its sign, which as an integer rise with its size


class RisingOrder(NamedTuple):
    steps: Indices  # (row, rank); only the first n_valid of a row are filled
    n_valid: Ints


def rising_order(rows: Floats, states: States) -> RisingOrder:
    """Each row breaks its ties with the random stream that has its state."""
    step_bits = 2 ** rows.shape[1].bit_length() - 1
    keys = np.empty(rows.shape, np.int64)
    order = RisingOrder(np.empty(rows.shape, np.uint32), np.empty(len(rows), np.int64))
    _pack_keys(rows, rows.view(np.int64), step_bits, keys, order.n_valid)
    keys.sort()
    _shuffle_ties(keys, step_bits, states, order)
    return order


@kernel
def _pack_keys(rows: Floats, bits: Ints, step_bits: int, keys: Ints, n_valid: Ints) -> None:
    """Keys rise with the value, and then with the step. Those of NaN are the highest."""
    for row in range(rows.shape[0]):
        n = 0
        for t in range(rows.shape[1]):
            magnitude = bits[row, t] & _MAGNITUDE & ~step_bits
            keys[row, t] = (-magnitude if rows[row, t] < 0 else magnitude) + t
            n += rows[row, t] == rows[row, t]
        n_valid[row] = n


@kernel
def _shuffle_ties(keys: Ints, step_bits: int, states: States, order: RisingOrder) -> None:
    """Unpack the steps of sorted keys, and shuffle each tied group by Fisher and Yates's method."""
    for row in range(keys.shape[0]):
        key, steps, state, first_tied = keys[row], order.steps[row], states[row], 0
        for i in range(order.n_valid[row]):
            steps[i] = key[i] & step_bits
            if i > 0 and key[i] & ~step_bits == key[i - 1] & ~step_bits:
                u, state = draw_uniform(state)
                other = first_tied + int(u * (i + 1 - first_tied))
                steps[i], steps[other] = steps[other], steps[i]
            else:
                first_tied = i
