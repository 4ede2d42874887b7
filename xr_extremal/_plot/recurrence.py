"""The states of a field, by their local dimension and θ."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._recurrence import recurrence as find_recurrence
from .._types import AnyData, Dimensions
from .common import as_list, get_axes, pyplot, show_legend
from .labels import THETA_LABEL, joined

_MARKERS = "os^Dv*"
_EXTREME_STATES = (0.02, 0.98)
_MOST_VECTOR_POINTS = 2000  # more would make a PDF slow to open


def recurrence(
    data: AnyData,
    /,
    over: Dimensions | None = None,
    *,
    mark: Any = None,
    ax: Any = None,
    color: Any = None,
    label: str | None = None,
    **options: Any,
) -> Any:
    """Draw the local dimension of each state against its θ, and mark chosen dates.

    Call it on the result of ``recurrence``, or on the field with ``over``. Dotted lines show the
    2nd and 98th percentiles.

    Parameters
    ----------
    over : str or list of str, optional
        On a field, the dimensions that make up one state.
    mark : date, slice, list or mapping, optional
        The dates to mark, or a mapping from names for the legend to those. They are looked up as by
        ``sel``, so that "2003-08" marks a whole month.
    ax, color, label : optional
        The axes to draw on, and the colour and name of this record.
    **options
        On a field, those of ``recurrence``.

    Returns
    -------
    Axes
    """
    pyplot()
    if over is not None:
        data = find_recurrence(data, over, **options)
    states = _one_record(data, bool(options) and over is None)
    if mark is None:
        mark = {}
    elif not isinstance(mark, Mapping):
        mark = {_name(when): when for when in as_list(mark)}
    marked = {name: _select(states, when) for name, when in mark.items()}

    ax, count = get_axes(ax), states.theta.size
    cloud = {"s": np.clip(20000 / count, 3, 16), "alpha": 0.35, "linewidths": 0}
    cloud |= {"color": color or "0.45", "rasterized": count > _MOST_VECTOR_POINTS}
    ax.scatter(states.theta, states.local_dimension, label=joined(label, "all states"), **cloud)
    dotted = {"color": color or "0.2", "linestyle": ":", "linewidth": 0.8}
    for values, line in ((states.theta, ax.axvline), (states.local_dimension, ax.axhline)):
        known = values.values[np.isfinite(values.values)]
        for limit in np.quantile(known, _EXTREME_STATES) if known.size else ():
            line(limit, **dotted)
    ax.plot([], [], label=joined(label, "2nd and 98th percentiles"), **dotted)
    for i, (name, marker) in enumerate(zip(marked, itertools.cycle(_MARKERS))):
        style = {"marker": marker, "color": color or f"C{i % 10}", "edgecolors": "black"}
        chosen = marked[name].theta, marked[name].local_dimension
        few = 1 / max(chosen[0].size, 1)  # a single date lies on top of a whole month
        style |= {"s": 14 + 40 * few**0.5, "zorder": 3 + few}
        ax.scatter(*chosen, linewidths=0.5, label=joined(label, str(name)), **style)
    ax.set(xlabel=f"{THETA_LABEL} (lower is more persistent)", ylabel="local dimension")
    show_legend(ax)
    return ax


def _one_record(result: AnyData, has_options: bool) -> xr.Dataset:
    names = [] if isinstance(result, xr.DataArray) else list(map(str, result.data_vars))
    found = [name for name in names if name.endswith("local_dimension")]
    if not found or has_options:
        raise ValueError(
            'Call this plot on a field with over, as in plot.recurrence(["lat", "lon"]), or on the '
            "result of recurrence without that function's options."
        )
    if len(found) > 1:
        raise ValueError(f"This plot draws one variable, but there are {found}. Select one first.")
    theta = result[found[0].removesuffix("local_dimension") + "theta"]
    states = xr.Dataset({"theta": theta, "local_dimension": result[found[0]]}).squeeze()
    if len(states.dims) != 1:
        raise ValueError(
            f"This plot draws one record of states, but the result has {dict(states.sizes)}. "
            "Select all but the time with sel or isel."
        )
    return states.compute()


def _name(when: Any) -> str:
    if isinstance(when, slice):
        return f"{_name(when.start)} to {_name(when.stop)}"
    when = when.values[()] if isinstance(when, xr.DataArray) else when
    if isinstance(when, np.datetime64):
        return str(np.datetime_as_string(when, "auto"))
    return str(when).removesuffix(" 00:00:00")


def _select(states: xr.Dataset, dates: Any) -> xr.Dataset:
    (dim,) = states.dims
    steps, chosen = states.theta.copy(data=np.arange(states.sizes[dim])), []
    for when in np.atleast_1d(dates.values) if isinstance(dates, xr.DataArray) else as_list(dates):
        try:
            found = steps.sel({dim: when}).values.ravel()
        except (KeyError, IndexError):
            found = np.empty(0)
        if not found.size:
            raise ValueError(f"mark names {_name(when)}, but the record has no such {dim}.")
        chosen.extend(found)
    return states.isel({dim: np.array(chosen, int)})
