"""Plots of the fitted tail, with the observed values."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import exprel

from .._arrays import Floats
from .._engine.warning import no_warnings
from .._quantiles import fit as find_fit
from .._tails.gev import gev
from .._tails.gpd import gpd
from .._time.durations import first_month
from .._types import Lengths, Numbers
from .common import (
    SERIES_OPTIONS,
    as_list,
    draw_level_curve,
    get_axes,
    given,
    one_fit,
    one_series,
    only,
    plain_log_ticks,
    show_legend,
    single_block,
    tail_sign,
    uses_threshold,
)
from .labels import axis_label, joined
from .samples import (
    ObservedExtremes,
    all_values,
    block_extremes,
    gumbel_residuals,
    threshold_samples,
)

_MOST_POINTS = 150
_SHORTEST_PERIOD, _LONGEST_PERIOD = 1.1, 200  # years, unless the record reaches further


def quantiles(
    data: xr.DataArray,
    /,
    q: Numbers | None = None,
    block: Lengths | None = None,
    *,
    ax: Any = None,
    color: Any = None,
    label: str | None = None,
    **options: Any,
) -> Any:
    """Draw marginal quantiles and their intervals against their rarity, with the observed ones.

    With a block the fit is that of ``fit``, and the quantiles for θ = 1 are drawn too. With a
    threshold or ``peaks_per_year`` and no block, it is that of ``gpd``.

    Parameters
    ----------
    q : list, optional
        The probabilities. By default the rarity starts at one value in 100, or above the threshold,
        and spans a factor of 100 or reaches the most extreme observation.
    block : int or duration, optional
        As for ``fit``.
    ax, color, label : optional
        The axes to draw on, and the colour and name of this record.
    **options
        Those of ``fit`` or ``gpd``.

    Returns
    -------
    Axes
    """
    series, options = one_series(data, options)
    upper, by_threshold = tail_sign(options) > 0, block is None and uses_threshold(options)
    highest_chance = 1e-2
    if by_threshold:
        fitted, values, _ = threshold_samples(series, options)
        if fitted.values.size:
            beyond = values >= fitted.values[0] if upper else values <= fitted.values[0]
            highest_chance = min(highest_chance, beyond.mean() / 1.5)
        elif isinstance(share := options.get("threshold_quantile"), float):
            highest_chance = min(highest_chance, abs(upper - share) / 1.5)
    else:
        values = all_values(series, options)
    if q is None:
        lowest_chance = min(highest_chance / 100, 1 / (values.size + 1))
        q = abs(upper - np.geomspace(highest_chance, lowest_chance, 21))
    q = np.sort(as_list(q))
    if by_threshold:
        fit = one_fit(gpd(series, quantiles=q, **options), "quantile")
        text = pareto_name(fit)
    else:
        fit = one_fit(find_fit(series, single_block(block), quantiles=q, **options), "quantile")
        text = f"θ = {float(fit.theta):.2f}" if fit.theta.notnull() else "θ unknown"
    ax, rarity = get_axes(ax), 1 / abs(upper - q)
    curve_colour = draw_level_curve(
        ax, rarity, fit, "marginal_quantile", values, label=label or text, color=color
    )
    if not by_threshold:
        block = int(fit.block_size) if "block_size" in fit else block
        shared = only(options, *SERIES_OPTIONS, "max_missing", "level", "shape_prior")
        with no_warnings():  # it is meant to fit badly
            plain = find_fit(series, block, quantiles=q, theta=1, **shared)
        style = {"label": joined(label, "θ = 1"), "color": curve_colour if label else color}
        draw_level_curve(ax, rarity, plain, "marginal_quantile", values, linestyle="--", **style)
    rank = np.unique(np.geomspace(1, max(values.size / rarity.min(), 1), _MOST_POINTS).astype(int))
    rank = rank[rank <= values.size]
    points = {"s": 9, "color": curve_colour if label else color or "black", "zorder": 3}
    text = joined(label, observed_name(options))
    ax.scatter((values.size + 1) / rank, values[-rank], label=text, **points)
    ax.set(xlabel="rarity: exceeded by one value in", ylabel=axis_label(series))
    if not upper:
        ax.set_xlabel("rarity: undercut by one value in")
    finish_log_axes(ax, options)
    return ax


def return_levels(
    data: xr.DataArray,
    /,
    return_periods: Numbers | None = None,
    block: Lengths = "YS",
    *,
    ax: Any = None,
    color: Any = None,
    label: str | None = None,
    **options: Any,
) -> Any:
    """Draw return levels and their intervals against the return period, with the observed extremes.

    The points are the extremes of the blocks, or the peaks if only those are fitted. With
    covariates they are moved to the climate of ``at``.

    Parameters
    ----------
    return_periods : list, optional
        In years. By default they run from 1.1 to 200, or to that of the most extreme observation.
    block : int, duration or calendar years, default "YS"
        As for ``gev``.
    ax, color, label : optional
        The axes to draw on, and the colour and name of this record.
    **options
        Those of ``gev`` or, with a threshold or ``peaks_per_year``, those of ``gpd``.

    Returns
    -------
    Axes
    """
    (series, options), block = one_series(data, options), single_block(block)
    if uses_threshold(options):
        sample = _sample_over_threshold(series, block, options)
    else:
        sample = block_extremes(series, dict(block=block, return_periods=2, **options))
    observed = empirical_periods(sample, options)
    periods = choose_periods(return_periods, observed, sample.are_peaks, options)
    if uses_threshold(options):
        fit = one_fit(gpd(series, return_periods=periods, **options), "return_period")
        text, values = pareto_name(fit), sample.values
    else:
        fit = one_fit(gev(series, block, return_periods=periods, **options), "return_period")
        text, values = gev_name(fit), sample.values
        if given(options, "covariates"):
            values = level_at(fit, gumbel_residuals(series, dict(block=block, **options)), options)
    ax = get_axes(ax)
    curve_colour = draw_level_curve(
        ax, periods, fit, "return_level", sample.values, label=label or text, color=color
    )
    if values.size:
        shown = observed >= min(periods[0], _SHORTEST_PERIOD)
        text = joined(label, observed_name(options, sample.are_peaks and label is None))
        colour = curve_colour if label else color or "black"
        ax.plot(observed[shown], values[shown], ".", color=colour, label=text)
    ax.set(xlabel=period_label(options), ylabel=axis_label(series))
    finish_log_axes(ax, options)
    return ax


def _sample_over_threshold(
    series: xr.DataArray, block: Lengths, options: dict[str, Any]
) -> ObservedExtremes:
    month = first_month(block)
    if month is None and not given(options, "covariates"):
        shared = only(options, *SERIES_OPTIONS)
        return block_extremes(series, dict(block=block, return_periods=2, **shared))
    found = threshold_samples(series, options, month or 0)
    assert found.yearly is not None
    return found.fitted if found.fitted.are_peaks else found.yearly


def _by_recurrence(options: dict[str, Any]) -> bool:
    return options.get("convention") == "recurrence"


def empirical_periods(sample: ObservedExtremes, options: dict[str, Any]) -> Floats:
    rates = sample.yearly_rates()
    return 1 / (rates if _by_recurrence(options) else -np.expm1(-rates))


def choose_periods(
    wanted: Numbers | None, observed: Floats, are_peaks: bool, options: dict[str, Any]
) -> Floats:
    if wanted is not None:
        return np.sort(as_list(wanted))
    shortest = 0.5 if _by_recurrence(options) else _SHORTEST_PERIOD
    if are_peaks and observed.size:  # shorter periods have their levels below the threshold
        shortest = 1.1 * observed[0] if _by_recurrence(options) else max(shortest, observed[0])
    return np.geomspace(shortest, np.nanmax(observed, initial=_LONGEST_PERIOD), 30)


def level_at(fit: xr.Dataset, variates: Floats, options: dict[str, Any]) -> Floats:
    """The levels of standard Gumbel variates under a GEV, or exponential ones under a Pareto."""
    origin = float(fit["loc" if "loc" in fit else "threshold"])
    scale, shape = tail_sign(options) * float(fit["scale"]), float(fit["shape"])
    return origin + scale * variates * exprel(shape * variates)


def gev_name(fit: xr.Dataset) -> str:
    return "Gumbel" if float(fit["shape"]) == 0 else "GEV"


def pareto_name(fit: xr.Dataset) -> str:
    return "exponential" if float(fit["shape"]) == 0 else "generalized Pareto"


def observed_name(options: dict[str, Any], are_peaks: bool = False) -> str:
    text = "observed peaks" if are_peaks else "observed"
    return f"{text}, moved to this climate" if given(options, "covariates") else text


def period_label(options: dict[str, Any]) -> str:
    return f"{'mean recurrence interval' if _by_recurrence(options) else 'return period'} [years]"


def finish_log_axes(ax: Any, options: dict[str, Any]) -> None:
    ax.set_xscale("log")
    plain_log_ticks(ax.xaxis, *ax.get_xlim())
    show_legend(ax, loc="upper left" if tail_sign(options) > 0 else "lower left")
