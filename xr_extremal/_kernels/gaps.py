"""The K-gaps (Süveges and Davison 2010) and D-gaps (Holešovský and Fusek 2020) estimators.

Both log-likelihoods are  n0 log(1 - θ exp(-θd)) + a log θ - θ c,  with d = 0 for K-gaps.
"""

import math

import numpy as np
from scipy.special import chdtrc, chdtri

from .exceedances import COMPLETE, EMPTY, find_spells
from .flags import FEW_EXCEEDANCES, GAP_BIAS
from .jit import Floats, Ints, helper, kernel
from .record import Layout, Results

_DOUBTFUL_CLUSTERS = 5
_TOLERATED_BIAS = 0.03
_VALUE, _SCORE = 0, 1  # parts of _curve

# The fewest exceedances that must bound a spell for it to be used.
_BOUNDS_NEEDED = {False: 2, True: 1, "all": 0}


def gaps_estimator(
    rows: Floats,
    layout: Layout,
    *,
    threshold: Floats,
    run: int,
    censored: bool | str,
    d_gaps: bool,
    level: float = 0.95,
) -> Results:
    spells = find_spells(rows, layout, threshold)

    def fit(needed: int) -> Floats:
        out = np.full((6, len(rows)), np.nan)
        arrays = (spells.first, spells.length, spells.kind, spells.rate)
        _fit_rows(*arrays, run, d_gaps, needed, float(chdtri(1, 1 - level)), out)
        out[:, spells.n_exceedances < 2] = np.nan
        return out

    theta, se, lower, upper, imt, n_long = fit(_BOUNDS_NEEDED[censored])
    flag = spells.flag | FEW_EXCEEDANCES * ~(n_long >= _DOUBTFUL_CLUSTERS - 1)
    broken = np.diff(spells.first) > spells.n_exceedances + 1
    if censored != "all" and broken.any():
        bias = np.abs(theta / fit(0)[0] - 1)
        flag |= GAP_BIAS * (broken & (bias > _TOLERATED_BIAS))
    return {
        "theta": theta,
        "se": se,
        "lower": lower,
        "upper": upper,
        "imt": imt,
        "imt_pvalue": chdtrc(1, imt),
        "n_exceedances": spells.n_exceedances,
        "flag": flag,
    }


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
    decay = math.exp(-theta * d)
    q = 1 - theta * decay
    q1 = decay * (theta * d - 1) / q
    q2 = decay * d * (2 - theta * d) / q
    q3 = decay * d * d * (theta * d - 3) / q
    return math.log(q), q1, q2 - q1 * q1, q3 - 3 * q1 * q2 + 2 * q1**3


@helper
def _curve(theta: float, sums: tuple[float, float, float, float]) -> tuple[float, float, float]:
    """The log-likelihood, the score and the observed information."""
    n0, a, c, d = sums
    value, score, information = a * math.log(theta) - theta * c, a / theta - c, a / theta**2
    if n0:
        short = _short_gap(theta, d)
        return value + n0 * short[0], score + n0 * short[1], information - n0 * short[2]
    return value, score, information


@helper
def _bisect(
    sums: tuple[float, float, float, float], part: int, target: float, good: float, bad: float
) -> float:
    """The point nearest ``bad`` up to which one part of the curve stays above the target."""
    if bad > 0 and _curve(bad, sums)[part] >= target:
        return bad
    for _ in range(52):
        middle = (good + bad) / 2
        if _curve(middle, sums)[part] >= target:
            good = middle
        else:
            bad = middle
    return good


@kernel
def _fit_rows(
    first: Ints,
    length: Ints,
    kind: Ints,
    rate: Floats,
    run: int,
    d_gaps: bool,
    needed: int,
    critical: float,
    out: Floats,
) -> None:
    for row in range(rate.size):
        terms = np.empty((first[row + 1] - first[row], 3))
        n0 = a = c = 0.0
        for i in range(terms.shape[0]):
            short, bounds, time = _term(
                length[first[row] + i], kind[first[row] + i], run, d_gaps, needed
            )
            terms[i, 0], terms[i, 1], terms[i, 2] = short, bounds, rate[row] * time
            n0, a, c = n0 + short, a + bounds, c + terms[i, 2]
        if a == 0:
            continue
        d = rate[row] * run * d_gaps
        sums = (n0, a, c, d)
        theta = _bisect(sums, _SCORE, 0.0, 0.0, 1.0)
        peak, _, information = _curve(theta, sums)
        out[0, row], out[1, row] = theta, 1 / math.sqrt(information)
        for side in range(2):
            out[2 + side, row] = _bisect(sums, _VALUE, peak - critical / 2, theta, 1.0 * side)
        out[4, row] = _information_matrix_test(terms, theta, d, information)
        out[5, row] = a / 2


@helper
def _information_matrix_test(terms: Floats, theta: float, d: float, information: float) -> float:
    """White's statistic, from each term's first three derivatives."""
    _, short1, short2, short3 = _short_gap(theta, d)
    total = slope = squares = cross = scores = 0.0
    for i in range(terms.shape[0]):
        if terms[i, 0]:
            first, second, third = short1, short2, short3
        else:
            a = terms[i, 1] / theta
            first, second, third = a - terms[i, 2], -a / theta, 2 * a / theta**2
        difference = first * first + second
        total += difference
        slope += 2 * first * second + third
        squares += difference * difference
        cross += difference * first
        scores += first * first
    weight = slope / information
    return total * total / (squares - 2 * weight * cross + weight * weight * scores)
