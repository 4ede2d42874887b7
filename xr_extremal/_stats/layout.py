"""What kernels are given: rows of values, and the layout of the time axis that they share."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Indices, Ints, Mask

#: Output variables by name, each with one entry (or one row) per series.
Results = dict[str, NDArray[Any]]


class CycleProbe(NamedTuple):
    """Pieces of one series, and the phases of the day and the tides at their steps."""

    start: Ints
    first: Ints  # piece i owns the phases first[i]:first[i + 1]
    ends_month: Mask
    phases: NDArray[np.complex64]  # exp(i phase), by (step, period)
    sums: NDArray[np.complex128]  # of the phases, by piece


class Layout(NamedTuple):
    """Positions along a row, in time order. A pooled row holds its series end to end."""

    #: Segment i is ``edges[i]:edges[i + 1]``. The time axis jumps between segments.
    edges: Ints
    #: The same for the bins in which the screens count extremes. No bin spans two months.
    bin_edges: Ints
    #: The bin of each step of one series.
    series_bins: Indices
    #: 12 * year + month - 1 for each bin of one series; empty without dates.
    bin_months: Ints
    #: For steps of under a day.
    cycles: CycleProbe | None = None
    #: The sizes of the pooled dimensions.
    pool_shape: tuple[int, ...] = ()
    #: The time stamps that are absent at each jump within one series; None if that is not known.
    skipped: Ints | None = None
    #: For pooled runs along a lead time, the month in which each starts.
    start_months: Ints | None = None

    @property
    def n_series(self) -> int:
        return math.prod(self.pool_shape)

    @property
    def n_steps(self) -> int:
        """The length of one series."""
        return int(self.edges[-1]) // self.n_series

    @property
    def calendar_months(self) -> Ints:
        """From 0 to 11, for each bin of the whole row."""
        return np.tile(self.bin_months % 12, self.n_series)

    def pooled(self, shape: tuple[int, ...]) -> "Layout":
        """This layout of one series, repeated for each of many."""
        if not shape:
            return self
        starts = self.n_steps * np.arange(math.prod(shape))[:, None]

        def repeated(edges: Ints) -> Ints:
            return np.concatenate([[0], (starts + edges[1:]).ravel()])

        return self._replace(
            edges=repeated(self.edges), bin_edges=repeated(self.bin_edges), pool_shape=shape
        )


def new_layout(edges: Ints, bin_edges: Ints, bin_months: Ints) -> Layout:
    bins = np.arange(bin_edges.size - 1, dtype=np.uint32)
    return Layout(edges, bin_edges, np.repeat(bins, np.diff(bin_edges)), bin_months)


def plain_layout(edges: Ints) -> Layout:
    """A layout for rows that need no screening."""
    return new_layout(edges, np.array([0, edges[-1]], np.int64), np.zeros(0, np.int64))


def valid_per_row(rows: Floats) -> Ints:
    # Counting bits is several times as fast as adding up Booleans along an axis.
    return np.bitwise_count(np.packbits(rows == rows, axis=1)).sum(1, dtype=np.int64)
