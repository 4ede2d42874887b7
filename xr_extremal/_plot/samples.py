"""The samples behind the fits to one series, for plots that compare the two."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from .._arrays import Floats
from .._engine.call import Call
from .._engine.model import Batch, Model, Plan, Spec
from .._engine.pipeline import run_plan
from .._engine.sampling import BLOCK, THRESHOLD
from .._events.definition import RELATIVE_TO
from .._events.options import read_event_rule
from .._index.semiparametric import exponential_scores
from .._stats.layout import Results
from .._stats.years import yearly_record
from .._tails.gev.model import GevModel
from .._tails.gev.options import plan_gev
from .._tails.gpd.model import GpdModel
from .._tails.gpd.options import plan_gpd
from .._time.sampling import year_table
from .common import SERIES_OPTIONS, computed, only

_Found = TypeVar("_Found")
_FOR_ANSWERS = ("level", "convention", "fdr")  # which have no bearing on the sample


class Sample(NamedTuple):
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


@dataclass(frozen=True)
class _Reader(Model):
    """Stands in for a model, to see the series just as the model would."""

    read: Callable[[Batch, Spec], Any]
    found: list[Any] = field(default_factory=list)

    def fit(self, batch: Batch, spec: Spec) -> Results:
        self.found.append(self.read(batch, spec))
        return {"flag": np.zeros(len(batch.rows), np.int64)}


def _call(series: xr.DataArray, options: dict[str, Any]) -> Call:
    kept = {name: value for name, value in options.items() if name not in _FOR_ANSWERS}
    return Call("plot", computed(kept) | {"data": series})


def _read(call: Call, read: Callable[[Batch, Spec], _Found]) -> _Found:
    reader = _Reader(read)
    run_plan(call, Plan(reader, {}), quiet=True)
    return reader.found[0]


def _rising(values: Floats) -> Floats:
    return np.sort(values[~np.isnan(values)])


def all_values(series: xr.DataArray, options: dict[str, Any]) -> Floats:
    """The valid ones, the most extreme last."""
    call = _call(series, only(options, *SERIES_OPTIONS))
    call.read_tail()
    return call.sign * _read(call, lambda batch, _: _rising(batch.rows))


def _gev_model(series: xr.DataArray, options: dict[str, Any]) -> tuple[Call, GevModel]:
    call = _call(series, options)
    model = plan_gev(call).model
    assert isinstance(model, GevModel)
    return call, model


def block_extremes(series: xr.DataArray, options: dict[str, Any]) -> Sample:
    """For the options of ``gev``. The number a year is known if they ask for return periods."""
    call, model = _gev_model(series, options)
    maxima, _, scale = _read(call, model.sample)
    return Sample(call.sign * _rising(maxima.values), float(scale.per_year[0]))


def gumbel_residuals(series: xr.DataArray, options: dict[str, Any]) -> Floats:
    """Each block's extreme as a standard Gumbel variate, under that block's own fitted GEV."""
    call, model = _gev_model(series, options)
    return _rising(_read(call, model.residuals))


def northrop_scores(series: xr.DataArray, options: dict[str, Any], spread: bool) -> Floats:
    """V for disjoint blocks, rising."""
    call, model = _gev_model(series, options)

    def read(batch: Batch, spec: Spec) -> Floats:
        blocks = model.blocks._replace(length=spec[BLOCK])
        return exponential_scores(batch.rows[0], batch.layout, blocks, spread)

    return _rising(_read(call, read))


class ThresholdSamples(NamedTuple):
    fitted: Sample  # the exceedances, or their peaks
    every: Floats
    yearly: Sample | None  # the extreme of every year, partial ones too, since all were fitted


def threshold_samples(
    series: xr.DataArray, options: dict[str, Any], first_month: int | None = None
) -> ThresholdSamples:
    """For the options of ``gpd``. With covariates, the values are moved to the climate of ``at``.

    Years are counted only if their first month is given.
    """
    call = _call(series, options)
    model = plan_gpd(call).model
    assert isinstance(model, GpdModel)
    fitted, rows = _read(call, lambda batch, spec: [a.copy() for a in model.observed(batch, spec)])
    fitted, every = call.sign * _rising(fitted), call.sign * _rising(rows)
    if first_month is None:
        return ThresholdSamples(Sample(fitted, are_peaks=model.fitter.decluster), every, None)
    record = yearly_record(rows, year_table(call.axis, first_month))
    maxima, n_years = call.sign * _rising(record.maxima), float(record.n_years[0]) or np.nan
    return ThresholdSamples(
        Sample(fitted, fitted.size / n_years, model.fitter.decluster),
        every,
        Sample(maxima, maxima.size / n_years),
    )


def along_record(series: xr.DataArray, options: dict[str, Any]) -> list[Floats]:
    """For the options of ``events``: the values, threshold and ``relative_to``, in time order."""
    call = _call(series, options)
    rule = read_event_rule(call).clusters

    def read(batch: Batch, spec: Spec) -> list[Floats]:
        threshold = spec[THRESHOLD]
        if threshold.ndim == 1:
            threshold = rule.find(batch, spec, screen=False).threshold
        lines = np.broadcast_arrays(batch.rows, threshold, spec[RELATIVE_TO])
        return [call.sign * line[0] for line in lines]

    return _read(call, read)
