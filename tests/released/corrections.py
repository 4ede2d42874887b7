"""Recorded results that were wrong. The changelog lists each; other tests hold the right values."""

import re

#: A pattern for the labels of calls, and the variables that were corrected in them.
IN_0_3_0 = {
    # The GEV and θ̂ were taken as independent.
    r": gev\(.*'marginal': True, 'tail'": {"marginal_loc_se"},
    # It lay below even the error for independent values.
    r": gpd\((?!.*decluster)": {"shape_se"},
    # A gap shorter than the run split a cluster.
    r"^holes: clusters\(.*'run': 2": {"n_clusters", "mean_size"},
    r"^holes: gpd\(.*decluster: true, run: 3": {
        *(f"{name}{se}" for name in ("scale", "shape", "rate", "theta") for se in ("", "_se")),
        "log_likelihood",
    },
    # A cell that stationarize emptied passed for land.
    r"^compare: theta": {"flag"},
    # The limits of a level are not symmetric.
    r"^compare: return_level": {"lower", "upper", "pvalue"},
}
#: Calls whose error of θ̂ comes from the influence terms of blocks.
FROM_BLOCKS = (
    r": (fit|se|theta_trend)\((?=.*block)(?!.*(sandwich|naive|bootstrap|ratio|gomes|ancona|blocks))"
)
SINCE = {
    # The error of θ̂ was too small on rivers, and gives way to a larger jackknife.
    FROM_BLOCKS: {
        *("se", "lower", "upper", "slow_df", "theta_se", "pvalue", "significant"),
        *(f"marginal_quantile_{name}" for name in ("se", "lower", "upper")),
    },
    r": gev\(.*marginal'?: [Tt]rue": {"marginal_loc_se", "marginal_scale_se"},
    r"^compare: theta$": {"se", "lower", "upper", "pvalue", "significant"},
    # The test of covariates rejected too often on few maxima.
    r": (gev|attribution)\(.*covariates": {"pvalue"},
}
#: For each release, the corrections that were made after it.
CORRECTIONS = {"0.1.0": IN_0_3_0 | SINCE, "0.2.0": IN_0_3_0 | SINCE, "0.3.0": SINCE}
#: Calls whose standard errors were NaN, and now exist.
GAINED_ERRORS = r": gev\(.*'method': 'sliding'"


def corrected(version, label):
    found = (names for key, names in CORRECTIONS[version].items() if re.search(key, label))
    return set().union(*found)
