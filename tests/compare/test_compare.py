"""compare on levels and periods, on slices of one fit, and on labels of the caller's own."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx
from scipy.optimize import brentq
from scipy.stats import genextreme, norm

from tests.helpers import dated, doubtful, has
from xr_extremal import ExtremalWarning, Flag, compare
from xr_extremal._engine.arguments import DECLARED

GMST = xr.DataArray(np.linspace(0, 1.2, 70), {"year": np.arange(1950, 2020)})


def maxima(n=70, seed=0, shape=0.0, **sizes):
    values = genextreme.rvs(-shape, size=(n, *sizes.values()), random_state=seed)
    return xr.DataArray(values, {"year": np.arange(1950, 1950 + n)}, ["year", *sizes])


@doubtful
def test_the_limits_of_a_change_in_level_combine_the_profile_limits():
    a, b = (maxima(n, n).extremal.gev(return_periods=100) for n in (30, 200))
    change = compare(a, b, "return_level")
    down = np.hypot(b.return_level - b.return_level_lower, a.return_level_upper - a.return_level)
    up = np.hypot(b.return_level_upper - b.return_level, a.return_level - a.return_level_lower)
    assert change.lower == approx(change.difference - down)
    assert change.upper == approx(change.difference + up)
    assert change.se == approx(np.hypot(a.return_level_se, b.return_level_se))
    at_the_pvalue = compare(a, b, "return_level", level=1 - float(change.pvalue))
    assert min(abs(at_the_pvalue.lower), abs(at_the_pvalue.upper)) == approx(0, abs=1e-9)


@doubtful
@pytest.mark.slow
@pytest.mark.parametrize("variable", ["return_level", "period"])
def test_records_of_unequal_length_are_not_called_different(variable):
    asked = {"return_periods": 100, "values": genextreme.isf(0.05, 0.2)}
    fits = (maxima(n, n, -0.2, run=400).extremal.gev(**asked) for n in (30, 200))
    assert 0.02 < (compare(*fits, variable).pvalue < 0.05).mean() < 0.08


@doubtful
def test_periods_are_compared_as_a_ratio():
    a, b = ((maxima(seed=seed) + seed).extremal.gev(values=3.0) for seed in (0, 1))
    change = compare(a, b, "period")
    assert change.ratio == approx(b.period / a.period) and change.significant
    assert change.difference == approx(b.period - a.period) and change.difference.units == "years"

    def limit(r):
        reach = np.hypot(1 / a.period - 1 / a.period_upper, r / b.period_lower - r / b.period)
        return float(1 / a.period - r / b.period - reach)

    assert change.ratio_lower == approx(brentq(limit, 0, float(change.ratio)))
    assert change.ratio_upper == approx(1 / compare(b, a, "period").ratio_lower)
    assert change.ratio_lower < change.ratio < change.ratio_upper
    assert compare(a, b, "period", level=1 - float(change.pvalue)).ratio_upper == approx(1)


@doubtful
def test_a_value_that_was_impossible_before_has_a_ratio_of_zero_and_an_upper_limit():
    a, b = ((maxima(seed=seed, shape=-0.4) + 3 * seed).extremal.gev(values=4.0) for seed in (0, 1))
    change = compare(a, b, "period")
    assert np.isinf(a.period) and change.ratio == change.ratio_lower == 0
    assert change.ratio_upper < 0.1 and change.pvalue < 0.001


@doubtful
@pytest.mark.parametrize("lazy", [False, True])
def test_two_climates_of_one_fit_differ_by_the_slope_alone(lazy):
    data = maxima(cell=2) + GMST
    data, other = data.chunk() if lazy else data, np.cos(GMST.year)
    how = {"covariates": {"gmst": GMST, "other": other}, "return_periods": [10, 100]}
    fit = data.extremal.gev(at={"gmst": [0, 1.2]}, **how)
    slope = fit.sel(covariate="gmst")
    apart = [data.extremal.gev(at={"gmst": value}, **how) for value in (0, 1.2)]
    for sides in ([fit.sel(gmst=0), fit.sel(gmst=1.2)], apart):
        change = compare(*sides, "return_level").isel(return_period=1)
        np.testing.assert_allclose(change.se, 1.2 * slope.loc_slope_se, 1e-6)
        z = slope.loc_slope / slope.loc_slope_se
        np.testing.assert_allclose(change.pvalue, 2 * norm.sf(abs(z)), 1e-6)


@doubtful
def test_a_change_within_one_fit_that_needs_more_than_the_slope_is_refused_or_flagged():
    how = {"covariates": {"gmst": GMST}, "at": {"gmst": [0, 1]}, "vary": ["loc", "scale"]}
    fit = (maxima() + GMST).extremal.gev(return_periods=20, values=3.0, **how)
    for variable in ("return_level", "period"):
        with pytest.raises(ValueError, match=r"one fit.*attribution"):
            compare(fit.sel(gmst=0), fit.sel(gmst=1), variable)
    fit = (maxima(cell=2) + GMST).chunk().extremal.gev(return_periods=20, **how)
    lazy = compare(fit.sel(gmst=0), fit.sel(gmst=1), "return_level").compute()
    assert lazy.pvalue.isnull().all() and has(lazy, Flag.NO_INTERVAL).all()


@doubtful
@pytest.mark.parametrize("name", ["run", "period", "block", "value", "covariate"])
def test_the_callers_own_labels_are_cells_and_no_settings(name):
    data = maxima(**{name: 2}).assign_coords({name: [1, 2]})
    fits = [data.sel({name: label}).extremal.gev(return_periods=20) for label in (1, 2)]
    assert np.isfinite(compare(*fits, "return_level").pvalue)

    def result(theta):
        return xr.Dataset({"theta": (name, theta), "se": (name, [0.5**0.5] * 2)}, {name: [1, 2]})

    # One p-value of 0.08 would pass by itself, but not as one of two cells.
    assert not compare(result([0, 0]), result([norm.isf(0.04), 0])).significant.any()


@doubtful
def test_a_scalar_value_matters_only_for_periods():
    a, b = (maxima(seed=s).extremal.gev(return_periods=20, values=3.0 + s) for s in (0, 1))
    assert np.isfinite(compare(a, b, "return_level").pvalue)
    with pytest.raises(ValueError, match=r"value \(3.0 and 4.0\)"):
        compare(a, b, "period")


@doubtful
def test_calendar_years_compare_whatever_the_step():
    daily = dated(7305)
    fits = (x.extremal.gev(return_periods=20) for x in (daily, daily.resample(time="YS").max()))
    assert compare(*fits, "return_level").difference == approx(0, abs=1e-6)


@pytest.mark.parametrize("name", [name for name, one in DECLARED.items() if one.defines_estimate])
def test_every_argument_that_defines_an_estimate_must_match(name):
    plain = xr.Dataset({"theta": 0.5, "se": 0.1})
    with pytest.raises(ValueError, match=name):
        compare(plain, plain.assign_attrs({name: "other"}))


@doubtful
@pytest.mark.parametrize(
    "other", [{"shape_prior": (0.1, 0.1)}, {"tail": "lower"}, {"covariates": "time"}]
)
def test_unlike_fits_are_refused(other):
    with pytest.raises(ValueError, match=next(iter(other))):
        compare(maxima().extremal.gev(), maxima(seed=1).extremal.gev(**other), "loc")


@doubtful
def test_the_advice_for_levels_with_a_trend_works():
    sides = [maxima(seed=seed) + 4 * GMST for seed in (0, 1)]
    fits = [side.extremal.gev(return_periods=20) for side in sides]
    with pytest.warns(ExtremalWarning, match='TREND.*covariates="time"') as caught:
        compare(*fits, "return_level")
    assert "stationarize" not in str(caught[0].message)
    fits = [side.extremal.gev(return_periods=20, covariates="time") for side in sides]
    assert not has(compare(*fits, "return_level"), Flag.TREND)


@doubtful
def test_two_climates_of_one_proportional_fit_share_their_errors():
    data = (10 + maxima(run=400)) * np.exp(0.2 * GMST)
    how = {"covariates": {"gmst": GMST}, "at": {"gmst": [0, 1]}, "vary": "proportional"}
    fit = data.extremal.gev(return_periods=20, **how)
    change = compare(fit.sel(gmst=0), fit.sel(gmst=1), "return_level")
    assert change.se.median() == approx(float(change.difference.std()), rel=0.15)


@doubtful
def test_one_fit_is_recognised_without_its_labels_and_in_single_precision():
    fit = (maxima() + GMST).extremal.gev(covariates={"g": GMST}, at={"g": [0, 1]}, return_periods=9)
    before, after = fit.isel(g=0, drop=True), fit.isel(g=1, drop=True).astype("f4")
    assert compare(before, after, "return_level").se == approx(fit.loc_slope_se.item(), rel=1e-4)
    with pytest.warns(ExtremalWarning, match="whole results"):
        compare(before.drop_vars("log_likelihood"), after, "return_level")
