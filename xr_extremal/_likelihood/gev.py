"""Maximum-likelihood fits of one GEV to each row's block maxima.

G(y) = exp(-(1 + ξ (y - μ) / σ)^(-1/ξ)). Slow twins: ``gev_log_likelihood`` in tests/index/slow.py,
and
``test_the_screen_and_the_first_shape_of_a_gev_fit`` in tests/stats/test_small_kernels.py.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from .._arrays import Floats, Ints, Mask
from .._flags import Flag
from .._jit.decorators import helper, kernel
from .._stats.blocks import DOUBTFUL_BLOCKS, are_piled
from .._stats.maxima import Maxima
from .levels import TailFit, fields_from
from .likelihood import plain_samples
from .newton import find_optima
from .parameters import ANCHOR, LOG_THETA, N_SHARED, NO_PRIOR, ShapePrior, parameter_bounds

MIN_MAXIMA = 5
_DEGENERATE_SHARE = 0.25  # of maxima at the lowest value, from which no GEV describes them
_OTHER_SHAPES = (0.0, 0.5, -0.4, 1.5)  # to start from, if the L-moments' shape fails


@dataclass(frozen=True, kw_only=True)
class GevFit(TailFit):
    """Its variates are -log(-log G) of the level, or of the level's G to the power 1 / θ."""

    pareto = False

    @property
    def n_blocks(self) -> Ints:
        return self.size

    @property
    def loc(self) -> Floats:
        return self.centre + self.unit * self.parameters[:, ANCHOR]

    @property
    def origin(self) -> Floats:
        return self.loc

    def residuals(self) -> Floats:
        """Each maximum's standard Gumbel variate, -log(-log G)."""
        return self.reduced(self.variates(self.centre[:, None] + self.unit[:, None] * self.values))

    def scores(self) -> Floats:
        """(parameter, row, maximum)."""
        return np.concatenate([self.value_scores(), np.zeros((1, *self.values.shape))])

    def reduced(self, variates: Floats) -> Floats:
        return variates - self.parameters[:, LOG_THETA, None]

    def unreduced(self, y: Floats) -> Floats:
        return y + self.parameters[:, LOG_THETA, None]


def fit_gev(maxima: Maxima, prior: ShapePrior = NO_PRIOR, powered: Floats | None = None) -> GevFit:
    """Fit G to each row. With as many ``powered`` maxima from G to the power θ, fit θ as well."""
    n, ordered = maxima.n_blocks, np.sort(maxima.values, axis=1)
    low, lower, centre, upper, high = (
        ordered[np.arange(len(n)), quarter * (n - 1) // 4] for quarter in range(5)
    )
    unit = np.where(upper > lower, upper - lower, np.where(high > low, high - low, 1.0))
    second = np.empty((len(n), 0)) if powered is None else powered
    values, ordered, second = (
        (part - centre[:, None]) / unit[:, None] for part in (maxima.values, ordered, second)
    )
    flag, usable, shape = np.zeros(len(n), np.int64), np.zeros(len(n), bool), np.zeros(len(n))
    _screen_rows(ordered, n, maxima.overlap, flag, usable, shape)
    shapes = np.column_stack([shape, np.tile(_OTHER_SHAPES, (len(n), 1))])
    shapes = np.full((len(n), 1), prior.mean) if prior.fixed else shapes
    starts = _starts((low - centre) / unit, (high - centre) / unit, shapes)
    starts[~usable] = np.nan
    samples = plain_samples(ordered, n, prior)._replace(powered=np.ascontiguousarray(second))
    found = find_optima(samples, starts, parameter_bounds(N_SHARED, prior, powered is not None))
    flag |= (usable & np.isnan(found.peak)) * Flag.NOT_CONVERGED
    found.covariance[maxima.overlap > 1] = np.nan  # overlapping maxima are not independent
    return GevFit(
        values=values, size=n, centre=centre, unit=unit, prior=prior, **fields_from(found, flag)
    )


def _starts(lowest: Floats, highest: Floats, shapes: Floats) -> Floats:
    """For each (row, shape), match the quartiles, which, unlike L-moments, always exist."""
    lower, median, upper = (w * exprel(shapes * w) for w in -np.log(np.log([4, 2, 4 / 3])))
    # Widen until the support holds the sample.
    end = np.where(shapes > 0, lowest[:, None], highest[:, None])
    scale = np.maximum(1 / (upper - lower), -1.1 * end * shapes / (1 + shapes * median))
    return np.stack([-scale * median, np.log(scale), shapes, np.zeros_like(scale)], axis=2)


@kernel
def _screen_rows(
    ordered: Floats, size: Ints, overlap: Ints, flag: Ints, usable: Mask, shape: Floats
) -> None:
    for row in range(size.size):
        flag[row], usable[row] = _screen(ordered[row][: size[row]], overlap[row])
        if usable[row]:
            shape[row] = _l_moment_shape(ordered[row][: size[row]])


@helper
def _screen(y: Floats, overlap: int) -> tuple[int, bool]:
    """The flags of sorted maxima, and whether a fit is worth trying."""
    if y.size <= (MIN_MAXIMA - 2) * overlap + 1:
        return Flag.FEW_BLOCKS.value, False
    flag = Flag.FEW_BLOCKS.value if y.size <= (DOUBTFUL_BLOCKS - 1) * overlap else 0
    lowest = commonest = same = 1.0
    for i in range(1, y.size):
        same = same + 1 if y[i] == y[i - 1] else 1.0
        commonest = max(commonest, same)
        lowest += y[i] == y[0]
    if are_piled(lowest, commonest, y.size, overlap):
        flag |= Flag.HEAVY_TIES.value
        if lowest >= max(3.0 * overlap, _DEGENERATE_SHARE * y.size):
            return flag | Flag.NOT_CONVERGED.value, False
    return flag, True


@helper
def _l_moment_shape(y: Floats) -> float:
    """The approximation of Hosking, Wallis and Wood (1985), for sorted maxima."""
    n = y.size
    b0 = b1 = b2 = 0.0
    for i in range(n):
        b0 += y[i]
        b1 += y[i] * i
        b2 += y[i] * i * (i - 1)
    b1, b2 = b1 / (n - 1), b2 / ((n - 1) * (n - 2))
    c = (2 * b1 - b0) / (3 * b2 - b0) - np.log(2) / np.log(3)
    return max(-(7.8590 + 2.9554 * c) * c, -0.8)
