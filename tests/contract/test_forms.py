"""Every function gives one answer for every form of a record, a threshold or a covariate."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.helpers import dated, doubtful, series

pytestmark = [doubtful, pytest.mark.slow]

DAYS = pd.date_range("2001", "2016-12-31")
YEARS = np.arange(2000, 2018)
MONTHS = pd.date_range("2000", "2017-12", freq="MS")
ALL_DAYS = pd.date_range("2000", "2017-12-31")
RNG = np.random.default_rng(0)
BY_YEAR, BY_MONTH = RNG.normal(size=YEARS.size), RNG.normal(size=12)
VALUES = dated(DAYS.size).values + BY_YEAR[DAYS.year - 2000] / 2
RECORD = series(VALUES, DAYS).rename("x").assign_attrs(units="degC")
SHUFFLED = RNG.permutation(DAYS.size)


def stamped(data, stamps, **attrs):
    return data.assign_coords(time=xr.Variable("time", stamps, attrs))


def at_the_ends(data):
    dataset = stamped(data, DAYS.shift(1), bounds="edges").to_dataset()
    return dataset.assign(edges=(("time", "side"), np.stack([DAYS, DAYS.shift(1)], 1)))


RECORDS = {
    "noon": lambda x: stamped(x, DAYS + pd.Timedelta("12h")),
    "zone": lambda x: x.assign_coords(time=DAYS.tz_localize("America/New_York")),
    "periods": lambda x: x.assign_coords(time=DAYS.to_period("D")),
    "cftime": lambda x: x.convert_calendar("standard", use_cftime=True),
    "undecoded": lambda x: stamped(x, 24.0 * np.arange(DAYS.size), units="hours since 2001-01-01"),
    "digits": lambda x: stamped(x, DAYS.strftime("%Y%m%d").astype(int)),
    "beside a counter": lambda x: xr.DataArray(
        x.values, {"date": ("obs", DAYS)}, "obs", "x", x.attrs
    ),
    "shuffled": lambda x: x[SHUFFLED],
    "lazy": lambda x: x.chunk(time=2000),
    "ends of bounds": at_the_ends,
    "tree": lambda x: xr.DataTree.from_dict({"site": x.to_dataset()}),
}


def yearly(values):
    """One series in each form that a series with a value for each calendar year can take."""
    starts = pd.date_range("2000", periods=YEARS.size, freq="YS")
    noleap = xr.date_range("2000", "2017-12", freq="MS", calendar="noleap", use_cftime=True)
    return {
        "year": xr.DataArray(values, {"year": YEARS}),
        "year as text": xr.DataArray(values, {"year": YEARS.astype(str)}),
        "integers along time": series(values, YEARS),
        "text along time": series(values, YEARS.astype(str)),
        "decimal years": series(values, YEARS + 0.5),
        "starts": series(values, starts),
        "middles": series(values, starts + pd.Timedelta("181D")),
        "ends": series(values, pd.date_range("2000", periods=YEARS.size, freq="YE")),
        "periods": series(values, starts.to_period("Y")),
        "reversed": series(values, starts)[::-1],
        "quarters": series(values.repeat(4), pd.date_range("2000", "2018", freq="QE")),
        "months": series(values.repeat(12), MONTHS),
        "noleap months": series(values.repeat(12), noleap),
        "lazy days": series(values[ALL_DAYS.year - 2000], ALL_DAYS).chunk(time=3000),
    }


def monthly(values):
    """The same for a level that repeats every year."""
    leap = pd.date_range("2016", periods=366)
    by_day = values[leap.month - 1]
    plain = xr.DataArray(values, {"month": np.arange(1, 13)})
    return {
        "month": plain,
        "month_day": xr.DataArray(by_day, {"month_day": 100 * leap.month + leap.day}),
        "text": xr.DataArray(by_day, {"strftime": leap.strftime("%m-%d").to_numpy(object)}),
        "CDO's days": series(by_day, leap),
        "CDO's months": series(values, pd.date_range("2016", periods=12, freq="MS").shift(15, "D")),
        "dates": series(np.tile(values, YEARS.size), MONTHS),
        "kelvin": (plain + 273.15).assign_attrs(units="K"),
        "difference": plain.assign_attrs(units="K", units_metadata="temperature: difference"),
    }


def constant(level):
    return {
        "number": level,
        "array": xr.DataArray(level),
        "CDO's single stamp": series([level], DAYS[:1]),
        "fahrenheit": xr.DataArray(1.8 * level + 32, attrs={"units": "degrees F"}),
    }


COVARIATES = yearly(BY_YEAR)
THRESHOLDS = {
    "yearly": yearly(2.5 + BY_YEAR / 2),
    "monthly": monthly(2.5 + BY_MONTH / 4),
    "constant": constant(2.5),
}

ALONE = {
    "theta": lambda x: x.theta("20D"),
    "se": lambda x: x.se(20),
    "fit": lambda x: x.fit(20),
    "marginal_quantile": lambda x: x.marginal_quantile(0.999, 20),
    "gev": lambda x: x.gev(covariates="time", at={"time": 2010}, return_periods=20),
    "gpd": lambda x: x.gpd(peaks_per_year=4, return_periods=20),
    "return_level": lambda x: x.return_level(20, "YS-OCT"),
    "return_period": lambda x: x.return_period(7.0),
    "stationarize": lambda x: x.stationarize(),
    "deseasonalize": lambda x: x.deseasonalize(),
    "climatology": lambda x: x.climatology(0.9),
}
WITH_THRESHOLD = {
    "fit above": lambda x, u: x.fit(estimator="kgaps", threshold=u),
    "gpd above": lambda x, u: x.gpd(threshold=u),
    "clusters": lambda x, u: x.clusters(threshold=u, run="2D", freq="YS"),
    "events": lambda x, u: x.events(threshold=u, largest=5),
    "events relative to": lambda x, u: x.events(threshold=4.0, relative_to=u, largest=5),
}
WITH_COVARIATE = {
    "gev with": lambda x, z: x.gev(covariates={"z": z}, return_periods=20),
    "gev of water years": lambda x, z: x.gev("YS-OCT", covariates={"z": z}),
    "gpd with": lambda x, z: x.gpd(threshold_quantile=0.97, covariates={"z": z}, quantiles=0.999),
    "attribution": lambda x, z: x.attribution(6.0, covariates={"z": z}, counterfactual={"z": -1}),
    "theta_trend": lambda x, z: x.theta_trend(10, covariate=z, periods=4),
}


def numbers(result):
    """A result's numbers, whatever their labels. A series is sorted, as its stamps may not be."""
    if isinstance(result, xr.DataTree):
        result = result["site"].to_dataset()
    variables = result.compute().data_vars.values() if isinstance(result, xr.Dataset) else [result]
    dates = ("start", "end", "peak_time", "edges")
    kept = [one.values.ravel() for one in variables if not str(one.name).endswith(dates)]
    return np.concatenate([np.sort(one) if one.size == DAYS.size else one for one in kept])


