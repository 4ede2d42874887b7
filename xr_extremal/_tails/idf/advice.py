"""Advice for the flags of ``idf``."""

from ..._flags import Flag

ADVICE = {
    Flag.FEW_BLOCKS: "a duration has under 10 yearly maxima (see n_blocks); leave it out, or raise "
    "max_missing if gaps break its windows",
    Flag.FRAGMENTED: "gaps break the longest windows in many years; fill the gaps that were dry "
    "with 0",
    Flag.POOR_FIT: "the maxima contradict one curve for all durations (see plot.idf); check that "
    "the units are right, and fit a narrower range of durations",
    Flag.NOT_CONVERGED: "no fit was found, so the results are NaN; use shape_prior=(0.1, 0.1), "
    "unless a quarter of the years are dry, which no GEV describes",
    Flag.NO_INTERVAL: "a limit was not found, and is NaN; use shape_prior=(0.1, 0.1)",
    Flag.IRREGULAR_SHAPE: "the shape is at most -0.5 or above 2; use shape_prior=(0.1, 0.1)",
    Flag.UNSTABLE_LEVEL: "the record cannot support a depth this rare, or a common one is negative "
    "and is given as 0; ask for less extreme return periods",
    Flag.HEAVY_TIES: "many maxima of a duration are tied by rounding; leave out the shortest",
    Flag.OUTLIER: "a year is far wetter than the others can explain, or has next to no rain, as "
    "when gaps were summed to 0; set it to NaN if it is an error, but keep a real one",
    Flag.INVALID_VALUES: "infinities, fill values or negative codes such as -999 were counted as "
    "missing; set them to NaN, if they mean that",
    Flag.TREND: "the maxima have a trend, so the fit holds for no one time; use a shorter period",
}
