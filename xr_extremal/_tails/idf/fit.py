"""Fit all durations together, and allow for the storms that they share.

The log-likelihood that takes the durations as independent is divided by their design effect.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..._arrays import Floats, Mask
from ..._flags import Flag
from ..._likelihood.density import GEV_EXPOSURE, samples_of
from ..._likelihood.fit import fields_from
from ..._likelihood.gev import MIN_MAXIMA, GevFit, StandardMaxima, standardize, starting_values
from ..._likelihood.intervals import profile_limits
from ..._likelihood.likelihood import LinkedLikelihood, Tempered, with_prior
from ..._likelihood.newton import Bounds, Likelihood, find_optima
from ..._likelihood.parameters import LOCATION, ShapePrior, parameter_bounds
from ..._likelihood.quantities import GevLevel
from ..._stats.quantiles import average_ranks
from .sample import as_maxima
from .scaling import LOG_EXPONENT, N_PARAMETERS, OFFSET, DurationScaling, ScaledLevel

# Times the longest duration. Beyond it, all intensities are within 1% of each other.
_LARGEST_OFFSET = 100.0
_LEAST_EXPONENT = 0.01  # at 0 the offset has no effect, and so no optimum
# Conventions for the starts and steps, which set only the pace of a search.
_FIRST_OFFSETS = np.array([0.0, 0.5, 1.0, 2.0, 3.0])  # as u
_LEAST_RIDGE = 1e-5  # a large offset and the exponent can nearly stand in for each other
_LONGEST_STEP = 1.0


class DesignLevels(NamedTuple):
    """Arrays of (row, duration, variate)."""

    value: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True, kw_only=True)
class DurationFit(GevFit):
    """As a GEV it is that of the reference duration, to which all its ``values`` are scaled."""

    scaling: DurationScaling
    tempered: Likelihood
    region: Bounds
    design_effect: Floats

    def sample_likelihood(self) -> Likelihood:
        return self.tempered

    def bounds(self) -> Bounds:
        return self.region

    @property
    def exponent(self) -> Floats:
        return np.exp(self.parameters[:, LOG_EXPONENT])

    @property
    def offset(self) -> Floats:
        return self.scaling.offset(self.parameters[:, OFFSET])

    @property
    def hourly_scale(self) -> Floats:
        """σ where the duration and the offset add up to an hour."""
        return self.scale * (self.scaling.reference + self.offset) ** self.exponent

    def intensities(self, variates: Floats, scatter: Floats, confidence: float) -> DesignLevels:
        """With profile limits, widened for the durations' scatter about each (row, variate)."""
        sides, hours, each = np.broadcast_arrays(
            np.reshape([-1.0, 1.0], (2, 1, 1)), self.scaling.hours[:, None], variates[:, None, None]
        )
        quantity = ScaledLevel(self.scaling, hours.ravel(), GevLevel(each.ravel()))
        middle = np.arange(sides.size).reshape(sides.shape)[:, :, [self.scaling.hours.size // 2]]
        leaders = np.broadcast_to(middle, sides.shape).ravel()
        found = profile_limits(self, quantity, sides[0].ravel(), confidence, leaders)
        value, limits = (
            (self.unit[:, None] * part).reshape(sides.shape)
            for part in (found.estimate, found.limit)
        )
        scales = self.scale[:, None] * np.exp(self.scaling.of_each(self.parameters).value)
        se = scales[..., None] * (scatter * np.exp(self.shape[:, None] * variates))[:, None]
        # The distances to the limits of independent parts add in squares (Zou and Donner 2008).
        limits = value + sides * np.hypot(limits - value, ndtri(0.5 + confidence / 2) * se[:, None])
        return DesignLevels(value[:, 0], limits[:, 0], limits[:, 1])


def design_effect(maxima: Floats) -> Floats:
    """The sum of the durations' rank correlations over their number, from (row, duration, year).

    This form of it, as the variance of a year's sum, also holds if some maxima are missing.
    """
    flat = maxima.reshape(-1, maxima.shape[2])
    used = flat == flat
    n = used.sum(1, keepdims=True)
    # Single precision keeps the ties that the rounding of sums would break.
    ranks = average_ranks((flat / np.fmax.reduce(np.abs(flat), 1, keepdims=True)).astype("f4"))
    centred = np.where(used, ranks - (n + 1) / 2, 0)
    z = np.nan_to_num(centred / np.sqrt((centred**2).sum(1, keepdims=True) / n))
    z = z.reshape(maxima.shape)
    return np.fmax((z.sum(1) ** 2).sum(1) / (z**2).sum(2).sum(1), 1)


def fit_durations(maxima: Floats, hours: Floats, prior: ShapePrior) -> DurationFit:
    """``maxima`` are intensities, as (row, duration, year), with NaN for none."""
    n_rows, n_durations, n_years = maxima.shape
    scaling, each = DurationScaling(hours), _screened(maxima.reshape(-1, n_years))
    sizes = each.size.reshape(n_rows, n_durations)
    informative = sizes >= MIN_MAXIMA
    flag = np.bitwise_or.reduce(each.flag.reshape(sizes.shape), axis=1)
    usable = (informative.sum(1) >= 2) & (flag & Flag.NOT_CONVERGED == 0)

    has_offset = informative.sum(1) > 2  # two durations leave nothing to tell it by
    first = _first_scaling(maxima, informative, has_offset, scaling)
    pooled = _screened(_at_reference(maxima, scaling, first))
    gev_starts = starting_values(pooled._replace(usable=usable), prior)
    starts = np.repeat(first[:, None], gev_starts.shape[1], axis=1)
    starts[..., :LOG_EXPONENT] = gev_starts
    starts[..., LOCATION] += (pooled.centre / pooled.unit)[:, None]  # 0 must stay where it is

    scaled, effect = maxima / pooled.unit[:, None, None], design_effect(maxima)
    samples = samples_of(np.sort(scaled).reshape(-1, n_years), each.size, GEV_EXPOSURE)
    tempered = Tempered(LinkedLikelihood(samples, scaling, pooled.size), 1 / effect)
    likelihood, bounds = with_prior(tempered, prior), _bounds(hours, has_offset, prior)
    p = find_optima(likelihood, bounds, starts).parameters
    # On a bound the likelihood need not be concave, so the covariance is that of the others.
    inside = bounds.free & (p > bounds.floor) & (p < bounds.ceiling)
    found = find_optima(likelihood, bounds._replace(free=inside), p[:, None])
    failed = usable & np.isnan(found.log_likelihood)
    return DurationFit(
        values=_at_reference(scaled, scaling, found.parameters),
        size=pooled.size,
        centre=np.zeros(n_rows),
        unit=pooled.unit,
        prior=prior,
        scaling=scaling,
        tempered=tempered,
        region=bounds,
        design_effect=effect,
        **fields_from(found, flag | failed * Flag.NOT_CONVERGED),
    )


def _screened(values: Floats) -> StandardMaxima:
    return standardize(as_maxima(values))


def _at_reference(maxima: Floats, scaling: DurationScaling, p: Floats) -> Floats:
    """Each row's maxima over their f(d), end to end."""
    return (maxima * np.exp(-scaling.of_each(p).value)[..., None]).reshape(len(p), -1)


def _first_scaling(
    maxima: Floats, used: Mask, has_offset: Mask, scaling: DurationScaling
) -> Floats:
    """A p with the exponent and offset that fit the logs of the mean maxima best, of a few."""
    mean = np.nansum(np.abs(maxima), axis=2) / (maxima == maxima).sum(2)

    def centred(x: Floats) -> Floats:
        x = np.where(used[:, None], x, 0)
        return np.where(used[:, None], x - x.sum(2, keepdims=True) / used.sum(1)[:, None, None], 0)

    x = centred(-np.log(scaling.hours + scaling.offset(_FIRST_OFFSETS)[:, None]))
    y = centred(np.log(mean)[:, None])
    exponents = np.clip((x * y).sum(2) / (x * x).sum(2), _LEAST_EXPONENT, 1)
    best = np.where(has_offset, ((y - exponents[..., None] * x) ** 2).sum(2).argmin(1), 0)
    p = np.zeros((len(maxima), N_PARAMETERS))
    p[:, LOG_EXPONENT], p[:, OFFSET] = (
        np.log(exponents[np.arange(len(p)), best]),
        _FIRST_OFFSETS[best],
    )
    return p


def _bounds(hours: Floats, has_offset: Mask, prior: ShapePrior) -> Bounds:
    """Within these, f(d) cannot rise and d f(d) cannot fall."""
    bounds = parameter_bounds(has_offset.size, N_PARAMETERS, prior)
    bounds.free[:, OFFSET] = has_offset
    bounds.floor[LOG_EXPONENT:] = np.log(_LEAST_EXPONENT), 0
    bounds.ceiling[LOG_EXPONENT:] = 0, np.log1p(_LARGEST_OFFSET * hours[-1] / hours[0])
    bounds.longest_step[LOG_EXPONENT:] = _LONGEST_STEP
    return bounds._replace(least_ridge=_LEAST_RIDGE)
