"""How much likelier and stronger an event is in one climate than in another.

With P₁ and P₀ the yearly chances of passing it in the factual and the counterfactual climate, the
probability ratio is P₁ / P₀. The change in intensity is the event less the counterfactual level
that has the chance P₁ (Philip et al. 2020). Both come from one function of the parameters,

    gap(r) = (the counterfactual level that has the chance P₁ / r) - (the event).

The change is -gap(1), and the ratio is the r at which the gap is 0. Unlike the ratio, the gap stays
finite where the event is impossible, so it can always be profiled: the ratio's limits are the r at
which a limit of the gap is 0. For r < 1 the two climates swap places, which keeps chances below 1.
Slow twin: ``attribution_deviance`` in tests/tails/slow_tails.py.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Mask
from ..._jit.decorators import helper, kernel
from ..._likelihood.density import growth
from ..._likelihood.levels import profile_limits
from ..._likelihood.likelihood import Samples, sample_of
from ..._likelihood.link import Link, placed
from ..._likelihood.parameters import ANCHOR, LOG_SCALE, SHAPE
from ..._likelihood.periods import crossings
from ..._likelihood.profile import Searches, profiler
from ..._likelihood.quantities import quantity_of
from ..gev.covariate_fit import CovariateFit

_LARGEST_LOG_RATIO = np.log(1e12)
_NEGLIGIBLE_RATE = 1e-12
_ROUNDING = 1e-9
_SIDES = np.array([-1.0, 1.0])


class Events(NamedTuple):
    """Each row's event, for a fit that is described in the factual climate."""

    value: Floats  # standardized
    variate: Floats
    by_period: bool  # whether the variate is given, so that the value is an estimate
    per_year: Floats  # blocks
    counterfactual: Floats  # (row, slope): its design


class Gaps(NamedTuple):
    """What is asked in each (row, k)."""

    events: Events
    link: Link
    zero: Floats  # per row
    log_ratio: Floats
    swapped: Mask
    relative: bool  # whether the gap is divided by the event


class Limited(NamedTuple):
    value: Floats
    lower: Floats
    upper: Floats


@helper
def gap(question: tuple[Gaps, int, int], p: Floats) -> float:
    (events, link, zero, log_ratio, swapped, relative), row, k = question
    loc, log_scale, event = p[ANCHOR], p[LOG_SCALE], events.value[row]
    if events.by_period:
        event = loc + np.exp(log_scale) * growth(events.variate[row], p[SHAPE])[0]
    other_loc, other_log_scale = placed(link, p, events.counterfactual[row], loc, zero[row])
    if swapped[row, k]:
        loc, log_scale, other_loc, other_log_scale = other_loc, other_log_scale, loc, log_scale
    z = (event - loc) * np.exp(-log_scale)
    z = _rarer(z, p[SHAPE], log_ratio[row, k], events.per_year[row])
    found = other_loc + np.exp(other_log_scale) * z - event
    return found / (event - zero[row]) if relative else found


@helper
def _rarer(z: float, shape: float, log_ratio: float, per_year: float) -> float:
    """The standard level whose yearly chance is that of z, divided by r."""
    if log_ratio == 0:
        return z
    u = shape * z
    w = (z * np.log1p(u) / u if u else z) if u > -1 else np.inf * -shape
    rate = per_year * np.exp(-w)
    if rate < _NEGLIGIBLE_RATE:  # then w grows by log r. This form carries on past the end point.
        return z * np.exp(shape * log_ratio) + growth(log_ratio, shape)[0]
    rarer_rate = -np.log1p(np.expm1(-rate) * np.exp(-log_ratio))
    return growth(np.log(per_year / rarer_rate), shape)[0]


GAP = quantity_of(gap)
_evaluate, _find_limit = GAP.evaluate, profiler(GAP)


@kernel
def _gap_rows(gaps: Gaps, parameters: Floats, found: Floats, g: Floats) -> None:
    h = np.zeros((parameters.shape[1], parameters.shape[1]))
    for row in range(found.shape[0]):
        for k in range(found.shape[1]):
            found[row, k] = _evaluate((gaps, row, k), parameters[row], g[row, k], h)


