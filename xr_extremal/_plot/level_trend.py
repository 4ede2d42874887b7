"""The figure of a changing climate: block maxima, and the return levels that move with them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._arrays import Floats
from .._engine.warning import no_warnings
from .._tails.gev import gev
from .._types import Covariates, Lengths, Numbers
from .common import (
    as_list,
    draw_level_curve,
    failure_text,
    get_axes,
    one_fit,
    one_series,
    show_legend,
    single_block,
    tail_sign,
    uses_threshold,
)
from .labels import axis_label, joined, number
from .samples import block_climates, block_years

_DASHES = ("-", "--", ":", "-.")
_POINTS_ALONG_COVARIATE = 15  # the levels are smooth in it
_MOST_YEARS = 300  # at which levels are found


def level_trend(
    data: xr.DataArray,
    /,
    return_periods: Numbers = (2, 20),
    block: Lengths = "YS",
    *,
    covariates: Covariates = "time",
    against: str | None = None,
    ax: Any = None,
    color: Any = None,
    label: str | None = None,
    **options: Any,
) -> Any:
    """Draw the block maxima against the year or a covariate, with curves of the return levels.

    Each curve has its confidence interval. If the model holds, about one annual maximum in T lies
    beyond the T-year curve, in every part of the figure.

    Parameters
    ----------
    return_periods : float or list, default (2, 20)
        In years. Each gets a curve.
    block : int, duration or calendar years, default "YS"
        As for ``gev``.
    covariates : "time", mapping or Dataset, default "time"
        What the distribution follows, as for ``gev``.
    against : str, optional
        "time" or the name of the covariate. By default it is the covariate, or time if there are
        several. Against time, the curves follow each block's own values of the covariates.
    ax, color, label : optional
        The axes to draw on, and the colour and name of this record.
    **options
        Those of ``gev``, such as ``vary``, ``tail`` or ``pool``, but not ``at``.

    Returns
    -------
    Axes
    """
    if uses_threshold(options) or "at" in options or covariates is None:
        raise ValueError(
            "This plot draws a GEV for block maxima in every climate of the record, so it needs "
            "covariates, and takes no threshold and no at. For one climate, use plot.return_levels."
        )
    model = {"block": single_block(block), "covariates": covariates}
    series, options = one_series(data, options | model)
    options["return_periods"] = sorted(as_list(return_periods))
    fit = one_fit(gev(series, **options), "return_period")
    names = fit.covariate.values.tolist()
    choices = dict.fromkeys([*names, "time"] if len(names) == 1 else ["time"])
    against = next(iter(choices)) if against is None else against
    if against not in choices:
        raise ValueError(
            f"against must be {' or '.join(map(repr, choices))} for the covariates {names}, not "
            f"{against!r}."
        )

    blocks = block_climates(series, options)
    along_covariate = names == [against]
    x = blocks.covariates[:, 0] if along_covariate else block_years(series, blocks, options)
    ax = get_axes(ax)
    text = joined(label, "observed maxima" if tail_sign(options) > 0 else "observed minima")
    ax.plot(x, blocks.maxima, ".", color=color or "black", label=text, zorder=3)
    if fit["shape"].isnull():
        ax.plot([], [], " ", label=joined(label, failure_text(fit)))
    else:
        if along_covariate:
            places = np.linspace(x.min(), x.max(), _POINTS_ALONG_COVARIATE)
            climates = places[:, None]
        else:
            places, climates = _climates_by_year(x, blocks.covariates)
        levels = _levels_in(series, names, climates, options)
        for i, period in enumerate(options["return_periods"]):
            style = {"color": color, "linestyle": _DASHES[i % len(_DASHES)] if color else "-"}
            style["label"] = joined(label, f"{number(period)}-year level")
            curve = levels.isel(return_period=i)
            draw_level_curve(ax, places, curve, "return_level", blocks.maxima, **style)
    is_year = not along_covariate or blocks.is_time[0]
    ax.set_xlabel("year" if is_year else _covariate_label(covariates, against))
    ax.set_ylabel(axis_label(series))
    # Above the axes, since the points fill them.
    show_legend(ax, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderpad=0, frameon=False)
    return ax


def _climates_by_year(years: Floats, covariates: Floats) -> tuple[Floats, Floats]:
    """Pooled series have several blocks at one time, whose covariates are averaged."""
    times = np.unique(years)
    times = times[np.linspace(0, times.size - 1, min(times.size, _MOST_YEARS)).round().astype(int)]
    return times, np.array([covariates[years == time].mean(0) for time in times])


def _levels_in(
    series: xr.DataArray, names: list[str], climates: Floats, options: dict[str, Any]
) -> xr.Dataset:
    """The fit in each (climate, covariate), along one dimension and that of the periods."""
    kept = [f"return_level{end}" for end in ("", "_lower", "_upper", "_flag")] + ["shape", "flag"]
    with no_warnings():  # the first fit has given them
        if len(names) == 1:
            values, of_climate = np.unique(climates[:, 0], return_inverse=True)
            fit = gev(series, at={names[0]: values}, **options)
            return fit[kept].isel({names[0]: of_climate}).compute()
        # Lists for several covariates would give all their combinations.
        each = [gev(series, at=dict(zip(names, c, strict=True)), **options) for c in climates]
    return xr.concat([fit[kept] for fit in each], "climate").compute()


def _covariate_label(covariates: Any, name: str) -> str:
    series = covariates[name] if isinstance(covariates, Mapping) else covariates
    return axis_label(series.rename(name), width=60)
