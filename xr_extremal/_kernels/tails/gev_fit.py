"""Maximum-likelihood fits of one GEV to each row's block maxima."""

from dataclasses import dataclass

import numpy as np

from ..._flags import Flag
from ..samples.blocks import DOUBTFUL_BLOCKS, are_piled
from ..samples.maxima import Maxima
from ..util.jit import Floats, Ints, helper, kernel
from .gev_likelihood import GEV, GevSample, level_at
from .levels import NO_PRIOR, ShapePrior, TailFit, fixed_theta, parameter_bounds
from .newton import Bounds, Optima, maximiser, new_optima, store_optimum
from .parameters import ANCHOR, LOG_THETA, N_SHARED, SHAPE, Penalty, growth, irregular, penalty_of
from .profile import Searches, profiler

MIN_MAXIMA = 5
_DEGENERATE_SHARE = 0.25  # of maxima at the lowest value, from which no GEV describes them

_maximise, _find_limits = maximiser(GEV), profiler(GEV)


@dataclass(frozen=True, kw_only=True)
class GevFit(TailFit):
    """Its variates are -log(-log G) of the level, or of the level's G to the power 1 / θ."""

    @property
    def n_blocks(self) -> Ints:
        return self.size

    @property
    def loc(self) -> Floats:
        return self.centre + self.unit * self.parameters[:, ANCHOR]

    @property
    def origin(self) -> Floats:
        return self.loc

    def sample_rates(self) -> Floats:
        """-log G at each maximum."""
        return np.exp(
            -self.reduced(self.variates(self.centre[:, None] + self.unit[:, None] * self.values))
        )

    def reduced(self, variates: Floats) -> Floats:
        return variates - self.parameters[:, LOG_THETA, None]

    def unreduced(self, y: Floats) -> Floats:
        return y + self.parameters[:, LOG_THETA, None]

    def level_gradients(self, variates: Floats) -> Floats:
        gradients = np.zeros((*variates.shape, self.parameters.shape[1]))
        _gradient_rows(self.parameters, np.array(variates, order="C"), gradients)
        return gradients

    def find_limits(self, searches: Searches) -> None:
        known = (self.parameters, self.penalties(), self.bounds())
        _limit_rows(self.values, self.size, *known, searches)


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
    found = new_optima(len(n), N_SHARED)
    bounds, penalty = parameter_bounds(N_SHARED, powered is not None), Penalty(0.0, 0.0, *prior)
    _fit_rows(ordered, second, n, maxima.overlap, penalty, bounds, found)
    found.covariance[maxima.overlap > 1] = np.nan  # overlapping maxima are not independent
    return GevFit(
        values=values,
        ordered=ordered,
        size=n,
        centre=centre,
        unit=unit,
        parameters=found.parameters,
        naive_covariance=found.covariance,
        covariance=found.covariance,
        prior=prior,
        theta=fixed_theta(np.ones(len(n))),
        flag=found.flag | irregular(found.parameters[:, SHAPE]) * Flag.IRREGULAR_SHAPE,
        peak=found.peak,
    )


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


@helper
def _start(y: Floats, shape: float, p: Floats) -> None:
    """Match the quartiles, which, unlike L-moments, exist for every shape."""
    lower = growth(-np.log(np.log(4)), shape)[0]
    median = growth(-np.log(np.log(2)), shape)[0]
    upper = growth(-np.log(np.log(4 / 3)), shape)[0]
    scale = 1 / (upper - lower)
    if shape > 0:  # widen until the support holds the sample
        scale = max(scale, -1.1 * y[0] / (median + 1 / shape))
    elif shape < 0:
        scale = max(scale, 1.1 * y[-1] / (-1 / shape - median))
    p[0], p[1], p[2], p[3] = -scale * median, np.log(scale), shape, 0.0


@kernel
def _fit_rows(
    ordered: Floats,
    powered: Floats,
    n_blocks: Ints,
    overlap: Ints,
    penalty: Penalty,
    bounds: Bounds,
    found: Optima,
) -> None:
    p, h = np.zeros(N_SHARED), np.zeros((N_SHARED, N_SHARED))
    for row in range(ordered.shape[0]):
        y = ordered[row][: n_blocks[row]]
        found.flag[row], usable = _screen(y, overlap[row])
        if not usable:
            continue
        sample = GevSample(y, powered[row][: y.size], penalty)
        for shape in (_l_moment_shape(y), 0.0, 0.5, -0.4, 1.5):
            _start(y, shape, p)
            peak = _maximise(sample, p, h, bounds, 0.0, np.nan, 0.0)[0]
            if peak == peak:
                store_optimum(found, row, p, h, peak, bounds)
                break
        else:
            found.flag[row] |= Flag.NOT_CONVERGED.value


@kernel
def _gradient_rows(parameters: Floats, variates: Floats, gradients: Floats) -> None:
    h = np.zeros((N_SHARED, N_SHARED))
    for row in range(variates.shape[0]):
        for k in range(variates.shape[1]):
            level_at(parameters[row], variates[row, k], gradients[row, k], h)


@kernel
def _limit_rows(
    maxima: Floats,
    n_blocks: Ints,
    parameters: Floats,
    penalties: Floats,
    bounds: Bounds,
    searches: Searches,
) -> None:
    for row in range(maxima.shape[0]):
        y = maxima[row][: n_blocks[row]]
        sample = GevSample(y, y[:0], penalty_of(penalties[row]))
        _find_limits(sample, parameters[row], bounds, searches, row)
