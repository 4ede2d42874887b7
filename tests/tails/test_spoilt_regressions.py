"""Values and covariates that a fit with covariates must survive."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.helpers import doubtful
from xr_extremal import Flag

pytestmark = doubtful

DAYS = pd.date_range("1980", "2019-12-31")
GMST = xr.DataArray(np.linspace(0, 1, 40), {"year": range(1980, 2020)})


def rain(n_cells=1):
    rng, size = np.random.default_rng(0), (n_cells, DAYS.size)
    values = rng.gamma(0.7, 9, size) * (rng.random(size) < 0.35) * np.linspace(1, 1.5, DAYS.size)
    return xr.DataArray(values, {"time": DAYS}, ("cell", "time"))


def with_trend(data):
    return data.extremal.gpd(threshold_quantile=0.98, covariates="time")


@pytest.mark.parametrize("code", [-999, -1e20, 999])
def test_one_far_value_leaves_the_slope_of_the_threshold(code):
    data = rain() / 86400
    clean = with_trend(data)
    data[0, 900] = code
    assert abs(with_trend(data).loc_slope - clean.loc_slope) < 0.2 * clean.loc_slope_se


@pytest.mark.parametrize("factor", [1e-315, 1e-200])
def test_a_cell_of_tiny_values_fails_alone(factor):
    data = rain(3)
    clean = with_trend(data)
    data[1] *= factor
    fit = with_trend(data)
    assert fit.flag[1] & Flag.NOT_CONVERGED and fit.loc_slope.isel(cell=1).isnull()
    xr.testing.assert_equal(fit.isel(cell=[0, 2]), clean.isel(cell=[0, 2]))


@pytest.mark.parametrize("copy", [GMST, (3 * GMST + 273).astype("f4")], ids=["same", "rescaled"])
@pytest.mark.parametrize(
    ("function", "how", "estimate"),
    [
        ("gev", {}, "loc_slope"),
        ("gev", {"vary": ["loc", "scale"]}, "loc_slope"),
        ("gpd", {"peaks_per_year": 4}, "loc_slope"),
        ("attribution", {"return_period": 20, "counterfactual": {"a": 0}}, "event"),
    ],
)
def test_a_covariate_that_is_given_twice_fails_in_just_those_cells(function, how, estimate, copy):
    other = xr.concat([copy, np.sin(9 * GMST)], "cell")
    fit = getattr(rain(2).extremal, function)(covariates={"a": GMST, "b": other}, **how)
    assert (fit.flag & Flag.NOT_CONVERGED > 0).values.tolist() == [True, False]
    twice, once = (fit[estimate].isel(cell=cell) for cell in (0, 1))
    assert twice.isnull().all() and once.notnull().all()
