"""Tests and limits for the change between two independent estimates.

Limits that are not symmetric are combined by the method of variance estimates recovery (Zou and
Donner 2008): each side of an interval says how uncertain the estimate is in that direction.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtr, stdtr, stdtrit


class SkewedEstimate(NamedTuple):
    """A value, with the standard errors that hold below it and above it."""

    value: xr.Variable
    below: xr.Variable
    above: xr.Variable

    def limits(self, z: float) -> tuple[xr.Variable, xr.Variable]:
        return self.value - z * self.below, self.value + z * self.above

    def pvalue(self) -> xr.Variable:
        """For a true value of zero, from the side that faces zero."""
        error = self.below.where(self.value > 0, self.above)
        statistic = abs(self.value) / error.where(error > 0)
        return statistic.copy(data=2 * ndtr(-statistic.data))


def student_pvalue(statistic: xr.Variable, df: xr.Variable | int) -> xr.Variable:
    tail: xr.Variable = xr.apply_ufunc(stdtr, df, -abs(statistic), dask="allowed")
    return 2 * tail


def student_limit(confidence: float, df: xr.Variable) -> xr.Variable:
    limit: xr.Variable = xr.apply_ufunc(stdtrit, df, 0.5 + confidence / 2, dask="allowed")
    return limit


def from_limits(
    value: xr.Variable, lower: xr.Variable, upper: xr.Variable, z: float
) -> SkewedEstimate:
    return SkewedEstimate(value, (value - lower) / z, (upper - value) / z)


def difference(before: SkewedEstimate, after: SkewedEstimate) -> SkewedEstimate:
    return SkewedEstimate(
        after.value - before.value,
        (after.below**2 + before.above**2) ** 0.5,
        (after.above**2 + before.below**2) ** 0.5,
    )


def ratio_limits(
    x: SkewedEstimate,
    y: SkewedEstimate,
    z: xr.Variable | float,
    correlation: xr.Variable | float = 0.0,
) -> tuple[xr.Variable, xr.Variable]:
    """For x / y, of two positive quantities: the ratios r at which a limit of x - r y is zero."""
    return _lowest_ratio(x, y, z, correlation), 1 / _lowest_ratio(y, x, z, correlation)


def _lowest_ratio(
    x: SkewedEstimate, y: SkewedEstimate, z: xr.Variable | float, correlation: xr.Variable | float
) -> xr.Variable:
    """The smaller root of (x - r y)² = down² - 2 r correlation down up + r² up²."""
    down, up = z * x.below, z * y.above
    a = y.value**2 - up**2
    b = x.value * y.value - (correlation * down * up).where(correlation != 0, 0)
    c = np.maximum(x.value**2 - down**2, 0)
    divisor = b + np.maximum(b**2 - a * c, 0) ** 0.5
    return (c / divisor.where(c > 0)).where(c != 0, 0)
