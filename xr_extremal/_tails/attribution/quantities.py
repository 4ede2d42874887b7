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

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints, Mask
from ..._likelihood.density import growth, reduced_variate
from ..._likelihood.differences import NumericalQuantity
from ..._likelihood.intervals import Profiled, profile_limits
from ..._likelihood.link import Link
from ..._likelihood.parameters import LOCATION, LOG_SCALE, N_SHARED, SHAPE
from ..._likelihood.periods import crossings
from ..gev.covariate_fit import CovariateFit

_LARGEST_LOG_RATIO = np.log(1e12)  # a convention: a limit beyond it counts as infinite
_NEGLIGIBLE_RATE = 1e-12  # below it, a yearly chance equals its rate to 12 digits
_ROUNDING = 1e-9  # of a standardized gap
_SIDES = np.array([-1.0, 1.0])


class AttributedEvents(NamedTuple):
    """Each row's event, for a fit that is described in the factual climate."""

    value: Floats  # standardized
    variate: Floats
    by_period: bool  # whether the variate is given, so that the value is an estimate
    per_year: Floats  # blocks
    counterfactual: Floats  # (row, slope): its design


class Limited(NamedTuple):
    value: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class LevelGap:
    """gap(r) as a function of the parameters, for each row and each of its two limits."""

    events: AttributedEvents
    link: Link
    zero: Floats  # per row
    log_ratio: Floats | None = None  # (row, side); None stands for r = 1
    swapped: Mask | None = None  # (row, side): whether the climates change places
    relative: bool = False  # whether the gap is divided by the event

    def __call__(self, which: Ints, p: Floats) -> Floats:
        (row, side), events = np.divmod(which, _SIDES.size), self.events
        loc, scale, shape = p[..., LOCATION], np.exp(p[..., LOG_SCALE]), p[..., SHAPE]
        zero, design = self.zero[row], events.counterfactual[row]
        event = events.value[row]
        if events.by_period:
            event = loc + scale * growth(events.variate[row], shape)
        shift, stretch = self.link.moves(p[..., N_SHARED:], design, loc, zero)
        first, second = (loc, scale), (loc + shift, scale * np.exp(stretch))
        if self.swapped is not None:
            swapped, both = self.swapped[row, side], np.array([first, second])
            first, second = np.where(swapped, both[::-1], both)
        (loc, scale), (other_loc, other_scale) = first, second
        z = (event - loc) / scale
        if self.log_ratio is not None:
            z = _rarer(z, shape, self.log_ratio[row, side], events.per_year[row])
        gap = other_loc + other_scale * z - event
        return gap / (event - zero) if self.relative else gap


def _rarer(z: Floats, shape: Floats, log_ratio: Floats, per_year: Floats) -> Floats:
    """The standard level whose yearly chance is that of z, divided by r."""
    rate = per_year * np.exp(-reduced_variate(z, shape))
    rarer_rate = -np.log1p(np.expm1(-rate) * np.exp(-log_ratio))
    found = growth(np.log(per_year / rarer_rate), shape)
    if (far := (rate < _NEGLIGIBLE_RATE) | (log_ratio == 0)).any():
        # The reduced variate then grows by log r. This form carries on past the end point.
        return np.where(far, z * np.exp(shape * log_ratio) + growth(log_ratio, shape), found)
    return found


def _profile(fit: CovariateFit, gap: LevelGap, sides: Floats, confidence: float) -> Profiled:
    # The shape and θ may be fixed, so neither can be the pivot.
    pivots = np.r_[LOCATION, LOG_SCALE, N_SHARED : fit.parameters.shape[1]]
    return profile_limits(fit, NumericalQuantity(gap, pivots), sides, confidence)


def _plain_gap(
    fit: CovariateFit, events: AttributedEvents, relative: bool, confidence: float
) -> Limited:
    gap = LevelGap(events, fit.link, fit.zero, relative=relative)
    estimate, limits, _ = _profile(fit, gap, _SIDES, confidence)
    alike = (events.counterfactual == 0).all(1) & ~np.isnan(estimate[:, 0])
    estimate, limits = (np.where(alike[:, None], 0.0, part) for part in (estimate, limits))
    return Limited(estimate[:, 0], *limits.T)


def intensity_change(fit: CovariateFit, events: AttributedEvents, confidence: float) -> Limited:
    value, lower, upper = _plain_gap(fit, events, False, confidence)
    return Limited(-fit.unit * value, -fit.unit * upper, -fit.unit * lower)


def relative_change(fit: CovariateFit, events: AttributedEvents, confidence: float) -> Limited:
    """In percent of the counterfactual level. It has no bound where that level may be 0."""
    share, lower, upper = (1 + part for part in _plain_gap(fit, events, True, confidence))
    return Limited(
        100 / share - 100,
        np.where((share < 0) & (upper >= 0), -np.inf, 100 / upper - 100),
        np.where((share > 0) & (lower <= 0), np.inf, 100 / lower - 100),
    )


def probability_ratio(
    fit: CovariateFit, events: AttributedEvents, ratio: Floats, change: Limited, confidence: float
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
        gap = LevelGap(events, fit.link, fit.zero, log_ratio, swapped)
        _, limits, reached = _profile(fit, gap, sides, confidence)
        # At the estimated ratio the gap is 0 but for rounding, so its limit lies on its own side.
        reached = np.where(np.abs(reached) < _ROUNDING, sides, reached)
        # A search that failed only after it had passed 0 still tells the side, but no distance.
        return np.where(np.isnan(limits) & (sides * reached > 0), sides * np.inf, limits)

    start = np.where(sides > 0, np.minimum(estimate, 1), estimate)
    # A search away from 1 can end at ξ = -1, the edge of the model. Then nothing is ruled out.
    if_lost = np.where(sides < 0, np.inf, np.nan)
    found = crossings(gap_at, sides, estimate, start, 0.0, _LARGEST_LOG_RATIO, if_lost)
    found = np.clip(found, 0, np.where(sides > 0, _LARGEST_LOG_RATIO, np.inf))
    return Limited(ratio, *np.where(direction == 0, 1, np.exp(direction * found)).T)
