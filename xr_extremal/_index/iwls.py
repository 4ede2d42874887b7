"""Süveges's (2007) iterated weighted least squares.

The largest of the n gaps between exceedances are regressed on exponential quantiles. Then
θ̂ = exp(intercept / slope), and the next regression takes the ⌊θ̂ n⌋ largest. The slow twin is
``iwls`` in tests/index/slow.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Indices, Ints, Mask
from .._flags import Flag
from .._jit.decorators import kernel
from .._stats.exceedances import InterExceedanceTimes, bridged_times
from .._stats.layout import Layout
from .threshold_influence import Replicates
from .tuning import ThetaEstimate, Tuning
from .waiting_times import ends_of_times

# Conventions for the slope of the iteration at its fixed point. It is taken over a window, as a
# share of the gaps used, and capped, since it is noisy and the error grows as 1 / (1 - slope).
_FEEDBACK_WINDOW = 0.2
_MOST_FEEDBACK = 0.3


class _FallingGaps(NamedTuple):
    """Each row's gaps from the longest down.

    The rate of exceedance scales slope and intercept alike, so it is left out.
    """

    first: Ints  # row i owns first[i]:first[i + 1]
    length: Floats


class _Regressions(NamedTuple):
    """An entry for each gap."""

    weight: Floats
    quantile: Floats
    log_theta: Floats  # intercept / slope, from this gap and all that are longer


def iwls(
    rows: Floats, layout: Layout, tuning: Tuning, spells: InterExceedanceTimes
) -> ThetaEstimate:
    gaps, row, order = _falling_gaps(spells, rows.shape[1])
    if tuning.uncertainty == "influence":
        theta, terms = _fit_with_influence(gaps)
        ends = ends_of_times(spells, tuning.run)[order]
        uncertainty = Replicates(rows, layout, spells).from_terms_at(theta, row, ends, terms)
    elif tuning.uncertainty == "jackknife":
        theta, replicates = _fit(gaps)[0], Replicates(rows, layout, spells)
        group = replicates.groups.of(row, ends_of_times(spells, tuning.run)[order])
        without = [_theta_from(gaps, group != one) for one in range(replicates.groups.size)]
        uncertainty = replicates.from_refits(theta, np.column_stack(without))
    else:
        theta, uncertainty = _fit(gaps)[0], None
    failed = np.isnan(theta) & (spells.n_exceedances > 2)
    flag = spells.flag | np.where(failed, Flag.NOT_CONVERGED, 0)
    return ThetaEstimate(theta, flag, {}, uncertainty)


def _theta_from(gaps: _FallingGaps, kept: Mask) -> Floats:
    """Slow swings spread the gaps, so that a refit moves much further than their influence says."""
    return _fit(_FallingGaps(np.append(0, kept.cumsum())[gaps.first], gaps.length[kept]))[0]


def _falling_gaps(spells: InterExceedanceTimes, longest: int) -> tuple[_FallingGaps, Ints, Ints]:
    """Also returns each gap's row, and its place before sorting."""
    times, first = bridged_times(spells)
    row = np.repeat(np.arange(first.size - 1), np.diff(first))
    # By row, and then by falling time. Carrying the place in the low bits makes a plain sort
    # stable, at a fraction of the cost of a stable argsort.
    rank, n_bits = (row + 1) * (longest + 2) - times, int(times.size).bit_length()
    order = np.sort((rank << n_bits) + np.arange(times.size)) & ((1 << n_bits) - 1)
    return _FallingGaps(first, times[order] - 1.0), row, order


def _fit(gaps: _FallingGaps) -> tuple[Floats, _Regressions]:
    regressions = _Regressions(*np.empty((3, gaps.length.size)))
    _regress(gaps, regressions)
    theta = np.full(gaps.first.size - 1, np.nan)
    _iterate(gaps.first, regressions.log_theta, np.zeros(gaps.length.size, np.uint32), theta)
    return theta, regressions


