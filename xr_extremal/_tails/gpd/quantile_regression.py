"""The line that a given share of one row's values exceed.

With t the response and P that share, the line a + βx minimises

    Σ b log(1 + exp((t - a - βx) / b)) + P (a + βx),

which becomes the usual check loss as the bandwidth b goes to 0. Without that smoothing, rounded
values would hold β at 0. Slow twin: ``threshold_slopes`` in tests/tails/slow_tails.py.

At the minimum, Σ x (A - P) = 0, where A is the smoothed indicator of exceedance. If some years lack
a season, that takes the seasonal cycle of A for an effect of x. The equation is then solved with
x - c in place of x, where c is the mean climate of the years that have the value's calendar month.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..._arrays import Floats, Indices, Ints

# In median excesses. A convention: small beside the tail, so that the line stays the threshold's.
_BANDWIDTH = 1 / 3
_UNBALANCED = 0.03  # standard deviations of a covariate: more than scattered gaps give
# Fences for the start, in ranges of all but the outer 1% of the values. Weather stays within them,
# and a value on one moves the start by under a hundredth of a standard deviation in 40 daily years.
_OUTER, _FENCE = 0.01, 10
_NARROWEST = np.sqrt(np.finfo(np.float64).tiny)  # a bandwidth whose square does not underflow
_TOLERANCE = 1e-8  # bandwidths that a last step moves the line, far below its standard error
_MOST_STEPS = 100  # only a guard against an endless loop
_VALUES_AT_ONCE = 1 << 16  # sums are taken in pieces, so that a pool needs no large work arrays


@dataclass(frozen=True)
class RegressionData:
    """The valid values of a row."""

    position: Indices
    response: Floats  # infinite for a value that has no logarithm
    design: Floats  # (covariate, value), with mean 0 and variance 1
    months: Ints | None  # since the first January, for each step of one series, if it has dates

    def pieces(self) -> Iterator["RegressionData"]:
        for first in range(0, self.response.size, _VALUES_AT_ONCE):
            part = slice(first, first + _VALUES_AT_ONCE)
            yield replace(
                self,
                position=self.position[part],
                response=self.response[part],
                design=self.design[:, part],
            )

    def month(self) -> Ints:
        """Of each value, counted from the first January."""
        assert self.months is not None
        return self.months[self.position % self.months.size]


class QuantileLine(NamedTuple):
    coefficients: Floats  # a, then β
    bandwidth: float
    share: float
    climate: Floats | None  # c as (covariate, calendar month), if some years lack a season

    @property
    def slopes(self) -> Floats:
        return self.coefficients[1:]

    def above(self, data: RegressionData) -> Floats:
        """A, the smoothed indicator of exceedance."""
        residuals = data.response - self.coefficients[0] - self.slopes @ data.design
        return expit(residuals / self.bandwidth)

    def instruments(self, data: RegressionData) -> Floats:
        """1 and x - c, as (coefficient, value)."""
        if self.climate is None:
            return _with_intercept(data.design)
        return _with_intercept(data.design - self.climate[:, data.month() % 12])


class FittedLine(NamedTuple):
    line: QuantileLine
    inverse: Floats  # of the estimating equations' derivative

    def influence(self, data: RegressionData) -> Iterator[tuple[RegressionData, Floats]]:
        """Each piece, and its values' shares of the slopes' errors as (covariate, value)."""
        line = self.line
        # A year's lack of a season is no error, so each month is then held to its own share.
        by_month = None if line.climate is None else _share_by_month(line, data)
        for piece in data.pieces():
            expected = line.share if by_month is None else by_month[piece.month() % 12]
            yield piece, self.inverse[1:] @ line.instruments(piece) * (line.above(piece) - expected)


def fit_line(data: RegressionData, share: float) -> FittedLine | None:
    """By Newton's method, or None if that fails."""
    line = _first_line(data, share)
    if line is None:
        return None
    for _ in range(_MOST_STEPS):
        equations, derivative = _estimating_equations(line, data)
        inverse = np.asarray(np.linalg.pinv(derivative), np.float64)
        step = inverse @ equations
        moves = (np.abs(step[0] + step[1:] @ piece.design).max() for piece in data.pieces())
        reach = max(moves) / line.bandwidth
        if reach < _TOLERANCE:
            return FittedLine(line, inverse)
        damping = np.log1p(reach) / reach  # so that the loss must fall
        line = line._replace(coefficients=line.coefficients + damping * step)
    return None


