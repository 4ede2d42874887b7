"""The map of any result."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .. import _api
from .._core.variables import is_geographic
from .._flags import DOUBTFUL, Flag
from .._kernels.util.jit import Floats
from .._time.find import find_time, has_time
from .._types import AnyData, Lengths
from .common import get_axes, label, pyplot, single_block
from .positions import across_seam, find_positions, mesh_order

# What is drawn by default, in order. A fit's θ is known by its plain ``se``.
_MAIN = (
    *("difference", "slope", "se", "return_level", "marginal_quantile", "period", "loc_slope"),
    *("loc", "scale", "mean_size", "n_events", "theta"),
)
_CHANGES = ("difference", "slope")
_MARKERS = "x+1234"
_DARK_THETA = 0.35  # below this, the scale from 0 to 1 shows no differences


def result_map(
    data: AnyData,
    block: Lengths | None = None,
    *,
    variable: str | None = None,
    x: Hashable | None = None,
    y: Hashable | None = None,
    col: Hashable | None = None,
    row: Hashable | None = None,
    col_wrap: int | None = None,
    ax: Any = None,
    cmap: Any = None,
    vmin: float | None = None,
    vmax: float | None = None,
    transform: Any = None,
    subplot_kws: dict[str, Any] | None = None,
    add_colorbar: bool = True,
    **options: Any,
) -> Any:
    """Draw a result on a grid or at stations, with a mark on each doubtful cell.

    Call it on any result, or on the data with the options of :func:`~xr_extremal.fit`.
    ``variable`` picks what to draw. Changes get a diverging scale, with dots where they are
    significant. ``col``, ``row``, ``col_wrap`` and ``subplot_kws`` make panels as in xarray.

    ``x`` and ``y`` name the coordinates, which are longitude and latitude where those exist. On a
    cartopy axis they are taken as degrees unless ``transform`` says otherwise. Returns the mesh or
    the points, or for panels xarray's FacetGrid.
    """
    pyplot()
    panel = {dim: 0 for dim in (row, col) if dim is not None}
    if panel and ax is not None:
        raise ValueError("col and row make their own figure, so ax does not apply.")
    if isinstance(data, xr.DataArray) and not _is_result(data, options):
        if not panel and "pool" not in options:  # fail before the work, not after it
            find_positions(data.isel({find_time(data, options.get("dim"))[0]: 0}, drop=True), x, y)
        data = _api.fit(data, block if panel else single_block(block), **options)
    elif block is not None or options:
        raise ValueError(
            f"On a result or a Dataset, plot.map takes none of the arguments of fit, such as "
            f"{[*options, 'block'][0]}. To estimate θ, select a variable of the data first."
        )
    name, layers = _layers(data, variable)
    positions = find_positions(layers.value.isel(panel), x, y)
    colours = _colours(name, layers.value, cmap, vmin, vmax)

    grid, parts = None, [layers]
    if panel:
        grid = xr.plot.FacetGrid(
            layers.value, col, row, col_wrap, subplot_kws=subplot_kws, aspect=1.2
        )
        grid.fig.set_layout_engine("constrained")
        parts = [layers.sel(where) for where in grid.name_dicts.flat if where is not None]
    axes = [get_axes(ax)] if grid is None else list(grid.axs.flat)
    kinds = _flag_kinds(layers)
    for axis, part in zip(axes, parts, strict=False):
        artist = _draw(axis, part, positions, colours, kinds, transform)
    if grid is not None:
        grid.set_titles()
    _add_legend(axes)
    if add_colorbar:
        axes[0].figure.colorbar(
            artist, ax=axes if panel else axes[0], label=_scale_label(layers.value)
        )
    return artist if grid is None else grid


def _is_result(data: xr.DataArray, options: dict[str, Any]) -> bool:
    if "dim" in options:
        return False
    return "time_dimension" in data.attrs or not has_time(data, None)


def _layers(result: AnyData, variable: str | None) -> tuple[str, xr.Dataset]:
    """The variable's name, and it with its marks as ``value``, ``flag`` and ``significant``."""
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "value")
    names = [str(name) for name in result.data_vars]
    prefixes = [name.removesuffix("flag") for name in names if name.endswith("flag")]
    if variable is None or variable not in names:
        variable = _main_variable(names, prefixes, variable)
    value = result[variable]
    prefix = max((p for p in prefixes if variable.startswith(p)), key=len, default=None)
    layers = xr.Dataset({"value": value, "flag": 0, "significant": False})
    own = variable.removeprefix(prefix or "")
    for layer in ("flag", "significant") if own in _CHANGES else ("flag",):
        if prefix is not None and prefix + layer in names:
            layers[layer] = result[prefix + layer].fillna(0).astype(int)  # floats, if masked
    return own, layers.compute()


def _main_variable(names: list[str], prefixes: list[str], wanted: str | None) -> str:
    if wanted is not None:
        choices = [p + wanted for p in prefixes if p + wanted in names]
        prefixes = [p for p in prefixes if p == f"{wanted}_"]
    else:
        choices = [] if prefixes else names
    for prefix in prefixes:
        present = [prefix + name for name in _MAIN if prefix + name in names]
        is_fit = present[:1] == [prefix + "se"] and prefix + "theta" in names
        choices += [prefix + "theta"] if is_fit else present[:1]
    if len(choices) != 1:
        raise ValueError(f"Name what to draw with variable=, as one of {choices or names}.")
    return choices[0]


