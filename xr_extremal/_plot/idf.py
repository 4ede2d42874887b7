"""Intensity-duration-frequency curves."""

from typing import Any

import numpy as np
import xarray as xr

from .._arrays import Floats
from .._checks import choice
from .._tails.idf import DURATION, observed_intensities
from .._tails.idf import idf as fit_idf
from .._types import Lengths, Numbers
from .common import (
    as_list,
    at_cell,
    failure_text,
    get_axes,
    line_with_band,
    one_fit,
    one_series,
    plain_log_ticks,
    show_legend,
)
from .labels import number, with_units

_HOUR = np.timedelta64(1, "h")
_MOST_TICKS = 9  # whose labels fit side by side


def idf(
    data: xr.DataArray,
    /,
    durations: Lengths | None = None,
    *,
    return_periods: Numbers = (2, 10, 100),
    variable: str = "intensity",
    ax: Any = None,
    **options: Any,
) -> Any:
    """Draw a curve and its band for each return period against the duration, with the maxima.

    Half of a duration's yearly maxima should lie above the 2-year curve, and a tenth above the
    10-year one. The bands join the limits at the durations that were fitted.

    Parameters
    ----------
    durations, return_periods : list, optional
        As for ``idf``.
    variable : {"intensity", "depth"}
        What to draw.
    ax : Axes, optional
        The axes to draw on.
    **options
        Those of ``idf``.

    Returns
    -------
    Axes
    """
    choice("variable", variable, ("intensity", "depth"))
    series, options = _one_gauge(data, options)
    fit = fit_idf(series, durations, return_periods=as_list(return_periods), **options)
    fit = one_fit(fit, DURATION, "return_period").sortby("return_period", ascending=False)
    hours = fit[DURATION].values / _HOUR
    observed = observed_intensities(series, durations, options)
    if variable == "depth":
        observed = observed * hours[:, None]

    ax = get_axes(ax)
    for period in fit.return_period.values:
        curve = fit.sel(return_period=period)
        y, lower, upper = (curve[variable + end].values for end in ("", "_lower", "_upper"))
        line_with_band(ax, hours, y, lower, upper, fit.level, label=f"{number(period)} years")
    shown = observed > 0  # a dry year has no place on a logarithmic axis
    x = np.broadcast_to(hours[:, None], observed.shape)
    style = {"s": 30, "marker": "_", "linewidths": 0.7, "color": "black", "zorder": 3}
    ax.scatter(x[shown], observed[shown], label="yearly maxima", **style)

    ax.set(xscale="log", xlabel="duration", ylabel=with_units(variable, fit[variable]))
    _label_durations(ax, hours)
    if shown.any():
        ax.set_yscale("log")
        plain_log_ticks(ax.yaxis, *ax.get_ylim())
    show_legend(ax, title=failure_text(fit) if fit["shape"].isnull() else None)
    return ax


def _one_gauge(data: xr.DataArray, options: dict[str, Any]) -> tuple[xr.DataArray, dict[str, Any]]:
    if not isinstance(data, xr.DataArray) or DURATION not in data.dims:
        return one_series(data, options)
    series, _ = one_series(data, options | {"pool": DURATION})
    return series, {name: at_cell(series, name, value) for name, value in options.items()}


def _label_durations(ax: Any, hours: Floats) -> None:
    ticks = hours[:: -(-hours.size // _MOST_TICKS)]
    ax.set_xticks(ticks, [_duration_name(one) for one in ticks])
    ax.set_xticks([], minor=True)


def _duration_name(hours: float) -> str:
    if hours < 1:
        return f"{number(60 * hours)} min"
    return f"{number(hours / 24)} d" if hours > 24 and hours % 24 == 0 else f"{number(hours)} h"