def _with_intercept(design: Floats) -> Floats:
    return np.vstack([np.ones(design.shape[1]), design])


def _estimating_equations(line: QuantileLine, data: RegressionData) -> tuple[Floats, Floats]:
    """Σ (x - c) (A - P), and minus its derivative by the coefficients."""
    size = line.coefficients.size
    equations, derivative = np.zeros(size), np.zeros((size, size))
    for piece in data.pieces():
        above, instruments = line.above(piece), line.instruments(piece)
        equations += instruments @ (above - line.share)
        derivative += (instruments * (above * (1 - above))) @ _with_intercept(piece.design).T
    return equations, derivative / line.bandwidth


def _first_line(data: RegressionData, share: float) -> QuantileLine | None:
    """The line of least squares, raised until the right share of the values exceed it."""
    slopes = _least_squares(data, share)
    if slopes is None:
        return None
    residuals = -slopes @ data.design
    residuals += data.response
    level = np.quantile(residuals, 1 - share, method="lower", overwrite_input=True)
    excesses = residuals[residuals > level] - level
    excesses = excesses[np.isfinite(excesses)]
    del residuals
    if not (excesses.size and np.isfinite(level)):
        return None
    bandwidth = _BANDWIDTH * float(np.median(excesses))
    if bandwidth < _NARROWEST:
        return None
    return QuantileLine(np.append(level, slopes), bandwidth, share, _climate_of_months(data))


def _least_squares(data: RegressionData, share: float) -> Floats | None:
    """The slopes, with an infinite response taken for the mean of the others.

    A far value is moved to a fence. Else it would tilt the start, and so set the bandwidth.
    """
    finite = data.response[np.isfinite(data.response)]
    if not finite.size:
        return None
    outer = min(share, _OUTER)
    low, high = np.quantile(finite, [outer, 1 - outer], overwrite_input=True)
    fences = low - _FENCE * (high - low), high + _FENCE * (high - low)
    mean, k = np.clip(finite, *fences, out=finite).mean(), len(data.design)
    gram, moments = np.zeros((k, k)), np.zeros(k)
    for piece in data.pieces():
        gram += np.einsum("iv,jv->ij", piece.design, piece.design)
        centred = np.where(np.isfinite(piece.response), np.clip(piece.response, *fences) - mean, 0)
        moments += np.einsum("iv,v->i", piece.design, centred)
    return np.asarray(np.linalg.solve(gram, moments), np.float64)


def _climate_of_months(data: RegressionData) -> Floats | None:
    """c, if it matters. Yearly means leave a covariate's own seasonal cycle out of it."""
    if data.months is None:
        return None
    n_years = int(data.months.max()) // 12 + 1
    tables = np.zeros((1 + len(data.design), n_years, 12))
    for piece in data.pieces():
        month = piece.month()
        for table, term in zip(tables, _with_intercept(piece.design), strict=True):
            table += np.bincount(month, term, table.size).reshape(table.shape)
    n, total = tables[0], tables[1:]
    yearly_mean = total.sum(2) / np.maximum(n.sum(1), 1)
    climate = yearly_mean @ n / np.maximum(n.sum(0), 1)

    variance = climate**2 @ n.sum(0) / n.sum()  # of c over the values, whose mean is 0
    covariance = (climate * total.sum(1)).sum(1) / n.sum()  # of c with x
    left = 1 - 2 * covariance + variance  # the variance of x - c
    # If each month has only one climate, nothing is left to tell the two effects apart.
    return climate if min(variance.max(), left.min()) > _UNBALANCED**2 else None


def _share_by_month(line: QuantileLine, data: RegressionData) -> Floats:
    n, above = np.zeros((2, 12))
    for piece in data.pieces():
        month = piece.month() % 12
        n += np.bincount(month, minlength=12)
        above += np.bincount(month, line.above(piece), 12)
    return above / np.maximum(n, 1)
