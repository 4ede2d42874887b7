"""The tests, the limits, the flags and their advice."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from studies import weather
from tests.helpers import assert_same, dated, doubtful, grid, has
from xr_extremal import ExtremalWarning, Flag

pytestmark = doubtful


def noise(seed, runs=1, years=20, season=0.0):
    def process(rng, shape, n):
        return rng.standard_normal(shape) + season * weather.season(shape, n)

    return weather.records(process, runs, years, seed, hours=24)


@pytest.mark.parametrize("missing", [0, 0.4])
def test_shared_seasons_and_gaps_pass_for_no_dependence(missing):
    first, second = (noise(seed, 60, season=1.5) for seed in (0, 1))
    kept = np.random.default_rng(2).random(first.shape) >= missing
    found = first.where(kept).extremal.tail_dependence(second.where(kept), range(-15, 15))
    assert found.multiplication_factor.mean() > 2.5
    assert_allclose(found.chi.mean() / found.expected.mean(), 1, atol=0.02)
    assert 0.03 < (found.pvalue < 0.05).mean() < 0.07


def test_gaps_that_the_series_share_do_not_narrow_the_test():
    first, second = (noise(seed, 500, years=12) for seed in (0, 1))
    kept = np.random.default_rng(2).random(first.time.size) < 0.4
    options = {"threshold_quantile": 0.7}
    found = first[:, kept].extremal.tail_dependence(second[:, kept], **options)
    assert 0.025 < (found.pvalue < 0.05).mean() < 0.075


def test_dependence_gets_a_fine_pvalue_and_only_its_cells_are_significant():
    first, second = noise(0, 20), noise(1, 20)
    second[:3] += first[:3].roll(time=2).values
    found = first.extremal.tail_dependence(second, [-2, "2D"], fdr=0.001)
    assert found.pvalue.sel(lag=2)[:3].max() < 1e-8
    assert np.argwhere(found.significant.values).tolist() == [[1, 0], [1, 1], [1, 2]]


def test_seasons_are_no_bunching_but_swings_are():
    data, options = noise(0, 400, season=1.5), {"threshold_quantile": 0.97, "run": 2}
    found = data.extremal.bunching("21D", **options)
    assert found.dispersion.mean() > 1.3
    assert_allclose(found.ratio.mean(), 1, atol=0.02)
    assert 0.02 < (found.pvalue < 0.05).mean() < 0.08
    assert 0.92 < ((found.ratio_lower < 1) & (found.ratio_upper > 1)).mean() < 0.99
    swings = weather.ar(np.random.default_rng(1), (20, data.time.size), 0.97)
    assert (data[:20] + 0.6 * swings).extremal.bunching("21D", **options).significant.mean() > 0.8


@pytest.mark.slow
def test_the_limits_cover_where_a_few_years_hold_most_pairs():
    data = weather.records(weather.enso, 1000, 40, seed=0)
    found = data.extremal.extremogram(10)
    extreme = data.values > np.quantile(data.values, 0.95)
    truth = (extreme[:, :-10] & extreme[:, 10:]).sum() / extreme[:, :-10].sum()
    assert 0.92 <= ((found.chi_lower <= truth) & (truth <= found.chi_upper)).mean() <= 0.98


def test_a_daily_cycle_is_allowed_for():
    first, second = (dated(24 * 1700, freq="h", seed=seed) for seed in (0, 1))
    cycle = 3 * (first.time.dt.hour == 14)
    found = (first + cycle).extremal.tail_dependence(second + cycle)
    assert found.multiplication_factor > 4
    assert found.chi_lower < found.expected < found.chi_upper


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_a_selected_season_is_a_masked_one(calendar):
    data = dated(7300, "1980-06-01", calendar=calendar)
    summer = data.time.dt.season == "JJA"
    for call in (lambda x: x.extremal.extremogram([1, 9]), lambda x: x.extremal.bunching(9)):
        assert_same(call(data[summer]), call(data.where(summer)), but=["flag", "dispersion"])


def test_copies_in_a_pool_add_no_certainty():
    data = dated(7305)
    copies = xr.concat([data] * 3, "member")
    one, pooled = (
        x.extremal.extremogram([1, 9], threshold=3, pool=pool)
        for x, pool in ((data, None), (copies, "member"))
    )
    assert_same(one, pooled, but=["n_joint", "pvalue"])


def test_centuries_are_grouped():
    data = dated(12 * 400, "1600", "MS", calendar="noleap", use_cftime=True)
    found = data.extremal.extremogram([1, 12])
    assert (found.chi_lower < [0.525, 0.05]).all() and (found.chi_upper > [0.525, 0.05]).all()


def test_a_run_for_each_cell():
    data = grid(4000).isel(lat=0)
    run = xr.DataArray([1, 3, 1, 20], [data.lon])
    found = data.extremal.bunching([15, 8], run=run)
    assert_same(
        found.isel(lon=1), data.isel(lon=1).extremal.bunching([15, 8], run=3), but=["significant"]
    )
    assert found.ratio.isel(lon=3).isnull().all() and found.flag.isel(lon=3).all()


def only_flag(call, flag):
    with pytest.warns(ExtremalWarning, match=flag.name):
        assert (call().flag & ~Flag.MISSING == flag).all()


@pytest.mark.slow
def test_a_shared_trend_is_flagged_and_stationarize_cures_it():
    first, second = (noise(seed, 10, 40) + np.linspace(0, 1.5, 14600) for seed in (0, 1))
    assert has(first.extremal.tail_dependence(second), Flag.TREND).all()
    only_flag(lambda: first.extremal.bunching(21), Flag.TREND)
    assert not first.extremal.tail_dependence(noise(2, 10, 40)).flag.any()
    first, second = first.extremal.stationarize(), second.extremal.stationarize()
    for cured in (first.extremal.tail_dependence(second), first.extremal.bunching(21)):
        assert not cured.flag.any() and cured.pvalue.median() > 0.1


def test_few_joint_episodes_are_flagged_at_their_own_lags():
    data = dated(14610)
    found = data.extremal.extremogram([1, 30], threshold_quantile=0.995)
    assert found.flag.values.tolist() == [0, Flag.FEW_EXCEEDANCES]
    assert not data.extremal.extremogram([1, 30], threshold_quantile=0.9).flag.any()


def test_a_threshold_that_most_values_exceed():
    data = dated(7305)
    only_flag(lambda: data.extremal.tail_dependence(data, other_threshold=-1), Flag.FEW_EXCEEDANCES)


def test_few_years():
    data = dated(7305)
    only_flag(lambda: data.extremal.tail_dependence(data[:2500]), Flag.FEW_BLOCKS)
    found = data.extremal.tail_dependence(data[:700])
    assert found.chi > 0.5 and found.pvalue.isnull() and found.chi_upper.isnull()


def test_the_seasons_of_a_short_record_are_flagged():
    data = noise(0, years=3, season=1.5)
    assert has(data.extremal.extremogram(5), Flag.SEASONAL).all()
    summers = data.sel(time=data.time.dt.season == "JJA")
    assert not has(summers.extremal.extremogram(5), Flag.SEASONAL).any()


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        ("extremogram", {"lags": [0, 1]}, "start at 1"),
        ("extremogram", {"lags": [1, "1D"]}, "twice"),
        ("extremogram", {"lags": "36h"}, "whole multiple"),
        ("extremogram", {"lags": "3"}, "duration"),
        ("extremogram", {"lags": "0"}, "duration|start at 1"),
        ("extremogram", {"lags": 900}, "half of the record"),
        ("extremogram", {"lags": 1, "threshold": 1, "threshold_quantile": 0.9}, "exactly one"),
        ("bunching", {"window": 2, "run": 2}, "longer than run"),
        ("tail_dependence", {"other": grid(), "other_tail": "low"}, "other_tail"),
        ("tail_dependence", {"other": grid(), "other_quantile": 0.9, "other_threshold": 1}, "most"),
    ],
)
def test_wrong_calls(function, arguments, message, no_compute):
    with no_compute(), pytest.raises(ValueError, match=message):
        getattr(grid().chunk().extremal, function)(**arguments)


def test_datasets_trees_and_files(tmp_path):
    data = grid(4000)
    both = xr.Dataset({"a": data, "b": -data})
    found = both.extremal.tail_dependence(data, [0, 1])
    assert (found.a_chi.sel(lag=0) == 1).all() and (found.b_chi.sel(lag=0) == 0).all()
    tree = xr.DataTree.from_dict({"node": both}).extremal.tail_dependence(data, [0, 1])
    xr.testing.assert_identical(tree["node"].to_dataset(), found)
    for i, result in enumerate((found, both.extremal.bunching([5, 9]))):
        result.to_netcdf(tmp_path / f"{i}.nc")
        xr.testing.assert_identical(xr.load_dataset(tmp_path / f"{i}.nc"), result)


@pytest.mark.usefixtures("close_figures")
def test_the_figures_draw_the_results():
    data = dated(7305)
    found = data.extremal.extremogram([3, 1, 2])
    estimate, seasons = found.extremal.plot.extremogram().lines
    assert_allclose(estimate.get_xydata().T, [[1, 2, 3], found.chi.sortby("lag")])
    assert_allclose(seasons.get_ydata(), found.expected.sortby("lag"))

    ax = data.extremal.plot.tail_dependence(data.shift(time=2).rename("rain"), label="late")
    assert ax.lines[2].get_xdata()[ax.lines[2].get_ydata().argmax()] == 2
    assert ax.get_xlabel() == "lag of rain [days]"
    ax.clear()
    estimate, seasons = data.extremal.plot.bunching([10, 20], run=2).lines
    found = data.extremal.bunching([10, 20], run=2)
    assert_allclose(estimate.get_ydata() / seasons.get_ydata(), found.ratio)
    with pytest.raises(ValueError, match="one cell of the result of extremogram"):
        found.extremal.plot.extremogram()


@pytest.mark.usefixtures("close_figures")
def test_maps_draw_chi_and_the_ratio():
    data = grid(4000)
    for found, name in (
        (data.extremal.extremogram(1), "chi"),
        (data.extremal.bunching(9), "ratio"),
    ):
        mesh = found.extremal.plot.map()
        assert_allclose(np.sort(mesh.get_array(), None), np.sort(found[name], None))
        legend = mesh.axes.get_legend() or next(iter(mesh.figure.legends), None)
        marked = legend is not None and "significant" in [t.get_text() for t in legend.texts]
        assert marked == bool(found.significant.any())
        mesh.figure.clear()
