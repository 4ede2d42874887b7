"""Every real file runs, or gives its documented error."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx
from scipy.stats import genextreme

from tests.helpers import doubtful, has, series
from tests.index import slow
from xr_extremal import ExtremalWarning, Flag

pytestmark = [doubtful, pytest.mark.slow]


@pytest.fixture
def load(shared):
    def read(name):
        path = shared / "data" / name
        if path.suffix == ".nc":
            return xr.load_dataset(path)
        table = pd.read_csv(path, index_col=0, parse_dates=True)
        return table[table.columns[0]].to_xarray()

    return read


@pytest.mark.parametrize(
    ("name", "variables", "empty"),
    [
        ("canesm5_prsn.nc", ["prsn"], 0),
        ("oisst.nc", ["oisst_short"], 0),
        ("pcic_pr.nc", ["pr"], 0),
        ("pcic_360day.nc", ["tasmin"], 0),
        ("vic_runoff.nc", ["Streaminputs"], 42),
        ("hydobs.nc", ["streamflow"], 147),
        ("ahccd.nc", ["tasmax", "pr"], 0),
        ("spartacus.nc", ["Tn", "Tx"], 0),
    ],
)
def test_the_main_job(shared, load, tmp_path, no_compute, name, variables, empty):
    assert list(load(name).extremal.theta(block=20)) == variables
    with xr.open_dataset(shared / "data" / name, chunks={}) as data:
        with no_compute():
            lazy = data[variables[0]].extremal.fit(block=20, quantiles=[0.99, 0.999])
        lazy.to_netcdf(tmp_path / "out.nc")
    fit = xr.load_dataset(tmp_path / "out.nc")
    xr.testing.assert_equal(fit, load(name)[variables[0]].extremal.fit(20, quantiles=[0.99, 0.999]))
    assert has(fit, Flag.NO_DATA).sum() == empty
    np.testing.assert_array_equal(fit.theta > 0, ~has(fit, Flag.NO_DATA))
    no_fit = has(fit, Flag.NO_DATA | Flag.NOT_CONVERGED)
    np.testing.assert_array_equal(fit.marginal_quantile.isnull().any("quantile"), no_fit)


def test_tiny_units_reach_the_optimum(load):
    rain = load("pcic_pr.nc").pr.stack(cell=("lat", "lon"))
    fit = rain.extremal.gev("YS", return_periods=100)
    levels = fit.return_level.values * 86400
    assert levels == approx([74.85, 69.03, 73.87, 67.84, 65.30, 61.41], abs=0.005)
    maxima = rain.values.reshape(151, 365, 6).max(1).astype(float) * 86400
    for y, level, value in zip(maxima.T, levels, fit.log_likelihood.values, strict=True):
        c, loc, scale = genextreme.fit(y, 0.1, loc=y.mean(), scale=y.std())
        assert value - y.size * np.log(86400) >= slow.gev_log_likelihood(y, loc, scale, -c) - 1e-9
        assert level == approx(genextreme.ppf(0.99, c, loc, scale), abs=0.01)


def test_a_one_day_year_is_left_out(load):
    assert (load("pcic_360day.nc").tasmin.extremal.gev("YS", tail="lower").n_blocks == 10).all()


def test_snow_is_flagged_as_dry_and_seasonal(load):
    fit = load("canesm5_prsn.nc").prsn.extremal.fit(20)
    assert has(fit, Flag.HEAVY_TIES).all() and has(fit, Flag.SEASONAL).all()


def test_ragged_array_is_refused(load):
    with pytest.raises(ValueError, match=r"duplicate times, the first at 2018-12-13T08.*ragged"):
        load("imos_ragged.nc").TEMP.extremal.theta(20)


def test_uccle(load):
    whole = load("uccle.csv")
    with pytest.warns(ExtremalWarning, match="SEASONAL.*stationarize"):
        assert has(whole.extremal.fit(20), Flag.MISSING)
    part = whole.sel(date=slice("1920", "1999"))
    assert part.extremal.theta(20, max_missing=0.5) == approx(0.12, abs=0.005)
    anomalies = part.extremal.deseasonalize().extremal.fit(20)
    assert anomalies.theta == approx(0.37, abs=0.01) and not has(anomalies, Flag.SEASONAL)


def test_cheeseboro(load):
    gusts = load("cheeseboro.csv")
    assert gusts.fillna(0).extremal.fit("24h").n_blocks == 10 * (744 - 23)
    assert gusts.extremal.gev("YS").n_blocks == 10
    with pytest.raises(ValueError, match='gaps="ignore"'):
        gusts.extremal.theta(800)


def test_the_newlyn_file_is_the_packaged_series(shared, newlyn):
    np.testing.assert_array_equal(pd.read_csv(shared / "data" / "newlyn.csv").surge, newlyn)


MULTI_YEAR = [
    ("canesm5_prsn.nc", "prsn"),
    ("oisst.nc", "oisst_short"),
    ("pcic_pr.nc", "pr"),
    ("pcic_360day.nc", "tasmin"),
    ("vic_runoff.nc", "Streaminputs"),
    ("hydobs.nc", "streamflow"),
    ("ahccd.nc", "tasmax"),
    ("ahccd.nc", "pr"),
    ("spartacus.nc", "Tn"),
    ("spartacus.nc", "Tx"),
]


@pytest.mark.parametrize(("name", "variable"), MULTI_YEAR)
def test_stationarize_leaves_no_season_or_trend(load, name, variable):
    data = load(name)[variable]
    before, after = data.extremal.fit(20), data.extremal.stationarize().extremal.fit(20)
    cells = int(before.theta.count())
    assert has(before, Flag.SEASONAL).sum() > 0.9 * cells
    assert has(after, Flag.SEASONAL | Flag.TREND).sum() <= 0.02 * cells
    assert after.theta.count() > 0.95 * cells


def test_stationarized_snow_agrees_with_its_winters(load):
    snow = load("canesm5_prsn.nc").prsn
    winters = snow.sel(time=snow.time.dt.season == "DJF").extremal.theta(20).median().item()
    assert snow.extremal.stationarize().extremal.theta(20).median() == approx(winters, abs=0.05)


@pytest.mark.parametrize(("name", "variable"), MULTI_YEAR)
def test_quantiles_match_the_record_or_are_flagged(load, name, variable):
    data = load(name)[variable].where(lambda x: x < 1e30)

    def share(fit):
        beyond = (data > fit.marginal_quantile).sum("time") / data.count("time")
        return 100 * beyond.where(fit.marginal_quantile.notnull())

    assert 0.8 < share(data.extremal.gpd(threshold_quantile=0.98, quantiles=0.99)).median() < 1.25
    blocks = data.extremal.fit(20, quantiles=0.99)
    far_off = ((share(blocks) < 0.5) | (share(blocks) > 2)).values
    assert has(blocks, Flag.WARNS)[far_off].all()


def test_short_runoff_records_are_flagged_and_a_prior_steadies_them(load):
    runoff = load("vic_runoff.nc").Streaminputs.where(lambda x: x < 1e30)
    for fit in (
        runoff.extremal.gev(return_periods=100),
        runoff.extremal.gpd(threshold_quantile=0.98, return_periods=100),
    ):
        wild = (fit.return_level > 5 * runoff.max("time")).values
        assert has(fit, Flag.UNSTABLE_LEVEL)[wild].all()
    assert (runoff.extremal.return_level(100) / runoff.max("time")).max() > 5
    steadied = runoff.extremal.return_level(100, shape_prior=(0.1, 0.1))
    assert (steadied / runoff.max("time")).max() < 2


def test_a_theta_that_differs_by_season_is_flagged_until_one_is_selected(load):
    runoff = load("vic_runoff.nc").Streaminputs.extremal.stationarize()
    assert has(runoff.extremal.fit(80), Flag.SEASONAL).sum() > 50
    winter, summer = (
        runoff.sel(time=runoff.time.dt.season == name).extremal.fit(80) for name in ("DJF", "JJA")
    )
    assert summer.theta.median() > 3 * winter.theta.median()
    assert not (has(winter, Flag.SEASONAL) | has(summer, Flag.SEASONAL)).any()


def test_hourly_waves_on_a_ten_minute_axis(shared):
    table = pd.read_csv(shared / "data" / "ndbc_46097.txt", sep=r"\s+", skiprows=[1])
    parts = table.iloc[:, :5].set_axis(["year", "month", "day", "hour", "minute"], axis=1)
    waves = series(table.WVHT.where(table.WVHT < 99), pd.to_datetime(parts).values)
    assert has(waves.extremal.clusters(threshold_quantile=0.9), Flag.FRAGMENTED)
    assert waves.dropna("time").extremal.clusters(threshold_quantile=0.9).n_clusters == 13
