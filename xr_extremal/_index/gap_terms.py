"""Each spell's term in the K-gaps or D-gaps log-likelihood, and the sums over those terms.

The slow twins are ``gap_terms`` and ``fit_gaps`` in tests/index/slow.py, and
``test_a_spells_influence_is_the_effect_of_its_weight`` in tests/index/test_gap_terms.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._jit.decorators import kernel
from .._stats.exceedances import COMPLETE, EMPTY, LEADING, InterExceedanceTimes
from .tuning import Censoring

# The fewest exceedances that must bound a spell for it to be used.
_ENDS_NEEDED: dict[Censoring, int] = {False: 2, True: 1, "all": 0}


class GapTerms(NamedTuple):
    """A short gap adds log(1 - θ exp(-θd)). Any other spell adds  n_ends log θ - θ wait."""

    first: Ints  # row i owns first[i]:first[i + 1]
    is_short: Mask
    n_ends: Floats
    wait: Floats  # in units of the mean time between exceedances


class GapTotals(NamedTuple):
    """The sums of those three, for each row."""

    n0: Floats
    a: Floats
    c: Floats


class ShortGap(NamedTuple):
    """The derivatives by θ of a short gap's term, for each row."""

    first: Floats
    second: Floats
    third: Floats


def gap_terms(
    spells: InterExceedanceTimes, run: Ints, censored: Censoring, d_gaps: bool
) -> tuple[GapTerms, GapTotals]:
    n = spells.kind.size
    terms = GapTerms(spells.first, np.zeros(n, bool), np.zeros(n), np.zeros(n))
    totals = GapTotals(*np.empty((3, run.size)))
    # K-gaps takes the run off each long time, and D-gaps keeps the time whole.
    deducted = np.zeros(run.size, np.int64) if d_gaps else np.array(run)
    _fill_terms(spells, np.array(run), deducted, _ENDS_NEEDED[censored], terms, totals)
    return terms, totals


@kernel
def _fill_terms(
    spells: InterExceedanceTimes,
    run: Ints,
    deducted: Ints,
    ends_needed: int,
    terms: GapTerms,
    totals: GapTotals,
) -> None:
    for row in range(run.size):
        n0 = a = c = 0.0
        for i in range(spells.first[row], spells.first[row + 1]):
            if spells.kind[i] == COMPLETE:
                n_ends, time = 2, spells.length[i] + 1
            else:
                n_ends, time = 0 if spells.kind[i] == EMPTY else 1, spells.length[i]
            if time > run[row] and n_ends >= ends_needed:
                wait = spells.rate[row] * (time - deducted[row])
                terms.n_ends[i], terms.wait[i] = n_ends, wait
                a, c = a + n_ends, c + wait
            elif n_ends == 2:
                terms.is_short[i] = True
                n0 += 1
        totals.n0[row], totals.a[row], totals.c[row] = n0, a, c


class _TestSums(NamedTuple):
    """Over each row's terms, with s a term's score and D = s² + s′."""

    d: Floats
    d_slope: Floats  # of the derivative of D
    dd: Floats
    ds: Floats
    ss: Floats


def matrix_test(terms: GapTerms, theta: Floats, short: ShortGap, information: Floats) -> Floats:
    """White's information matrix test: (Σ D)² / Σ (D - s Σ D′ / I)². D has mean 0 in the model."""
    sums = _TestSums(*np.empty((5, theta.size)))
    _sum_for_test(terms, theta, short, sums)
    weight = sums.d_slope / information
    return sums.d**2 / (sums.dd - 2 * weight * sums.ds + weight**2 * sums.ss)


@kernel
def _sum_for_test(terms: GapTerms, theta: Floats, short: ShortGap, sums: _TestSums) -> None:
    for row in range(theta.size):
        inverse = 1 / theta[row]
        d = d_slope = dd = ds = ss = 0.0
        for i in range(terms.first[row], terms.first[row + 1]):
            if terms.is_short[i]:
                score, second, third = short.first[row], short.second[row], short.third[row]
            else:
                pull = terms.n_ends[i] * inverse
                score, second, third = pull - terms.wait[i], -pull * inverse, 2 * pull * inverse**2
            difference = score * score + second
            d += difference
            d_slope += 2 * score * second + third
            dd += difference * difference
            ds += difference * score
            ss += score * score
        sums.d[row], sums.d_slope[row] = d, d_slope
        sums.dd[row], sums.ds[row], sums.ss[row] = dd, ds, ss


class _AtMaximum(NamedTuple):
    theta: Floats
    short_score: Floats
    score_by_log_rate: Floats
    information: Floats


def influence_on_log_theta(
    spells: InterExceedanceTimes,
    run: Ints,
    terms: GapTerms,
    theta: Floats,
    short_score: Floats,
    score_by_log_rate: Floats,
    information: Floats,
) -> tuple[Floats, Floats]:
    """Each spell's share of the error, and each row's variance if its clusters are independent.

    A spell acts through its own score, and through the rate of exceedance.
    """
    influence, variance = np.zeros(spells.kind.size), np.full(theta.size, np.nan)
    fit = _AtMaximum(theta, short_score, score_by_log_rate, information)
    _fill_influence(spells, np.array(run), terms, fit, influence, variance)
    return influence, variance


@kernel
def _fill_influence(
    spells: InterExceedanceTimes,
    run: Ints,
    terms: GapTerms,
    fit: _AtMaximum,
    influence: Floats,
    variance: Floats,
) -> None:
    for row in range(run.size):
        theta, rate = fit.theta[row], spells.rate[row]
        if theta != theta:
            continue
        through_rate = fit.score_by_log_rate[row] / spells.n_exceedances[row]
        of_cluster = squares = 0.0
        for i in range(spells.first[row], spells.first[row + 1]):
            if terms.is_short[i]:
                score = fit.short_score[row]
            else:
                score = terms.n_ends[i] / theta - terms.wait[i]
            n_above = 1 if spells.kind[i] & LEADING else 0
            surplus = n_above - rate * (spells.length[i] + n_above)
            influence[i] = (score + through_rate * surplus) / (fit.information[row] * theta)
            if spells.length[i] >= run[row]:  # a new cluster, with the wait that leads to it
                squares += of_cluster * of_cluster
                of_cluster = 0.0
            of_cluster += influence[i]
        variance[row] = squares + of_cluster * of_cluster
