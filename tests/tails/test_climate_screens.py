"""Mistakes with covariates and events that would otherwise give a plausible number."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx
from scipy.stats import chi2

from tests.helpers import doubtful, has
from tests.tails import slow_tails
from tests.tails.test_attribution import GMST, HOW, heat, rain
from xr_extremal import ExtremalWarning, Flag, attribution, gev


@pytest.mark.parametrize("vary", ["loc", ["loc", "scale"]])
def test_a_climate_on_another_scale(vary):
    how = {"return_period": 10, "covariates": {"gmst": GMST + 14}, "vary": vary}
    with pytest.warns(ExtremalWarning, match="covariate's own scale"):
        assert has(attribution(heat(), counterfactual={"gmst": -1}, **how), Flag.UNSTABLE_LEVEL)
    found = attribution(heat(), counterfactual={"gmst": 13}, **how)
    known = attribution(heat(), return_period=10, vary=vary, **HOW)
    assert found.flag == 0
    assert found.probability_ratio.item() == approx(known.probability_ratio.item(), rel=1e-4)


def test_covariates_that_follow_each_other_must_move_together():
    co2 = 400 + 100 * GMST + np.random.default_rng(0).normal(0, 2, GMST.size)
    how = {"return_period": 10, "covariates": {"gmst": GMST, "co2": co2}}
    with pytest.warns(ExtremalWarning, match="follow each other together"):
        attribution(heat(), counterfactual={"gmst": -1}, **how)
    found = attribution(heat(), counterfactual={"gmst": -1, "co2": 300}, **how)
    assert found.flag == 0 and found.intensity_change_lower < 1 < found.intensity_change_upper


def test_only_the_levels_of_a_far_climate_are_flagged():
    how = {"covariates": {"gmst": GMST}, "at": {"gmst": [0, 3, 14]}}
    with pytest.warns(ExtremalWarning, match="covariate's own scale"):
        found = gev(heat(), return_periods=2, **how)
    assert found.return_level_flag.values.tolist() == [0, 0, Flag.UNSTABLE_LEVEL]
    assert gev(heat(), **how).flag == 0  # an intercept may lie anywhere


def test_an_event_that_every_year_passes():
    with pytest.warns(ExtremalWarning, match="check its units"):
        assert has(attribution(heat() + 273.15, 31, **HOW), Flag.FEW_EXCEEDANCES)
    assert attribution(heat(), heat().min(), **HOW).flag == 0


def test_anomalies_cannot_change_in_proportion():
    how = {"covariates": {"gmst": GMST}, "vary": "proportional"}
    with pytest.warns(ExtremalWarning, match="fit the amounts themselves"):
        assert has(gev(rain() - rain().mean(), **how), Flag.POOR_FIT)
    assert gev(rain(), **how).flag == gev(-rain(), tail="lower", **how).flag == 0


@pytest.mark.parametrize("code", [-99.99, -999, 9.969e36])
def test_a_fill_value_in_a_covariate(code):
    index = GMST.where(GMST.year != 2020, code).astype(np.float32)
    with pytest.warns(ExtremalWarning, match="code for a missing value"):
        gev(heat(), covariates={"index": index})
    assert gev(heat()[:-1], covariates={"index": index}).flag == 0
    assert gev(heat(), covariates={"index": 99 + 50 * GMST}).flag == 0  # 99 is a real value


@pytest.mark.parametrize("calendar", [None, "standard", "360_day"])
def test_an_event_from_an_earlier_year(calendar):
    data = heat()
    if calendar:
        dates = xr.date_range("1961", periods=data.size, freq="YS", calendar=calendar)
        data = xr.DataArray(data.values, {"time": dates})
    with pytest.warns(ExtremalWarning, match="event is from 1981.*ends in 2020"):
        attribution(data, data[20], **HOW)
    assert attribution(data, data[20], factual={"gmst": GMST[20]}, **HOW).flag == 0
    assert attribution(data, data[-1], **HOW).flag == 0


def test_the_recipe_for_a_river_that_runs_dry():
    rng, dates = np.random.default_rng(0), pd.date_range("1700-04-01", periods=500, freq="YS-APR")
    minima = xr.DataArray(rng.weibull(2, 500) * (np.arange(500) % 20 > 0), {"time": dates})
    dry = float((minima == 0).mean())
    wet = np.log(minima.where(minima > 0)).extremal.gev(
        "YS-APR", tail="lower", return_periods=(1 - dry) / (1 / 10 - dry), shape_prior=(0, 0.2)
    )
    true = np.sqrt(-np.log1p(-0.05 / 0.95))
    assert np.exp(wet.return_level_lower) < true < np.exp(wet.return_level_upper)
    with pytest.warns(ExtremalWarning, match="rivers that run dry"), np.errstate(divide="ignore"):
        naive = np.log(minima).extremal.gev("YS-APR", tail="lower", return_periods=10)
    assert np.exp(naive.return_level_lower) > true


@doubtful
def test_a_limit_does_not_depend_on_rounding():
    """The search for this upper limit fails at its first trial, where the gap is about 1e-16."""
    values = np.array([4.5, 4.25, 6, 4, 8.5, 6.5, 7, 6, 4.75, 5.25, 5, 5.75])
    years = np.arange(1980, 1992)
    nudge = xr.DataArray(1e-13 * np.arange(60), dims="copy")
    data = xr.DataArray(values, {"year": years}).expand_dims(copy=60)
    found = attribution(data, 5 + nudge, covariates="time", counterfactual={"time": 1980})
    upper = found.probability_ratio_upper.values
    assert upper == approx(upper[0], rel=1e-5)
    # SciPy's density and a simplex search find the cut-off of the deviance at that ratio.
    x, first = (years - 1991) / 11, found.isel(copy=0)
    deviance = slow_tails.attribution_deviance(values, x, first, False, event=5, ratio=upper[0])
    assert deviance == approx(chi2.ppf(0.95, 1), abs=1e-3)
