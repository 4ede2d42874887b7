"""Quantiles, return levels and return periods, each as one variable from either tail model."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, cast

import xarray as xr

from .._engine.arguments import Default, default
from .._engine.call import Call, read_call
from .._engine.model import Plan
from .._engine.pipeline import analyse
from .._engine.public import public_on_results, require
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
from .gev.options import GevArguments, plan_gev
from .gpd.options import GpdArguments, plan_gpd
from .stored import LEVELS, PERIODS, answer_from_result, periods_after_fit
from .stored_fit import is_fit, refuse_other_results
from .stored_questions import needs_finished_fit

_ANY_PERIOD = 2.0  # years


@dataclass(frozen=True, kw_only=True)
class _LevelArguments(GevArguments, GpdArguments):
    """Those of both routes to a return level."""


def _reading(**given: Any) -> dict[str, Any]:
    """Those of the arguments on how to read a record that were not left out."""
    return {name: one for name, one in given.items() if not isinstance(one, Default | None)}


def _plan_yearly(given: _LevelArguments, call: Call) -> Plan:
    if not given.n_thresholds:
        return plan_gev(replace(given, block="YS") if given.block is None else given, call)
    if given.block is not None:
        raise ValueError(
            "Give block for a GEV or a threshold for a generalized Pareto fit, not both."
        )
    return plan_gpd(given, call)


@public_on_results(is_fit)
def return_level(
    data: Data,
    return_periods: Numbers,
    block: Lengths = default("YS"),
    *,
    method: Method | None = default("disjoint"),
    max_missing: Real | None = None,
    covariates: Covariates | None = None,
    vary: Vary | None = default("loc"),
    at: At | None = None,
    threshold: Numbers | None = None,
    threshold_quantile: Numbers | None = None,
    peaks_per_year: Numbers | None = None,
    run: Lengths | None = None,
    decluster: Boolean | None = None,
    censored: Censored | None = default(True),
    convention: Convention | None = default("annual"),
    shape: Real | xr.DataArray | None = None,
    shape_prior: Prior | None = None,
    level: Real | None = default(0.95),
    pool: Dimensions | None = None,
    tail: Tail = default("upper"),
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> Data:
    r"""Estimate the level that the yearly maximum exceeds once in T years, on average.

    With a threshold or ``peaks_per_year`` it comes from :func:`gpd`, and otherwise from
    :func:`gev`. With k blocks in the sampled part of a year, that solves
    :math:`G(z)^k = 1 - 1 / T`. It needs no θ, because the distribution G of the block maxima
    already holds the clustering. With ``convention="recurrence"`` it is the level that events pass
    once in T years on average, for any T above 0.

    On a result of :func:`gev` or :func:`gpd` it reads the parameters, with no refit. The only
    keyword is then ``convention``, which by default is that of the fit.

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
    given = _LevelArguments(
        return_periods=return_periods,
        block=block,
        method=method,
        max_missing=max_missing,
        covariates=covariates,
        vary=vary,
        at=at,
        threshold=threshold,
        threshold_quantile=threshold_quantile,
        peaks_per_year=peaks_per_year,
        run=run,
        decluster=decluster,
        censored=censored,
        convention=convention,
        shape=shape,
        shape_prior=shape_prior,
        level=level,
    )
    reading = _reading(dim=dim, gaps=gaps, pool=pool, tail=tail)
    if is_fit(data):
        return cast(Data, answer_from_result(LEVELS, data, given, reading))
    refuse_other_results(data, reading.get("dim"))
    call = read_call("return_level", data, **reading, only="return_level")
    return analyse(call, _plan_yearly(given, call))


@public_on_results(is_fit)
def return_period(
    data: Data,
    values: Numbers,
    block: Lengths = default("YS"),
    *,
    method: Method | None = default("disjoint"),
    max_missing: Real | None = None,
    covariates: Covariates | None = None,
    vary: Vary | None = default("loc"),
    at: At | None = None,
    threshold: Numbers | None = None,
    threshold_quantile: Numbers | None = None,
    peaks_per_year: Numbers | None = None,
    run: Lengths | None = None,
    decluster: Boolean | None = None,
    censored: Censored | None = default(True),
    convention: Convention | None = default("annual"),
    shape: Real | xr.DataArray | None = None,
    shape_prior: Prior | None = None,
    level: Real | None = default(0.95),
    pool: Dimensions | None = None,
    tail: Tail = default("upper"),
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> Data:
    r"""Estimate how rare a value is: one over the chance that a year's maximum exceeds it.

    With ``convention="recurrence"`` it is the mean time between events that exceed it instead.
    Beyond the end of a bounded tail the period is infinite, with the flag ``UNSTABLE_LEVEL``.
    Report ``period_lower`` then, from ``gev(values=...)`` or ``gpd(values=...)``.
    Like :func:`return_level`, it also reads a result of :func:`gev` or :func:`gpd`.

    Parameters
    ----------
    data, block, and the keywords
        As for :func:`return_level`.
    values : float, list or DataArray
        In the data's units. A DataArray on the cells' dimensions gives each cell its own. It
        may also lie along time or other dimensions, which the result keeps.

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
    given = _LevelArguments(
        values=values,
        block=block,
        method=method,
        max_missing=max_missing,
        covariates=covariates,
        vary=vary,
        at=at,
        threshold=threshold,
        threshold_quantile=threshold_quantile,
        peaks_per_year=peaks_per_year,
        run=run,
        decluster=decluster,
        censored=censored,
        convention=convention,
        shape=shape,
        shape_prior=shape_prior,
        level=level,
    )
    reading = _reading(dim=dim, gaps=gaps, pool=pool, tail=tail)
    if is_fit(data):
        return cast(Data, answer_from_result(PERIODS, data, given, reading))
    refuse_other_results(data, reading.get("dim"))
    call = read_call("return_period", data, **reading, only="period")
    if needs_finished_fit(values, call):
        plan = _plan_yearly(replace(given, values=None, return_periods=_ANY_PERIOD), call)
        return cast(Data, periods_after_fit(call, plan, values))
    return analyse(call, _plan_yearly(given, call))
