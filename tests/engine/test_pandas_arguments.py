"""A pandas Series keeps its labels."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.helpers import dated, doubtful, grid
from xr_extremal import ExtremalWarning

SITES = grid(4000).isel(lon=0, drop=True).rename(lat="site").assign_coords(site=list("abc"))
SITES = SITES.assign_coords(code=("site", [31, 17, 99]))
OWN = xr.DataArray([1.0, 2, 3], dims="site")
SHUFFLED = pd.Series({"c": 3.0, "a": 1.0, "unused": 9.0, "b": 2.0})


@doubtful
@pytest.mark.parametrize(
    "given",
    [
        SHUFFLED.rename_axis("site"),
        SHUFFLED,
        SHUFFLED.rename_axis("station").astype("Float64"),
        pd.Series({99: 3, 17: 2, 31: 1}).rename_axis("code"),
        pd.Series({99: 3, 17: 2, 31: 1}),
    ],
)
def test_a_threshold_for_each_station(given):
    found = SITES.extremal.clusters(threshold=given).n_exceedances
    assert found.dims == ("site",)
    np.testing.assert_array_equal(found, (SITES > OWN).sum("time"))


@doubtful
def test_other_arguments_for_each_station():
    xr.testing.assert_equal(SITES.extremal.theta(10 * SHUFFLED), SITES.extremal.theta(10 * OWN))
    xr.testing.assert_equal(
        SITES.extremal.return_period(5 + SHUFFLED), SITES.extremal.return_period(5 + OWN)
    )


@doubtful
def test_two_levels_label_a_grid():
    data = grid()
    threshold = data.quantile(0.9, "time").drop_vars("quantile") + data.lon / 4
    found = data.extremal.clusters(threshold=threshold.T.to_series()[::-1]).n_exceedances
    np.testing.assert_array_equal(found, (data > threshold).sum("time"))


@doubtful
def test_a_dated_series_follows_the_record():
    data = dated(900)
    threshold = pd.Series(np.linspace(1, 3, 900), data.time.values)
    found = data.extremal.clusters(threshold=threshold).n_exceedances
    assert found.item() == (data.values > threshold.to_numpy()).sum()


@doubtful
@pytest.mark.parametrize("index", [None, [0.9, 0.95, 0.99]])
def test_a_series_without_such_labels_is_a_list(index):
    found = SITES.extremal.clusters(threshold=pd.Series([1.0, 2, 3], index))
    xr.testing.assert_equal(found, SITES.extremal.clusters(threshold=[1.0, 2, 3]))


def test_what_cannot_be_matched_is_refused():
    with pytest.raises(ValueError, match="no value for 1 cells, the first at b"):
        SITES.extremal.clusters(threshold=SHUFFLED.drop("b"))
    with pytest.raises(ValueError, match="'c' twice"):
        SITES.extremal.clusters(threshold=pd.concat([SHUFFLED, SHUFFLED]))
    with pytest.raises(TypeError, match="DataFrame"):
        SITES.extremal.clusters(threshold=SHUFFLED.to_frame())


def test_an_argument_that_cannot_differ_by_cell_says_so():
    with pytest.warns(ExtremalWarning, match="return_periods lies along 'site'"):
        SITES.extremal.gev(return_periods=10 * SHUFFLED)
