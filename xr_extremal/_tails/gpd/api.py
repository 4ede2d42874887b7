"""The generalized Pareto distribution of the excesses over a threshold."""

from collections.abc import Hashable

import xarray as xr

from ..._engine.arguments import default
from ..._engine.call import read_call
from ..._engine.pipeline import analyse
from ..._engine.public import public
from ..._types import (
    AnyData,
    At,
    Boolean,
    Censored,
    Convention,
    Covariates,
    Dimensions,
    Gaps,
    Lengths,
    Numbers,
    Prior,
    Real,
    Tail,
    Vary,
)
from .options import GpdArguments, plan_gpd


@public
def gpd(
    data: AnyData,
    *,
    threshold: Numbers | None = None,
    threshold_quantile: Numbers | None = None,
    peaks_per_year: Numbers | None = None,
    quantiles: Numbers | None = None,
    return_periods: Numbers | None = None,
    values: Numbers | None = None,
    run: Lengths | None = None,
    decluster: Boolean | None = None,
    censored: Censored | None = default(True),
    covariates: Covariates | None = None,
    vary: Vary | None = default("loc"),
    at: At | None = None,
    convention: Convention | None = default("annual"),
    shape: Real | xr.DataArray | None = None,
    shape_prior: Prior | None = None,
    level: Real | None = default(0.95),
    fdr: Real | None = default(0.1),
    pool: Dimensions | None = None,
    tail: Tail = "upper",
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> xr.Dataset:
    r"""Fit a generalized Pareto distribution to the excesses over a threshold.

    With a rate ζ above the threshold u, one value exceeds

    .. math:: u + \sigma [(\zeta / p)^\xi - 1] / \xi

    with probability p (Davison and Smith 1990).

    A marginal quantile has :math:`p = 1 - q`. With n values a year, the T-year
    level has :math:`p = 1 - (1 - 1 / T)^{1 / (n \theta)}`. Standard errors and profile limits allow
    for the dependence of the exceedances, and for the uncertainty of ζ and θ.

    Parameters
    ----------
    data : DataArray or Dataset
        Series along a time dimension. A dask array gives a lazy result.
    threshold, threshold_quantile : float, list or DataArray
        One of the two, or ``peaks_per_year``. On coarsely rounded data, a quantile is moved to
        midway between two values.
    peaks_per_year : float, list or DataArray, optional
        Give each cell the threshold that leaves this many clusters in a year of data. It implies
        ``decluster=True`` and ``run="auto"``. For return levels of weather, use 4.
    quantiles : float or list, optional
        Probabilities P(X ≤ x), beyond the threshold, at which to give marginal quantiles.
    return_periods, values, convention, shape, shape_prior
        As for :func:`gev`. ``shape=0`` gives an exponential tail.
    run : int, duration, list, DataArray or "auto", default 1
        K for the K-gaps estimate of θ or, with ``decluster``, the calm that ends a cluster. A gap
        that is shorter than that does not end one. "auto" lets θ choose each cell's run
        (Ferro and Segers 2003).
    decluster : bool, default False
        Fit only the peak of each cluster. ``rate`` then counts peaks, and θ is the runs estimate.
    covariates, at, fdr
        As for :func:`gev`. The threshold follows the covariates (Northrop and Jonathan 2011), and
        the results hold for the climate ``at``, which by default is that of the last year.
    vary : {"loc", "proportional"}, default "loc"
        Whether the covariates shift the tail, or multiply it by exp(slope × covariate).
    censored, level, pool, tail, dim, gaps
        As for :func:`fit`.

    Returns
    -------
    Dataset
        ``scale``, ``shape``, ``rate`` and ``theta``, each with ``_se``; ``log_likelihood``,
        ``threshold``, ``n_exceedances`` and ``flag``; and ``marginal_quantile``, ``return_level``
        and ``period`` with their limits and their own ``_flag``, as asked for. An automatic run
        adds ``run_length``. Covariates add ``loc_slope`` or ``log_scale_slope`` with its ``_se``,
        ``pvalue`` and ``significant``.

    References
    ----------
    Davison, A. C. and Smith, R. L. (1990). Models for exceedances over high thresholds.
    J. R. Stat. Soc. B 52, 393-425. https://doi.org/10.1111/j.2517-6161.1990.tb01796.x

    Ferro, C. A. T. and Segers, J. (2003). Inference for clusters of extreme values.
    J. R. Stat. Soc. B 65, 545-556. https://doi.org/10.1111/1467-9868.00401

    Northrop, P. J. and Jonathan, P. (2011). Threshold modelling of spatially dependent
    non-stationary extremes with application to hurricane-induced wave heights.

    Examples
    --------
    >>> import numpy as np
    >>> from xr_extremal import simulate
    >>> series = np.log(simulate.max_ar(14_610, theta=0.5))
    >>> fit = series.extremal.gpd(threshold_quantile=0.98, return_periods=100)
    >>> bool(fit.return_level_lower < 9.8 < fit.return_level_upper)
    True
    """
    call = read_call("gpd", data, dim=dim, gaps=gaps, pool=pool, tail=tail)
    given = GpdArguments(
        threshold=threshold,
        threshold_quantile=threshold_quantile,
        peaks_per_year=peaks_per_year,
        quantiles=quantiles,
        return_periods=return_periods,
        values=values,
        run=run,
        decluster=decluster,
        censored=censored,
        covariates=covariates,
        vary=vary,
        at=at,
        convention=convention,
        shape=shape,
        shape_prior=shape_prior,
        level=level,
        fdr=fdr,
    )
    return analyse(call, plan_gpd(given, call))
