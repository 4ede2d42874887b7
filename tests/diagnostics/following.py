"""A user who does just what each warning says, and knows nothing else.

Each cell follows the lines of its own flags, all at once. That is one step.
"""

import ast
import inspect
import re
import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np
import xarray as xr

import xr_extremal as xe
from xr_extremal import Flag
from xr_extremal._flags import CANNOT_ANSWER

LINE = re.compile(r"([A-Z_]+) in \d+ of \d+ results: [^;]*; (.*)\.")
KEYWORD = re.compile(r'(\w+)=("[^"]*"|\([^)]*\)|\[[^]]*\]|\d+(?:\.\d+)?)')
ROUTE = re.compile(r"use (gev|gpd|clusters)\b")
THRESHOLDS = ("threshold", "threshold_quantile", "peaks_per_year", "run")


class Attempt(NamedTuple):
    data: xr.DataArray  # along "cell" and "time"
    function: str
    arguments: dict
    raw: xr.DataArray | None = None  # if the data are percentiles
    region: xr.DataArray | None = None  # the data, with the cells that have ended
    is_last: bool = False  # whether the warning said that nothing is left if this fails

    def with_arguments(self, **changes):
        arguments = {k: v for k, v in (self.arguments | changes).items() if v is not None}
        return self._replace(arguments=arguments)

    def with_data(self, change):
        return self._replace(data=change(self.data))

    def in_cells(self, cells):
        raw = None if self.raw is None else self.raw.isel(cell=cells)
        fewer = self._replace(data=self.data.isel(cell=cells), raw=raw, region=self.data)
        prior = self.arguments.get("shape_prior")
        is_map = isinstance(prior, xr.Dataset)
        return fewer.with_arguments(shape_prior=prior.isel(cell=cells)) if is_map else fewer


