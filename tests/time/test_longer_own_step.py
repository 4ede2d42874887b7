"""A series that is coarser than its time axis, for all or part of the record."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xr_extremal  # noqa: F401
from xr_extremal._stats.own_steps import steps_filled

pytestmark = pytest.mark.filterwarnings("ignore::xr_extremal.ExtremalWarning")


def series(values, time):
    return xr.DataArray(values, {"time": time})


def test_only_a_rhythm_fills_several_steps():
    numbers = np.r_[0:600:6, 600:900]
    assert_array_equal(steps_filled(numbers, 600.0), np.where(numbers < 600, 6, 1))
    days = np.arange(2000)
    for kept in (days[:1], days[days % 7 < 5], days[np.random.default_rng(0).random(2000) < 0.5]):
        assert (steps_filled(kept, 86400.0) == 1).all()


@pytest.fixture(scope="module")
def rain():
    """Daily totals for 12 years and six-hourly ones for 15, and the time of the change."""
    time = pd.date_range("1990", "2017", freq="6h", inclusive="left")
    fine = series(np.random.default_rng(0).gamma(0.1, 10, time.size), time)
    daily = fine.sel(time=slice(None, "2001")).to_series().resample("D").sum()
    later = fine.sel(time=slice("2002", None))
    return xr.concat([series(daily.values, daily.index), later], "time"), later, time


@pytest.mark.parametrize("durations", [["6h", "12h", "48h"], ["12h", "48h"]])
def test_idf_leaves_out_totals_of_a_longer_step(rain, durations):
    mixed, later, time = rain
    found, expected = (x.extremal.idf(durations) for x in (mixed.reindex(time=time), later))
    assert (found.n_blocks == 15).all()
    assert_allclose(found.depth, expected.depth, rtol=1e-5)
    assert_allclose(found.depth_upper, expected.depth_upper, rtol=1e-3)


def test_refusal_says_to_sum_totals(rain):
    with pytest.raises(ValueError, match=r"\.sum\(min_count=1\) for totals"):
        rain[0].extremal.idf(["24h", "48h"])


@pytest.mark.parametrize("rule", [{"min_duration": "2D"}, {"min_duration": "2D", "join": "2D"}])
@pytest.mark.parametrize("form", ["padded", "finer later"])
def test_spells_last_as_long_on_a_finer_axis(form, rule):
    days = pd.date_range("2000", periods=1500)
    daily = series(np.random.default_rng(0).normal(size=days.size), days)
    finer = daily.reindex(time=pd.date_range("2000", periods=4 * 1600, freq="6h"))
    if form == "finer later":
        finer[4 * days.size :] = 0
        finer = finer.dropna("time")
    found, expected = (x.extremal.events(threshold=0.5, run="1D", **rule) for x in (finer, daily))
    assert expected.sizes["event"] > 50
    assert_array_equal(found.start, expected.start)
    assert_array_equal(found.end, expected.end)


def test_series_with_unnamed_years_follows_the_record():
    days = pd.date_range("1990", "2019-12-31")
    data = series(np.random.default_rng(0).gumbel(size=days.size), days)
    index = pd.Series(np.linspace(3, 4, 40), range(1985, 2025))
    named = index.rename_axis("year").to_xarray()
    found, expected = (data.extremal.gev(covariates={"index": x}) for x in (index, named))
    assert found.loc_slope.item() == expected.loc_slope.item()
    above = data.values > index[days.year].values
    assert data.extremal.clusters(threshold=index).n_exceedances == above.sum()
