"""Do the extremes keep to a time of day, or to a phase of the tide?

The record is cut into pieces of two days. In a stationary series, the phases at which extremes come
in two pieces are unrelated, however they cluster. So the test sums the products of phases over all
pairs of pieces within a month, which also tolerates periods that are slightly off.

With z the sum of exp(i phase) over a piece's extremes, less its share of that over all its values,
the statistic is Σ z̄ⱼ zₖ over j ≠ k, and its variance Σ |zⱼ|² |zₖ|². Slow twin:
``test_phase_products_match_sums_over_pairs`` in tests/diagnostics/test_screens.py.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Ints, Mask
from .._flags import Flag
from .._jit.decorators import kernel
from .._stats.layout import CycleProbe, Layout
from .rule import rule
from .seasons import SCREEN_STUDY

_PERIODS = np.array([24, 12, 12.4206, 25.8193]) * 3600  # the day and its half, M2 and O1
# Conventions: a piece holds every phase about twice, and a period that is off by 1% keeps its phase
# for a good part of a month.
_PIECE, _PIECES_PER_MONTH = 2 * 86400, 16
# These bound the cost. Beyond them, months and pooled series are sampled evenly.
_MOST_STEPS = 50_000
_MOST_SERIES = 4  # unless more fit into those steps
_ROUNDING = 1e-6  # of phases in single precision, which must not pass for a cycle


def cycle_probe(seconds: Floats) -> CycleProbe:
    """For stamps less than a day apart."""
    cuts = seconds[0] + _PIECE * np.arange((seconds[-1] - seconds[0]) // _PIECE + 1)
    start = np.unique(np.searchsorted(seconds, cuts))
    stop = np.append(start[1:], seconds.size)
    month = ((seconds[start] - seconds[0]) // (_PIECE * _PIECES_PER_MONTH)).astype(np.int64)
    number = np.cumsum(np.diff(month, prepend=-1) > 0) - 1
    kept = number % math.ceil(seconds.size / _MOST_STEPS) == 0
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
    return daily_or_tidal_cycle(phase_products(rows, layout, layout.cycles, level))


class PhaseProducts(NamedTuple):
    """Sums over the pairs of pieces within each month."""

    statistic: Floats  # (row, period)
    variance: Floats
    n_pairs: Floats  # of extremes, for each row


@rule(Flag.CYCLE, source=f"a power of 0.05 shrinks θ̂ by a tenth; the rest are {SCREEN_STUDY}")
def daily_or_tidal_cycle(
    products: PhaseProducts, *, standard_errors: float = 6, power: float = 0.05
) -> Mask:
    """The extremes keep to a phase of the day or the tide, by {standard_errors} standard errors and
    with a squared mean resultant length above {power}.

    With that length R, a rate 1 + 2R cos(phase) shrinks θ̂ by a factor of about 1 + 2R².
    """
    is_clear = products.statistic > standard_errors * np.sqrt(products.variance) + _ROUNDING
    is_large = products.statistic > power * products.n_pairs[:, None]
    return np.asarray((is_clear & is_large).any(1))


class _PhaseSums(NamedTuple):
    """The kernel's running sums, with an entry for each period."""

    high: NDArray[np.complex128]  # of the phases of a piece's extremes
    lost: NDArray[np.complex128]  # of those of its missing values
    month_z: NDArray[np.complex128]  # of z over the month's earlier pieces
    month_power: Floats  # of |z|²


def phase_products(rows: Floats, layout: Layout, probe: CycleProbe, level: Floats) -> PhaseProducts:
    n_series = min(layout.n_series, max(_MOST_SERIES, _MOST_STEPS // layout.n_steps))
    offsets = np.arange(n_series) * layout.n_series // n_series * layout.n_steps
    statistic, variance = np.zeros((2, len(rows), _PERIODS.size))
    products = PhaseProducts(statistic, variance, np.zeros(len(rows)))
    high, lost, month_z = np.zeros((3, _PERIODS.size), np.complex128)
    sums = _PhaseSums(high, lost, month_z, np.zeros(_PERIODS.size))
    _sum_products(rows, np.array(level, np.float64), offsets, probe, sums, products)
    return products


@kernel
def _sum_products(
    rows: Floats,
    level: Floats,
    offsets: Ints,
    probe: CycleProbe,
    sums: _PhaseSums,
    out: PhaseProducts,
) -> None:
    """``offsets`` says where the sampled series begin. The last piece ends a month."""
    high, lost, month_z, month_power = sums
    for row in range(len(rows)):
        n_in_month = 0
        for piece in range(probe.start.size):
            first, size = probe.first[piece], probe.first[piece + 1] - probe.first[piece]
            n_high, n_valid = 0, size * offsets.size
            for series in range(offsets.size):
                x = rows[row, offsets[series] + probe.start[piece] :]
                for t in range(size):
                    if x[t] <= level[row]:
                        continue
                    if x[t] == x[t]:
                        n_high += 1
                        for j in range(high.size):
                            high[j] += probe.phases[first + t, j]
                    else:
                        n_valid -= 1
                        for j in range(high.size):
                            lost[j] += probe.phases[first + t, j]

            for j in range(high.size):
                if n_high:
                    # Take away the phases of the sampled times, which need not be even.
                    z = high[j] - n_high / n_valid * (offsets.size * probe.sums[piece, j] - lost[j])
                    power = z.real * z.real + z.imag * z.imag
                    product = z.real * month_z[j].real + z.imag * month_z[j].imag
                    out.statistic[row, j] += 2 * product
                    out.variance[row, j] += 2 * power * month_power[j]
                    month_z[j] += z
                    month_power[j] += power
                high[j] = lost[j] = 0
                if probe.ends_month[piece]:
                    month_z[j] = month_power[j] = 0
            out.n_pairs[row] += 2 * n_high * n_in_month
            n_in_month = 0 if probe.ends_month[piece] else n_in_month + n_high
