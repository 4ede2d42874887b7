"""Plain ways to give years are found, and odd calendars and steps keep their dates."""

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.helpers import dated, doubtful, series

pytestmark = doubtful
MAXIMA = np.random.default_rng(0).gumbel(10, 2, 40)
YEARS = np.arange(1980, 2020)
BY_YEAR = xr.DataArray(MAXIMA, {"year": YEARS})
OPENED = pd.to_datetime(["1931-05-01", "1950-01-01"])
FORMS = {
    "bare": xr.DataArray(MAXIMA, dims="year"),
    "column": xr.DataArray(MAXIMA, {"row": range(40), "year": ("row", YEARS)}, "row"),
    "water years": xr.DataArray(MAXIMA, {"water_year": ("row", YEARS)}, "row"),
    "date": BY_YEAR.rename(year="date"),
    "datetime": BY_YEAR.rename(year="Datetime"),
    "categorical": BY_YEAR.assign_coords(year=pd.CategoricalIndex(YEARS)),
    "far": BY_YEAR.assign_coords(year=YEARS + 1_000_000),
    "sites": BY_YEAR.expand_dims(site=2).assign_coords(opened=("site", OPENED)),
    "named": BY_YEAR.expand_dims(river=["a", "b"]).assign_coords(opened=("river", OPENED)),
}


@pytest.mark.parametrize("form", FORMS)
def test_annual_maxima_in_any_form_give_one_level(form):
    expected = BY_YEAR.extremal.return_level(50).item()
    np.testing.assert_allclose(FORMS[form].extremal.return_level(50), expected)


def test_years_without_numbers_take_a_covariate_by_position():
    warming = xr.DataArray(np.linspace(0, 1, 40) ** 2, {"year": YEARS})
    expected = BY_YEAR.extremal.gev(covariates={"g": warming}).loc_slope.item()
    for given in (warming, warming.drop_vars("year")):
        found = FORMS["bare"].extremal.gev(block=1, covariates={"g": given})
        assert found.loc_slope.item() == pytest.approx(expected)


def test_years_that_repeat_are_not_the_times():
    plain = series(dated(2000).values)
    labelled = plain.assign_coords(year=("time", np.arange(2000) // 365))
    assert labelled.extremal.theta(20) == plain.extremal.theta(20)


def test_dates_that_describe_cells_are_no_rival_to_time():
    data = dated(2000).expand_dims(x=2)
    found = data.assign_coords(opened=("x", OPENED)).extremal.theta(20)
    np.testing.assert_array_equal(found, data.extremal.theta(20))
    with pytest.raises(ValueError, match="ambiguous"):
        data.assign_coords(x=OPENED).extremal.theta(20)


@pytest.mark.filterwarnings("ignore::cftime.CFWarning")
@pytest.mark.parametrize("calendar", ["julian", "standard", "noleap"])
@pytest.mark.parametrize("zero", [None, True])
def test_years_across_the_start_of_the_era(calendar, zero):
    dates = cftime.num2date(np.arange(2900), "days since -0004-01-01", calendar, has_year_zero=zero)
    data, years = series(dated(2900).values, dates), np.array([date.year for date in dates])
    found = data.extremal.clusters(threshold=1, freq="YS").n_exceedances
    assert [date.year for date in found.time.values] == np.unique(years).tolist()
    assert found.values.tolist() == [(data[years == y] > 1).sum() for y in np.unique(years)]


@pytest.mark.parametrize("step", ["10ms", "7us", "250ns"])
@pytest.mark.parametrize("kind", ["dates", "durations"])
def test_event_times_below_a_second_survive_a_file(step, kind, tmp_path):
    time = pd.date_range("2021-03-04 05:06", periods=500, freq=step, unit="ns")
    time = time if kind == "dates" else time - time[0]
    data = xr.concat([series(dated(500, seed=k).values, time) for k in (0, 1)], "cell")
    found = data.extremal.events(threshold=2)
    found.to_netcdf(tmp_path / "events.nc")
    stored = xr.load_dataset(tmp_path / "events.nc", decode_timedelta=kind == "durations")
    assert found.peak_time.notnull().sum() > 10
    np.testing.assert_array_equal(stored.peak_time, found.peak_time)
