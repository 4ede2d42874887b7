"""What the plots share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from dask.base import compute

from .._checks import is_list
from .._engine.pooling import pooled_dims
from .._time.find import find_time
from .labels import interval_name, number

SERIES_OPTIONS = ("tail", "dim", "gaps", "pool")
BAND: dict[str, Any] = {"alpha": 0.18, "linewidth": 0}
_LEGEND = {"fontsize": "small", "edgecolor": "none"}
_BAND_ID = "xr_extremal band"
_WIDEST_VIEW = 3  # how far a band may stretch the axis, in spans of its curve


def pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            'Plots need matplotlib. Install it, or this package with its "plot" extra.'
        ) from error
    return plt


def get_axes(ax: Any, rows: int = 1, columns: int = 1, size: Any = None) -> Any:
    """The caller's axes, or new ones: one Axes, or a flat array of several."""
    plt, count = pyplot(), rows * columns
    if ax is None and count == 1:
        if plt.get_fignums():
            return plt.gca()
        return plt.subplots(figsize=size, layout="constrained")[1]
    if ax is None:
        size = (4.5 * columns, 3.4 * rows)
        ax = plt.subplots(rows, columns, figsize=size, layout="constrained")[1]
    axes = np.ravel(ax)
    if axes.size != count:
        raise ValueError(f"This plot needs {count} axes in ax, not {axes.size}.")
    return axes[0] if count == 1 else axes


def computed(named: Mapping[str, Any]) -> dict[str, Any]:
    """All in one go, so that lazy arrays read the data that they share once."""
    return compute(dict(named))[0]


def one_series(data: object, options: dict[str, Any]) -> xr.DataArray:
    """The single series to plot, or those that are pooled, in memory."""
    pyplot()
    if not isinstance(data, xr.DataArray):
        raise TypeError(
            f"This plot needs one series. Select a variable of the {type(data).__name__} first."
        )
    pool = pooled_dims(data, options.get("pool"), options.get("dim"))
    dim, _ = find_time(data.isel(dict.fromkeys(pool, 0), drop=True), options.get("dim"))
    others = {name: size for name, size in data.sizes.items() if name not in (dim, *pool)}
    if any(size != 1 for size in others.values()):
        raise ValueError(
            f"This plot needs one series, but the data also has the dimensions {others}. Select a "
            "cell with sel or isel, or use plot.map."
        )
    return data.squeeze(list(others)).compute()


def one_fit(fit: xr.Dataset, *along: str) -> xr.Dataset:
    """The result in memory, with no dimensions but these and that of the covariates."""
    others = {dim: size for dim, size in fit.sizes.items() if dim not in (*along, "covariate")}
    if several := [dim for dim, size in others.items() if size > 1]:
        raise ValueError(
            f"This plot draws one curve, but the fit has several along {several[0]!r}. Give one "
            "value for it, and call the plot for each with the same ax."
        )
    return fit.squeeze(list(others)).compute()


def single_block(block: Any) -> Any:
    if is_list(block):
        raise ValueError("This plot needs a single block, not a list.")
    return block


def as_list(values: Any) -> list[Any]:
    return list(values) if is_list(values) else [values]


def only(options: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: options[name] for name in names if name in options}


def given(options: dict[str, Any], *names: str) -> bool:
    return any(options.get(name) is not None for name in names)


def uses_threshold(options: dict[str, Any]) -> bool:
    return given(options, "threshold", "threshold_quantile", "peaks_per_year")


def tail_sign(options: dict[str, Any]) -> int:
    return -1 if options.get("tail") == "lower" else 1


def add_band(ax: Any, x: Any, lower: Any, upper: Any, color: Any, name: str) -> None:
    """Bands of one name share one entry in the legend."""
    named = any(band.get_label() == name for band in ax.collections)
    label = f"_{name}" if named else name
    ax.fill_between(x, lower, upper, color=color, label=label, gid=_BAND_ID, **BAND)


def line_with_band(
    ax: Any, x: Any, y: Any, lower: Any, upper: Any, level: float, **style: Any
) -> Any:
    """Returns the colour that was used."""
    (line,) = ax.plot(x, y, **style)
    if np.isfinite(np.asarray(upper - lower)).any():
        add_band(ax, x, lower, upper, line.get_color(), interval_name(level))
    return line.get_color()


def curve_of(ax: Any, x: Any, fit: xr.Dataset, name: str, **style: Any) -> Any:
    """A level with its limits. A band that would flatten the curve runs off the axes instead."""
    y, lower, upper = (fit[name + end].values for end in ("", "_lower", "_upper"))
    known, view = y[np.isfinite(y)], ax.dataLim.frozen()
    reach = _WIDEST_VIEW * np.ptp(known) if known.size else 0
    if reach:  # matplotlib leaves out an infinite limit
        lower, upper = (np.clip(v, y - 100 * reach, y + 100 * reach) for v in (lower, upper))
    colour = line_with_band(ax, x, y, lower, upper, fit.attrs.get("level", 0.95), **style)
    if reach:
        ax.dataLim.set(view)
        for values in (y, lower, upper):
            inside = np.clip(values, known.min() - reach, known.max() + reach)
            ax.update_datalim(np.column_stack([x, inside]))
    return colour


def show_legend(ax: Any, **place: Any) -> None:
    """The bands come last, and in grey if they have several colours."""
    from matplotlib.patches import Patch

    entries = dict(zip(*reversed(ax.get_legend_handles_labels()), strict=True))
    bands = [band for band in ax.collections if band.get_gid() == _BAND_ID]
    several = len({tuple(band.get_facecolor().flat) for band in bands}) > 1
    for band in bands:
        if entries.pop(band.get_label(), None) is not None:
            entries[band.get_label()] = Patch(color="0.2", **BAND) if several else band
    if entries:
        ax.legend(entries.values(), entries, **_LEGEND | place)


def plain_log_ticks(axis: Any, low: float, high: float) -> None:
    """Label a log axis 2, 10, 100 rather than in powers of ten."""
    from matplotlib import ticker

    decades = np.log10(high / low)
    has_room = decades < (2.9 if high < 2000 else 1.8)  # for 2 and 5 in each decade
    steps = (1, 1.2, 1.5, 2, 3, 5, 7) if decades < 0.9 else (1, 2, 5) if has_room else (1,)
    ticks = np.outer(10.0 ** np.arange(-20, 21), steps).ravel()
    if decades < 0.3:
        axis.set_major_locator(ticker.AutoLocator())
    elif decades < 5 and low > 0.1:
        axis.set_major_locator(ticker.FixedLocator(np.union1d(ticks, [2]).tolist()))
    else:
        axis.set_major_locator(ticker.FixedLocator(ticks[:: int(decades // 8) + 1].tolist()))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: number(value)))
    axis.set_minor_formatter(ticker.NullFormatter())
