"""The plot of θ by period."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from .._index.trend import theta_trend as find_theta_trend
from .._types import AnyData, Lengths
from .common import get_axes, one_series, pyplot, show_legend, single_block
from .labels import THETA_LABEL, interval_name, joined


def theta_trend(
    data: AnyData,
    /,
    block: Lengths | None = None,
    *,
    ax: Any = None,
    color: Any = None,
    label: str | None = None,
    **options: Any,
) -> Any:
    """Draw θ̂ and its interval for each period, with the fitted trend if that is in time.

    Call it on one cell of the result of ``theta_trend``, or on one series.

    Parameters
    ----------
    block : int or duration, optional
        On a series, as for ``theta_trend``.
    ax, color, label : optional
        The axes to draw on, and the colour and name of this record.
    **options
        On a series, those of ``theta_trend``.

    Returns
    -------
    Axes
    """
    pyplot()
    if isinstance(data, xr.DataArray):
        series, options = one_series(data, options)
        data = find_theta_trend(series, single_block(block), **options)
    elif (
        block is not None
        or options
        or "theta_se" not in data
        or data["theta"].squeeze().dims != ("period",)
    ):
        raise ValueError("On a Dataset, this plot draws one cell of the result of theta_trend.")
    fit, ax = data.squeeze().compute(), get_axes(ax)
    error_factor = np.exp(ndtri(0.5 + fit.attrs["level"] / 2) * fit.theta_se / fit.theta)
    upper = np.minimum(fit.theta * error_factor, 1 if fit.attrs["clip"] else np.inf)
    errors = [fit.theta - fit.theta / error_factor, upper - fit.theta]
    text = joined(label, f"estimate and {interval_name(fit.attrs['level'])}")
    bars = ax.errorbar(fit.period, fit.theta, errors, fmt="o", capsize=3, color=color, label=text)
    in_years = fit.period.attrs["units"] == "years"
    if in_years and fit.attrs["covariate"] == "time":
        known = fit.dropna("period")
        line = np.log(known.theta).mean() + fit.slope * (fit.period - known.period.mean()) / 10
        text = f"{float(np.expm1(fit.slope)):+.1%} a decade, p = {float(fit.pvalue):.2g}"
        text = text.replace("-", "−", text.startswith("-"))
        ax.plot(
            fit.period, np.exp(line), color=bars.lines[0].get_color(), label=joined(label, text)
        )
    ax.set(
        xlabel="middle year of the period" if in_years else "middle step of the period",
        ylabel=THETA_LABEL,
    )
    show_legend(ax)
    return ax