def _colours(
    name: str, value: xr.DataArray, cmap: Any, vmin: float | None, vmax: float | None
) -> dict[str, Any]:
    known = value.values[np.isfinite(value.values)].astype(float)
    low, high = (known.min(), known.max()) if known.size else (0.0, 1.0)
    is_change = name.endswith(_CHANGES)
    if is_change:
        high = abs(vmax or vmin or max(-low, high))
        low = -high
    elif value.attrs.get("long_name") == "extremal index" and high > _DARK_THETA:
        low, high = 0, 1
    return {
        "cmap": ("RdBu_r" if is_change else "viridis") if cmap is None else cmap,
        "vmin": min(low, high if vmax is None else vmax) if vmin is None else vmin,
        "vmax": max(high, low if vmin is None else vmin) if vmax is None else vmax,
    }


def _flag_kinds(layers: xr.Dataset) -> list[int]:
    """The combinations of doubtful flags on cells that are drawn, commonest first."""
    flags = (layers.flag & DOUBTFUL.value).where(layers.value.notnull(), 0).values
    kinds, counts = np.unique(flags[flags > 0], return_counts=True)
    return [int(kind) for kind in kinds[np.argsort(-counts, kind="stable")]]


def _draw(
    ax: Any,
    layers: xr.Dataset,
    positions: tuple[xr.DataArray, xr.DataArray],
    colours: dict[str, Any],
    kinds: list[int],
    transform: Any,
) -> Any:
    across, up = positions
    single = [dim for dim in layers.dims if dim not in (*across.dims, *up.dims)]
    fields = (across, up, *layers.squeeze(single).reset_coords(drop=True).data_vars.values())
    xs, ys, value, flag, significant = (np.atleast_1d(f.values) for f in xr.broadcast(*fields))
    is_mesh = value.ndim == 2 and min(value.shape) > 1 and np.isfinite(xs + ys).all()
    if is_geographic(across, "longitude"):
        xs = across_seam(xs.astype(float), is_mesh)
    if transform is None and hasattr(ax, "projection"):
        import cartopy.crs

        transform = cartopy.crs.PlateCarree()
    where = {} if transform is None else {"transform": transform}
    shown = np.where(np.isinf(value), np.sign(value) * 1e30, value)  # off the scale, but not blank
    if is_mesh:
        order = mesh_order(xs, ys)
        artist = ax.pcolormesh(
            xs[order], ys[order], shown[order], shading="nearest", **colours, **where
        )
    else:
        outline = {"s": 90 if value.size < 300 else 25, "edgecolors": "0.3", "linewidths": 0.4}
        artist = ax.scatter(xs, ys, c=shown, **outline, **colours, **where)
    size = float(np.clip(12000 / value.size, 1.5, 22)) / (1 if is_mesh else 2)
    doubts = np.where(np.isnan(value), 0, flag & DOUBTFUL.value)
    for i, marker in enumerate(_MARKERS[: len(kinds)]):
        last = i == len(_MARKERS) - 1 < len(kinds) - 1
        chosen = np.isin(doubts, kinds[i:] if last else kinds[i])
        text = "other flags" if last else ", ".join(str(bit.name) for bit in Flag(kinds[i]))
        _mark(ax, xs[chosen], ys[chosen], text, marker=marker, s=size, **where)
    chosen = (significant > 0) & ~np.isnan(value)
    _mark(ax, xs[chosen], ys[chosen], "significant", marker=".", s=size / 3, **where)
    ax.set(xlabel=_axis_label(across), ylabel=_axis_label(up))
    return artist


def _axis_label(coord: xr.DataArray) -> str:
    if is_geographic(coord, "longitude"):
        return "longitude [°E]"
    return "latitude [°N]" if is_geographic(coord, "latitude") else label(coord, width=60)


def _scale_label(value: xr.DataArray) -> str:
    if "covariate" not in value.coords or value["covariate"].size > 1:
        return label(value, width=34)
    name = value["covariate"].item()
    per = "decade" if name == "time" else f"unit of {name}"
    return f"{label(value, width=34)}\nper {per}"


def _mark(ax: Any, xs: Floats, ys: Floats, text: str, **style: Any) -> None:
    """Black on a white outline shows on every colour."""
    from matplotlib.patheffects import withStroke

    if xs.size:
        width = 0.9 if style["s"] > 6 else 0.4
        outline = [withStroke(linewidth=2.4 * width, foreground="white")]
        ax.scatter(xs, ys, c="black", linewidths=width, path_effects=outline, label=text, **style)


def _add_legend(axes: list[Any]) -> None:
    handles = {
        text: handle
        for ax in axes
        for handle, text in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if not handles:
        return
    style = {"frameon": False, "fontsize": "small", "ncols": 2 if len(handles) < 4 else 1}
    if len(axes) > 1:
        legend = axes[0].figure.legend(
            handles.values(), handles, loc="outside lower center", **style
        )
    else:
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.5}
        legend = axes[0].legend(handles.values(), handles, **below, **style)
    for handle in legend.legend_handles:
        if hasattr(handle, "set_sizes"):
            handle.set_sizes([22])
