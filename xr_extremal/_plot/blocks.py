"""The plot that helps to choose a block, for one series or for a whole map."""

import math
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from .._engine.call import read_call
from .._index import LEAST_BLOCKS
from .._quantiles import fit as find_fit
from .._tails.gev import gev as find_gev
from .._types import Lengths
from .common import (
    SERIES_OPTIONS,
    add_band,
    as_list,
    cell_sizes,
    computed,
    get_axes,
    line_with_band,
    one_series,
    only,
    plain_log_ticks,
    show_legend,
)
from .labels import THETA_LABEL, joined, with_units

_STYLES = {"sliding": {"color": "C0"}, "disjoint": {"color": "C1", "linestyle": "--"}}
_GEV_PANELS = {"marginal_loc": "location", "marginal_scale": "scale", "shape": "shape ξ"}
# About √2 apart, and even, since extrapolation halves them.
_USUAL_BLOCKS = (4, 6, 10, 14, 20, 30, 40, 60, 80, 120, 160, 240, 320)


def block_size(
    data: xr.DataArray,
    /,
    blocks: Lengths | None = None,
    *,
    gev: bool = False,
    ax: Any = None,
    color: Any = None,
    label: str | None = None,
    **options: Any,
) -> Any:
    """Draw θ̂ against the block length, for one series or across the cells of a grid.

    Choose the shortest block after which the curve is level. One series gets a curve with its
    interval for sliding and for disjoint blocks. A grid, which may be lazy, gets the median of
    its cells for sliding blocks, and a band that holds the middle 80% of them.

    Parameters
    ----------
    blocks : list of int or duration, optional
        By default from 4 to 320 steps, as far as the record holds 20 blocks.
    gev : bool, default False
        For one series, add three panels with the GEV parameters implied for single values.
    ax, color, label : optional
        The axes to draw on, four with ``gev``, and the colour and name of this record.
    **options
        Those of ``fit``, such as ``extrapolate`` or ``method``.

    Returns
    -------
    Axes, or an array of four with ``gev``
    """
    is_grid = math.prod(cell_sizes(data, options).values()) > 1
    if is_grid and gev:
        raise ValueError(
            "gev=True needs one series, since cells differ in their location and scale. Select a "
            "cell with sel or isel."
        )
    if not is_grid:
        data, options = one_series(data, options)
    methods: list[Any] = ["sliding"] if is_grid else list(_STYLES)
    if options.get("estimator") in ("gomes", "ancona-tawn"):
        methods = ["disjoint"]
    methods = as_list(options.pop("method", methods))
    lengths = _default_blocks(data, options) if blocks is None else as_list(blocks)
    fits = {m: find_fit(data, lengths, method=m, **options).sortby("block") for m in methods}
    thetas = computed({method: fit.theta for method, fit in fits.items()})

    axes = get_axes(ax, 2, 2) if gev else [get_axes(ax)]
    for method, fit in fits.items():
        style: dict[str, Any] = {"marker": ".", "label": joined(label, method), **_STYLES[method]}
        style |= {"color": color} if color else {}
        if is_grid:
            _draw_across_cells(axes[0], thetas[method], style)
            continue
        style["level"] = fit.attrs.get("level", 0.95)
        line_with_band(axes[0], fit.block, thetas[method], fit.lower, fit.upper, **style)
        if gev:
            shared = only(options, *SERIES_OPTIONS, "max_missing")
            implied = find_gev(data, fit.block.values, marginal=True, method=method, **shared)
            _draw_parameters(axes[1:], implied, style)
    axes[0].set_ylabel(THETA_LABEL)
    show_legend(axes[0])
    for panel in axes:
        panel.set_xlabel("block length [time steps]")
        if blocks is None:
            panel.set_xscale("log")
            plain_log_ticks(panel.xaxis, lengths[0], lengths[-1])
    return axes if gev else axes[0]


def _default_blocks(data: xr.DataArray, options: dict[str, Any]) -> list[int]:
    """No block spans a jump in time, so each stretch of the record counts by itself."""
    stretches = np.diff(read_call("plot", data, **only(options, *SERIES_OPTIONS)).layout.edges)
    blocks = [b for b in _USUAL_BLOCKS if (stretches // b).sum() >= LEAST_BLOCKS]
    if len(blocks) < 2:
        raise ValueError(
            f"The record is too short to hold {LEAST_BLOCKS} blocks of {_USUAL_BLOCKS[1]} steps. "
            "Give the blocks yourself, as in blocks=[2, 3, 4]."
        )
    return blocks


def _draw_across_cells(ax: Any, theta: xr.DataArray, style: dict[str, Any]) -> None:
    """The same cells count at every block, or their coming and going would bend the curve."""
    by_cell = theta.transpose(..., "block").values.reshape(-1, theta.sizes["block"])
    known = np.isfinite(by_cell)
    drawn = known.sum(0) > known.any(1).sum() / 2
    complete = by_cell[:, drawn][known[:, drawn].all(1)]
    if not complete.size:
        raise ValueError(
            "At none of these blocks do most cells have an estimate. Give shorter blocks or, if "
            "values are missing, a max_missing such as 0.1."
        )
    blocks, (low, median, high) = theta.block[drawn], np.quantile(complete, [0.1, 0.5, 0.9], axis=0)
    text = f"{style['label']}, median of {len(complete):,} cells"
    (line,) = ax.plot(blocks, median, **style | {"label": text})
    add_band(ax, blocks, low, high, line.get_color(), "middle 80% of the cells")


def _draw_parameters(axes: Any, implied: xr.Dataset, style: dict[str, Any]) -> None:
    z = ndtri(0.5 + style["level"] / 2)
    for panel, (name, text) in zip(axes, _GEV_PANELS.items(), strict=True):
        value, half_width = implied[name], z * implied[f"{name}_se"]
        line_with_band(panel, implied.block, value, value - half_width, value + half_width, **style)
        panel.set_ylabel(with_units(f"{text} for single values", value))
