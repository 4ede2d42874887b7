"""The K-gaps (Süveges and Davison 2010) and D-gaps (Holešovský and Fusek 2020) estimators.

Both log-likelihoods are  n0 log(1 - θ exp(-θd)) + a log θ - θ c,  with d = 0 for K-gaps. n0 counts
the short gaps, a the exceedances that bound the long ones, and c is the long ones' total length
times the rate of exceedance. The slow twins are ``gap_terms`` and ``fit_gaps`` in
tests/index/slow.py.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from .._arrays import Floats, Ints
from .._flags import Flag
from .._jit.decorators import helper, kernel
from .._stats.exceedances import COMPLETE, EMPTY, LEADING, Spells
from .._stats.layout import Layout
from .threshold_influence import Replicates, as_proportion
from .tuning import Censoring, ThetaEstimate, Tuning, Uncertainty

_DOUBTFUL_CLUSTERS = 5
_TOLERATED_BIAS = 0.03
_HALVINGS = 28  # after which one step of Newton's method gives all other digits
_VALUE, _SCORE = 0, 1  # parts of _curve
_N0, _A, _C = 0, 1, 2  # columns of a table of each spell's share in those sums

# The fewest exceedances that must bound a spell for it to be used.
_BOUNDS_NEEDED: dict[Censoring, int] = {False: 2, True: 1, "all": 0}


class GapsFit(NamedTuple):
    theta: Floats
    se: Floats
    lower: Floats
    upper: Floats
    imt: Floats
    n_long: Floats  # gaps between clusters
    by_cluster: Floats  # a cheap variance of log θ̂, for independent clusters rather than gaps
    influence: Floats  # per spell: its share of the error in log θ̂


def kgaps_maximum(n0: Floats, a: Floats, c: Floats) -> Floats:
    """θ̂ for K-gaps, whose score a / θ - n0 / (1 - θ) - c has a closed root (Süveges 2007)."""
    total = n0 + a + c
    root = 2 * a / (total + np.sqrt(np.maximum(total**2 - 4 * a * c, 0)))
    return np.where(a > 0, np.minimum(root, 1), np.nan)


def _fit_gaps(
    spells: Spells, run: Ints, censored: Censoring, d_gaps: bool = False, confidence: float = 0.95
) -> GapsFit:
    fit = GapsFit._make((*np.full((7, run.size), np.nan), np.zeros(spells.kind.size)))
    critical = float(chdtri(1, 1 - confidence))
    _fit_rows(spells, run, d_gaps, _BOUNDS_NEEDED[censored], critical, fit)
    return fit


def gaps(
    rows: Floats, layout: Layout, tuning: Tuning, spells: Spells, d_gaps: bool = False
) -> ThetaEstimate:
    fit = _fit_gaps(spells, tuning.run, tuning.censored, d_gaps, tuning.confidence)
    flag = spells.flag | ~(fit.n_long >= _DOUBTFUL_CLUSTERS - 1) * Flag.FEW_EXCEEDANCES
    broken = np.diff(spells.first) > spells.n_exceedances + 1
    if tuning.screen and tuning.censored != "all" and broken.any():
        bias = np.abs(fit.theta / _fit_gaps(spells, tuning.run, "all", d_gaps).theta - 1)
        flag |= (broken & (bias > _TOLERATED_BIAS)) * Flag.GAP_BIAS
    information, df = (fit.theta / fit.se) ** 2, np.full(len(rows), np.inf)
    uncertainty = Uncertainty(fit.se, information, df, (fit.lower, fit.upper))
    if tuning.uncertainty == "influence":
        replicates, ends = Replicates(rows, layout, spells), np.maximum(spells.end - 1, 0)
        uncertainty = replicates.from_terms_at(fit.theta, spells.row, ends, fit.influence)
        uncertainty = as_proportion(fit.theta, uncertainty, spells.n_exceedances, tuning.confidence)
    more = {"imt": fit.imt, "imt_pvalue": chdtrc(1, fit.imt)}
    if tuning.uncertainty == "likelihood":
        more["variance_ratio"] = fit.by_cluster * information
    return ThetaEstimate(fit.theta, flag, more, uncertainty)


@helper
def _term(length: int, kind: int, run: int, d_gaps: bool, needed: int) -> tuple[int, int, int]:
    """One spell's share of n0, of a, and of c divided by the rate of exceedance."""
    bounds = 2 if kind == COMPLETE else 0 if kind == EMPTY else 1
    time = length + (bounds == 2)
    if bounds < needed or time <= run:
        return int(bounds == 2), 0, 0
    return 0, bounds, time if d_gaps else time - run


