"""The arguments that say which extremes to take: blocks, thresholds and run lengths."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr

from .._arrays import Floats, Mask
from .._checks import boolean, choice, probability, real_number, whole_number
from .._stats.quantiles import row_quantile
from .._time.durations import block_length, is_auto, steps_in
from .._types import Lengths, Numbers
from .arguments import Argument, Arguments, Kind, RowArgument, level_argument
from .call import Call
from .model import Batch, Spec
from .options import Options
from .outputs import DataUnits, Output, Outputs, count
from .settings import Check, Values, level_setting, number_or_map, per_cell, sweep, wrong_tail_notes

N_BLOCKS = {"n_blocks": count("number of block maxima")}
N_EXCEEDANCES = {"n_exceedances": count("number of exceedances")}
THRESHOLD_OUTPUT = {"threshold": Output("threshold", DataUnits.LEVEL, always_known=True)}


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


def _check_censoring(name: str, value: Any) -> bool | Literal["all"]:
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
    is_valid=_is_probability,
    dim="threshold_quantile",
)
PEAKS_PER_YEAR = RowArgument(
    "peaks_per_year",
    _check_positive,
    kind=Kind.NUMBER,
    output=Output("number of clusters in a year that sets the threshold"),
    is_valid=_is_positive,
    dim="peaks_per_year",
)
GIVEN_THETA = RowArgument(
    "theta", _check_theta, kind=Kind.NUMBER, output=Output("extremal index"), is_valid=_is_theta
)


def _is_length(longest: int, values: Floats) -> Mask:
    return (values >= 1) & (values <= longest) & (values == np.floor(values))


@dataclass(frozen=True, kw_only=True)
class ThresholdArguments(Arguments):
    threshold: Numbers | None = None
    threshold_quantile: Numbers | None = None
    peaks_per_year: Numbers | None = None
    run: Lengths | None = None

    @property
    def n_thresholds(self) -> int:
        """In how many ways the threshold was given."""
        ways = (self.threshold, self.threshold_quantile, self.peaks_per_year)
        return sum(way is not None for way in ways)


@dataclass(frozen=True, kw_only=True)
class ThresholdOptions(Options):
    """At most one of the two is set."""

    threshold: Values | None = None
    threshold_quantile: Values | None = None

    @property
    def varies_in_time(self) -> bool:
        return self.threshold is not None and self.threshold.varies_in_time


def read_block(block: object, call: Call) -> Values:
    if block is None:
        raise ValueError(
            "block is required: a number of time steps such as block=20, or a duration such as "
            '"20D".'
        )
    return _read_length(BLOCK, block, call, lambda _, value: block_length(value, call.axis))


def read_run(run: object, call: Call) -> Values:
    def check(name: str, value: Any) -> int:
        if is_auto(value):
            raise ValueError(
                'run="auto" applies, on its own, to events, clusters and gpd(decluster=True). Give '
                'a number of steps or a duration, or for θ use estimator="intervals", which needs '
                "no run."
            )
        return whole_number(name, steps_in(name, value, call.axis), 1, call.axis.n_steps)

    return _read_length(RUN, RUN.default if run is None else run, call, check)


def _read_length(argument: RowArgument, given: object, call: Call, check: Check) -> Values:
    """A DataArray on the cells' dimensions applies per cell, and any other is a list."""
    if isinstance(given, xr.DataArray) and call.cell_dims & set(given.dims):
        call.axis.require_one_step(f"a {argument.name} for each cell")
        longest = call.axis.longest_segment if argument is BLOCK else call.axis.size
        return per_cell(argument, given, call, check, partial(_is_length, longest))
    return sweep(argument, given, call, check)


def read_threshold(
    given: ThresholdArguments, call: Call, required: bool = True
) -> ThresholdOptions:
    both = given.threshold is not None and given.threshold_quantile is not None
    if both or (required and not given.n_thresholds):
        raise ValueError("Give exactly one of threshold and threshold_quantile.")
    if given.threshold is not None:
        return ThresholdOptions(threshold=level_setting(THRESHOLD, given.threshold, call))
    if given.threshold_quantile is None:
        return ThresholdOptions()
    quantile = number_or_map(THRESHOLD_QUANTILE, given.threshold_quantile, call)
    notes = wrong_tail_notes(THRESHOLD_QUANTILE.name, quantile.listed, call)
    return ThresholdOptions(threshold_quantile=quantile, notes=notes)


def threshold_output(options: ThresholdOptions, outputs: Outputs) -> Outputs:
    """A threshold that varies along the record has no one value to report."""
    return {
        name: output
        for name, output in outputs.items()
        if name != "threshold" or not options.varies_in_time
    }


def read_fixed_theta(theta: Any, call: Call) -> Values:
    if not isinstance(theta, xr.DataArray) and np.ndim(theta):
        raise TypeError("theta must be one number or a DataArray.")
    return number_or_map(GIVEN_THETA, theta, call)


def thresholded(batch: Batch, spec: Spec) -> tuple[Floats, Floats]:
    """The rows and a threshold for each. One that varies in time is subtracted from them."""
    if spec[THRESHOLD].ndim == 2:
        return batch.rows - spec[THRESHOLD], np.zeros(len(batch.rows))
    if np.isnan(spec[THRESHOLD_QUANTILE]).all():
        return batch.rows, spec[THRESHOLD]
    return batch.rows, row_quantile(batch.rows, spec[THRESHOLD_QUANTILE])
