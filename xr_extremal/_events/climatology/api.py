"""Thresholds that follow the seasons."""

from collections.abc import Hashable
from typing import Any

import xarray as xr

from ..._engine.call import read_call
from ..._engine.pipeline import analyse
from ..._engine.public import public
from ..._types import AnyData, Gaps, Length, Real, Tail
from .options import ClimatologyArguments, plan_climatology


@public
def climatology(
    data: AnyData,
    quantile: Real | None = None,
    *,
    baseline: slice | tuple[Any, Any] | None = None,
    window: Length = 11,
    smooth: Length | None = 31,
    tail: Tail = "upper",
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> xr.Dataset:
    r"""Find a smooth threshold and mean for each day of the year.

    The defaults are those of Hobday et al. (2016) for marine heatwaves. Pass the results to
    :func:`events` or :func:`clusters` as ``threshold`` and ``relative_to``.

    Parameters
    ----------
    data, tail, dim, gaps
        As for :func:`fit`. The data needs dates, on any calendar.
    quantile : float, optional
        The probability :math:`P(X \le x)` of the threshold. The default is 0.9 for the upper tail
        and 0.1 for the lower.
    baseline : slice, optional
        The years or dates to use, such as ``slice("1991", "2020")``, with both ends included. It
        must lie within the record and hold at least 3 years; under 10 are flagged, following
        Schlegel et al. (2019). By default it is the whole record.
    window : int or duration, default 11
        The odd number of days, centred on each day of the year, whose values are pooled.
    smooth : int or duration, default 31
        The odd number of days in the running mean around the year. 1 or None turns it off.

    Returns
    -------
    Dataset
        ``threshold`` and ``seasonal_mean`` along ``month_day``, whose label for 1 March is 301, and
        a ``flag``. There are 366 days, or 360 on the 360-day calendar. A day for which a cell has
        under two years' worth of values is NaN.

    References
    ----------
    Hobday, A. J. et al. (2016). A hierarchical approach to defining marine heatwaves. *Progress in
    Oceanography* 141, 227-238. https://doi.org/10.1016/j.pocean.2015.12.014

    Schlegel, R. W., Oliver, E. C. J., Hobday, A. J. and Smit, A. J. (2019). Detecting marine
    heatwaves with sub-optimal data. *Frontiers in Marine Science* 6, 737.
    https://doi.org/10.3389/fmars.2019.00737

    Examples
    --------
    >>> from xr_extremal import simulate
    >>> series = simulate.max_ar(14_610, theta=0.5)
    >>> normal = series.extremal.climatology(0.9)
    >>> normal.threshold.sizes["month_day"]
    366
    """
    call = read_call("climatology", data, dim=dim, gaps=gaps, tail=tail)
    given = ClimatologyArguments(quantile=quantile, baseline=baseline, window=window, smooth=smooth)
    return analyse(call, plan_climatology(given, call))
