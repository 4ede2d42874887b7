"""Maximum-likelihood generalized Pareto fits to each row's excesses."""

from dataclasses import dataclass

import numpy as np

from ..._flags import Flag
from ..util.jit import Floats, Ints, kernel
from .gev_likelihood import reduce_values
from .gpd_likelihood import GPD, GpdSample, excess_term, level_at
from .levels import ShapePrior, TailFit, fixed_theta, parameter_bounds
from .newton import Bounds, Optima, maximiser, new_optima, store_optimum
from .parameters import (
    ANCHOR,
    LOG_SCALE,
    LOG_THETA,
    N_SHARED,
    SHAPE,
    Penalty,
    irregular,
    penalty_of,
)
from .profile import Searches, profiler

MIN_EXCESSES, _DOUBTFUL_EXCESSES = 5, 20

_maximise, _find_limits = maximiser(GPD), profiler(GPD)


@dataclass(frozen=True, kw_only=True)
class GpdFit(TailFit):
    """Its centre is the threshold."""

    n_values: Ints

    @property
    def rate(self) -> Floats:
        return self.size / np.where(self.n_values > 0, self.n_values, np.nan)

    @property
    def origin(self) -> Floats:
        return self.centre

    @property
    def log_likelihood(self) -> Floats:
        """Of the excesses alone."""
        of_rate = self.size * np.log(self.rate) + (self.n_values - self.size) * np.log1p(-self.rate)
        return self.unpenalised_peak - of_rate

    def reduced(self, variates: Floats) -> Floats:
        probability = -np.expm1(-np.exp(-variates - self.parameters[:, LOG_THETA, None]))
        return self.parameters[:, ANCHOR, None] - np.log(probability)

    def unreduced(self, y: Floats) -> Floats:
        probability = np.minimum(np.exp(self.parameters[:, ANCHOR, None] - y), 1)
        return -np.log(-np.log1p(-probability)) - self.parameters[:, LOG_THETA, None]

    def lowest_variate(self) -> Floats:
        return self.unreduced(np.maximum(self.parameters[:, ANCHOR, None] / 2, -1))

    def level_gradients(self, variates: Floats) -> Floats:
        gradients = np.zeros((*variates.shape, N_SHARED))
        _gradient_rows(self.parameters, np.array(variates, order="C"), gradients)
        return gradients

    def find_limits(self, searches: Searches) -> None:
        known = (self.parameters, self.penalties(), self.bounds())
        _limit_rows(self.values, self.size, self.n_values, *known, searches)

    def excess_scores(self) -> Floats:
        """The scores for log σ and ξ, as (2, excess) with those of all rows in order."""
        scores = np.zeros((2, self.size.sum()))
        _score_rows(self.values, self.size, self.parameters, scores)
        return scores


def fit_gpd(excesses: Floats, threshold: Floats, n_values: Ints, prior: ShapePrior) -> GpdFit:
    """The rows of excesses end in NaN."""
    size = (excesses == excesses).sum(1)
    unit = np.fmax.reduce(excesses, axis=1)
    values, found = excesses / unit[:, None], new_optima(len(size), N_SHARED)
    _fit_rows(values, size, n_values, Penalty(0.0, 0.0, *prior), parameter_bounds(N_SHARED), found)
    flag = found.flag | (size < _DOUBTFUL_EXCESSES) * Flag.FEW_EXCEEDANCES
    return GpdFit(
        values=values,
        size=size,
        centre=threshold,
        unit=unit,
        parameters=found.parameters,
        naive_covariance=found.covariance,
        covariance=found.covariance,
        prior=prior,
        theta=fixed_theta(np.ones(len(size))),
        flag=flag | irregular(found.parameters[:, SHAPE]) * Flag.IRREGULAR_SHAPE,
        peak=found.peak,
        n_values=n_values,
    )


@kernel
def _fit_rows(
    excesses: Floats, size: Ints, n_values: Ints, penalty: Penalty, bounds: Bounds, found: Optima
) -> None:
    p, h = np.zeros(N_SHARED), np.zeros((N_SHARED, N_SHARED))
    for row in range(size.size):
        y = excesses[row][: size[row]]
        if y.size < MIN_EXCESSES or y.size == n_values[row]:
            continue
        sample = GpdSample(y, float(n_values[row] - y.size), penalty)
        mean = square = 0.0
        for i in range(y.size):
            mean, square = mean + y[i] / y.size, square + y[i] * y[i] / y.size
        by_moments = (1 - mean * mean / max(square - mean * mean, 1e-9)) / 2
        for shape in (max(by_moments, -0.6), 0.0, -0.4, 0.9):
            # The largest excess is 1, which the support must hold.
            p[ANCHOR], p[SHAPE] = np.log(y.size / n_values[row]), shape
            p[LOG_SCALE] = np.log(max(mean * (1 - shape), -1.05 * shape))
            peak = _maximise(sample, p, h, bounds, 0.0, np.nan, 0.0)[0]
            if peak == peak:
                store_optimum(found, row, p, h, peak, bounds)
                break
        else:
            found.flag[row] = Flag.NOT_CONVERGED.value


@kernel
def _score_rows(excesses: Floats, size: Ints, parameters: Floats, scores: Floats) -> None:
    first = 0
    for row in range(size.size):
        z, w, shape = np.empty(size[row]), np.empty(size[row]), parameters[row, SHAPE]
        inverse_scale = np.exp(-parameters[row, LOG_SCALE])
        for i in range(z.size):
            z[i] = excesses[row, i] * inverse_scale
        by_scale, by_shape = scores[0, first:], scores[1, first:]
        for i in range(z.size * reduce_values(z, shape, w)):
            by_scale[i], by_shape[i], _, _, _ = excess_term(z[i], w[i], shape)
        first += z.size


@kernel
def _gradient_rows(parameters: Floats, variates: Floats, gradients: Floats) -> None:
    h = np.zeros((N_SHARED, N_SHARED))
    for row in range(variates.shape[0]):
        for k in range(variates.shape[1]):
            level_at(parameters[row], variates[row, k], gradients[row, k], h)


@kernel
def _limit_rows(
    excesses: Floats,
    size: Ints,
    n_values: Ints,
    parameters: Floats,
    penalties: Floats,
    bounds: Bounds,
    searches: Searches,
) -> None:
    for row in range(size.size):
        others, penalty = float(n_values[row] - size[row]), penalty_of(penalties[row])
        sample = GpdSample(excesses[row][: size[row]], others, penalty)
        _find_limits(sample, parameters[row], bounds, searches, row)
