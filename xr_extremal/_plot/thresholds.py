"""Plots that help to choose a threshold and run length."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import chdtri, ndtri

from .._quantiles import fit as find_fit
from .._tails.gpd import gpd
from .._types import Numbers
from .common import as_list, draw_level_curve, get_axes, line_with_band, one_series, show_legend
from .labels import THETA_LABEL, joined, with_units
from .samples import all_values

_DASHES = ("-", "--", ":", "-.")


def _style(usual: dict[str, Any], color: Any, label: str | None, text: str) -> dict[str, Any]:
    return {
        "marker": ".",
        "label": joined(label, text),
        **usual,
        **({"color": color} if color else {}),
    }


def threshold(
    data: xr.DataArray,
    /,
    threshold: Numbers | None = None,
    *,
    threshold_quantile: Numbers | None = None,
    run: Any = (1, 2, 4),
    ax: Any = None,
    color: Any = None,
    label: str | None = None,
    **options: Any,
) -> Any:
    """Draw θ̂ and the information matrix test against the threshold, with a line per run length.

    Choose a pair whose statistic lies under the dotted critical value.

    Parameters
    ----------
    threshold, threshold_quantile : list, optional
        The thresholds to try, as values or as quantiles. By default they leave the most extreme 15%
        to 1% of the values.
    run : int, duration or list, default (1, 2, 4)
        The run lengths to try.
    ax, color, label : optional
        The two axes to draw on, and the colour and name of this record.
    **options
        Those of ``fit``. The estimator is "kgaps", or "dgaps" if you name it.

    Returns
    -------
    array of two Axes
    """
    series, options = one_series(data, options)
    if options.setdefault("estimator", "kgaps") not in ("kgaps", "dgaps"):
        raise ValueError('The information matrix test needs estimator="kgaps" or "dgaps".')
    lists = _thresholds(threshold, threshold_quantile, options, np.arange(1, 16) / 100)
    fits = find_fit(series, run=as_list(run), **lists, **options)
    axes, level = get_axes(ax, 1, 2), fits.attrs["level"]
    for i, length in enumerate(fits.run.values):
        fit, style = (
            fits.sel(run=length),
            _style({"linestyle": _DASHES[i % 4 if color else 0]}, color, label, f"run {length}"),
        )
        line_with_band(axes[0], fit.threshold, fit.theta, fit.lower, fit.upper, level, **style)
        axes[1].plot(fit.threshold, fit.imt, **style)
    critical = f"critical value at {100 * (1 - level):.3g}%"
    line = axes[1].axhline(chdtri(1, 1 - level), color="black", linestyle=":")
    axes[1].legend([line], [critical], fontsize="small", frameon=False)
    for panel, text in zip(axes, (THETA_LABEL, "information matrix test"), strict=True):
        panel.set(xlabel=with_units("threshold", series), ylabel=text)
    show_legend(axes[0])
    return axes


def threshold_stability(
    data: xr.DataArray,
    /,
    threshold: Numbers | None = None,
    *,
    threshold_quantile: Numbers | None = None,
    peaks_per_year: Numbers | None = None,
    return_period: float | None = None,
    ax: Any = None,
    color: Any = None,
    label: str | None = None,
    **options: Any,
) -> Any:
    """Draw the generalized Pareto shape, and a far level, against the threshold.

    Choose the least extreme threshold beyond which both change by no more than their intervals
    allow.

    Parameters
    ----------
    threshold, threshold_quantile : list, optional
        The thresholds to try, as values or as quantiles. By default they leave the most extreme 10%
        to 0.5% of the values.
    peaks_per_year : list, optional
        Instead, try the thresholds that leave so many peaks.
    return_period : float, optional
        In years, for the level. By default the level is the quantile that one value in 10,000
        exceeds.
    ax, color, label : optional
        The two axes to draw on, and the colour and name of this record.
    **options
        Those of ``gpd``.

    Returns
    -------
    array of two Axes
    """
    series, options = one_series(data, options)
    shares: Any = np.geomspace(0.005, 0.1, 14)
    if peaks_per_year is not None:
        options["peaks_per_year"], shares = sorted(as_list(peaks_per_year)), None
    lists = _thresholds(threshold, threshold_quantile, options, shares)
    if return_period is None:
        q = 1e-4 if options.get("tail") == "lower" else 1 - 1e-4
        name, text, lists["quantiles"] = "marginal_quantile", f"{q:g} quantile", q
    else:
        name, text, lists["return_periods"] = (
            "return_level",
            f"{return_period:g}-year level",
            return_period,
        )
    fit, axes = gpd(series, **lists, **options), get_axes(ax, 1, 2)
    half_width, style = (
        ndtri(0.5 + fit.attrs["level"] / 2) * fit.shape_se,
        {"marker": ".", "color": color, "label": label, "level": fit.attrs["level"]},
    )
    line_with_band(
        axes[0],
        fit.threshold,
        fit["shape"],
        fit["shape"] - half_width,
        fit["shape"] + half_width,
        **style,
    )
    del style["level"]
    draw_level_curve(axes[1], fit.threshold, fit, name, all_values(series, options), **style)
    for panel, words in zip(axes, ("shape ξ", with_units(text, series)), strict=True):
        panel.set(xlabel=with_units("threshold", series), ylabel=words)
    show_legend(axes[0])
    return axes


def _thresholds(
    threshold: Numbers | None, quantile: Numbers | None, options: dict[str, Any], shares: Any
) -> dict[str, Any]:
    """The given ones in order, or those that these shares of the values exceed."""
    if threshold is None and quantile is None and shares is not None:
        quantile = shares if options.get("tail") == "lower" else 1 - shares
    given = {"threshold": threshold, "threshold_quantile": quantile}
    return {name: sorted(as_list(values)) for name, values in given.items() if values is not None}