@kernel
def _gap_limit_rows(rows: Samples, gaps: Gaps, searches: Searches) -> None:
    for row in range(gaps.log_ratio.shape[0]):
        for k in range(gaps.log_ratio.shape[1]):
            _find_limit(sample_of(rows, row), (gaps, row, k), searches, row, k)


def _profile(
    fit: CovariateFit, gaps: Gaps, sides: Floats, confidence: float
) -> tuple[Floats, Floats, Floats]:
    """Each gap's estimate, its limit, and how far the search for that got."""
    estimate = np.zeros(gaps.log_ratio.shape)
    gradients = np.zeros((*estimate.shape, fit.parameters.shape[1]))
    _gap_rows(gaps, fit.parameters.copy(), estimate, gradients)
    search = partial(_gap_limit_rows, fit.samples(), gaps)
    return estimate, *profile_limits(fit, estimate, gradients, search, sides, confidence)


def _plain_gap(fit: CovariateFit, events: Events, relative: bool, confidence: float) -> Limited:
    shape = (len(fit.flag), 2)
    gaps = Gaps(events, fit.link, fit.zero, np.zeros(shape), np.zeros(shape, bool), relative)
    estimate, limits, _ = _profile(fit, gaps, _SIDES, confidence)
    alike = (events.counterfactual == 0).all(1) & ~np.isnan(estimate[:, 0])
    estimate[alike] = limits[alike] = 0
    return Limited(estimate[:, 0], *limits.T)


def intensity_change(fit: CovariateFit, events: Events, confidence: float) -> Limited:
    value, lower, upper = _plain_gap(fit, events, False, confidence)
    return Limited(-fit.unit * value, -fit.unit * upper, -fit.unit * lower)


def relative_change(fit: CovariateFit, events: Events, confidence: float) -> Limited:
    """In percent of the counterfactual level. It has no bound where that level may be 0."""
    share, lower, upper = (1 + part for part in _plain_gap(fit, events, True, confidence))
    return Limited(
        100 / share - 100,
        np.where((share < 0) & (upper >= 0), -np.inf, 100 / upper - 100),
        np.where((share > 0) & (lower <= 0), np.inf, 100 / lower - 100),
    )


def probability_ratio(
    fit: CovariateFit, events: Events, ratio: Floats, change: Limited, confidence: float
) -> Limited:
    """Add limits to the estimate, which is NaN if the event is impossible in both climates.

    A limit of the ratio lies above 1 if that of the change lies above 0.
    """
    of_change = np.column_stack([change.lower, change.upper])
    direction = np.sign(of_change)
    sides, swapped = -_SIDES * direction, of_change < 0
    estimate = np.where(np.isnan(ratio[:, None]), np.inf, direction * np.log(ratio[:, None]))
    estimate[~(np.abs(direction) == 1)] = np.nan

    def gap_at(log_ratio: Floats) -> Floats:
        gaps = Gaps(events, fit.link, fit.zero, log_ratio.copy(), swapped.copy(), False)
        _, limits, reached = _profile(fit, gaps, sides, confidence)
        # At the estimated ratio the gap is 0 but for rounding, so its limit lies on its own side.
        reached = np.where(np.abs(reached) < _ROUNDING, sides, reached)
        # A search that failed only after it had passed 0 still tells the side.
        return np.where(np.isnan(limits) & (sides * reached > 0), reached, limits)

    start = np.where(sides > 0, np.minimum(estimate, 1), estimate)
    found = crossings(gap_at, sides, estimate, start, 0.0, _LARGEST_LOG_RATIO)
    # A search away from 1 can end at ξ = -1, the edge of the model. Then nothing is ruled out.
    found[np.isnan(found) & (sides < 0)] = np.inf
    found = np.clip(found, 0, np.where(sides > 0, _LARGEST_LOG_RATIO, np.inf))
    return Limited(ratio, *np.where(direction == 0, 1, np.exp(direction * found)).T)
