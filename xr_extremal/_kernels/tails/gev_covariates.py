"""A GEV whose location and log scale are linear in covariates."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np

from ..._flags import Flag
from ..samples.maxima import Maxima
from ..util.jit import Floats, Ints, helper, kernel
from .gev_fit import GevFit, fit_gev
from .gev_likelihood import GEV, reduce_values, term_of
from .levels import parameter_bounds
from .newton import Bounds, Optima, maximiser, new_optima, store_optimum
from .parameters import (
    ANCHOR,
    LOG_SCALE,
    N_SHARED,
    SHAPE,
    Penalty,
    irregular,
    mirror_lower_triangle,
    penalty_of,
    start_sums,
)
from .profile import Searches, profiler


class CovariateSample(NamedTuple):
    values: Floats
    design: Floats  # (maximum, slope): the covariate that each slope multiplies
    target: Ints  # per slope: ANCHOR or LOG_SCALE
    penalty: Penalty


@helper
def _terms(sample: CovariateSample, p: Floats, g: Floats, h: Floats, scores: Floats) -> float:
    """The log-likelihood with its derivatives, and each maximum's scores if there is room."""
    y, design, target, penalty = sample
    total = start_sums(penalty, p, g, h)
    work, linear, local = np.empty((3, y.size)), np.empty(2), np.zeros((4, 3))
    z, w, log_scale = work[0], work[1], work[2]
    for i in range(y.size):
        linear[ANCHOR], linear[LOG_SCALE] = p[ANCHOR], p[LOG_SCALE]
        for j in range(target.size):
            linear[target[j]] += p[N_SHARED + j] * design[i, j]
        log_scale[i] = max(linear[LOG_SCALE], -300.0)
        z[i] = (y[i] - linear[ANCHOR]) * np.exp(-log_scale[i])
    if not (p[SHAPE] > -1 and reduce_values(z, p[SHAPE], w)):
        return -np.inf
    for i in range(y.size):
        term = term_of(z[i], w[i], np.exp(min(-w[i], 700.0)), p[SHAPE], np.exp(-log_scale[i]))
        total += term.value - log_scale[i]
        local[3, 0], local[3, 1], local[3, 2] = term.g0, term.g1, term.g2
        local[0, 0], local[1, 1], local[2, 2] = term.h00, term.h11, term.h22
        local[0, 1] = local[1, 0] = term.h10
        local[0, 2] = local[2, 0] = term.h20
        local[1, 2] = local[2, 1] = term.h21
        for a in range(SHAPE + 1 + target.size):
            # The three shared parameters count as slopes of a covariate that is 1.
            j, slope = a - SHAPE - 1, a > SHAPE
            kind, x = (target[j], design[i, j]) if slope else (a, 1.0)
            g[a + slope] += x * local[3, kind]
            if scores.size:
                scores[a + slope, i] = x * local[3, kind]
            for b in range(min(a, SHAPE) + 1):
                h[a + slope, b] += x * local[kind, b]
            for k in range(j + 1):
                h[a + 1, N_SHARED + k] += x * design[i, k] * local[kind, target[k]]
    mirror_lower_triangle(h)
    return total


@helper
def log_likelihood(sample: CovariateSample, p: Floats, g: Floats, h: Floats) -> float:
    return _terms(sample, p, g, h, h[:0])


_MODEL = GEV._replace(log_likelihood=log_likelihood)
_maximise, _find_limits = maximiser(_MODEL), profiler(_MODEL)


@dataclass(frozen=True, kw_only=True)
class CovariateFit(GevFit):
    """Its location, scale and levels hold where the design is 0."""

    design: Floats  # (row, maximum, slope): (covariate - covariate_centre) / covariate_unit
    target: Ints
    covariate_centre: Floats  # (row, slope)
    covariate_unit: Floats

    def at(self, covariates: Floats) -> Self:
        """The same fit, described at these (row, slope) values of the covariates."""
        shift = (covariates - self.covariate_centre) / self.covariate_unit
        n = self.parameters.shape[1]
        move = np.tile(np.eye(n), (len(shift), 1, 1))
        move[:, self.target, np.arange(N_SHARED, n)] = shift

        def moved(vectors: Floats) -> Floats:
            return (move[:, None] * vectors[:, :, None]).sum(3)

        naive, adjusted = (
            moved(moved(matrix).transpose(0, 2, 1))
            for matrix in (self.naive_covariance, self.covariance)
        )
        return replace(
            self,
            parameters=moved(self.parameters[:, None])[:, 0],
            naive_covariance=naive,
            covariance=adjusted,
            influence=None if self.influence is None else moved(self.influence),
            design=self.design - shift[:, None],
            covariate_centre=covariates,
        )

    def slopes(self) -> tuple[Floats, Floats]:
        """Per unit of each covariate, with standard errors."""
        unit = np.where(self.target == ANCHOR, self.unit[:, None], 1) / self.covariate_unit
        return unit * self.parameters[:, N_SHARED:], unit * self.se(slice(N_SHARED, None))

    def sample_rates(self) -> Floats:
        terms = self.design * self.parameters[:, None, N_SHARED:]
        shift, stretch = (terms[..., self.target == kind].sum(2) for kind in (ANCHOR, LOG_SCALE))
        loc = self.parameters[:, ANCHOR, None]
        values = loc + (self.values - loc - shift) * np.exp(-stretch)
        return np.exp(-self.variates(self.centre[:, None] + self.unit[:, None] * values))

    def find_limits(self, searches: Searches) -> None:
        known = (self.parameters, self.penalties(), self.bounds())
        _limit_rows(self.values, self.size, self.design, self.target, *known, searches)