def check(result, expected, atol=1e-7):
    assert np.isfinite(expected).mean() > 0.5
    np.testing.assert_allclose(numbers(result), expected, rtol=1e-5, atol=atol)


def call(function, data):
    if function in WITH_THRESHOLD:
        return WITH_THRESHOLD[function](data.extremal, THRESHOLDS["yearly"]["months"])
    if function in WITH_COVARIATE:
        return WITH_COVARIATE[function](data.extremal, COVARIATES["year"])
    return ALONE[function](data.extremal)


@cache
def plain_answer(function):
    return numbers(call(function, RECORD))


@pytest.mark.parametrize("form", RECORDS)
@pytest.mark.parametrize("function", [*ALONE, *WITH_THRESHOLD, *WITH_COVARIATE])
def test_each_form_of_the_record(function, form):
    # Half a day is a slightly different share of a leap year, which moves a fitted annual cycle.
    atol = 2e-3 if (function, form) == ("deseasonalize", "noon") else 1e-7
    check(call(function, RECORDS[form](RECORD)), plain_answer(function), atol)


@pytest.mark.parametrize("form", RECORDS)
def test_each_form_of_a_field(form):
    def local_theta(data):
        if isinstance(data, xr.DataTree):
            return local_theta(data["site"].to_dataset())
        one = data["x"] if isinstance(data, xr.Dataset) else data
        field = xr.concat([one, np.sin(one)], "place")
        field = data.assign(x=field) if isinstance(data, xr.Dataset) else field
        result = field.extremal.recurrence("place")
        return np.sort(result["x_theta" if isinstance(data, xr.Dataset) else "theta"].values)

    early = RECORD.where(RECORD.time < DAYS[800])
    expected = local_theta(early)
    assert np.isfinite(expected).sum() == 800
    np.testing.assert_allclose(local_theta(RECORDS[form](early)), expected, rtol=1e-6)


