"""The samples behind the fits to one series, for plots that compare the two."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._arrays import Floats, Ints
from .._engine.absent_rows import with_absent_rows
from .._engine.call import Call, read_call
from .._engine.covariates import years_of_steps
from .._engine.model import Batch, Spec
from .._engine.options import Setting
from .._engine.pipeline import load_series
from .._engine.sampling import BLOCK, THRESHOLD
from .._events import RELATIVE_TO, EventArguments, read_event_options
from .._index import exponential_scores
from .._stats.years import yearly_record
from .._tails.gev import GevArguments, GevModel, block_means, gev_model, read_gev_options
from .._tails.gpd import GpdArguments, gpd_model, read_gpd_options
from .._time.durations import first_month as first_month_of
from .._time.sampling import year_table
from .common import SERIES_OPTIONS, computed, only, tail_sign

_FOR_ANSWERS = ("level", "convention", "fdr", "largest")  # which have no bearing on the sample
_YEARS_PER_DECADE = 10  # the fits count time in decades


class ObservedExtremes(NamedTuple):
    """The most extreme value comes last."""

    values: Floats
    per_year: float = np.nan  # how many of them a year has
    are_peaks: bool = False  # of independent events, rather than the maxima of blocks

    def yearly_rates(self) -> Floats:
        """How often a year each value is exceeded, as the sample itself has it."""
        below = plotting_positions(self.values.size)
        return self.per_year * (1 - below if self.are_peaks else -np.log(below))


def plotting_positions(n: int) -> Floats:
    """Weibull's: the expected probability below each of n sorted values."""
    return np.arange(1, n + 1) / (n + 1)


def _read_options(series: xr.DataArray, options: dict[str, Any]) -> tuple[Call, dict[str, Any]]:
    """How to read the series, and the other keywords that bear on the sample, in memory."""
    others = (*SERIES_OPTIONS, *_FOR_ANSWERS)
    kept = {name: value for name, value in options.items() if name not in others}
    return read_call("plot", series, **only(options, *SERIES_OPTIONS)), computed(kept)


def _order_statistics(values: Floats) -> Floats:
    return np.sort(values[~np.isnan(values)])


def all_values(series: xr.DataArray, options: dict[str, Any]) -> Floats:
    """The valid ones, the most extreme last."""
    call, _ = _read_options(series, only(options, *SERIES_OPTIONS))
    batch, _ = load_series(call, Setting())
    return call.sign * _order_statistics(batch.rows)


def _as_fitted(series: xr.DataArray, options: dict[str, Any]) -> xr.DataArray:
    filled = with_absent_rows(series, options)
    assert isinstance(filled, xr.DataArray)
    return filled


def _gev_inputs(series: xr.DataArray, options: dict[str, Any]) -> tuple[GevModel, Batch, Spec]:
    call, keywords = _read_options(_as_fitted(series, options), options)
    checked = read_gev_options(GevArguments(**keywords), call)
    return gev_model(checked, call), *load_series(call, checked.together)


@np.errstate(all="ignore")
def block_extremes(series: xr.DataArray, options: dict[str, Any]) -> ObservedExtremes:
    """For the options of ``gev``. The number a year is known if they ask for return periods."""
    model, batch, spec = _gev_inputs(series, options)
    maxima, _, scale = model.sample(batch, spec)
    return ObservedExtremes(
        tail_sign(options) * _order_statistics(maxima.values), float(scale.per_year[0])
    )


class BlockClimates(NamedTuple):
    """One entry for each block that was fitted."""

    maxima: Floats
    covariates: Floats  # (block, covariate): the means over each block, with time in years
    is_time: tuple[bool, ...]  # for each covariate
    ends: Ints  # (block, 2): its first and last step


@np.errstate(all="ignore")
def block_climates(series: xr.DataArray, options: dict[str, Any]) -> BlockClimates:
    """For the options of ``gev`` with covariates."""
    model, batch, spec = _gev_inputs(series, options)
    assert model.regression is not None
    maxima, is_time = model.sample(batch, spec).maxima, model.regression.is_time
    used = ~np.isnan(maxima.values[0])
    means = block_means(batch, maxima)[0][0, used] * np.where(is_time, _YEARS_PER_DECADE, 1)
    first, last = (step[0, used] % batch.layout.n_steps for step in (maxima.start, maxima.stop - 1))
    return BlockClimates(
        tail_sign(options) * maxima.values[0, used], means, is_time, np.column_stack([first, last])
    )


def block_years(series: xr.DataArray, blocks: BlockClimates, options: dict[str, Any]) -> Floats:
    """The middle of each block, counted so that a calendar year's is its number."""
    call, _ = _read_options(_as_fitted(series, options), only(options, *SERIES_OPTIONS))
    years = years_of_steps(call, first_month_of(options["block"]) or 0)
    middles: Floats = years[blocks.ends].mean(1)
    return middles


@np.errstate(all="ignore")
def gumbel_residuals(series: xr.DataArray, options: dict[str, Any]) -> Floats:
    """Each block's extreme as a standard Gumbel variate, under that block's own fitted GEV."""
    model, batch, spec = _gev_inputs(series, options)
    return _order_statistics(model.residuals(batch, spec))


@np.errstate(all="ignore")
def northrop_scores(series: xr.DataArray, options: dict[str, Any], spread: bool) -> Floats:
    """V for disjoint blocks, rising."""
    model, batch, spec = _gev_inputs(series, options)
    blocks = model.blocks._replace(length=spec[BLOCK])
    return _order_statistics(exponential_scores(batch.rows[0], batch.layout, blocks, spread))


class ThresholdSamples(NamedTuple):
    fitted: ObservedExtremes  # the exceedances, or their peaks
    every: Floats
    yearly: (
        ObservedExtremes | None
    )  # the extreme of every year, partial ones too, since all were fitted


@np.errstate(all="ignore")
def threshold_samples(
    series: xr.DataArray, options: dict[str, Any], first_month: int | None = None
) -> ThresholdSamples:
    """For the options of ``gpd``. With covariates, the values are moved to the climate of ``at``.

    Years are counted only if their first month is given.
    """
    call, keywords = _read_options(series, options)
    checked = read_gpd_options(GpdArguments(**keywords), call)
    model = gpd_model(checked, call)
    fitted, rows = model.observed(*load_series(call, checked.together))
    fitted, every = call.sign * _order_statistics(fitted), call.sign * _order_statistics(rows)
    if first_month is None:
        return ThresholdSamples(
            ObservedExtremes(fitted, are_peaks=model.settings.decluster), every, None
        )
    record = yearly_record(rows, year_table(call.axis, first_month))
    maxima, n_years = (
        call.sign * _order_statistics(record.maxima),
        float(record.n_years[0]) or np.nan,
    )
    return ThresholdSamples(
        ObservedExtremes(fitted, fitted.size / n_years, model.settings.decluster),
        every,
        ObservedExtremes(maxima, maxima.size / n_years),
    )


@np.errstate(all="ignore")
def series_and_threshold(series: xr.DataArray, options: dict[str, Any]) -> list[Floats]:
    """For the options of ``events``: the values, threshold and ``relative_to``, in time order."""
    call, keywords = _read_options(series, options)
    checked = read_event_options(EventArguments(**keywords), call)
    batch, spec = load_series(call, checked.together)
    threshold = spec[THRESHOLD]
    if threshold.ndim == 1:
        threshold = checked.clusters.rule(call).find(batch, spec, screen=False).threshold
    lines = np.broadcast_arrays(batch.rows, threshold, spec[RELATIVE_TO])
    return [call.sign * line[0] for line in lines]
