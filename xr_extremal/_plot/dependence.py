"""The plots of χ against the lag, and of Ripley's K against the window."""

from collections.abc import Callable
from typing import Any

import xarray as xr

from .._dependence import bunching as find_bunching
from .._dependence import extremogram as find_extremogram
from .._dependence import tail_dependence as find_tail_dependence
from .._flags import Flag
from .._time.calendars import DAY
from .._types import AnyData, Lengths
from .common import get_axes, line_with_band, one_fit, one_series, pyplot, show_legend
from .labels import joined

_HOUR = 3600
_CHI = "χ, the chance of an extreme given one"


def extremogram(
    data: AnyData,
    /,
    lags: Lengths | None = None,
    *,
    ax: Any = None,
    color: Any = None,
    label: str | None = None,
    **options: Any,
) -> Any:
    """Draw χ against the lag, with its band and what the seasons alone would give.

    Call it on one series, or on one cell of the result of ``extremogram``.

    Parameters
    ----------
    lags : list, optional
        On a series, as for ``extremogram``. By default they are 1 to 30 steps.
    ax, color, label : optional
        The axes to draw on, and the colour and name of this record.
    **options
        On a series, those of ``extremogram``.

    Returns
    -------
    Axes
    """
    given = options | {"lags": lags}
    found = _curve(data, find_extremogram, "lag", given, {"lags": range(1, 31)})
    return _draw_chi(found, ax, color, label)


def tail_dependence(
    data: AnyData,
    /,
    other: xr.DataArray | None = None,
    lags: Lengths | None = None,
    *,
    ax: Any = None,
    color: Any = None,
    label: str | None = None,
    **options: Any,
) -> Any:
    """Draw χ of two series against the lag, with its band and what the seasons alone would give.

    Call it on one series, or on one cell of the result of ``tail_dependence``.

    Parameters
    ----------
    other, lags : optional
        On a series, as for ``tail_dependence``. By default the lags are -10 to 10 steps.
    ax, color, label : optional
        The axes to draw on, and the colour and name of this record.
    **options
        On a series, those of ``tail_dependence``.

    Returns
    -------
    Axes
    """
    given = options | {"other": other, "lags": lags}
    usual = {"other": None, "lags": range(-10, 11)}
    return _draw_chi(_curve(data, find_tail_dependence, "lag", given, usual), ax, color, label)


def bunching(
    data: AnyData,
    /,
    window: Lengths | None = None,
    *,
    ax: Any = None,
    color: Any = None,
    label: str | None = None,
    **options: Any,
) -> Any:
    """Draw Ripley's K against the window, with what the seasons alone would give.

    Call it on one series, or on one cell of the result of ``bunching``. The band is that of the
    ratio of the two curves.

    Parameters
    ----------
    window : list, optional
        On a series, as for ``bunching``. By default it is 10 to 60 steps, by fives.
    ax, color, label : optional
        The axes to draw on, and the colour and name of this record.
    **options
        On a series, those of ``bunching``.

    Returns
    -------
    Axes
    """
    given = options | {"window": window}
    found = _curve(data, find_bunching, "window", given, {"window": range(10, 61, 5)})
    expected = found.ripley_k / found.ratio
    curves = found.ripley_k, expected * found.ratio_lower, expected * found.ratio_upper, expected
    ax = _draw(found, "window", curves, get_axes(ax), color, label)
    ax.set_ylabel("K, other events within the window")
    return ax


def _curve(
    data: AnyData,
    function: Callable[..., xr.Dataset],
    along: str,
    given: dict[str, Any],
    usual: dict[str, Any],
) -> xr.Dataset:
    """The result for one cell, in order along its lags or windows."""
    pyplot()
    given = {name: value for name, value in given.items() if value is not None}
    if isinstance(data, xr.DataArray):
        series, given = one_series(data, given)
        data = function(series, **usual | given)
    elif given or along not in data.coords or not {"chi", "ripley_k"} & set(data.variables):
        raise ValueError(
            f"On a Dataset, this plot draws one cell of the result of {function.__name__}, and "
            "takes none of its arguments. For data, select a variable first."
        )
    if along not in data.dims:
        raise ValueError(f"This plot needs a list of {along}s, not a single one.")
    return one_fit(data, along).sortby(along)


def _draw_chi(found: xr.Dataset, ax: Any, color: Any, label: str | None) -> Any:
    curves = found.chi, found.chi_lower, found.chi_upper, found.expected
    ax = _draw(found, "lag", curves, get_axes(ax), color, label)
    ax.set_ylabel(_CHI)
    if other := found.attrs.get("other"):
        name = "the other series" if other == "unnamed" else other.replace("_", " ")
        ax.set_xlabel(ax.get_xlabel().replace("lag", f"lag of {name}", 1))
    return ax


def _draw(
    found: xr.Dataset,
    along: str,
    curves: tuple[xr.DataArray, xr.DataArray, xr.DataArray, xr.DataArray],
    ax: Any,
    color: Any,
    label: str | None,
) -> Any:
    """``curves`` are the estimate, its limits and what is expected."""
    from matplotlib.ticker import MaxNLocator

    y, lower, upper, expected = (curve.values for curve in curves)
    per_step, unit = _time_unit(found.attrs.get("time_step"))
    x, name = found[along].values * per_step, joined(label, "estimate")
    style = {"marker": "o", "markersize": 3, "color": color, "label": name}
    color = line_with_band(ax, x, y, lower, upper, found.attrs.get("level", 0.95), **style)
    chance = "independence" if found.attrs.get("replicates") == "equal parts" else "seasons alone"
    ax.plot(x, expected, "--", color=color, label=joined(label, chance))
    if (doubtful := found.flag.values & Flag.WARNS.value > 0).any():
        named = "flagged" in ax.get_legend_handles_labels()[1]
        ax.plot(x[doubtful], y[doubtful], "x", color="0.2", label=None if named else "flagged")
    ax.update_datalim([(x[0], 0)])
    ax.autoscale_view()
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    ax.set_xlabel(f"{along} [{unit}]")
    show_legend(ax)
    return ax


def _time_unit(step: float | None) -> tuple[float, str]:
    """Months and years vary in length, so they stay steps."""
    if step is None or not _HOUR <= step < 28 * DAY:
        return 1, "time steps"
    return (step / DAY, "days") if step >= DAY / 2 else (step / _HOUR, "hours")
