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
from ._events.climatology_api import climatology
from ._index.api import se, theta
from ._index.trend_api import theta_trend
from ._margins.api import deseasonalize, stationarize
from ._plot import attribution as climates
from ._plot import blocks, checks, history, level_trend, levels, maps, settings, spells, states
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
    function: _TakesData[_Arguments, _Result],
) -> Callable[Concatenate[Any, _Arguments], _Result]:
    """The function as a method, with its signature and docstring but for ``data``."""

    @functools.wraps(function)
    def method(self: _Bound, /, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        return function(self._data, *args, **kwargs)

    data, *rest = without_types(inspect.signature(function)).parameters.values()
    method.__signature__ = inspect.Signature([data.replace(name="self"), *rest])  # type: ignore[attr-defined]
    method.__doc__ = _DATA_ENTRY.sub("", inspect.getdoc(function) or "")
    return method


class Plots(_Bound):
    """Plots, which need matplotlib. ``map``, ``block_size`` and ``recurrence`` take a grid."""

    block_size = _method(blocks.block_size)
    threshold = _method(settings.threshold)
    quantiles = _method(levels.quantiles)
    return_levels = _method(levels.return_levels)
    level_trend = _method(level_trend.level_trend)
    diagnostics = _method(checks.diagnostics)
    map = _method(maps.result_map)
    threshold_stability = _method(settings.threshold_stability)
    theta_trend = _method(history.theta_trend)
    events = _method(spells.events)
    attribution = _method(climates.attribution)
    recurrence = _method(states.recurrence)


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
