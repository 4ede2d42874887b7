"""A climate for each cell gives what a call on that cell alone gives."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.helpers import doubtful
from xr_extremal import Flag

pytestmark = doubtful
SITES = {"site": list("abc")}
GMST = xr.DataArray(np.linspace(0, 1.1, 40) ** 2, {"year": range(1980, 2020)}, attrs={"units": "K"})
DAYS = pd.date_range("1980", "2019-12-31")
NOISE = np.random.default_rng(0).gumbel(size=(DAYS.size, 3))
DATA = xr.DataArray(NOISE + GMST.sel(year=DAYS.year).values[:, None], {"time": DAYS, **SITES})
NOW, THEN = xr.DataArray([0.8, 0.8, 1.1], SITES), xr.DataArray([0.3, 0.0, 0.1], SITES)
CALLS = {
    "gev": lambda x, now, then: x.extremal.gev(
        return_periods=20,
        covariates={"g": GMST, "time": "time"},
        at={"g": now, "time": [1990, 2010]},
    ),
    "gpd": lambda x, now, then: x.extremal.gpd(
        threshold_quantile=0.98, return_periods=20, covariates={"g": GMST}, at={"g": now}
    ),
    "attribution": lambda x, now, then: x.extremal.attribution(
        8.0, covariates={"g": GMST}, factual={"g": now}, counterfactual={"g": then}
    ),
}


def level(at, covariate=GMST):
    return DATA.extremal.return_level(20, covariates={"g": covariate}, at={"g": at})


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("lazy", [False, True])
def test_each_cell_has_its_own_climate(name, lazy, no_compute):
    given = [x.chunk(site=2) if lazy else x for x in (DATA, NOW, THEN)]
    with no_compute():
        found = CALLS[name](*given)
    found = found.compute()
    for i in range(3):
        alone = CALLS[name](DATA[:, i], NOW[i].item(), THEN[i].item())
        xr.testing.assert_allclose(
            *(x.drop_vars("significant", errors="ignore") for x in (found.isel(site=i), alone))
        )


def test_years_and_dates_for_each_cell():
    dates = xr.DataArray(pd.to_datetime(["1985-02-01", "2000-07-01", "2018-11-30"]), SITES)
    for given in (dates, dates.dt.year):
        alone = [level(given[i], "time")[i].item() for i in range(3)]
        np.testing.assert_allclose(level(given, "time"), alone)


def test_other_forms_and_units():
    expected = level(NOW)
    np.testing.assert_allclose(level(NOW.to_series()[::-1]), expected)
    np.testing.assert_allclose(level((1.8 * NOW).assign_attrs(units="degF")), expected)
    readings = (GMST + 287).assign_attrs(units="K")
    celsius = (NOW + 287 - 273.15).assign_attrs(units="degC")
    np.testing.assert_allclose(level(celsius, readings), expected)


def test_nan_leaves_a_cell_out():
    fit = CALLS["attribution"](DATA, NOW.where(NOW.site != "b"), THEN)
    assert fit.probability_ratio.isnull().values.tolist() == [False, True, False]
    assert fit.flag[1] == Flag.NO_DATA


def test_values_on_another_grid_or_along_time_are_refused():
    with pytest.raises(ValueError, match="not on the data's grid"):
        level(NOW[:2])
    with pytest.raises(ValueError, match="cannot vary along the time dimension"):
        level(DATA)
