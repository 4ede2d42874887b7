"""The stationary bootstrap (Politis and Romano 1994), for any estimator."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..samples.blocks import BlockSpec, missing_allowed
from ..samples.groups import series_groups
from ..samples.layout import Layout, count_valid, plain_layout
from ..samples.quantiles import sorted_quantile
from ..util.jit import Floats, Ints, helper, kernel
from ..util.random import draw_uniform, start_stream
from .tuning import Uncertainty

_BATCH_VALUES = 1 << 17
_LEAST_SUCCESS = 0.9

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
    packed, sizes = _pack(rows, layout.edges, blocks)
    lengths = np.full(len(rows), np.nan)
    if mean_length is None:
        _optimal_lengths(packed, sizes, wanted, lengths)
    else:
        lengths[wanted] = mean_length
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
    labels = series_groups(rows, layout, layout.n_steps / np.maximum(2 * blocks.length, 25))
    for row in wanted:
        series, own = (
            rows[row].reshape(layout.n_series, -1),
            blocks._replace(length=blocks.length[[row]]),
        )
        if labels[row, 0] >= 0:
            members = np.argsort(labels[row], kind="stable").reshape(labels[row].max() + 1, -1)
            draws = np.random.default_rng(seed).integers(
                len(members), size=(n_resamples, len(members))
            )
            resamples = (series[members[drawn]] for drawn in draws)
            lengths[row], shape = layout.n_steps, plain_layout(edges).pooled(layout.pool_shape)
        else:
            valid, length = series == series, np.full(1, mean_length or np.nan)
            if mean_length is None:
                fullest = series[[valid.sum(1).argmax()]]
                _optimal_lengths(*_pack(fullest, edges, own), np.zeros(1, np.int64), length)
            times = np.where(valid.any(0), np.arange(layout.n_steps), np.nan)
            packed, (size,) = _pack(times[None], edges, own)
            padded = np.pad(series, ((0, 0), (0, 1)), constant_values=np.nan)
            resamples = (padded[:, t] for t in _drawn_times(packed, size, length, resampling))
            lengths[row], shape = (
                length[0],
                plain_layout(np.array([0, size])).pooled(layout.pool_shape),
            )
        for i, resample in enumerate(resamples):
            estimates[row, i] = estimate(
                np.ascontiguousarray(resample).reshape(1, -1), shape, np.array([row])
            )[0]
    return estimates, lengths


def _drawn_times(
    packed: Floats, size: int, length: Floats, resampling: Resampling
) -> Iterator[Ints]:
    """Resamples of a packed row of positions, with -1 for a break."""
    drawn = np.empty((1, size))
    for stream in range(resampling.n_resamples):
        _resample(packed, length, np.zeros(1, np.int64), np.array([stream]), resampling.seed, drawn)
        yield np.nan_to_num(drawn[0], nan=-1).astype(np.int64)


def summarise(theta: Floats, estimates: Floats, confidence: float) -> tuple[Uncertainty, Floats]:
    """The standard error with the basic interval on log θ, and θ̂ less its bias."""
    valid = estimates > 0
    n = valid.sum(1).astype(np.float64)
    n[n < max(2, _LEAST_SUCCESS * estimates.shape[1])] = np.nan

    def mean_and_variance(values: Floats) -> tuple[Floats, Floats]:
        mean = np.where(valid, values, 0).sum(1) / n
        variance = np.where(valid, (values - mean[:, None]) ** 2, 0).sum(1) / (n - 1)
        return mean, np.where(variance > 1e-24, variance, np.nan)

    logs = np.log(np.where(valid, estimates, np.nan))
    log_mean, log_variance = mean_and_variance(logs)
    logs = np.sort(logs, axis=1)
    logs[np.isnan(log_variance)] = np.nan
    lower, upper = (
        theta**2 / np.exp(sorted_quantile(logs, 0.5 + side * confidence / 2)) for side in (1, -1)
    )
    se, df = np.sqrt(mean_and_variance(estimates)[1]), np.full(len(theta), np.inf)
    return Uncertainty(se, 1 / log_variance, df, (lower, upper)), theta**2 / np.exp(log_mean)


def _pack(rows: Floats, edges: Ints, blocks: BlockSpec) -> tuple[Floats, Ints]:
    """Turn each break into just enough NaNs that no block spans it, and which resampling copies."""
    marks = np.array([missing_allowed(b, blocks.max_missing) + 1 for b in blocks.length.tolist()])
    packed = np.empty((len(rows), rows.shape[1] + (edges.size - 1) * marks.max()))
    sizes = np.empty(len(rows), np.int64)
    _pack_rows(rows, edges, marks, packed, sizes)
    return packed, sizes


@kernel
def _pack_rows(rows: Floats, edges: Ints, marks: Ints, packed: Floats, sizes: Ints) -> None:
    for row in range(rows.shape[0]):
        n = missing = 0
        broken = False
        for segment in range(edges.size - 1):
            for t in range(edges[segment], edges[segment + 1]):
                if rows[row, t] != rows[row, t]:
                    missing += 1
                    continue
                if n and missing:
                    broken |= missing >= marks[row]
                    for _ in range(min(missing, marks[row])):
                        packed[row, n] = np.nan
                        n += 1
                packed[row, n] = rows[row, t]
                n, missing = n + 1, 0
            missing += marks[row]
        # Resampling wraps around, and in a broken record that is one more break.
        for _ in range(marks[row] * broken):
            packed[row, n] = np.nan
            n += 1
        sizes[row] = n


@kernel
def _resample(
    packed: Floats,
    mean_lengths: Floats,
    origins: Ints,
    streams: Ints,
    seed: int,
    out: Floats,
) -> None:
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


@kernel
def _optimal_lengths(packed: Floats, sizes: Ints, wanted: Ints, lengths: Floats) -> None:
    for row in wanted:
        lengths[row] = _optimal_length(packed[row][: sizes[row]])


@helper
def _optimal_length(x: Floats) -> float:
    """Patton, Politis and White (2009), from the pairs of values that no missing value parts."""
    n = count_valid(x)
    mean = unit = 0.0
    for t in range(x.size):
        mean += x[t] / n if x[t] == x[t] else 0.0
    for t in range(x.size):
        unit += abs(x[t] - mean) / n if x[t] == x[t] else 0.0
    centred, before = np.zeros(x.size), np.zeros(x.size)
    unbroken = 0
    for t in range(x.size):
        unbroken = unbroken + 1 if x[t] == x[t] else 0
        centred[t], before[t] = (x[t] - mean) / unit if unbroken else 0.0, unbroken - 1

    quiet_needed = max(5, int(math.log10(n)))
    bound = 2 * np.sqrt(math.log10(n) / n)
    most = bandwidth = math.ceil(np.sqrt(n)) + quiet_needed
    covariance = np.zeros(most + 1)
    lag = quiet = 0
    found = False
    while lag <= bandwidth:
        later = earlier = 0.0
        for t in range(lag, x.size):
            if before[t] >= lag:
                covariance[lag] += centred[t] * centred[t - lag]
        for t in range(lag + 1, x.size):
            later += centred[t] ** 2
            earlier += centred[t - lag - 1] ** 2
        quiet = quiet + 1 if abs(covariance[lag]) < bound * np.sqrt(later * earlier) else 0
        if quiet == quiet_needed and lag < most and not found:
            found, bandwidth = True, min(2 * max(lag + 1 - quiet, 1), most)
        lag += 1

    spectrum, moment = covariance[0], 0.0
    for lag in range(1, bandwidth + 1):
        weighted = 2 * min(1.0, 2 * (1 - lag / bandwidth)) * covariance[lag]
        spectrum += weighted
        moment += lag * weighted
    length = (n * (moment / spectrum) ** 2) ** (1 / 3)
    return min(length, math.ceil(min(3 * np.sqrt(n), n / 3))) if length > 1 else 1.0
