"""Süveges's (2007) iterated weighted least squares.

The largest of the n gaps between exceedances are regressed on exponential quantiles. Then
θ̂ = exp(intercept / slope), and the next regression takes the ⌊θ̂ n⌋ largest. The slow twin is
``iwls`` in tests/index/slow.py.
"""

import numpy as np

from .._arrays import Floats, Ints
from .._flags import Flag
from .._jit.decorators import helper, kernel
from .._stats.exceedances import Spells, bridged_times, find_spells
from .._stats.layout import Layout
from .threshold_influence import Replicates
from .tuning import ThetaEstimate, Tuning, Uncertainty
from .waiting_times import ends_of_times

_FEEDBACK_WINDOW = 0.2  # of the gaps used
_MOST_FEEDBACK = 0.3  # the estimate of it is noisy


def iwls(rows: Floats, layout: Layout, tuning: Tuning, spells: Spells) -> ThetaEstimate:
    row, gaps, first, order = _falling_gaps(spells, rows.shape[1])
    (theta, terms), uncertainty = _fit_rows(gaps, first), None
    if tuning.uncertainty == "influence":
        ends = ends_of_times(spells, tuning.run)[order]
        uncertainty = Replicates(rows, layout, spells).from_terms_at(theta, row, ends, terms)
    flag = spells.flag | (np.isnan(theta) & (spells.n_exceedances > 2)) * Flag.NOT_CONVERGED
    return ThetaEstimate(theta, flag, {}, uncertainty)


def _falling_gaps(spells: Spells, longest: int) -> tuple[Ints, Floats, Ints, Ints]:
    """Each gap's row and length, where each row's begin, and their places before sorting.

    The rate of exceedance scales slope and intercept alike, so it is left out.
    """
    times, first = bridged_times(spells)
    row, width = np.repeat(np.arange(first.size - 1), np.diff(first)), int(times.size).bit_length()
    # One sort serves all rows: by row, then by falling time, with the place in the low bits.
    keys = np.sort(((row + 1) * (longest + 2) - times << width) + np.arange(times.size))
    order = keys & (1 << width) - 1
    return row, times[order] - 1.0, first, order


def jackknife(rows: Floats, layout: Layout, tuning: Tuning) -> Uncertainty:
    """Refit without each group of time.

    Slow swings spread the gaps so that the iteration moves much further than ``_influence`` allows.
    """
    spells = find_spells(rows, layout, tuning.threshold, tuning.run, screen=False)
    row, gaps, first, order = _falling_gaps(spells, rows.shape[1])
    theta, replicates = _fit_rows(gaps, first)[0], Replicates(rows, layout, spells)
    group = replicates.groups.of(row, ends_of_times(spells, tuning.run)[order])
    kept = (group != one for one in range(replicates.groups.size))
    without = np.column_stack(
        [_fit_rows(gaps[k], np.append(0, k.cumsum())[first])[0] for k in kept]
    )
    by_group = (1 - 1 / replicates.count[:, None]) * np.log(theta[:, None] / without)
    return replicates.from_terms(theta, by_group)


@kernel
def _fit_rows(gaps: Floats, first: Ints) -> tuple[Floats, Floats]:
    theta, terms = np.full(first.size - 1, np.nan), np.zeros(gaps.size)
    for row in range(theta.size):
        falling = gaps[first[row] : first[row + 1]]
        if falling.size >= 2:
            weight, x = _design(falling.size)
            log_fits = _log_fits_by_count(falling, weight, x)
            theta[row] = _iterate(log_fits)
            if theta[row] == theta[row]:
                r = max(int(theta[row] * falling.size), 2)
                _influence(falling, weight[:r], x, log_fits, terms[first[row] :])
    return theta, terms


@helper
def _design(n: int) -> tuple[Floats, Floats]:
    """The weight and the exponential quantile of each gap, largest first."""
    weight, x = np.empty(n), np.empty(n)
    tail = 1 / ((n + 1) * (n + 1))
    for i in range(n, 0, -1):
        tail += 1 / (i * i)
        weight[i - 1], x[i - 1] = 1 / tail, -np.log(i / (n + 1))
    return weight, x


@helper
def _log_fits_by_count(falling: Floats, weight: Floats, x: Floats) -> Floats:
    """Intercept over slope in the regression on the r largest gaps, for every r."""
    fits = np.empty(falling.size + 1)
    fits[0] = np.nan
    sw = sx = sy = sxx = sxy = 0.0
    for i in range(falling.size):
        w, y = weight[i], falling[i]
        sw, sx, sy = sw + w, sx + w * x[i], sy + w * y
        sxx, sxy = sxx + w * x[i] * x[i], sxy + w * x[i] * y
        spread = sw * sxy - sx * sy
        fits[i + 1] = (sy * sxx - sx * sxy) / spread if y < falling[0] else np.nan
    return fits


@helper
def _iterate(log_fits: Floats) -> float:
    """The fixed point of r = floor(θ n) from r = n or, if r ends in a cycle, the mean over it."""
    n = log_fits.size - 1
    seen = np.zeros(n + 1)
    r = n
    total = count = 0.0
    while seen[r] < 2:
        if log_fits[r] != log_fits[r]:
            return np.nan
        fit = np.exp(min(log_fits[r], 0.0))
        total += seen[r] * fit
        count += seen[r]
        seen[r] += 1
        r = int(fit * n)
    return total / count


@helper
def _influence(falling: Floats, weight: Floats, x: Floats, log_fits: Floats, terms: Floats) -> None:
    """Each gap's share of the error in log θ̂, for a regression on those that have a weight.

    One more gap moves all smaller ones down a place, which raises each place by its spacing.
    """
    n, r = falling.size, weight.size
    sw = sx = sy = sxx = sxy = 0.0
    for i in range(r):
        w, y = weight[i], falling[i]
        sw, sx, sy = sw + w, sx + w * x[i], sy + w * y
        sxx, sxy = sxx + w * x[i] * x[i], sxy + w * x[i] * y
    # A higher θ̂ takes in more gaps, which moves it again.
    low, high = max(int(r * (1 - _FEEDBACK_WINDOW)), 2), min(int(r * (1 + _FEEDBACK_WINDOW)), n)
    feedback = (log_fits[high] - log_fits[low]) * r / max(high - low, 1)
    feedback = min(feedback, _MOST_FEEDBACK) if feedback == feedback and log_fits[r] < 0 else 0.0
    scale = 1 / ((sw * sxy - sx * sy) * (1 - feedback))
    total = mean = 0.0
    for i in range(r - 1, -1, -1):
        effect = weight[i] * (sxx - sx * x[i] - log_fits[r] * (sw * x[i] - sx)) * scale
        total += effect * (falling[i] - falling[min(i + 1, n - 1)])
        terms[i] = total
        mean += total / n
    for i in range(n):
        terms[i] -= mean
