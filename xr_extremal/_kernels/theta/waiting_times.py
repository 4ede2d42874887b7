"""Estimators from the times between exceedances: intervals and runs."""

import numpy as np

from ..._flags import Flag
from ..samples.clusters import summarise_clusters
from ..samples.exceedances import Spells, bridged_times, find_spells
from ..samples.layout import Layout
from ..util.jit import Floats, Ints
from .threshold_influence import Replicates, as_proportion
from .tuning import ThetaEstimate, Tuning


def intervals(rows: Floats, layout: Layout, tuning: Tuning) -> ThetaEstimate:
    """Ferro and Segers (2003)."""
    spells = find_spells(rows, layout, tuning.threshold, tuning.run, tuning.screen)
    times, first = bridged_times(spells)
    row, t = np.repeat(np.arange(len(rows)), np.diff(first)), times.astype(np.float64)
    terms = (np.ones(t.size), t, t * t)
    n, sum_t, sum_squares = (np.bincount(row, term, len(rows)).astype(np.float64) for term in terms)
    theta = _from_moments(n, sum_t, sum_squares)
    # One lone cluster, small or the whole record, gives about 2: the opposite of the truth.
    lone = (sum_squares - 3 * sum_t + 2 * n == 0) & ((spells.rate < 0.25) | (spells.rate > 0.75))
    theta[lone] = np.nan
    uncertainty = None
    if tuning.uncertainty == "influence":
        ends = ends_of_times(spells, tuning.run)
        uncertainty = Replicates(rows, layout, spells).jackknife(_from_moments, row, ends, *terms)
    flag = spells.flag | lone * Flag.FEW_EXCEEDANCES
    return ThetaEstimate(theta, flag, {"n_exceedances": spells.n_exceedances}, uncertainty)


def _from_moments(n: Floats, sum_t: Floats, sum_squares: Floats) -> Floats:
    products = sum_squares - 3 * sum_t + 2 * n  # of (T - 1)(T - 2), zero if no T exceeds 2
    return 2 * np.where(products > 0, (sum_t - n) ** 2 / products, sum_t**2 / sum_squares) / n


def ends_of_times(spells: Spells, run: Ints) -> Ints:
    """The position of every exceedance but each row's first."""
    row, position, _ = spells.exceedances(run)
    return position[np.diff(row, prepend=-1) == 0]


def runs(rows: Floats, layout: Layout, tuning: Tuning) -> ThetaEstimate:
    spells = find_spells(rows, layout, tuning.threshold, tuning.run, tuning.screen)
    return runs_of(rows, layout, tuning, spells)


def runs_of(rows: Floats, layout: Layout, tuning: Tuning, spells: Spells) -> ThetaEstimate:
    """Clusters over exceedances."""
    n, n_clusters = spells.n_exceedances, summarise_clusters(spells, tuning.run).n_clusters
    theta = np.where((n > 1) & (spells.rate < 1), n_clusters / n, np.nan)
    uncertainty = None
    if tuning.uncertainty == "influence":
        row, position, begins = spells.exceedances(tuning.run)
        terms = (begins.astype(np.float64), np.ones(row.size))
        uncertainty = Replicates(rows, layout, spells).jackknife(np.divide, row, position, *terms)
        uncertainty = as_proportion(theta, uncertainty, n, tuning.confidence)
    return ThetaEstimate(theta, spells.flag, {"n_exceedances": n}, uncertainty)
