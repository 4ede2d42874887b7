"""Quantiles, return levels and return periods, each as one variable from either tail model."""

from collections.abc import Hashable

from .._engine.call import Call
from .._engine.model import Plan
from .._engine.pipeline import analyse
from .._engine.public import public, require
from .._engine.sampling import BLOCK, has_threshold
from .._types import (
    At,
    Boolean,
    Censored,
    Convention,
    Covariates,
    Data,
    Dimensions,
    Gaps,
    Lengths,
    Method,
    Numbers,
    Prior,
    Real,
    Tail,
    Vary,
)
from .gev.options import plan_gev
from .gpd.options import plan_gpd


class _Default(str):
    """A default that can be told from the same text in a call."""


_YEARS = _Default("YS")


def _plan_yearly(call: Call) -> Plan:
    if not has_threshold(call):
        return plan_gev(call)
    if call.given(BLOCK) is not _YEARS and call.has(BLOCK):
        raise ValueError(
            "Give block for a GEV or a threshold for a generalized Pareto fit, not both."
        )
    call.use(BLOCK)
    return plan_gpd(call)


@public
def return_level(
    data: Data,
    return_periods: Numbers,
    block: Lengths = _YEARS,
    *,
    method: Method | None = None,
    max_missing: Real | None = None,
    covariates: Covariates | None = None,
    vary: Vary | None = None,
    at: At | None = None,
    threshold: Numbers | None = None,
    threshold_quantile: Numbers | None = None,
    peaks_per_year: Numbers | None = None,
    run: Lengths | None = None,
    decluster: Boolean | None = None,
    censored: Censored | None = None,
    convention: Convention | None = None,
    shape: Real | None = None,
    shape_prior: Prior | None = None,
    level: Real | None = None,
    pool: Dimensions | None = None,
    tail: Tail = "upper",
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> Data:
    r"""Estimate the level that the yearly maximum exceeds once in T years, on average.

    With a threshold or ``peaks_per_year`` it comes from :func:`gpd`, and otherwise from
    :func:`gev`. With k blocks in the sampled part of a year, that solves
    :math:`G(z)^k = 1 - 1 / T`. It needs no θ, because the distribution G of the block maxima
    already holds the clustering. With ``convention="recurrence"`` it is the level that events pass
    once in T years on average, for any T above 0.

    Parameters
    ----------
    data, block, and the keywords
        As for :func:`gev` or :func:`gpd`, which also give standard errors and limits.
    return_periods : float or list
        T, in years.

    Returns
    -------
    DataArray or Dataset
        In the data's units, along the dimension ``return_period``.

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.
    https://doi.org/10.1007/978-1-4471-3675-0

    Examples
    --------
    >>> import numpy as np
    >>> from xr_extremal import simulate
    >>> series = np.log(simulate.max_ar(14_610, theta=0.5))
    >>> series.extremal.return_level([10, 100]).dims
    ('return_period',)
    """
    require("return_periods", return_periods)
    return analyse("return_level", locals(), _plan_yearly, only="return_level")


@public
def return_period(
    data: Data,
    values: Numbers,
    block: Lengths = _YEARS,
    *,
    method: Method | None = None,
    max_missing: Real | None = None,
    covariates: Covariates | None = None,
    vary: Vary | None = None,
    at: At | None = None,
    threshold: Numbers | None = None,
    threshold_quantile: Numbers | None = None,
    peaks_per_year: Numbers | None = None,
    run: Lengths | None = None,
    decluster: Boolean | None = None,
    censored: Censored | None = None,
    convention: Convention | None = None,
    shape: Real | None = None,
    shape_prior: Prior | None = None,
    level: Real | None = None,
    pool: Dimensions | None = None,
    tail: Tail = "upper",
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> Data:
    r"""Estimate how rare a value is: one over the chance that a year's maximum exceeds it.

    With ``convention="recurrence"`` it is the mean time between events that exceed it instead.
    Beyond the end of a bounded tail the period is infinite, with the flag ``UNSTABLE_LEVEL``.
    Report ``period_lower`` then, from ``gev(values=...)`` or ``gpd(values=...)``.

    Parameters
    ----------
    data, block, and the keywords
        As for :func:`return_level`.
    values : float, list or DataArray
        In the data's units. A DataArray on the cells' dimensions gives each cell its own.

    Returns
    -------
    DataArray or Dataset
        In years, along the dimension ``value``.

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.
    https://doi.org/10.1007/978-1-4471-3675-0

    Examples
    --------
    >>> import numpy as np
    >>> from xr_extremal import simulate
    >>> series = np.log(simulate.max_ar(14_610, theta=0.5))
    >>> round(float(series.extremal.return_period(series.extremal.return_level(50))))
    50
    """
    require("values", values)
    return analyse("return_period", locals(), _plan_yearly, only="period")
