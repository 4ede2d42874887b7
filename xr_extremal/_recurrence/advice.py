"""What to do about the flags of a state's recurrences."""

from .._flags import Flag

RECURRENCE_ADVICE = {
    Flag.FRAGMENTED: "cells that are missing at some times cost this state or many of its "
    'neighbours; leave them out with weights=data.notnull().all("time")',
    Flag.HEAVY_TIES: "the state is repeated, or many distances to it are equal; drop steps that "
    "were filled with one field, and leave out of a reference any days that the data holds",
    Flag.FEW_EXCEEDANCES: "the state has under 10 neighbours, or under 5 separate visits; use a "
    "lower threshold_quantile",
}
