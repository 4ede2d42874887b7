"""What to do about the flags of a generalized Pareto fit."""

from ..._flags import Flag, describe

_ADVICE = {
    Flag.HEAVY_TIES: "the values are rounded coarsely beside their excesses; put the threshold "
    "midway between two recorded values, as threshold_quantile does, or lower it",
    Flag.FEW_EXCEEDANCES: "there are few exceedances or clusters, or a level that was asked for "
    f"lies below the threshold and is NaN; {describe(Flag.FEW_EXCEEDANCES).advice}",
    Flag.TREND: "the values drift, or their exceedances become more or less common, so the fit "
    'holds for no one time; use gpd(covariates="time") or another covariate, with '
    "threshold_quantile or peaks_per_year, or a shorter period",
    Flag.POOR_FIT: f"{describe(Flag.POOR_FIT).meaning}; use a more extreme threshold or a longer "
    'run, or gev(block="YS") for return levels',
    Flag.NOT_CONVERGED: f"{describe(Flag.NOT_CONVERGED).meaning}; use a less extreme threshold, "
    "or shape_prior",
    Flag.DEPENDENT_PEAKS: f"{describe(Flag.DEPENDENT_PEAKS).meaning}; use peaks_per_year=4 in "
    'place of the threshold and run, or gev(block="YS") where that is flagged too',
    Flag.UNSTABLE_LEVEL: "the record cannot support a level so far out, or a low threshold makes "
    "the tail end too soon; use peaks_per_year=4 if more than eight clusters a year were fitted, "
    "and otherwise shape_prior, pool or a less rare level",
    Flag.FRAGMENTED: f"{describe(Flag.FRAGMENTED).meaning}; select the years or the season that "
    "are well sampled, or resample to a step that has few gaps; if dry or calm values were left "
    "out, put them back, as with fillna(0)",
}
_PEAKS_ADVICE = {
    Flag.DEPENDENT_PEAKS: "a year holds too few independent episodes for so many peaks, so annual "
    'maxima are the better sample; use gev(block="YS")',
    Flag.FEW_EXCEEDANCES: "there are few peaks, or a level that was asked for lies below the "
    "threshold and is NaN; use a larger peaks_per_year, unless the cell is nearly always dry",
    Flag.POOR_FIT: f"{describe(Flag.POOR_FIT).meaning}; for return levels use a smaller "
    'peaks_per_year or gev(block="YS"), and for quantiles threshold_quantile=0.98',
    Flag.NOT_CONVERGED: f"{describe(Flag.NOT_CONVERGED).meaning}; use a larger peaks_per_year, "
    "or shape_prior",
}
_COVARIATE_ADVICE = {
    Flag.TREND: "exceedances become more or less common in a way that the covariates do not "
    "explain; use a covariate that follows the change, or a shorter period",
    Flag.HEAVY_TIES: "the values are rounded coarsely beside their excesses; add uniform noise as "
    "wide as the step of the rounding",
    Flag.NOT_CONVERGED: f"{describe(Flag.NOT_CONVERGED).meaning}; use covariates that vary, a "
    "less extreme threshold, or shape_prior",
    Flag.POOR_FIT: f"{describe(Flag.POOR_FIT).meaning}, or the excesses change with the covariates "
    'in another way than vary says; use vary="proportional" for rain and flow and vary="loc" for '
    'temperature, or gev(block="YS", vary=["loc", "scale"]) for return levels',
}


def gpd_advice(by_peaks_per_year: bool, has_covariates: bool) -> dict[Flag, str]:
    advice = _ADVICE | _PEAKS_ADVICE if by_peaks_per_year else _ADVICE
    return advice | _COVARIATE_ADVICE if has_covariates else advice
