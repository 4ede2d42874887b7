"""The arguments that say which extremes to take: blocks, thresholds and run lengths."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .._arrays import Floats, Mask
from .._checks import boolean, choice, probability, real_number, whole_number
from .._index.tuning import Censoring
from .._stats.quantiles import row_quantile
from .._time.durations import block_length, is_auto, steps_in
from .arguments import Argument, Kind, RowArgument, level_argument
from .call import Call
from .model import Batch, Spec
from .outputs import DataUnits, Output, Outputs, count
from .units import with_units_attribute

N_BLOCKS = {"n_blocks": count("number of block maxima")}
N_EXCEEDANCES = {"n_exceedances": count("number of exceedances")}
THRESHOLD_OUTPUT = {"threshold": Output("threshold", DataUnits.LEVEL, always_known=True)}
VARYING = "varying along the record"


def _is_probability(values: Floats) -> Mask:
    return (values > 0) & (values < 1)


def _is_theta(values: Floats) -> Mask:
    return (values > 0) & (values <= 1)


def _check_theta(name: str, value: Any) -> float:
    if not 0 < real_number(name, value) <= 1:
        raise ValueError(f"theta must be above 0 and at most 1, not {value}.")
    return float(value)


def _is_positive(values: Floats) -> Mask:
    return (values > 0) & (values < np.inf)


def _check_positive(name: str, value: Any) -> float:
    if real_number(name, value) <= 0:
        raise ValueError(f"{name} must be above 0, not {value}.")
    return float(value)


def _check_share(name: str, value: Any) -> float:
    share = real_number(name, value)
    if not 0 <= share < 1:
        raise ValueError(f"{name} is a share of a block, from 0 to below 1, not {share}.")
    return share


def _check_censoring(name: str, value: Any) -> Censoring:
    if isinstance(value, str):
        choice(name, value, ("all",))
        return "all"
    return boolean(name, value)


def _length(name: str, default: int | None = None) -> RowArgument:
    output = Output(f"{name} length in time steps")
    return RowArgument(name, default=default, kind=Kind.STEPS, output=output, dim=name)


BLOCK, RUN = _length("block"), _length("run", 1)
METHOD: Argument[str] = Argument("method")
MAX_MISSING = Argument("max_missing", _check_share, 0.0, defines_estimate=False)
CENSORED = Argument("censored", _check_censoring, True)
THRESHOLD = level_argument("threshold", THRESHOLD_OUTPUT["threshold"])
THRESHOLD_QUANTILE = RowArgument(
    "threshold_quantile",
    probability,
    kind=Kind.PROBABILITY,
    output=Output("non-exceedance probability of the threshold"),
    rule=_is_probability,
    dim="threshold_quantile",
)
PEAKS_PER_YEAR = RowArgument(
    "peaks_per_year",
    _check_positive,
    kind=Kind.NUMBER,
    output=Output("number of clusters in a year that sets the threshold"),
    rule=_is_positive,
    dim="peaks_per_year",
)
GIVEN_THETA = RowArgument(
    "theta", _check_theta, kind=Kind.NUMBER, output=Output("extremal index"), rule=_is_theta
)


def has_threshold(call: Call) -> bool:
    return call.has(THRESHOLD, THRESHOLD_QUANTILE, PEAKS_PER_YEAR)


def read_block(call: Call) -> None:
    if not call.has(BLOCK):
        raise ValueError(
            "block is required: a number of time steps such as block=20, or a duration such as "
            '"20D".'
        )
    _read_length(call, BLOCK, lambda _, value: block_length(value, call.axis))


def _read_length(call: Call, argument: RowArgument, check: Callable[[str, Any], int]) -> None:
    """A DataArray on the cells' dimensions applies per cell, and any other is a list."""
    given = call.use(argument)
    if isinstance(given, xr.DataArray) and call.cell_dims & set(given.dims):
        longest = call.axis.longest_segment if argument is BLOCK else call.axis.size
        call.per_cell(argument, given, check, partial(_is_length, longest))
    else:
        call.sweep(argument, given, check)


def _is_length(longest: int, values: Floats) -> Mask:
    return (values >= 1) & (values <= longest) & (values == np.floor(values))


def read_run(call: Call) -> None:
    def check(name: str, value: Any) -> int:
        if is_auto(value):
            raise ValueError(
                'run="auto" applies, on its own, to events, clusters and gpd(decluster=True). Give '
                'a number of steps or a duration, or for θ use estimator="intervals", which needs '
                "no run."
            )
        return whole_number(name, steps_in(name, value, call.axis), 1, call.axis.size)

    _read_length(call, RUN, check)


def threshold_output(call: Call, outputs: Outputs) -> Outputs:
    """A threshold that varies along the record has no one value to report."""
    varying = call.settings.get("threshold") == VARYING
    return {name: one for name, one in outputs.items() if name != "threshold" or not varying}


def read_threshold(call: Call, required: bool = True) -> None:
    threshold, quantile = call.given(THRESHOLD), call.given(THRESHOLD_QUANTILE)
    both = threshold is not None and quantile is not None
    if both or (required and not has_threshold(call)):
        raise ValueError("Give exactly one of threshold and threshold_quantile.")
    threshold = with_units_attribute(threshold)
    if isinstance(threshold, xr.DataArray) and call.follows_record(threshold):
        call.along_record(THRESHOLD.name, threshold, THRESHOLD.kind)
        call.record(THRESHOLD, VARYING)
    elif isinstance(threshold, xr.DataArray):
        call.per_cell(THRESHOLD, threshold)
    elif threshold is not None:
        call.sweep(THRESHOLD, threshold)
    elif isinstance(quantile, xr.DataArray):
        call.per_cell(THRESHOLD_QUANTILE, quantile)
    elif quantile is not None:
        call.sweep(THRESHOLD_QUANTILE, quantile)
        call.note_wrong_tail("threshold_quantile", call.lists["threshold_quantile"])


def read_fixed_theta(call: Call) -> None:
    theta = call.given(GIVEN_THETA)
    if isinstance(theta, xr.DataArray):
        call.per_cell(GIVEN_THETA, theta)
    elif np.ndim(theta):
        raise TypeError("theta must be one number or a DataArray.")
    else:
        call.sweep(GIVEN_THETA, theta)


def thresholded(batch: Batch, spec: Spec) -> tuple[Floats, Floats]:
    """The rows and a threshold for each. One that varies in time is subtracted from them."""
    if spec[THRESHOLD].ndim == 2:
        return batch.rows - spec[THRESHOLD], np.zeros(len(batch.rows))
    if np.isnan(spec[THRESHOLD_QUANTILE]).all():
        return batch.rows, spec[THRESHOLD]
    return batch.rows, row_quantile(batch.rows, spec[THRESHOLD_QUANTILE])
