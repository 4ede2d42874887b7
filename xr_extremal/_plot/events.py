"""A series with its events."""

from typing import Any

import numpy as np
import xarray as xr

from .._arrays import Floats, Ints
from .._events import events as find_events
from .._events import storable_stamps
from .._time.axis import TimeAxis, read_time_axis
from .._time.steps import long_gaps
from .colours import CATEGORIES, CATEGORY_COLOURS
from .common import get_axes, given, one_series, show_legend, tail_sign
from .labels import axis_label, joined
from .samples import series_and_threshold

_WIDE = (9, 3.6)  # inches


def events(
    data: xr.DataArray,
    /,
    *,
    ax: Any = None,
    color: Any = None,
    label: str | None = None,
    **options: Any,
) -> Any:
    """Draw a series and its threshold, with each event shaded and its peak marked.

    With ``relative_to`` this is the usual figure of a heatwave: the seasonal mean is drawn too,
    each event is filled in the colour of its category, and dotted lines show the multiples of the
    threshold's distance from the mean at which the higher categories begin. Dates of other
    calendars than the usual one are drawn as decimal years.

    Parameters
    ----------
    ax, color, label : optional
        The axes to draw on, and the colour and name of this record.
    **options
        Those of ``events``. Of a threshold or mean for a whole grid, the series' own cell is used.

    Returns
    -------
    Axes
    """
    series, options = one_series(data, options)
    axis = read_time_axis(series, options.get("dim"), options.get("gaps", "split"))
    found = find_events(series, **options).compute()
    if found.peak.ndim > 1:
        raise ValueError(
            "This plot needs a single threshold and run length, but there are several along "
            f"{[dim for dim in found.peak.dims if dim != 'event']}. Give one value or, from a "
            "map, select the same cell as in the data."
        )
    found = found.isel(event=found.peak.notnull().values)
    step_of = {stamp: step for step, stamp in enumerate(storable_stamps(axis))}
    start, end, peak = (
        np.array([step_of[stamp] for stamp in found[name].values], int)
        for name in ("start", "end", "peak_time")
    )
    values, threshold, mean = series_and_threshold(series, options)
    (times, time_label), ax = _times(axis, series), get_axes(ax, size=_WIDE)

    def broken(line: Floats) -> tuple[Any, Floats]:
        """A jump in the time axis breaks the line."""
        jumps = axis.edges[1:-1] if axis.uneven is None else long_gaps(axis.elapsed)
        return np.insert(times, jumps, times[jumps]), np.insert(line, jumps, np.nan)

    ax.plot(*broken(values), color=color or "0.25", linewidth=0.7, label=label)
    dashed = {"color": "black", "linewidth": 0.8, "linestyle": "--"}
    ax.plot(*broken(threshold), label=joined(label, "threshold"), **dashed)
    if given(options, "relative_to"):
        ax.plot(*broken(mean), color="#2b8a5c", linewidth=1, label=joined(label, "mean"))
        category, sign = _by_step(found.category.values, start, end, axis.size), tail_sign(options)
        fills = CATEGORY_COLOURS[options.get("tail", "upper")]
        category[~(sign * values > sign * threshold)] = 0  # a calm between joined events
        for k in np.unique(category[category > 0]).astype(int):
            fill = "0.6" if k > len(CATEGORIES) else fills[k - 1]
            text = joined(label, CATEGORIES.get(k, "no category"))
            where = broken(category)[1] == k
            style = {"color": fill, "linewidth": 0, "interpolate": True, "label": text}
            ax.fill_between(*broken(values), broken(threshold)[1], where, **style)
        for k in range(2, int(np.nanmax(found.category.values, initial=1)) + 1):
            multiple = broken(mean + k * (threshold - mean))
            style = {"color": fills[k - 1], "label": joined(label, f"{k}×")}
            ax.plot(*multiple, linewidth=0.9, linestyle=":", **style)
    else:
        shade = color or "C3"
        for first, last in zip(start, end, strict=True):
            ax.axvspan(times[first], times[last], color=shade, alpha=0.2, linewidth=0.5)
        text = joined(label, "peak of an event")
        ax.plot(times[peak], values[peak], "o", color=shade, markersize=4, label=text)
    _label_time(ax, times, time_label)
    ax.set_ylabel(axis_label(series, width=30))
    wide = ax.bbox.width / ax.figure.dpi > 5.5 and label is None
    row = {"ncols": 9 if wide else 4, "columnspacing": 1, "handlelength": 1.5, "frameon": False}
    show_legend(ax, loc="lower right", bbox_to_anchor=(1, 1), borderpad=0, **row)
    return ax


def _by_step(category: Floats, start: Ints, end: Ints, size: int) -> Floats:
    """0 outside the events, and one past the last category for an event that has none."""
    steps = np.zeros(size)
    for k, first, last in zip(category, start, end, strict=True):
        steps[first : last + 1] = len(CATEGORIES) + 1 if np.isnan(k) else k
    return steps


def _times(axis: TimeAxis, series: xr.DataArray) -> tuple[Any, str]:
    """Places along the axis that matplotlib can draw, and their name."""
    stamps, name = storable_stamps(axis), str(axis.dim).replace("_", " ")
    if stamps.dtype.kind == "M":
        return stamps, name
    if stamps.dtype.kind == "m":
        return stamps / np.timedelta64(1, "D"), f"{name} [days]"
    if stamps.dtype.kind in "iuf":
        return stamps, axis_label(series[axis.dim], width=60)
    if axis.dates is None:
        return np.arange(axis.size), "time step"
    return axis.dates.decimal_years(), "year"


def _label_time(ax: Any, times: Any, name: str) -> None:
    from matplotlib import dates, ticker

    ax.set_xlabel(name)
    ax.margins(x=0.01)
    if times.dtype.kind == "M":
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    else:
        ax.xaxis.set_major_formatter(ticker.ScalarFormatter(useOffset=False))
