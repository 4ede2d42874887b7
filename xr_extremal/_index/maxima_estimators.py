"""The other estimators built on block maxima: blocks, Gomes, and Ancona-Navarrete and Tawn.

The last two fit GEVs to the maxima of the series, G^θ, and of its shuffled values, G. Equation (2)
of Northrop (2015) relates them:

    μθ = μ + σ (θ^ξ - 1) / ξ,    σθ = σ θ^ξ.

Slow twins: ``test_blocks_estimator`` in tests/index/test_kernels.py, and
``test_parametric_estimators_match_their_formulas`` in tests/index/test_estimators.py.
"""

import numpy as np
from scipy.special import exprel

from .._arrays import Floats, Ints, Mask
from .._diagnostics.rule import rule
from .._flags import Flag
from .._likelihood.density import GEV_EXPOSURE, samples_of
from .._likelihood.gev import fit_gev, standardize, starting_values
from .._likelihood.likelihood import LinkedLikelihood, Placement
from .._likelihood.newton import find_optima
from .._likelihood.parameters import (
    LOCATION,
    LOG_SCALE,
    LOG_THETA,
    N_SHARED,
    NO_PRIOR,
    SHAPE,
    parameter_bounds,
)
from .._likelihood.quantities import height
from .._likelihood.rules import irregular_shape
from .._stats.blocks import MIN_BLOCKS
from .._stats.layout import Layout
from .._stats.maxima import Maxima, block_maxima, shuffle_valid
from .._stats.quantiles import sorted_quantile
from .tuning import ThetaEstimate, Tuning, from_log_variance


@rule(Flag.FEW_EXCEEDANCES, source="A convention: a count of 10 has an error of about a third.")
def few_exceedances_in_blocks(n_above: Ints, *, least: int = 10) -> Mask:
    """Fewer than {least} values exceed the threshold of the blocks estimator."""
    return n_above < least


def blocks_estimator(rows: Floats, layout: Layout, tuning: Tuning) -> ThetaEstimate:
    """Smith and Weissman's log Ĝ(u) / (b log F̂(u)). By default u is the median block maximum."""
    used, threshold = np.empty(rows.shape), tuning.threshold
    maxima = block_maxima(rows, layout, tuning.blocks, used)
    if np.isnan(threshold).any():
        median = sorted_quantile(np.sort(maxima.values, axis=1), 0.5)
        threshold = np.where(np.isnan(threshold), median, threshold)
    n_values, above = (used == used).sum(1), (used > threshold[:, None]).sum(1)
    calm = (maxima.values <= threshold[:, None]).sum(1)
    theta = np.log(calm / maxima.n_blocks) / (maxima.mean_size * np.log1p(-above / n_values))
    short = (maxima.n_blocks == 0) | (n_values < MIN_BLOCKS * maxima.mean_size - 1e-9)
    # Without blocks on both sides of the threshold there is nothing to compare.
    flag = (short | (calm == 0) & (above > 0)) * Flag.FEW_BLOCKS
    flag |= np.where(short, 0, few_exceedances_in_blocks(above))
    theta[short | (calm == 0) | (above == 0)] = np.nan
    return ThetaEstimate(theta, flag, {"n_blocks": maxima.n_blocks, "threshold": threshold})


def _paired_maxima(rows: Floats, layout: Layout, tuning: Tuning) -> tuple[Maxima, Maxima]:
    """Disjoint maxima of the series, and of the same values in random order."""
    shuffled = np.empty(rows.shape)
    actual, unused = block_maxima(rows, layout, tuning.blocks, shuffled), np.isnan(shuffled)
    shuffle_valid(shuffled, tuning.seed)
    shuffled[unused] = rows[unused]  # the same pattern of gaps gives the same blocks
    return actual, block_maxima(shuffled, layout, tuning.blocks)


def gomes(rows: Floats, layout: Layout, tuning: Tuning) -> ThetaEstimate:
    actual, shuffled = (fit_gev(maxima) for maxima in _paired_maxima(rows, layout, tuning))
    # The published (σ / σθ)^(-1 / ξ̃), in a form that holds when the scales are equal.
    mean_scale = actual.scale * exprel(np.log(shuffled.scale / actual.scale))
    theta = np.exp((actual.loc - shuffled.loc) / mean_scale)
    return ThetaEstimate(theta, actual.flag | shuffled.flag, {"n_blocks": actual.n_blocks})


class PowerPlacer:
    """Gives each row's first sample the distribution G, and its second G^θ, by equation (2)."""

    def place(self, rows: Ints, p: Floats, samples: slice) -> Placement:
        """The two samples always come together."""
        parameters = np.repeat(p[:, None, : SHAPE + 1], 2, axis=1)
        jacobian = np.tile(np.eye(3, N_SHARED), (len(p), 2, 1, 1))
        powered, slopes = parameters[:, 1], jacobian[:, 1]
        shift = height(p, p[:, LOG_THETA], w_slope=1.0, w_curve=0.0)
        powered[:, LOCATION] += shift.value
        slopes[:, LOCATION] += shift.gradient
        powered[:, LOG_SCALE] += p[:, SHAPE] * p[:, LOG_THETA]
        slopes[:, LOG_SCALE, SHAPE], slopes[:, LOG_SCALE, LOG_THETA] = p[:, LOG_THETA], p[:, SHAPE]
        return Placement(parameters, jacobian)

    def curvature(self, p: Floats, placement: Placement, scores: Floats) -> Floats:
        shift = height(p, p[:, LOG_THETA], w_slope=1.0, w_curve=0.0)
        found = scores[:, 1, LOCATION, None, None] * shift.hessian
        found[:, SHAPE, LOG_THETA] += scores[:, 1, LOG_SCALE]
        found[:, LOG_THETA, SHAPE] += scores[:, 1, LOG_SCALE]
        return found


def ancona_tawn(rows: Floats, layout: Layout, tuning: Tuning) -> ThetaEstimate:
    """Fit G and θ to both sets of maxima at once."""
    actual, shuffled = _paired_maxima(rows, layout, tuning)
    sample = standardize(shuffled)
    powered = (actual.values - sample.centre[:, None]) / sample.unit[:, None]
    pairs = np.stack([sample.ordered, powered], axis=1).reshape(2 * len(rows), -1)
    samples = samples_of(pairs, sample.size.repeat(2), GEV_EXPOSURE)
    found = find_optima(
        LinkedLikelihood(samples, PowerPlacer(), sample.size),
        parameter_bounds(len(rows), N_SHARED, NO_PRIOR, theta_is_free=True),
        starting_values(sample, NO_PRIOR),
    )
    theta = np.exp(found.parameters[:, LOG_THETA])
    uncertainty = from_log_variance(theta, found.covariance[:, LOG_THETA, LOG_THETA])
    failed = sample.usable & ~np.isfinite(theta)
    flag = sample.flag | irregular_shape(found.parameters[:, SHAPE]) | failed * Flag.NOT_CONVERGED
    return ThetaEstimate(theta, flag, {"n_blocks": actual.n_blocks}, uncertainty)
