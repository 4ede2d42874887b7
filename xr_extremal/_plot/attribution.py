"""The figure of an attribution study: return levels in two climates, and the event."""

from typing import Any

import numpy as np
import xarray as xr

from .._engine.warning import no_warnings
from .._tails.attribution.api import attribution as find_attribution
from .._tails.gev.api import gev
from .._types import At, Lengths, Numbers, Real
from .common import curve_of, get_axes, one_fit, one_series, single_block, tail_sign
from .labels import axis_label, joined, number, units_of
from .levels import choose_periods, finish_log_axes, level_at, period_label, periods_of
from .samples import block_extremes, gumbel_residuals

_COLOURS = {"factual": "#d1362f", "counterfactual": "#1f6fb4"}
_LONGEST_PERIOD = 1e4  # years, up to which the curves are carried to meet the event


def attribution(
    data: xr.DataArray,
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
    The arguments are those of :func:`~xr_extremal.attribution`, for one series and one event.
    ``return_periods`` are those at which the curves are drawn. With one ``color`` for both, the
    counterfactual climate is dashed. Returns the axes.
    """
    series, options = one_series(data, options), options | {"block": single_block(block)}
    question: dict[str, Any] = {"return_period": return_period, "counterfactual": counterfactual}
    found = one_fit(find_attribution(series, value, factual=factual, **question, **options))
    observed = periods_of(block_extremes(series, dict(return_periods=2, **options)), options)
    variates = gumbel_residuals(series, options)
    met = [float(found[name]) for name in ("period", "counterfactual_period")]
    met = [1.5 * period for period in met if period < _LONGEST_PERIOD]
    periods = choose_periods(return_periods, np.append(observed, met), False, options)

    ax = get_axes(ax)
    for name, usual in _COLOURS.items():
        at = dict(zip(found.covariate.values.tolist(), found[name].values.tolist(), strict=True))
        with no_warnings():  # attribution has given those about the fit and the event
            fit = gev(series, at=at, return_periods=periods, **options)
        fit, is_plain = one_fit(fit, "return_period"), color is None or name == "factual"
        text = ", ".join(f"{key} = {_rounded(at[key], 4 if key == 'time' else 3)}" for key in at)
        style = {"color": color or usual, "linestyle": "-" if is_plain else "--"}
        curve_of(ax, periods, fit, "return_level", label=joined(label, f"{name}: {text}"), **style)
        if variates.size:
            shown = observed >= periods[0]
            moved = level_at(fit, variates, options)[shown]
            fill = "full" if is_plain else "none"
            ax.plot(observed[shown], moved, ".", color=style["color"], fillstyle=fill)
    ax.plot([], [], ".", color="0.3", label="observed, moved to each climate")
    event = f"event: {_rounded(float(found.event), 4)} {units_of(series)}".strip()
    ax.axhline(float(found.event), color="black", linewidth=0.9, label=joined(label, event))
    ax.set(xlabel=period_label(options), ylabel=axis_label(series))
    finish_log_axes(ax, options)
    _add_note(ax, found, label, options)
    return ax


def _rounded(value: float, digits: int) -> str:
    return number(float(f"{value:.{digits}g}")).replace("-", "−")


def _add_note(ax: Any, found: xr.Dataset, label: str | None, options: dict[str, Any]) -> None:
    """In the corner that the curves leave free, beside the notes of earlier calls."""
    relative = options.get("vary") == "proportional"
    names = {
        "probability_ratio": "probability ratio",
        "relative_change" if relative else "intensity_change": "change in intensity",
    }
    lines = [] if label is None else [label]
    for name, words in names.items():
        value, lower, upper = (
            _rounded(float(found[name + end]), 2) for end in ("", "_lower", "_upper")
        )
        value = f"+{value}" if name != "probability_ratio" and found[name] > 0 else value
        units = f" {units_of(found[name])}".rstrip().replace(" %", "%")
        lines.append(f"{words} {value}{units} ({lower} to {upper})")
    earlier = [text for text in ax.texts if text.get_gid() == __name__]
    for note in earlier:
        lines.insert(0, note.get_text())
        note.remove()
    height, side = (0.03, "bottom") if tail_sign(options) > 0 else (0.97, "top")
    place = {"transform": ax.transAxes, "ha": "right", "va": side}
    ax.text(0.98, height, "\n".join(lines), fontsize="small", gid=__name__, **place)
