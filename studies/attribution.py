"""Coverage of attribution's limits, beside a bootstrap's. For docs/validation/maxima.md."""

import numpy as np
import xarray as xr
from scipy.stats import genextreme

from studies.common import covered, flagged, header, row, run_parts
from xr_extremal import Flag, attribution, gev

RUNS, BOOTSTRAP_RUNS, RESAMPLES = 1000, 200, 200
PERIOD, WARMING = 30, 1.2
SETTINGS = [(v, n, s) for v in ("loc", "proportional") for n in (40, 70) for s in (-0.3, -0.1, 0.2)]
CLIMATES = {"counterfactual": {"gmst": 0}, "factual": {"gmst": WARMING}}


def climate(vary, shape, gmst):
    """Heat gains one scale for each kelvin, and rain 7%."""
    if vary == "loc":
        return genextreme(-shape, 30 + 1.5 * gmst, 1.5)
    return genextreme(-shape, 40 * np.exp(0.07 * gmst), 10 * np.exp(0.07 * gmst))


def experiment(vary, n, shape, runs):
    """Maxima, the covariate, the event, and its true ratio and change."""
    gmst = xr.DataArray(WARMING * np.linspace(0, 1, n) ** 2, {"year": 1950 + np.arange(n)})
    values = climate(vary, shape, gmst.values).rvs((runs, n), np.random.default_rng(n))
    event, past = climate(vary, shape, WARMING).isf(1 / PERIOD), climate(vary, shape, 0)
    with np.errstate(divide="ignore"):
        truth = (1 / PERIOD / past.sf(event), event - past.isf(1 / PERIOD))
    return xr.DataArray(values, gmst.coords, ("run", "year")), gmst, event, truth


def bootstrap(maxima, gmst, event, vary):
    """Percentile limits from resampled years, for the ratio and for the change."""
    shape = (maxima.sizes["run"], RESAMPLES, gmst.size)
    picks = xr.DataArray(
        np.random.default_rng(1).integers(gmst.size, size=shape), dims=("run", "resample", "pick")
    )
    x, g = (
        one.isel(year=picks).drop_vars("year").rename(pick="year").assign_coords(gmst.coords)
        for one in (maxima, gmst)
    )
    fit = gev(x, covariates={"gmst": g}, vary=vary, at={"gmst": [0, WARMING]})
    past, now = (
        genextreme(
            -fit["shape"].values, fit["loc"].sel(gmst=at).values, fit.scale.sel(gmst=at).values
        )
        for at in (0, WARMING)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        z = (event - now.args[1]) / now.args[2]
        found = (now.sf(event) / past.sf(event), event - past.args[1] - past.args[2] * z)
    return [np.nanquantile(one, [0.025, 0.975], axis=1, method="nearest") for one in found]


def coverage():
    names = ("ratio", "change", "ratio, event as a period", "bootstrap: ratio", "bootstrap: change")
    header("vary", "maxima", "ξ", "true ratio", *names, "NO_INTERVAL")
    for vary, n, shape in SETTINGS:
        maxima, gmst, event, (ratio, change) = experiment(vary, n, shape, RUNS)
        how = {"covariates": {"gmst": gmst}, "vary": vary, **CLIMATES}
        found = attribution(maxima, event, **how)
        by_period = attribution(maxima[: RUNS // 2], return_period=PERIOD, **how)
        resampled = bootstrap(maxima[:BOOTSTRAP_RUNS], gmst, event, vary)
        shares = (
            covered(found.probability_ratio_lower, found.probability_ratio_upper, ratio),
            covered(found.intensity_change_lower, found.intensity_change_upper, change),
            covered(by_period.probability_ratio_lower, by_period.probability_ratio_upper, ratio),
            covered(*resampled[0], ratio),
            covered(*resampled[1], change),
            flagged(found, Flag.NO_INTERVAL),
        )
        row(vary, n, shape, f"{ratio:.3g}", *(f"{share:.1f}" for share in shares))


if __name__ == "__main__":
    run_parts(coverage)
