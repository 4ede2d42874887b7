"""stationarize mends or passes on what was wrong with its input."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx

from studies.laundering import RUNS, hindcasts, maxima, rounded_at_first, sea, season
from tests.helpers import doubtful, has
from xr_extremal import ExtremalWarning, Flag, simulate

DAYS = 4383
TIES = Flag.HEAVY_TIES


@pytest.fixture(scope="module")
def cells():
    """Smooth, rainy, nearly always dry, always dry, and land with an undeclared fill value."""
    x = simulate.gaussian_ar1(DAYS, 0.5, sizes={"cell": 5}).reset_coords(drop=True)
    x = x.clip(min=xr.DataArray([-9, 0.3, 2.7, 9, 0], dims="cell")).rename("pr")
    return x.where(x.cell < 4, 9.969209968386869e36)


def lower_flags(u, **arguments):
    return u.extremal.fit(20, tail="lower", **arguments).flag


@doubtful
def test_each_cell_says_what_is_wrong_with_each_tail(cells):
    u = cells.extremal.stationarize()
    upper, lower = u.extremal.fit(20), u.extremal.fit(20, tail="lower")
    assert list(has(upper, TIES)[:2]) == [False, False]
    assert list(has(lower, TIES)[:2]) == [False, True]
    assert list(has(upper, Flag.FEW_EXCEEDANCES)) == [False, False, True, False, False]
    assert list(upper.flag[3:]) == [Flag.NO_DATA, Flag.NO_DATA]
    assert not has(upper, Flag.NO_DATA)[2]
    assert not [name for name in upper.coords if "flag" in name]
    assert (lower_flags(u.where(u.cell == 0))[1:2] == Flag.NO_DATA).all()


def test_the_warnings_name_the_cause_and_their_advice_works(cells):
    rain = cells[:, 1]
    u = rain.extremal.stationarize()  # which must not warn
    with pytest.warns(ExtremalWarning, match="before stationarize.*monthly rain"):
        u.extremal.clusters(threshold=0.1, tail="lower")
    monthly = rain.resample(time="MS").mean().extremal.stationarize()
    assert not monthly.extremal.clusters(threshold=0.2, tail="lower").flag
    with pytest.warns(ExtremalWarning, match="FEW_EXCEEDANCES.*totals over several"):
        cells[:, 2].extremal.stationarize()
    arid = simulate.gaussian_ar1(DAYS, 0.3).clip(min=2.33)
    totals = (arid - 2.33).resample(time="QS").sum().extremal.stationarize()
    assert totals.notnull().all()
    assert not arid.extremal.clusters(threshold=2.33).flag


@doubtful
@pytest.mark.parametrize("lazy", [False, True])
def test_flags_follow_their_series(cells, lazy, tmp_path, no_compute):
    expected = lower_flags(cells.extremal.stationarize()).values
    with no_compute():
        u = (cells.chunk(cell=2, time=1000) if lazy else cells).extremal.stationarize()
        lower_flags(u)
    u.to_netcdf(tmp_path / "u.nc")
    u.to_zarr(tmp_path / "u.zarr", consolidated=False)
    chunks = {} if lazy else None
    with xr.open_dataarray(tmp_path / "u.nc", chunks=chunks) as from_file:
        from_store = xr.open_zarr(tmp_path / "u.zarr", consolidated=False, chunks=chunks).pr
        for same in (u, from_file, from_store, u.rename("v"), u.to_dataset().rename(pr="v").v):
            np.testing.assert_array_equal(lower_flags(same), expected)
    assert lower_flags(u.isel(cell=1).sel(time=u.time.dt.season == "JJA")) & TIES
    assert list(lower_flags(u.isel(cell=[1, 0])).values & TIES) == [TIES, 0]
    trend = u.extremal.theta_trend(10, periods=3, tail="lower")
    assert list(has(trend, TIES)[:2]) == [False, True]
    assert u.extremal.stationarize().pr_lower_tail_flag[1] & TIES


@doubtful
def test_a_pool_has_the_flags_of_the_series_that_are_not_empty(cells):
    u = cells.extremal.stationarize()
    assert lower_flags(u[:, :2], pool="cell") & TIES
    assert lower_flags(u[:, [0, 3, 4]], pool="cell") == Flag.MISSING
    assert lower_flags(u[:, [4, 4]], pool="cell") == Flag.NO_DATA


@doubtful
def test_the_variables_of_a_dataset_keep_their_own_flags(cells):
    data = xr.Dataset({"tas": cells[:, 0], "pr": cells[:, 1]})
    for u in (data.extremal.stationarize(), data.extremal.stationarize().extremal.stationarize()):
        fit = u.extremal.fit(20, tail="lower")
        assert fit.pr_flag & TIES and not fit.tas_flag & TIES and not fit.coords
    data["u"] = sea(1, days=DAYS)[:, 0].round().rename("tas").extremal.stationarize()
    assert has(data.u.extremal.fit(20), TIES) and not has(data.tas.extremal.fit(20), TIES)


@doubtful
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("fault", ["land", "constant", "gap", "invalid value"])
def test_results_of_one_name_merge_if_neither_is_in_doubt(cells, fault, lazy):
    model = cells[:, [0, 0]]
    obs = cells[:, [0, {"land": 4, "constant": 3}.get(fault, 0)]].copy()
    obs[5] = {"gap": np.nan, "invalid value": np.inf}.get(fault, obs[5])
    obs, model = ((x.chunk(cell=1) if lazy else x).extremal.stationarize() for x in (obs, model))
    both = xr.Dataset({"obs": obs, "model": model})
    xr.testing.assert_equal(both.obs.extremal.fit(20), obs.extremal.fit(20))


@doubtful
def test_results_whose_flags_differ_combine_as_the_manual_says(cells):
    obs, model = cells[:, 1], cells[:, 0]
    first = xr.Dataset({"obs": obs, "model": model}).extremal.stationarize()
    named = xr.merge(
        [obs.rename("obs").extremal.stationarize(), model.rename("model").extremal.stationarize()],
        compat="equals",
    )
    for both in (first, named):
        assert lower_flags(both.obs) & TIES and not lower_flags(both.model) & TIES


@doubtful
def test_a_gap_does_not_mark_the_years_without_it(cells):
    x = cells[:, 0].copy()
    x[5] = np.nan
    assert not x.extremal.stationarize()[365:].extremal.fit(20).flag


@doubtful
def test_few_years_travel_and_invalid_values_are_missing(cells):
    x = cells[:2000, 0].copy()
    x[5] = np.inf
    with pytest.warns(ExtremalWarning, match="INVALID_VALUES"):
        fit = x.extremal.stationarize().extremal.fit(20)
    assert has(fit, Flag.FEW_BLOCKS) and has(fit, Flag.MISSING)


def test_lazy_coordinates_take_the_chunks_of_the_result(cells):
    data = cells.assign_coords(version=("time", np.ones(DAYS))).chunk(time=500)
    assert data.extremal.stationarize().chunksizes["time"] == (DAYS,)


@doubtful
@pytest.mark.slow
def test_coarse_rounding_is_undone_and_flagged():
    x = sea(8)
    exact, whole, changed = (
        each.extremal.stationarize() for each in (x, x.round(), rounded_at_first(x))
    )
    theta = float(exact.extremal.theta(20).mean())
    assert whole.extremal.theta(20).mean() == approx(theta, rel=0.05)
    for half in (changed[:7305], changed[7305:]):
        assert half.extremal.theta(20).mean() == approx(theta, rel=0.08)
    assert has(whole.extremal.fit(20), TIES).all() and has(changed.extremal.fit(20), TIES).all()
    assert not has(x.round(1).extremal.stationarize().extremal.fit(20), TIES).any()
    one = x[:DAYS, 0].round()
    np.testing.assert_allclose(1 - (-one).extremal.stationarize(), one.extremal.stationarize())


@doubtful
@pytest.mark.slow
def test_arid_cells_are_estimated():
    x = simulate.gaussian_ar1(14610, 0.5, sizes={"run": 12})
    wet, arid = (each.extremal.stationarize().extremal.fit(40) for each in (x, x.clip(min=1.645)))
    assert arid.theta.notnull().all() and arid.theta.mean() == approx(
        float(wet.theta.mean()), abs=0.03
    )


@doubtful
@pytest.mark.parametrize(
    ("phi", "dry", "in_doubt"),
    [
        (0.8, 0.97, True),
        (0.9, 0.95, True),
        (0.97, 0.7, True),
        (0.5, 0.95, False),
        (0.7, 0.7, False),
    ],
)
def test_long_dry_spells_put_the_wet_tail_in_doubt(phi, dry, in_doubt):
    z = simulate.gaussian_ar1(14610, phi, sizes={"run": 4})
    x = z.clip(min=float(z.quantile(dry)))
    fit = x.extremal.stationarize().extremal.fit(20)
    assert (has(fit, TIES) == in_doubt).all()
    assert (
        has((-x).extremal.stationarize().extremal.fit(20, tail="lower"), TIES) == in_doubt
    ).all()
    assert (fit.theta.mean() / z.extremal.theta(20).mean() > 1.1) == in_doubt


@doubtful
def test_totals_clear_the_flag_of_long_dry_spells():
    rain = (simulate.gaussian_ar1(14610, 0.8) - 1.88).clip(min=0)
    totals = rain.resample(time="MS").sum().extremal.stationarize()
    assert not has(totals.extremal.fit(10), TIES)


def test_hourly_rain_is_judged_at_blocks_of_days():
    z = simulate.gaussian_ar1(24 * DAYS, 0.9)
    rain = z.clip(min=1.1).assign_coords(time=xr.date_range("2000", periods=z.size, freq="h"))
    assert not has(rain.extremal.stationarize().extremal.fit(480), TIES)


def test_members_ranked_apart_are_flagged_until_they_are_ranked_together():
    z = simulate.gaussian_ar1(DAYS, 0.5, sizes={"member": 8})
    x = z + 3 * season(z) + z.time.dt.decimal_year / 6
    apart = x.extremal.stationarize()
    with pytest.warns(ExtremalWarning, match=r"RANKED_APART.*stationarize\(pool="):
        apart.extremal.fit(20, pool="member")
    assert not apart[:, :3].extremal.fit(20, pool="member").flag
    together = x.extremal.stationarize(pool="member")
    fit = together.extremal.fit(20, pool="member")
    assert not fit.flag and fit.theta == approx(
        float(z.extremal.theta(20, pool="member")), abs=0.01
    )
    lazy = x[::-1].T.chunk(member=1).extremal.stationarize(pool="member")
    xr.testing.assert_equal(lazy.compute(), together[::-1].T)
    warm = (x + (x.member == x.member[0])).extremal.stationarize(pool="member").mean("time")
    assert warm[0] > 0.65 > 0.5 > warm[1:].max()


def test_hindcasts_are_flagged_until_they_are_stationarized():
    z, x = hindcasts(0.5, 5, 120, 2)
    plain = z.extremal.fit(10, pool=RUNS)
    with pytest.warns(ExtremalWarning, match="SEASONAL in 2 of 2.*stationarize"):
        x.extremal.fit(10, pool=RUNS)
    with pytest.raises(ValueError, match=r"pool=\['member', 'init'\]"):
        x.extremal.stationarize(dim="lead", pool="member")
    with pytest.raises(ValueError, match="at least 10"):
        x.isel(member=0, init=slice(60)).extremal.stationarize(pool="init")
    u = x.extremal.stationarize(pool=RUNS)
    fit = u.extremal.fit(10, pool=RUNS)
    assert u.dims == x.dims and not fit.flag.any() and not plain.flag.any()
    assert fit.theta.values == approx(plain.theta.values, abs=0.015)
    counted = x.assign_coords(lead=np.arange(46)).transpose("init", ...)
    np.testing.assert_allclose(
        counted.extremal.stationarize(pool=RUNS).transpose(*u.dims), u, atol=1e-4
    )


@doubtful
@pytest.mark.parametrize("arguments", [{}, {"block": 1}, {"covariates": "time"}])
def test_mixed_fires_on_annual_maxima_that_differ(arguments):
    alike, apart = (maxima(s, 10, 40, 30).extremal.gev(pool="site", **arguments) for s in (0, 2))
    assert has(apart, Flag.MIXED).all() and has(alike, Flag.MIXED).sum() <= 1
