"""GEV fits, marginal quantiles and return levels."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx
from scipy.optimize import approx_fprime
from scipy.stats import chi2, genextreme

from tests.helpers import assert_same, dated, doubtful, has, series
from tests.index import slow
from xr_extremal import Flag, simulate
from xr_extremal._likelihood import profile
from xr_extremal._stats.maxima import block_maxima


def sample(shape, n, seed=0):
    return genextreme.rvs(-shape, size=n, random_state=np.random.default_rng(seed))


@doubtful
@pytest.mark.parametrize("shape", [-0.4, -0.2, 0, 1e-7, 0.2, 0.5, 1])
@pytest.mark.parametrize("n", [30, 200])
def test_likelihood_is_never_below_scipy_from_the_truth(shape, n):
    for seed in range(5):
        y = sample(shape, n, seed)
        fit = series(y).extremal.gev(block=1)
        c, loc, scale = genextreme.fit(y, -shape, loc=0, scale=1)
        assert fit.log_likelihood >= slow.gev_log_likelihood(y, loc, scale, -c) - 1e-9
        own = slow.gev_log_likelihood(y, *(float(fit[k]) for k in ("loc", "scale", "shape")))
        assert fit.log_likelihood == approx(own, abs=1e-8)


@pytest.mark.parametrize(("factor", "offset"), [(1e-12, 0), (1e12, 0), (1, 1e6), (1e-5, 3e-4)])
def test_units_and_offset_do_not_matter(factor, offset):
    data = dated(8000)
    plain, moved = (x.extremal.gev(return_periods=100) for x in (data, data * factor + offset))
    for name in ("loc", "return_level", "return_level_lower", "return_level_upper"):
        assert (moved[name] - offset) / factor == approx(plain[name].item(), rel=1e-6)
    for name in ("scale", "loc_se", "scale_se", "return_level_se"):
        assert moved[name] / factor == approx(plain[name].item(), rel=1e-6)
    assert moved["shape"] == approx(plain["shape"].item(), abs=1e-7)


@doubtful
@pytest.mark.parametrize(("shape", "n"), [(-0.3, 60), (0, 25), (0.3, 40), (1, 40)])
def test_return_level_limits_lie_on_the_profile(shape, n):
    y = sample(shape, n)
    fit = series(y, xr.date_range("1900", periods=n, freq="YS")).extremal.gev(
        return_periods=[5, 200]
    )
    for period in (5, 200):
        one = fit.sel(return_period=period)
        expected = genextreme.ppf(1 - 1 / period, -fit["shape"], fit["loc"], fit.scale)
        assert one.return_level == approx(expected)
        for limit in (one.return_level_lower, one.return_level_upper):
            deviance = slow.profile_deviance(y, fit, float(limit), 1 - 1 / period)
            assert deviance == approx(3.841459, abs=1e-4)


def test_quantile_limits_lie_on_the_joint_profile():
    data = simulate.max_ar(2000)
    fit = data.extremal.fit(20, quantiles=0.9995, uncertainty="sandwich", clip=False)
    y, gev = data.values.reshape(-1, 20).max(1), data.extremal.gev(20)
    known = (0.9995**20, float(fit.theta), float(fit.theta / fit.se) ** 2)
    for limit in (fit.marginal_quantile_lower, fit.marginal_quantile_upper):
        assert slow.profile_deviance(y, gev, float(limit), *known) == approx(3.841459, abs=1e-4)


def test_standard_error_is_the_curvature_of_the_profile():
    fit = dated(4000).extremal.fit(20, quantiles=0.999, uncertainty="sandwich", level=0.02)
    width = fit.marginal_quantile_upper - fit.marginal_quantile_lower
    assert fit.marginal_quantile_se == approx(float(width) / (2 * 0.0250689), rel=1e-3)


def test_capped_theta_stays_capped_in_the_profile():
    data = np.log(simulate.max_ar(2000, 1, sizes={"run": 20}))
    fit = data.extremal.fit(20, quantiles=0.999)
    capped = has(fit, Flag.CLIPPED)
    assert 0 < capped.sum() < 20
    fixed = data.extremal.fit(20, quantiles=0.999, theta=1)
    np.testing.assert_allclose(fit.marginal_quantile[capped], fixed.marginal_quantile[capped])
    # A smaller θ only raises the quantile, so the cap binds at the lower limit.
    lower, upper = "marginal_quantile_lower", "marginal_quantile_upper"
    np.testing.assert_allclose(fit[lower][capped], fixed[lower][capped], rtol=1e-6)
    assert (fit[upper][capped] >= fixed[upper][capped] - 1e-6).all()


@doubtful
def test_theta_may_be_a_map():
    data = np.log(simulate.max_ar(3000, sizes={"site": 3}))
    theta = xr.DataArray([0.4, np.nan, 1.0], dims="site")
    fit = data.extremal.fit(20, quantiles=0.999, theta=theta)
    for site in (0, 2):
        single = data[:, site].extremal.marginal_quantile(0.999, 20, theta=float(theta[site]))
        assert fit.marginal_quantile[site] == single
    assert np.isnan(fit.marginal_quantile[1]) and list(has(fit, Flag.NO_DATA)) == [0, 1, 0]


def test_lower_tail_keeps_the_sign_of_the_data():
    data = dated(8000)
    upper = data.extremal.fit(20, quantiles=0.999)
    lower = (-data).extremal.fit(20, quantiles=0.001, tail="lower")
    pairs = {"marginal_quantile": (upper, lower)}
    pairs["return_level"] = (
        data.extremal.gev(return_periods=50),
        (-data).extremal.gev(return_periods=50, tail="lower"),
    )
    assert lower.theta == upper.theta
    for name, (high, low) in pairs.items():
        found = [low[name], low[f"{name}_lower"], low[f"{name}_upper"], low[f"{name}_se"]]
        mirror = [-high[name], -high[f"{name}_upper"], -high[f"{name}_lower"], high[f"{name}_se"]]
        assert np.array(found) == approx(np.array(mirror))
    assert low["loc"] == -high["loc"] and low["shape"] == high["shape"]


def test_implied_parameters_recover_the_margins():
    data = np.log(simulate.max_ar(5000, sizes={"run": 300}))  # standard Gumbel
    for method in ("sliding", "disjoint"):
        fit = data.extremal.gev(10, marginal=True, method=method)
        assert fit.marginal_loc.mean() == approx(0, abs=0.02)
        assert fit.marginal_scale.mean() == approx(1, abs=0.02)
    assert fit.marginal_scale_se.mean() == approx(float(fit.marginal_scale.std()), rel=0.2)
    fixed = data.extremal.gev(10, marginal=True, theta=1)
    assert fixed.marginal_loc.mean() == approx(np.log(0.55), abs=0.03)


def test_the_implied_location_and_its_error_follow_the_formula():
    data, theta = dated(5000), 0.4
    fit = data.extremal.gev(10, marginal=True, theta=theta)
    maxima, best = (
        data.values.reshape(-1, 10).max(1),
        [float(fit[n]) for n in ("loc", "scale", "shape")],
    )

    def implied(p):
        return p[0] + p[1] / p[2] * ((10 * theta) ** -p[2] - 1)

    def slope(p):
        return approx_fprime(p, lambda q: slow.gev_log_likelihood(maxima, *q), 1e-5)

    gradient = approx_fprime(best, implied, 1e-7)
    variance = gradient @ np.linalg.solve(-approx_fprime(best, slope, 1e-5), gradient)
    assert fit.marginal_loc == approx(implied(best))
    assert fit.marginal_loc_se == approx(np.sqrt(variance), rel=1e-3)


@pytest.mark.slow
def test_the_implied_locations_error_matches_its_spread():
    """Taking the GEV and θ̂ as independent would make it a third too large."""
    fit = np.log(simulate.max_ar(5000, sizes={"run": 300})).extremal.gev(10, marginal=True)
    assert fit.marginal_loc_se.mean() == approx(float(fit.marginal_loc.std()), rel=0.12)


def test_blocks_with_missing_values_count_by_their_size():
    data = dated(7305).where(np.random.default_rng(0).random(7305) > 0.15)
    fit = data.extremal.gev(20, max_missing=0.9, return_periods=10)
    per_year = 365.2425 / (int(data[:7300].count()) / 365)
    expected = genextreme.ppf(0.9 ** (1 / per_year), -fit["shape"], fit["loc"], fit["scale"])
    assert fit.n_blocks == 365 and fit.return_level == approx(expected, rel=1e-4)


@doubtful
def test_sliding_maxima_count_as_many_as_disjoint_ones():
    data = dated(1500)
    fit = data.extremal.gev(20, method="sliding", return_periods=10)
    maxima = series(data.rolling(time=20).max().dropna("time").values)
    plain = maxima.extremal.gev(1)
    assert (fit["loc"], fit["shape"]) == approx((plain["loc"].item(), plain["shape"].item()))
    assert np.isfinite(fit.return_level) and fit.flag == 0
    assert (fit.n_blocks, fit.log_likelihood) == approx((1481, plain.log_likelihood.item()))
    assert fit.shape_se == approx(plain.shape_se.item() * np.sqrt(1481 / 75), rel=1e-5)
    # A deviance that is 75 / 1481 of the plain one reaches the same limits at another level.
    level = chi2.cdf(chi2.ppf(0.2, 1) * 1481 / 75, 1)
    narrow = data.extremal.gev(20, method="sliding", return_periods=10, level=0.2)
    period = 1 / (1 - 0.9 ** (20 / 365.25))
    plain = xr.DataArray(maxima.values, {"year": range(1481)}).extremal.gev(
        return_periods=period, level=level
    )
    for name in ("return_level_lower", "return_level_upper"):
        assert narrow[name] == approx(plain[name].item(), rel=1e-4)


@doubtful
@pytest.mark.parametrize("pool", [None, "run"])
def test_listing_each_run_of_sliding_maxima_once_changes_no_estimate(pool, monkeypatch):
    data = np.round(simulate.gaussian_ar1(3000, 0.7, sizes={"run": 5}), 1)
    data[1, 100:900:37], data[2], data[3, 50:] = np.nan, np.nan, np.nan
    data[4] = data[4].clip(1.5)
    how = {"method": "sliding", "max_missing": 0.05, "return_periods": 20, "pool": pool}
    found = data.extremal.gev([1, 30], **how)
    monkeypatch.setattr("xr_extremal._tails.gev.model.distinct_sliding_maxima", block_maxima)
    errors = [name for name in found if pool and name.endswith(("_se", "_lower", "_upper"))]
    assert_same(found, data.extremal.gev([1, 30], **how), errors, 1e-5)


@doubtful
def test_unbounded_and_irregular_fits_are_flagged():
    rng = np.random.default_rng(0)
    columns = [sample(-0.7, 400), 1 - rng.random(400) ** 3, sample(0, 400)]
    fit = xr.DataArray(columns, dims=("site", "time")).extremal.gev(1)
    assert list(fit.flag) == [Flag.IRREGULAR_SHAPE, Flag.NOT_CONVERGED, 0]
    assert list(np.isnan(fit["shape"])) == [False, True, False]


@doubtful
def test_limits_that_are_not_found_are_nan_and_flagged():
    y = np.stack([sample(-0.3, 8, seed) for seed in range(200)])
    data = xr.DataArray(y, dims=("run", "year"), coords={"year": np.arange(8)})
    fit = data.extremal.gev(1, dim="year", return_periods=2)
    lacking = np.isnan(fit.return_level_lower + fit.return_level_upper) & fit.return_level.notnull()
    assert lacking.any()
    np.testing.assert_array_equal(has(fit, Flag.NO_INTERVAL), lacking)
    assert not (fit.return_level_lower >= fit.return_level).any()


@pytest.mark.parametrize(
    ("calendar", "days"), [("standard", 365.2425), ("noleap", 365), ("360_day", 360)]
)
def test_return_periods_follow_the_calendar(calendar, days):
    data = dated(4000, calendar=calendar, use_cftime=True)
    fit = data.extremal.gev(20, return_periods=50)
    below = genextreme.cdf(fit.return_level, -fit["shape"], fit["loc"], fit.scale)
    assert below ** (days / 20) == approx(1 - 1 / 50, rel=1e-10)


@pytest.mark.parametrize("block", [23, "YS"])
def test_a_season_gives_the_same_levels_selected_or_masked(block):
    data = dated(30 * 365)
    summer = data.time.dt.season == "JJA"
    fit = data.sel(time=summer).extremal.gev(block, return_periods=50)
    assert_same(fit, data.where(summer).extremal.gev(block, return_periods=50), but=["flag"])
    per_year = 92 / 23 if block == 23 else 1
    assert fit.n_blocks == 30 * per_year
    below = genextreme.cdf(fit.return_level, -fit["shape"], fit["loc"], fit.scale)
    assert below**per_year == approx(1 - 1 / 50, rel=1e-10)


def test_daytime_hours_count_as_the_sampled_part_of_the_year():
    data = dated(3 * 365 * 24, freq="h", calendar="noleap", use_cftime=True)
    fit = data.sel(time=data.time.dt.hour < 6).extremal.gev(6, return_periods=50)
    below = genextreme.cdf(fit.return_level, -fit["shape"], fit["loc"], fit.scale)
    assert below**365 == approx(1 - 1 / 50, rel=1e-10)


@pytest.mark.parametrize("freq", ["D", "MS", "5D", "15h", "QS"])
@pytest.mark.parametrize("block", ["YS", "YS-OCT"])
def test_calendar_years_leave_out_partial_years(freq, block):
    time = xr.date_range("1950-05-01", "1990-03-01", freq=freq)
    data = dated(time.size).assign_coords(time=time)
    whole = data.resample(time=block).max()[1:-1]
    assert_same(data.extremal.gev(block), series(whole.values).extremal.gev(1))


def test_years_with_too_much_missing_are_left_out():
    data = dated(20 * 365 + 5)
    data[400:430], data[800:840] = np.nan, np.nan
    counts = [int(data.extremal.gev(max_missing=share).n_blocks) for share in (0, 0.1, 0.2)]
    assert counts == [18, 19, 20]


@doubtful
@pytest.mark.parametrize(("n_years", "tolerance"), [(12, 1e-7), (120, 1e-8)])
def test_steps_on_trust_leave_limits_alone(monkeypatch, n_years, tolerance):
    maxima = dated(n_years * 366).resample(time="YS").max()[:n_years]
    usual = maxima.extremal.gev(return_periods=[5, 50])
    monkeypatch.setattr(profile, "_USUAL", profile._USUAL._replace(rough=0.0, fine=0.0))
    assert usual.return_level_lower.notnull().all()
    xr.testing.assert_allclose(usual, maxima.extremal.gev(return_periods=[5, 50]), tolerance, 0)
