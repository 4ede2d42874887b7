"""The K-gaps (Süveges and Davison 2010) and D-gaps (Holešovský and Fusek 2020) estimators.

Both log-likelihoods are  n0 log(1 - θ exp(-θd)) + a log θ - θ c,  with d = 0 for K-gaps. n0 counts
the short gaps, a the exceedances that bound the long ones, and c is the long ones' total length
times the rate of exceedance. The slow twins are ``gap_terms`` and ``fit_gaps`` in
tests/index/slow.py.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from .._arrays import Floats, Ints, Mask
from .._diagnostics.rule import rule
from .._flags import Flag
from .._stats.exceedances import InterExceedanceTimes
from .._stats.layout import Layout
from .gap_terms import GapTerms, ShortGap, gap_terms, influence_on_log_theta, matrix_test
from .threshold_influence import Replicates, as_proportion
from .tuning import Censoring, ThetaEstimate, Tuning, Uncertainty

_HALVINGS = 28  # these give eight digits, and one step of Newton's method then gives the rest
_NUDGE = 1e-6  # of a forward difference, whose error moves a standard error by about 1e-8 of it
_Curve = Callable[[Floats], Floats]


def gaps(
    rows: Floats, layout: Layout, tuning: Tuning, spells: InterExceedanceTimes, d_gaps: bool = False
) -> ThetaEstimate:
    fit = fit_gaps(spells, tuning.run, tuning.censored, d_gaps, tuning.confidence)
    information = (fit.theta / fit.se) ** 2  # on log θ
    if tuning.uncertainty == "influence":
        replicates, ends = Replicates(rows, layout, spells), np.maximum(spells.end - 1, 0)
        uncertainty = replicates.from_terms_at(fit.theta, spells.row, ends, fit.influence)
        uncertainty = as_proportion(fit.theta, uncertainty, spells.n_exceedances, tuning.confidence)
    elif tuning.uncertainty == "jackknife":
        replicates = Replicates(rows, layout, spells)
        without = _without_each_group(spells, tuning, d_gaps, replicates)
        uncertainty = replicates.from_refits(fit.theta, without)
        uncertainty = as_proportion(fit.theta, uncertainty, spells.n_exceedances, tuning.confidence)
    else:
        df = np.full(len(rows), np.inf)
        uncertainty = Uncertainty(fit.se, information, df, (fit.lower, fit.upper))

    more = {"imt": fit.imt, "imt_pvalue": chdtrc(1, fit.imt)}
    if tuning.uncertainty == "likelihood":
        more["variance_ratio"] = fit.by_cluster * information

    flag = spells.flag | few_long_gaps(fit.n_long)
    if tuning.screen and tuning.censored != "all" and spells.has_breaks.any():
        from_all = _maximise(spells, tuning.run, "all", d_gaps).theta
        flag |= unused_spells_shift_theta(fit.theta, from_all, spells.has_breaks)
    return ThetaEstimate(fit.theta, flag, more, uncertainty)


@rule(Flag.FEW_EXCEEDANCES, source="a convention: θ̂ rests on the gaps between clusters")
def few_long_gaps(n_long: Floats, *, fewest: int = 5) -> Mask:
    """K-gaps or D-gaps finds under {fewest} clusters."""
    return np.isnan(n_long) | (n_long + 1 < fewest)


@rule(Flag.GAP_BIAS, source="a convention; docs/validation/gaps.md measures the bias")
def unused_spells_shift_theta(
    theta: Floats, from_all: Floats, has_breaks: Mask, *, shift: float = 0.03
) -> Mask:
    """Using every stretch between breaks would change θ̂ by over {shift:.0%}."""
    return has_breaks & (np.abs(theta / from_all - 1) > shift)


def kgaps_maximum(n0: Floats, a: Floats, c: Floats) -> Floats:
    """θ̂ for K-gaps, whose score a / θ - n0 / (1 - θ) - c has a closed root (Süveges 2007)."""
    total = n0 + a + c
    root = 2 * a / (total + np.sqrt(np.maximum(total**2 - 4 * a * c, 0)))
    return np.where(a > 0, np.minimum(root, 1), np.nan)


class _GapLikelihood(NamedTuple):
    """For each row. Without short gaps their term is left out, since it is infinite at θ = 1."""

    n0: Floats
    a: Floats
    c: Floats
    d: Floats

    def log_likelihood(self, theta: Floats) -> Floats:
        short = np.log(1 - theta * np.exp(-theta * self.d))
        return self._for_all(short) + self.a * np.log(theta) - theta * self.c

    def score(self, theta: Floats) -> Floats:
        short = (theta * self.d - 1) / (np.exp(theta * self.d) - theta)
        return self._for_all(short) + self.a / theta - self.c

    def curvature(self, theta: Floats) -> Floats:
        return self._for_all(self.short_gap(theta).second) - self.a / theta**2

    def short_gap(self, theta: Floats) -> ShortGap:
        """The derivatives of log q, with q = 1 - θ exp(-θd), from those of q over q."""
        d, inverse = self.d, 1 / (np.exp(theta * self.d) - theta)
        q1 = inverse * (theta * d - 1)
        q2 = inverse * d * (2 - theta * d)
        q3 = inverse * d**2 * (theta * d - 3)
        return ShortGap(q1, q2 - q1**2, q3 - 3 * q1 * q2 + 2 * q1**3)

    def score_by_log_rate(self, theta: Floats) -> Floats:
        """The score's derivative by the log of the rate, to which c and d are proportional."""
        nudged = self._replace(d=self.d * (1 + _NUDGE))
        change = nudged.short_gap(theta).first - self.short_gap(theta).first
        return self._for_all(change / _NUDGE) - self.c

    def _for_all(self, of_short_gap: Floats) -> Floats:
        return np.where(self.n0 > 0, self.n0 * of_short_gap, 0)


