"""Maximum-likelihood GEV fits, on standardized maxima so that units and offsets cannot matter."""

import math
from typing import NamedTuple

import numpy as np

from .blocks import DOUBTFUL_BLOCKS, are_piled
from .flags import FEW_BLOCKS, HEAVY_TIES, IRREGULAR_SHAPE, NOT_CONVERGED
from .gev_likelihood import Sample, growth
from .gev_newton import maximise
from .jit import Floats, Ints, helper, kernel
from .linear import solve_positive
from .maxima import Maxima
from .record import Results

MIN_MAXIMA = 5
_REGULAR_SHAPES = (-0.5, 2.0)
_DEGENERATE_SHARE = 0.25  # of maxima at the lowest value, from which no GEV describes them


class GevFit(NamedTuple):
    standardized: Floats  # (maxima - centre) / unit
    n_blocks: Ints
    centre: Floats
    unit: Floats
    parameters: Floats  # (μ, log σ, ξ, log θ) of the standardized maxima; NaN without a fit
    covariance: Floats
    log_likelihood: Floats
    flag: Ints

    @property
    def loc(self) -> Floats:
        return self.centre + self.unit * self.parameters[:, 0]

    @property
    def scale(self) -> Floats:
        return self.unit * np.exp(self.parameters[:, 1])

    @property
    def shape(self) -> Floats:
        return self.parameters[:, 2]

    def results(self) -> Results:
        se = np.sqrt(np.diagonal(self.covariance, axis1=1, axis2=2))
        return {
            "loc": self.loc,
            "loc_se": self.unit * se[:, 0],
            "scale": self.scale,
            "scale_se": self.scale * se[:, 1],
            "shape": self.shape,
            "shape_se": se[:, 2],
            "log_likelihood": self.log_likelihood - self.n_blocks * np.log(self.unit),
            "n_blocks": self.n_blocks,
            "flag": self.flag,
        }


def fit_gev(maxima: Maxima, powered: Floats | None = None) -> GevFit:
    """Fit G to each row. With as many ``powered`` maxima from G to the power θ, fit θ as well."""
    n = maxima.n_blocks
    low, lower, centre, upper, high = (
        maxima.values[np.arange(len(n)), quarter * (n - 1) // 4] for quarter in range(5)
    )
    unit = np.where(upper > lower, upper - lower, np.where(high > low, high - low, 1.0))
    standardized = (maxima.values - centre[:, None]) / unit[:, None]
    second = np.empty((len(n), 0)) if powered is None else powered
    second = (second - centre[:, None]) / unit[:, None]
    parameters, covariance = np.full((len(n), 4), np.nan), np.full((len(n), 4, 4), np.nan)
    value, flag = np.full(len(n), np.nan), np.zeros(len(n), np.int64)
    _fit_rows(standardized, second, n, maxima.overlap, parameters, covariance, value, flag)
    shape = parameters[:, 2]
    flag[(shape <= _REGULAR_SHAPES[0]) | (shape > _REGULAR_SHAPES[1])] |= IRREGULAR_SHAPE
    covariance[maxima.overlap > 1] = np.nan  # overlapping maxima are not independent
    return GevFit(standardized, n, centre, unit, parameters, covariance, value, flag)


@helper
def _screen(y: Floats, overlap: int) -> tuple[int, bool]:
    """The flags of sorted maxima, and whether a fit is worth trying."""
    if y.size <= (MIN_MAXIMA - 2) * overlap + 1:
        return FEW_BLOCKS, False
    flag = FEW_BLOCKS if y.size <= (DOUBTFUL_BLOCKS - 1) * overlap else 0
    lowest = commonest = same = 1.0
    for i in range(1, y.size):
        same = same + 1 if y[i] == y[i - 1] else 1.0
        commonest = max(commonest, same)
        lowest += y[i] == y[0]
    if are_piled(lowest, commonest, y.size, overlap):
        flag |= HEAVY_TIES
        if lowest >= max(3.0 * overlap, _DEGENERATE_SHARE * y.size):
            return flag | NOT_CONVERGED, False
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
    c = (2 * b1 - b0) / (3 * b2 - b0) - math.log(2) / math.log(3)
    return max(-(7.8590 + 2.9554 * c) * c, -0.8)


@helper
def _start(y: Floats, shape: float, p: Floats) -> None:
    """Match the quartiles, which, unlike L-moments, exist for every shape."""
    lower = growth(-math.log(math.log(4)), shape)[0]
    median = growth(-math.log(math.log(2)), shape)[0]
    upper = growth(-math.log(math.log(4 / 3)), shape)[0]
    scale = 1 / (upper - lower)
    if shape > 0:  # widen until the support holds the sample
        scale = max(scale, -1.1 * y[0] / (median + 1 / shape))
    elif shape < 0:
        scale = max(scale, 1.1 * y[-1] / (-1 / shape - median))
    p[0], p[1], p[2], p[3] = -scale * median, math.log(scale), shape, 0.0


@kernel
def _fit_rows(
    maxima: Floats,
    powered: Floats,
    n_blocks: Ints,
    overlap: Ints,
    parameters: Floats,
    covariance: Floats,
    values: Floats,
    flags: Ints,
) -> None:
    p, unit_vector = np.zeros(4), np.zeros(4)
    h, work = np.zeros((4, 4)), np.zeros((4, 4))
    for row in range(maxima.shape[0]):
        y = maxima[row][: n_blocks[row]]
        flags[row], usable = _screen(y, overlap[row])
        if not usable:
            continue
        sample = Sample(y, powered[row][: y.size], 0.0, 0.0)
        for shape in (_l_moment_shape(y), 0.0, 0.5, -0.4, 1.5):
            _start(y, shape, p)
            values[row] = maximise(sample, p, h, np.inf, 0.0, np.nan)[0]
            if values[row] == values[row]:
                break
        else:
            flags[row] |= NOT_CONVERGED
            continue
        h[3, 3] -= sample.powered.size == 0  # keeps the matrix regular when θ takes no part
        for i in range(4):
            parameters[row, i] = p[i]
            for j in range(4):
                h[i, j] = -h[i, j]
        for i in range(4):
            unit_vector[i] = 1.0
            solve_positive(h, 0.0, unit_vector, work, covariance[row, i])
            unit_vector[i] = 0.0
