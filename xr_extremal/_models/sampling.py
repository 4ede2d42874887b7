"""The arguments that say which extremes to take: blocks, thresholds and run lengths."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .._checks import boolean, choice, probability, real_number, whole_number
from .._core.call import Call, SeriesArguments
from .._core.model import Batch, Spec
from .._core.outputs import DataUnits, Output, Outputs, count
from .._core.units import with_units_attribute
from .._kernels.samples.quantiles import row_quantile
from .._kernels.theta.tuning import Censoring
from .._kernels.util.jit import Floats, Mask
from .._time.durations import block_length, steps_in
from .._types import Censored, Lengths, Method, Numbers, Real

N_BLOCKS = {"n_blocks": count("number of block maxima")}
N_EXCEEDANCES = {"n_exceedances": count("number of exceedances")}
THRESHOLD = {"threshold": Output("threshold", DataUnits.LEVEL, always_known=True)}
VARYING = "varying along the record"


@dataclass(frozen=True, kw_only=True)
class BlockArguments(SeriesArguments):
    block: Lengths | None = None
    method: Method | None = None
    max_missing: Real | None = None


@dataclass(frozen=True, kw_only=True)
class ThresholdArguments(SeriesArguments):
    threshold: Numbers | None = None
    threshold_quantile: Numbers | None = None
    run: Lengths | None = None

    @property
    def has_threshold(self) -> bool:
        return self.threshold is not None or self.threshold_quantile is not None


def read_block(call: Call, block: Lengths | None) -> None:
    if block is None:
        raise ValueError(
            "block is required: a number of time steps such as block=20, or a duration such as "
            '"20D".'
        )
    _read_length(call, "block", block, lambda _, value: block_length(value, call.axis))


def _read_length(call: Call, name: str, given: Lengths, check: Callable[[str, Any], int]) -> None:
    """A DataArray on the cells' dimensions applies per cell, and any other is a list."""
    if isinstance(given, xr.DataArray) and call.cell_dims & set(given.dims):
        longest = call.axis.longest_segment if name == "block" else call.axis.size
        call.per_cell(name, given, check, partial(_is_length, longest))
    else:
        call.sweep(name, given, check, Output(f"{name} length in time steps"))


def _is_length(longest: int, values: Floats) -> Mask:
    return (values >= 1) & (values <= longest) & (values == np.floor(values))


def read_max_missing(call: Call, given: Real | None, default: float = 0.0) -> float:
    share = call.take("max_missing", given, default, real_number)
    if not 0 <= share < 1:
        raise ValueError(f"max_missing is a share of a block, from 0 to below 1, not {share}.")
    return share


def read_run(call: Call, run: Lengths | None) -> None:
    def check(name: str, value: Any) -> int:
        return whole_number(name, steps_in(name, value, call.axis), 1, call.axis.size)

    _read_length(call, "run", 1 if run is None else run, check)


def threshold_output(call: Call, outputs: Outputs) -> Outputs:
    """A threshold that varies along the record has no one value to report."""
    varying = call.settings.get("threshold") == VARYING
    return {name: one for name, one in outputs.items() if name != "threshold" or not varying}


def _is_probability(values: Floats) -> Mask:
    return (values > 0) & (values < 1)


def read_threshold(call: Call, arguments: ThresholdArguments, required: bool = True) -> None:
    threshold, quantile = arguments.threshold, arguments.threshold_quantile
    both = threshold is not None and quantile is not None
    if both or (required and not arguments.has_threshold):
        raise ValueError("Give exactly one of threshold and threshold_quantile.")
    threshold = with_units_attribute(threshold)
    if isinstance(threshold, xr.DataArray) and call.follows_record(threshold):
        call.along_record("threshold", threshold)
        call.take("threshold", None, VARYING, lambda _, value: value)
    elif isinstance(threshold, xr.DataArray):
        call.per_cell("threshold", threshold, real_number, np.isfinite)
    elif threshold is not None:
        call.sweep("threshold", threshold, real_number, THRESHOLD["threshold"])
    elif isinstance(quantile, xr.DataArray):
        call.per_cell("threshold_quantile", quantile, probability, _is_probability)
    elif quantile is not None:
        output = Output("non-exceedance probability of the threshold")
        call.sweep("threshold_quantile", quantile, probability, output)
        call.note_wrong_tail("threshold_quantile", call.lists["threshold_quantile"])


def read_censored(call: Call, given: Censored | None) -> Censoring:
    return call.take("censored", given, True, _censoring)


def _censoring(name: str, value: Any) -> Censoring:
    if isinstance(value, str):
        choice(name, value, ("all",))
        return "all"
    return boolean(name, value)


def _check_theta(name: str, value: Any) -> float:
    if not 0 < real_number(name, value) <= 1:
        raise ValueError(f"theta must be above 0 and at most 1, not {value}.")
    return float(value)


def _is_theta(values: Floats) -> Mask:
    return (values > 0) & (values <= 1)


def read_fixed_theta(call: Call, theta: Real | xr.DataArray) -> None:
    if isinstance(theta, xr.DataArray):
        call.per_cell("theta", theta, _check_theta, _is_theta)
    elif np.ndim(theta):
        raise TypeError("theta must be one number or a DataArray.")
    else:
        call.sweep("theta", theta, _check_theta, Output("extremal index"))


def thresholded(batch: Batch, spec: Spec) -> tuple[Floats, Floats]:
    """The rows and a threshold for each. One that varies in time is subtracted from them."""
    if spec.threshold.ndim == 2:
        return batch.rows - spec.threshold, np.zeros(len(batch.rows))
    if np.isnan(spec.threshold_quantile).all():
        return batch.rows, spec.threshold
    return batch.rows, row_quantile(batch.rows, spec.threshold_quantile)
