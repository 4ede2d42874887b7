"""The other estimators built on block maxima: blocks, Gomes, and Ancona-Navarrete and Tawn.

The last two fit GEVs to the maxima of the series, G^θ, and of its shuffled values, G. Equation (2)
of Northrop (2015) relates them:

    μθ = μ + σ (θ^ξ - 1) / ξ,    σθ = σ θ^ξ.

Slow twins: ``test_blocks_estimator`` in tests/index/test_kernels.py, and
``test_parametric_estimators_match_their_formulas`` in tests/index/test_estimators.py.
"""

import numpy as np
from scipy.special import exprel

from .._arrays import Floats
from .._flags import Flag
from .._likelihood.gev import fit_gev
from .._likelihood.parameters import LOG_THETA
from .._stats.blocks import MIN_BLOCKS
from .._stats.layout import Layout
from .._stats.maxima import Maxima, block_maxima, shuffle_valid
from .._stats.quantiles import sorted_quantile
from .tuning import ThetaEstimate, Tuning, from_log_variance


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
    flag |= (~short & (above < 10)) * Flag.FEW_EXCEEDANCES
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


def ancona_tawn(rows: Floats, layout: Layout, tuning: Tuning) -> ThetaEstimate:
    actual, shuffled = _paired_maxima(rows, layout, tuning)
    fit = fit_gev(shuffled, powered=actual.values)
    theta = np.exp(fit.parameters[:, LOG_THETA])
    uncertainty = from_log_variance(theta, fit.covariance[:, LOG_THETA, LOG_THETA])
    flag = fit.flag | np.isinf(theta) * Flag.NOT_CONVERGED
    return ThetaEstimate(theta, flag, {"n_blocks": actual.n_blocks}, uncertainty)
