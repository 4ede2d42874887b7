"""Q–Q and probability plots, which show how well a model fits."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import betaincinv

from .._arrays import Floats
from .._checks import probability
from .._index import theta as find_theta
from .._margins import is_stationarized
from .._tails.gev import gev
from .._tails.gpd import gpd
from .._time.durations import first_month
from .._types import Lengths, Real, Ties
from .common import (
    SERIES_OPTIONS,
    add_band,
    failure_text,
    get_axes,
    given,
    one_fit,
    one_series,
    only,
    show_legend,
    single_block,
    tail_sign,
    uses_threshold,
    view_around,
)
from .labels import axis_label, interval_name, joined, with_units
from .levels import gev_name, level_at, pareto_name
from .samples import (
    block_extremes,
    gumbel_residuals,
    northrop_scores,
    plotting_positions,
    threshold_samples,
)


class _Panel(NamedTuple):
    observed: Floats  # in the order of their probabilities
    quantile: Callable[[Floats], Floats]  # of the model
    xlabel: str
    ylabel: str
    theta: float = 1.0  # the share of the values that count as independent
    failure: str | None = None  # what to say if there is no fit


def diagnostics(
    data: xr.DataArray,
    /,
    block: Lengths | None = None,
    *,
    ties: Ties = "spread",
    level: Real = 0.95,
    ax: Any = None,
    color: Any = None,
    label: str | None = None,
    **options: Any,
) -> Any:
    """Draw two panels in which the points follow the line if the model holds.

    The second is a Q–Q plot of the block maxima against the GEV or, with a threshold or
    ``peaks_per_year``, of the exceedances against the generalized Pareto distribution. The first
    compares probabilities instead or, for a block in steps, Northrop's scores with the exponential
    distribution that θ gives them. With covariates, the observations are moved to the climate of
    ``at``.

    Parameters
    ----------
    block : int, duration or calendar years, optional
        Without a block or threshold, the blocks are calendar years.
    ties : str, default "spread"
        How Northrop's scores treat equal values, as for ``fit``.
    level : float, default 0.95
        Under the model, each point lies in the envelope with about this probability or more.
    ax, color, label : optional
        The two axes to draw on, and the colour and name of this record.
    **options
        Those of ``gev`` or ``gpd``.

    Returns
    -------
    array of two Axes
    """
    series, options = one_series(data, options)
    confidence = probability("level", level)
    if is_stationarized(series) and not uses_threshold(options):
        series = _on_gumbel_scale(series, tail_sign(options))
    if block is None and uses_threshold(options):
        panels = _pareto_panels(series, options)
    else:
        block = "YS" if block is None else single_block(block)
        panels = _gev_panels(series, dict(block=block, **options))
        if first_month(block) is None and not given(options, "covariates"):
            panels[0] = _score_panel(series, block, ties, options)
    axes = get_axes(ax, 1, 2)
    for axis, panel in zip(axes, panels, strict=True):
        n = panel.observed.size
        expected = panel.quantile(plotting_positions(n))
        (points,) = axis.plot(expected, panel.observed, ".", color=color, label=label)
        axis.plot(expected, expected, color="black", linewidth=0.8)
        lower, upper = map(panel.quantile, envelope(n, panel.theta, confidence))
        name = interval_name(confidence, "envelope")
        view = axis.dataLim.frozen()
        add_band(axis, expected, lower, upper, points.get_color(), name)
        axis.dataLim.set(view)  # under a heavy tail, the envelope would flatten the points
        for limit in (lower, upper):
            inside = np.clip(limit, *view_around(np.append(expected, panel.observed)))
            axis.update_datalim(np.column_stack([expected, inside]))
        if panel.failure:
            axis.text(0.5, 0.5, joined(label, panel.failure), transform=axis.transAxes, ha="center")
        axis.set(xlabel=panel.xlabel, ylabel=panel.ylabel)
    show_legend(axes[0], loc="upper left")
    return axes


def envelope(n: int, theta: float, confidence: float) -> tuple[Floats, Floats]:
    """Limits for each of n sorted uniform values.

    The i-th of independent ones is Beta(i, n + 1 - i). In clusters, the values on either side of it
    count for θ each, which gives the largest its distribution u^(nθ).
    """
    below = np.arange(n)
    a, b = 1 + theta * below, 1 + theta * below[::-1]
    return betaincinv(a, b, (1 - confidence) / 2), betaincinv(a, b, (1 + confidence) / 2)


def _gev_panels(series: xr.DataArray, options: dict[str, Any]) -> list[_Panel]:
    fit = one_fit(gev(series, **options))
    if given(options, "covariates"):
        observed = level_at(fit, gumbel_residuals(series, options), options)
    else:
        observed = block_extremes(series, options).values

    def quantile(p: Floats) -> Floats:
        return level_at(fit, -np.log(-np.log(p)), options)

    below = np.exp(-_tail_function(fit, observed - float(fit["loc"]), options))
    return _two_panels(series, fit, observed, below, quantile, 1, options)


def _pareto_panels(series: xr.DataArray, options: dict[str, Any]) -> list[_Panel]:
    fit, sample = one_fit(gpd(series, **options)), threshold_samples(series, options).fitted

    def quantile(p: Floats) -> Floats:
        return level_at(fit, -np.log1p(-p), options)

    below = 1 - _tail_function(fit, sample.values - float(fit.threshold), options)
    theta = 1 if sample.are_peaks else float(fit.theta.fillna(1))
    return _two_panels(series, fit, sample.values, below, quantile, theta, options)


def _tail_function(fit: xr.Dataset, excess: Floats, options: dict[str, Any]) -> Floats:
    """(1 + ξz)^(-1/ξ), which is -log G for the GEV and 1 - H for the Pareto."""
    z, shape = tail_sign(options) * excess / float(fit["scale"]), float(fit["shape"])
    return np.exp(-z) if shape == 0 else np.maximum(1 + shape * z, 1e-300) ** (-1 / shape)


def _two_panels(
    series: xr.DataArray,
    fit: xr.Dataset,
    observed: Floats,
    below: Floats,
    quantile: Callable[[Floats], Floats],
    theta: float,
    options: dict[str, Any],
) -> list[_Panel]:
    name = gev_name(fit) if "loc" in fit else pareto_name(fit)
    failed = failure_text(fit) if fit["shape"].isnull() else None
    what = "moved to one climate" if given(options, "covariates") else "observed"
    labels = with_units(f"{name} quantile", series), axis_label(series, what, width=34)
    return [
        _Panel(below, lambda p: p, "observed probability", f"{name} probability", theta, failed),
        _Panel(observed, quantile, *labels, theta, failed),
    ]


def _score_panel(
    series: xr.DataArray, block: Lengths, ties: Ties, options: dict[str, Any]
) -> _Panel:
    shared = only(options, *SERIES_OPTIONS, "max_missing")
    theta = float(find_theta(series, block, method="disjoint", ties=ties, clip=False, **shared))
    return _Panel(
        northrop_scores(series, dict(block=block, **shared), ties == "spread"),
        lambda p: -np.log1p(-p) / theta,
        f"exponential quantile, θ = {theta:.2f}",
        "calmness of the block\n(Northrop's score)",
    )


def _on_gumbel_scale(percentiles: xr.DataArray, sign: int) -> xr.DataArray:
    """Maxima of percentiles have a shape of -1, at which no GEV can be fitted."""
    rising = percentiles.values if sign > 0 else 1 - percentiles.values
    scaled = percentiles.copy(data=-sign * np.log(-np.log(rising.astype(np.float64))))
    return scaled.assign_attrs(long_name="percentile on the Gumbel scale")
