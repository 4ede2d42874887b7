"""The samples behind the fits to one series, for plots that compare the two."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from .._core.call import Call, SeriesArguments
from .._core.model import Batch, Plan, Spec
from .._core.pipeline import fields_for, make_task
from .._core.values import decoded
from .._core.variables import series_of
from .._kernels.theta.semiparametric import exponential_scores
from .._kernels.util.jit import Floats
from .._models.clusters import ClusterModel, plan_clusters
from .._models.gev import GevModel
from .._models.gev_arguments import GevArguments, plan_gev
from .._models.sampling import ThresholdArguments, thresholded
from .common import SERIES_OPTIONS, only

_Arguments = TypeVar("_Arguments", bound=SeriesArguments)


class BlockSample(NamedTuple):
    extremes: Floats  # block maxima or minima, the most extreme last
    per_year: float  # blocks in a year; NaN unless return periods were asked for
    scores: Floats  # Northrop's V for disjoint blocks, rising; empty for calendar years


def _load(
    arguments: _Arguments, planner: Callable[[Call, _Arguments], Plan]
) -> tuple[Plan, Batch, Spec, float]:
    """One series as its model sees it, and the sign that turns it back."""
    call = Call("plot", arguments)
    plan, series = planner(call, arguments), series_of(call.data, call.axis.dim)[None]
    values = decoded(series)
    task, cell = make_task(call, plan, values), (np.zeros(1, np.int64),)
    pairs = zip(task.readers, fields_for(series, call), strict=True)
    fields = [reader.read(field.values, cell, ()) for reader, field in pairs]
    batch, (spec,), *_ = task.load(values.values.reshape(1, -1), fields, threading.Event())
    return plan, batch, spec, call.sign


def block_sample(arguments: GevArguments, spread: bool = True) -> BlockSample:
    plan, batch, spec, sign = _load(arguments, plan_gev)
    model = plan.model
    assert isinstance(model, GevModel)
    with np.errstate(all="ignore"):
        maxima, _, scale = model.sample(batch, spec)
    scores = np.empty(0)
    if not model.calendar_years:
        blocks = model.blocks._replace(length=spec.block)
        scores = exponential_scores(batch.rows[0], batch.layout, blocks, spread)
    extremes = sign * np.sort(maxima.values[0, : maxima.n_blocks[0]])
    return BlockSample(extremes, float(scale.per_year[0]), np.sort(scores))


def rising_values(series: xr.DataArray, options: dict[str, Any]) -> Floats:
    """The valid values, the most extreme last."""

    def plan(call: Call, _: SeriesArguments) -> Plan:
        call.read_tail()
        return Plan(ClusterModel(), {})

    _, batch, _, sign = _load(SeriesArguments(data=series, **only(options, *SERIES_OPTIONS)), plan)
    return sign * np.sort(batch.rows[batch.rows == batch.rows])


def series_and_threshold(series: xr.DataArray, options: dict[str, Any]) -> tuple[Floats, Floats]:
    """Both in time order."""
    given = only(options, *SERIES_OPTIONS, "threshold", "threshold_quantile")
    _, batch, spec, sign = _load(ThresholdArguments(data=series, **given), plan_clusters)
    threshold = spec.threshold if spec.threshold.ndim == 2 else thresholded(batch, spec)[1]
    return sign * batch.rows[0], sign * np.broadcast_to(threshold, batch.rows.shape)[0]
