"""The ``.extremal`` accessor."""

from typing import Any

import xarray as xr

from ._compare import compare
from ._dependence import bunching, extremogram, tail_dependence
from ._engine.binding import Bound, as_method
from ._events import clusters, events
from ._events.climatology import climatology
from ._index import se, theta
from ._index.trend import theta_trend
from ._margins import deseasonalize, stationarize
from ._plot import Plots
from ._quantiles import fit, marginal_quantile
from ._recurrence import recurrence
from ._reports import table
from ._tails import return_level, return_period
from ._tails.attribution import attribution
from ._tails.gev import gev
from ._tails.gpd import gpd
from ._tails.idf import idf
from ._tails.regional import regional_shape


class _PlotsAttribute:
    """A property that also works on the class, where help() and Sphinx look the plots up."""

    def __get__(self, accessor: Bound | None, owner: type) -> Any:
        return Plots if accessor is None else Plots(accessor._data)


@xr.register_dataarray_accessor("extremal")
@xr.register_dataset_accessor("extremal")
@xr.register_datatree_accessor("extremal")
class Extremal(Bound):
    """The package's functions as methods, with this object as their data."""

    theta = as_method(theta)
    se = as_method(se)
    fit = as_method(fit)
    marginal_quantile = as_method(marginal_quantile)
    gev = as_method(gev)
    return_level = as_method(return_level)
    gpd = as_method(gpd)
    regional_shape = as_method(regional_shape)
    idf = as_method(idf)
    return_period = as_method(return_period)
    events = as_method(events)
    theta_trend = as_method(theta_trend)
    clusters = as_method(clusters)
    climatology = as_method(climatology)
    recurrence = as_method(recurrence)
    attribution = as_method(attribution)
    extremogram = as_method(extremogram)
    tail_dependence = as_method(tail_dependence)
    bunching = as_method(bunching)
    stationarize = as_method(stationarize)
    deseasonalize = as_method(deseasonalize)

    compare = as_method(compare)
    table = as_method(table)

    plot = _PlotsAttribute()
