"""What to do about the flags of events, clusters and climatologies."""

from .._engine.advice import ENOUGH_YEARS, for_gaps
from .._engine.situation import Line, Situation
from .._flags import CANNOT_ANSWER, Flag

_FEWEST_PEAKS = 10  # as in the rule for exceedances


def _cut_by_gaps(situation: Situation) -> str:
    step = for_gaps(situation)
    if situation.gaps == "short" and situation.are_amounts:
        step = "use a run that is longer than they are"
    return f"gaps cut many clusters, which biases their number and length; {step}"


def _thin_periods(situation: Situation) -> str:
    found = "a period lacks most of its values, or gaps hide or cut many events"
    if situation.gaps != "short" and "max_missing" not in situation.options:
        return f"{found}; leave out such periods with max_missing=0.1"
    return f"{found}; close short gaps with interpolate_na, if the series is smooth"


def _too_few(situation: Situation) -> str:
    if "peaks_per_year" not in situation.options:
        return "most values exceed the threshold; check its units and the tail"
    if situation.number("peaks_per_year") * situation.n_years < _FEWEST_PEAKS:
        return f"there are under {_FEWEST_PEAKS} exceedances; use a larger peaks_per_year"
    return "there are fewer exceedances than the peaks asked for; use a smaller peaks_per_year"


CLUSTER_ADVICE: dict[Flag, Line] = {
    Flag.DEPENDENT_PEAKS: "no threshold leaves as many separate clusters as were asked for; use a "
    "smaller peaks_per_year",
    Flag.HEAVY_TIES: "values are tied at the threshold, so there are more peaks than were asked "
    "for; if they are rounded, add uniform noise as wide as their step",
    Flag.FRAGMENTED: _cut_by_gaps,
}
EVENT_ADVICE = CLUSTER_ADVICE | {Flag.FEW_EXCEEDANCES: _too_few}
PERIOD_ADVICE = EVENT_ADVICE | {Flag.FRAGMENTED: _thin_periods}


def _thin_baseline(situation: Situation) -> str:
    found = "part of the year has under 10 years' worth of values, so its threshold is uncertain"
    if situation.n_years >= ENOUGH_YEARS:
        return f"{found}; use a longer baseline"
    return f"{found}; without a longer baseline, {CANNOT_ANSWER}"


CLIMATOLOGY_ADVICE: dict[Flag, Line] = {Flag.FEW_BLOCKS: _thin_baseline}
