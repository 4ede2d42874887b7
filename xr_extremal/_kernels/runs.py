"""Runs declustering, and the estimator of θ that counts its clusters."""

import numpy as np

from .exceedances import COMPLETE, LEADING, find_spells
from .jit import Floats, Ints, kernel
from .record import Layout, Results


def clusters(rows: Floats, layout: Layout, *, threshold: Floats, run: int) -> Results:
    """A cluster ends after ``run`` values at or below the threshold, or at a break."""
    spells = find_spells(rows, layout, threshold)
    out = np.zeros((3, len(rows)))
    _decluster(spells.first, spells.length, spells.kind, run, out)
    n = spells.n_exceedances
    out[1:, n == 0] = np.nan
    return {
        "n_clusters": out[0],
        "mean_size": n / np.where(n > 0, out[0], np.nan),
        "max_size": out[1],
        "max_duration": out[2],
        "n_exceedances": n,
        "flag": spells.flag,
    }


def runs(rows: Floats, layout: Layout, *, threshold: Floats, run: int) -> Results:
    found = clusters(rows, layout, threshold=threshold, run=run)
    n = found["n_exceedances"]
    theta = np.where(n > 1, 1 / found["mean_size"], np.nan)
    return {"theta": theta, "n_exceedances": n, "flag": found["flag"]}


@kernel
def _decluster(first: Ints, length: Ints, kind: Ints, run: int, out: Floats) -> None:
    for row in range(first.size - 1):
        size = duration = 0
        for i in range(first[row], first[row + 1]):
            if kind[i] == COMPLETE and length[i] < run:
                size, duration = size + 1, duration + length[i] + 1
            elif kind[i] & LEADING:
                size = duration = 1
                out[0, row] += 1
            out[1, row] = max(out[1, row], size)
            out[2, row] = max(out[2, row], duration)
