"""Estimators from the times between exceedances: intervals and runs.

The slow twins are ``intervals`` and ``clusters`` in tests/index/slow.py.
"""

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._diagnostics.exceedances import bridge_and_flag
from .._diagnostics.rule import rule
from .._flags import Flag
from .._stats.exceedances import InterExceedanceTimes, bridged_times
from .._stats.layout import Layout
from .threshold_influence import Replicates, as_proportion
from .tuning import ThetaEstimate, Tuning


def intervals(
    rows: Floats, layout: Layout, tuning: Tuning, spells: InterExceedanceTimes
) -> ThetaEstimate:
    times, first = bridged_times(spells)
    theta = theta_from_times(times, first)
    row, t = np.repeat(np.arange(len(rows)), np.diff(first)), times.astype(np.float64)
    lone = one_lone_cluster(np.bincount(row[times > 2], minlength=len(rows)), spells.rate)
    theta[lone > 0] = np.nan
    uncertainty = None
    if tuning.uncertainty in ("influence", "jackknife"):
        ends, terms = ends_of_times(spells, tuning.run), (np.ones(t.size), t, t * t)
        uncertainty = Replicates(rows, layout, spells).jackknife(_from_moments, row, ends, *terms)
    return ThetaEstimate(theta, spells.flag | lone, {}, uncertainty)


@rule(Flag.FEW_EXCEEDANCES, source="if all times are 1, the formula of Ferro and Segers gives 2")
def one_lone_cluster(n_long_times: Ints, rate: Floats, *, margin: float = 0.25) -> Mask:
    """No inter-exceedance time is over 2 steps, so the intervals estimate is NaN.

    One cluster, small or the whole record, would read as independence. At a rate within the
    margin of a half, such short times can also come from values that alternate.
    """
    return (n_long_times == 0) & (np.abs(rate - 0.5) > margin)


def theta_from_times(times: Ints, first: Ints) -> Floats:
    """The intervals estimate for each row, which owns ``times[first[i] : first[i + 1]]``."""
    n = np.diff(first)
    row, t = np.repeat(np.arange(n.size), n), times.astype(np.float64)
    sum_t, sum_squares = (np.bincount(row, x, n.size).astype(np.float64) for x in (t, t * t))
    return _from_moments(n.astype(np.float64), sum_t, sum_squares)


def _from_moments(n: Floats, sum_t: Floats, sum_squares: Floats) -> Floats:
    """Ferro and Segers (2003), section 2, for the n times T between exceedances:

    θ̂ = 2 (Σ(T - 1))² / (n Σ(T - 1)(T - 2)),  or  2 (ΣT)² / (n ΣT²)  if no T exceeds 2.
    """
    products = sum_squares - 3 * sum_t + 2 * n
    return 2 * np.where(products > 0, (sum_t - n) ** 2 / products, sum_t**2 / sum_squares) / n


def ends_of_times(spells: InterExceedanceTimes, run: Ints) -> Ints:
    """The position of every exceedance but each row's first."""
    row, position, _ = spells.exceedances(run)
    return position[np.diff(row, prepend=-1) == 0]


def runs(
    rows: Floats, layout: Layout, tuning: Tuning, spells: InterExceedanceTimes
) -> ThetaEstimate:
    """θ̂ = clusters / exceedances (Smith and Weissman 1994)."""
    spells = bridge_and_flag(spells, layout, tuning.run)[0]
    row, position, begins = spells.exceedances(tuning.run)
    n, n_clusters = spells.n_exceedances, np.bincount(row[begins], minlength=len(rows))
    theta = np.where((n > 1) & (spells.rate < 1), n_clusters / n, np.nan)
    uncertainty = None
    if tuning.uncertainty in ("influence", "jackknife"):
        terms = (begins.astype(np.float64), np.ones(row.size))
        uncertainty = Replicates(rows, layout, spells).jackknife(np.divide, row, position, *terms)
        uncertainty = as_proportion(theta, uncertainty, n, tuning.confidence)
    return ThetaEstimate(theta, spells.flag, {}, uncertainty)
