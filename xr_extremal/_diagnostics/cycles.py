"""Do the extremes keep to a time of day, or to a phase of the tide?

The record is cut into pieces of two days. In a stationary series, the phases at which extremes come
in two pieces are unrelated, however they cluster. So the test sums the products of phases over all
pairs of pieces within a month, which also tolerates periods that are slightly off.

With z the sum of exp(i phase) over a piece's extremes, less its share of that over all its values,
the statistic is Σ z̄ⱼ zₖ over j ≠ k, and its variance Σ |zⱼ|² |zₖ|². Slow twin:
``test_phase_products_match_sums_over_pairs`` in tests/diagnostics/test_screens.py.
"""

import numpy as np

from .._arrays import Floats, Ints
from .._flags import Flag
from .._jit.decorators import kernel
from .._stats.layout import CycleProbe, Layout

_PERIODS = np.array([24, 12, 12.4206, 25.8193]) * 3600  # the day and its half, M2 and O1
_PIECE, _PIECES_PER_MONTH = 2 * 86400, 16
_MOST_STEPS = 50_000  # beyond these, months are sampled evenly
_MOST_SERIES = 4
_LEAST_STATISTIC = 6.0
_LEAST_POWER = 0.05  # a rate 1 + 2R cos(phase) shrinks θ̂ by about 1 + 2R²


def cycle_probe(seconds: Floats) -> CycleProbe:
    """For stamps less than a day apart."""
    cuts = seconds[0] + _PIECE * np.arange((seconds[-1] - seconds[0]) // _PIECE + 1)
    start = np.unique(np.searchsorted(seconds, cuts))
    stop = np.append(start[1:], seconds.size)
    month = ((seconds[start] - seconds[0]) // (_PIECE * _PIECES_PER_MONTH)).astype(np.int64)
    number = np.cumsum(np.diff(month, prepend=-1) > 0) - 1
    kept = number % -(-seconds.size // _MOST_STEPS) == 0
    start, stop, month = start[kept], stop[kept], month[kept]
    first = np.concatenate([[0], np.cumsum(stop - start)])
    steps = np.arange(first[-1]) + np.repeat(start - first[:-1], stop - start)
    phases = np.exp(2j * np.pi * (seconds[steps, None] / _PERIODS % 1))
    sums = np.add.reduceat(phases, first[:-1])
    return CycleProbe(
        start, first, np.diff(month, append=-1) != 0, phases.astype(np.complex64), sums
    )


def cycle_flags(rows: Floats, layout: Layout, level: Floats) -> Ints:
    """Test the values above each row's level."""
    if layout.cycles is None:
        return np.zeros(len(rows), np.int64)
    n_series = min(layout.n_series, max(_MOST_SERIES, _MOST_STEPS // layout.n_steps))
    offsets = np.arange(n_series) * layout.n_series // n_series * layout.n_steps
    products, variance = np.zeros((2, len(rows), _PERIODS.size))
    pairs = np.zeros(len(rows))
    _sum_products(rows, np.array(level), offsets, layout.cycles, products, variance, pairs)
    clear = products > _LEAST_STATISTIC * np.sqrt(variance) + 1e-6
    return np.where((clear & (products > _LEAST_POWER * pairs[:, None])).any(1), Flag.CYCLE, 0)


@kernel
def _sum_products(
    rows: Floats,
    level: Floats,
    offsets: Ints,
    probe: CycleProbe,
    products: Floats,
    variance: Floats,
    pairs: Floats,
) -> None:
    n_periods = products.shape[1]
    high, lost = np.zeros(n_periods, np.complex128), np.zeros(n_periods, np.complex128)
    month_z, month_power = np.zeros(n_periods, np.complex128), np.zeros(n_periods)
    for row in range(rows.shape[0]):
        n_month = 0
        for piece in range(probe.start.size):
            first, size = probe.first[piece], probe.first[piece + 1] - probe.first[piece]
            n_high, n_valid = 0, size * offsets.size
            for j in range(n_periods):
                high[j] = lost[j] = 0
            for offset in offsets:
                x = rows[row, offset + probe.start[piece] :]
                for t in range(size):
                    if x[t] <= level[row]:
                        continue
                    if x[t] == x[t]:
                        n_high += 1
                        for j in range(n_periods):
                            high[j] += probe.phases[first + t, j]
                    else:
                        n_valid -= 1
                        for j in range(n_periods):
                            lost[j] += probe.phases[first + t, j]
            if n_high:
                pairs[row] += 2 * n_high * n_month
                n_month += n_high
                for j in range(n_periods):
                    # Take away the phases of the sampled times, which need not be even.
                    z = high[j] - n_high / n_valid * (offsets.size * probe.sums[piece, j] - lost[j])
                    power = z.real**2 + z.imag**2
                    products[row, j] += 2 * (z.conjugate() * month_z[j]).real
                    variance[row, j] += 2 * power * month_power[j]
                    month_z[j] += z
                    month_power[j] += power
            if probe.ends_month[piece]:
                n_month = 0
                for j in range(n_periods):
                    month_z[j] = month_power[j] = 0
