"""compare in percent, across scales of temperature, on trees, and without a variable's name."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx
from scipy.optimize import brentq

from tests.compare.test_compare import GMST, maxima
from tests.helpers import assert_same, dated, doubtful, has
from xr_extremal import ExtremalWarning, Flag, compare


def levels(seed, offset=10, **how):
    return (maxima(seed=seed, cell=2) + offset).extremal.gev(return_periods=50, **how)


@doubtful
@pytest.mark.parametrize("lazy", [False, True])
def test_the_limits_in_percent_are_the_ratios_at_which_a_limit_of_the_difference_is_zero(
    lazy, no_compute
):
    a, b = (levels(seed, 10 + seed).isel(cell=[0]) for seed in (0, 1))
    with no_compute():
        change = compare(*(x.chunk() if lazy else x for x in (a, b)), relative=True)
    assert change.difference.values == approx(100 * (b.return_level / a.return_level - 1).values)
    assert change.se.units == change.upper.units == "percent"
    xr.testing.assert_equal(change.pvalue, compare(a, b).pvalue)

    def limit(ratio, side):
        return compare((a * ratio).assign_attrs(a.attrs), b, "return_level")[side].item()

    with xr.set_options(keep_attrs=True):
        a = a.drop_vars("flag")
        for side in ("lower", "upper"):
            ratio = brentq(limit, 0.5, 2, (side,), xtol=1e-7)
            assert change[side].values == approx(100 * (ratio - 1), abs=1e-4)
    shares = [x.return_level_se / x.return_level for x in (a, b)]
    assert change.se.values == approx(((100 + change.difference) * np.hypot(*shares)).values)


@doubtful
@pytest.mark.parametrize("vary", ["loc", "proportional"])
def test_two_climates_of_one_fit_share_their_errors_in_percent(vary):
    data = (10 + maxima()) * np.exp(0.05 * GMST)
    fit = data.extremal.gev(covariates={"g": GMST}, at={"g": [0, 1]}, vary=vary, return_periods=50)
    sides = fit.sel(g=0), fit.sel(g=1)
    change = compare(*sides, relative=True)
    at_pvalue = compare(*sides, relative=True, level=1 - float(change.pvalue))
    assert min(abs(at_pvalue.lower), abs(at_pvalue.upper)) == approx(0, abs=1e-6)
    if vary == "proportional":
        slope, se = fit.log_scale_slope.item(), fit.log_scale_slope_se.item()
        assert change.se == approx(100 * np.exp(slope) * se)


def test_a_widened_error_of_theta_widens_the_limits_in_percent():
    a, b = (xr.Dataset({"theta": theta, "se": 0.03, "slow_df": 5.0}) for theta in (0.5, 0.6))
    pvalue = float(compare(a, b).pvalue)
    assert compare(a, b, relative=True, level=1 - pvalue).lower == approx(0, abs=1e-6)


@doubtful
def test_periods_in_percent():
    a, b = (levels(seed, values=13.0) for seed in (0, 1))
    change = compare(a, b, "period", relative=True)
    np.testing.assert_allclose(change.difference, 100 * (b.period / a.period - 1))
    np.testing.assert_allclose(change.lower, 100 * (compare(a, b, "period").ratio_lower - 1))


def test_no_percent_of_a_negative_level_or_of_degrees_celsius():
    with pytest.warns(ExtremalWarning, match="not positive"):
        change = compare(levels(0, -10), levels(1), relative=True)
    assert change.difference.isnull().all() and change.upper.isnull().all()
    assert has(change, Flag.NO_INTERVAL).all() and not change.significant.any()
    warm = maxima().assign_attrs(units="degC").extremal.gev(return_periods=9)
    with pytest.raises(ValueError, match="zero is arbitrary"):
        compare(warm, warm, relative=True)


@doubtful
def test_the_only_candidate_is_found():
    a, b = (xr.Dataset({"pr": dated(4000, seed=seed)}) for seed in (0, 1))
    assert compare(a.extremal.fit(20), b.extremal.fit(20)).variable == "pr_theta"
    fits = [x.extremal.gev(50, return_periods=5, values=8.0) for x in (a, b)]
    assert compare(*fits, "period").variable == "pr_period"
    for wrong in ((), ("theta",)):
        with pytest.raises(ValueError, match="Set variable="):
            compare(*fits, *wrong)
    with pytest.raises(ValueError, match="no variable 'theta'"):
        compare(levels(0), levels(1), "theta")
    fits = [x.pr.extremal.gpd(threshold_quantile=0.9, return_periods=5) for x in (a, b)]
    assert compare(*fits).variable == "theta"


@doubtful
@pytest.mark.parametrize("variable", ["return_level", "scale", "period"])
@pytest.mark.parametrize(("units", "factor", "zero"), [("K", 1, 273.15), ("degF", 1.8, 32)])
def test_temperatures_take_the_units_of_before(variable, units, factor, zero):
    def fit(seed, units="°C", factor=1, zero=0):
        data = (dated(4000, seed=seed) * factor + zero).assign_attrs(units=units)
        asked = {"return_periods": 5, "values": [6.1 * factor + zero, 7.1 * factor + zero]}
        return data.extremal.gpd(threshold=3.1 * factor + zero, **asked)

    after = fit(1, units, factor, zero)
    untouched = after.copy(deep=True)
    found, expected = (compare(fit(0), x, variable) for x in (after, fit(1)))
    assert_same(found, expected, rtol=1e-4)
    xr.testing.assert_identical(after, untouched)


def test_unmarked_anomalies_in_kelvin_are_noticed():
    a, b = (maxima().assign_attrs(units=u).extremal.gev(return_periods=9) for u in ("degC", "K"))
    with pytest.warns(ExtremalWarning, match="anomalies"):
        compare(a, b)


@doubtful
def test_trees_are_compared_node_by_node():
    a, b = (xr.DataTree.from_dict({"x/y": levels(s), "z": levels(s + 2)}) for s in (0, 1))
    change = a.extremal.compare(b, relative=True)
    xr.testing.assert_identical(
        change["z"].to_dataset(), compare(levels(2), levels(3), relative=True)
    )
    with pytest.raises(ValueError, match=r"Only one.*'z'"):
        compare(a, b.drop_nodes("z"))
    with pytest.raises(TypeError, match="two trees"):
        compare(a, levels(0))


@doubtful
@pytest.mark.parametrize("variable", ["thetao_return_level", "thetao_loc"])
def test_a_series_called_theta_gets_the_advice_for_levels(variable):
    sides = (xr.Dataset({"thetao": maxima(seed=seed) + 4 * GMST}) for seed in (0, 1))
    fits = [side.extremal.gev(return_periods=20) for side in sides]
    with pytest.warns(ExtremalWarning, match='TREND.*covariates="time"'):
        compare(*fits, variable)


@doubtful
def test_a_covariate_with_a_value_for_each_cell_may_have_moved():
    data, covariates = maxima(cell=2) + GMST, {"g": GMST, "other": np.cos(GMST.year)}
    sides = [
        data.extremal.gev(covariates=covariates, at=at, return_periods=20)
        for at in ({"g": x, "other": xr.DataArray([x, -x], dims="cell")} for x in (0.0, 1.0))
    ]
    with pytest.raises(ValueError, match="one fit"):
        compare(*sides)
