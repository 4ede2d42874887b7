"""Blocks for a map, levels in a changing climate, and figures of awkward results."""

import inspect
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

from tests.helpers import dated, doubtful, grid
from tests.plot.test_figures import GMST, WARMING, band_limits, both_tails, legend, maxima
from xr_extremal import Flag
from xr_extremal._plot import Plots
from xr_extremal._plot.attribution import _ratio_text
from xr_extremal._plot.common import draw_level_curve

pytestmark = [pytest.mark.usefixtures("close_figures"), doubtful]


@pytest.mark.parametrize("lazy", [False, True])
def test_block_size_on_a_grid(lazy):
    data = grid(1000)
    data[:, 0, 0] = np.nan
    ax = (data.chunk(lat=1) if lazy else data).extremal.plot.block_size()
    blocks = [4, 6, 10, 14, 20, 30, 40]
    theta, ((x, median),) = data.extremal.theta(blocks), (line.get_data() for line in ax.lines)
    assert list(x) == blocks and median == approx(theta.median(["lat", "lon"]).values)
    assert band_limits(ax, 20) == approx(theta.sel(block=20).quantile([0.1, 0.9]).values)
    assert legend(ax) == ["sliding, median of 11 cells", "middle 80% of the cells"]
    with pytest.raises(ValueError, match="gev=True needs one series"):
        data.extremal.plot.block_size(gev=True)


def test_the_same_cells_count_at_every_block():
    data = grid(1000)
    data[::15, 0, 0] = np.nan
    ax = data.extremal.plot.block_size([10, 20])
    others = data.extremal.theta(10).values.ravel()[1:]
    assert ax.lines[0].get_ydata()[0] == approx(np.median(others))


def test_default_blocks_fit_into_a_season():
    data = dated(30 * 365)
    ax = data.sel(time=data.time.dt.month == 7).extremal.plot.block_size()
    assert max(ax.lines[0].get_xdata()) == 30
    with pytest.raises(ValueError, match="too short"):
        data[:100].extremal.plot.block_size()


@both_tails
@pytest.mark.parametrize("against", [None, "time"])
def test_level_trend(sign, tail, against):
    data = sign * maxima()
    ax = data.extremal.plot.level_trend(against=against, tail=tail, **WARMING)
    points, _, rare = ax.lines
    x = GMST.year if against else GMST
    np.testing.assert_allclose(points.get_data(), [x, data], atol=1e-9)
    ends = data.extremal.gev(return_periods=2, at={"gmst": [0, 1.2]}, tail=tail, **WARMING)
    assert ax.lines[1].get_ydata()[[0, -1]] == approx(ends.return_level.values)
    limits = [ends.return_level_lower.values[0], ends.return_level_upper.values[0]]
    assert band_limits(ax, rare.get_xdata()[0]) == approx(limits)
    assert rare.get_xdata()[[0, -1]] == approx(x.values[[0, -1]])
    assert ax.get_xlabel() == ("year" if against else "gmst")
    assert legend(ax)[1:] == ["2-year level", "20-year level", "95% interval"]


def test_level_trend_of_daily_values_leaves_out_a_missing_year():
    data = dated(10958)
    data = data.where(data.time.dt.year != 1990)
    points, curve = data.extremal.plot.level_trend(10).lines
    yearly = data.groupby("time.year").max().dropna("year")
    np.testing.assert_allclose(points.get_data(), [yearly.year, yearly], atol=0.01)
    last = data.extremal.gev(return_periods=10, covariates="time").return_level
    assert curve.get_ydata()[-1] == approx(float(last))


def test_level_trend_with_two_covariates_and_a_pool():
    data = maxima(member=2).isel(year=slice(20))
    model = {"covariates": {"time": "time", "enso": np.sin(GMST.year)}, "pool": "member"}
    points, curve = data.extremal.plot.level_trend(10, **model).lines
    at = {"time": 1965, "enso": np.sin(1965)}
    level = data.extremal.gev(return_periods=10, at=at, **model).return_level
    assert curve.get_xydata()[4] == approx([1965, float(level)])
    assert sorted(points.get_xdata()) == approx(np.repeat(data.year.values, 2))
    with pytest.raises(ValueError, match="against must be 'time'"):
        data.extremal.plot.level_trend(against="enso", **model)


def stations(**variables):
    coords = {"lon": ("site", [0.0, 1, 2, 3]), "lat": ("site", [0.0, 1, 0, 1])}
    return xr.Dataset({name: ("site", values) for name, values in variables.items()}, coords)


def test_categories_have_a_colour_and_a_name_each():
    found = grid().extremal.clusters(threshold=3.0, relative_to=0.0)
    mesh = found.extremal.plot.map("category")
    names = [text.get_text() for text in mesh.colorbar.ax.get_yticklabels()]
    assert names == ["moderate", "strong", "severe", "extreme"]
    assert mesh.cmap.N == 4 and mesh.norm([1, 2, 3, 4]).tolist() == [0, 1, 2, 3]
    mean = found.category.copy(data=found.category.values - 0.5)
    assert mean.extremal.plot.map(ax=plt.subplots()[1]).cmap.N > 4


