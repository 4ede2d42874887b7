"""What the plots share."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from dask.base import compute

from .._arrays import Floats
from .._checks import is_list
from .._engine.pooling import pooled_dims
from .._flags import Flag
from .._time.find import find_time
from .labels import interval_name, number

SERIES_OPTIONS = ("tail", "dim", "gaps", "pool")
BAND: dict[str, Any] = {"alpha": 0.18, "linewidth": 0}
_LEGEND = {"fontsize": "small", "edgecolor": "none"}
_BAND_ID = "xr_extremal band"
_WIDEST_VIEW = 3  # how far a band may stretch the axis, in spans of the data and the trusted levels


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


def cell_sizes(data: object, options: dict[str, Any]) -> dict[Hashable, int]:
    """The dimensions of the data that are neither time nor pooled."""
    pyplot()
    if not isinstance(data, xr.DataArray):
        raise TypeError(
            f"This plot needs one series. Select a variable of the {type(data).__name__} first."
        )
    pool = pooled_dims(data, options.get("pool"), options.get("dim"))
    dim, _ = find_time(data.isel(dict.fromkeys(pool, 0), drop=True), options.get("dim"))
    return {name: size for name, size in data.sizes.items() if name not in (dim, *pool)}


def one_series(data: xr.DataArray, options: dict[str, Any]) -> tuple[xr.DataArray, dict[str, Any]]:
    """The single series to plot, or those that are pooled, in memory, and the options for it."""
    others = cell_sizes(data, options)
    if any(size != 1 for size in others.values()):
        raise ValueError(
            f"This plot needs one series, but the data also has the dimensions {others}. Select a "
            "cell with sel or isel, or use plot.map."
        )
    series = data.squeeze(list(others)).compute()
    return series, {name: at_cell(series, name, value) for name, value in options.items()}


def at_cell(series: xr.DataArray, name: str, given: Any) -> Any:
    """Of an argument that covers a grid, the part at the series' own coordinates."""
    if isinstance(given, dict):
        return {key: at_cell(series, name, value) for key, value in given.items()}
    if not isinstance(given, xr.DataArray | xr.Dataset):
        return given
    place = {
        key: coord.variable
        for key, coord in series.coords.items()
        if not coord.ndim and key in given.coords and given[key].ndim
    }
    # Labels identify a cell. Other coordinates, such as 2-D positions, stand in where it has none.
    labelled = place.keys() & set(given.dims)
    here = xr.Variable((), True)
    for key, own in place.items():
        theirs = given[key].variable.to_base_variable()
        if key in labelled or (set(theirs.dims) - labelled and own.notnull()):
            here = here & (theirs == own)
    found = np.argwhere(here.values)
    if not len(found):
        where = ", ".join(f"{key} = {own.values}" for key, own in place.items())
        raise ValueError(
            f"{name} has no cell at {where}, where the series lies. Select the cell of {name} "
            "that you mean."
        )
    return given.isel(dict(zip(here.dims, found[0], strict=True))) if len(found) == 1 else given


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


def failure_text(fit: xr.Dataset) -> str:
    """That a fit failed, and its flags that say why."""
    reasons = Flag(int(np.bitwise_or.reduce(fit.flag.values, axis=None)))
    reasons &= Flag.WARNS | Flag.CONSTANT | Flag.NO_DATA
    names = ", ".join(str(bit.name) for bit in reasons)
    return f"fit failed ({names})" if names else "fit failed"


def draw_level_curve(
    ax: Any, x: Any, fit: xr.Dataset, name: str, observed: Floats, **style: Any
) -> Any:
    """A level with its limits. Returns the colour that was used.

    A band that would flatten the curve runs off the axes instead, and so does a doubtful level
    that would flatten the observations.
    """
    y, lower, upper = (fit[name + end].values for end in ("", "_lower", "_upper"))
    if np.isnan(y).all() and fit.get("shape", fit[name]).isnull().all():
        style["label"] = ": ".join(filter(None, (style.get("label"), failure_text(fit))))
    flag = fit.get(f"{name}_flag", fit.flag).broadcast_like(fit[name]).values
    trusted = flag & Flag.WARNS.value == 0
    bottom, top = view_around(np.append(observed, y[trusted]))
    far = 100 * (top - bottom)  # matplotlib leaves out an infinite limit
    lower, upper = (np.clip(limit, y - far, y + far) for limit in (lower, upper))
    view = ax.dataLim.frozen()
    colour = line_with_band(ax, x, y, lower, upper, fit.attrs.get("level", 0.95), **style)
    ax.dataLim.set(view)
    for values in (y, lower, upper):
        ax.update_datalim(np.column_stack([x, np.clip(values, bottom, top)]))
    return colour


def view_around(values: Floats) -> tuple[float, float]:
    """The furthest that an axis may reach for these values to stay apart."""
    known = values[np.isfinite(values)]
    margin = _WIDEST_VIEW * np.ptp(known) if known.size else 0
    return (known.min() - margin, known.max() + margin) if margin else (-np.inf, np.inf)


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
