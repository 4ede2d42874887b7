"""A GEV from L-moments (Hosking 1990), with limits from generalized pivots (Weerahandi 1993).

The standard GEV has λ₁ = (Γ(1 - ξ) - 1) / ξ, λ₂ = Γ(1 - ξ) (2^ξ - 1) / ξ and
λ₃ / λ₂ = 2 (3^ξ - 1) / (2^ξ - 1) - 3, and the fit equates these to the sample's.

A sample is μ + σ (exp(ξw) - 1) / ξ for some standard Gumbel variates w. For each of many simulated
sets of w, just one (μ, σ, ξ) would give the L-moments that were observed. The limits are quantiles
of the levels of those *plausible* parameters. With a fixed shape they are exact. Slow twin:
``test_the_limits_follow_their_definition`` in tests/tails/test_l_moments.py.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gamma, gammaln

from .._arrays import Floats, Ints, Mask
from .._diagnostics.rule import rule
from .._flags import Flag
from .._stats.maxima import Maxima
from .._stats.sums import group_total
from .density import growth
from .fit import TailFit, fixed_theta
from .gev import GevFit, standardize
from .parameters import LOCATION, LOG_SCALE, N_SHARED, NO_PRIOR, SHAPE, ShapePrior

# The L-skewness runs from -1 to 1 between these shapes, and so many halvings reach the last digit.
_LOWEST_SHAPE, _HIGHEST_SHAPE, _HALVINGS = -60.0, 1.0, 60
_NEARLY_GUMBEL = 1e-8  # below this |ξ|, λ₁ is nearer to Euler's constant than its formula is
_N_DRAWS = 2000  # leaves an error of 0.35 points in the 2.5% beyond a limit
_LONGEST_DRAW = 100  # maxima; beyond that, errors are taken to fall with the root of their number
# The shapes at which draws are tabulated: 0.06 apart near 0, and out to ±5 for tiny samples.
_SHAPES = 0.4 * np.sinh(np.linspace(-3.2, 3.2, 43))
_ROWS_AT_ONCE = 32  # their draws stay in the cache


class LMoments(NamedTuple):
    mean: Floats
    scale: Floats
    skewness: Floats


def sample_l_moments(ordered: Floats, n: Ints) -> LMoments:
    """The unbiased ones, for rows of n sorted values and then NaN."""
    y, i = np.where(np.isnan(ordered), 0, ordered), np.arange(ordered.shape[1], dtype=np.float64)
    b0 = group_total(y) / n
    b1 = group_total(y * i) / (n * (n - 1.0))
    b2 = group_total(y * (i * (i - 1))) / (n * (n - 1.0) * (n - 2))
    return LMoments(b0, 2 * b1 - b0, (6 * b2 - 6 * b1 + b0) / (2 * b1 - b0))


def _shape_for(skewness: Floats) -> Floats:
    """By bisection, since the L-skewness rises with the shape."""
    low, width = np.full(skewness.shape, _LOWEST_SHAPE), _HIGHEST_SHAPE - _LOWEST_SHAPE
    for _ in range(_HALVINGS):
        width /= 2
        middle = low + width
        too_low = 2 * growth(np.log(3), middle) / growth(np.log(2), middle) - 3 < skewness
        low = np.where(too_low, middle, low)
    return np.where(np.abs(skewness) < 1, low, np.nan)


def _parameters(observed: LMoments, mean: Floats, scale: Floats, shape: Floats) -> Floats:
    """The (μ, log σ, ξ) that carry a standard mean and L-scale to the observed ones."""
    sigma = observed.scale / scale
    return np.stack([observed.mean - sigma * mean, np.log(sigma), shape], axis=-1)


@rule(Flag.POOR_FIT, source="Unlike a likelihood, L-moments do not keep a sample within the fit.")
def fit_ends_below_largest(fit: GevFit) -> Mask:
    """A fit by L-moments has an upper end below the largest maximum."""
    return np.any(fit.residuals() == np.inf, axis=1)


def fit_l_moments(maxima: Maxima, prior: ShapePrior = NO_PRIOR) -> GevFit:
    """For independent maxima. Of the prior, only a fixed shape applies."""
    sample = standardize(maxima)
    observed, n_rows = sample_l_moments(sample.ordered, sample.size), sample.size.size
    shape = np.where(prior.fixed, prior.mean, _shape_for(observed.skewness))
    shape = np.where(sample.usable & (shape < _HIGHEST_SHAPE), shape, np.nan)
    mean = np.where(
        np.abs(shape) < _NEARLY_GUMBEL, np.euler_gamma, np.expm1(gammaln(1 - shape)) / shape
    )
    found = _parameters(observed, mean, gamma(1 - shape) * growth(np.log(2), shape), shape)
    unknown = np.full((n_rows, N_SHARED, N_SHARED), np.nan)
    fit = GevFit(
        values=sample.values,
        size=sample.size,
        centre=sample.centre,
        unit=sample.unit,
        prior=prior,
        parameters=np.column_stack([found, 0 * shape]),
        naive_covariance=unknown,
        covariance=unknown,
        theta=fixed_theta(np.ones(n_rows)),
        flag=sample.flag | np.where(sample.usable & np.isnan(shape), Flag.NOT_CONVERGED, 0),
        penalised_log_likelihood=np.full(n_rows, np.nan),
        interval="pivots",
    )
    covariance, height = _covariance(fit), fit.likelihood()(np.arange(n_rows), fit.parameters).value
    return replace(
        fit,
        naive_covariance=covariance,
        covariance=covariance,
        penalised_log_likelihood=np.where(np.isnan(height) & ~np.isnan(shape), -np.inf, height),
        flag=fit.flag | fit_ends_below_largest(fit),
    )


def gumbel_draws(n: int) -> Floats:
    """(draw, n), each sorted. All rows share them, so that no result depends on its neighbours."""
    return np.sort(np.random.default_rng(0).gumbel(size=(_N_DRAWS, n)), axis=1)


@lru_cache(maxsize=48)  # of 2 MB each, for the lengths of record on a map
def _l_moments_of_draws(n: int) -> LMoments:
    """Each as (shape, draw)."""
    w, size = gumbel_draws(n), np.full(_N_DRAWS, n)
    each = [sample_l_moments(growth(w, shape), size) for shape in _SHAPES]
    return LMoments(*np.stack(each, axis=1))


def _plausible(fit: TailFit) -> Iterator[tuple[Ints, Floats]]:
    """Some of the rows that have a fit, and their (row, draw, 3) plausible parameters."""
    observed = sample_l_moments(np.sort(fit.values, axis=1), fit.size)
    length = np.where(np.isnan(fit.shape), 0, np.minimum(fit.size, _LONGEST_DRAW))
    fixed = np.broadcast_to(fit.prior.fixed, length.shape)
    for n in np.unique(length[length > 0]).tolist():
        table, alike = _l_moments_of_draws(n), np.flatnonzero(length == n)
        for rows in np.split(alike, range(_ROWS_AT_ONCE, alike.size, _ROWS_AT_ONCE)):
            own = LMoments(*(moment[rows, None] for moment in observed))
            found = _matching(table, own, np.where(fixed[rows], fit.shape[rows], np.nan))
            estimate = fit.parameters[rows, None, : SHAPE + 1]
            yield rows, estimate + (found - estimate) * np.sqrt(n / fit.size[rows, None, None])


def _matching(table: LMoments, observed: LMoments, fixed_shape: Floats) -> Floats:
    """Interpolate each draw to the observed L-skewness, or to a fixed shape that is not NaN."""
    is_free, held = np.isnan(fixed_shape)[:, None], fixed_shape[:, None]
    n_below = np.where(
        is_free,
        (table.skewness < observed.skewness[..., None]).sum(1, dtype=np.int8),
        np.searchsorted(_SHAPES, held),
    )
    above, draw = np.clip(n_below, 1, _SHAPES.size - 1), np.arange(_N_DRAWS)
    low, high = (LMoments(*(moment[at, draw] for moment in table)) for at in (above - 1, above))
    start, step = _SHAPES[above - 1], np.diff(_SHAPES)[above - 1]
    share = np.clip((observed.skewness - low.skewness) / (high.skewness - low.skewness), 0, 1)
    shape = np.where(is_free, start + share * step, held)
    share = (shape - start) / step
    mean, scale = (
        low.mean + share * (high.mean - low.mean),
        low.scale * (high.scale / low.scale) ** share,
    )
    return _parameters(observed, mean, scale, shape)


def _covariance(fit: TailFit) -> Floats:
    """That of the plausible parameters."""
    covariance = np.full(fit.covariance.shape, np.nan)
    for rows, plausible in _plausible(fit):
        errors = plausible - fit.parameters[rows, None, : SHAPE + 1]
        errors -= errors.mean(1, keepdims=True)
        covariance[rows] = 0
        covariance[rows, : SHAPE + 1, : SHAPE + 1] = errors.swapaxes(1, 2) @ errors / _N_DRAWS
    return covariance


def pivotal_limits(fit: TailFit, variates: Floats, sides: Floats, confidence: float) -> Floats:
    """The lower (side -1) or upper (+1) limit of the level at each (row, variate)."""
    limits, w = np.full(variates.shape, np.nan), fit.reduced(variates)
    for rows, plausible in _plausible(fit):
        loc, log_scale, shape = (plausible[..., one] for one in (LOCATION, LOG_SCALE, SHAPE))
        scale = np.exp(log_scale)
        for k, side in enumerate(sides):
            levels = loc + scale * growth(w[rows, k, None], shape)
            limits[rows, k] = np.quantile(levels, 0.5 + side * confidence / 2, axis=1)
    limits, estimates = fit.centre[:, None] + fit.unit[:, None] * limits, fit.levels(variates)
    # The draws are not centred on the estimate, which a very narrow interval could therefore miss.
    return np.where(sides > 0, np.maximum(limits, estimates), np.minimum(limits, estimates))
