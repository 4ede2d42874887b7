"""Tied values pass a threshold together, so they can defeat ``peaks_per_year``."""

import numpy as np
import pytest

from tests.weather_like import ar
from xr_extremal import ExtremalWarning, Flag


@pytest.mark.parametrize(
    ("function", "count"), [("events", "n_events"), ("clusters", "n_clusters")]
)
def test_too_many_peaks_are_flagged_and_noise_mends_it(function, count):
    tied = np.round(ar(0.5, 40).isel(cell=0)).clip(max=2)
    with pytest.warns(ExtremalWarning, match="HEAVY_TIES.*uniform noise"):
        found = getattr(tied.extremal, function)(peaks_per_year=4)
    assert found[count] > 5 * 40 and found.flag & Flag.HEAVY_TIES
    dithered = tied + np.random.default_rng(0).uniform(-0.5, 0.5, tied.size)
    found = getattr(dithered.extremal, function)(peaks_per_year=4)
    assert found[count] == 4 * 40 and not found.flag
