"""How covariates x move a distribution. Each slope β adds βx to a shift or to a stretch:

    μ(x) = μ + shift,    log σ(x) = log σ + stretch.

In proportion, μ(x) = μ exp(stretch) instead (Philip et al. 2020). Slow twin: ``placed`` in
tests/tails/slow_tails.py.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._stats.sums import group_total
from .likelihood import Placement
from .parameters import LOCATION, LOG_SCALE, N_SHARED, SHAPE

_ROUNDING = 1e-11  # a covariate that varies by less of its size is constant but for rounding
RIDGE = 1e-9  # lets a standardized covariate be 0, or appear for both the location and the scale


class Link(NamedTuple):
    target: Ints  # per slope: LOCATION for the shift, or LOG_SCALE for the stretch
    proportional: bool = False

    def moves(
        self, slopes: Floats, design: Floats, loc: Floats, zero: Floats
    ) -> tuple[Floats, Floats]:
        """The shift and the stretch, for slopes and a design that end in an axis of slopes.

        The data are standardized, and their own 0 lies at ``zero``.
        """
        terms = design * slopes
        shift, stretch = np.zeros((2, *terms.shape[:-1]))
        for j, target in enumerate(self.target):
            moved = shift if target == LOCATION else stretch
            moved += terms[..., j]
        return (loc - zero) * np.expm1(stretch) if self.proportional else shift, stretch


@dataclass(frozen=True)
class CovariatePlacer:
    """Gives each value the distribution at its own covariates."""

    link: Link
    design: Floats  # (row, value, slope)
    zero: Floats  # per row

    def place(self, rows: Ints, p: Floats, samples: slice = slice(None)) -> Placement:
        design, zero, loc = self.design[rows, samples], self.zero[rows, None], p[:, LOCATION, None]
        shift, stretch = self.link.moves(p[:, None, N_SHARED:], design, loc, zero)
        parameters = np.empty((*shift.shape, 3))
        parameters[..., LOCATION] = loc + shift
        parameters[..., LOG_SCALE] = p[:, LOG_SCALE, None] + stretch
        parameters[..., SHAPE] = p[:, SHAPE, None]

        jacobian = np.zeros((*parameters.shape, p.shape[1]))
        for own in (LOCATION, LOG_SCALE, SHAPE):
            jacobian[..., own, own] = 1
        for j, target in enumerate(self.link.target):
            jacobian[..., target, N_SHARED + j] = design[..., j]
        if self.link.proportional:
            factor = jacobian[..., LOCATION, LOCATION] = np.exp(stretch)
            jacobian[..., LOCATION, N_SHARED:] = ((loc - zero) * factor)[..., None] * design
        return Placement(parameters, jacobian)

    def curvature(self, p: Floats, placement: Placement, scores: Floats) -> Floats | float:
        """Only μ exp(βx) is curved. The derivative in β of its gradient is x times that."""
        if not self.link.proportional:
            return 0.0
        gradient = scores[..., LOCATION, None] * placement.jacobian[..., LOCATION, :]
        found = np.zeros((*p.shape, p.shape[1]))
        for slope in range(N_SHARED, p.shape[1]):
            x = placement.jacobian[..., LOG_SCALE, slope, None]
            found[:, slope] = found[:, :, slope] = group_total(x * gradient)
        return found


def standardized(covariates: Floats, used: Mask) -> tuple[Floats, Floats, Floats]:
    """A design of (row, value, slope) in which units cannot matter, and its centre and unit."""
    used, n = used[..., None], np.maximum(used.sum(1), 1)[:, None]
    centre = group_total(np.where(used, covariates, 0)) / n
    design = np.where(used, covariates - centre[:, None], 0)
    unit = np.sqrt(group_total(design**2) / n)
    unit[unit <= _ROUNDING * np.abs(centre)] = np.nan
    return design / unit[:, None], centre, unit


def least_squares(design: Floats, values: Floats) -> Floats:
    """The slopes of each row's values on a design that has mean 0."""
    design = np.nan_to_num(design)
    gram = group_total(design[..., None] * design[:, :, None]) + RIDGE * np.eye(design.shape[2])
    moments = group_total(design * np.nan_to_num(values)[..., None])
    return np.asarray(np.linalg.solve(gram, moments[..., None])[..., 0], np.float64)