class _Maximum(NamedTuple):
    terms: GapTerms
    likelihood: _GapLikelihood
    theta: Floats


def _maximise(
    spells: InterExceedanceTimes, run: Ints, censored: Censoring, d_gaps: bool
) -> _Maximum:
    terms, (n0, a, c) = gap_terms(spells, run, censored, d_gaps)
    likelihood = _GapLikelihood(n0, a, c, spells.rate * run if d_gaps else np.zeros(run.size))
    theta = _root(likelihood.score, likelihood.curvature, np.zeros(run.size), np.ones(run.size))
    is_defined = (a > 0) & (spells.n_exceedances >= 2)
    return _Maximum(terms, likelihood, np.where(is_defined, theta, np.nan))


def _without_each_group(
    spells: InterExceedanceTimes, tuning: Tuning, d_gaps: bool, replicates: Replicates
) -> Floats:
    """θ̂ by (row, group), without the spells that end in that group, also in the rate."""
    terms, _ = gap_terms(spells, tuning.run, tuning.censored, d_gaps)
    above = spells.ends_at_exceedance.astype(np.float64)
    parts = (
        terms.is_short.astype(np.float64),
        terms.n_ends,
        terms.wait,
        above,
        spells.length + above,
    )
    sums = replicates.groups.sums(spells.row, np.maximum(spells.end - 1, 0), *parts)
    n0, a, wait, n_above, n_valid = sums.cumsum(2)[..., -1:] - sums
    rate = n_above / n_valid
    d = rate * tuning.run[:, None] if d_gaps else np.zeros(rate.shape)
    likelihood = _GapLikelihood(n0, a, wait * rate / spells.rate[:, None], d)
    theta = _root(likelihood.score, likelihood.curvature, np.zeros(d.shape), np.ones(d.shape))
    return np.where(a > 0, theta, np.nan)


class GapsFit(NamedTuple):
    theta: Floats
    se: Floats
    lower: Floats
    upper: Floats
    imt: Floats
    n_long: Floats  # gaps between clusters
    by_cluster: Floats  # a cheap variance of log θ̂, for independent clusters rather than gaps
    influence: Floats  # per spell: its share of the error in log θ̂


@np.errstate(divide="ignore", invalid="ignore")  # the searches look at θ = 0 and θ = 1
def fit_gaps(
    spells: InterExceedanceTimes,
    run: Ints,
    censored: Censoring,
    d_gaps: bool = False,
    confidence: float = 0.95,
) -> GapsFit:
    terms, likelihood, theta = _maximise(spells, run, censored, d_gaps)
    information, short = -likelihood.curvature(theta), likelihood.short_gap(theta)
    lower, upper = _likelihood_limits(likelihood, theta, confidence)
    influence, by_cluster = influence_on_log_theta(
        spells, run, terms, theta, short.first, likelihood.score_by_log_rate(theta), information
    )
    return GapsFit(
        theta=theta,
        se=1 / np.sqrt(information),
        lower=lower,
        upper=upper,
        imt=matrix_test(terms, theta, short, information),
        n_long=np.where(np.isnan(theta), np.nan, likelihood.a / 2),
        by_cluster=by_cluster,
        influence=influence,
    )


def _likelihood_limits(likelihood: _GapLikelihood, theta: Floats, confidence: float) -> Floats:
    cutoff = likelihood.log_likelihood(theta) - chdtri(1, 1 - confidence) / 2
    bounds = np.array([[0.0], [1.0]])
    return _root(lambda at: likelihood.log_likelihood(at) - cutoff, likelihood.score, theta, bounds)


def _root(curve: _Curve, slope: _Curve, start: Floats, bound: Floats) -> Floats:
    """Where a curve that is positive at ``start`` falls to 0, or ``bound`` if it never does."""
    inside, outside = start, bound
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        is_inside = curve(middle) >= 0
        inside, outside = np.where(is_inside, middle, inside), np.where(is_inside, outside, middle)
    return np.where(curve(bound) >= 0, bound, inside - curve(inside) / slope(inside))