@helper
def _short_gap(theta: float, d: float) -> tuple[float, float, float, float]:
    """log(1 - θ exp(-θd)) and its first three derivatives."""
    decay = np.exp(-theta * d)
    q = 1 - theta * decay
    q1 = decay * (theta * d - 1) / q
    q2 = decay * d * (2 - theta * d) / q
    q3 = decay * d * d * (theta * d - 3) / q
    return np.log(q), q1, q2 - q1 * q1, q3 - 3 * q1 * q2 + 2 * q1**3


@helper
def _curve(theta: float, sums: tuple[float, float, float, float]) -> tuple[float, float, float]:
    """The log-likelihood and its first two derivatives."""
    n0, a, c, d = sums
    value, score, curvature = a * np.log(theta) - theta * c, a / theta - c, -a / theta**2
    if n0:
        short = _short_gap(theta, d)
        return value + n0 * short[0], score + n0 * short[1], curvature + n0 * short[2]
    return value, score, curvature


@helper
def _bisect(
    sums: tuple[float, float, float, float], part: int, target: float, good: float, bad: float
) -> float:
    """The point nearest ``bad`` up to which one part of the curve stays above the target."""
    if bad > 0 and _curve(bad, sums)[part] >= target:
        return bad
    for _ in range(_HALVINGS):
        middle = (good + bad) / 2
        if _curve(middle, sums)[part] >= target:
            good = middle
        else:
            bad = middle
    curve = _curve(good, sums)
    return good - (curve[part] - target) / curve[part + 1]


@kernel
def _fit_rows(
    spells: Spells, runs: Ints, d_gaps: bool, needed: int, critical: float, out: GapsFit
) -> None:
    for row in range(runs.size):
        own = slice(spells.first[row], spells.first[row + 1])
        length, kind, influence = spells.length[own], spells.kind[own], out.influence[own]
        run, rate = runs[row], spells.rate[row]
        terms, n0, a, c = np.empty((kind.size, 3)), 0.0, 0.0, 0.0
        for i in range(terms.shape[0]):
            short, bounds, time = _term(length[i], kind[i], run, d_gaps, needed)
            terms[i, _N0], terms[i, _A], terms[i, _C] = short, bounds, rate * time
            n0, a, c = n0 + short, a + bounds, c + terms[i, _C]
        if a == 0 or spells.n_exceedances[row] < 2:
            continue
        d = rate * run if d_gaps else 0.0
        sums = (n0, a, c, d)
        theta = _bisect(sums, _SCORE, 0.0, 0.0, 1.0)
        peak, _, curvature = _curve(theta, sums)
        information = -curvature
        out.theta[row], out.se[row] = theta, 1 / np.sqrt(information)
        out.lower[row] = _bisect(sums, _VALUE, peak - critical / 2, theta, 0.0)
        out.upper[row] = _bisect(sums, _VALUE, peak - critical / 2, theta, 1.0)
        out.imt[row] = _information_matrix_test(terms, theta, d, information)
        out.n_long[row] = a / 2

        # A spell acts through its own score, and through the rate of exceedance.
        short_score = _short_gap(theta, d)[1] if n0 else 0.0
        nudged_score = _short_gap(theta, d * (1 + 1e-6))[1] if n0 else 0.0
        by_log_rate = n0 * (nudged_score - short_score) * 1e6 - c
        of_cluster = squares = 0.0
        for i in range(kind.size):
            closed, begins = kind[i] & LEADING, length[i] >= run
            log_rate = (closed - rate * (length[i] + closed)) / spells.n_exceedances[row]
            score = terms[i, _N0] * short_score + terms[i, _A] / theta - terms[i, _C]
            influence[i] = (score + by_log_rate * log_rate) / (information * theta)
            squares += of_cluster**2 if begins else 0.0
            of_cluster = influence[i] + (0.0 if begins else of_cluster)
        out.by_cluster[row] = squares + of_cluster**2


@helper
def _information_matrix_test(terms: Floats, theta: float, d: float, information: float) -> float:
    """White's statistic, from each term's first three derivatives."""
    _, short1, short2, short3 = _short_gap(theta, d)
    total = slope = squares = cross = scores = 0.0
    for i in range(terms.shape[0]):
        if terms[i, _N0]:
            first, second, third = short1, short2, short3
        else:
            a = terms[i, _A] / theta
            first, second, third = a - terms[i, _C], -a / theta, 2 * a / theta**2
        difference = first * first + second
        total += difference
        slope += 2 * first * second + third
        squares += difference * difference
        cross += difference * first
        scores += first * first
    weight = slope / information
    return total * total / (squares - 2 * weight * cross + weight * weight * scores)
