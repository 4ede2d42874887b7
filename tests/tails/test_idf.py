"""The joint fit of several durations, its limits and its flags."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx
from scipy import optimize, stats

from studies.idf import HOURS, model_maxima
from tests.helpers import assert_same, doubtful, has
from tests.tails.test_idf_sample import english_rain
from xr_extremal import ExtremalWarning, Flag
from xr_extremal._likelihood.parameters import NO_PRIOR
from xr_extremal._likelihood.quantities import GevLevel
from xr_extremal._tails.idf.fit import design_effect, fit_durations
from xr_extremal._tails.idf.misfit import scatter_about_curve
from xr_extremal._tails.idf.scaling import ScaledLevel

PARAMETERS = ("loc_ratio", "scale", "shape", "offset", "exponent")


def gauge(years=40, correlation=0.8, **how):
    return model_maxima(1, years, correlation, **how)[0][0]


def scaled(data, factors):
    return data.copy(data=data.values * factors)


def uccle(shared):
    table = pd.read_csv(shared / "data/uccle_rain.csv", index_col="year")
    coords = {"year": table.index, "duration": pd.to_timedelta(["1D", "1h", "10min", "1min"])}
    return xr.DataArray(table.to_numpy(), coords, attrs={"units": "mm"})


def slow_log_likelihood(maxima, loc_ratio, scale, shape, offset, exponent):
    sigma = scale / (HOURS + offset) ** exponent
    return stats.genextreme.logpdf(maxima, -shape, loc_ratio * sigma, sigma).sum()


def slow_intensity(hours, period, loc_ratio, scale, shape, offset, exponent):
    standard = stats.genextreme.isf(1 / period, -shape, loc_ratio)
    return standard * scale / (hours + offset) ** exponent


@pytest.mark.parametrize(("entry", "form"), [("idf_uccle", "curved"), ("idf_rain", "simple")])
def test_the_fit_agrees_with_r(shared, entry, form):
    """For the daily record, R's curved fit stops short of the optimum, at an offset of 2e-13."""
    known = json.loads((shared / "reference/dependence_and_design.json").read_text())[entry]
    if entry == "idf_uccle":
        fit = uccle(shared).extremal.idf()
    else:
        fit = english_rain().extremal.idf([1, 2, 3, 5, 10])
        assert fit.offset == 0
    for one in (known["values"][name] for name in {form, "curved"}):
        expected = [one["params"][name] for name in ("mut", "sigma0", "xi", "theta", "eta")]
        assert [float(fit[name]) for name in PARAMETERS] == approx(expected, abs=1e-3)
        np.testing.assert_allclose(fit.intensity, one["quantiles"], rtol=1e-3)


