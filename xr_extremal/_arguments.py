"""The keyword arguments of the public functions, for type checkers. ``fit`` documents them."""

import datetime
from collections.abc import Hashable, Sequence
from typing import Any, Literal, TypedDict

import numpy as np
import xarray as xr
from numpy.typing import NDArray

_OneBlock = int | str | datetime.timedelta | np.timedelta64
Block = _OneBlock | Sequence[_OneBlock] | NDArray[Any]
Numbers = float | Sequence[float] | NDArray[Any]


class SeriesOptions(TypedDict, total=False):
    tail: Literal["upper", "lower"]
    dim: Hashable | None
    gaps: Literal["split", "ignore"]


class ClusterOptions(SeriesOptions, total=False):
    threshold: Numbers | xr.DataArray | None
    threshold_quantile: Numbers | xr.DataArray | None
    run: int | Sequence[int] | NDArray[Any]


class BlockOptions(SeriesOptions, total=False):
    method: Literal["sliding", "disjoint"]
    max_missing: float
    level: float


class ThetaOptions(BlockOptions, ClusterOptions, total=False):
    estimator: Literal[
        "northrop",
        "berghaus-bucher",
        "blocks",
        "ratio",
        "gomes",
        "ancona-tawn",
        "intervals",
        "runs",
        "kgaps",
        "dgaps",
        "iwls",
    ]
    ties: Literal["spread", "max"]
    clip: bool
    bias_correction: bool
    censored: bool | Literal["all"]
    uncertainty: Literal[
        "influence", "sandwich", "naive", "bootstrap", "bootstrap-se", "likelihood"
    ]
    n_resamples: int
    seed: int
    bootstrap_block: float | None
