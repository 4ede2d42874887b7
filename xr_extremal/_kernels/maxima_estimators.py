"""The other estimators built on block maxima: blocks, Gomes, and Ancona-Navarrete and Tawn."""

import numpy as np
from scipy.special import exprel

from .blocks import MIN_BLOCKS
from .flags import FEW_BLOCKS, FEW_EXCEEDANCES, NOT_CONVERGED
from .gev_fit import fit_gev
from .jit import Floats, Ints
from .maxima import Maxima, block_maxima, shuffle_valid, used_values
from .record import Layout, Results, sorted_quantile


def blocks_estimator(
    rows: Floats,
    layout: Layout,
    *,
    block: Ints,
    sliding: bool,
    max_missing: float,
    threshold: Floats | None = None,
) -> Results:
    """Smith and Weissman's log Ĝ(u) / (b log F̂(u)). By default u is the median block maximum."""
    maxima = block_maxima(rows, layout, block=block, sliding=sliding, max_missing=max_missing)
    used = used_values(rows, layout, block=block, sliding=sliding, max_missing=max_missing)
    if threshold is None:
        threshold = sorted_quantile(maxima.values, 0.5)
    n_values, above = (used == used).sum(1), (used > threshold[:, None]).sum(1)
    calm = (maxima.values <= threshold[:, None]).sum(1)
    theta = np.log(calm / maxima.n_blocks) / (maxima.mean_size * np.log1p(-above / n_values))
    short = (maxima.n_blocks == 0) | (n_values < MIN_BLOCKS * maxima.mean_size - 1e-9)
    # Without blocks on both sides of the threshold there is nothing to compare.
    flag = FEW_BLOCKS * (short | (calm == 0) & (above > 0))
    flag |= FEW_EXCEEDANCES * (~short & (above < 10))
    theta[short | (calm == 0) | (above == 0)] = np.nan
    return {"theta": theta, "n_blocks": maxima.n_blocks, "threshold": threshold, "flag": flag}


def _paired_maxima(
    rows: Floats, layout: Layout, block: Ints, max_missing: float, seed: int
) -> tuple[Maxima, Maxima]:
    """Disjoint maxima of the series, and of the same values in random order."""
    actual = block_maxima(rows, layout, block=block, sliding=False, max_missing=max_missing)
    shuffled = used_values(rows, layout, block=block, sliding=False, max_missing=max_missing)
    unused = np.isnan(shuffled)
    shuffle_valid(shuffled, seed)
    shuffled[unused] = rows[unused]  # the same pattern of gaps gives the same blocks
    return actual, block_maxima(
        shuffled, layout, block=block, sliding=False, max_missing=max_missing
    )


def gomes(rows: Floats, layout: Layout, *, block: Ints, max_missing: float, seed: int) -> Results:
    actual, shuffled = (fit_gev(m) for m in _paired_maxima(rows, layout, block, max_missing, seed))
    # The published (σ / σθ)^(-1 / ξ̃), in a form that holds when the scales are equal.
    mean_scale = actual.scale * exprel(np.log(shuffled.scale / actual.scale))
    theta = np.exp((actual.loc - shuffled.loc) / mean_scale)
    return {"theta": theta, "n_blocks": actual.n_blocks, "flag": actual.flag | shuffled.flag}


def ancona_tawn(
    rows: Floats, layout: Layout, *, block: Ints, max_missing: float, seed: int
) -> Results:
    actual, shuffled = _paired_maxima(rows, layout, block, max_missing, seed)
    fit = fit_gev(shuffled, actual.values)
    theta, variance = np.exp(fit.parameters[:, 3]), fit.covariance[:, 3, 3]
    return {
        "theta": theta,
        "se": theta * np.sqrt(variance),
        "information": 1 / variance,
        "df": np.full(len(rows), np.inf),
        "n_blocks": actual.n_blocks,
        "flag": fit.flag | NOT_CONVERGED * np.isinf(theta),
    }
