"""The rules on a state's neighbours, each with a case that no other catches."""

import numpy as np
import pytest

from xr_extremal import Flag
from xr_extremal._recurrence.neighbours import recurrence_of

N_STEPS = 1001


def flag(steps, nearest=(), joined=None):
    """For one state whose neighbours are at these steps. ``nearest`` overrides their distances."""
    squares = 10 + np.arange(N_STEPS, dtype=float)
    squares[steps] = np.linspace(1, 2, len(steps))
    squares[steps[: len(nearest)]] = nearest
    joined = np.ones(N_STEPS - 1, bool) if joined is None else joined
    q = 1 - len(steps) / (N_STEPS - 1)
    with np.errstate(all="ignore"):
        return recurrence_of(squares[None], np.full(1, 1e-300), joined, q).flag[0]


def visits(n, length):
    return (40 * np.arange(n)[:, None] + np.arange(length)).ravel()


@pytest.mark.parametrize(
    ("n", "length", "few"), [(9, 1, True), (10, 1, False), (4, 5, True), (5, 4, False)]
)
def test_few_neighbours_and_few_visits(n, length, few):
    assert flag(visits(n, length)) == (Flag.FEW_EXCEEDANCES if few else 0)


@pytest.mark.parametrize(
    ("nearest", "tied"), [([0] * 5, True), ([0] * 4, False), ([1e-40], True), ([1e-9], False)]
)
def test_copies_and_near_copies(nearest, tied):
    assert flag(visits(20, 1), nearest) == (Flag.HEAVY_TIES if tied else 0)


@pytest.mark.parametrize("n_cut", [9, 10])
def test_breaks_that_hide_most_gaps(n_cut):
    steps, joined = visits(20, 1), np.ones(N_STEPS - 1, bool)
    joined[steps[:n_cut]] = joined[steps[1 : n_cut + 1] - 1] = False
    assert flag(steps, joined=joined) == (Flag.FRAGMENTED if n_cut > 9 else 0)