def test_the_derivatives_follow_the_values():
    fit = fit_durations(gauge().values.T[None], 1.0 * HOURS, NO_PRIOR)
    level = ScaledLevel(fit.scaling, np.array([2.0]), GevLevel(np.array([3.0])))
    p, which = fit.parameters + np.array([0.02, 0.1, 0.01, 0, 0.03, 0.2]), np.zeros(6, np.int64)
    for function in (fit.likelihood(), level):
        here, up, down = (function(which, p + step * np.eye(6)) for step in (0, 1e-6, -1e-6))
        assert (up.value - down.value) / 2e-6 == approx(here.gradient[0], abs=1e-6)
        assert (up.gradient - down.gradient) / 2e-6 == approx(here.hessian[0], abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("offset", [0, 1])
def test_limits_lie_on_the_profile_of_the_tempered_likelihood(offset):
    data = gauge(offset=offset, seed=2)
    result = data.extremal.idf(return_periods=50)
    best = [float(result[name]) for name in PARAMETERS]
    assert result.intensity.values == approx(slow_intensity(HOURS, 50, *best))
    fit = fit_durations(data.values.T[None], 1.0 * HOURS, NO_PRIOR)
    found = fit.intensities(np.array([[stats.gumbel_r.isf(1 / 50)]]), np.zeros((1, 1)), 0.95)
    highest = slow_log_likelihood(data.values, *best)
    for k, limit in ((0, found.lower[0, 0, 0]), (5, found.upper[0, 5, 0])):

        def deviance(q, hours=HOURS[k], limit=limit):
            scale = limit / slow_intensity(hours, 50, q[0], 1, *q[1:])
            return min(2 * (highest - slow_log_likelihood(data.values, q[0], scale, *q[1:])), 1e9)

        start = [best[0], best[2], best[3] + 0.2, best[4]]
        bounds = [(None, None), (-1, 1), (0, None), (0, 1)]
        least = optimize.minimize(deviance, start, method="Nelder-Mead", bounds=bounds).fun
        assert least / float(result.design_effect) == approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


def test_the_design_effect_sums_the_rank_correlations():
    maxima = gauge().values.round(1)
    expected = stats.spearmanr(maxima).statistic.sum() / HOURS.size
    assert design_effect(maxima.T[None]) == approx(expected)


def test_the_scatter_is_that_of_the_true_quantiles():
    rng, rate = np.random.default_rng(0), -np.log(0.9)
    means, sds = np.array([[0.1, -0.1, 0], [1.05, 1, 0.95]])[..., None]
    z = rng.standard_normal((1, 3, 200_000))
    own = stats.gumbel_r.ppf(stats.norm.cdf(means + sds * stats.norm.ppf(0.9)))
    assert scatter_about_curve(means + sds * z, rate) == approx(own.std(), rel=0.06)
    assert scatter_about_curve(z, rate) < 0.01


@doubtful
def test_limits_widen_to_reach_a_duration_that_leaves_the_curve():
    maxima, truth = model_maxima(1, 300, 0.8)
    fit = scaled(maxima[0], [1, 1, 1.1, 0.9, 1, 1]).extremal.idf(return_periods=10)
    truth = truth.values[:, 1] * [1, 1, 1.1, 0.9, 1, 1]
    assert ((fit.intensity_lower < truth) & (truth < fit.intensity_upper)).all()


@doubtful
@pytest.mark.parametrize("exponent", [0.05, 0.7, 1, 1.2])
def test_depth_never_falls_and_intensity_never_rises(exponent):
    maxima = model_maxima(12, 15, 0.5, offset=0, exponent=exponent)[0]
    maxima = (maxima - 0.7 * maxima.mean("year")).clip(min=0.01 * maxima).assign_attrs(units="mm/h")
    fit = maxima.extremal.idf(return_periods=[1.001, 2, 1000], shape=0)
    assert fit.depth.notnull().mean() > 0.5
    for end in ("", "_lower", "_upper"):
        assert not (fit[f"depth{end}"].diff("duration") < 0).any()
        assert not (fit[f"intensity{end}"].diff("duration") > 0).any()
    assert not ((fit.depth_lower > fit.depth) | (fit.depth > fit.depth_upper)).any()
    zero = (fit.depth == 0).any(["duration", "return_period"]).values
    assert zero.any() and fit.depth_lower.min() == 0 and has(fit, Flag.UNSTABLE_LEVEL)[zero].all()


def test_two_durations_have_no_offset():
    fit = gauge(offset=2)[:, [0, 5]].extremal.idf()
    assert fit.offset == 0 and fit.flag == 0 and fit.depth_upper.notnull().all()
    assert gauge(offset=2).extremal.idf().offset > 1


@doubtful
def test_limits_are_found_where_the_offset_dwarfs_the_durations():
    maxima = model_maxima(6, 12, 0.999, offset=12, exponent=1)[0][..., :3]
    fit = maxima.extremal.idf(return_periods=10, shape_prior=(0, 0.2))
    assert (fit.depth_lower < fit.depth).all() and (fit.depth < fit.depth_upper).all()


def test_a_fixed_shape_is_the_limit_of_a_narrow_prior_and_both_may_be_maps():
    data = model_maxima(2, 40, 0.8)[0]
    shapes = xr.DataArray([0.05, 0.2], dims="run")
    fixed = data.extremal.idf(shape=shapes)
    assert fixed["shape"].values.tolist() == [0.05, 0.2]
    assert_same(fixed, data.extremal.idf(shape_prior=(shapes, 1e-4)), rtol=1e-4)
    assert_same(fixed.isel(run=1), data[1].extremal.idf(shape=0.2))


def test_a_duration_that_contradicts_the_curve_warns_and_the_advice_works():
    data = scaled(gauge(), [1, 1, 1, 1, 1.5, 1])
    with pytest.warns(ExtremalWarning, match="narrower range"):
        assert data.extremal.idf().flag == Flag.POOR_FIT
    assert data[:, :4].extremal.idf().flag == 0


@doubtful
def test_each_fault_has_its_flag():
    wild, short = gauge(), gauge()
    wild[7, 5], short[8:, 0] = 9999 / 24, np.nan
    assert has(wild.extremal.idf(), Flag.OUTLIER)
    assert has(short.extremal.idf(), Flag.FEW_BLOCKS)
    assert has(scaled(gauge(), np.linspace(1, 2.5, 40)[:, None]).extremal.idf(), Flag.TREND)
    assert has(gauge(100, shape=0.6).extremal.idf(shape=0), Flag.POOR_FIT)
    assert has(gauge().assign_attrs(units="mm").extremal.idf(), Flag.POOR_FIT)
    depths_as_rates = scaled(gauge(), HOURS).extremal.idf()
    assert has(depths_as_rates, Flag.POOR_FIT)


@doubtful
def test_ready_made_maxima_may_be_lazy_and_have_bad_cells():
    data = model_maxima(4, 30, 0.8)[0]
    data[1], data[2, :, 1:], data[3] = np.nan, np.nan, 0
    fit = data.extremal.idf()
    xr.testing.assert_identical(data.chunk(run=1, duration=2, year=9).extremal.idf().compute(), fit)
    assert fit.depth[..., 0].notnull().all() and fit.depth[..., 1:].isnull().all()
    assert (fit.flag.values[1:] & [Flag.NO_DATA, Flag.FEW_BLOCKS, Flag.CONSTANT]).all()


def test_datasets_and_trees():
    data = xr.Dataset({"a": gauge(), "b": gauge().assign_attrs(units="cm/h")})
    fit = xr.DataTree.from_dict({"site": data}).extremal.idf()["site"]
    assert (fit["a_depth"].units, fit["b_depth"].units) == ("mm", "cm")
    np.testing.assert_array_equal(fit["b_depth"], gauge().extremal.idf().depth)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_results_round_trip(tmp_path):
    fit = gauge().assign_coords(duration=pd.to_timedelta(10 * HOURS, "min")).extremal.idf()
    fit.to_netcdf(tmp_path / "idf.nc")
    fit.to_zarr(tmp_path / "idf.zarr")
    for name in ("idf.nc", "idf.zarr"):
        xr.testing.assert_identical(xr.load_dataset(tmp_path / name), fit)


@pytest.mark.usefixtures("close_figures")
@pytest.mark.parametrize(("variable", "units"), [("intensity", "mm/h"), ("depth", "mm")])
def test_the_plot_shows_the_fit_and_the_maxima(variable, units):
    data = gauge()
    ax = data.extremal.plot.idf(return_periods=[10, 100], variable=variable)
    fit = data.extremal.idf(return_periods=100)
    *bands, points = ax.collections
    np.testing.assert_allclose(ax.lines[0].get_xydata(), np.c_[HOURS, fit[variable]])
    assert bands[0].get_paths()[0].vertices[:, 1].max() == approx(fit[f"{variable}_upper"].max())
    observed = data.values * (HOURS if variable == "depth" else 1)
    np.testing.assert_allclose(points.get_offsets()[:, 1], observed.T.ravel())
    assert ax.get_xscale() == ax.get_yscale() == "log"
    assert len(bands) == 2 and ax.get_ylabel() == f"{variable} [{units}]"


@doubtful
@pytest.mark.usefixtures("close_figures")
def test_the_plot_says_when_the_fit_failed():
    ax = gauge(4).extremal.plot.idf()
    assert "FEW_BLOCKS" in ax.get_legend().get_title().get_text()
    ax.figure.canvas.draw()


def test_the_table_is_the_engineers():
    fit = model_maxima(2, 40, 0.8)[0].extremal.idf(return_periods=[10, 100])
    table = fit.extremal.table()
    levels = [name + end for name in ("depth", "intensity") for end in ("", "_lower", "_upper")]
    assert list(table) == ["run", "duration", "return_period", *levels, "warnings"]
    assert (table.attrs["units"]["depth"], table.attrs["units"]["intensity"]) == ("mm", "mm h-1")
    design = table[table.run == 1].pivot(index="duration", columns="return_period", values="depth")
    pd.testing.assert_frame_equal(design, fit.depth.isel(run=1).to_pandas())


@doubtful
@pytest.mark.parametrize("lost", [[0], [0, 1, 2, 39], list(range(5, 35, 3)), list(range(10, 20))])
@pytest.mark.parametrize("growth", [1, 2.5])
def test_empty_years_count_as_absent_ones(lost, growth):
    data = scaled(gauge(), np.linspace(1, growth, 40)[:, None])
    data[lost] = np.nan
    fit = data.extremal.idf()
    assert_same(fit, data.dropna("year").extremal.idf(), but=["flag"], rtol=1e-5)
    assert has(fit, Flag.TREND) == (growth > 1)


def test_water_years_leave_out_the_partial_ones():
    rain = english_rain()
    whole = rain.sel(time=slice("1914-10", "1961-09"))
    fit, expected = (x.extremal.idf([1, 2, 5], block="YS-OCT") for x in (rain, whole))
    assert_same(fit, expected, rtol=1e-5)
    assert (fit.n_blocks == 47).all()
