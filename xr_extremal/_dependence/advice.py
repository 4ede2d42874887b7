"""What to do about the flags of joint extremes and of bunching."""

from .._flags import Flag

ADVICE = {
    Flag.FEW_BLOCKS: "under 10 years have data, so limits and p-values are rough (and NaN under "
    "3); use a longer record",
    Flag.FEW_EXCEEDANCES: "pairs of extremes fall in so few years that the limits may be wrong, or "
    "most values exceed a threshold; use a threshold_quantile such as 0.9 (0.1 for a lower tail), "
    "or sums over longer steps if the most extreme values are tied, as dry days are",
    Flag.TREND: "trends in the rate of extremes pass for dependence, or hide it; use "
    "stationarize() on each series",
    Flag.SEASONAL: "the record is too short for its seasons to be allowed for, so they pass for "
    "dependence; select one season",
    Flag.FRAGMENTED: "gaps cut many clusters, whose pieces pass for close events; use a run that "
    "is longer than the gaps",
}
