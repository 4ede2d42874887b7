"""Runs declustering."""

from typing import NamedTuple

import numpy as np

from ..util.jit import Floats, Ints, kernel
from .exceedances import COMPLETE, LEADING, Spells


class ClusterSummary(NamedTuple):
    n_clusters: Floats
    max_size: Floats
    max_duration: Floats


def summarise_clusters(spells: Spells, run: Ints) -> ClusterSummary:
    """A cluster ends after ``run`` values at or below the threshold, or at a break."""
    summary = ClusterSummary(*np.zeros((3, run.size)))
    _decluster(spells.first, spells.length, spells.kind, run, summary)
    return summary


@kernel
def _decluster(first: Ints, length: Ints, kind: Ints, run: Ints, out: ClusterSummary) -> None:
    for row in range(first.size - 1):
        size = duration = 0
        for i in range(first[row], first[row + 1]):
            if kind[i] == COMPLETE and length[i] < run[row]:
                size, duration = size + 1, duration + length[i] + 1
            elif kind[i] & LEADING:
                size = duration = 1
                out.n_clusters[row] += 1
            out.max_size[row] = max(out.max_size[row], size)
            out.max_duration[row] = max(out.max_duration[row], duration)
