"""GEV fits where their theory is strained. For docs/validation/maxima.md."""

import numpy as np
import xarray as xr
from scipy import stats
from scipy.signal import lfilter

from studies import weather
from studies.common import covered, flagged, header, row, run_parts
from xr_extremal import Flag, simulate

RUNS = 2000


def annual(values):
    dims = ("run", "member")[: values.ndim - 1]
    return xr.DataArray(values, {"year": 1900 + np.arange(values.shape[-1])}, (*dims, "year"))


def as_gev(normal, shape):
    return stats.genextreme.ppf(stats.norm.cdf(normal), -shape)


def persistent(rng, runs, n, correlation, shape=-0.2):
    noise = rng.standard_normal((runs, n + 100)) * np.sqrt(1 - correlation**2)
    return annual(as_gev(lfilter([1], [1, -correlation], noise)[:, 100:], shape))


def members(rng, runs, n_members, n_years, correlation):
    shared, own = (rng.standard_normal((runs, size, n_years)) for size in (1, n_members))
    return annual(as_gev(np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own, -0.1))


def gamma_rain(runs):
    """40 years, whose 100-year level is about 100."""

    def process(rng, shape, n):
        return rng.gamma(0.7, 9, shape) * (rng.random(shape) < 0.35)

    return weather.records(process, runs, 40, seed=0, hours=24)


def rejected(fit):
    """In percent of the runs that have a test."""
    return f"{100 * float((fit.pvalue < 0.05).sum() / fit.pvalue.count()):.1f}"


def persistence():
    header("Maxima", "Correlation", "Rejected, no trend", "Rejected, a rise of one scale")
    for n in (30, 50, 100):
        for correlation in (0, 0.25, 0.5):
            x = persistent(np.random.default_rng(n), RUNS, n, correlation)
            fits = [
                (x + rise * np.linspace(0, 1, n)).extremal.gev(covariates="time") for rise in (0, 1)
            ]
            row(n, correlation, *(f"{100 * float((f.pvalue < 0.05).mean()):.1f}" for f in fits))


def trend_test():
    cases = {f"ξ = {shape}": (shape, {}) for shape in (-0.25, 0, 0.2)}
    cases |= {"Gumbel": (0, {"shape": 0}), "With the scale": (0, {"vary": ["loc", "scale"]})}
    cases |= {"In proportion": (0.1, {"vary": "proportional"})}
    header("Maxima", *cases)
    for n in (20, 30, 40, 70):
        sizes = []
        for shape, how in cases.values():
            x = annual(stats.genextreme.rvs(-shape, 4, size=(2 * RUNS, n), random_state=n))
            sizes.append(rejected(x.extremal.gev(covariates="time", **how)))
        row(n, *sizes)
    header("Process", "20 years", "40 years", "70 years")
    for process in (weather.rain, weather.heat, weather.enso, weather.decades):
        x = weather.records(process, 1000, 70, seed=0).resample(time="YS").max()
        fits = (x.isel(time=slice(n)).extremal.gev(covariates="time") for n in (20, 40, 70))
        row(process.__name__, *map(rejected, fits))


DAILY = [process for process, hours in weather.HOURS_PER_STEP.items() if hours == 24]


def outliers():
    calls = {
        "gev": lambda x: x.extremal.gev(),
        "gev, 20 years": lambda x: x[:, : 20 * 365].extremal.gev(),
        "Lower tail": lambda x: x.extremal.gev(tail="lower"),
        "With a trend": lambda x: x.extremal.gev(covariates="time"),
        "Blocks of 20": lambda x: x.extremal.fit(20, quantiles=0.999, theta=1),
        "4 peaks a year": lambda x: x.extremal.gpd(peaks_per_year=4),
        "Above 0.98": lambda x: x.extremal.gpd(threshold_quantile=0.98),
    }

    def report(name, x):
        row(name, *(f"{flagged(call(x), Flag.OUTLIER):.1f}" for call in calls.values()))

    header("Process", *calls)
    for process in DAILY:
        report(process.__name__, weather.records(process, 600, 40, seed=1))
    x = gamma_rain(300)
    for code in (999.9, 300):
        x[:, 5000] = code
        report(f"Rain with one {code}", x)
    header("ξ", "10 maxima", "20", "40", "100", "A pool of 10 × 40")
    for shape in (0, 0.2, 0.5):
        x = annual(stats.genextreme.rvs(-shape, size=(RUNS, 10, 100), random_state=2))
        fits = [x[:, 0, :n].extremal.gev() for n in (10, 20, 40, 100)]
        fits.append(x[..., :40].extremal.gev(pool="member"))
        row(shape, *(f"{flagged(fit, Flag.OUTLIER):.1f}" for fit in fits))


def coverage_of_levels(fit, truths):
    levels = (fit.isel(return_period=i) for i in range(len(truths)))
    return [
        f"{covered(one.return_level_lower, one.return_level_upper, truth):.1f}"
        for one, truth in zip(levels, truths, strict=True)
    ]


