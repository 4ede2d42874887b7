"""Thresholds and covariates in uneven steps, as tables, or with labels in words."""

import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xr_extremal._engine import spellings
from xr_extremal._engine.spellings import canonical, conversion_factor

pytestmark = pytest.mark.filterwarnings("ignore:FEW_EXCEEDANCES")

DAYS = pd.date_range("2003", "2004-12-31")
HOURS = pd.date_range("2004-02-20", "2004-03-10 23:00", freq="h")


def along(dim, labels, values):
    return xr.DataArray(np.asarray(values, float), {dim: labels}, dims=dim)


def assert_matched(time, threshold, expected):
    """Data just above the expected threshold exceeds it at every step, by that margin."""
    margin = np.linspace(0.01, 0.02, len(time))
    data = along("time", time, np.asarray(expected) + margin)
    event = data.extremal.events(threshold=threshold, run=1, largest=1).compute()
    assert event["size"].item() == len(time)
    assert event.excess.item() == pytest.approx(margin.sum())


@pytest.mark.parametrize("hour", [0, 12])
@pytest.mark.parametrize(
    "begins",
    [DAYS.day.isin([1, 11, 21]), DAYS.day.isin([1, 16]), DAYS.day_of_year % 8 == 1],
    ids=["dekads", "half months", "8-day composites"],
)
def test_uneven_steps_last_until_the_next(begins, hour):
    stamps = DAYS[begins] + pd.Timedelta(hours=hour)
    assert_matched(DAYS, along("time", stamps, np.arange(stamps.size)), begins.cumsum() - 1)


def test_a_missing_dekad_is_not_covered():
    stamps = DAYS[DAYS.day.isin([1, 11, 21])].delete(5)
    with pytest.raises(ValueError, match=r"does not cover.*2003-02"):
        assert_matched(DAYS, along("time", stamps, np.zeros(stamps.size)), np.zeros(DAYS.size))


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("time", "parts"),
    [
        (DAYS, ["month", "day"]),
        (DAYS, ["day", "month"]),
        (DAYS, ["year", "month"]),
        (HOURS, ["month", "hour"]),
        (HOURS, ["hour", "month", "day"]),
    ],
)
def test_tables_from_groupby(time, parts, lazy):
    code = sum(100**i * np.asarray(getattr(time, part), float) for i, part in enumerate(parts))
    table = along("time", time, code).groupby([f"time.{part}" for part in parts]).max()
    assert_matched(time, table.chunk() if lazy else table, code)


def test_a_table_without_29_february_takes_the_28th():
    code = along("time", DAYS, 100 * DAYS.month + DAYS.day)
    table = code.sel(time="2003").groupby(["time.month", "time.day"]).max()
    assert_matched(DAYS, table, code.where(code != 229, 228))


def test_a_table_of_years_and_seasons_is_refused_as_december_is_ambiguous():
    table = along("time", DAYS, DAYS.month).groupby(["time.year", "time.season"]).max()
    with pytest.raises(ValueError, match="give it dates"):
        assert_matched(DAYS, table, DAYS.month)


@pytest.mark.parametrize("form", ["%b", "%B", "%m"])
def test_months_in_words(form):
    labels = list(pd.date_range("2003", periods=12, freq="MS").strftime(form))
    assert_matched(DAYS, along("month", labels, range(1, 13)), DAYS.month)


def test_seasons_of_any_months():
    seasons = along("season", ["JJAS", "DJFM", "AM", "ON"], [2, 0, 1, 3])
    assert_matched(DAYS, seasons, np.array([0, 0, 0, 1, 1, 2, 2, 2, 2, 3, 3, 0])[DAYS.month - 1])


@pytest.mark.parametrize(
    ("labels", "message"), [(["winter", "summer"], "initials"), (["DJFM", "MAM"], "Mar in 2")]
)
def test_unclear_seasons_are_refused(labels, message):
    with pytest.raises(ValueError, match=message):
        assert_matched(DAYS, along("season", labels, [0, 1]), DAYS.month)


