"""Quantiles, return levels and return periods, each as one variable."""

from collections.abc import Hashable

import xarray as xr

from .._core.pipeline import analyse
from .._models.gev import GevArguments, plan_gev
from .._models.quantiles import FitArguments, plan_fit
from .._types import (
    Boolean,
    Censored,
    Data,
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
from .public import public, require


@public
def marginal_quantile(
    data: Data,
    q: Numbers,
    block: Lengths | None = None,
    *,
    theta: Real | xr.DataArray | None = None,
    estimator: EstimatorName | None = None,
    method: Method | None = None,
    ties: Ties | None = None,
    max_missing: Real | None = None,
    threshold: Numbers | None = None,
    threshold_quantile: Numbers | None = None,
    run: Lengths | None = None,
    censored: Censored | None = None,
    bias_correction: Boolean | None = None,
    uncertainty: UncertaintyName | None = None,
    level: Real | None = None,
    n_resamples: Integer | None = None,
    seed: Integer | None = None,
    bootstrap_block: Real | None = None,
    clip: Boolean | None = None,
    tail: Tail = "upper",
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> Data:
    r"""Estimate far quantiles of single values from block maxima and θ.

    The maxima follow :math:`G = F^{b\theta}`, so with a GEV for G,
    :math:`x_q = G^{-1}(q^{b\theta})`.

    Parameters
    ----------
    data, block, and the keywords
        As for :func:`fit`, which also gives standard errors and limits.
    q : float or list
        Probabilities P(X ≤ x), for either tail.
    theta : float or DataArray, optional
        Use this θ instead of estimating it. 1 shows what ignoring the clustering costs.

    Returns
    -------
    DataArray or Dataset
        In the data's units, along the dimension ``quantile``.

    Examples
    --------
    >>> from xr_extremal import simulate
    >>> series = simulate.max_ar(20_000, theta=0.5)
    >>> clustered = series.extremal.marginal_quantile(0.999, block=50)
    >>> bool(clustered > series.extremal.marginal_quantile(0.999, block=50, theta=1))
    True
    """
    require("quantiles", q)
    given = dict(locals())
    arguments = FitArguments(quantiles=given.pop("q"), **given)
    return analyse("marginal_quantile", arguments, plan_fit, only="marginal_quantile")


@public
def return_level(
    data: Data,
    return_periods: Numbers,
    block: Lengths = "YS",
    *,
    method: Method | None = None,
    max_missing: Real | None = None,
    level: Real | None = None,
    tail: Tail = "upper",
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> Data:
    r"""Estimate the level that the yearly maximum exceeds once in T years, on average.

    With k blocks in the sampled part of a year it solves :math:`G(z)^k = 1 - 1 / T`. It needs no
    θ, because the distribution G of the block maxima already holds the clustering.

    Parameters
    ----------
    data, block, and the keywords
        As for :func:`gev`, which also gives standard errors and limits.
    return_periods : float or list
        T, in years.

    Returns
    -------
    DataArray or Dataset
        In the data's units, along the dimension ``return_period``.

    Examples
    --------
    >>> from xr_extremal import simulate
    >>> series = simulate.max_ar(20_000, theta=0.5)
    >>> series.extremal.return_level([10, 100]).dims
    ('return_period',)
    """
    require("return_periods", return_periods)
    return analyse("return_level", GevArguments(**locals()), plan_gev, only="return_level")