def sliding():
    periods = [10, 100]
    names = (f"{method}, {T} years" for method in ("Disjoint", "Sliding") for T in periods)
    header("Process", "Years", "Members", *names, "Ratio of errors, 100 years")
    processes = (weather.gaussian, weather.rain, weather.heat, weather.river, weather.recession)
    for process in processes:
        truths = weather.true_levels(process, periods)
        for years, n_members in ((30, 1), (60, 1), (30, 4))[: 3 if process is weather.rain else 2]:
            x = weather.records(process, 1000, years, seed=2)
            x = x.expand_dims(member=n_members)  # copies, which are wholly dependent
            fits = [
                x.extremal.gev(365, method=method, return_periods=periods, pool="member")
                for method in ("disjoint", "sliding")
            ]
            errors = [abs(f.return_level.sel(return_period=100) - truths[1]).median() for f in fits]
            shares = (share for fit in fits for share in coverage_of_levels(fit, truths))
            row(process.__name__, years, n_members, *shares, f"{float(errors[1] / errors[0]):.2f}")


def l_moments():
    header("ξ", "Maxima", "10 years", "100 years", "1000 years", "ξ fixed, 100 years", "POOR_FIT")
    periods = np.array([10, 100, 1000])
    for shape in (-0.3, 0, 0.2, 0.4):
        truths = stats.genextreme.isf(1 / periods, -shape)
        for n in (15, 30):
            x = annual(stats.genextreme.rvs(-shape, size=(RUNS, n), random_state=n))
            fit = x.extremal.gev(estimator="lmoments", return_periods=periods)
            fixed = x.extremal.gev(estimator="lmoments", return_periods=[100], shape=shape)
            shares = coverage_of_levels(fit, truths) + coverage_of_levels(fixed, truths[1:2])
            row(shape, n, *shares, f"{flagged(fit, Flag.POOR_FIT):.1f}")
    header("Process, 30 years", "10 years", "100 years")
    for process in (weather.rain, weather.heat, weather.recession, weather.cyclones):
        x = weather.records(process, 1000, 30, seed=3)
        fit = x.extremal.gev(estimator="lmoments", return_periods=[10, 100])
        row(process.__name__, *coverage_of_levels(fit, weather.true_levels(process, [10, 100])))


def shift():
    header("Members", "Years", "ξ", "POOR_FIT, a true shift", "POOR_FIT, in proportion")
    for n_members, n_years in ((1, 40), (1, 150), (10, 150)):
        for shape in (-0.3, 0.1):
            gmst = annual(4.5 * np.linspace(0, 1, n_years) ** 3)
            size = (RUNS // n_members, n_members, n_years)
            x = 1 + 0.3 * annual(stats.genextreme.rvs(-shape, size=size, random_state=1))
            how = {"covariates": {"gmst": gmst}, "pool": "member"}
            fits = [y.extremal.gev(**how) for y in (x + 0.07 * gmst, x * np.exp(0.07 * gmst))]
            row(n_members, n_years, shape, *(f"{flagged(f, Flag.POOR_FIT):.1f}" for f in fits))


def few_years():
    header("Years", "Members", "Correlation", "2 years", "10 years", "100 years")
    periods = [2, 10, 100]
    for n_years, n_members in ((5, 20), (10, 10), (20, 20), (30, 20)):
        for correlation in (0, 0.2, 0.8):
            x = members(np.random.default_rng(0), 400, n_members, n_years, correlation)
            fit, shares = x.extremal.gev(pool="member", return_periods=periods), []
            for period in periods:
                one, truth = fit.sel(return_period=period), stats.genextreme.isf(1 / period, 0.1)
                shares.append(
                    f"{covered(one.return_level_lower, one.return_level_upper, truth):.0f}"
                )
            row(n_years, n_members, correlation, *shares)


def single_values():
    header("Process", "Block", "SE / SD of the location", "of the scale")
    processes = {
        "maxAR": np.log(simulate.max_ar(5000, sizes={"run": 500})),
        "Gaussian AR(1)": simulate.gaussian_ar1(5000, 0.7, sizes={"run": 500}),
    }
    for name, x in processes.items():
        for block in (10, 40, 200):
            fit = x.extremal.gev(block, marginal=True)
            ratios = (
                fit[f"marginal_{p}_se"].mean() / fit[f"marginal_{p}"].std()
                for p in ("loc", "scale")
            )
            row(name, block, *(f"{float(ratio):.2f}" for ratio in ratios))


def low_flows():
    header("Minima", "Years", "Plain fit: NaN", "Recipe: NaN", "Recipe: coverage")
    laws = {"lognormal": stats.lognorm(1), "exponential": stats.expon(), "gamma": stats.gamma(3)}
    for name, law in laws.items():
        for n in (11, 30):
            x, how = annual(law.rvs((1000, n), 0)), {"tail": "lower", "return_periods": 10}
            plain, recipe = (
                x.extremal.gev(**how),
                np.log(x).extremal.gev(shape_prior=(0, 0.2), **how),
            )
            holes = (100 * float(fit.return_level.isnull().mean()) for fit in (plain, recipe))
            share = covered(
                recipe.return_level_lower, recipe.return_level_upper, np.log(law.ppf(0.1))
            )
            row(name, n, *(f"{one:.1f}" for one in (*holes, share)))


if __name__ == "__main__":
    run_parts(
        outliers,
        sliding,
        l_moments,
        trend_test,
        persistence,
        shift,
        few_years,
        single_values,
        low_flows,
    )
