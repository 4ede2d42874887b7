"""Find coarse rounding, which may change along a record, and draw what it hid.

Rounding harms θ̂ where a series often moves by less than one step h of its grid, so that neighbours
are tied. It leaves the mean of |Xₜ - Xₜ₋₁| as it was, which therefore gives the persistence of the
unrounded series: for Gaussian changes with variance d² that mean is d √(2/π), and φ = 1 - d² / 2σ².
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Indices, Mask
from .._diagnostics.rule import rule
from .._flags import Flag
from .local_ranks import Windows
from .ties import redraw

# Conventions, whose joint effect on θ̂ studies/laundering.py measures ("rounding").
_STRETCH = 365  # steps that are taken to share one grid
_FEWEST_PAIRS = 60  # of neighbours, for a stretch's share of ties to mean something
_WORTH_DRAWING = 0.22  # of a stretch's neighbours that are tied, which raises θ̂ by about 3%
_SHARE_OF_RECORD = 0.1  # of the stretches, so that one odd year decides nothing
_LEAST_PERSISTENCE = 0.2  # below this a random order serves
_LEAST_NOISE = 0.25  # of the variance of the changes, however much a daily cycle seems to explain
_SPARE_SWEEPS, _CROSSINGS, _MOST_SWEEPS = 10, 3, 300  # the last only bounds the time
_WIDE_STEP = 0.95  # the quantile of the grid's steps that the sweeps must cross
# A grid's step is the move a fifth of the way up, if a third of all moves are within 25% of it.
_ONE_IN, _SAME_STEP, _SHARE_OF_MOVES = 5, 0.25, 1 / 3


class Grids(NamedTuple):
    """Arrays of (row, stretch). Rows that a quick look clears have no ties and no grid."""

    tied: Floats  # the share of neighbours that are equal; NaN if they are too few
    step: Floats  # h, or 0 where no size of move stands out


def find_grids(rows: Floats, low_pile: Floats, high_pile: Floats) -> Grids:
    """Ties at the value of a row's pile, which is NaN if it has none, are no sign of rounding."""
    ties = _by_stretch(rows[:, 1:] == rows[:, :-1])
    grids = Grids(np.zeros(ties.shape), np.zeros(ties.shape))
    for row in np.flatnonzero(_may_be_coarse(rows, ties)):
        x, change = rows[row], np.abs(np.diff(rows[row]))
        off_pile = (x != low_pile[row]) & (x != high_pile[row])
        pairs, tied = _by_stretch(change == change), _by_stretch((change == 0) & off_pile[1:])
        grids.tied[row] = np.where(pairs >= _FEWEST_PAIRS, tied / pairs, np.nan)
        if _often(grids.tied[row] > _WORTH_DRAWING, grids.tied[row]):
            stretches = np.split(change, range(_STRETCH, change.size, _STRETCH))
            grids.step[row] = [_grid_step(stretch) for stretch in stretches]
    return grids


@rule(Flag.HEAVY_TIES, source='studies/laundering.py ("rounding")')
def rounding_hides_spells(grids: Grids, *, most: float = 0.75, off_grid: float = 0.33) -> Mask:
    """In over a tenth of a record given to ``stationarize``, over {most:.0%} of the neighbours are
    tied, or over {off_grid:.0%} with no grid to draw them within.
    """
    return _often((grids.tied > most) | ((grids.tied > off_grid) & (grids.step == 0)), grids.tied)


def unround(x: Floats, off_pile: Mask, step: Floats, windows: Windows, state: int) -> bool:
    """Redraw a row's values within half the ``step`` of their stretch, and say whether it did."""
    valid = x == x
    values, step_of_change = x[valid], np.repeat(step, _STRETCH)[: x.size - 1]
    h = np.where(off_pile, np.append(step_of_change, step[-1]), 0)[valid]
    mean = _window_means(values, windows.slot[valid], windows)
    variance = np.mean((values - mean) ** 2 - h**2 / 12)  # Sheppard's correction
    of_changes = np.pi / 2 * np.nanmean(np.abs(np.diff(x))) ** 2
    of_daily_cycle = np.mean(np.diff(mean) ** 2)
    d2 = max(of_changes - of_daily_cycle, _LEAST_NOISE * of_changes)
    phi = 1 - d2 / (2 * variance)
    if not (h.any() and _LEAST_PERSISTENCE < phi < 1):
        return False
    sd = np.sqrt(variance)
    z, reach = (values - mean) / sd, h / (2 * sd)
    # A random walk needs about h² / d² steps to cross the interval.
    sweeps = _SPARE_SWEEPS + _CROSSINGS * np.quantile(h, _WIDE_STEP) ** 2 / d2
    drawn = z.copy()
    redraw(drawn, z - reach, z + reach, phi, int(min(sweeps, _MOST_SWEEPS)), state)
    x[valid] = values + sd * (drawn - z)
    return True


def _by_stretch(pairs: Mask) -> Floats:
    starts = np.arange(0, pairs.shape[-1], _STRETCH)
    return np.add.reduceat(pairs.view(np.uint8), starts, axis=-1, dtype=np.uint16).astype(float)


def _may_be_coarse(rows: Floats, ties: Floats) -> Mask:
    """A quick look, which clears nearly all rows."""
    suspect: Mask = ties.max(1) > _WORTH_DRAWING * _FEWEST_PAIRS
    if suspect.any():
        valid = rows == rows
        suspect &= (ties > _WORTH_DRAWING * _by_stretch(valid[:, 1:] & valid[:, :-1])).any(1)
    return suspect


def _often(holds: Mask, tied: Floats) -> Mask:
    """Whether something holds in many of the stretches whose share of ties is known."""
    return holds.sum(-1) > _SHARE_OF_RECORD * (~np.isnan(tied)).sum(-1)


def _grid_step(change: Floats) -> float:
    """On a coarse grid most moves are of one step. Returns 0 if no size of move stands out."""
    moves = np.sort(change[change > 0])
    if not moves.size:
        return 0.0
    step = moves[moves.size // _ONE_IN]
    stands_out = np.mean(np.abs(moves / step - 1) < _SAME_STEP) > _SHARE_OF_MOVES
    return float(step) if stands_out else 0.0


def _window_means(values: Floats, slot: Indices, windows: Windows) -> Floats:
    by_slot = [np.bincount(slot, weights, windows.twin.size) for weights in (values, None)]
    total, n = windows.sums(np.array(by_slot, np.float64))
    return total[slot] / n[slot]