def test_hours_stand_for_their_part_of_the_day():
    assert_matched(HOURS, along("hour", [0, 6, 12, 18], range(4)), HOURS.hour // 6)


def test_days_take_the_mean_over_hours():
    assert_matched(DAYS, along("hour", range(24), range(24)), np.full(DAYS.size, 11.5))
    assert_matched(DAYS, along("hour", [0], [3]), np.full(DAYS.size, 3))


def test_a_360_day_climatology_is_stretched():
    expected = 1 + np.round(np.r_[np.linspace(0, 359, 365), np.linspace(0, 359, 366)])
    assert_matched(DAYS, along("dayofyear", range(1, 361), range(1, 361)), expected)


def test_an_index_as_published_gives_the_slope_of_its_dated_form():
    rng = np.random.default_rng(0)
    months = pd.date_range("1980", "2020-12", freq="MS")
    index = along("time", months, rng.normal(size=months.size))
    maxima = along("year", range(1981, 2021), rng.gumbel(size=40))
    table = index.groupby(["time.year", "time.month"]).max()
    text = index.assign_coords(time=list(months.strftime("%Y-%m")))
    dated, *others = (
        maxima.extremal.gev("YS-OCT", covariates={"index": one}, shape=0).loc_slope.item()
        for one in (index, table, table.T, text)
    )
    assert others == pytest.approx([dated] * 3)


def test_winters_are_not_read_as_months():
    winters = along("time", ["2002-03", "2003-04", "2004-05"], range(3))
    with pytest.raises(ValueError, match="Give both dates"):
        assert_matched(DAYS, winters, DAYS.month)


@pytest.fixture(params=["pint", "cf_units"])
def one_library(request, monkeypatch):
    """Make the other library fail to import."""
    pytest.importorskip(request.param)
    monkeypatch.setitem(sys.modules, "cf_units" if request.param == "pint" else "pint", None)
    if request.param == "cf_units":
        spellings._pint_registry.cache_clear()
    conversion_factor.cache_clear()
    yield
    conversion_factor.cache_clear()


@pytest.mark.parametrize(
    ("own", "wanted", "factor"),
    [
        ("cfs", "m3 s-1", 0.3048**3),
        ("cumecs", "cms", 1),
        ("km/h", "ms-1", 1 / 3.6),
        ("cms-1", "m/s", 0.01),
        ("cm", "MM", 10),
        ("mm/h", "mm/3h", 3),
        ("mm/24h", "mm/day", 1),
        ("mm/6hr", "mm/3h", 0.5),
        ("cm/day", "mm/3hrs", 1.25),
        ("mm/10min", "mm/H", 6),
        ("mm/0.5h", "mm/3H", 6),
        ("mm (3h)-1", "mm/day", 8),
        ("mm 3h-1", "mm/day", 8),
        ("kg/3h/m2", "kg m-2 s-1", 1 / 10800),
        ("kg.m-2.s-1", "kg/m2/3h", 10800),
        ("0.1 mm", "cm", 0.01),
        (".1 mm", "mm", 0.1),
        ("1E-3 m", "cm", 0.1),
        ("1e+3 m", "km", 1),
        ("10^3 m3/s", "l/s", 1e6),
        ("1e-3", "%", 0.1),
        ("nmi", "km", 1.852),
    ],
)
def test_shorthands_of_units(own, wanted, factor, one_library):
    assert conversion_factor(own, wanted) == pytest.approx(factor)
    assert conversion_factor(wanted, own) == pytest.approx(1 / factor)


@pytest.mark.parametrize(
    ("own", "wanted"),
    [("mm/3h", "mm"), ("0.1 K", "0.1 degC"), ("m", "0 m"), ("10^999 m", "km"), ("m 2", "m")],
)
def test_a_number_makes_no_unlike_units_convert(own, wanted, one_library):
    assert canonical(own) != canonical(wanted)
    assert conversion_factor(own, wanted) is None
