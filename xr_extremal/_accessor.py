"""The ``.extremal`` accessor."""

import functools
from collections.abc import Callable
from typing import Any

import xarray as xr

from . import _api
from ._plot import Plots


def _method(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def method(self: "Extremal", *args: Any, **kwargs: Any) -> Any:
        return function(self._data, *args, **kwargs)

    return method


@xr.register_dataarray_accessor("extremal")  # type: ignore[no-untyped-call]
@xr.register_dataset_accessor("extremal")  # type: ignore[no-untyped-call]
class Extremal:
    """The package's functions as methods, with this DataArray or Dataset as their data."""

    def __init__(self, data: xr.DataArray | xr.Dataset) -> None:
        self._data = data

    theta = _method(_api.theta)
    se = _method(_api.se)
    fit = _method(_api.fit)
    marginal_quantile = _method(_api.marginal_quantile)
    gev = _method(_api.gev)
    return_level = _method(_api.return_level)
    clusters = _method(_api.clusters)
    deseasonalize = _method(_api.deseasonalize)

    @property
    def plot(self) -> Plots:
        """Plots, which need matplotlib."""
        return Plots(self._data)
