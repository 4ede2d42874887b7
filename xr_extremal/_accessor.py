"""The ``.extremal`` accessor."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar

import xarray as xr

from ._compare.api import compare
from ._engine.public import without_types
from ._events.api import clusters, events
from ._events.climatology.api import climatology
from ._index.api import se, theta
from ._index.trend.api import theta_trend
from ._margins.api import deseasonalize, stationarize
from ._plot.attribution import attribution as plot_attribution
from ._plot.blocks import block_size as plot_block_size
from ._plot.diagnostics import diagnostics as plot_diagnostics
from ._plot.events import events as plot_events
from ._plot.level_trend import level_trend as plot_level_trend
from ._plot.levels import quantiles as plot_quantiles
from ._plot.levels import return_levels as plot_return_levels
from ._plot.maps import result_map
from ._plot.recurrence import recurrence as plot_recurrence
from ._plot.theta_trend import theta_trend as plot_theta_trend
from ._plot.thresholds import threshold as plot_threshold
from ._plot.thresholds import threshold_stability as plot_threshold_stability
from ._quantiles.api import fit, marginal_quantile
from ._recurrence.api import recurrence
from ._tails.api import return_level, return_period
from ._tails.attribution.api import attribution
from ._tails.gev.api import gev
from ._tails.gpd.api import gpd

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result", covariant=True)


# In a docstring: the entry for ``data``, or its name at the head of a shared one.
_DATA_ENTRY = re.compile(r"^data : .*\n(?:    .*\n)*|^(?:data|before), ", re.MULTILINE)


class _TakesData(Protocol[_Arguments, _Result]):
    def __call__(
        self, data: Any, /, *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> _Result: ...


class _Bound:
    def __init__(self, data: xr.DataArray | xr.Dataset | xr.DataTree) -> None:
        self._data = data


def _method(
    function: _TakesData[_Arguments, _Result], name: str | None = None
) -> Callable[Concatenate[Any, _Arguments], _Result]:
    """The function as a method, with its signature and docstring but for ``data``."""

    @functools.wraps(function)
    def method(self: _Bound, /, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        return function(self._data, *args, **kwargs)

    data, *rest = without_types(inspect.signature(function)).parameters.values()
    method.__signature__ = inspect.Signature([data.replace(name="self"), *rest])  # type: ignore[attr-defined]
    method.__doc__ = _DATA_ENTRY.sub("", inspect.getdoc(function) or "")
    method.__name__ = method.__qualname__ = name or method.__name__
    return method


class Plots(_Bound):
    """Plots, which need matplotlib. ``map``, ``block_size`` and ``recurrence`` take a grid."""

    block_size = _method(plot_block_size)
    threshold = _method(plot_threshold)
    quantiles = _method(plot_quantiles)
    return_levels = _method(plot_return_levels)
    level_trend = _method(plot_level_trend)
    diagnostics = _method(plot_diagnostics)
    map = _method(result_map, "map")
    threshold_stability = _method(plot_threshold_stability)
    theta_trend = _method(plot_theta_trend)
    events = _method(plot_events)
    attribution = _method(plot_attribution)
    recurrence = _method(plot_recurrence)


class _PlotsAttribute:
    """A property that also works on the class, where help() and Sphinx look the plots up."""

    def __get__(self, accessor: _Bound | None, owner: type) -> Any:
        return Plots if accessor is None else Plots(accessor._data)


@xr.register_dataarray_accessor("extremal")
@xr.register_dataset_accessor("extremal")
@xr.register_datatree_accessor("extremal")
class Extremal(_Bound):
    """The package's functions as methods, with this object as their data."""

    theta = _method(theta)
    se = _method(se)
    fit = _method(fit)
    marginal_quantile = _method(marginal_quantile)
    gev = _method(gev)
    return_level = _method(return_level)
    gpd = _method(gpd)
    return_period = _method(return_period)
    events = _method(events)
    theta_trend = _method(theta_trend)
    clusters = _method(clusters)
    climatology = _method(climatology)
    recurrence = _method(recurrence)
    attribution = _method(attribution)
    stationarize = _method(stationarize)
    deseasonalize = _method(deseasonalize)

    compare = _method(compare)

    plot = _PlotsAttribute()
