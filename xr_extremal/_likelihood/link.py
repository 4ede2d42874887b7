"""How covariates x move a distribution. Each slope β adds βx to a shift or to a stretch:

    μ(x) = μ + shift,    log σ(x) = log σ + stretch.

In proportion, μ(x) = μ exp(stretch) instead (Philip et al. 2020). Slow twin: ``placed`` in
tests/tails/slow_tails.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._jit.decorators import leaf
from .._stats.sums import group_total
from .parameters import ANCHOR, LOG_SCALE, N_SHARED


class Link(NamedTuple):
    target: Ints  # per slope: ANCHOR for the shift, or LOG_SCALE for the stretch
    proportional: bool = False


NO_LINK = Link(np.zeros(0, np.int64))


@leaf
def placed(link: Link, p: Floats, x: Floats, loc: float, zero: float) -> tuple[float, float]:
    """μ(x) and log σ(x). The data are standardized, and their own 0 lies at ``zero``."""
    shift = stretch = 0.0
    for j in range(x.size):
        if link.target[j] == ANCHOR:
            shift += p[N_SHARED + j] * x[j]
        else:
            stretch += p[N_SHARED + j] * x[j]
    if link.proportional:
        shift = (loc - zero) * np.expm1(stretch)
    return loc + shift, p[LOG_SCALE] + stretch


def shift_and_stretch(
    link: Link, slopes: Floats, design: Floats, loc: Floats, zero: Floats | float
) -> tuple[Floats, Floats]:
    """The same for arrays: (row, k), for a design of (row, k, slope) and columns of locations."""
    terms = design * slopes[:, None]
    shift, stretch = (terms[..., link.target == kind].sum(2) for kind in (ANCHOR, LOG_SCALE))
    return (loc - zero) * np.expm1(stretch) if link.proportional else shift, stretch


def standardized(covariates: Floats, used: Mask) -> tuple[Floats, Floats, Floats]:
    """A design of (row, value, slope) in which units cannot matter, and its centre and unit."""
    used, n = used[..., None], np.maximum(used.sum(1), 1)[:, None]
    centre = group_total(np.where(used, covariates, 0)) / n
    design = np.where(used, covariates - centre[:, None], 0)
    unit = np.sqrt(group_total(design**2) / n)
    unit[unit <= 1e-11 * np.abs(centre)] = np.nan  # constant but for rounding
    return design / unit[:, None], centre, unit


def least_squares(design: Floats, values: Floats) -> Floats:
    """The slopes of each row's values on a design that has mean 0."""
    design = np.nan_to_num(design)
    gram = group_total(design[..., None] * design[:, :, None]) + 1e-9 * np.eye(design.shape[2])
    moments = group_total(design * np.nan_to_num(values)[..., None])
    return np.asarray(np.linalg.solve(gram, moments[..., None])[..., 0], np.float64)