@pytest.mark.parametrize("kind", THRESHOLDS)
@pytest.mark.parametrize("function", WITH_THRESHOLD)
def test_each_form_of_a_threshold(function, kind):
    subject = RECORD.extremal
    level = {
        "yearly": 2.5 + BY_YEAR[DAYS.year - 2000] / 2,
        "monthly": 2.5 + BY_MONTH[DAYS.month - 1] / 4,
    }
    by_step = series(level[kind], DAYS) if kind in level else 2.5
    expected = numbers(WITH_THRESHOLD[function](subject, by_step))
    for threshold in THRESHOLDS[kind].values():
        check(WITH_THRESHOLD[function](subject, threshold), expected)


@pytest.mark.parametrize("form", COVARIATES)
@pytest.mark.parametrize("function", WITH_COVARIATE)
def test_each_form_of_a_covariate(function, form):
    check(WITH_COVARIATE[function](RECORD.extremal, COVARIATES[form]), plain_answer(function))


# Maxima that the caller has taken give what the daily values do.

WATER = RECORD.sel(time=slice("2001-10", "2016-09"))
BY_WATER_YEAR = BY_YEAR[MONTHS.year + (MONTHS.month > 9) - 2000 - 18 * (MONTHS > "2017-09-30")]
WATER_COVARIATES = {
    "months": series(BY_WATER_YEAR, MONTHS),
    "water_year": xr.DataArray(BY_YEAR, {"water_year": YEARS}),
    "starts": series(BY_YEAR, pd.to_datetime([f"{year - 1}-10-01" for year in YEARS])),
    "ends": series(BY_YEAR, pd.to_datetime([f"{year}-09-30" for year in YEARS])),
    "middles": series(BY_YEAR, pd.to_datetime([f"{year}-04-01" for year in YEARS])),
}


def maxima_of(data, block):
    starts = data.resample(time=block).max()
    years = starts.time.dt.year.values + (block != "YS")
    name = "year" if block == "YS" else "water_year"
    peaks = data.resample(time=block).map(lambda year: year.idxmax())
    return {
        "starts": starts,
        "ends": data.resample(time="YE" if block == "YS" else "YE-SEP").max(),
        "middles": stamped(starts, data.time.to_series().resample(block).mean().to_numpy()),
        "numbers": xr.DataArray(starts.values, {name: years}),
        "text": xr.DataArray(starts.values, {name: years.astype(str)}),
        "integers along time": stamped(starts, years),
        "days of the peaks": stamped(starts, peaks.values),
    }


@pytest.mark.parametrize(
    ("data", "block", "covariates"),
    [(RECORD, "YS", COVARIATES), (WATER, "YS-OCT", WATER_COVARIATES)],
    ids=["calendar years", "water years"],
)
def test_each_form_of_annual_maxima(data, block, covariates):
    def fit(record, covariate):
        both = {"z": covariate, "time": "time"}
        return record.extremal.gev(block, covariates=both, at={"time": 2030}, return_periods=20)

    expected = fit(data, covariates["months"])
    for form, maxima in maxima_of(data, block).items():
        for kind, covariate in covariates.items():
            found = fit(maxima, covariate)
            for name in ("loc_slope", "return_level"):
                np.testing.assert_allclose(
                    found[name], expected[name], rtol=1e-3, err_msg=f"{form}, {kind}"
                )
