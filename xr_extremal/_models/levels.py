"""The arguments and outputs that the tail models share."""

from typing import Any

import numpy as np

from .._checks import probability, real_number
from .._core.call import Call
from .._core.outputs import DataUnits, Output, with_limits
from .._kernels.util.jit import Floats
from .._types import Numbers

SHAPE_SIGN = {"comment": "xi, positive for a heavy tail; c in scipy.stats.genextreme is -xi"}
QUANTILES = with_limits(
    "marginal_quantile", Output("marginal quantile", DataUnits.LEVEL, dims=("quantile",))
)
RETURN_LEVELS = with_limits(
    "return_level", Output("return level", DataUnits.LEVEL, dims=("return_period",))
)


def read_quantiles(call: Call, quantiles: Numbers) -> Floats:
    """-log of the probability that one value lies no further out in the tail."""
    output = Output("non-exceedance probability", dims=("quantile",))
    q = call.coordinate("quantiles", quantiles, probability, output)
    call.note_wrong_tail("quantiles", q)
    return -np.log(q) if call.sign > 0 else -np.log1p(-q)


def _return_period(name: str, value: Any) -> float:
    if real_number(name, value) <= 1:
        raise ValueError(f"{name} are in years and must be above 1, not {value}.")
    return float(value)


def read_return_periods(call: Call, periods: Numbers) -> Floats:
    """-log of the probability that a year's maximum lies no further out in the tail."""
    output = Output("return period", "years", dims=("return_period",))
    return -np.log1p(-1 / call.coordinate("return_periods", periods, _return_period, output))
