"""Has it changed?"""

from collections.abc import Hashable
from typing import Literal

import xarray as xr

from ..._engine.arguments import default
from ..._engine.call import read_call
from ..._engine.pipeline import analyse
from ..._engine.public import public
from ..._types import (
    AnyData,
    Boolean,
    Censored,
    Dimensions,
    EstimatorName,
    Gaps,
    Integer,
    Lengths,
    Method,
    Numbers,
    Real,
    Tail,
    Ties,
    UncertaintyName,
)
from .options import TrendArguments, plan_trend


@public
def theta_trend(
    data: AnyData,
    block: Lengths | None = None,
    *,
    covariate: Literal["time"] | xr.DataArray | None = default("time"),
    periods: Integer = 8,
    fdr: Real = 0.1,
    estimator: EstimatorName | None = default("northrop"),
    method: Method | None = default("sliding"),
    ties: Ties | None = default("spread"),
    max_missing: Real | None = default(0.0),
    threshold: Numbers | None = None,
    threshold_quantile: Numbers | None = None,
    run: Lengths | None = default(1),
    censored: Censored | None = default(True),
    bias_correction: Boolean | None = default(False),
    extrapolate: Boolean = False,
    uncertainty: UncertaintyName | None = default("influence"),
    level: Real | None = default(0.95),
    n_resamples: Integer | None = default(1000),
    seed: Integer | None = default(0),
    bootstrap_block: Real | None = None,
    clip: Boolean | None = default(True),
    pool: Dimensions | None = None,
    tail: Tail = "upper",
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> xr.Dataset:
    r"""Estimate the slope of log θ against time or a slow covariate.

    θ is estimated in separate periods, each with its own distribution, and its log is regressed on
    the periods' mean covariate. A negative slope means that spells grow longer. Call
    :func:`stationarize` first, since a trend within the periods can pass for a change in θ.

    The slope's error follows from those of the periods, or from a jackknife over stretches within
    them if that is larger. Where the periods scatter about the line far more than that allows, it
    comes from their scatter.

    Parameters
    ----------
    data, block, and the other keywords
        As for :func:`fit`. The default uncertainty is "influence" wherever there is one.
    covariate : DataArray, optional
        A series along time or year that covers the record. By default the slope is per decade.
    periods : int, default 8
        The number of equal parts of the record, in whole years where it has enough.
    fdr : float, default 0.1
        The false discovery rate over all cells, behind ``significant``.

    Returns
    -------
    Dataset
        ``slope``, ``se``, ``lower``, ``upper``, ``pvalue``, ``significant`` and ``flag``; and
        ``theta`` and ``theta_se`` along ``period``, which is labelled by its middle year.

    References
    ----------
    Northrop, P. J. (2015). An efficient semiparametric maxima estimator of the extremal index.
    *Extremes* 18, 585–603. https://doi.org/10.1007/s10687-015-0221-5

    Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate. *Journal of the
    Royal Statistical Society B* 57, 289–300. https://doi.org/10.1111/j.2517-6161.1995.tb02031.x

    Examples
    --------
    >>> import numpy as np
    >>> from xr_extremal import simulate
    >>> series = np.log(simulate.max_ar(14_610, theta=0.5))
    >>> series.extremal.theta_trend(block=20).period.values[:2]
    array([1982., 1987.])
    """
    call = read_call("theta_trend", data, dim=dim, gaps=gaps, pool=pool, tail=tail)
    given = TrendArguments(
        block=block,
        covariate=covariate,
        periods=periods,
        fdr=fdr,
        estimator=estimator,
        method=method,
        ties=ties,
        max_missing=max_missing,
        threshold=threshold,
        threshold_quantile=threshold_quantile,
        run=run,
        censored=censored,
        bias_correction=bias_correction,
        extrapolate=extrapolate,
        uncertainty=uncertainty,
        level=level,
        n_resamples=n_resamples,
        seed=seed,
        bootstrap_block=bootstrap_block,
        clip=clip,
    )
    return analyse(call, plan_trend(given, call))
