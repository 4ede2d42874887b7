"""The bits of the ``flag`` variable. Warnings, attributes and the manual's table come from here."""

from enum import IntFlag
from typing import NamedTuple

#: The words with which advice ends where no remedy is left.
CANNOT_ANSWER = "this record cannot answer"


class _Entry(NamedTuple):
    meaning: str
    advice: str
    warns: bool


_ENTRIES: dict[int, _Entry] = {}


def _bit(value: int, meaning: str, advice: str, warns: bool = True) -> int:
    _ENTRIES[value] = _Entry(meaning, advice, warns)
    return value


class Flag(IntFlag):
    """What is wrong or doubtful in one cell. Test with ``result.flag & Flag.SEASONAL > 0``."""

    NO_DATA = _bit(
        1,
        "no valid value, or NaN in an argument given per cell, so the results are NaN",
        "nothing, for a land or sea mask",
        warns=False,
    )
    FEW_BLOCKS = _bit(
        2,
        "under 10 blocks' worth of data (the results are NaN under 3, or 5 for a GEV)",
        "use a shorter block or a longer record",
    )
    CONSTANT = _bit(
        4,
        "all values are equal, so the results are NaN",
        "check for an undeclared fill value",
        warns=False,
    )
    MISSING = _bit(8, "some values are missing", "look at n_blocks or n_exceedances", warns=False)
    INVALID_VALUES = _bit(
        16,
        "infinities, undeclared fill values or arguments out of range were counted as missing",
        "set them to NaN, if they mean that",
    )
    HEAVY_TIES = _bit(
        32,
        "many extremes are tied, from dry spells or coarse rounding",
        "use a longer block",
    )
    SEASONAL = _bit(
        64,
        "an annual cycle reads as clustering",
        "use stationarize(), and if the flag stays, select one season",
    )
    CLIPPED = _bit(
        128,
        "the estimate was above 1 and was capped",
        "use clip=False before averaging",
        warns=False,
    )
    NOT_CONVERGED = _bit(
        256,
        "a fit found no optimum, so its results are NaN",
        "give it more data, by shorter blocks or a less extreme threshold",
    )
    IRREGULAR_SHAPE = _bit(
        512,
        "the shape is at most -0.5, where errors and limits fail, or above 2",
        "use shape_prior=(0, 0.25)",
    )
    NO_INTERVAL = _bit(
        1024,
        "a standard error or limit was not found, and is NaN",
        "use a longer record",
    )
    FEW_EXCEEDANCES = _bit(
        2048,
        "the threshold leaves too few exceedances or clusters",
        "use a less extreme threshold",
    )
    GAP_BIAS = _bit(
        4096,
        "stretches without an exceedance were left out, which shifts the estimate by over 3%",
        'use censored="all"',
    )
    TREND = _bit(
        8192,
        "a trend or step reads as clustering",
        "use stationarize()",
    )
    CYCLE = _bit(
        16384,
        "a daily or tidal cycle reads as clustering",
        "use stationarize(), or for tides the surge residual",
    )
    FRAGMENTED = _bit(
        32768,
        "gaps cut most clusters, or cost many of the years that have data",
        "select the well-sampled period, or resample to a step with few gaps",
    )
    POOR_FIT = _bit(
        65536,
        "the model contradicts the record's own counts or annual maxima",
        "fit further out in the tail, with longer blocks or a more extreme threshold",
    )
    UNSTABLE_LEVEL = _bit(
        131072,
        "the record cannot support a level this far out",
        "use shape_prior=(0, 0.25)",
    )
    MIXED = _bit(
        262144,
        "the pooled series differ enough to bias the result",
        "pool only series that are alike",
    )
    SHORT_BLOCK = _bit(
        524288,
        "the block is under about twice as long as its clusters, so θ̂ is too high",
        "use a block about four times as long",
    )
    DEPENDENT_PEAKS = _bit(
        1048576,
        "the extremes depend on each other more than the fit allows for",
        "fit fewer of them, with gpd(peaks_per_year=4) or else gev()",
    )
    RANKED_APART = _bit(
        2097152,
        "series that were stationarized one by one are pooled, so the interval is too narrow",
        "rank the members of one climate together, with stationarize(pool=...)",
    )
    OUTLIER = _bit(
        4194304,
        "the rest of the record cannot explain its most extreme value, which sways the fit",
        f"set it to NaN if it is an error, but keep a real one: {CANNOT_ANSWER} how rare that is",
    )

    #: All the flags that warn. It is no bit of its own, so iteration leaves it out.
    WARNS = sum(bit for bit, entry in _ENTRIES.items() if entry.warns)


def describe(flag: Flag) -> _Entry:
    return _ENTRIES[flag.value]
