"""Find coarse rounding, which may change along a record, and draw what it hid.

Rounding harms θ̂ where a series often moves by less than one step h of its grid, so that neighbours
are tied. It leaves the mean of |Xₜ - Xₜ₋₁| as it was, which therefore gives the persistence of the
unrounded series: for Gaussian changes with variance d² that mean is d √(2/π), and φ = 1 - d² / 2σ².
"""

import numpy as np

from .._arrays import Floats, Mask
from .local_ranks import Windows
from .ties import redraw

_STRETCH = 365  # steps that are taken to share one grid
_FEWEST_PAIRS = 60
# Shares of a stretch's neighbours that are tied. The first raises θ̂ by about 3%.
_WORTH_DRAWING, _MOSTLY_DRAWN = 0.22, 0.75
_SHARE_OF_RECORD = 0.1
_LEAST_PERSISTENCE = 0.2  # below this a random order serves
_MOST_SWEEPS = 300


def _by_stretch(pairs: Mask) -> Floats:
    starts = np.arange(0, pairs.shape[-1], _STRETCH)
    return np.add.reduceat(pairs.view(np.uint8), starts, axis=-1, dtype=np.uint16).astype(float)


def may_be_coarse(rows: Floats) -> Mask:
    """A quick look, which clears nearly all rows."""
    ties = _by_stretch(rows[:, 1:] == rows[:, :-1])
    found: Mask = ties.max(1) > _WORTH_DRAWING * _FEWEST_PAIRS
    if found.any():
        valid = rows == rows
        found &= (ties > _WORTH_DRAWING * _by_stretch(valid[:, 1:] & valid[:, :-1])).any(1)
    return found


def unround(x: Floats, free: Mask, windows: Windows, state: int) -> tuple[bool, bool]:
    """Redraw the ``free`` values of a row if they are coarse.

    Returns whether it did, and whether the ties leave θ in doubt all the same.
    """
    change = np.abs(np.diff(x))
    pairs = _by_stretch(change == change)
    counted = pairs >= _FEWEST_PAIRS
    tied = np.where(counted, _by_stretch((change == 0) & free[1:]) / pairs, 0)

    def often(found: Mask) -> bool:
        return bool(found.sum() > _SHARE_OF_RECORD * counted.sum())

    if not often(tied > _WORTH_DRAWING):
        return False, False
    h = np.array(
        [_grid_step(part) for part in np.split(change, range(_STRETCH, change.size, _STRETCH))]
    )
    doubtful = often((tied > _MOSTLY_DRAWN) | ((tied > 1.5 * _WORTH_DRAWING) & (h == 0)))

    valid = x == x
    slot, values = windows.slot[valid], x[valid]
    h = np.append(np.repeat(h, _STRETCH)[: change.size], h[-1])[valid] * free[valid]
    by_slot = [np.bincount(slot, weights, windows.twin.size) for weights in (values, None)]
    total, n = windows.sums(np.array(by_slot, np.float64))
    mean = total[slot] / n[slot]
    variance = np.mean((values - mean) ** 2 - h**2 / 12)  # Sheppard's correction
    moves = np.pi / 2 * np.nanmean(change) ** 2
    d2 = max(moves - np.mean(np.diff(mean) ** 2), moves / 4)  # less what a daily cycle adds
    phi = 1 - d2 / (2 * variance)
    if not (h.any() and _LEAST_PERSISTENCE < phi < 1):
        return False, doubtful
    sd = np.sqrt(variance)
    z, reach = (values - mean) / sd, h / (2 * sd)
    # A random walk needs about h² / d² steps to cross the interval.
    sweeps = int(min(10 + 3 * np.quantile(h, 0.95) ** 2 / d2, _MOST_SWEEPS))
    drawn = z.copy()
    redraw(drawn, z - reach, z + reach, phi, sweeps, state)
    x[valid] = values + sd * (drawn - z)
    return True, doubtful


def _grid_step(change: Floats) -> float:
    """On a coarse grid most moves are of one step. Returns 0 if no size of move stands out."""
    moves = np.sort(change[change > 0])
    if not moves.size:
        return 0.0
    step = moves[moves.size // 5]
    return float(step) if np.mean(np.abs(moves / step - 1) < 0.25) > 1 / 3 else 0.0
