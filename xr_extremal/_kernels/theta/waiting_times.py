"""Estimators from the times between exceedances: intervals, runs and IWLS."""

import math

import numpy as np

from ..._flags import Flag
from ..samples.clusters import summarise_clusters
from ..samples.exceedances import bridged_times, find_spells
from ..samples.layout import Layout
from ..util.jit import Floats, Ints, helper, kernel
from ..util.order import sorted_copy
from .tuning import ThetaEstimate, Tuning


def intervals(rows: Floats, layout: Layout, tuning: Tuning) -> ThetaEstimate:
    """Ferro and Segers (2003)."""
    spells = find_spells(rows, layout, tuning.threshold, tuning.run, tuning.screen)
    times, first = bridged_times(spells)
    n = np.diff(first)
    row = np.repeat(np.arange(len(rows)), n)
    t = times.astype(np.float64)
    sum_t, sum_squares = np.bincount(row, t, len(rows)), np.bincount(row, t * t, len(rows))
    products = sum_squares - 3 * sum_t + 2 * n  # of (T - 1)(T - 2), zero if no T exceeds 2
    theta = 2 * np.where(products > 0, (sum_t - n) ** 2 / products, sum_t**2 / sum_squares) / n
    # One lone cluster, small or the whole record, gives about 2: the opposite of the truth.
    lone = (products == 0) & ((spells.rate < 0.25) | (spells.rate > 0.75))
    theta[lone] = np.nan
    flag = spells.flag | lone * Flag.FEW_EXCEEDANCES
    return ThetaEstimate(theta, flag, {"n_exceedances": spells.n_exceedances})


def runs(rows: Floats, layout: Layout, tuning: Tuning) -> ThetaEstimate:
    """Clusters over exceedances."""
    spells = find_spells(rows, layout, tuning.threshold, tuning.run, tuning.screen)
    n = spells.n_exceedances
    theta = np.where(
        (n > 1) & (spells.rate < 1), summarise_clusters(spells, tuning.run).n_clusters / n, np.nan
    )
    return ThetaEstimate(theta, spells.flag, {"n_exceedances": n})


def iwls(rows: Floats, layout: Layout, tuning: Tuning) -> ThetaEstimate:
    """Süveges (2007)."""
    spells = find_spells(rows, layout, tuning.threshold, tuning.run, tuning.screen)
    theta = np.full(len(rows), np.nan)
    _iwls_rows(*bridged_times(spells), theta)
    flag = spells.flag | (np.isnan(theta) & (spells.n_exceedances > 2)) * Flag.NOT_CONVERGED
    return ThetaEstimate(theta, flag, {"n_exceedances": spells.n_exceedances})


@kernel
def _iwls_rows(times: Ints, first: Ints, theta: Floats) -> None:
    for row in range(theta.size):
        n = first[row + 1] - first[row]
        if n >= 2:
            # The rate of exceedance scales slope and intercept alike, so it is left out.
            gaps = np.empty(n)
            for i in range(n):
                gaps[i] = times[first[row] + i] - 1
            theta[row] = _iterate(_fits_by_count(sorted_copy(gaps)))


@helper
def _fits_by_count(rising: Floats) -> Floats:
    """θ from the regression on the r largest gaps, for every r."""
    n = rising.size
    weight = np.empty(n + 1)
    tail = 0.0
    for i in range(n + 1, 0, -1):
        tail += 1 / (i * i)
        weight[i - 1] = 1 / tail
    fits = np.empty(n + 1)
    fits[0] = np.nan
    sw = sx = sy = sxx = sxy = 0.0
    for i in range(n):
        w, x, y = weight[i], -math.log((i + 1) / (n + 1)), rising[n - 1 - i]
        sw, sx, sy, sxx, sxy = sw + w, sx + w * x, sy + w * y, sxx + w * x * x, sxy + w * x * y
        slope = (sw * sxy - sx * sy) / (sw * sxx - sx * sx)
        ratio = (sy - slope * sx) / sw / slope
        fits[i + 1] = math.exp(min(ratio, 0.0)) if y < rising[n - 1] else np.nan
    return fits


@helper
def _iterate(fits: Floats) -> float:
    """The fixed point of r = floor(θ n) from r = n or, if r ends in a cycle, the mean over it."""
    n = fits.size - 1
    seen = np.zeros(n + 1)
    r = n
    total = count = 0.0
    while seen[r] < 2:
        if fits[r] != fits[r]:
            return np.nan
        total += seen[r] * fits[r]
        count += seen[r]
        seen[r] += 1
        r = int(fits[r] * n)
    return total / count
