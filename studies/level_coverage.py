"""Coverage of 95% intervals for quantiles and return levels, and the rates of the fit checks."""

import numpy as np
import xarray as xr
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri
from scipy.stats import gamma, genextreme

from studies.common import covered, flagged, header, row, run_parts
from xr_extremal import Flag, simulate

DAYS, RUNS, QUANTILES = 14610, 2000, [0.99, 0.999, 0.9999]
CYCLE = 2 * np.sin(2 * np.pi * np.arange(DAYS) / 365.25)[:, None]


def gaussian(runs, seed):
    return simulate.gaussian_ar1(DAYS, 0.7, sizes={"run": runs}, seed=seed)


def gumbel(runs, seed):
    return np.log(simulate.max_ar(DAYS, sizes={"run": runs}, seed=seed))


def rain_amount(exceedance):
    """Wet on 40% of days, with gamma amounts."""
    return gamma.isf(np.minimum(exceedance / 0.4, 1), 0.8, scale=8)


def rain(runs, seed):
    """A maxAR series gives the order of the days, and interpolation saves time."""
    grid = np.linspace(0, 30, 30_000)
    data = gumbel(runs, seed)
    return data.copy(data=np.interp(data, grid, rain_amount(-np.expm1(-np.exp(-grid)))))


def simulated_level(make):
    """The 100-year level from 200,000 years."""
    years = (
        make(1000, seed)[: 40 * 365].values.reshape(40, 365, -1).max(1) for seed in range(50, 55)
    )
    return np.quantile(np.hstack(list(years)), 0.99)


def processes():
    """Each with its true quantiles and 100-year level."""
    q = np.array(QUANTILES)
    level = np.log(1 + 0.5 * 364.2425) - np.log(-np.log(0.99))

    def seasonal(runs, seed):
        return gaussian(runs, seed) + CYCLE

    mixed = [brentq(lambda x, p=p: ndtr(x - CYCLE).mean() - p, 0, 9) for p in q]
    yield "Gaussian AR(1)", gaussian, ndtri(q), simulated_level(gaussian)
    yield "with an annual cycle", seasonal, mixed, simulated_level(seasonal)
    yield "maxAR, Gumbel margins", gumbel, -np.log(-np.log(q)), level
    yield "clustered rain", rain, rain_amount(1 - q), rain_amount(-np.expm1(-np.exp(-level)))


def cover(fit, name, truth):
    lower, upper = (fit[f"{name}_{side}"] for side in ("lower", "upper"))
    return [f"{covered(a, b, value):.1f}" for a, b, value in zip(lower, upper, truth, strict=True)]


def coverage():
    header("Process", "Method", *QUANTILES, "100 years", "`POOR_FIT`", "`UNSTABLE_LEVEL`")
    for name, make, quantiles, level in processes():
        data = make(RUNS, 1)
        peaks = data.extremal.gpd(
            threshold_quantile=0.98, quantiles=QUANTILES, return_periods=[100]
        )
        blocks = (
            data.extremal.fit(20, quantiles=QUANTILES),
            data.extremal.gev(20, return_periods=[100]),
        )
        yearly = None, data.extremal.gev(return_periods=[100])
        for method, (first, second) in {
            "`gpd`": (peaks, peaks),
            "b = 20": blocks,
            "years": yearly,
        }.items():
            cells = [""] * 3 if first is None else cover(first, "marginal_quantile", quantiles)
            both = xr.Dataset({"flag": second.flag | (0 if first is None else first.flag)})
            rates = (f"{flagged(both, flag):.1f}" for flag in (Flag.POOR_FIT, Flag.UNSTABLE_LEVEL))
            row(name, method, *cells, *cover(second, "return_level", [level]), *rates)


def false_alarms():
    header("Right model", "Call", "`POOR_FIT`", "`UNSTABLE_LEVEL`")
    frechet = simulate.max_ar(DAYS, sizes={"run": 1000}, seed=2)
    for shape in (-0.2, 0, 0.2, 1):
        for theta in (0.5, 0.2):
            base = frechet if theta == 0.5 else simulate.max_ar(DAYS, theta, sizes={"run": 1000})
            data = (np.log(base) if shape == 0 else (base**shape - 1) / shape).extremal
            fits = {
                "`gpd`": data.gpd(threshold_quantile=0.98, quantiles=QUANTILES, return_periods=100),
                "quantiles, b = 20": data.fit(20, quantiles=QUANTILES),
                "100 years, b = 20": data.gev(20, return_periods=100),
                "100 years, years": data.gev(return_periods=100),
            }
            for call, fit in fits.items():
                rates = (f"{flagged(fit, f):.1f}" for f in (Flag.POOR_FIT, Flag.UNSTABLE_LEVEL))
                row(f"maxAR, θ = {theta}, ξ = {shape}", call, *rates)


def return_periods():
    header("Maxima", "ξ", "Coverage of a 100-year period", "A limit not found")
    for n in (40, 100):
        for shape in (-0.2, 0.1):
            values = genextreme.rvs(-shape, size=(n, RUNS), random_state=np.random.default_rng(0))
            data = xr.DataArray(values, {"year": 1900 + np.arange(n)}, ("year", "run"))
            fit = data.extremal.gev(values=genextreme.ppf(0.99, -shape))
            lost = 100 * float((fit.period_lower + fit.period_upper).isnull().mean())
            row(n, shape, f"{covered(fit.period_lower, fit.period_upper, 100):.1f}", f"{lost:.1f}")


if __name__ == "__main__":
    run_parts(coverage, false_alarms, return_periods)
