"""The figure of an attribution study: return levels in two climates, and the event."""

from typing import Any

import numpy as np
import xarray as xr

from .._engine.warning import no_warnings
from .._tails.attribution import attribution as find_attribution
from .._tails.gev import gev
from .._types import At, Lengths, Numbers, Real
from .common import (
    at_cell,
    draw_level_curve,
    failure_text,
    get_axes,
    one_fit,
    one_series,
    single_block,
    tail_sign,
)
from .labels import axis_label, joined, number, units_of
from .levels import choose_periods, empirical_periods, finish_log_axes, level_at, period_label
from .samples import block_extremes, gumbel_residuals

_COLOURS = {"factual": "#d1362f", "counterfactual": "#1f6fb4"}
_LONGEST_PERIOD = 1e4  # years, up to which the curves are carried to meet the event


def attribution(
    data: xr.DataArray,
    /,
    value: Real | xr.DataArray | None = None,
    *,
    return_period: Real | None = None,
    counterfactual: At | None = None,
    factual: At | None = None,
    block: Lengths = "YS",
    return_periods: Numbers | None = None,
    ax: Any = None,
    color: Any = None,
    label: str | None = None,
    **options: Any,
) -> Any:
    """Draw the return levels of the factual and the counterfactual climate, and the event.

    Each climate has its curve, its interval, and the observed extremes moved to it. The event is a
    level line, and a note gives the probability ratio and the change in intensity, with limits.

    Parameters
    ----------
    value, return_period : float, optional
        The one event, by its value or by its return period in the factual climate.
    counterfactual, factual : mapping
        The covariates' values in the two climates, as for ``attribution``.
    block : int, duration or calendar years, default "YS"
        As for ``gev``.
    return_periods : list, optional
        Those at which the curves are drawn, in years.
    ax, color, label : optional
        The axes to draw on, and the colour and name of this record. With one colour for both
        climates, the counterfactual is dashed.
    **options
        Those of ``attribution``, such as ``covariates`` and ``vary``.

    Returns
    -------
    Axes
    """
    series, options = one_series(data, options | {"block": single_block(block)})
    question = {
        "return_period": return_period,
        "counterfactual": counterfactual,
        "factual": factual,
    }
    asked: dict[str, Any] = at_cell(series, "the event", {"value": value, **question})
    found = one_fit(find_attribution(series, **asked, **options))
    maxima = block_extremes(series, dict(return_periods=2, **options))
    observed = empirical_periods(maxima, options)
    of_event = [float(found[name]) for name in ("period", "counterfactual_period")]
    past_event = [1.5 * period for period in of_event if period < _LONGEST_PERIOD]
    periods = choose_periods(return_periods, np.append(observed, past_event), False, options)

    ax, failed = get_axes(ax), bool(found["shape"].isnull())
    if failed:
        ax.plot(observed, maxima.values, ".", color=color or "0.3", label=joined(label, "observed"))
        ax.update_datalim([(periods[0], 0), (periods[-1], 0)], updatey=False)
    else:
        variates = gumbel_residuals(series, options)
        for name, usual in _COLOURS.items():
            at = dict(
                zip(found.covariate.values.tolist(), found[name].values.tolist(), strict=True)
            )
            with no_warnings():  # attribution has given those about the fit and the event
                fit = gev(series, at=at, return_periods=periods, **options)
            fit, is_plain = one_fit(fit, "return_period"), color is None or name == "factual"
            text = ", ".join(
                f"{key} = {_rounded(at[key], 4 if key == 'time' else 3)}" for key in at
            )
            style = {"color": color or usual, "linestyle": "-" if is_plain else "--"}
            style["label"] = joined(label, f"{name}: {text}")
            draw_level_curve(ax, periods, fit, "return_level", maxima.values, **style)
            shown = observed >= periods[0]
            moved = level_at(fit, variates, options)[shown]
            fill = "full" if is_plain else "none"
            ax.plot(observed[shown], moved, ".", color=style["color"], fillstyle=fill)
        ax.plot([], [], ".", color="0.3", label="observed, moved to each climate")
    event = f"event: {_rounded(float(found.event), 4)} {units_of(series)}".strip()
    if found.event.notnull():
        ax.axhline(float(found.event), color="black", linewidth=0.9, label=joined(label, event))
    ax.set(xlabel=period_label(options), ylabel=axis_label(series))
    finish_log_axes(ax, options)
    lines = [failure_text(found)] if failed else [_ratio_text(found), _change_text(found, options)]
    _add_note(ax, lines if label is None else [label, *lines], options)
    return ax


def _rounded(value: float, digits: int) -> str:
    return number(float(f"{value:.{digits}g}")).replace("-", "−")


def _with_limits(found: xr.Dataset, name: str) -> list[float]:
    return [float(found[name + end]) for end in ("", "_lower", "_upper")]


def _ratio_text(found: xr.Dataset) -> str:
    """Where the interval is open at one end, only its other end is worth reporting."""
    ratio, lower, upper = _with_limits(found, "probability_ratio")
    if lower > 0 and np.isinf(upper):
        return f"probability ratio at least {_rounded(lower, 2)}"
    if lower == 0 and np.isfinite(upper):
        return f"probability ratio at most {_rounded(upper, 2)}"
    if np.isnan(ratio) or (lower == 0 and np.isinf(upper)):
        return "probability ratio not determined"
    return f"probability ratio {_rounded(ratio, 2)}{_limits_text(lower, upper)}"


def _change_text(found: xr.Dataset, options: dict[str, Any]) -> str:
    name = "relative_change" if options.get("vary") == "proportional" else "intensity_change"
    change, lower, upper = _with_limits(found, name)
    if np.isnan(change):
        return "change in intensity not determined"
    units = f" {units_of(found[name])}".rstrip().replace(" %", "%")
    sign = "+" if change > 0 else ""
    return f"change in intensity {sign}{_rounded(change, 2)}{units}{_limits_text(lower, upper)}"


def _limits_text(lower: float, upper: float) -> str:
    if np.isnan(lower) or np.isnan(upper):
        return ""
    return f" ({_rounded(lower, 2)} to {_rounded(upper, 2)})"


def _add_note(ax: Any, lines: list[str], options: dict[str, Any]) -> None:
    """In the corner that the curves leave free, beside the notes of earlier calls."""
    earlier = [text for text in ax.texts if text.get_gid() == __name__]
    for note in earlier:
        lines.insert(0, note.get_text())
        note.remove()
    height, side = (0.03, "bottom") if tail_sign(options) > 0 else (0.97, "top")
    place = {"transform": ax.transAxes, "ha": "right", "va": side}
    ax.text(0.98, height, "\n".join(lines), fontsize="small", gid=__name__, **place)