def fit_with_covariates(
    maxima: Maxima, stationary: GevFit, covariates: Floats, target: Ints
) -> CovariateFit:
    """``covariates`` is (row, maximum, slope). They are standardized, so units cannot matter."""
    used = (maxima.values == maxima.values)[..., None]
    n = np.maximum(maxima.n_blocks, 1)[:, None]
    centre = np.where(used, covariates, 0).cumsum(1)[:, -1] / n
    design = np.where(used, covariates - centre[:, None], 0)
    unit = np.sqrt((design**2).cumsum(1)[:, -1] / n)
    unit[unit <= 1e-11 * np.abs(centre)] = np.nan  # constant but for rounding
    design = np.ascontiguousarray(design / unit[:, None])

    # Start from least squares, and from no slopes, since either can fail.
    moving = np.nan_to_num(design * (target == ANCHOR))
    gram = (moving[..., None] * moving[:, :, None]).cumsum(1)[:, -1] + 1e-9 * np.eye(target.size)
    moments = (moving * np.nan_to_num(stationary.values)[..., None]).cumsum(1)[:, -1]
    slopes = np.linalg.solve(gram, moments[..., None])[..., 0]
    residuals = stationary.values - (moving * slopes[:, None]).sum(2)
    rest = fit_gev(maxima._replace(values=residuals), stationary.prior)
    from_rest = np.column_stack([rest.loc, np.log(rest.scale), rest.parameters[:, SHAPE:], slopes])
    starts = np.stack([from_rest, np.hstack([stationary.parameters, 0 * slopes])], axis=1)
    screened = stationary.flag & (Flag.FEW_BLOCKS | Flag.HEAVY_TIES)
    starts[(screened > 0) & np.isnan(stationary.peak)] = np.nan

    n_parameters = N_SHARED + target.size
    found, penalty = new_optima(len(n), n_parameters), Penalty(0.0, 0.0, *stationary.prior)
    sample = (stationary.values, stationary.size, design, target, penalty)
    _fit_rows(*sample, starts, parameter_bounds(n_parameters), found)
    found.covariance[maxima.overlap > 1] = np.nan
    flag = screened | (np.isnan(found.peak) & (screened != Flag.FEW_BLOCKS)) * Flag.NOT_CONVERGED
    flag |= (maxima.n_blocks < 3 * (n_parameters - 1)) * Flag.FEW_BLOCKS
    fit = replace(
        stationary,
        parameters=found.parameters,
        naive_covariance=found.covariance,
        covariance=found.covariance,
        peak=found.peak,
        flag=flag | irregular(found.parameters[:, SHAPE]) * Flag.IRREGULAR_SHAPE,
    )
    shared = {field.name: getattr(fit, field.name) for field in fields(fit)}
    return CovariateFit(
        **shared, design=design, target=target, covariate_centre=centre, covariate_unit=unit
    )


def maximum_scores(fit: GevFit) -> Floats:
    """(row, parameter, maximum), for a fit with covariates or without."""
    design, target = np.zeros((*fit.values.shape, 0)), np.zeros(0, np.int64)
    if isinstance(fit, CovariateFit):
        design, target = fit.design, fit.target
    scores = np.zeros((*fit.parameters.shape, fit.values.shape[1]))
    _score_rows(fit.values, fit.size, design, target, fit.parameters, scores)
    return scores


@kernel
def _fit_rows(
    maxima: Floats,
    size: Ints,
    design: Floats,
    target: Ints,
    penalty: Penalty,
    starts: Floats,
    bounds: Bounds,
    found: Optima,
) -> None:
    h = np.zeros((starts.shape[2], starts.shape[2]))
    for row in range(size.size):
        sample = CovariateSample(maxima[row][: size[row]], design[row], target, penalty)
        for start in range(starts.shape[1]):
            p = starts[row, start]
            peak = _maximise(sample, p, h, bounds, 0.0, np.nan, 0.0)[0]
            if peak == peak and not peak <= found.peak[row] + 1e-9:
                store_optimum(found, row, p, h, peak, bounds)


@kernel
def _score_rows(
    maxima: Floats, size: Ints, design: Floats, target: Ints, parameters: Floats, scores: Floats
) -> None:
    n = parameters.shape[1]
    g, h, none = np.zeros(n), np.zeros((n, n)), Penalty(0.0, 0.0, 0.0, 0.0)
    for row in range(size.size):
        sample = CovariateSample(maxima[row][: size[row]], design[row], target, none)
        _terms(sample, parameters[row], g, h, scores[row])


@kernel
def _limit_rows(
    maxima: Floats,
    size: Ints,
    design: Floats,
    target: Ints,
    parameters: Floats,
    penalties: Floats,
    bounds: Bounds,
    searches: Searches,
) -> None:
    for row in range(size.size):
        penalty = penalty_of(penalties[row])
        sample = CovariateSample(maxima[row][: size[row]], design[row], target, penalty)
        _find_limits(sample, parameters[row], bounds, searches, row)
