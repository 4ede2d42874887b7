"""The advice that all topics share, and the choice of one line for each flag."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from .._flags import CANNOT_ANSWER, Flag, describe
from .call import Call
from .inherited import carried
from .model import Plan
from .situation import Line, Situation
from .warning import Advice

ENOUGH_YEARS = 9.5  # a span that rounds to the 10 under which FEW_BLOCKS is set
_LEAST_TO_RANK = 2.5  # likewise for the 3 years that stationarize needs
_EXCEEDANCES = 20  # twice the least, which leaves room for ties and for rounding the quantile
_MOST_EXCEEDING = 0.25  # of the values, beyond which they are no extremes

#: What the flags mean when ``stationarize`` sets them, and when they then travel with its result.
FROM_STATIONARIZE = {
    Flag.FEW_BLOCKS: "under 10 years were ranked, so θ̂ can be off by 0.1 (and is NaN under 3); "
    "analyse one season of the raw data",
    Flag.HEAVY_TIES: "this tail was so tied, by rounding or dry days, that its percentiles are "
    "largely random; stationarize totals with few ties, such as monthly rain",
    Flag.FEW_EXCEEDANCES: "nearly all values were tied, as dry days are, so some times of year are "
    "NaN; stationarize totals over several steps",
}


def remedy(flag: Flag, choose: str | Callable[[Situation], str]) -> dict[Flag, Line]:
    """The flag's usual meaning, with another remedy."""
    meaning = describe(flag).meaning
    if isinstance(choose, str):
        return {flag: f"{meaning}; {choose}"}
    return {flag: lambda situation: f"{meaning}; {choose(situation)}"}


def for_seasons(situation: Situation) -> str:
    if not situation.are_percentiles and situation.n_years >= ENOUGH_YEARS:
        return "use stationarize()"
    if situation.is_one_season:
        return f"it lasts even within this season, so {CANNOT_ANSWER} with one θ"
    if situation.are_percentiles:
        return f"θ itself differs by season, so {CANNOT_ANSWER} with one θ: select one season"
    return "select one season"


def _for_trend(situation: Situation) -> str:
    if situation.are_percentiles and not situation.data.attrs.get("trend", True):
        return "use stationarize(trend=True)"
    if situation.are_percentiles:
        return f"it outlasts the ranking, so {CANNOT_ANSWER} with one θ"
    return "use stationarize()" if situation.n_years >= ENOUGH_YEARS else "use a shorter period"


def _for_cycle(situation: Situation) -> str:
    can_rank = not situation.are_percentiles and situation.n_years >= _LEAST_TO_RANK
    daily = "use stationarize()" if can_rank else "take daily maxima"
    return f"{daily}, or for tides the surge residual"


def _for_mixed(situation: Situation) -> str:
    if situation.are_percentiles or not situation.n_years >= _LEAST_TO_RANK:
        return "pool only series that are alike"
    return "put them on one scale with stationarize()"


def for_gaps(situation: Situation) -> str:
    return {
        "padding": "drop the steps that never hold a value, with dropna",
        "short": "close them with interpolate_na, if the series is smooth",
        "long": "select the well-sampled period",
        None: describe(Flag.FRAGMENTED).advice,
    }[situation.gaps]


def _for_threshold(situation: Situation) -> str:
    if "threshold_quantile" not in situation.options:
        return "check its units, and then use a less extreme threshold"
    quantile, needed = situation.number("threshold_quantile"), _EXCEEDANCES / situation.n_values
    if needed > _MOST_EXCEEDING:
        return f"with so few values, {CANNOT_ANSWER}"
    if not needed > min(quantile, 1 - quantile):  # so it is clusters that are few
        return "use a less extreme threshold"
    share = float(f"{needed:.1g}")
    return f"use threshold_quantile={1 - share if situation.call.tail == 'upper' else share:g}"


_SHARED = (
    remedy(Flag.SEASONAL, for_seasons)
    | remedy(Flag.TREND, _for_trend)
    | remedy(Flag.CYCLE, _for_cycle)
    | remedy(Flag.MIXED, _for_mixed)
    | remedy(Flag.FRAGMENTED, for_gaps)
    | remedy(Flag.FEW_EXCEEDANCES, _for_threshold)
)


def advise(
    plan: Plan, call: Call, data: xr.DataArray, prefix: str, flags: xr.DataArray | None = None
) -> Advice:
    """The lines for the ``flags`` that were set or, while those are unknown, for all."""
    raised = plan.warns.value if flags is None else np.bitwise_or.reduce(flags.values, axis=None)
    lines, offered = {}, _SHARED | dict(plan.advice)
    for flag in plan.warns & int(raised):
        flagged = None if flags is None else (flags & flag.value) > 0
        line = offered.get(flag, "; ".join(describe(flag)[:2]))
        if not isinstance(line, str):
            line = line(Situation(call, data, plan.options.attributes, plan.outputs, flagged))
        lines[flag] = _unless_inherited(line, flag, data, call)
    return Advice(prefix, plan.warns, lines)


def _unless_inherited(line: str, flag: Flag, data: xr.DataArray, call: Call) -> str:
    """No argument of this call can remove a flag that came with the data."""
    if flag not in FROM_STATIONARIZE or (brought := carried(data, call.tail, ())) is None:
        return line
    reason = f"before stationarize, {FROM_STATIONARIZE[flag]}"
    if flag is Flag.HEAVY_TIES:  # percentiles have no ties of their own
        return reason
    if brought.chunks is not None:
        return f"{line}. Or, {reason}"
    return reason if (brought.values & flag.value).any() else line
