"""Making a record stationary."""

from collections.abc import Hashable

from .._engine.call import read_call
from .._engine.public import public
from .._types import Boolean, Data, Dimensions, Integer, Tail
from .anomaly_options import plan_anomalies, read_anomaly_options
from .options import PercentileArguments, plan_stationarize
from .transform import transform


@public
def deseasonalize(
    data: Data,
    *,
    harmonics: Integer = 3,
    detrend: Boolean = False,
    dim: Hashable | None = None,
) -> Data:
    r"""Remove the annual cycle from the mean and the spread, which would read as clustering.

    The result is :math:`(X_t - \mu_t) / \sigma_t`, where :math:`\mu_t` and :math:`\log \sigma_t`
    are harmonic regressions on the time of year. That suits temperature, pressure or sea level. It
    would turn the zeros of rain and snow into a smooth curve, and warns of such data. For θ,
    :func:`stationarize` suits every variable.

    Parameters
    ----------
    data : DataArray or Dataset
        Series with dates that span at least a year. A dask array gives a lazy result.
    harmonics : int, default 3
        How many harmonics of the year to fit.
    detrend : bool, default False
        Also remove a linear trend from the mean.
    dim : str, optional
        The time dimension or coordinate, if it cannot be found.

    Returns
    -------
    DataArray or Dataset
        Shaped like the data. Cells with no spread or too few values are NaN.

    Examples
    --------
    >>> from xr_extremal import simulate
    >>> series = simulate.max_ar(20_000, theta=0.5)
    >>> round(float(series.extremal.deseasonalize().std()), 1)
    1.0
    """
    # The regression needs dates only, so an irregular step does no harm.
    call = read_call("deseasonalize", data, dim=dim, gaps="ignore")
    return transform(call, plan_anomalies(read_anomaly_options(harmonics, detrend), call))


@public
def stationarize(
    data: Data,
    *,
    trend: Boolean = True,
    seed: Integer = 0,
    tail: Tail | None = None,
    pool: Dimensions | None = None,
    carry_flags: Boolean = True,
    dim: Hashable | None = None,
) -> Data:
    r"""Replace each value by its percentile for its time of year, time of day and era.

    Seasons, a daily cycle and trends all read as clustering. This removes them from any kind of
    variable, so that θ describes spells that are unusual for their date. Each value is ranked among
    those within 15 days of its time of year, slow change in the mean and spread of those ranks is
    removed, and the results are ranked again. It does not remove tides.

    Where coarse rounding ties most neighbours, the order that it hid is drawn from an AR(1) with
    the series' own persistence.

    Parameters
    ----------
    data : DataArray or Dataset
        Series with dates. It needs 3 years, and warns below 10. A dask array gives a lazy result.
    trend : bool, default True
        Also remove change over five years or more, and one clear step.
    seed : int, default 0
        Tied values, such as dry days, are put in a random order that differs from cell to cell.
    tail : {"upper", "lower"}, optional
        Also leave out the times of year at which over 10% of the values are tied at that end, as
        the low values of rain are. Their order is random, and would read as θ = 1.
    pool : str or list of str, optional
        Rank the series along these dimensions together, as the members of one ensemble should be
        before they are pooled. For hindcasts, name the members and the start dates: each lead is
        then ranked among the runs that start at about the same time of year.
    carry_flags : bool, default True
        Pass on what is doubtful in each cell to the next call, in two coordinates. Without them,
        results merge and concatenate freely, but the next call cannot warn of a tied tail.
    dim : str, optional
        The time dimension or coordinate, or the lead time, if it cannot be found.

    Returns
    -------
    DataArray or Dataset
        Shaped like the data, strictly between 0 and 1, and rising with the values for either tail.
        NaN at times of year at which over 90% of the values are the lowest or the highest, or
        98% in an arid cell. Blocks longer than the attribute ``longest_block_in_days``, 20 days and
        3 more for each year, put θ̂ too high. They give a warning, and ``block="auto"`` stops short
        of them. The coordinates ``<name>_upper_tail_flag`` and ``<name>_lower_tail_flag`` hold what
        is doubtful in each cell, and the next call adds them to its own ``flag``.

    Examples
    --------
    >>> import numpy as np
    >>> from xr_extremal import simulate
    >>> series = np.log(simulate.max_ar(14_610, theta=0.5))
    >>> warming = series + np.linspace(0, 4, series.size)
    >>> round(float(warming.extremal.stationarize().extremal.theta(block=20)), 1)
    0.5
    """
    call = read_call("stationarize", data, dim=dim, pool=pool, gaps="ignore")
    given = PercentileArguments(trend=trend, seed=seed, tail=tail, carry_flags=carry_flags)
    return transform(call, plan_stationarize(given, call))
