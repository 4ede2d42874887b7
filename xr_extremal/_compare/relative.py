"""A change in percent: 100 (after / before - 1), with Fieller's limits for the ratio."""

import numpy as np
import xarray as xr

from .differences import SkewedEstimate, ratio_limits


def percent(ratio: xr.Variable) -> xr.Variable:
    return 100 * (ratio - 1)


def relative_change(
    before: SkewedEstimate,
    after: SkewedEstimate,
    errors: tuple[xr.Variable, xr.Variable],
    correlation: xr.Variable | float,
    z: xr.Variable | float,
) -> dict[str, xr.Variable]:
    """NaN unless both are positive. ``errors`` are the plain standard errors of the two."""
    ratio = (after.value / before.value).where((before.value > 0) & (after.value > 0))
    a, b = errors[0] / before.value, errors[1] / after.value
    se = 100 * ratio * np.maximum(a**2 + b**2 - 2 * correlation * a * b, 0) ** 0.5
    lower, upper = (
        percent(limit).where(ratio.notnull())
        for limit in ratio_limits(after, before, z, correlation)
    )
    return {"difference": percent(ratio), "se": se, "lower": lower, "upper": upper}
