"""What to do about the flags of quantiles from block maxima."""

from .._flags import Flag, describe

_INSTEAD = (
    "for quantiles in the data's units use gpd(threshold_quantile=0.98), or 0.02 for the lower tail"
)
QUANTILE_ADVICE = {
    flag: f"{describe(flag).meaning}; {_INSTEAD}" for flag in (Flag.POOR_FIT, Flag.NOT_CONVERGED)
} | {
    flag: f"{describe(flag).meaning}; for θ {describe(flag).advice}, and {_INSTEAD}"
    for flag in (Flag.SEASONAL, Flag.CYCLE, Flag.HEAVY_TIES)
}
QUANTILE_ADVICE[Flag.TREND] = (
    f"{describe(Flag.TREND).meaning}; for θ {describe(Flag.TREND).advice}, and "
    'for quantiles gpd(threshold_quantile=0.98, covariates="time")'
)