def listen(function, data, **arguments):
    """The result, and the remedy for each flag."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", xe.ExtremalWarning)
        result = getattr(xe, function)(data, **arguments)
    text = "\n".join(str(warning.message) for warning in caught)
    return result, {Flag[name]: remedy for name, remedy in LINE.findall(text)}


def stationarized(attempt):
    return attempt._replace(data=listen("stationarize", attempt.data)[0], raw=attempt.data)


def one_season(attempt, raw=False):
    """That with most of the extremes."""
    amounts = attempt.data if attempt.raw is None else attempt.raw
    extreme = (amounts >= amounts.quantile(0.95, "time")).sum("cell")
    season = extreme.groupby("time.season").sum().idxmax().item()
    attempt = attempt._replace(data=amounts, raw=None) if raw else attempt
    return attempt.with_data(lambda x: x.sel(time=x.time.dt.season == season))


def well_sampled(data):
    """The longest run of years in which each cell has nine tenths of its values."""
    share = data.notnull().groupby("time.year").mean().min("cell")
    good = (share >= 0.9 * share.max()).values
    run = np.cumsum(~good)
    years = share.year[good & (run == np.bincount(run[good]).argmax())]
    return data.sel(time=data.time.dt.year.isin(years))


def dithered(data):
    step = np.median(np.diff(np.unique(data.values[np.isfinite(data.values)])))
    return data + step * np.random.default_rng(0).uniform(-0.5, 0.5, data.shape)


def monthly_totals(attempt):
    return stationarized(attempt._replace(data=attempt.raw.resample(time="MS").sum()))


def with_regional_shape(attempt):
    block = attempt.arguments.get("block", "YS")
    prior = listen("regional_shape", attempt.region, over="cell", block=block)[0]
    return attempt.with_arguments(shape_prior=prior.sel(cell=attempt.data.cell))


def times(attempt, name, factor):
    return attempt.with_arguments(**{name: factor * attempt.arguments[name]})


def with_tail_share(attempt, factor):
    share = factor * (1 - attempt.arguments["threshold_quantile"])
    return attempt.with_arguments(threshold_quantile=1 - share)


#: The remedies that are given in words, and not as arguments to copy. The first match counts.
IN_WORDS = {
    "set them to NaN": lambda a: a.with_data(lambda x: x.where(abs(x) < 1e30)),
    "one season of the raw data": lambda a: one_season(a, raw=True),
    "monthly rain": monthly_totals,
    "use stationarize()": lambda a: a if a.raw is not None else stationarized(a),
    "regional_shape()": with_regional_shape,
    "select one season": one_season,
    "shorter period": lambda a: a.with_data(lambda x: x.isel(time=slice(x.time.size // 2, None))),
    "well-sampled period": lambda a: a.with_data(well_sampled),
    "dropna": lambda a: a.with_data(lambda x: x.dropna("time", how="all")),
    "interpolate_na": lambda a: a.with_data(lambda x: x.interpolate_na("time", limit=10)),
    "daily maxima": lambda a: a.with_data(lambda x: x.resample(time="1D").max()),
    "uniform noise": lambda a: a.with_data(dithered),
    "raise max_missing to 0.5": lambda a: a.with_arguments(max_missing=0.5),
    "use a shorter block": lambda a: a.with_arguments(block=a.arguments["block"] // 2),
    "smaller peaks_per_year, such as 1": lambda a: a.with_arguments(peaks_per_year=1),
    "smaller peaks_per_year": lambda a: times(a, "peaks_per_year", 0.5),
    "larger peaks_per_year": lambda a: times(a, "peaks_per_year", 2),
    "more extreme threshold": lambda a: with_tail_share(a, 0.25),
    "less extreme threshold": lambda a: with_tail_share(a, 2.5),
}


def follow(attempt, remedy):
    if "flagged too" in remedy:
        attempt = attempt._replace(is_last=True)
    changes = {name: ast.literal_eval(value) for name, value in KEYWORD.findall(remedy)}
    for words, act in IN_WORDS.items():
        if words in remedy:
            return act(attempt).with_arguments(**changes)
    assert changes, f"cannot be followed: {remedy}"
    if "in place of" in remedy:
        attempt = attempt.with_arguments(**dict.fromkeys(THRESHOLDS))
    if route := ROUTE.search(remedy):
        attempt = attempt._replace(function=route[1])
    return attempt.with_arguments(**changes)


def next_attempt(attempt, remedies):
    """A change of route comes last, and drops the arguments that the new function lacks."""
    for remedy in sorted(remedies, key=lambda text: bool(ROUTE.search(text))):
        attempt = follow(attempt, remedy)
    accepted = inspect.signature(getattr(xe, attempt.function)).parameters
    return attempt.with_arguments(**{k: None for k in attempt.arguments if k not in accepted})


def is_final(flag, remedy):
    return flag is not Flag.OUTLIER and CANNOT_ANSWER in remedy and "flagged too" not in remedy


def endings(attempt, steps_left=2, path=()):
    """How many cells end clean, how many unanswered, and how many on each path that goes on."""
    result, said = listen(attempt.function, attempt.data, **attempt.arguments)
    flags = result.flag.values.reshape(attempt.data.cell.size)
    ends = Counter()
    for value in np.unique(flags[flags & Flag.NO_DATA == 0]):
        cells, raised = np.flatnonzero(flags == value), Flag(int(value)) & Flag.WARNS
        # The files' records are real, so they are kept, as the warning says.
        remedies = [said[flag] for flag in raised & ~Flag.OUTLIER]
        if not raised:
            ends["clean"] += cells.size
        elif not remedies or attempt.is_last or any(is_final(one, said[one]) for one in raised):
            ends["cannot answer"] += cells.size
        elif steps_left:
            further = next_attempt(attempt.in_cells(cells), remedies)
            ends += endings(further, steps_left - 1, (*path, f"{raised.name}: {remedies}"))
        else:
            ends[" -> ".join((*path, f"{raised.name}: {remedies}"))] += cells.size
    return ends
