"""A return level is the same however the years were written down or sampled."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx
from scipy.stats import genextreme

from tests.helpers import assert_same, dated, doubtful, has, series
from xr_extremal import ExtremalWarning, Flag

DAILY = dated(10958, "1991-01-01")
DAYS = DAILY.indexes["time"]
ORDINALS = np.arange(DAYS.size)


def timed(values, units=None, **attrs):
    attrs |= {} if units is None else {"units": units}
    return DAILY.assign_coords(time=("time", np.asarray(values), attrs))


def digits(pattern):
    return DAYS.strftime(pattern).astype(np.int64)


def level(data, block="YS", **options):
    return float(data.extremal.return_level(50, block, **options))


def by_formula(fit, blocks_per_year):
    return genextreme.ppf(0.98 ** (1 / blocks_per_year), -fit["shape"], fit["loc"], fit["scale"])


SPELLINGS = {
    "CDO": timed(digits("%Y%m%d") + 0.5, "day as %Y%m%d.%f"),
    "YYYYMMDD": timed(digits("%Y%m%d")),
    "YYYYMMDDhh": timed(digits("%Y%m%d06")),
    "d": timed(ORDINALS, "d since 1991-01-01"),
    "h": timed(24 * ORDINALS, "h since 1991-1-1 00:00"),
    "utc": timed(86400 * ORDINALS, "s since 1991-01-01", calendar="utc"),
    "decimal years": timed(DAILY.time.dt.decimal_year, "years"),
}


@pytest.mark.parametrize("form", SPELLINGS)
@pytest.mark.parametrize("months", [range(1, 13), [6, 7, 8]], ids=["all year", "summers"])
def test_spellings_of_the_same_days(form, months):
    kept = DAYS.month.isin(months)
    for block in ("YS", 23):
        assert level(SPELLINGS[form][kept], block) == approx(level(DAILY[kept], block), rel=1e-3)


@pytest.mark.parametrize(
    ("stamps", "units"),
    [
        (np.arange(480), "months since 1980-01-01"),
        (pd.period_range("1980", periods=480, freq="M").strftime("%Y%m").astype(int), ""),
        (1980 + (np.arange(480) + 0.5) / 12, "year as %Y.%f"),
    ],
)
def test_spellings_of_the_same_months(stamps, units):
    monthly = dated(480, freq="MS")
    other = monthly.assign_coords(time=("time", stamps, {"units": units}))
    assert_same(other.extremal.gev(return_periods=50), monthly.extremal.gev(return_periods=50))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (timed(ORDINALS, "fortnights since 1991-01-01"), "'fortnights' is not supported"),
        (timed(ORDINALS, "hour as %H"), "not supported.*cdo -r copy"),
        (timed(ORDINALS, "days of rain"), "no time coordinate with dates or known units"),
        (timed(digits("%Y%m%d"), calendar="noleap"), "19920229 is no date in the noleap"),
    ],
)
def test_units_are_never_guessed(data, message):
    with pytest.raises(ValueError, match=message):
        level(data, 20)


def test_over_292_years_in_nanoseconds():
    days = pd.date_range("1850", "2199-12-31", unit="s")
    data = dated(days.size).assign_coords(time=days)[days.month.isin([6, 7, 8])]
    fine = data.assign_coords(time=data.time.astype("M8[ns]"))
    for block in ("YS", 23):
        assert level(fine, block) == level(data, block)
    assert level(fine, 23) == approx(by_formula(fine.extremal.gev(23), 4))


@pytest.mark.parametrize(
    ("freq", "choose", "block", "blocks_per_year"),
    [
        ("h", lambda time: time.hour < 6, 6, 365.2425),
        ("h", lambda time: (time.hour >= 12) & (time.month == 7), 12, 31),
        ("D", lambda time: time.day_of_week < 5, 5, 365.2425 / 7),
        ("D", lambda time: time.month.isin([6, 7, 8]), 23, 4),
    ],
    ids=["nights", "July afternoons", "weekdays", "summers"],
)
def test_the_same_maxima_give_the_same_level(freq, choose, block, blocks_per_year):
    time = pd.date_range("1990-01-01", "2009-12-31 23:00", freq=freq)
    data, kept = dated(time.size).assign_coords(time=time), choose(time)
    expected = by_formula(data[kept].extremal.gev(block), blocks_per_year)
    assert level(data[kept], block) == approx(expected, rel=5e-4)
    assert level(data.where(kept), block) == approx(expected, rel=5e-4)
    assert level(data[kept], block, gaps="ignore") == approx(expected, rel=5e-4)
    yearly = data.where(kept).groupby("time.year").max()
    for subset in (data[kept], data.where(kept)):
        assert level(subset) == approx(level(yearly))


@pytest.mark.parametrize("name", ["year", "Year", "water_year"])
def test_annual_maxima_along_years(name):
    assert level(DAILY.groupby("time.year").max().rename(year=name)) == approx(level(DAILY))


@pytest.mark.parametrize("start", ["YS", "YS-OCT"])
@pytest.mark.parametrize("options", [{}, {"block": 1}, {"block": 1, "gaps": "ignore"}])
def test_annual_maxima_on_the_day_of_the_peak(start, options):
    data = DAILY if start == "YS" else DAILY.sel(time=slice("1991-10", "2020-09"))
    peaks = data.sel(time=data.resample(time=start).map(lambda year: year.idxmax()).values)
    assert level(peaks, **options) == approx(level(data, start))


def test_two_peaks_in_one_year_are_named():
    peaks = DAILY.sel(time=DAILY.groupby("time.year").map(lambda year: year.idxmax()).values)
    both = xr.concat([peaks, DAILY.sel(time=["2000-03-05", "2000-03-20"])], "time")
    with pytest.warns(ExtremalWarning, match=r"two fall in one year \(2000"):
        both.extremal.gev()


@pytest.mark.parametrize(
    ("block", "same"),
    [*((name, "YS") for name in ("YE", "1Y", "Y", "A", "AS", "1YS")), ("YE-SEP", "YS-OCT")],
)
def test_spellings_of_a_year(block, same):
    assert level(DAILY, block) == level(DAILY, same)


@pytest.mark.parametrize("freq", ["MS", "D"])
def test_stamps_at_the_end_of_their_bounds(freq):
    edges = pd.date_range("1980", "2010", freq=freq)
    data = dated(edges.size - 1).assign_coords(time=edges[:-1])
    late = data.assign_coords(time=("time", edges[1:], {"bounds": "edges"})).to_dataset(name="x")
    late["edges"] = (("time", "side"), np.stack([edges[:-1], edges[1:]], 1))
    assert late.extremal.return_level(50).x == level(data)
    if freq == "MS":
        with pytest.warns(ExtremalWarning, match="end of each month.*Dataset that holds 'edges'"):
            late.x.extremal.gev()


def test_a_run_as_a_duration():
    hourly = dated(3000, freq="6h")
    found = hourly.extremal.clusters(threshold=2.0, run=["12h", "2D"])
    assert_same(found, hourly.extremal.clusters(threshold=2.0, run=[2, 8]))


def test_an_axis_finer_than_the_data_is_flagged_and_the_advice_works():
    hourly = dated(2000, freq="h")
    fine = hourly.reindex(time=pd.date_range("1980", periods=12000, freq="10min"))
    with pytest.warns(ExtremalWarning, match="FRAGMENTED.*dropna"):
        assert has(fine.extremal.clusters(threshold_quantile=0.9), Flag.FRAGMENTED)
    mended = fine.dropna("time").extremal.clusters(threshold_quantile=0.9)
    assert_same(mended, hourly.extremal.clusters(threshold_quantile=0.9))


def test_years_lost_to_gaps_are_flagged_and_the_advice_works():
    lost = (DAYS.year < 2006) & (np.random.default_rng(0).random(DAYS.size) < 0.3)
    for data in (DAILY[~lost], DAILY.where(~lost)):
        with pytest.warns(ExtremalWarning, match="FRAGMENTED.*max_missing"):
            assert data.extremal.gev(gaps="ignore").n_blocks == 15
        assert data.extremal.gev(gaps="ignore", max_missing=0.5).n_blocks == 30


@doubtful
def test_ordinary_gaps_are_not_fragments():
    holed = DAILY.where(np.random.default_rng(0).random(DAILY.size) > 0.02)
    for data in (holed, DAILY[DAYS.month == 7], series(DAILY.values)):
        assert not has(data.extremal.clusters(threshold_quantile=0.95), Flag.FRAGMENTED)
    assert not has(holed.extremal.gev(), Flag.FRAGMENTED)
