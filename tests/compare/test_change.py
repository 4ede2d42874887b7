"""compare, theta_trend, and a GEV with covariates."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx
from scipy.stats import false_discovery_control, genextreme, norm

from studies.change import falling, halves
from tests.helpers import assert_same, dated, doubtful, grid, has
from tests.index.slow_theta import no_jackknife
from xr_extremal import ExtremalWarning, Flag, compare, simulate

DAYS = 14610
YEARS = np.arange(1980, 2020)
GMST = xr.DataArray(np.linspace(0, 1, 40) ** 2, {"year": YEARS}, name="gmst")


def warming(**calendar):
    data = dated(DAYS - 220, **calendar)
    return data + 3 * GMST.sel(year=data.time.dt.year).drop_vars("year")


# compare


@doubtful
@pytest.mark.parametrize("lazy", [False, True])
@no_jackknife()
def test_compare_follows_the_formulas(lazy, no_compute):
    theta = xr.DataArray(np.linspace(0.5, 0.3, 30), dims="cell")
    data = simulate.max_ar(3000, sizes={"cell": 30}), simulate.max_ar(3000, theta, seed=1)
    data[0][:, 3], data[1][150:, 4] = np.nan, np.nan
    before, after = ((x.chunk(cell=7) if lazy else x).extremal.fit([10, 20]) for x in data)
    with no_compute():
        result = compare(before, after, level=0.9, fdr=0.2)
    difference, se = after.theta - before.theta, np.hypot(before.se, after.se)
    np.testing.assert_allclose(result.upper, difference + 1.644854 * se, atol=1e-6)
    np.testing.assert_allclose(result.pvalue, 2 * norm.sf(abs(difference / se)))
    np.testing.assert_array_equal(result.flag, before.flag | after.flag)
    for one in (result.sel(block=block).compute().dropna("cell") for block in (10, 20)):
        np.testing.assert_array_equal(one.significant, false_discovery_control(one.pvalue) <= 0.2)
        assert 0 < one.significant.sum() < 29
    assert not result.significant[:, 3].any()


def test_empty_cells_do_not_dilute_the_false_discovery_rate():
    def result(theta):
        return xr.Dataset({"theta": ("cell", theta), "se": ("cell", np.full(10, 0.5**0.5))})

    change = np.r_[norm.isf([0.02, 0.04]), [np.nan] * 8]  # p = 0.04 and 0.08
    assert compare(result(np.zeros(10)), result(change)).significant.sum() == 2


def test_compare_takes_any_variable_with_an_error():
    before, after = (
        xr.Dataset({"t": (grid(9000, seed) + 2 * seed).assign_attrs(units="K")}).extremal.gev(
            20, return_periods=[10, 50]
        )
        for seed in (0, 1)
    )
    result = before.extremal.compare(after, "t_return_level")
    assert (
        result.difference.dims == ("return_period", "lat", "lon")
        and result.significant.mean() > 0.5
    )
    assert result.difference.mean() == approx(2, abs=0.4)
    assert result.se.units == "K" and result.se.units_metadata == "temperature: difference"
    with pytest.raises(ValueError, match=r"no variable 'theta'.*t_loc"):
        compare(before, after, "theta")


@doubtful
@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda x: x.extremal.fit(30), r"block \(20 and 30\)"),
        (lambda x: x.extremal.fit([20, 30]), "block"),
        (lambda x: x.extremal.fit(20, extrapolate=True), "extrapolate"),
        (lambda x: x.extremal.fit(20, tail="lower"), "tail"),
        (lambda x: x.extremal.gpd(threshold=3), "estimator"),
        (lambda x: x.extremal.stationarize().extremal.fit(20), "stationarize"),
        (lambda x: x[::2].extremal.fit(20), "time_step"),
        (lambda x: x[:, :2].extremal.fit(20), "grid"),
        (lambda x: x.extremal.theta(20), "standard errors"),
    ],
)
def test_compare_refuses_unlike_results(other, message):
    with pytest.raises((TypeError, ValueError), match=message):
        compare(grid().extremal.fit(20), other(grid(seed=1)))


@doubtful
def test_compare_refuses_other_periods_and_units():
    before = dated(4000).assign_attrs(units="m").extremal.gev(20, return_periods=10)
    for units, period, message in (("m", 20, "return_period"), ("cm", 10, "units")):
        after = dated(4000).assign_attrs(units=units).extremal.gev(20, return_periods=period)
        with pytest.raises(ValueError, match=message):
            compare(before, after, "return_level")


# theta_trend


@doubtful
@pytest.mark.parametrize("how", [{"block": 20}, {"estimator": "kgaps", "threshold_quantile": 0.9}])
@no_jackknife()
def test_the_slope_is_a_regression_on_separate_periods(how):
    data = dated(DAYS)[:-731].where(lambda x: x > -2)
    fit = data.extremal.theta_trend(covariate=GMST, periods=4, **how)
    parts = [
        data.sel(time=slice(str(a), str(b)))
        for a, b in ((1980, 1989), (1990, 1998), (1999, 2007), (2008, 2017))
    ]
    fits = xr.concat(
        [part.extremal.fit(uncertainty="influence", **how) for part in parts], "period"
    )
    np.testing.assert_allclose([fit.theta, fit.theta_se], [fits.theta, fits.se])
    x = [GMST.sel(year=part.dropna("time").time.dt.year).mean() for part in parts]
    shares = np.polyfit(x, np.eye(4), 1, w=np.sqrt([part.count() for part in parts]))[0]
    assert fit.slope == approx(shares @ np.log(fits.theta.values))
    assert fit.se == approx(np.linalg.norm(shares * fits.se / fits.theta))
    assert fit.upper - fit.slope == approx(norm.isf(0.025) * float(fit.se), rel=0.04)  # Student's t
    assert fit.pvalue == approx(2 * norm.sf(abs(fit.slope / fit.se)), abs=0.005)
    assert fit.period.values == approx([1984.5, 1994, 2003, 2012.5], abs=0.01)


def test_the_slope_comes_from_estimates_that_are_not_capped():
    data = simulate.max_ar(DAYS, 1, sizes={"run": 4})
    capped, free = (data.extremal.theta_trend(20, clip=clip) for clip in (True, False))
    assert capped.theta.max() == 1 < free.theta.max()
    xr.testing.assert_equal(capped.slope, free.slope)


@doubtful
@pytest.mark.slow
def test_size_and_power():
    same, fall = simulate.max_ar(DAYS, sizes={"run": 600}), falling(200).extremal.theta_trend(20)
    for result in (same.extremal.theta_trend(20), halves(same)):
        assert 0.025 < (result.pvalue < 0.05).mean() < 0.075
    assert (fall.pvalue < 0.05).mean() > 0.72 and fall.significant.mean() > 0.72
    assert fall.slope.mean() == approx(np.log(0.4015 / 0.525) / 4, rel=0.1)  # of θ_b, per decade


def test_a_change_in_the_margins_is_flagged_until_it_is_removed():
    with pytest.warns(ExtremalWarning, match="TREND.*stationarize"):
        warming().extremal.theta_trend(20)
    assert not warming().extremal.stationarize().extremal.theta_trend(20).flag


@doubtful
def test_empty_periods_are_skipped():
    data = dated(DAYS).expand_dims(cell=2).copy()
    data[0, :3653], data[1, :12000] = np.nan, np.nan
    fit = data.extremal.theta_trend(20)
    assert fit.slope[0] == approx(float(data[0, 3653:].extremal.theta_trend(20, periods=6).slope))
    assert fit.flag[0] == Flag.MISSING and np.isnan(fit.slope[1]) and has(fit, Flag.FEW_BLOCKS)[1]


# Covariates


@pytest.mark.parametrize(("factor", "offset"), [(1e-8, 0), (1e5, 1e9), (-1, 288)])
def test_a_covariates_units_and_offset_do_not_matter(factor, offset):
    how = {"vary": ["loc", "scale"], "return_periods": 50, "values": 9}
    plain = warming().extremal.gev(covariates={"x": GMST}, at={"x": 0.5}, **how)
    moved = warming().extremal.gev(
        covariates={"x": factor * GMST + offset}, at={"x": factor / 2 + offset}, **how
    )
    for name in ("loc_slope", "log_scale_slope"):
        moved[name], moved[f"{name}_se"] = factor * moved[name], abs(factor) * moved[f"{name}_se"]
    assert_same(plain, moved, rtol=1e-5)


@doubtful
def test_results_hold_at_the_chosen_values():
    data, how = warming(), {"covariates": {"gmst": GMST}, "return_periods": [10, 50], "values": 9.0}
    fit = data.extremal.gev(at={"gmst": [0, float(GMST[-2])]}, **how)
    assert fit.return_level.dims == ("gmst", "return_period") and fit.period.dims == ("gmst",)
    assert fit["loc"].diff("gmst").item() == approx(fit.loc_slope.item() * float(GMST[-2]))
    rarity = 1 / genextreme.sf(9, -fit["shape"], fit["loc"], fit.scale)
    assert fit.period.values == approx(rarity) and fit.period[0] > 5 * fit.period[1]
    assert_same(data.extremal.gev(**how), fit.isel(gmst=1), rtol=1e-6)  # the last whole year
    gain = fit.log_likelihood - data.extremal.gev().log_likelihood
    bartlett = 1 - 4.5 / fit.n_blocks  # for one slope among four parameters
    assert fit.pvalue == approx(2 * norm.sf(np.sqrt(2 * gain * bartlett)))


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
@pytest.mark.parametrize("freq", ["YS", "YE", "MS", "D"])
def test_covariates_are_aligned_across_calendars(calendar, freq):
    time = xr.date_range("1975", "2025", freq=freq, calendar="noleap", use_cftime=True)
    dated_gmst = (
        GMST.reindex(year=time.year, fill_value=7).rename(year="time").assign_coords(time=time)
    )
    data = warming(calendar=calendar, use_cftime=True)
    expected = data.extremal.gev(covariates={"gmst": GMST})
    assert_same(data.extremal.gev(covariates={"gmst": dated_gmst[::-1]}), expected, rtol=1e-6)
    maxima = data.groupby("time.year").max()[: int(expected.n_blocks)]
    assert_same(
        maxima.extremal.gev(covariates=xr.Dataset({"gmst": dated_gmst})), expected, rtol=1e-6
    )


def test_time_counts_in_decades_and_at_takes_years_or_dates():
    data = warming()
    by_time = data.extremal.gev(covariates="time", at={"time": 2000})
    decades = GMST.copy(data=YEARS / 10)
    assert_same(by_time, data.extremal.gev(covariates={"t": decades}, at={"t": 200}), rtol=1e-6)
    by_date = data.extremal.gev(covariates="time", at={"time": pd.Timestamp("2000-07-01")})
    assert by_date["loc"] == approx(float(by_time["loc"]), abs=1e-3)


@doubtful
def test_covariates_may_differ_by_cell_and_member():
    data = xr.concat([warming(), warming(seed=1)], "member")
    own = xr.concat([GMST, 2 * GMST], "member")
    fit = data.extremal.gev(covariates={"x": own})
    assert fit.loc_slope[0, 1] == approx(
        data[1].extremal.gev(covariates={"x": GMST}).loc_slope.item() / 2
    )
    shifted = data + xr.DataArray([0, 3], dims="member")
    pooled = shifted.extremal.gev(
        covariates={"x": GMST + xr.DataArray([0, 1], dims="member")}, pool="member"
    )
    assert pooled.loc_slope.item() == approx(3, abs=0.4) and not has(pooled, Flag.MIXED)


@doubtful
def test_the_likelihood_ratio_counts_every_slope_and_no_copy_of_a_member():
    data, both = dated(DAYS), {"covariates": "time", "vary": ["loc", "scale"]}
    fit = data.extremal.gev(**both)
    gain = float(fit.log_likelihood - data.extremal.gev().log_likelihood)
    bartlett = 1 - 5 / int(fit.n_blocks)  # for two slopes among five parameters
    assert fit.pvalue == approx(np.exp(-gain * bartlett))  # χ² with two degrees of freedom
    two, eight = (data.expand_dims(member=n).extremal.gev(pool="member", **both) for n in (2, 8))
    assert two.pvalue == approx(float(eight.pvalue), rel=1e-4)


@doubtful
def test_a_constant_covariate_gives_nan_and_a_flag():
    fit = warming().extremal.gev(covariates={"x": 0 * GMST + 0.1})
    assert np.isnan(fit["loc"]) and has(fit, Flag.NOT_CONVERGED)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"covariates": {"x": GMST[5:]}}, r"x does not cover the record.*1980-01-01"),
        ({"covariates": {"x": GMST.where(GMST.year != 1999)}}, r"does not cover.*1999-01-01"),
        ({"covariates": {"x": GMST.values}}, "must be a DataArray"),
        ({"covariates": {"x": GMST.rename(year="depth")}}, "along time or year"),
        ({"covariates": "gmst"}, "mapping or Dataset"),
        ({"covariates": "time", "at": {"gmst": 0}}, "at names"),
        ({"covariates": "time", "vary": "shape"}, "vary must be"),
        ({"vary": "loc"}, "need covariates"),
    ],
)
def test_wrong_covariates(arguments, message, no_compute):
    with no_compute(), pytest.raises((TypeError, ValueError), match=message):
        warming().chunk().extremal.gev(**arguments)
