"""The plots show the numbers that the functions return."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from cartopy import crs
from helpers import dated, doubtful, grid
from pytest import approx


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_block_size(newlyn):
    _, ax = plt.subplots()
    assert newlyn.extremal.plot.block_size([40, 10, 20], ax=ax) is ax
    for line in ax.lines:
        expected = newlyn.extremal.theta([10, 20, 40], method=line.get_label())
        np.testing.assert_array_equal(line.get_ydata(), expected)
    assert len(ax.lines) == len(ax.collections) == 2
    axes = newlyn.extremal.plot.block_size([10, 20], gev=True)
    assert axes[1].get_ylabel() == "location, block of one [m]"
    assert axes[3].lines[1].get_ydata()[1] == newlyn.extremal.gev(20)["shape"]


def test_threshold(newlyn):
    theta, test = newlyn.extremal.plot.threshold([0.2, 0.3], run=[1, 3])
    assert theta.lines[1].get_ydata() == approx([0.213209, 0.319472], abs=1e-6)
    assert test.lines[0].get_ydata() == approx([4.441873, 6.402926], abs=1e-6)
    assert test.lines[2].get_ydata()[0] == approx(3.841459)
    assert len(newlyn.extremal.plot.threshold()[0].lines) == 3


@pytest.mark.parametrize(("sign", "tail"), [(1, "upper"), (-1, "lower")])
def test_quantiles(newlyn, sign, tail):
    ax = (sign * newlyn[:2880]).extremal.plot.quantiles(block=20, ties="max", tail=tail)
    clustered, independent = (dict(np.round(line.get_xydata(), 4)) for line in ax.lines)
    assert (clustered[1000], independent[1000]) == (sign * 0.7964, sign * 0.6510)
    assert ax.get_xscale() == "log"


def test_return_levels():
    data = dated(30 * 365 + 8)
    fitted, observed = data.extremal.plot.return_levels([10, 100]).lines
    np.testing.assert_array_equal(fitted.get_ydata(), data.extremal.return_level([10, 100]))
    assert observed.get_xydata()[-1] == approx([31, float(data.max())])


@pytest.mark.parametrize(("sign", "tail"), [(1, "upper"), (-1, "lower")])
def test_diagnostics_are_straight_when_the_model_holds(sign, tail):
    for ax in (sign * dated(20_000)).extremal.plot.diagnostics(20, tail=tail):
        expected, observed = ax.lines[0].get_data()
        assert expected.size == 1000 and np.median(abs(expected - observed)) < 0.05


@doubtful
@pytest.mark.parametrize("form", ["regular", "curvilinear", "stations"])
def test_map(form):
    data = grid()
    data[100:, 1, 2], data[:, 0, 0] = np.nan, np.nan
    if form == "curvilinear":
        lat, lon = xr.broadcast(data.lat, data.lon)
        data = data.rename(lat="j", lon="i").assign_coords(
            latitude=(("j", "i"), lat.values), longitude=(("j", "i"), lon.values)
        )
    elif form == "stations":
        data = data.stack(station=("lat", "lon")).reset_index("station")
    for source, arguments in ((data, [20]), (data.extremal.fit(20), [])):
        artist = source.extremal.plot.map(*arguments, ax=plt.subplots()[1])
        assert artist.get_clim() == (0, 1)
        shown = np.sort(artist.get_array().compressed())
        np.testing.assert_array_equal(shown, np.sort(data.extremal.theta(20), axis=None)[:-1])
        assert artist.axes.collections[1].get_offsets().tolist() == [[3, 20]]


def test_map_on_a_cartopy_axis():
    ax = plt.axes(projection=crs.Mercator())
    grid().extremal.plot.map(20, ax=ax)
    assert ax.get_extent(crs.PlateCarree()) == approx((0.5, 4.5, 5, 35), abs=0.01)


def test_clear_messages(newlyn, monkeypatch):
    with pytest.raises(ValueError, match=r"one series.*plot.map"):
        grid().extremal.plot.block_size([10, 20])
    with pytest.raises(ValueError, match="needs two dimensions"):
        newlyn.extremal.plot.map(20)
    with pytest.raises(ValueError, match=r"one field.*member"):
        grid().expand_dims(member=2).extremal.plot.map(20)
    with pytest.raises(ValueError, match="needs 2 axes"):
        newlyn.extremal.plot.diagnostics(20, ax=plt.gca())
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match='"plot" extra'):
        newlyn.extremal.plot.quantiles(block=20)
