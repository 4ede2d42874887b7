"""The map of any result."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._quantiles import fit
from .._time.find import find_time, has_time
from .._types import AnyData, Lengths
from .colours import ColourScale, add_bar, choose_scale
from .common import get_axes, pyplot, single_block
from .labels import panel_title
from .layers import Layers, find_layers, scale_label
from .marks import Marks, add_legend, flag_combinations, mark_cells, mark_stations, station_style
from .positions import (
    Positions,
    across_seam,
    find_positions,
    is_rotated,
    mesh_order,
    position_label,
)
from .projections import CoordinateSystem, coordinate_system, is_projected_or_rotated


def result_map(
    data: AnyData,
    /,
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
    norm: Any = None,
    vmin: float | None = None,
    vmax: float | None = None,
    transform: Any = None,
    subplot_kws: dict[str, Any] | None = None,
    add_colorbar: bool = True,
    **options: Any,
) -> Any:
    """Draw a result on a grid or at stations, and mark the doubtful cells and the failed ones.

    Call it on any result, as in ``fit.extremal.plot.map("return_level")``, or on the data to
    estimate θ and draw that.

    Changes, slopes and shapes get a scale that is centred on zero, and significant changes get
    dots. Return periods and probability ratios get a log scale, whose arrow reaches to infinity.

    Parameters
    ----------
    block : int, duration or str, optional
        On the data, the block of ``fit``. On a result, the name of the variable to draw.
    variable : str, optional
        What to draw. By default it is the result's main variable.
    x, y : str, optional
        The coordinates of the cells. By default they are longitude and latitude, or else the grid's
        own axes.
    col, row, col_wrap, subplot_kws : optional
        Make panels, as in xarray. They share one scale.
    ax : Axes, optional
        The axes to draw on, which may have a cartopy projection.
    cmap, vmin, vmax : optional
        Replace the colours and the ends of the scale.
    norm : "linear", "log" or a matplotlib norm, optional
        Replaces the kind of scale.
    transform : cartopy CRS, optional
        The system of the grid's own axes. By default it is read from the CF grid mapping. On a
        cartopy axis, a grid whose place is unknown is refused.
    add_colorbar : bool, default True
        Whether to draw the colour bar.
    **options
        On the data, those of ``fit``.

    Returns
    -------
    The mesh or the points, or for panels xarray's FacetGrid
    """
    pyplot()
    panel = {dim: 0 for dim in (row, col) if dim is not None}
    if panel and ax is not None:
        raise ValueError("col and row make their own figure, so ax does not apply.")
    if isinstance(data, xr.DataArray) and not _is_result(data, options):
        if not panel and "pool" not in options:  # fail before the work, not after it
            find_positions(data.isel({find_time(data, options.get("dim"))[0]: 0}, drop=True), x, y)
        data = fit(data, block if panel else single_block(block), **options)
    elif isinstance(block, str) and variable is None and not options:
        variable = block
    elif block is not None or options:
        raise ValueError(
            f"On a result or a Dataset, plot.map takes none of the arguments of fit, such as "
            f"{[*options, 'block'][0]}. To estimate θ, select a variable of the data first."
        )
    layers = find_layers(data, variable)
    if lacking := [dim for dim in panel if dim not in layers.value.dims]:
        raise ValueError(
            f"col and row must be among the dimensions {layers.value.dims}, not {lacking[0]!r}."
        )
    positions = find_positions(layers.value.isel(panel), x, y, is_projected_or_rotated(transform))
    scale = choose_scale(layers, cmap, norm, vmin, vmax)

    grid, parts = None, [layers]
    if panel:
        grid = xr.plot.FacetGrid(
            layers.value, col, row, col_wrap, subplot_kws=subplot_kws, aspect=1.2
        )
        grid.fig.set_layout_engine("constrained")
        places = np.ndindex(*(layers.value.sizes[dim] for dim in panel))
        parts = [layers.isel(dict(zip(panel, place, strict=True))) for place in places]
    axes = [get_axes(ax)] if grid is None else list(grid.axs.flat)
    named = x is not None and y is not None
    system = coordinate_system(axes[0], layers.value, positions, transform, named)
    kinds = flag_combinations(layers)
    for axis, part in zip(axes, parts, strict=False):
        artist = _draw(axis, part, positions, scale, kinds, system)
    if grid is not None:
        _label_panels(grid, [panel_title(part.value, panel) for part in parts])
    if add_colorbar:
        add_bar(artist, axes, scale, layers.value.values, scale_label(layers))
    add_legend(axes)
    return artist if grid is None else grid


def _is_result(data: xr.DataArray, options: dict[str, Any]) -> bool:
    if "dim" in options:
        return False
    return "time_dimension" in data.attrs or not has_time(data, None)


def _draw(
    ax: Any,
    layers: Layers,
    positions: Positions,
    scale: ColourScale,
    kinds: list[int],
    system: CoordinateSystem,
) -> Any:
    x, y = positions
    sizes = {**x.sizes, **y.sizes}
    layers = layers.isel({dim: 0 for dim in layers.value.dims if dim not in sizes})
    fields = [x.variable, y.variable, layers.value.variable]
    fields += [layers.warning_flags, layers.failed, layers.significant]
    xs, ys, value, warning_flags, failed, significant = (
        np.atleast_1d(field.set_dims(sizes).values) for field in fields
    )
    is_mesh = value.ndim == 2 and min(value.shape) > 1 and np.isfinite(xs + ys).all()
    if x.attrs.get("units") == "degrees_east" or is_rotated(x):
        xs = across_seam(xs, is_mesh)
    xs, ys = system.factor * xs, system.factor * ys
    where = {} if system.transform is None else {"transform": system.transform}
    colours, shown = {"cmap": scale.cmap, "norm": scale.norm}, scale.drawable(value)
    significant = (significant > 0) & ~np.isnan(value)
    marks = Marks(xs, ys, warning_flags, failed, significant, kinds, layers.significance, where)
    if is_mesh:
        order = mesh_order(xs, ys)
        artist = ax.pcolormesh(
            xs[order], ys[order], shown[order], shading="nearest", **colours, **where
        )
        mark_cells(ax, marks)
    else:
        artist = ax.scatter(xs, ys, c=shown, **station_style(value), **colours, **where)
        mark_stations(artist, marks)
    ax.set(xlabel=position_label(x), ylabel=position_label(y))
    return artist


def _label_panels(grid: Any, titles: list[str]) -> None:
    """Only the outer panels keep the names of their axes."""
    n_columns, n_used = grid.axs.shape[1], len(titles)
    for ax, title in zip(grid.axs.flat, titles, strict=False):
        ax.set_title(title, fontsize="medium")
    for i, ax in enumerate(grid.axs.flat):
        ax.set_visible(i < n_used)
        if i % n_columns:
            ax.set_ylabel("")
        if i + n_columns < n_used:
            ax.set_xlabel("")
        elif not hasattr(ax, "projection"):
            ax.tick_params(labelbottom=True)
