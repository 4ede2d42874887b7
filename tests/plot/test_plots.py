"""The plots show the numbers that the functions return."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pytest import approx
from scipy.stats import genextreme, genpareto

from tests.helpers import dated, doubtful, grid

pytestmark = pytest.mark.usefixtures("close_figures")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_block_size(newlyn):
    _, ax = plt.subplots()
    assert newlyn.extremal.plot.block_size([40, 10, 20], ax=ax) is ax
    for line in ax.lines:
        expected = newlyn.extremal.theta([10, 20, 40], method=line.get_label())
        np.testing.assert_array_equal(line.get_ydata(), expected)
    assert len(ax.lines) == len(ax.collections) == 2
    assert legend(ax) == ["sliding", "disjoint", "95% interval"]
    axes = newlyn.extremal.plot.block_size([10, 20], gev=True)
    assert axes[1].get_ylabel() == "location for single values [m]"
    assert axes[3].lines[1].get_ydata()[1] == newlyn.extremal.gev(20)["shape"]


def test_threshold(newlyn):
    theta, test = newlyn.extremal.plot.threshold([0.2, 0.3], run=[1, 3])
    assert theta.lines[1].get_ydata() == approx([0.213209, 0.319472], abs=1e-6)
    assert test.lines[0].get_ydata() == approx([4.441873, 6.402926], abs=1e-6)
    assert test.lines[2].get_ydata()[0] == approx(3.841459)
    assert len(newlyn.extremal.plot.threshold()[0].lines) == 3


@doubtful
@pytest.mark.parametrize(("sign", "tail"), [(1, "upper"), (-1, "lower")])
def test_quantiles(newlyn, sign, tail):
    ax = (sign * newlyn[:2880]).extremal.plot.quantiles(block=20, ties="max", tail=tail)
    observed = ax.collections[-1].get_offsets()
    assert observed[0].tolist() == [2881, sign * float(newlyn.max())]
    clustered, independent = (dict(np.round(line.get_xydata(), 4)) for line in ax.lines)
    assert (clustered[1000], independent[1000]) == (sign * 0.7964, sign * 0.6510)
    assert ax.get_xscale() == "log"


def test_return_levels():
    data = dated(30 * 365 + 8)
    fitted, observed = data.extremal.plot.return_levels([10, 100]).lines
    np.testing.assert_array_equal(fitted.get_ydata(), data.extremal.return_level([10, 100]))
    assert observed.get_xydata()[-1] == approx([31, float(data.max())])


@pytest.mark.parametrize(("sign", "tail"), [(1, "upper"), (-1, "lower")])
@pytest.mark.parametrize("percentiles", [False, True])
def test_diagnostics_are_straight_when_the_model_holds(sign, tail, percentiles):
    data = sign * dated(20_000)
    data = data.extremal.stationarize() if percentiles else data
    for ax in data.extremal.plot.diagnostics(20, tail=tail):
        expected, observed = ax.lines[0].get_data()
        assert expected.size == 1000 and np.median(abs(expected - observed)) < 0.05


@doubtful
def test_quantiles_levels_and_diagnostics_over_a_threshold():
    data, how = dated(14610), {"threshold_quantile": 0.95}
    (line,) = data.extremal.plot.quantiles([0.99, 0.999], **how).lines
    assert line.get_ydata() == approx(data.extremal.marginal_quantile([0.99, 0.999], **how).values)
    line, _ = data.extremal.plot.return_levels([10, 100], ax=plt.subplots()[1], **how).lines
    assert line.get_ydata() == approx(data.extremal.return_level([10, 100], **how).values)
    for options, n in ((how, 731), ({}, 40)):
        for ax in data.extremal.plot.diagnostics(**options):
            expected, observed = ax.lines[0].get_data()
            assert expected.size == observed.size == n
        fit = data.extremal.gpd(**how) if options else data.extremal.gev()
        shape, scale = float(fit["shape"]), float(fit["scale"])
        model = (
            genpareto(shape, fit.threshold, scale)
            if options
            else genextreme(-shape, fit["loc"], scale)
        )
        assert expected == approx(model.ppf(np.arange(1, n + 1) / (n + 1)))
        assert observed[-1] == data.max()


@pytest.mark.parametrize(("sign", "tail"), [(1, "upper"), (-1, "lower")])
def test_default_quantiles_start_beyond_a_high_threshold(sign, tail):
    data = dated(14610)
    ax = (sign * data).extremal.plot.quantiles(
        threshold=sign * float(data.quantile(0.994)), tail=tail
    )
    rarity, level = ax.lines[0].get_data()
    assert np.isfinite(level).all() and rarity.min() == approx(250, rel=0.01)


def test_levels_over_a_threshold_need_no_dates():
    data = dated(14610).assign_coords(time=("time", np.arange(14610), {"units": "days"}))
    _, observed = data.extremal.plot.return_levels(threshold_quantile=0.95).lines
    assert observed.get_xdata()[-1] == approx(41, rel=0.01)
    assert observed.get_ydata()[-1] == data.max()


@doubtful
def test_threshold_stability():
    data = dated(14610)
    shape, level = data.extremal.plot.threshold_stability([4.0, 3.0], return_period=50)
    fit = data.extremal.gpd(threshold=[3.0, 4.0], return_periods=50)
    assert shape.lines[0].get_xydata().T.tolist() == [[3, 4], fit["shape"].values.tolist()]
    assert level.lines[0].get_ydata() == approx(fit.return_level.values)


def test_theta_by_period():
    data = dated(14610)
    fit = data.extremal.theta_trend(20)
    for source, arguments in ((data, [20]), (fit, [])):
        points, *_, line = source.extremal.plot.theta_trend(*arguments, ax=plt.subplots()[1]).lines
        assert points.get_ydata() == approx(fit.theta.values)
        assert np.diff(np.log(line.get_ydata())) == approx(float(fit.slope) / 2)


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
@pytest.mark.parametrize(("sign", "tail"), [(1, "upper"), (-1, "lower")])
def test_events(calendar, sign, tail):
    data, how = sign * dated(500, calendar=calendar), {"threshold": sign * 2.0, "tail": tail}
    ax = data.extremal.plot.events(min_duration=2, **how)
    found, (values, threshold, peaks) = data.extremal.events(min_duration=2, **how), ax.lines
    assert (values.get_ydata() == data).all() and (threshold.get_ydata() == sign * 2).all()
    assert (peaks.get_ydata() == found.peak).all() and len(ax.patches) == found.n_events


@doubtful
@pytest.mark.parametrize(
    ("plot", "options"),
    [
        ("block_size", {"blocks": [10, 20]}),
        ("threshold", {}),
        ("threshold_stability", {}),
        ("quantiles", {"block": 20}),
        ("return_levels", {}),
        ("diagnostics", {"block": 20}),
        ("theta_trend", {"block": 20}),
        ("events", {"threshold": 6.0}),
    ],
)
def test_two_series_share_an_axis_and_long_names_stay_on_the_figure(plot, options):
    data = dated(7305).assign_attrs(long_name="near-surface air temperature " * 4, units="K")
    axes = getattr(data.extremal.plot, plot)(color="red", label="early", **options)
    getattr(data.extremal.plot, plot)(ax=axes, color="blue", label="late", **options)
    ax = np.ravel(axes)[0]
    assert {"red", "blue"} <= {line.get_color() for line in ax.lines}
    assert {"early", "late"} <= {t.get_text().split(",")[0] for t in ax.get_legend().get_texts()}
    ax.figure.draw_without_rendering()
    for panel in np.ravel(axes):
        assert panel.yaxis.label.get_window_extent().height < ax.figure.bbox.height


def test_clear_messages(newlyn, monkeypatch):
    with pytest.raises(ValueError, match=r"one series.*plot.map"):
        grid().extremal.plot.return_levels()
    with pytest.raises(ValueError, match="needs two dimensions"):
        newlyn.extremal.plot.map(20)
    with pytest.raises(ValueError, match=r"one field.*member"):
        grid().expand_dims(member=2).extremal.plot.map(20)
    with pytest.raises(ValueError, match="needs 2 axes"):
        newlyn.extremal.plot.diagnostics(20, ax=plt.gca())
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match='"plot" extra'):
        newlyn.extremal.plot.quantiles(block=20)
