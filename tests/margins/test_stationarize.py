"""Local percentiles, and θ after them."""

import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import rankdata

from studies.stationarity import BASES, DISTURBANCES, day, mean_theta, rain, season
from tests.helpers import dated, doubtful, has, series
from xr_extremal import ExtremalWarning, Flag, simulate
from xr_extremal._margins.eras import describe_eras, remove_eras
from xr_extremal._margins.local_ranks import make_windows, rank_locally

DAYS = 14610


@given(st.integers(0, 10**6), st.sampled_from([0, 1, 4, 15]), st.integers(1, 3))
def test_local_ranks_match_counting(seed, reach, n_rings):
    rng, size = np.random.default_rng(seed), max(12, 2 * reach + 3)
    day, ring = np.sort(rng.integers(5 * size, size=150)), rng.integers(n_rings, size=150)
    x = np.where(rng.random(150) < 0.1, np.nan, rng.standard_cauchy(150))
    windows = make_windows(ring, day // size, day % size, size, reach)
    found = rank_locally(x[None], windows, np.zeros(1, np.int64), 0)
    apart = np.abs(day[:, None] - day)
    near = (np.minimum(apart % size, -apart % size) <= reach) & (ring[:, None] == ring) & (x == x)
    weight = near * np.where(apart <= reach, 0.4, 1) * (1 - np.eye(150))
    expected = ((weight * (x < x[:, None])).sum(1) + 0.5) / (weight.sum(1) + 1)
    np.testing.assert_allclose(found.share[0], np.where(x == x, expected, np.nan), rtol=1e-12)


def test_local_ranks_in_windows_too_full_for_16_bits():
    x, day = np.random.default_rng(0).normal(size=150_000), np.arange(150_000) % 2
    windows = make_windows(0 * day, 0 * day, 11 * day, 12, 1)  # neighbours across the new year
    found = rank_locally(x[None], windows, np.zeros(1, np.int64), 0)
    lower = rankdata(x) - 1.0
    for own in (day == 0, day == 1):
        lower[own] -= 0.6 * (rankdata(x[own]) - 1)
    size = x.size - 0.6 * (x.size / 2 - 1)
    # Values that agree to nine digits may swap their ranks.
    np.testing.assert_allclose(found.share[0], (lower + 0.5) / size, rtol=0, atol=1.5 / size)


def test_cells_that_share_their_gaps_or_not_are_stationarized_as_if_alone():
    data = simulate.gaussian_ar1(3700, sizes={"run": 7})
    data[1800:, 1] += 2
    data[100:130, 3:5] = data[200:230, 5] = np.nan
    alone = [data[:, run].extremal.stationarize() for run in range(7)]
    np.testing.assert_array_equal(data.extremal.stationarize().T, alone)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_eras_match_plain_regressions(seed):
    rng, months = np.random.default_rng(seed), np.arange(7200) // 30
    years = (months + 0.5) / 12
    t = (years - years[0]) / np.ptp(years)
    x = np.where(rng.random(t.size) < 0.05, np.nan, t**2 + rng.normal(size=t.size) * (1 + t / 4))
    waves = [f(2 * np.pi * k * years) for k in (1, 2) for f in (np.cos, np.sin)]
    columns = [np.interp(t, np.linspace(0, 1, 5), knot) for knot in np.eye(5)] + waves
    design = np.column_stack(columns + [w * t for w in waves] + [w * t * t for w in waves[:2]])[
        x == x
    ]
    residual, log_variance = x[x == x] - design @ np.linalg.lstsq(design, x[x == x])[0], 0
    for _ in range(30):
        log_variance += design @ np.linalg.lstsq(design, residual**2 / np.exp(log_variance) - 1)[0]
    rows = x[None].copy()
    remove_eras(rows, describe_eras(months))
    np.testing.assert_allclose(rows[0, x == x], residual / np.exp(log_variance / 2), atol=0.005)


@pytest.fixture(scope="module", params=BASES)
def base(request):
    return BASES[request.param](DAYS, sizes={"run": 30})


@pytest.mark.parametrize("name", list(DISTURBANCES)[1:])
def test_theta_comes_back_with_no_flag(base, name):
    assert mean_theta(DISTURBANCES[name](base).extremal.stationarize()) == approx(
        mean_theta(base), abs=0.02
    )


@doubtful
def test_a_daily_cycle_is_flagged_and_removed():
    base = BASES["maxAR"](24 * 365 * 10, sizes={"run": 2}, freq="h")
    data = base + 2 * day(base)
    assert has(data.extremal.fit(12), Flag.CYCLE).all()
    after = data.extremal.stationarize().extremal.fit(12)
    assert not after.flag.any()
    assert after.theta.values == approx(base.extremal.theta(12).values, abs=0.02)


@pytest.mark.parametrize(
    ("calendar", "freq"),
    [("standard", "D"), ("noleap", "D"), ("360_day", "D"), ("julian", "5D"), ("standard", "MS")],
)
def test_percentiles_are_uniform_in_every_season(calendar, freq):
    time = xr.date_range("1900", "1979-12-30", freq=freq, calendar=calendar, use_cftime=True)
    noise = series(np.random.default_rng(0).normal(size=time.size), time)
    u = (noise * np.exp(season(noise) / 2) + 3 * season(noise)).astype("f4").extremal.stationarize()
    assert u.dtype == "f4" and u.min() > 0 and u.max() < 1
    assert (u > 0.9).groupby("time.month").mean().values == approx(0.1, abs=0.03)
    assert np.corrcoef(u, noise)[0, 1] > 0.93


def test_units_and_the_order_of_stamps_do_not_matter():
    data = np.round(dated(DAYS), 1)
    u = data.extremal.stationarize()
    xr.testing.assert_equal(np.exp(data).extremal.stationarize(), u)
    xr.testing.assert_equal(data[::-1].extremal.stationarize(), u[::-1])


def test_a_season_gives_the_same_selected_or_masked():
    data = dated(DAYS)
    data, winter = data + 2 * season(data), data.time.dt.season == "DJF"
    selected = data[winter].extremal.stationarize()
    np.testing.assert_allclose(data.where(winter).extremal.stationarize()[winter], selected)
    assert not selected.extremal.fit(20).flag


def test_the_seed_breaks_ties_and_cells_break_them_apart():
    continuous = dated(DAYS)
    xr.testing.assert_equal(
        continuous.extremal.stationarize(seed=1), continuous.extremal.stationarize()
    )
    data = rain(simulate.gaussian_ar1(DAYS, 0, sizes={"cell": 2}))
    u = data.extremal.stationarize()
    dry = ((data == 0) & u.notnull()).all("cell")
    assert (u != data.extremal.stationarize(seed=1))[dry].mean() > 0.99
    local = u[dry].groupby("time.month").map(lambda part: part - part.mean("time"))
    assert abs(np.corrcoef(local.T)[0, 1]) < 0.04


@doubtful
def test_dry_seasons_are_left_out():
    data = dated(DAYS)
    snow = np.maximum(data, 0.5).where(data.time.dt.month.isin([11, 12, 1, 2, 3]), 0.5)
    u = snow.extremal.stationarize()
    assert u[u.time.dt.season == "JJA"].isnull().all() and u[u.time.dt.month == 1].notnull().all()
    xr.testing.assert_equal(snow.extremal.stationarize(tail="upper"), u)
    assert snow.extremal.stationarize(tail="lower").isnull().all()


def test_without_trend_a_trend_stays():
    data = dated(DAYS) + np.linspace(0, 3, DAYS)
    with pytest.warns(ExtremalWarning, match="TREND.*stationarize"):
        data.extremal.stationarize(trend=False).extremal.theta(20)


def test_short_records_are_refused_or_warned_of():
    with pytest.raises(ValueError, match="at least 3"):
        dated(700).extremal.stationarize()
    data = np.log(simulate.max_ar(DAYS, sizes={"cell": 3}))
    data[1500:, 1], data[500:, 2] = np.nan, np.nan
    with pytest.warns(ExtremalWarning, match="2 of 3 results: under 10 years"):
        u = data.extremal.stationarize()
    assert list(u.count("time")) == [DAYS, 1500, 0]


def test_deseasonalize_sends_rain_to_stationarize():
    with pytest.warns(ExtremalWarning, match=r"tied at the lowest.*stationarize\(\)"):
        rain(simulate.gaussian_ar1(DAYS, 0)).extremal.deseasonalize()


@pytest.mark.parametrize(
    ("freq", "n", "longest"), [("D", 4383, 56), ("6h", 17532, 224), ("MS", 480, 40)]
)
def test_blocks_too_long_for_the_years_warn_and_are_never_chosen(freq, n, longest):
    u = simulate.gaussian_ar1(n, 0.95, sizes={"run": 8}, freq=freq).extremal.stationarize()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        u.extremal.theta(longest)
        assert u.extremal.fit("auto", extrapolate=True).block_size.max() <= longest
        assert u.extremal.fit("auto").block_size.max() <= longest
    assert not any("too long" in str(warning.message) for warning in caught)
    for data in (u, u.to_dataset(name="u"), u[: n // 2].chunk()):
        with pytest.warns(ExtremalWarning, match=f"over {longest} steps are too long"):
            data.extremal.theta([20, longest + 1])


def test_nine_whole_years_are_too_few():
    with pytest.warns(ExtremalWarning, match="under 10 years"):
        simulate.max_ar(9 * 365).extremal.stationarize()


@pytest.mark.parametrize(
    "call",
    [
        lambda x: x.marginal_quantile(0.999, block=20),
        lambda x: x.return_level(50),
        lambda x: x.gpd(threshold_quantile=0.98, values=0.999),
    ],
)
def test_levels_of_percentiles_point_to_the_raw_data(call):
    with pytest.warns(ExtremalWarning, match="need the raw data"):
        call(simulate.max_ar(4000).extremal.stationarize().extremal)
