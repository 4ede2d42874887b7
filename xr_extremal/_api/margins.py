"""Making a record stationary."""

from collections.abc import Hashable

from .._models.deseasonalize import AnomalyArguments, plan_anomalies
from .._models.transform import transform
from .._types import (
    Boolean,
    Data,
    Integer,
)
from .public import public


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
    are harmonic regressions on the time of year. That suits temperature, pressure or sea level. For
    rain and snow, whose zeros it would turn into a smooth curve, select a season instead.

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
    return transform("deseasonalize", AnomalyArguments(gaps="ignore", **locals()), plan_anomalies)