@kernel
def _regress(gaps: _FallingGaps, out: _Regressions) -> None:
    """Regress the r longest gaps y on their quantiles x, for every r."""
    for row in range(gaps.first.size - 1):
        first, n = gaps.first[row], gaps.first[row + 1] - gaps.first[row]
        # The r-th largest of n + 1 exponential values has the variance Σ 1 / k² over k ≥ r.
        variance = 1 / ((n + 1) * (n + 1))
        for r in range(n, 0, -1):
            variance += 1 / (r * r)
            out.weight[first + r - 1] = 1 / variance
            out.quantile[first + r - 1] = -np.log(r / (n + 1))
        sw = sx = sy = sxx = sxy = 0.0
        for i in range(first, first + n):
            w, x, y = out.weight[i], out.quantile[i], gaps.length[i]
            sw, sx, sy = sw + w, sx + w * x, sy + w * y
            sxx, sxy = sxx + w * x * x, sxy + w * x * y
            has_slope = y < gaps.length[first]
            out.log_theta[i] = (sy * sxx - sx * sxy) / (sw * sxy - sx * sy) if has_slope else np.nan


@kernel
def _iterate(first: Ints, log_theta: Floats, visits: Indices, theta: Floats) -> None:
    """The fixed point of r = ⌊θ n⌋ from r = n or, if r ends in a cycle, the mean over that."""
    for row in range(theta.size):
        r = n = first[row + 1] - first[row]
        total, length_of_cycle = 0.0, 0
        while r >= 2:
            i = first[row] + r - 1
            if log_theta[i] != log_theta[i]:
                break
            if visits[i] == 2:  # twice round the cycle
                theta[row] = total / length_of_cycle
                break
            estimate = np.exp(log_theta[i]) if log_theta[i] < 0 else 1.0
            if visits[i] == 1:
                total += estimate
                length_of_cycle += 1
            visits[i] += 1
            r = int(estimate * n)


def _fit_with_influence(gaps: _FallingGaps) -> tuple[Floats, Floats]:
    """θ̂, and each gap's share of the error in log θ̂."""
    theta, regressions = _fit(gaps)
    fitted = np.flatnonzero(~np.isnan(theta))
    first, n = gaps.first[fitted], np.diff(gaps.first)[fitted]
    n_used = np.maximum((theta[fitted] * n).astype(np.int64), 2)

    def log_theta(r: Ints) -> Floats:
        return regressions.log_theta[first + r - 1]

    # A higher θ̂ takes in more gaps, which moves it again, unless it is held at 1.
    fewer = np.maximum((n_used * (1 - _FEEDBACK_WINDOW)).astype(np.int64), 2)
    more = np.minimum((n_used * (1 + _FEEDBACK_WINDOW)).astype(np.int64), n)
    slope = (log_theta(more) - log_theta(fewer)) * n_used / np.maximum(more - fewer, 1)
    feeds_back = ~np.isnan(slope) & (log_theta(n_used) < 0)
    feedback = np.where(feeds_back, np.minimum(slope, _MOST_FEEDBACK), 0)

    terms = np.zeros(gaps.length.size)
    _fill_influence(gaps.length, regressions, _LastFits(first, n, n_used, feedback), terms)
    return theta, terms


class _LastFits(NamedTuple):
    """For each row that has an estimate."""

    first: Ints
    n_gaps: Ints
    n_used: Ints
    feedback: Floats


@kernel
def _fill_influence(y: Floats, regressions: _Regressions, fits: _LastFits, terms: Floats) -> None:
    """One more gap moves all shorter ones down a place, which raises each place by its spacing."""
    w, x = regressions.weight, regressions.quantile
    for k in range(fits.first.size):
        first = fits.first[k]
        last_used, stop = first + fits.n_used[k] - 1, first + fits.n_gaps[k]
        sw = sx = sy = sxx = sxy = 0.0
        for i in range(first, last_used + 1):
            sw, sx, sy = sw + w[i], sx + w[i] * x[i], sy + w[i] * y[i]
            sxx, sxy = sxx + w[i] * x[i] * x[i], sxy + w[i] * x[i] * y[i]
        log_theta = regressions.log_theta[last_used]
        scale = 1 / ((sw * sxy - sx * sy) * (1 - fits.feedback[k]))
        total = mean = 0.0
        for i in range(last_used, first - 1, -1):
            by_length = w[i] * (sxx - sx * x[i] - log_theta * (sw * x[i] - sx)) * scale
            spacing = y[i] - y[i + 1] if i + 1 < stop else 0.0
            total += by_length * spacing
            terms[i] = total
            mean += total / fits.n_gaps[k]
        for i in range(first, stop):
            terms[i] -= mean
