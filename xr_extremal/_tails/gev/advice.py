"""What to do about the flags of a GEV fit."""

from ..._engine.advice import ENOUGH_YEARS, remedy
from ..._engine.situation import Line, Situation
from ..._flags import CANNOT_ANSWER, Flag, describe
from ..._time.calendars import DAY
from ..._time.durations import first_month
from ..advice import TAIL_ADVICE, for_failed_fit, for_trend, other_link, unless_winter, years_block

_LONGEST_STEP_WITH_PEAKS = 3 * DAY  # beyond which a record offers little besides its annual maxima
_MOST_MISSING = 0.5  # a block with less of its values seldom holds its maximum
_PILE = 0.1  # of the values at zero, as in the rule for tied maxima
_DESERT = 0.98  # so that a whole year can be dry
ONLY_WITH_EVENTS = (
    "periods without an event are NaN and were left out, so the levels are too extreme; fit a "
    "variable that has no such NaN, as longest for max_duration"
)


def _in_years(situation: Situation) -> bool:
    return first_month(situation.options.get("block")) is not None


def _use_years(situation: Situation) -> str:
    return f"use {years_block(situation)}{unless_winter(situation)}"


def _gaps_are_short(situation: Situation) -> bool:
    """And so may be let through."""
    return situation.gaps != "long" and situation.number("max_missing") < _MOST_MISSING


def _for_few_blocks(situation: Situation) -> str:
    if not _in_years(situation):
        lost = situation.has_gaps and _gaps_are_short(situation)
        return f"raise max_missing to {_MOST_MISSING}" if lost else "use a shorter block"
    if situation.n_years >= ENOUGH_YEARS and _gaps_are_short(situation):
        return f"raise max_missing to {_MOST_MISSING}"
    return f"pool similar series, since alone {CANNOT_ANSWER}"


def _lost_years(situation: Situation) -> str:
    if _gaps_are_short(situation):
        step = f"raise max_missing to {_MOST_MISSING}, if the gaps do not hide the maxima"
    else:
        step = "select the well-sampled period"
    return f"gaps cost many of the years that have data, or their peaks; {step}"


def _tied_maxima(situation: Situation) -> str:
    if not _in_years(situation):
        return f"many maxima are tied, as in dry spells; {_use_years(situation)}"
    pile, yearly = situation.share_of_zeros, situation.call.axis.step_months == 12
    if yearly and pile > _PILE and situation.call.tail == "upper":
        return "many maxima are tied, as in years without an event; ease the events' definition"
    if pile > _DESERT or (situation.call.tail == "lower" and situation.are_amounts):
        return f"many maxima are tied at a bound, such as zero; {CANNOT_ANSWER}"
    return "many maxima are tied; if they are rounded, add uniform noise as wide as their step"


def _for_poor_fit(situation: Situation) -> str:
    options, step = situation.options, situation.call.axis.step
    if "shape" in options:
        return "leave the shape free"
    if link := other_link(situation):
        return link
    if not _in_years(situation):
        return _use_years(situation)
    if options.get("vary") == "loc":
        return f'use vary=["loc", "scale"]; if that is flagged too, {CANNOT_ANSWER}'
    if "covariates" not in options and step is not None and step < _LONGEST_STEP_WITH_PEAKS:
        return f"use gpd(peaks_per_year=4); if that is flagged too, {CANNOT_ANSWER}"
    return f"if they are of two kinds, without a covariate that tells them apart {CANNOT_ANSWER}"


def _for_failed_fit(situation: Situation) -> str:
    return for_failed_fit(situation) if _in_years(situation) else _use_years(situation)


def _for_invalid_values(situation: Situation) -> str:
    if situation.call.tail == "upper":
        return describe(Flag.INVALID_VALUES).advice
    return "set them to NaN, but for logarithms of zero see the manual on rivers that run dry"


def _seasonal(situation: Situation) -> str:
    return f"the maxima of short blocks differ by season; {_use_years(situation)}"


def _trend(situation: Situation) -> str:
    return f"the maxima have a trend that the model lacks; {for_trend(situation)}"


def _poor_fit(situation: Situation) -> str:
    return f"the model contradicts the record's own maxima; {_for_poor_fit(situation)}"


GEV_ADVICE: dict[Flag, Line] = {
    **TAIL_ADVICE,
    **remedy(Flag.FEW_BLOCKS, _for_few_blocks),
    **remedy(Flag.NOT_CONVERGED, _for_failed_fit),
    **remedy(Flag.INVALID_VALUES, _for_invalid_values),
    Flag.SEASONAL: _seasonal,
    Flag.CYCLE: "the maxima of short blocks follow the day or the tide; use blocks of a day",
    Flag.TREND: _trend,
    Flag.HEAVY_TIES: _tied_maxima,
    Flag.FRAGMENTED: _lost_years,
    Flag.POOR_FIT: _poor_fit,
}
