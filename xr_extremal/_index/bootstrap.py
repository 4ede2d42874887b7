"""The stationary bootstrap (Politis and Romano 1994), for any estimator.

tests/index/test_bootstrap.py compares it with the package arch.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._jit.decorators import kernel
from .._stats.blocks import BlockSpec, missing_allowed
from .._stats.groups import series_groups
from .._stats.layout import Layout, plain_layout
from .._stats.quantiles import sorted_quantile
from .._stats.random import draw_uniform, start_stream
from .tuning import Uncertainty

_BATCH_VALUES = 1 << 17  # resamples are made and dropped a few at a time
_LEAST_SUCCESS = 0.9  # a convention: with more failures, the rest are a biased sample
_NO_SPREAD = 1e-24  # a smaller variance is rounding error
_SHORTEST_STRETCH = 25  # steps; a convention for what can pass as an independent part of a run

#: Gives θ̂ for resamples, their layout, and the row that each came from.
Estimate = Callable[[Floats, Layout, Ints], Floats]


class Resampling(NamedTuple):
    n_resamples: int
    seed: int
    mean_length: float | None  # None chooses for each row


def resample_estimates(
    rows: Floats,
    layout: Layout,
    blocks: BlockSpec,
    resampling: Resampling,
    estimate: Estimate,
    wanted: Ints,
) -> tuple[Floats, Floats]:
    """θ̂ for each (row, resample), and each row's mean resampling block length.

    Only the ``wanted`` rows are resampled, a small batch at a time.
    """
    if layout.n_series > 1:
        return _resample_pooled(rows, layout, blocks, resampling, estimate, wanted)
    n_resamples, seed, mean_length = resampling
    series = {row: _pack(rows[row], layout.edges, blocks, row) for row in wanted}
    sizes, lengths = np.zeros(len(rows), np.int64), np.full(len(rows), np.nan)
    packed = np.empty((len(rows), max((x.size for x in series.values()), default=1)))
    for row, x in series.items():
        packed[row, : x.size], sizes[row] = x, x.size
        lengths[row] = mean_length or _optimal_length(x)
    estimates = np.full((len(rows), n_resamples), np.nan)
    batch = max(1, _BATCH_VALUES // packed.shape[1])
    # Rows of one size go together: padding would give the shorter ones blocks that they lack.
    for size in np.unique(sizes[wanted]):
        alike, unbroken = wanted[sizes[wanted] == size], plain_layout(np.array([0, size]))
        for first in range(0, alike.size * n_resamples, batch):
            jobs = np.arange(first, min(first + batch, alike.size * n_resamples))
            origins, streams = alike[jobs // n_resamples], jobs % n_resamples
            resamples = np.empty((jobs.size, size))
            _resample(packed, lengths, origins, streams, seed, resamples)
            estimates[origins, streams] = estimate(resamples, unbroken, origins)
    return estimates, lengths


def _resample_pooled(
    rows: Floats,
    layout: Layout,
    blocks: BlockSpec,
    resampling: Resampling,
    estimate: Estimate,
    wanted: Ints,
) -> tuple[Floats, Floats]:
    """All series take the same stretches of time, which keeps their dependence.

    Runs that are too short for that are resampled whole, in their groups.
    """
    n_resamples, seed, mean_length = resampling
    estimates, lengths = np.full((len(rows), n_resamples), np.nan), np.full(len(rows), np.nan)
    edges = layout.edges[layout.edges <= layout.n_steps]
    stretch = np.maximum(2 * blocks.length, _SHORTEST_STRETCH)
    labels = series_groups(rows, layout, layout.n_steps / stretch)
    for row in wanted:
        series = rows[row].reshape(layout.n_series, -1)
        if labels[row, 0] >= 0:
            members = np.argsort(labels[row], kind="stable").reshape(labels[row].max() + 1, -1)
            n = len(members)
            draws = np.random.default_rng(seed).integers(n, size=(n_resamples, n))
            resamples = (series[members[drawn]] for drawn in draws)
            lengths[row], shape = layout.n_steps, plain_layout(edges).pooled(layout.pool_shape)
        else:
            valid = series == series
            fullest = series[valid.sum(1).argmax()]
            lengths[row] = mean_length or _optimal_length(_pack(fullest, edges, blocks, row))
            times = np.where(valid.any(0), np.arange(layout.n_steps), np.nan)
            times = _pack(times, edges, blocks, row)
            padded = np.pad(series, ((0, 0), (0, 1)), constant_values=np.nan)
            resamples = (padded[:, t] for t in _drawn_times(times, lengths[[row]], resampling))
            shape = plain_layout(np.array([0, times.size])).pooled(layout.pool_shape)
        for i, resample in enumerate(resamples):
            whole = np.ascontiguousarray(resample).reshape(1, -1)
            estimates[row, i] = estimate(whole, shape, np.array([row]))[0]
    return estimates, lengths


def _drawn_times(times: Floats, length: Floats, resampling: Resampling) -> Iterator[Ints]:
    """Resamples of a packed row of positions. A break becomes the last position, which is NaN."""
    drawn, origin = np.empty((1, times.size)), np.zeros(1, np.int64)
    for stream in range(resampling.n_resamples):
        _resample(times[None], length, origin, np.array([stream]), resampling.seed, drawn)
        yield np.nan_to_num(drawn[0], nan=-1).astype(np.int64)


def summarise(theta: Floats, estimates: Floats, confidence: float) -> tuple[Uncertainty, Floats]:
    """The standard error with the basic interval on log θ, and θ̂ less its bias."""
    valid = estimates > 0
    n = valid.sum(1).astype(np.float64)
    n[n < max(2, _LEAST_SUCCESS * estimates.shape[1])] = np.nan

    def mean_and_variance(values: Floats) -> tuple[Floats, Floats]:
        mean = np.where(valid, values, 0).sum(1) / n
        variance = np.where(valid, (values - mean[:, None]) ** 2, 0).sum(1) / (n - 1)
        return mean, np.where(variance > _NO_SPREAD, variance, np.nan)

    logs = np.log(np.where(valid, estimates, np.nan))
    log_mean, log_variance = mean_and_variance(logs)
    logs = np.sort(logs, axis=1)
    logs[np.isnan(log_variance)] = np.nan
    lower, upper = (
        theta**2 / np.exp(sorted_quantile(logs, 0.5 + side * confidence / 2)) for side in (1, -1)
    )
    se, df = np.sqrt(mean_and_variance(estimates)[1]), np.full(len(theta), np.inf)
    return Uncertainty(se, 1 / log_variance, df, (lower, upper)), theta**2 / np.exp(log_mean)


def _pack(x: Floats, edges: Ints, blocks: BlockSpec, row: int) -> Floats:
    """Turn each break into just enough NaNs that no block spans it, and which resampling copies."""
    valid = np.flatnonzero(x == x)
    if valid.size == x.size and edges.size == 2:
        return x
    marks = missing_allowed(int(blocks.length[row]), blocks.max_missing) + 1
    segment = np.repeat(np.arange(edges.size - 1), np.diff(edges))[valid]
    holes = np.minimum(np.diff(valid) - 1 + marks * np.diff(segment), marks)
    places = np.append(0, np.cumsum(holes + 1))
    # Resampling wraps around, and in a broken record that is one more break.
    packed = np.full(places[-1] + 1 + (marks if (holes == marks).any() else 0), np.nan)
    packed[places] = x[valid]
    return packed


@kernel
def _resample(
    packed: Floats, mean_lengths: Floats, origins: Ints, streams: Ints, seed: int, out: Floats
) -> None:
    """Join stretches of geometric length that start at random, and wrap around the end."""
    for job in range(origins.size):
        source, size = packed[origins[job]], out.shape[1]
        target = out[job]
        log_stay = np.log1p(-1 / mean_lengths[origins[job]])
        state = start_stream(seed, streams[job])
        t = 0
        while t < size:
            u, state = draw_uniform(state)
            position = int(u * size)
            u, state = draw_uniform(state)
            left = int(min(1 + np.log(1 - u) / log_stay, size - t))
            while left:
                count = min(left, size - position)
                for i in range(count):
                    target[np.uint64(t + i)] = source[np.uint64(position + i)]
                t, left, position = t + count, left - count, 0


def _optimal_length(x: Floats) -> float:
    """Patton, Politis and White (2009), from the pairs of values that no missing value parts.

    The bandwidth is twice the lag after which several autocorrelations in a row are insignificant.
    The constants are those of the package arch.
    """
    valid = x == x
    n, breaks = int(valid.sum()), np.cumsum(~valid)
    centred = np.where(valid, x - (x[valid] / n).sum(), 0)
    centred /= np.abs(centred / n).sum()  # so that no square overflows
    squares = np.append(0, np.cumsum(centred**2))

    quiet_needed, bound = max(5, int(math.log10(n))), 2 * np.sqrt(math.log10(n) / n)
    most = bandwidth = math.ceil(np.sqrt(n)) + quiet_needed
    covariance, lag, quiet, found = np.zeros(most + 1), 0, 0, False
    while lag <= min(bandwidth, x.size - 1):
        pairs = x.size - lag
        unparted = breaks[lag:] == breaks[:pairs]
        covariance[lag] = (centred[lag:] * centred[:pairs]).sum(where=n == x.size or unparted)
        scale = np.sqrt((squares[-1] - squares[lag + 1]) * squares[pairs - 1])
        quiet = quiet + 1 if abs(covariance[lag]) < bound * scale else 0
        if quiet == quiet_needed and lag < most and not found:
            found, bandwidth = True, min(2 * max(lag + 1 - quiet, 1), most)
        lag += 1

    lags = np.arange(1, bandwidth + 1)
    weighted = 2 * np.minimum(1, 2 * (1 - lags / bandwidth)) * covariance[lags]
    length = (n * ((lags * weighted).sum() / (covariance[0] + weighted.sum())) ** 2) ** (1 / 3)
    return float(min(length, math.ceil(min(3 * np.sqrt(n), n / 3)))) if length > 1 else 1.0
