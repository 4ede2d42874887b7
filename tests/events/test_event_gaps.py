"""Whether the user is told when gaps, or the rule itself, bias a count of events."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal

from tests.helpers import doubtful, series
from xr_extremal import ExtremalWarning, Flag

DAYS = pd.date_range("1981", "2010-12-31")
HEATWAVE = {"threshold": 1.3, "min_duration": 5, "join": 2}


def red_noise(phi, seed=0):
    noise = np.random.default_rng(seed).normal(size=DAYS.size)
    return series(signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], noise), DAYS)


def holed(data, share):
    return data.where(np.random.default_rng(1).random(data.size) >= share)


def air():
    return red_noise(0.5) - 3 * np.cos(2 * np.pi * (DAYS.day_of_year.values - 15) / 365)


@pytest.mark.parametrize("absent", [False, True])
@pytest.mark.parametrize(
    ("function", "rule", "measure"),
    [
        ("clusters", HEATWAVE | {"freq": "YS"}, lambda found: found.n_steps.sum()),
        ("events", HEATWAVE, lambda found: found.duration.sum()),
        ("clusters", {"threshold": 1.3, "min_duration": 5}, lambda found: found.mean_size),
        ("events", {"threshold": 1.3}, lambda found: found.duration.mean()),
    ],
)
def test_a_twentieth_missing_is_flagged_and_interpolating_mends_it(function, rule, measure, absent):
    sea = red_noise(0.97)
    gappy = holed(sea, 0.05)
    whole = measure(getattr(sea.extremal, function)(**rule))
    with pytest.warns(ExtremalWarning, match="FRAGMENTED.*interpolate_na"):
        cut = getattr((gappy.dropna("time") if absent else gappy).extremal, function)(**rule)
    filled = getattr(gappy.interpolate_na("time").extremal, function)(**rule)
    assert measure(cut) < 0.92 * whole
    assert abs(measure(filled) - whole) < 0.5 * abs(measure(cut) - whole)


@doubtful
def test_each_cell_is_flagged_for_its_own_gaps_and_a_longer_run_clears_them():
    sea = red_noise(0.97)
    outage = sea.where(sea.time.dt.year != 1990)
    cells = [sea, holed(sea, 0.05), holed(sea, 0.002), outage, holed(red_noise(0), 0.05)]
    data = xr.concat([*cells, sea * np.nan], "cell")
    for sign, tail in ((1, "upper"), (-1, "lower")):
        found = (sign * data).chunk(cell=4).extremal.clusters(threshold=sign * 1.3, tail=tail)
        assert (found.flag & Flag.FRAGMENTED > 0).values.tolist() == [0, 1, 0, 0, 0, 0]
    bridged = data.extremal.clusters(threshold=1.3, run=3)
    assert not (bridged.flag & Flag.FRAGMENTED).any()
    np.testing.assert_allclose(bridged.n_clusters[1], bridged.n_clusters[0], rtol=0.05)


def test_a_year_that_lacks_the_season_of_the_events_is_flagged():
    data, rule = air(), {"threshold": 3.5, "freq": "YS"}
    whole = data.extremal.clusters(**rule).n_steps
    early, season = data.time.dt.year < 1990, data.time.dt.season
    no_winters = data.where(~early | (season != "DJF")).extremal.clusters(**rule)
    np.testing.assert_array_equal(no_winters.n_steps, whole)
    for gappy in (data.where(~early | (season != "JJA")), data.sel(time=slice("2010-05"))):
        with pytest.warns(ExtremalWarning, match="max_missing=0.1"):
            gappy.extremal.clusters(**rule)
        kept = gappy.extremal.clusters(**rule, max_missing=0.1).n_steps.dropna("time")
        np.testing.assert_array_equal(kept, whole.sel(time=kept.time))
    assert data.sel(time=slice("2010-10")).extremal.clusters(**rule).flag == 0


def test_many_small_losses_are_flagged_too():
    data, rule = red_noise(0), {"threshold": 1.3, "freq": "YS"}
    assert holed(data, 0.05).extremal.clusters(**rule).flag == Flag.MISSING
    with pytest.warns(ExtremalWarning, match="gaps hide"):
        data.where(data.time.dt.day > 5).extremal.clusters(**rule)


def test_a_stray_value_after_each_season_adds_no_month():
    hours = pd.date_range("2001", "2004-02-01", freq="h")
    hours = hours[(hours - pd.Timedelta("1h")).month == 1]  # stamped at the end of each hour
    data = series(np.random.default_rng(0).normal(size=hours.size), hours)
    found = data.extremal.clusters(threshold=2, freq="YS", max_missing=0.1)
    np.testing.assert_allclose(found.coverage, 743 / 744)
    assert found.n_exceedances.sum() == (data > 2).sum()
    monthly = data.extremal.clusters(threshold=2, freq="MS", max_missing=0.1)
    np.testing.assert_allclose(monthly.coverage[:3], [743 / 744, 1 / 672, 0])


@pytest.mark.parametrize("drizzle", [0, 0.05])
def test_dry_spells_are_not_flagged_but_wrong_units_are(drizzle):
    rain = 10 * np.maximum(red_noise(0.5) - 0.25, 0) ** 2 + drizzle * abs(red_noise(0, seed=1))
    rule = {"threshold": 1, "tail": "lower", "freq": "YS"}
    found = rain.extremal.clusters(**rule)
    assert found.flag == 0 and found.n_steps.sum() == (rain < 1).sum() > 0.7 * rain.size
    with pytest.warns(ExtremalWarning, match="most values exceed"):
        (rain / 86400).extremal.clusters(**rule)


def test_peaks_per_year_says_that_it_counts_before_min_duration():
    with pytest.warns(ExtremalWarning, match="before min_duration"):
        found = red_noise(0.7).extremal.events(peaks_per_year=4, min_duration=3)
    assert found.n_events < 3 * 30


def test_swapped_levels_are_named():
    sea = red_noise(0.97)
    normal = sea.extremal.climatology()
    with pytest.warns(ExtremalWarning, match="Swap"):
        sea.extremal.events(threshold=normal.seasonal_mean, relative_to=normal.threshold)


def test_gev_says_that_years_without_an_event_were_left_out():
    yearly = red_noise(0.97).extremal.clusters(**HEATWAVE, freq="YS")
    assert yearly.max_duration.isnull().any()
    with pytest.warns(ExtremalWarning, match="periods without an event"):
        fit = yearly.max_duration.extremal.gev()
    assert fit.n_blocks == (yearly.longest > 0).sum()
