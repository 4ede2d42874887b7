"""The seasonal flag, and the removal of the annual cycle."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx
from scipy.optimize import minimize

from tests.helpers import doubtful, grid, has, series
from xr_extremal import ExtremalWarning, Flag, simulate


def noise_and_cycle(calendar="standard", years=40, freq="D"):
    time = xr.date_range("1980-01-01", f"{1979 + years}-12-30", freq=freq, calendar=calendar)
    noise = series(np.random.default_rng(0).standard_normal(time.size), time)
    return noise, 2 * np.pi * (noise.time.dt.decimal_year % 1)


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day", "julian"])
def test_noise_with_an_annual_cycle_comes_back_independent(calendar):
    noise, angle = noise_and_cycle(calendar)
    data = 280 + 2 * np.sin(angle) + noise * np.exp(0.4 * np.cos(angle))
    with pytest.warns(ExtremalWarning, match="SEASONAL"):
        assert data.extremal.theta(20) < 0.3
    anomalies = data.extremal.deseasonalize()
    assert np.abs(anomalies - noise).mean() < 0.04
    assert anomalies.extremal.theta(20, clip=False) == approx(1, abs=0.06)


def test_blocks_of_a_year_are_not_flagged():
    noise, angle = noise_and_cycle()
    assert not has((noise + 2 * np.sin(angle)).extremal.fit(365), Flag.SEASONAL)


def test_anomalies_match_plain_regressions():
    noise, angle = noise_and_cycle("360_day", years=4)
    trend = np.arange(noise.size) / 500
    data = (noise * np.exp(0.3 * np.sin(angle)) + np.cos(angle) + trend).where(noise > -2)
    valid = data.notnull().values
    basis = np.column_stack(
        [f(k * angle) for k in (1, 2) for f in (np.sin, np.cos)] + [trend * 0 + 1]
    )[valid]
    design, y = np.column_stack([basis, trend[valid]]), data.values[valid]
    residual = y - design @ np.linalg.lstsq(design, y)[0]
    scale = minimize(
        lambda c: (basis @ c + residual**2 / np.exp(basis @ c)).mean(), np.zeros(5), tol=1e-9
    ).x
    found = data.extremal.deseasonalize(harmonics=2, detrend=True)
    np.testing.assert_array_equal(found.notnull(), valid)
    # The kernel rounds the time of year to a quarter of a day.
    np.testing.assert_allclose(found[valid], residual / np.exp(basis @ scale / 2), atol=0.01)


def test_a_single_season():
    noise, angle = noise_and_cycle(years=100)
    data = (noise + 3 * np.sin(angle)).sel(time=noise.time.dt.season == "JJA")
    assert np.abs(data.extremal.deseasonalize() - noise).mean() < 0.04


@pytest.mark.parametrize(("months", "harmonics"), [(range(1, 13), 6), ([6, 7, 8], 3)])
def test_monthly_data_with_enough_harmonics_is_standardized_by_month(months, harmonics):
    noise, angle = noise_and_cycle(freq="MS")
    data = (noise + 3 * np.sin(angle)).sel(time=noise.time.dt.month.isin(list(months)))
    expected = data.groupby("time.month").map(lambda x: (x - x.mean()) / x.std())
    np.testing.assert_allclose(
        data.extremal.deseasonalize(harmonics=harmonics), expected, atol=1e-6
    )


def test_lazy_labelled_and_safe_on_bad_cells(no_compute):
    data = grid().astype("f4").assign_attrs(standard_name="air_temperature")
    data[:, 0, 0], data[:, 0, 1], data[5:, 0, 2] = np.nan, 0.1, np.nan
    with no_compute():
        lazy = data.chunk(time=300, lon=3).extremal.deseasonalize()
    eager = data.extremal.deseasonalize()
    xr.testing.assert_identical(lazy.compute(), eager)
    assert eager.dims == data.dims and eager.dtype == "f4" and eager.name == "x"
    assert eager.units == "1" and "standard_name" not in eager.attrs
    assert eager[:, 0, :3].isnull().all() and eager[:, 1:].notnull().all()
    both = xr.Dataset({"x": data, "area": data.lat * 2}).extremal.deseasonalize()
    xr.testing.assert_identical(both.x, eager)
    assert "area" in both


@doubtful
@pytest.mark.parametrize("years", [3, 30])
def test_false_alarms_are_rare(years):
    layout = {"n": 365 * years, "sizes": {"run": 400}}
    for data in (simulate.max_ar(theta=0.1, **layout), simulate.gaussian_ar1(phi=0.97, **layout)):
        assert has(data.extremal.fit(20), Flag.SEASONAL).mean() < 0.02
        assert has(data.extremal.clusters(threshold_quantile=0.95), Flag.SEASONAL).mean() < 0.02
