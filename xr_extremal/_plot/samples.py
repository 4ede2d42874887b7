"""The samples behind the fits to one series, for plots that compare the two."""

import threading
from typing import NamedTuple

import numpy as np

from .._core.call import Call
from .._core.pipeline import make_task
from .._core.values import decoded
from .._core.variables import series_of
from .._kernels.theta.semiparametric import exponential_scores
from .._kernels.util.jit import Floats
from .._models.gev import GevModel
from .._models.gev_arguments import GevArguments, plan_gev


class BlockSample(NamedTuple):
    extremes: Floats  # block maxima or minima, the most extreme last
    per_year: float  # blocks in a year; NaN unless return periods were asked for
    scores: Floats  # Northrop's V for disjoint blocks, rising; empty for calendar years


def block_sample(arguments: GevArguments, spread: bool) -> BlockSample:
    """For one series and a single block."""
    call = Call("gev", arguments)
    plan, values = plan_gev(call, arguments), decoded(series_of(call.data, call.axis.dim)[None])
    model = plan.model
    assert isinstance(model, GevModel)
    task = make_task(call, plan, values)
    batch, (spec,), *_ = task.load(values.values.reshape(1, -1), (), threading.Event())
    with np.errstate(all="ignore"):
        maxima, _, (per_year, *_) = model.sample(batch, spec)
    scores = np.empty(0)
    if not model.calendar_years:
        blocks = model.blocks._replace(length=spec.block)
        scores = exponential_scores(batch.rows[0], batch.layout, blocks, spread)
    extremes = call.sign * np.sort(maxima.values[0, : maxima.n_blocks[0]])
    return BlockSample(extremes, float(per_year[0]), np.sort(scores))
