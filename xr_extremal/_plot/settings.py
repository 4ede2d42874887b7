"""Plots that help to choose a block, or a threshold and run length."""

from typing import Any

import xarray as xr
from scipy.special import chdtri, ndtri

from .. import _api
from .._types import Lengths, Numbers
from .common import THETA_LABEL, as_list, get_axes, line_with_band, one_series, with_units

_STYLES = {"sliding": {"color": "C0"}, "disjoint": {"color": "C1", "linestyle": "--"}}
_GEV_PANELS = {"marginal_loc": "location", "marginal_scale": "scale", "shape": "shape ξ"}


def block_size(
    data: xr.DataArray, blocks: Lengths, *, gev: bool = False, ax: Any = None, **options: Any
) -> Any:
    """Draw θ̂ and its interval against the block length, for sliding and disjoint blocks.

    ``gev=True`` adds three panels with the GEV parameters implied for a block of one, and ``ax``
    is then four axes. Other options go to :func:`~xr_extremal.fit`. Returns the axes.
    """
    series = one_series(data, options)
    parametric = options.get("estimator") in ("gomes", "ancona-tawn")
    methods = as_list(options.pop("method", "disjoint" if parametric else list(_STYLES)))
    fits = {m: _api.fit(series, as_list(blocks), method=m, **options) for m in methods}
    axes = get_axes(ax, 2, 2) if gev else [get_axes(ax)]
    for method, fit in fits.items():
        fit, style = fit.sortby("block"), {"marker": ".", "label": method, **_STYLES[method]}
        line_with_band(axes[0], fit.block, fit.theta, fit.lower, fit.upper, **style)
        if gev:
            shared = {
                k: options[k]
                for k in options.keys() & {"tail", "dim", "gaps", "max_missing", "level"}
            }
            z = ndtri(0.5 + shared.pop("level", 0.95) / 2)
            implied = _api.gev(series, fit.block.values, marginal=True, method=method, **shared)
            for panel, (name, text) in zip(axes[1:], _GEV_PANELS.items(), strict=True):
                value, reach = implied[name], z * implied[f"{name}_se"]
                line_with_band(panel, fit.block, value, value - reach, value + reach, **style)
                panel.set_ylabel(with_units(f"{text}, block of one", value))
    axes[0].set_ylabel(THETA_LABEL)
    axes[0].legend()
    for panel in axes:
        panel.set_xlabel("block length [time steps]")
    return axes if gev else axes[0]


def threshold(
    data: xr.DataArray,
    threshold: Numbers | None = None,
    *,
    threshold_quantile: Numbers | None = None,
    run: Any = (1, 2, 4),
    ax: Any = None,
    **options: Any,
) -> Any:
    """Draw θ̂ and the information matrix test against the threshold, with a line per run length.

    Choose a pair whose statistic lies under the dotted critical value. The estimator is "kgaps" or
    "dgaps", and by default the thresholds are the most extreme 15% to 1%. Returns two axes.
    """
    series = one_series(data, options)
    if options.setdefault("estimator", "kgaps") not in ("kgaps", "dgaps"):
        raise ValueError('The information matrix test needs estimator="kgaps" or "dgaps".')
    if threshold is None and threshold_quantile is None:
        upper = options.get("tail") != "lower"
        threshold_quantile = [1 - p / 100 if upper else p / 100 for p in range(1, 16)]
    given = {"threshold": threshold, "threshold_quantile": threshold_quantile}
    lists: dict[str, Any] = {k: sorted(as_list(v)) for k, v in given.items() if v is not None}
    fits = _api.fit(series, run=as_list(run), **lists, **options)
    axes = get_axes(ax, 1, 2)
    for length in fits.run.values:
        fit, style = fits.sel(run=length), {"marker": ".", "label": f"run {length}"}
        line_with_band(axes[0], fit.threshold, fit.theta, fit.lower, fit.upper, **style)
        axes[1].plot(fit.threshold, fit.imt, **style)
    axes[1].axhline(chdtri(1, 1 - fits.attrs["level"]), color="black", linestyle=":")
    for panel, text in zip(axes, (THETA_LABEL, "information matrix test"), strict=True):
        panel.set(xlabel=with_units("threshold", series), ylabel=text)
    axes[0].legend()
    return axes
