"""The samples behind the fits to one series, for plots that compare the two."""

import threading
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._kernels.jit import Floats
from .._kernels.load import load_rows
from .._kernels.semiparametric import exponential_scores
from .calls import start_request
from .gev_jobs import GevJob
from .plans import plan_gev
from .tiles import Tile
from .values import decoded, undeclared_fill


class BlockSample(NamedTuple):
    extremes: Floats  # block maxima or minima, the most extreme last
    per_year: float  # blocks in a year; NaN unless return periods were asked for
    scores: Floats  # Northrop's V for disjoint blocks, rising; empty for calendar years


def block_sample(series: xr.DataArray, arguments: Mapping[str, Any], spread: bool) -> BlockSample:
    """Take the arguments of ``gev``, with a single block."""
    request = start_request("gev", series, arguments)
    job = plan_gev(request).job
    assert isinstance(job, GevJob)
    values = decoded(series)
    cells = values.values.reshape(1, -1)
    rows, status = load_rows(cells, request.axis.order, request.sign, undeclared_fill(values))
    chosen = {name: np.array(values) for name, values in request.sweeps.items()}
    with np.errstate(all="ignore"):
        maxima, per_year = job.maxima(Tile(rows, status, {}, threading.Event()), chosen)
    scores = np.empty(0)
    if "block" in chosen:
        block, max_missing = int(chosen["block"][0]), job.keywords["max_missing"]
        scores = exponential_scores(
            rows[0], job.layout, block, spread=spread, max_missing=max_missing
        )
    extremes = request.sign * maxima.values[0, : maxima.n_blocks[0]]
    return BlockSample(extremes, float(per_year[0]), np.sort(scores))