def test_empty_stations_give_no_warning_and_the_ring_holds_a_station():
    result = stations(slope=[1, np.nan, 3, 4], significant=[True, False, False, False])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        points = result.extremal.plot.map("slope")
        points.figure.canvas.draw()
    assert (np.array(points.get_linewidths()) > 0).tolist() == [True, False, True, True]
    station, ring = points.axes.get_legend().findobj(plt.Line2D)
    assert ring.get_markersize() > 1.5 * station.get_markersize()


@pytest.mark.parametrize("form", ["regular", "curvilinear"])
def test_one_cell_takes_its_part_of_the_grids_climatology(form):
    data = grid(3653)
    if form == "curvilinear":
        lat, lon = (c.values for c in xr.broadcast(data.lat, data.lon))
        data = data.drop_vars(["lat", "lon"]).rename(lat="j", lon="i")
        data = data.assign_coords(lat=(("j", "i"), lat), lon=(("j", "i"), lon))
    normal, cell = data.extremal.climatology(0.9), data[:400, 2, 1]
    lines = []
    for rule in (normal, normal.isel(dict(zip(data.dims[1:], (2, 1), strict=True)))):
        rule = {"threshold": rule.threshold, "relative_to": rule.seasonal_mean}
        ax = cell.extremal.plot.events(ax=plt.subplots()[1], **rule)
        lines.append([line.get_ydata() for line in ax.lines])
    np.testing.assert_array_equal(*lines)
    with pytest.raises(ValueError, match="threshold has no cell at"):
        cell.assign_coords(lat=99.0).extremal.plot.events(threshold=normal.threshold)


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((9.6e6, 12.3, np.inf), "at least 12"),
        ((np.inf, 40, np.inf), "at least 40"),
        ((0, 0, 0.25), "at most 0.25"),
        ((np.nan, 0, np.inf), "not determined"),
        ((3.14, 1.5, 20), "3.1 (1.5 to 20)"),
    ],
)
def test_a_ratio_with_an_open_interval_is_given_by_its_limit(numbers, text):
    names = (f"probability_ratio{end}" for end in ("", "_lower", "_upper"))
    found = xr.Dataset(dict(zip(names, numbers, strict=True)))
    assert _ratio_text(found) == f"probability ratio {text}"


def test_a_failed_fit_says_so():
    data = xr.full_like(maxima(), 30.0)
    ax = data.extremal.plot.attribution(31.0, counterfactual={"gmst": 0}, **WARMING)
    assert ax.texts[0].get_text().startswith("fit failed (") and ax.get_ylim()[1] < 32
    for plot in (data.extremal.plot.return_levels, data.extremal.plot.level_trend):
        assert any("fit failed (" in text for text in legend(plot(ax=plt.subplots()[1])))


@pytest.mark.parametrize(("flag", "top"), [(Flag.UNSTABLE_LEVEL, 40), (0, 1e9)])
def test_only_a_trusted_level_stretches_the_axis(flag, top):
    levels = {f"return_level{end}": ("period", [5, 1e9]) for end in ("", "_lower", "_upper")}
    fit, ax = xr.Dataset(levels | {"flag": ("period", [0, flag])}), plt.gca()
    draw_level_curve(ax, [2, 100], fit, "return_level", np.array([0.0, 10]))
    assert ax.dataLim.y1 == top


def test_the_envelope_of_a_heavy_tail_leaves_the_points_in_view():
    data = maxima()[:15].copy(data=np.random.default_rng(1).random(15) ** -2.0)
    _, ax = data.extremal.plot.diagnostics()
    envelope_top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert ax.get_ylim()[1] < 5 * data.max() < envelope_top


@pytest.mark.parametrize("how", [{"block": 20}, {"threshold_quantile": 0.995}])
def test_quantiles_and_diagnostics_of_a_constant_series_say_that_the_fit_failed(how):
    data = xr.ones_like(dated(4000))
    assert "fit failed" in legend(data.extremal.plot.quantiles(**how))[0]
    assert "fit failed" in data.extremal.plot.diagnostics(**how)[1].texts[0].get_text()


def test_the_recipe_for_yearly_maps_puts_the_heatwave_of_2011_in_2011(shared):
    table = pd.read_csv(shared / "data" / "sst_wa.csv", index_col=0, parse_dates=True)
    sst = table.temp.rename_axis("time").to_xarray().expand_dims(lat=[-29.4], lon=[112.6])
    normal = sst.extremal.climatology(0.9, baseline=slice("1982", "2011"))
    rule = {"threshold": normal.threshold, "relative_to": normal.seasonal_mean, "min_duration": 5}
    yearly = sst.extremal.clusters(**rule, join=2, freq="YS", split_at_periods=True)
    panels = yearly.sel(time=slice("2010", "2011")).extremal.plot.map("category", col="time")
    assert [ax.collections[0].get_array().item() for ax in panels.axs.flat] == [2, 4]


@pytest.mark.parametrize("name", [name for name in vars(Plots) if not name.startswith("_")])
def test_the_help_of_a_plot_explains_each_argument(name):
    method = getattr(dated(10).extremal.plot, name)
    section = method.__doc__.split("Parameters\n----------\n")[1].split("\n\n")[0]
    entries = [line.split(" : ")[0] for line in section.splitlines() if not line.startswith(" ")]
    explained = {word.strip("*") for entry in entries for word in entry.split(", ")}
    assert explained == set(inspect.signature(method).parameters)
    assert method.__name__ == name and ":func:" not in method.__doc__
