"""Describe a time axis to the kernels."""

import numpy as np

from .._kernels.samples.layout import Layout, plain_layout
from .._kernels.util.jit import Floats, Ints
from .calendars import Dates


def lay_out(edges: Ints, dates: Dates | None, elapsed: Floats, step: float | None) -> Layout:
    if dates is None:
        return plain_layout(edges)
    starts = np.concatenate([[0], np.flatnonzero(np.diff(dates.month)) + 1])
    return Layout(edges, np.append(starts, edges[-1]), dates.month[starts])
