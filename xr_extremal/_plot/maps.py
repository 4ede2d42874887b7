"""The map of θ̂."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .. import _api
from .._flags import DOUBTFUL
from .._time.find import find_time
from .._types import Lengths
from .common import THETA_LABEL, get_axes, label, pyplot, single_block


def theta_map(
    data: xr.DataArray | xr.Dataset,
    block: Lengths | None = None,
    *,
    x: Hashable | None = None,
    y: Hashable | None = None,
    ax: Any = None,
    cmap: Any = "viridis",
    transform: Any = None,
    add_colorbar: bool = True,
    **options: Any,
) -> Any:
    """Draw θ̂ from 0 to 1 on a grid or at stations, with a cross on each doubtful cell.

    Call it on the data, with the options of :func:`~xr_extremal.fit`, or on the result of ``fit``.
    ``x`` and ``y`` name the coordinates, which are longitude and latitude where those exist. On a
    cartopy axis they are taken as degrees unless ``transform`` says otherwise. Returns the mesh
    or the points.
    """
    pyplot()
    if isinstance(data, xr.DataArray):
        dim, _ = find_time(data, options.get("dim"))
        _positions(data.isel({dim: 0}, drop=True), x, y)  # fail before the work, not after it
        data = _api.fit(data, single_block(block), **options)
    elif not {"theta", "flag"} <= set(data) or block is not None or options:
        raise ValueError(
            "On a Dataset, plot.map draws the result of fit and takes none of its arguments. To "
            "estimate θ, select a variable first."
        )
    fit = data[["theta", "flag"]].compute()
    across, up = _positions(fit.theta, x, y)
    extra = [dim for dim in fit.dims if dim not in (*across.dims, *up.dims)]
    arrays = xr.broadcast(across, up, fit.theta.squeeze(extra), fit.flag.squeeze(extra))
    xs, ys, theta, flag = (array.values for array in arrays)

    ax = get_axes(ax)
    if transform is None and hasattr(ax, "projection"):
        import cartopy.crs

        transform = cartopy.crs.PlateCarree()
    where = {} if transform is None else {"transform": transform}
    colours = {"cmap": cmap, "vmin": 0, "vmax": 1, **where}
    if theta.ndim == 2 and min(theta.shape) > 1 and np.isfinite(xs + ys).all():
        # Undo jumps of 360°, or the cells next to them would stretch across the map.
        if across.name == _geographic(fit.theta, "longitude"):
            xs = np.unwrap(np.unwrap(xs, period=360, axis=0), period=360, axis=1)
        artist = ax.pcolormesh(xs, ys, theta, shading="nearest", **colours)
    else:
        artist = ax.scatter(xs, ys, c=theta, s=50, **colours)
    doubtful = (flag & DOUBTFUL > 0) & ~np.isnan(theta)
    if doubtful.any():
        size = np.clip(8000 / theta.size, 1, 18)
        marks = {"s": size, "c": "red", "marker": "x", "linewidths": 0.6, **where}
        ax.scatter(xs[doubtful], ys[doubtful], label="doubtful", **marks)
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderpad=0)
    ax.set(xlabel=label(across), ylabel=label(up))
    if add_colorbar:
        ax.figure.colorbar(artist, ax=ax, label=THETA_LABEL)
    return artist


def _geographic(cells: xr.DataArray, name: str) -> Hashable | None:
    units = "degrees_east" if name == "longitude" else "degrees_north"
    for key, coord in cells.coords.items():
        described = coord.attrs.get("standard_name") == name or coord.attrs.get("units") == units
        if coord.ndim and (described or str(key).lower() in (name, name[:3])):
            return key
    return None


def _positions(
    cells: xr.DataArray, x: Hashable | None, y: Hashable | None
) -> tuple[xr.DataArray, xr.DataArray]:
    dims = [dim for dim, size in cells.sizes.items() if size > 1]
    x, y = x or _geographic(cells, "longitude"), y or _geographic(cells, "latitude")
    if (x is None or y is None) and len(dims) == 2:
        x = x or next(dim for dim in reversed(dims) if dim != y)
        y = y or next(dim for dim in dims if dim != x)
    if not {x, y} <= {*cells.coords, *cells.dims}:
        raise ValueError(
            "A map needs two dimensions, or longitude and latitude coordinates. Name the "
            f"coordinates with x= and y=; there are {list(cells.coords)}."
        )
    if extra := [dim for dim in dims if dim not in (*cells[x].dims, *cells[y].dims)]:
        raise ValueError(
            f"A map shows one field, but there is also {extra}. Select from that first."
        )
    return cells[x].reset_coords(drop=True), cells[y].reset_coords(drop=True)
