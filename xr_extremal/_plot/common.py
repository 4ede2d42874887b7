"""What the plots share."""

import textwrap
from typing import Any

import numpy as np
import xarray as xr

from .._checks import is_list
from .._core.units import without_pint
from .._time.find import find_time

THETA_LABEL = "extremal index θ"
SERIES_OPTIONS = ("tail", "dim", "gaps")
_LINE = 40  # characters
_NO_BREAK = "\N{NO-BREAK SPACE}"


def pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            'Plots need matplotlib. Install it, or this package with its "plot" extra.'
        ) from error
    return plt


def get_axes(ax: Any, rows: int = 1, columns: int = 1) -> Any:
    """The caller's axes, or new ones: one Axes, or a flat array of several."""
    plt, count = pyplot(), rows * columns
    if ax is None and count == 1:
        return plt.gca() if plt.get_fignums() else plt.subplots(layout="constrained")[1]
    if ax is None:
        size = (4.5 * columns, 3.4 * rows)
        ax = plt.subplots(rows, columns, figsize=size, layout="constrained")[1]
    axes = np.ravel(ax)
    if axes.size != count:
        raise ValueError(f"This plot needs {count} axes in ax, not {axes.size}.")
    return axes[0] if count == 1 else axes


def one_series(data: xr.DataArray | xr.Dataset, options: dict[str, Any]) -> xr.DataArray:
    """The single series to plot, in memory."""
    pyplot()
    if isinstance(data, xr.Dataset):
        raise TypeError("This plot needs one series. Select a variable of the Dataset first.")
    dim, _ = find_time(data, options.get("dim"))
    others = {name: size for name, size in data.sizes.items() if name != dim}
    if any(size != 1 for size in others.values()):
        raise ValueError(
            f"This plot needs one series, but the data also has the dimensions {others}. Select a "
            "cell with sel or isel, or use plot.map."
        )
    return data.squeeze(list(others)).compute()


def single_block(block: Any) -> Any:
    if is_list(block):
        raise ValueError("This plot needs a single block, not a list.")
    return block


def as_list(values: Any) -> list[Any]:
    return list(values) if is_list(values) else [values]


def only(options: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: options[name] for name in names if name in options}


def uses_threshold(options: dict[str, Any]) -> bool:
    return any(options.get(name) is not None for name in ("threshold", "threshold_quantile"))


def joined(label: str | None, text: str) -> str:
    return text if label is None else f"{label}, {text}"


def label(data: xr.DataArray, prefix: str = "", width: int = _LINE) -> str:
    name = data.attrs.get("long_name", data.attrs.get("standard_name", data.name))
    text = ": ".join(str(part) for part in (prefix, name) if part) or "value"
    return with_units(
        THETA_LABEL if text == "extremal index" else text.replace("_", " "), data, width
    )


def with_units(text: str, data: xr.DataArray, width: int = _LINE) -> str:
    """Wrapped, so that a long name stays on the figure."""
    units = without_pint(data).attrs.get("units", "1")
    if units in ("1", "") or text.endswith("per decade"):
        return textwrap.fill(text, width)
    whole = f"{text} [{str(units).replace(' ', _NO_BREAK)}]"
    return textwrap.fill(whole, width, break_on_hyphens=False).replace(_NO_BREAK, " ")


def line_with_band(ax: Any, x: Any, y: Any, lower: Any, upper: Any, **style: Any) -> Any:
    """Returns the colour that was used."""
    (line,) = ax.plot(x, y, **style)
    ax.fill_between(x, lower, upper, color=line.get_color(), alpha=0.18, linewidth=0)
    return line.get_color()
