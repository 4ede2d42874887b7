"""Advice is chosen from what the call and the data already are."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.diagnostics.following import listen
from tests.helpers import doubtful
from tests.weather_like import ar
from xr_extremal import ExtremalWarning, Flag, simulate
from xr_extremal._flags import CANNOT_ANSWER

DAYS = pd.date_range("1980", "2009-12-31")


def noise(phi=0.0, seed=0):
    values = ar(phi, 31, seed=seed).isel(cell=0).values[: DAYS.size]
    return xr.DataArray(values, {"time": DAYS})


def peaking_on(day):
    return np.cos(2 * np.pi * (DAYS.day_of_year.values - day) / 365.25)


def test_percentiles_are_not_told_to_stationarize():
    ranked = noise(0.97).where(DAYS.month < 7, noise(seed=1)).extremal.stationarize()
    said = listen("fit", ranked, block=40)[1][Flag.SEASONAL]
    assert "select one season" in said and "stationarize" not in said


@pytest.mark.parametrize("drop", [False, True])
def test_summers_are_not_told_to_select_a_season(drop):
    data = (noise() + 9 * peaking_on(150)).sel(time=slice("1988"))
    summers = data.where(data.time.dt.season == "JJA", drop=drop)
    assert listen("fit", data, block=5)[1][Flag.SEASONAL] == "select one season"
    assert CANNOT_ANSWER in listen("fit", summers, block=5)[1][Flag.SEASONAL]


@pytest.mark.parametrize(("day", "block"), [(5, "YS-JUL"), (200, "YS")])
def test_the_years_that_are_advised_keep_the_season_whole(day, block):
    data = noise(0.97) + 2 * peaking_on(day)
    said = listen("gpd", data, peaks_per_year=4, return_periods=50)[1]
    assert said[Flag.DEPENDENT_PEAKS] == f'use gev(block="{block}")'
    assert not any("peaks_per_year=4" in line for line in said.values())


def test_lazy_data_is_not_read_for_advice(no_compute):
    data = (noise(0.97) + 2 * peaking_on(5)).chunk()
    with no_compute():
        lazy = data.extremal.gpd(peaks_per_year=4, return_periods=50)
    with pytest.warns(ExtremalWarning) as caught:
        lazy.compute()
    assert any('"YS-JUL" for extremes around New Year' in str(one.message) for one in caught)


def test_a_prior_is_advised_once():
    maxima = np.exp(2 * noise()).resample(time="YS").max()[:12]
    how = {"return_periods": 1e6}
    assert listen("gev", maxima, **how)[1][Flag.UNSTABLE_LEVEL] == "use shape_prior=(0, 0.25)"
    steadied = listen("gev", maxima, shape_prior=(0.8, 0.25), **how)[1]
    assert CANNOT_ANSWER in steadied[Flag.UNSTABLE_LEVEL]


def test_only_results_with_data_are_counted():
    data = (noise() + 3 * peaking_on(5)).expand_dims(cell=range(10))
    data = data.where(data.cell < 3)
    with pytest.warns(ExtremalWarning, match="SEASONAL in 3 of 3 results"):
        data.extremal.fit(20)
    with pytest.warns(ExtremalWarning, match="SEASONAL in 3 of the 3 results"):
        data.chunk().extremal.fit(20).compute()


@pytest.mark.parametrize(("q", "tail", "usual"), [(0.999, "upper", 0.98), (0.001, "lower", 0.02)])
def test_a_bare_quantile_is_sent_to_a_threshold(q, tail, usual):
    with pytest.raises(ValueError, match=f"threshold_quantile={usual}"):
        noise().extremal.marginal_quantile(q, tail=tail)


@doubtful
def test_a_quantile_has_none_of_the_flags_of_theta_or_of_years():
    data = np.log(simulate.max_ar(7305, theta=0.2, sizes={"cell": 20}))
    winters, how = data.sel(time=data.time.dt.season == "DJF"), {"threshold_quantile": 0.98}
    fit = winters.extremal.gpd(quantiles=0.999, return_periods=20, **how)
    for flag in (Flag.GAP_BIAS, Flag.DEPENDENT_PEAKS):
        assert (fit.flag & flag).any() and not (fit.marginal_quantile_flag & flag).any()
        np.testing.assert_array_equal(fit.return_level_flag.squeeze() & flag, fit.flag & flag)
    advised = winters.extremal.marginal_quantile(0.999, censored="all", **how)
    np.testing.assert_array_equal(advised.squeeze(), fit.marginal_quantile.squeeze())


@doubtful
def test_a_short_block_marks_theta_but_no_quantile():
    fit = np.log(simulate.max_ar(20_000, theta=0.1)).extremal.fit(10, quantiles=0.999)
    assert fit.flag & Flag.SHORT_BLOCK and not fit.marginal_quantile_flag & Flag.SHORT_BLOCK
