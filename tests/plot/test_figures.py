"""What makes the series plots fit for print, and the figures of the newer analyses."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from pytest import approx
from scipy.stats import genextreme

from tests.helpers import dated, doubtful, grid
from xr_extremal import simulate
from xr_extremal._plot.diagnostics import envelope
from xr_extremal._plot.labels import written_units

pytestmark = [pytest.mark.usefixtures("close_figures"), doubtful]
both_tails = pytest.mark.parametrize(("sign", "tail"), [(1, "upper"), (-1, "lower")])
GMST = xr.DataArray(np.linspace(0, 1.2, 60), {"year": np.arange(1961, 2021)})
WARMING = {"covariates": {"gmst": GMST}}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def maxima(**sizes):
    noise = np.random.default_rng(0).gumbel(size=(*sizes.values(), 60))
    return (xr.DataArray(noise, dims=[*sizes, "year"]) + 30 + 3 * GMST).assign_attrs(units="degC")


def band_limits(ax, x):
    """Those of the first band."""
    corners = ax.collections[0].get_paths()[0].vertices
    return np.unique(corners[corners[:, 0] == x, 1])


@pytest.mark.parametrize(
    ("units", "written"),
    [
        ("degC", "°C"),
        ("degrees Celsius", "°C"),
        ("degree_Celsius", "°C"),
        ("K", "K"),
        ("mm d-1", "mm/day"),
        ("mm day-1", "mm/day"),
        ("millimeter / day", "mm/day"),
        ("m s**-1", "m/s"),
        ("m3 s-1", "m³/s"),
        ("meter ** 3 / second", "m³/s"),
        ("W m^-2", "W/m²"),
        ("kg m-2 s-1", "kg m⁻² s⁻¹"),
        ("kg/m2/s", "kg m⁻² s⁻¹"),
        ("s-1", "s⁻¹"),
        ("days", "days"),
        ("percent", "%"),
        ("1e-3", "1e-3"),
        ("0.1 mm", "0.1 mm"),
        ("kg/(m2 s)", "kg/(m2 s)"),
        ("mm/3h", "mm/3h"),
    ],
)
def test_units_are_written_as_people_write_them(units, written):
    assert written_units(units) == written


def test_periods_are_plain_numbers_and_the_band_is_named():
    ax = maxima().extremal.plot.return_levels(level=0.9)
    ax.figure.draw_without_rendering()
    assert {"2", "10", "100"} <= {text.get_text() for text in ax.get_xticklabels()}
    assert legend(ax) == ["GEV", "observed", "90% interval"]
    assert ax.get_ylabel() == "value [°C]"
    fit = maxima().extremal.gev(return_periods=200, level=0.9)
    assert band_limits(ax, 200) == approx(
        [fit.return_level_lower.item(), fit.return_level_upper.item()]
    )


def test_curves_reach_the_largest_observation():
    curve, points = maxima(member=10).extremal.plot.return_levels(pool="member").lines
    assert curve.get_xdata()[-1] == points.get_xdata()[-1] == approx(601)
    assert points.get_ydata()[-1] == maxima(member=10).max()
    ax = dated(30_000).extremal.plot.quantiles(threshold_quantile=0.95, ax=plt.subplots()[1])
    assert ax.lines[0].get_xdata().max() == approx(30_001)


@both_tails
def test_a_record_in_a_partial_year_is_drawn_since_it_was_fitted(sign, tail):
    data = dated(10 * 365 + 200)
    data[-5] = 15
    ax = (sign * data).extremal.plot.return_levels(threshold=sign * 3.0, tail=tail)
    assert ax.lines[1].get_xydata()[-1] == approx([11.5, sign * 15], abs=0.05)


@pytest.mark.parametrize("theta", [1, 0.3])
def test_the_envelope_holds_nearly_its_share_of_clustered_exceedances(theta):
    runs = simulate.max_ar(2000, theta, sizes={"run": 400}).transpose("run", ...).values
    inside = []
    for uniform in np.exp(-1 / runs):
        excess = np.sort(uniform[uniform > 0.9] - 0.9) / 0.1
        lower, upper = envelope(excess.size, theta, 0.95)
        inside.append(((lower < excess) & (excess < upper)).mean())
    assert 0.92 < np.mean(inside) < 0.98


@both_tails
def test_the_envelope_of_a_q_q_plot(sign, tail):
    data = sign * maxima()
    first, second = data.extremal.plot.diagnostics(tail=tail, level=0.9)
    fit = maxima().extremal.gev()
    largest = genextreme(-fit["shape"], fit["loc"], fit.scale).ppf(
        np.array([0.05, 0.95]) ** (1 / 60)
    )
    limits = band_limits(second, second.lines[0].get_xdata()[-1])
    assert limits == approx(np.sort(sign * largest))
    assert legend(first) == ["90% envelope"]


@both_tails
@pytest.mark.parametrize("vary", ["loc", "proportional"])
def test_observations_are_moved_to_the_climate_that_is_drawn(sign, tail, vary):
    data, how = sign * maxima(), dict(WARMING, vary=vary, tail=tail, at={"gmst": 2})
    fit = data.extremal.gev(return_periods=[1.01, 50], **how)
    if vary == "loc":
        moved = data + fit.loc_slope.item() * (2 - GMST)
    else:
        moved = data * np.exp(fit.log_scale_slope.item() * (2 - GMST))
    moved = sign * np.sort(sign * moved)
    curve, points = data.extremal.plot.return_levels([1.01, 50], **how).lines
    assert curve.get_ydata() == approx(fit.return_level.values)
    assert points.get_ydata() == approx(moved)
    assert data.extremal.plot.diagnostics(**how)[1].lines[0].get_ydata() == approx(moved)


def test_pooled_series_are_one_sample():
    data = grid(3653).isel(lat=0)
    for how, n in (({}, 40), ({"block": 50}, 4 * 73), ({"threshold": 4.0}, (data > 4).sum())):
        for ax in data.extremal.plot.diagnostics(pool="lon", **how):
            assert ax.lines[0].get_xdata().size == n
    with pytest.raises(ValueError, match="needs one series"):
        grid(3653).extremal.plot.return_levels(pool="lon")


def test_a_fixed_shape_is_named():
    assert legend(maxima().extremal.plot.return_levels(shape=0))[0] == "Gumbel"
    axes = dated(7305).extremal.plot.diagnostics(threshold=3.0, shape=0)
    assert axes[1].get_xlabel() == "exponential quantile"


@both_tails
@pytest.mark.parametrize("convention", ["annual", "recurrence"])
def test_peaks_are_drawn_at_their_own_periods(sign, tail, convention):
    data, how = sign * dated(14610), {"peaks_per_year": 3, "tail": tail}
    curve, points = data.extremal.plot.return_levels(convention=convention, **how).lines
    periods, levels = curve.get_data()
    assert np.isfinite(levels).all() and (periods[0] < 1) == (convention == "recurrence")
    expected = data.extremal.return_level(periods, convention=convention, **how)
    assert levels == approx(expected.values)
    peaks = sign * np.sort(sign * data.extremal.events(**how).peak)
    yearly = points.get_xydata()[-40]  # the 40th peak of 40 years comes once a year
    period = 1 if convention == "recurrence" else 1 / (1 - np.exp(-1))
    assert yearly[0] == approx(period, rel=0.01) and yearly[1] == approx(peaks[-40])
    assert data.extremal.plot.diagnostics(**how)[1].lines[0].get_ydata() == approx(peaks)


def test_stability_and_quantiles_by_the_number_of_peaks():
    data = dated(14610)
    shape, _ = data.extremal.plot.threshold_stability(peaks_per_year=[4, 2], return_period=50)
    fit = data.extremal.gpd(peaks_per_year=[2, 4])
    np.testing.assert_array_equal(shape.lines[0].get_data(), [fit.threshold, fit["shape"]])
    ax = data.extremal.plot.quantiles(peaks_per_year=2, ax=plt.subplots()[1])
    assert np.isfinite(ax.lines[0].get_ydata()).all()


@pytest.mark.parametrize("how", [{"peaks_per_year": 3}, {"threshold": 3.0, "run": "auto"}])
def test_events_with_a_chosen_threshold_or_run(how):
    data = dated(3653)
    found, (_, threshold, peaks) = (
        data.extremal.events(**how),
        data.extremal.plot.events(**how).lines,
    )
    assert (threshold.get_ydata() == float(found.get("threshold", 3.0))).all()
    assert (peaks.get_ydata() == found.peak).all()


@both_tails
def test_heatwaves_are_filled_by_category(sign, tail):
    values = np.zeros(60)
    values[5:11], values[20:26], values[27:33], values[45:47] = 1.5, 2.5, 3.5, 9
    data = xr.DataArray(sign * (values + 10), {"time": np.arange(60)})
    rule = {"threshold": sign * 11, "relative_to": sign * 10, "min_duration": 5, "join": 2}
    ax = data.extremal.plot.events(tail=tail, **rule)
    assert legend(ax) == ["threshold", "mean", "moderate", "severe", "2×", "3×"]
    assert [set(sign * line.get_ydata()) for line in ax.lines[1:]] == [{11}, {10}, {12}, {13}]
    moderate, severe = ([path.get_extents() for path in c.get_paths()] for c in ax.collections)
    assert [(box.x0, box.x1) for box in moderate] == [approx((4 + 2 / 3, 10 + 1 / 3))]
    assert [box.height for box in severe] == approx([1.5, 2.5])  # one event, with a calm inside


def test_a_series_without_events_is_drawn():
    for how in ({}, {"relative_to": 0}):
        ax = dated(100).extremal.plot.events(threshold=50, ax=plt.subplots()[1], **how)
        assert len(ax.lines) == 3 and not ax.patches and not ax.collections


@both_tails
@pytest.mark.parametrize("event", [{"value": 36.0}, {"return_period": 20}])
def test_attribution(sign, tail, event):
    data = sign * maxima()
    event = {name: sign * value if name == "value" else value for name, value in event.items()}
    how = dict(WARMING, counterfactual={"gmst": 0}, tail=tail, **event)
    found = data.extremal.attribution(**how)
    periods = [float(found.period), float(found.counterfactual_period)]
    ax = data.extremal.plot.attribution(return_periods=[1.01, *periods], **how)
    factual, now, counterfactual, then, _, line = ax.lines
    level = line.get_ydata()[0]
    assert [factual.get_ydata()[1], counterfactual.get_ydata()[2]] == approx([level, level])
    assert level == found.event
    assert now.get_ydata() - then.get_ydata() == approx(float(found.intensity_change))
    assert np.sort(then.get_ydata()) == approx(np.sort(data - found.loc_slope.item() * GMST))
    assert legend(ax)[:2] == ["factual: gmst = 1.2", "counterfactual: gmst = 0"]
    assert f"ratio {float(f'{found.probability_ratio:.2g}'):g} (" in ax.texts[0].get_text()


def test_attribution_in_time_for_one_event_only():
    how = {"covariates": "time", "counterfactual": {"time": 1961}}
    ax = maxima().extremal.plot.attribution(36, **how)
    assert legend(ax)[:2] == ["factual: time = 2020", "counterfactual: time = 1961"]
    with pytest.raises(ValueError, match="several along 'value'"):
        maxima().extremal.plot.attribution([35, 36], **how)


def test_maps_of_attribution_heatwaves_and_climatologies():
    how = dict(WARMING, counterfactual={"gmst": 0})
    found = maxima(lat=2, lon=3).extremal.attribution(return_period=20, **how)
    mesh = found.extremal.plot.map()
    assert mesh.colorbar.ax.get_ylabel().startswith("probability ratio, for the 20-year")
    assert mesh.get_array().max() == min(found.probability_ratio.max(), 1e30)
    normal = grid(3653).extremal.climatology(0.9)
    yearly = grid(3653).extremal.clusters(threshold=normal.threshold, freq="YS")
    panels = yearly.isel(time=[0, 1]).extremal.plot.map("n_steps", col="time")
    assert panels.axs[0, 1].get_title() == "time = 1981-01-01"
    assert panels.axs[0, 1].collections[0].get_array().sum() == yearly.n_steps.isel(time=1).sum()
    day = normal.isel(month_day=0)
    assert day.extremal.plot.map(ax=plt.subplots()[1]).get_array().max() == day.threshold.max()


@pytest.mark.parametrize(
    ("mark", "names", "steps"),
    [
        ("1980-01-03", ["1980-01-03"], [2]),
        ([np.datetime64("1980-01-02"), "1980-02"], ["1980-01-02", "1980-02"], range(31, 60)),
        ({"storms": ["1980-01-05", slice("1980-01-09", "1980-01-10")]}, ["storms"], [4, 8, 9]),
    ],
)
def test_recurrence(mark, names, steps):
    states = grid(1000).extremal.recurrence(["lat", "lon"])
    points = np.column_stack([states.theta, states.local_dimension])
    for source, over in ((states, None), (grid(1000).to_dataset(), ["lat", "lon"])):
        ax = source.extremal.plot.recurrence(over, mark=mark, ax=plt.subplots()[1])
        rounding = 0 if source is states else 1e-13  # two runs can differ in their last bits
        np.testing.assert_allclose(ax.collections[0].get_offsets(), points, rounding)
        np.testing.assert_allclose(ax.collections[-1].get_offsets(), points[list(steps)], rounding)
        assert set(names) <= set(legend(ax))


def test_messages_of_the_recurrence_plot():
    with pytest.raises(ValueError, match="with over"):
        grid(1000).extremal.plot.recurrence()
    with pytest.raises(ValueError, match="one record of states"):
        grid(1000).extremal.plot.recurrence("lon")
    with pytest.raises(ValueError, match="mark names 2020-01-01"):
        grid(1000).extremal.plot.recurrence(["lat", "lon"], mark="2020-01-01")


@both_tails
@pytest.mark.parametrize("how", [{"threshold_quantile": 0.95}, {"peaks_per_year": 3}])
def test_a_threshold_that_follows_a_covariate(sign, tail, how):
    steady = dated(14610)
    data = sign * (steady + np.linspace(0, 8, steady.size))
    if tail == "lower" and "threshold_quantile" in how:
        how = {"threshold_quantile": 0.05}
    how = dict(how, covariates="time", at={"time": 1980}, tail=tail)
    curve, points = data.extremal.plot.return_levels([2, 50], **how).lines
    assert curve.get_ydata() == approx(
        data.extremal.gpd(return_periods=[2, 50], **how).return_level
    )
    # Moved to the first year, the observations are those without the warming.
    assert sign * points.get_ydata()[-1] == approx(float(steady.max()), abs=0.5)
    ax = data.extremal.plot.quantiles(ax=plt.subplots()[1], **how)
    assert sign * ax.collections[-1].get_offsets()[0, 1] == approx(float(steady.max()), abs=0.5)
    expected, observed = data.extremal.plot.diagnostics(**how)[1].lines[0].get_data()
    assert np.median(abs(expected - observed)) < 0.1
    level = data.extremal.plot.threshold_stability(
        **{name: [v] if isinstance(v, float | int) else v for name, v in how.items()}
    )[1]
    assert np.isfinite(level.lines[0].get_xydata()).all()
