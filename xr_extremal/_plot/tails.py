"""Plots of the fitted tail, and of how well it fits."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import exprel

from .. import _api
from .._models.gev_arguments import GevArguments
from .._types import Lengths, Numbers
from .common import as_list, get_axes, label, line_with_band, one_series, single_block, with_units
from .samples import block_sample


def _band(ax: Any, x: Any, fit: xr.Dataset, name: str, **style: Any) -> None:
    line_with_band(ax, x, fit[name], fit[f"{name}_lower"], fit[f"{name}_upper"], **style)


def quantiles(
    data: xr.DataArray,
    q: Numbers | None = None,
    block: Lengths | None = None,
    *,
    ax: Any = None,
    **options: Any,
) -> Any:
    """Draw marginal quantiles and their intervals against 1 / p, with θ̂ and with θ = 1.

    p is the probability of a more extreme value, by default 0.01 to 0.0001. Other options go to
    :func:`~xr_extremal.fit`. Returns the axes.
    """
    series = one_series(data, options)
    upper = options.get("tail") != "lower"
    if q is None:
        q = abs(upper - np.geomspace(1e-2, 1e-4, 21))
    q = np.sort(as_list(q))
    fit = _api.fit(series, single_block(block), quantiles=q, **options)
    shared = options.keys() & {"tail", "dim", "gaps", "max_missing", "level"}
    block = int(fit.block_size) if "block_size" in fit else block
    plain = _api.fit(series, block, quantiles=q, theta=1, **{k: options[k] for k in shared})
    ax, rarity = get_axes(ax), 1 / abs(upper - q)
    _band(ax, rarity, fit, "marginal_quantile", label=f"θ = {float(fit.theta):.2f}")
    _band(ax, rarity, plain, "marginal_quantile", label="θ = 1", linestyle="--")
    ax.set(xscale="log", xlabel="1 / p", ylabel=label(series, "marginal quantile"))
    ax.legend()
    return ax


def return_levels(
    data: xr.DataArray,
    return_periods: Numbers | None = None,
    block: Lengths = "YS",
    *,
    ax: Any = None,
    **options: Any,
) -> Any:
    """Draw return levels and their intervals against the return period, with the observed extremes.

    The periods are 1.1 to 200 years by default. Other options go to :func:`~xr_extremal.gev`.
    Returns the axes.
    """
    series = one_series(data, options)
    given = np.geomspace(1.1, 200, 30) if return_periods is None else return_periods
    periods = np.sort(as_list(given))
    fit = _api.gev(series, single_block(block), return_periods=periods, **options)
    sample = block_sample(
        GevArguments(data=series, block=block, return_periods=periods, **options), True
    )
    observed = 1 / (1 - _plotting_positions(sample.extremes.size) ** sample.per_year)
    shown = observed >= min(periods[0], 1.1)
    ax = get_axes(ax)
    _band(ax, periods, fit, "return_level", label="GEV")
    ax.plot(observed[shown], sample.extremes[shown], "k.", label="observed")
    ax.set(xscale="log", xlabel="return period [years]", ylabel=label(series, "return level"))
    ax.legend()
    return ax


def diagnostics(
    data: xr.DataArray, block: Lengths, *, ties: str = "spread", ax: Any = None, **options: Any
) -> Any:
    """Draw Q–Q plots of the scores V against the exponential, and of the maxima against the GEV.

    Both use disjoint blocks. ``tail``, ``max_missing``, ``dim`` and ``gaps`` apply too.
    Returns two axes.
    """
    series = one_series(data, options)
    settings: dict[str, Any] = {"method": "disjoint", "ties": ties, "clip": False}
    theta = float(_api.theta(series, single_block(block), **settings, **options))
    fit = _api.gev(series, block, **options)
    sample = block_sample(GevArguments(data=series, block=block, **options), ties == "spread")
    exponential = -np.log1p(-_plotting_positions(sample.scores.size)) / theta
    y = -np.log(-np.log(_plotting_positions(sample.extremes.size)))
    scale = float(fit["scale"]) * (-1 if options.get("tail") == "lower" else 1)
    fitted = float(fit["loc"]) + scale * y * exprel(float(fit["shape"]) * y)

    axes = get_axes(ax, 1, 2)
    for panel, pair in zip(
        axes, ((exponential, sample.scores), (fitted, sample.extremes)), strict=True
    ):
        panel.plot(*pair, ".")
        panel.plot(pair[0], pair[0], color="black", linewidth=0.8)
    axes[0].set(xlabel=f"exponential quantile, θ = {theta:.2f}", ylabel="V")
    axes[1].set(xlabel=with_units("GEV quantile", series), ylabel=label(series, "block extreme"))
    return axes


def _plotting_positions(n: int) -> Any:
    return np.arange(1, n + 1) / (n + 1)
