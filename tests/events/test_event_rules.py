"""The rules of events and climatologies, each with a case that no other catches."""

import numpy as np
import pytest
import xarray as xr

from tests.helpers import dated, doubtful, has, series
from xr_extremal import Flag

pytestmark = doubtful
YEAR, DAY = np.divmod(np.arange(20 * 365), 365)
TIME = xr.date_range("1981", periods=DAY.size, calendar="noleap")
JULY = (DAY >= 181) & (DAY < 212)


def is_fragmented(missing):
    """For a record whose events are lone days in July."""
    data = series(1.0 * (JULY & (DAY % 4 == 0)), TIME).where(~missing)
    return has(data.extremal.clusters(threshold=0.5, freq="YS"), Flag.FRAGMENTED)


@pytest.mark.parametrize(
    ("year", "n_days", "flagged"), [(5, 180, True), (5, 185, False), (0, 90, True), (0, 95, False)]
)
def test_a_thin_year_that_has_its_july(year, n_days, flagged):
    assert is_fragmented((year == YEAR) & ((DAY < 170) | (170 + n_days <= DAY))) == flagged


@pytest.mark.parametrize(
    ("year", "n_days", "flagged"), [(5, 16, True), (5, 15, False), (0, 24, True), (0, 23, False)]
)
def test_one_year_that_lacks_part_of_july(year, n_days, flagged):
    assert is_fragmented((year == YEAR) & JULY & (181 + n_days > DAY)) == flagged


@pytest.mark.parametrize("n_days", [3, 4])
def test_all_years_that_lack_a_tenth_of_july(n_days):
    assert is_fragmented((YEAR > 0) & JULY & (181 + n_days > DAY)) == (n_days > 3)


@pytest.mark.parametrize(("n_cut", "n", "flagged"), [(3, 20, True), (2, 20, False), (3, 70, False)])
def test_gaps_within_events(n_cut, n, flagged):
    whole, cut = [0] * 9 + [1, 1, 1, 0], [0] * 9 + [1, np.nan, 1, 0]
    found = series(cut * n_cut + whole * (n - n_cut)).extremal.events(threshold=0.5)
    assert has(found, Flag.FRAGMENTED) == flagged


@pytest.mark.parametrize(
    ("share", "relative_to", "flagged"),
    [(0.7, None, True), (0.7, -1, False), (0.85, -1, True), (0.005, None, False)],
)
def test_only_common_events_are_doubtful(share, relative_to, flagged):
    data = series(np.random.default_rng(0).permutation(1000) / 1000)
    found = data.extremal.events(threshold=1 - share, relative_to=relative_to)
    assert has(found, Flag.FEW_EXCEEDANCES) == flagged


@pytest.mark.parametrize(("n_days", "flagged"), [(60, True), (15, False)])
def test_a_part_of_the_year_with_few_years(n_days, flagged):
    data = dated(DAY.size, calendar="noleap").where(
        (YEAR < 5) | (DAY < 100) | (100 + n_days <= DAY)
    )
    assert has(data.extremal.climatology(0.9), Flag.FEW_BLOCKS) == flagged
