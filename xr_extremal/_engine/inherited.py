"""Flags that a series brings along from the call that made it.

They are coordinates on its cells, one for each tail, so they are as lazy as the series and follow
it through selections and files. The series names its own in the CF attribute
``ancillary_variables``, since in a Dataset it also sees those of the other variables.
"""

from collections.abc import Hashable, Mapping

import xarray as xr

from .._flags import Flag, describe
from .arguments import Kind
from .call import Call
from .fields import Field
from .variables import referenced

_SUFFIX = "_tail_flag"
#: Attributes of a result of ``stationarize``.
LONGEST_BLOCK, RANKED_TOGETHER = "longest_block_in_days", "series_ranked_together"
BLOCK_DAYS, BLOCK_DAYS_PER_YEAR = 20, 3  # the longest block is the first plus the second each year
# The bias of ranking falls as 1 / years, and a pooled standard error as 1 / sqrt(series * years).
_MOST_SERIES_PER_YEAR = 0.25

#: What the flags mean when ``stationarize`` sets them.
REASONS = {
    Flag.FEW_BLOCKS: "under 10 years of data, so each percentile rests on few years and θ̂ can be "
    "off by up to 0.1 (under 3 years the result is NaN); selecting one season of the raw data has "
    "no such bias",
    Flag.INVALID_VALUES: "infinities or undeclared fill values were counted as missing; "
    + describe(Flag.INVALID_VALUES).advice,
    Flag.HEAVY_TIES: "this tail was so tied, by coarse rounding or by a bound such as zero rain, "
    "that its percentiles are largely drawn at random (as are the maxima of blocks within long dry "
    "spells); stationarize finer data, or totals over enough steps that few are tied, such as "
    "monthly rain for droughts",
    Flag.FEW_EXCEEDANCES: "nearly all values were tied at one end, as dry days are, and too few "
    "others were left to rank (the result is NaN at those times of year); use totals over several "
    "steps, or clusters or events on the raw data, with a threshold",
}


def carrier_name(series: Hashable, tail: str) -> str:
    return f"{tail}{_SUFFIX}" if series is None else f"{series}_{tail}{_SUFFIX}"


def carriers(data: xr.DataArray) -> list[Hashable]:
    """All such coordinates, whichever variable they describe."""
    return [name for name in data.coords if str(name).endswith(_SUFFIX)]


def carried(data: xr.DataArray, tail: str, merged: tuple[Hashable, ...]) -> xr.Variable | None:
    """The series' own flags for one tail, if it has any, joined along the ``merged`` dimensions."""
    own = [name for name in referenced(data, "ancillary_variables") if name in data.coords]
    found = [data.coords[name].variable for name in own if name.endswith(carrier_name(None, tail))]
    if not found:
        return None
    flags = found[0] if data.chunks is not None else found[0].compute()
    flags = flags.fillna(0).astype(int)
    if dims := [dim for dim in merged if dim in flags.dims]:
        # A series that was emptied adds nothing to a pool, so it counts only if all are.
        empty = (flags & Flag.NO_DATA.value) > 0
        bits = xr.Variable("__extremal_bit__", [flag.value for flag in Flag])
        flags = (flags * (~empty | empty.all(dims)) & bits).max(dims).sum(bits.dims)
    return flags


def inherited_fields(data: xr.DataArray, call: Call) -> list[Field]:
    flags = carried(data, call.tail, (*call.pool, call.axis.dim))
    if call.function in ("theta", "se", "fit") and _too_many_ranked_apart(data, call):
        flags = (xr.Variable((), 0) if flags is None else flags) | Flag.RANKED_APART.value
    return [] if flags is None else [Field("inherited flags", xr.DataArray(flags), Kind.FLAG)]


def _too_many_ranked_apart(data: xr.DataArray, call: Call) -> bool:
    if LONGEST_BLOCK not in data.attrs:
        return False
    years = (data.attrs[LONGEST_BLOCK] - BLOCK_DAYS) / BLOCK_DAYS_PER_YEAR
    if call.axis.step_months:  # the longest block then has one step for each year
        years = data.attrs[LONGEST_BLOCK] / (30.5 * call.axis.step_months)
    apart = call.layout.n_series / data.attrs.get(RANKED_TOGETHER, 1)
    return apart > max(_MOST_SERIES_PER_YEAR * years, 1)


def inherited_advice(data: xr.DataArray, advice: Mapping[Flag, str]) -> Mapping[Flag, str]:
    """Add to a call's own advice what each flag means if it came with the data."""
    if not set(carriers(data)) & set(referenced(data, "ancillary_variables")):
        return advice
    both = {}
    for flag in (Flag.FEW_BLOCKS, Flag.FEW_EXCEEDANCES):
        reason = REASONS[flag]
        own = advice.get(flag, f"{describe(flag).meaning}; {describe(flag).advice}")
        both[flag] = own if own == reason else f"{own}. Or, from stationarize: {reason}"
    # Percentiles have no ties of their own.
    return {**advice, **both, Flag.HEAVY_TIES: f"before stationarize, {REASONS[Flag.HEAVY_TIES]}"}
