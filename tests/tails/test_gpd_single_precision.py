"""Rounded values in float32, of which some lie a hair beyond a threshold that looks the same."""

import numpy as np
import pytest
import xarray as xr

from xr_extremal import ExtremalWarning, Flag


@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
def test_a_pile_that_exceeds_only_by_its_precision_warns(tail, sign):
    """Whole degrees Fahrenheit and tenths of a degree Celsius mix, as in many long records."""
    celsius = 22 + np.random.default_rng(0).exponential(1.5, 10_000)
    celsius[:7000] = np.round(celsius[:7000] * 1.8 + 32) / 1.8 - 32 / 1.8
    rounded = xr.DataArray(sign * celsius.round(1), dims="time")
    single = rounded.astype(np.float32)

    with pytest.warns(ExtremalWarning, match="HEAVY_TIES"):
        piled = single.extremal.gpd(threshold=sign * 25.6, tail=tail)
    assert piled.n_exceedances == (abs(rounded) >= 25.6).sum()

    between = single.extremal.gpd(threshold=sign * 25.85, tail=tail)
    assert not between.flag & Flag.HEAVY_TIES
    assert abs(between.shape) < 2 * between.shape_se
