"""The bits of the ``flag`` variable. Warnings, attributes and the manual's table come from here."""

from enum import IntFlag
from typing import NamedTuple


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
        "use a longer record or a shorter block, or raise max_missing if values are missing",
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
        "check that they mean that, and then set them to NaN",
    )
    HEAVY_TIES = _bit(
        32,
        "many extremes are tied, from dry spells or coarse rounding",
        'use a longer block or the wet season, and keep ties="spread"',
    )
    SEASONAL = _bit(
        64,
        "an annual cycle reads as clustering",
        "use stationarize(), or select one season, as theta itself can differ between them",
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
        "use more or longer blocks, or another threshold",
    )
    IRREGULAR_SHAPE = _bit(
        512,
        "the shape is at most -0.5, where standard errors and limits fail, or above 2",
        "distrust the fit; seasons and values near zero are common causes, so select one season, "
        "or fit the logarithm of values that span orders of magnitude",
    )
    NO_INTERVAL = _bit(
        1024,
        "a standard error or limit does not exist or was not found, and is NaN",
        "use a longer record, or shorter blocks if the fit has any",
    )
    FEW_EXCEEDANCES = _bit(
        2048,
        "too few exceedances or clusters",
        "use a less extreme threshold, or a more extreme one if most values exceed it (check its "
        "units)",
    )
    GAP_BIAS = _bit(
        4096,
        "stretches without an exceedance were left out, which shifts the estimate by over 3%",
        'use censored="all"',
    )
    TREND = _bit(
        8192,
        "a trend or step reads as clustering",
        "use stationarize() or a shorter period",
    )
    CYCLE = _bit(
        16384,
        "a daily or tidal cycle reads as clustering",
        "use stationarize() for a daily cycle; for tides, analyse the surge residual (the level "
        "less the predicted tide)",
    )
    FRAGMENTED = _bit(
        32768,
        "gaps cut most clusters, or cost many of the years that have data",
        "drop time steps that never hold a value, as with dropna, or resample to one step; close "
        "short gaps in a smooth series with interpolate_na; for years, select the well-sampled "
        "period",
    )
    POOR_FIT = _bit(
        65536,
        "the model contradicts the record's own exceedance counts or annual maxima",
        'for return levels use gpd(peaks_per_year=4) or gev(block="YS"), and for quantiles '
        "gpd(threshold_quantile=0.98)",
    )
    UNSTABLE_LEVEL = _bit(
        131072,
        "the record cannot support a level this far out",
        "constrain the shape with shape_prior, pool similar series, or ask for a less rare level",
    )
    MIXED = _bit(
        262144,
        "the pooled series differ enough to bias the result",
        "pool only series that are alike, or first put them on one scale: stationarize() for "
        "theta, or a division by each series' mean annual maximum for levels",
    )
    SHORT_BLOCK = _bit(
        524288,
        "the block is under about twice as long as the clusters that it finds, so theta is too "
        "high",
        "use a block about four times as long",
    )
    DEPENDENT_PEAKS = _bit(
        1048576,
        "the values above the threshold depend on each other more than the fit allows for",
        'for levels use gpd(peaks_per_year=4), or gev(block="YS") where a year holds about one '
        'episode; for theta use fit(uncertainty="influence")',
    )
    RANKED_APART = _bit(
        2097152,
        "many series were stationarized one by one and then pooled, which narrows the interval but "
        "not the bias of ranking few years",
        "rank members of one climate together, with stationarize(pool=...); for series that "
        "differ, pool fewer or read the interval as too narrow",
    )
    OUTLIER = _bit(
        4194304,
        "the rest of the record cannot explain its most extreme value, which sways the fit",
        "set it to NaN if it is an error or a code for a missing value; if it is real, keep it",
    )

    #: All the flags that warn. It is no bit of its own, so iteration leaves it out.
    WARNS = sum(bit for bit, entry in _ENTRIES.items() if entry.warns)


def describe(flag: Flag) -> _Entry:
    return _ENTRIES[flag.value]


DOUBTFUL = Flag.WARNS


def markdown_table() -> str:
    """The table in docs/flags.md."""
    lines = ["| Flag | Bit | Warns | Meaning | What to do |", "| --- | --- | --- | --- | --- |"]
    for flag in Flag:
        meaning, advice, warns = describe(flag)
        cells = (f"`{flag.name}`", flag.value, "yes" if warns else "no", meaning, advice)
        lines.append(f"| {' | '.join(map(str, cells))} |")
    return "\n".join(lines)
