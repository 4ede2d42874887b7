"""The types of the public functions' arguments."""

import datetime
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

Data = TypeVar("Data", xr.DataArray, xr.Dataset)
AnyData = xr.DataArray | xr.Dataset

Integer = int | np.integer[Any]
Real = float | np.floating[Any] | np.integer[Any]
Boolean = bool | np.bool_
Numbers = Real | Sequence[Real] | NDArray[Any] | xr.DataArray
Length = Integer | str | datetime.timedelta | np.timedelta64
#: In time steps or as a duration; or several.
Lengths = Length | Sequence[Length] | NDArray[Any] | xr.DataArray
Dimensions = Hashable | Sequence[Hashable]
Covariates = Literal["time"] | Mapping[str, xr.DataArray | Literal["time"]] | xr.Dataset
Vary = Literal["loc", "scale", "proportional"] | Sequence[Literal["loc", "scale"]]
At = Mapping[str, Any]
Prior = Sequence[Real | xr.DataArray] | NDArray[Any] | xr.Dataset

Tail = Literal["upper", "lower"]
Gaps = Literal["split", "ignore"]
Convention = Literal["annual", "recurrence"]
Method = Literal["sliding", "disjoint"]
Ties = Literal["spread", "max"]
Censored = Boolean | Literal["all"]
EstimatorName = Literal[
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
UncertaintyName = Literal[
    "influence", "jackknife", "sandwich", "naive", "bootstrap", "bootstrap-se", "likelihood"
]
