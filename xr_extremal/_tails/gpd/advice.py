"""What to do about the flags of a generalized Pareto fit.

The routes to a level are tried in one order, so that no advice leads back: all excesses, four peaks
a year, and then one peak a year or the annual maxima.
"""

from ..._engine.advice import ENOUGH_YEARS, for_gaps, remedy
from ..._engine.situation import Line, Situation
from ..._flags import CANNOT_ANSWER, Flag
from ..advice import (
    TAIL_ADVICE,
    for_failed_fit,
    for_trend,
    for_unstable_level,
    other_link,
    unless_winter,
    years_block,
)

_USE_PEAKS = "use peaks_per_year=4 in place of the threshold and run"
_FARTHEST_THRESHOLD = 0.005  # of the values beyond it, which is under two days a year
_MOST_PEAKS = 8  # a year, beyond which the threshold lies in the bulk


def _by_peaks(situation: Situation) -> bool:
    return "peaks_per_year" in situation.options


def _asks_of_years(situation: Situation) -> bool:
    return "return_level" in situation.outputs or "period" in situation.outputs


def _for_dependence(situation: Situation) -> str:
    if not _by_peaks(situation):
        return _USE_PEAKS
    if not _asks_of_years(situation):
        return "use a smaller peaks_per_year"
    whole_years = situation.n_years - (1 if situation.peaks_around_new_year else 0)
    if whole_years < ENOUGH_YEARS:
        return f"with so few episodes and years, {CANNOT_ANSWER}"
    return f"use gev({years_block(situation)}){unless_winter(situation)}"


def _for_poor_fit(situation: Situation) -> str:
    if link := other_link(situation):
        return link
    if _by_peaks(situation):
        if not _asks_of_years(situation):
            return "use threshold_quantile=0.98 in place of peaks_per_year"
        if situation.number("peaks_per_year") <= 1:
            return f"even with so few peaks, {CANNOT_ANSWER}"
        return "use a smaller peaks_per_year, such as 1"
    if _asks_of_years(situation):
        return _USE_PEAKS
    quantile = situation.number("threshold_quantile")
    if round(min(quantile, 1 - quantile), 9) <= _FARTHEST_THRESHOLD:
        return f"even above this threshold, {CANNOT_ANSWER}"
    return "use a more extreme threshold"


def _for_unstable_level(situation: Situation) -> str:
    """A low threshold can make the tail end too soon."""
    many_peaks = not _by_peaks(situation) or situation.number("peaks_per_year") > _MOST_PEAKS
    if many_peaks and _asks_of_years(situation):
        return "use peaks_per_year=4" if _by_peaks(situation) else _USE_PEAKS
    return for_unstable_level(situation)


def _for_failed_fit(situation: Situation) -> str:
    if "threshold_quantile" in situation.options or _by_peaks(situation):
        return for_failed_fit(situation)
    return "use a less extreme threshold"


def _few_excesses(situation: Situation) -> str:
    found = "there are few excesses, or a level lies below the threshold and is NaN"
    if not _by_peaks(situation):
        return f"{found}; use a less extreme threshold, once its units are right"
    if situation.number("peaks_per_year") >= _MOST_PEAKS and situation.n_years < ENOUGH_YEARS:
        return f"{found}; with so few years, {CANNOT_ANSWER}"
    return f"{found}; use a larger peaks_per_year"


def _rounded(situation: Situation) -> str:
    chosen = "threshold_quantile" in situation.options or _by_peaks(situation)
    step = "put the threshold midway between two recorded values"
    step = "add uniform noise as wide as their step" if chosen else step
    return f"the values are rounded coarsely beside their excesses; {step}"


def _trend(situation: Situation) -> str:
    chosen = "threshold_quantile" in situation.options or _by_peaks(situation)
    needs = "" if chosen else ", with threshold_quantile in place of the threshold"
    return f"the record drifts in a way that the model lacks; {for_trend(situation)}{needs}"


def _for_gaps(situation: Situation) -> str:
    if situation.gaps == "short":
        return "resample to a step with few gaps, or put back dry values with fillna(0)"
    return for_gaps(situation)


GPD_ADVICE: dict[Flag, Line] = {
    **TAIL_ADVICE,
    **remedy(Flag.DEPENDENT_PEAKS, _for_dependence),
    **remedy(Flag.POOR_FIT, _for_poor_fit),
    **remedy(Flag.UNSTABLE_LEVEL, _for_unstable_level),
    **remedy(Flag.NOT_CONVERGED, _for_failed_fit),
    **remedy(Flag.FRAGMENTED, _for_gaps),
    Flag.FEW_EXCEEDANCES: _few_excesses,
    Flag.HEAVY_TIES: _rounded,
    Flag.TREND: _trend,
    Flag.GAP_BIAS: "gaps shift θ̂ by over 3%, and with it return levels but no quantile; use "
    'censored="all"',
}
